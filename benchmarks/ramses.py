"""A 5 s run through a fault, against RAMSES, a compiled simulator, on MATPOWER's grids with invented typical
dynamics and no damping term. Both use the trapezoidal rule at 1/120 s, on one thread, and record every
machine. RAMSES is timed from its initialised state at its default tolerances; our CPU time also holds
initialisation and the verdict.

It needs `pip install stepss`, with the system's OpenBLAS and gfortran runtime. RAMSES is free only for
non-commercial use, and up to 1,000 buses.
"""

import tempfile
import time
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import Report, main, median_seconds

import stabopf as so
from stabopf.grid.admittance import branch_admittances
from stabopf.grid.contingency import FaultOff, FaultOn
from stabopf.powerflow.solve import solve_power_flow
from stabopf.transient.simulation import simulate
from support.devices import changed, values_of, with_only
from support.matpower_cases import matpower_case

BY_NAME_ONLY = True
CASES = ("case39", "case118", "case_ACTIVSg500")
STEP, UNTIL, FAULT_AT, CLEARED_AT, FAULT_REACTANCE = 1 / 120, 5.0, 0.1, 0.2, 0.02
KV = 100.0  # of every bus: the branches are given in per unit


def without_damping(case):
    """RAMSES takes D against the centre of inertia, and we against the nominal speed."""
    devices = case.dynamics.devices
    return with_only(case, (changed(each, D=0.0) if "D" in values_of(each) else each for each in devices))


def windings(synchronous, leakage, stages, omega):
    """An axis's mutual inductance, and each winding's leakage and resistance, as GENROU defines them."""
    behind, leakages, resistances = synchronous - leakage, [], []
    for reactance, open_circuit_time in stages:
        leakages.append(1 / (1 / (reactance - leakage) - 1 / behind))
        resistances.append((leakages[-1] + behind) / (omega * open_circuit_time))
        behind = reactance - leakage
    absent = ["*"] * (2 - len(stages))
    return [synchronous - leakage, *absent, *leakages], [*absent, *resistances]


def machine_record(case, point, unit):
    models = {each.model: values_of(each) for each in case.dynamics.devices if each.generator == unit}
    m, avr, omega = models.get("GENROU") or models["GENSAL"], models["SEXS"], 2 * np.pi * case.frequency
    d, d_resistances = windings(m["Xd"], m["Xl"], [(m["X'd"], m["T'do"]), (m["X''d"], m["T''do"])], omega)
    slow_q = [(m["X'q"], m["T'qo"])] if "X'q" in m else []
    q, q_resistances = windings(m["Xq"], m["Xl"], [*slow_q, (m["X''d"], m["T''qo"])], omega)
    units, mva = case.generators, case.base_mva
    fields = ["SYNC_MACH", f"g{unit}", f"b{units.bus[unit]}", 0, 0, mva * point.p[unit], mva * point.q[unit]]
    fields += [units.base_mva[unit], units.base_mva[unit], m["H"], 0, d[0], "\nRL", m["Xl"], *d, *q, 0, 0]
    fields += [units.source_impedance[unit].real, *d_resistances, *q_resistances]
    fields += ["\nEXC GENERIC1", 99, -0.1, 1, 0, 100, -1, -20, 10]  # a field limiter that never acts
    fields += [avr["K"], avr["TA/TB"] * avr["TB"], avr["TB"], avr["TE"], avr["EMIN"], avr["EMAX"], 1]
    if pss := models.get("IEEEST"):
        fields += [
            pss["KS"] * pss["T5"],
            *(pss[key] for key in ("T6", "T1", "T2", "T3", "T4", "LSMIN", "LSMAX")),
        ]
    else:
        fields += [0, 1, 1, 1, 1, 1, -0.1, 0.1]
    if governor := models.get("TGOV1"):
        fields += ["\nTOR ENTSOE_simp", *(governor[key] for key in ("R", "T1", "VMIN", "VMAX", "T2", "T3"))]
    else:
        fields += ["\nTOR CONSTANT"]
    return fields


def records(case, point):
    """RAMSES makes an impedance of all that a bus draws besides: its load and its shunt."""
    yield from (["FNOM", case.frequency], ["$S_BASE", case.base_mva], ["$NB_THREADS 1"], ["$PLOT_STEP 0.001"])
    for bus in range(len(case.buses)):
        yield from (["BUS", f"b{bus}", KV], ["LFRESV", f"b{bus}", point.vm[bus], point.va[bus]])
    lines, y = case.branches, branch_admittances(case)
    for k in np.flatnonzero(lines.in_service):
        parts = np.array([-y.ft[k], -y.tf[k], y.ff[k] + y.ft[k], y.tt[k] + y.tf[k]])
        yield ["NRTP", f"l{k}", f"b{lines.from_bus[k]}", f"b{lines.to_bus[k]}", *parts.view(float), 1]
    for unit in np.flatnonzero(case.generators.in_service):
        yield machine_record(case, point, unit)


def as_text(record):
    """A field has at most 20 characters."""
    return " ".join(field if isinstance(field, str) else f"{field:.12g}" for field in record) + " ;\n"


def peer(case, point, bus, units):
    """Its CPU time, and the times and angles in degrees of these units."""
    import stepss

    ohms = FAULT_REACTANCE * KV**2 / case.base_mva
    events = f"{FAULT_AT} FAULT BUS b{bus} 0. {ohms}\n{CLEARED_AT} CLEAR BUS b{bus}\n{UNTIL} STOP\n"
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("grid.dat").write_text("".join(map(as_text, records(case, point))))
        Path("fault.dst").write_text(f"0.0 CONTINUE SOLVER TR {STEP:.12g} 0.001 0. ALL\n{events}")
        Path("watched.dat").write_text("SYNC *\n")
        files, ramses = stepss.cfg(), stepss.sim()
        files.addData("grid.dat")
        files.addDst("fault.dst")
        files.addObs("watched.dat")
        files.addTrj("run.trj")
        ramses.execSim(files, 0.0)
        began = time.process_time()
        ramses.contSim(ramses.getInfTime())
        seconds = time.process_time() - began
        found = stepss.extractor("run.trj")
        curves = [found.getSync(f"g{unit}").A for unit in units]
        return seconds, curves[0].time, np.transpose([curve.value for curve in curves])


def race(report: Report, name: str) -> None:
    case = without_damping(so.load(matpower_case(name), dynamics="typical"))
    point = solve_power_flow(case, q_limits=True).require()
    bus = int(np.argmax(np.bincount([*case.branches.from_bus, *case.branches.to_bus])))
    events = [FaultOn(FAULT_AT, bus, FAULT_REACTANCE), FaultOff(CLEARED_AT, bus)]

    def ours():
        return simulate(case, replace(point), events, until=UNTIL, step=STEP)  # initialised anew

    run, rounds = ours(), []
    for _ in range(1 if report.quick else 3):
        seconds, times, theirs = peer(case, point, bus, run.generators)
        rounds.append((median_seconds(ours, 3), seconds))
    own = np.degrees([np.interp(times, run.time, angle) for angle in run.angle.T]).T
    apart = own - theirs
    gap = abs(apart - apart.mean(axis=1, keepdims=True)).max()  # the two turn in different frames
    report.check(times[-1] > UNTIL - STEP and gap < 0.5, f"the rotor angles of {name} agree within 0.5°")
    own_seconds, peer_seconds = np.median(rounds, axis=0)
    report.add(
        "5 s against RAMSES",
        case=name,
        machines=len(run.generators),
        ours_ms=1e3 * own_seconds,
        RAMSES_ms=1e3 * peer_seconds,
        times_faster=peer_seconds / own_seconds,
        largest_swing_deg=np.ptp(own - own.mean(axis=1, keepdims=True), axis=0).max(),
        largest_difference_deg=gap,
    )


def run(report: Report) -> None:
    for name in filter(report.wants, CASES[:1] if report.quick else CASES):
        race(report, name)


if __name__ == "__main__":
    main(run, __doc__)
