"""`secure` against one fault, on one thread, from a case that has been read to the verified answer. The
yardstick is our own plain OPF plus our own 5 s simulation, at the default step, of a fault that is stable.
Each fault is bolted, at the terminals of a large plant, and cleared 20 ms after its critical time. The
dynamics of `case1354pegase` are the invented typical ones. Time outside Ipopt is all but what Ipopt itself
reports for its algorithm, so that it includes set-up, our functions and cyipopt's copying.
"""

import re
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from harness import Report, main, median_seconds, peak_memory_mb
from secure import PHASES, largest_plants, timed, timing_phases

import stabopf as so
from stabopf.api.study import problem_of
from stabopf.methods import auto
from stabopf.methods.published import tsc
from stabopf.methods.published.tsc.embedding import embed
from stabopf.optimisation import ipopt
from stabopf.optimisation.dispatch import dispatch_model, solve_opf
from stabopf.security.problem import Problem
from stabopf.transient.clearing_time import critical_clearing_time
from stabopf.transient.simulation import Simulator, simulate
from support.matpower_cases import FOLDER

TOO_LATE = 0.02


def late_faults(case, count):
    point = solve_opf(Problem(case=case, criteria=()).terms).point
    for bus in largest_plants(Simulator(case, point), count):
        found = critical_clearing_time(case, point, so.Fault(bus, 0.26), step=0.01)
        yield so.Fault(bus, round(found.cct + TOO_LATE, 4))


def yardstick(case, fault) -> float:
    began = time.process_time()
    point = solve_opf(Problem(case=case, criteria=()).terms).point
    simulate(case, point, replace(fault, clear=0.1).events(case))
    return time.process_time() - began


def by_auto(report: Report, name: str, plants: int) -> float:
    """Returns the largest ratio to the yardstick."""
    case, ratios = so.load(FOLDER / f"{name}.m", dynamics="typical"), []
    for fault in late_faults(case, plants):
        seconds, before = Counter(), yardstick(case, fault)
        with timing_phases(seconds):
            outcome = timed(auto.solve, seconds, "all")(Problem(case=case, criteria=(fault,)))
        unit = (before + yardstick(case, fault)) / 2
        ratios.append(seconds["all"] / unit)
        report.check(outcome.status == "secure" and outcome.iterations, f"{name}: {fault.label} is cured")
        report.add(
            "One fault, by auto",
            case=name,
            fault=fault.label,
            iterations=outcome.iterations,
            yardstick_s=unit,
            secure_s=seconds["all"],
            ratio=ratios[-1],
            **{phase: seconds[phase] for phase in PHASES},
        )
    return max(ratios)


def embedded_solve() -> dict[str, float]:
    problem = problem_of("tsc-ne39-c")
    case, (fault,), point = problem.case, problem.criteria, solve_opf(problem.terms).point
    sime = simulate(case, point, fault.events(case)).sime
    with tempfile.TemporaryDirectory() as folder:
        log, began = Path(folder, "ipopt.log"), time.process_time()
        limits = {fault: {sime.equivalent.split: sime.angle}}
        nlp = embed(dispatch_model(problem.terms), case, point, limits, 0.01, 2.0).nlp
        built = time.process_time() - began
        options = {"output_file": str(log), "file_print_level": 3, "print_timing_statistics": "yes"}
        solution = ipopt.solve(nlp, options=options)
        seconds, text = time.process_time() - began, log.read_text()

    def reported(task: str) -> float:
        return sum(map(float, re.search(rf"{task}\.*: *(\S+) \(sys: *(\S+)", text).groups()))

    outside = 100 * (1 - (reported("OverallAlgorithm") - reported("Function Evaluations")) / seconds)
    in_callbacks = solution.callback_seconds / solution.seconds
    return dict(
        solved=solution.solved,
        variables=len(nlp.start),
        iterations=solution.iterations,
        building_s=built,
        total_s=seconds,
        outside_ipopt_percent=outside,
        in_our_code_percent=100 * (built + (seconds - built) * in_callbacks) / seconds,
    )


def median_embedded_solve(report: Report) -> None:
    row = sorted((embedded_solve() for _ in range(5)), key=lambda row: row["outside_ipopt_percent"])[2]
    report.check(row.pop("solved"), "the embedded problem of case C is solved")
    report.add("One embedded solve of tsc: case C at 0.01 s, the median of five", **row)
    report.target("tsc, case C: time outside Ipopt, %", row["outside_ipopt_percent"], at_most=15)


def large_tsc(report: Report) -> None:
    problem = problem_of(
        Path(__file__).parent / "published/tsc-case1354pegase.toml", case=FOLDER / "case1354pegase.m"
    )
    (fault,), seconds = problem.criteria, Counter()
    unit = median_seconds(lambda: yardstick(problem.case, fault), 3)
    outcome = timed(tsc.solve, seconds, "all")(problem, tsc.Options(step=0.1, horizon=0.8, decrement_deg=5.0))
    report.check(outcome.status == "secure" and outcome.iterations, "tsc cures the fault on case1354pegase")
    report.add(
        "One fault, by tsc, on classical machines at 0.1 s",
        case="case1354pegase",
        fault=fault.label,
        iterations=outcome.iterations,
        yardstick_s=unit,
        secure_s=seconds["all"],
        ratio=seconds["all"] / unit,
    )
    report.target("tsc, case1354pegase: peak memory, MB", peak_memory_mb(), at_most=4000)


def run(report: Report) -> None:
    so.opf("wscc9")  # imports are no part of any time
    if report.wants("ne39"):
        median_embedded_solve(report)
    if report.quick:
        by_auto(report, "case300", 1)
        return
    if report.wants("auto case1354pegase"):
        worst = by_auto(report, "case1354pegase", 3)
        report.target("case1354pegase: secure over one OPF plus one simulation, at worst", worst, at_most=4)
    if report.wants("tsc case1354pegase"):
        large_tsc(report)


if __name__ == "__main__":
    main(run, __doc__)
