"""How `secure` grows with the grid, on one thread and the ACTIVSg cases with invented typical dynamics. Each
study asks for 0.2 points more damping than the plain OPF has, and has bolted faults at the five largest
plants, cleared at the first multiple of 20 ms that one of them does not survive. Times are CPU times. Memory
is the peak of the process so far, and the cases run from the smallest.
"""

import time
from collections import Counter

from harness import Report, main, peak_memory_mb
from secure import largest_plants, timed

import stabopf as so
from stabopf.optimisation.dispatch import solve_opf
from stabopf.security.problem import Problem
from stabopf.transient.simulation import Simulator
from stabopf.transient.trajectory import integrate
from support.matpower_cases import FOLDER

BY_NAME_ONLY = True
CASES = ("case_ACTIVSg2000", "case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k")
MORE_DAMPING, SPACING, TIME_LIMIT = 0.002, 0.02, 3600


def first_lost(simulator: Simulator, buses: list[int]) -> float:
    """From above, since a run that loses synchronism is short."""

    def is_lost(bus: int, clear: float) -> bool:
        events = so.Fault(bus, clear).events(simulator.case)
        return integrate(simulator.system, events, 2, 0.01, tolerance=1e-4).status != "completed"

    clear = 0.4
    while clear > SPACING and (buses := [bus for bus in buses if is_lost(bus, clear - SPACING)]):
        clear = round(clear - SPACING, 2)
    return clear


def measure(report: Report, name: str) -> None:
    seconds = Counter()
    case = timed(so.load, seconds, "reading_s")(FOLDER / f"{name}.m", dynamics="typical")
    point = timed(solve_opf, seconds, "opf_s")(Problem(case=case, criteria=()).terms).point
    simulator = Simulator(case, point)
    buses = largest_plants(simulator, 5)
    timed(simulator.run, seconds, "one_fault_s")(so.Fault(buses[0], 0.1).events(case), grow=True)
    modes = timed(so.modes, seconds, "modes_s")(case.dispatched(point))
    report.add("Single analyses", case=name, states=len(simulator.system.states), **seconds)
    damping, clear = round(modes.modes.damping.min() + MORE_DAMPING, 4), first_lost(simulator, buses)
    del simulator, modes

    began, faults = time.process_time(), [f"{bus}:{clear}" for bus in buses]
    result = so.secure(case, damping=damping, fault=faults, jobs=1, time_limit=TIME_LIMIT)
    report.check(result.status == "secure", f"{name} ends secure, and not: {result.reason}")
    report.add(
        "A damping target and five faults",
        case=name,
        damping=damping,
        clearing_s=clear,
        status=result.status,
        iterations=result.iterations,
        added_cost_percent=100 * (result.cost / result.base_cost - 1),
        secure_s=time.process_time() - began,
        peak_memory_mb=peak_memory_mb(),
    )
    if name == "case_ACTIVSg25k":
        report.target(f"{name}: peak memory, MB", peak_memory_mb(), at_most=8000)


def run(report: Report) -> None:
    so.opf("wscc9")  # imports are no part of any time
    for name in filter(report.wants, ("case_ACTIVSg200",) if report.quick else CASES):
        measure(report, name)


if __name__ == "__main__":
    main(run, __doc__)
