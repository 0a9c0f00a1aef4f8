"""`secure` against a fault at each end of each branch and the trip of each unit, on one core. All that is
said to hold is simulated again for 30 s with the latest clearing: at a fixed 4 ms, and at 0.5 ms if it swings
widely.
"""

import math
import time

import numpy as np
from harness import Report, main
from public_grids import files_of

import stabopf as so
from stabopf.criteria.transient import DEFAULT_MARGIN
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import Contingency
from stabopf.transient.islanding import Islanding
from stabopf.transient.trajectory import integrate
from stabopf.transient.verdict import swings_of

BY_NAME_ONLY = True
GRIDS = ("Kundur", "IEEE 14", "IEEE 39", "Nordic 44", "68 buses", "ACTIVSg200", "Saudi 225")


def is_lost(system, name: str) -> bool:
    if ":" in name:
        fault = so.Fault.parse(name)
        events = fault.events(system.case, clear=fault.clear + DEFAULT_MARGIN)
    else:
        events = Contingency(name, outage=name).events(system.case)
    run = integrate(system, events, 30.0, 0.004)
    if np.max(swings_of(run, events, Islanding(system, events)).widest_spread()) > math.radians(90):
        run = integrate(system, events, 30.0, 0.0005)
    return run.status != "completed"


def run(report: Report) -> None:
    for name in filter(report.wants, GRIDS[: 2 if report.quick else None]):
        if not (files := files_of(report, name)):
            continue
        case, began = so.load(files[0], dyr=files[1], unsupported="drop"), time.process_time()
        result = so.secure(case, faults="all", unit_trips="all", objective="redispatch", jobs=1)
        seconds, checks = time.process_time() - began, result.checks.dropna(subset="contingency")
        system = DynamicSystem(result.case, result.case.stored_point())
        wrong = [each for each in checks.contingency[checks.ok] if is_lost(system, each)]
        report.check(result.status in ("secure", "insecure"), f"{name} ends with an answer")
        report.check(not wrong, f"{name} is said to hold, but is lost, under {wrong}")
        report.add(
            "Every fault and unit trip",
            grid=name,
            contingencies=len(checks),
            exceptions=len(result.exceptions),
            false_verdicts=len(wrong),
            iterations=result.iterations,
            added_cost=result.cost - result.base_cost,
            simulations=int(checks.simulations.sum()),
            cpu_s=seconds,
        )


if __name__ == "__main__":
    main(run, __doc__)
