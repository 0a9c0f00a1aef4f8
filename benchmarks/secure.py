"""`secure` on large grids, from a case that has been read to the verified answer, with two jobs. The
yardstick is made of our own plain OPF and our own 5 s simulations at the default step, on one core, each
timed before the study and after it. Faults are bolted, at the terminals of the largest plants. The phases are
in CPU time. The dynamics of the PEGASE grid are the invented typical ones.
"""

import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np
from harness import Report, main, peak_memory_mb, public_data

import stabopf as so
from stabopf.methods import auto
from stabopf.methods.auto import assessor, step, study
from stabopf.optimisation.dispatch import solve_opf
from stabopf.security.problem import Problem
from stabopf.transient.simulation import Simulator
from support.matpower_cases import FOLDER

PHASES = {
    "plain_opf_s": (study, "solve_plain"),
    "steps_s": (step.Stepper, "step"),
    "assessing_s": (assessor.Assessor, "assess"),
    "gradients_s": (assessor.Assessor, "linearised"),
    "verifying_s": (study, "verify"),
}


def timed(work, seconds, key):
    def call(*arguments, **options):
        began = time.process_time()
        try:
            return work(*arguments, **options)
        finally:
            seconds[key] += time.process_time() - began

    return call


@contextmanager
def timing_phases(seconds):
    with ExitStack() as patches:
        for phase, (owner, name) in PHASES.items():
            patches.enter_context(patch.object(owner, name, timed(getattr(owner, name), seconds, phase)))
        yield


def largest_plants(simulator, count):
    case, rows = simulator.case, simulator.generators
    by_size = rows[np.argsort(-simulator.point.p[rows], kind="stable")]
    return list(dict.fromkeys(case.buses.number[case.generators.bus[by_size]].tolist()))[:count]


def secure(report: Report, case, damping, plants, clear):
    """Returns the time of the study as a share of 20 OPFs plus 5 simulations of each fault."""
    seconds, terms = Counter(), Problem(case=case, criteria=()).terms
    simulator = Simulator(terms.case, solve_opf(terms).point)
    faults = [so.Fault(bus, clear) for bus in largest_plants(simulator, plants)]

    def time_yardstick() -> int:
        timed(solve_opf, seconds, "opf")(terms)
        return sum(not timed(simulator.run, seconds, "simulations")(f.events(case)).stable for f in faults)

    unstable = time_yardstick()
    problem, began = (
        Problem(case=case, criteria=(so.Damping(damping, jobs=2), *faults), jobs=2),
        time.perf_counter(),
    )
    with timing_phases(seconds):
        outcome = timed(auto.solve, seconds, "cpu")(problem)
    elapsed = time.perf_counter() - began
    time_yardstick()
    opf, simulations = seconds["opf"] / 2, seconds["simulations"] / 2
    yardstick = 20 * opf + 5 * simulations
    report.check(outcome.status == "secure", f"{case.name} ends secure, and not: {outcome.reason}")
    report.add(
        "Studies",
        case=case.name,
        damping_before=outcome.checks[0].before,
        damping_asked=damping,
        faults=len(faults),
        clearing_s=clear,
        unstable_before=unstable,
        iterations=outcome.iterations,
        added_cost_percent=100 * (outcome.cost / outcome.base_cost - 1),
    )
    report.add(
        "Time",
        case=case.name,
        one_opf_s=opf,
        one_simulation_s=simulations / len(faults),
        elapsed_s=elapsed,
        cpu_s=seconds["cpu"],
        **{phase: seconds[phase] for phase in PHASES},
    )
    return outcome, unstable, elapsed / yardstick, seconds["cpu"] / yardstick


def texas(report: Report) -> None:
    if folder := public_data(report, "activsg2000"):
        case = so.load(folder / "ACTIVSg2000.RAW", costs=folder / "case_ACTIVSg2000.m")
        outcome, unstable, elapsed, cpu = secure(report, case, 0.05, 20, 0.22)
        report.check(outcome.checks[0].before < 0.05, "the plain OPF misses the damping target")
        report.check(unstable >= 3, "at least 3 faults are unstable at the start")
        claim = "ACTIVSg2000: {} time over that of 20 OPFs plus 5 simulations of each fault"
        report.target(claim.format("elapsed"), elapsed, at_most=1)
        report.target(claim.format("CPU"), cpu, at_most=2)


def run(report: Report) -> None:
    so.opf("wscc9")  # imports are no part of any time
    if report.quick:
        secure(report, so.load(FOLDER / "case300.m", dynamics="typical"), 0.05, 3, 0.25)
        return
    if report.wants("ACTIVSg2000"):
        texas(report)
    if report.wants("case9241pegase"):
        secure(report, so.load(FOLDER / "case9241pegase.m", dynamics="typical"), 0.05, 2, 0.25)
        report.target("case9241pegase: peak memory of secure, MB", peak_memory_mb(), at_most=2000)


if __name__ == "__main__":
    main(run, __doc__)
