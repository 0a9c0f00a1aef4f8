"""Two plants that feed one load over two lossless circuits each.

A unit ramps by a twelfth of its range in the five minutes after an outage, so with one circuit out a plant
may have had its rating plus that ramp.
"""

import stabopf as so

LOAD = 150.0
WIDE = 500.0


def two_plants(tmp_path, west, east, *, emergency=0.0, spur=WIDE, x=0.002, east_q=100):
    """The west plant is the cheaper. Ratings are in MVA, and at the usual x flows are all MW."""
    branches = [(1, 3, west), (1, 3, west), (2, 3, east), (2, 3, east), (3, 4, spur)]
    rows = "".join(f"{a} {b} 0 {x} 0 {rate} {emergency} 0 0 0 1 -360 360;\n" for a, b, rate in branches)
    path = tmp_path / "two_plants.m"
    path.write_text(f"""function mpc = two_plants
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.05 0.95;
2 2 0 0 0 0 1 1 0 230 1 1.05 0.95;
3 1 {LOAD - 20} 0 0 0 1 1 0 230 1 1.05 0.95;
4 1 20 0 0 0 1 1 0 230 1 1.05 0.95;
];
mpc.gen = [
1 75 0 100 -100 1 200 1 120 0;
2 75 0 {east_q} -{east_q} 1 200 1 120 0;
];
mpc.branch = [
{rows}];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 20 0;
];
""")
    return so.load(path, dynamics="typical")
