"""Seeded bolted faults of four cycles on grids with many inverters, each cleared by opening its branch. A
branch is drawn in proportion to its flow, and the fault is at either end. Each is simulated as `simulate`
does by default, and again at a fixed step of half the length. None may fail, and the two verdicts must agree
unless one is undetermined. The angles are compared within each island. Times are CPU times, verdict included.
"""

import time

import numpy as np
from harness import Report, main
from public_grids import files_of

import stabopf as so
from stabopf.grid.admittance import branch_admittances
from stabopf.grid.contingency import BranchTrip, FaultOff, FaultOn
from stabopf.powerflow.stored import stored_power_flow
from stabopf.transient.islanding import Islanding
from stabopf.transient.simulation import DEFAULT_STEP, Simulator

BY_NAME_ONLY = True
GRIDS = ("WECC 240", "ACTIVSg2000", "Texas7k")
CLEARING = 4 / 60


def seeded_faults(case, point, count):
    rng, y, lines = np.random.default_rng(11), branch_admittances(case), case.branches
    start, end = point.voltage[lines.from_bus], point.voltage[lines.to_bus]
    real_ends = ~(case.buses.internal[lines.from_bus] | case.buses.internal[lines.to_bus])
    flow = abs(start * (y.ff * start + y.ft * end)) * real_ends
    for row in rng.choice(len(flow), count, replace=False, p=flow / flow.sum()).tolist():
        bus = int(rng.choice([lines.from_bus[row], lines.to_bus[row]]))
        name = f"{case.buses.number[bus]}:{CLEARING:.4f}:{case.branch_name(row)}"
        yield name, [FaultOn(0, bus), FaultOff(CLEARING, bus), BranchTrip(CLEARING, row)]


def verdict(run):
    return "undetermined" if run.doubt else "stable" if run.stable else "unstable"


def angle_gap(simulator, events, run, finer):
    rows = np.searchsorted(finer.time, run.time - 1e-9).clip(max=len(finer.time) - 1)
    gap, islands = run.angle - finer.angle[rows], Islanding(simulator.system, events).by_machine
    return np.degrees(max(np.ptp(gap[:, islands == k], axis=1).max() for k in set(islands) - {-1}))


def ride_through(report: Report, name: str, case: so.Case) -> None:
    point = stored_power_flow(case).require()
    simulator, seconds, verdicts, gaps, lagged = Simulator(case, point), np.zeros(2), [], [], 0
    for fault, events in seeded_faults(case, point, 10 if report.quick else 100):
        began = time.process_time()
        default = simulator.run(events, grow=True)
        between = time.process_time()
        finer = simulator.run(events, step=DEFAULT_STEP / 2)
        seconds += between - began, time.process_time() - between
        verdicts.append(pair := (verdict(default), verdict(finer)))
        lagged += default.lagged > 0
        report.check("solver" not in (default.cause, finer.cause), f"{name} gets through {fault}")
        report.check(set(pair) != {"stable", "unstable"}, f"the verdicts on {fault} of {name} agree")
        if pair == ("stable", "stable"):
            gaps.append(angle_gap(simulator, events, default, finer))
        else:
            report.add(
                "Faults that are not stable",
                case=name,
                fault=fault,
                default=pair[0],
                half_step=pair[1],
                reason=(finer if default.stable else default).reason,
            )
    report.add(
        "Verdicts",
        case=name,
        faults=len(verdicts),
        stable=verdicts.count(("stable", "stable")),
        unstable=verdicts.count(("unstable", "unstable")),
        undetermined=sum("undetermined" in pair for pair in verdicts),
        with_a_lag=lagged,
        median_gap_deg=np.median(gaps),
        largest_gap_deg=max(gaps),
        gaps_over_half_a_degree=int(np.sum(np.array(gaps) > 0.5)),
        default_s=seconds[0],
        half_step_s=seconds[1],
    )


def run(report: Report) -> None:
    for name in filter(report.wants, GRIDS):
        if files := files_of(report, name):
            ride_through(report, name, so.load(files[0], dyr=files[1]))


if __name__ == "__main__":
    main(run, __doc__)
