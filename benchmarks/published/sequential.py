"""Golzari-Kolur, Bathaee and Amraee, "A Sequential Generation Redispatch Algorithm ..." (2023)."""

from dataclasses import replace
from pathlib import Path

from harness import Report, eigenvalue_text

from stabopf.api.study import problem_of
from stabopf.criteria.damping import Damping
from stabopf.methods import auto
from stabopf.methods.published import sequential
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.smallsignal.modes import find_modes
from support.matpower_cases import FOLDER

# By target: the cost, the least damping, its eigenvalue, and each unit's MW.
TABLE_1 = {
    0.0: (5303.7, 0.021, -0.17 + 8.18j, (89.8, 134.4, 94.2)),
    0.04: (5510.8, 0.04, -0.31 + 7.91j, (126.2, 104.4, 85.8)),
    0.05: (5769.6, 0.05, -0.39 + 7.80j, (141.3, 89.5, 85.7)),
}
# By target: the least damped mode.
TABLE_2 = {0.0: -0.20 + 7.92j, 0.04: -0.24 + 6.07j, 0.045: -0.26 + 5.81j, 0.05: -0.25 + 5.03j}
# By target, None being the plain OPF: the cost, and the critical eigenvalue.
TABLE_3 = {None: (51384, 0.301 + 2.429j), 0.0: (51674, 0j), 0.03: (52308, -0.225 + 7.560j)}
BESIDE_AUTO = "sequential: each target, beside auto"


def run(report: Report) -> None:
    if report.wants("wscc9"):
        nine_buses(report)
    if report.wants("ne39"):
        new_england(report)
        unstable_start(report)
    if report.wants("case118") and not report.quick:
        problem = problem_of(Path(__file__).with_name("sequential-case118.toml"), case=FOLDER / "case118.m")
        outcome = both_ways(report, "case118, invented dynamics", problem, 0.02)
        report.check(outcome.history[0]["damping"] < 0, "case118 starts unstable")


def nine_buses(report: Report) -> None:
    problem = problem_of("sequential-wscc9")
    for target, (cost, damping, eigenvalue, powers) in TABLE_1.items():
        outcome = both_ways(report, "wscc9, costs of case9", problem, target)
        report.add(
            "sequential: Table 1, 9 buses",
            published_damping_percent=100 * damping,
            ours_damping_percent=100 * outcome.history[-1]["damping"],
            published_cost=cost,
            ours_cost=outcome.cost,
            published_mode=eigenvalue_text(eigenvalue, 2),
            ours_mode=critical_mode(problem, outcome.point),
            published_mw=", ".join(map(str, powers)),
            ours_mw=", ".join(f"{100 * p:.1f}" for p in outcome.point.p),
        )
    both_ways(report, "wscc9", problem_of("wscc9", loads="p"), 0.05)


def new_england(report: Report) -> None:
    problem = problem_of("sequential-ne39")
    for target, eigenvalue in list(TABLE_2.items())[: 3 if report.quick else None]:
        outcome = both_ways(report, "ne39", problem, target)
        report.add(
            "sequential: Table 2, 39 buses",
            published_damping_percent=-100 * eigenvalue.real / abs(eigenvalue),
            ours_damping_percent=100 * outcome.history[-1]["damping"],
            published_mode=eigenvalue_text(eigenvalue, 2),
            ours_mode=critical_mode(problem, outcome.point),
        )


def unstable_start(report: Report) -> None:
    problem = problem_of("sequential-ne39-unstable")
    name = "ne39-stressed, 8-9 out"
    reached = {target: both_ways(report, name, problem, target) for target in (0.0, 0.03)}
    first = reached[0.0]
    report.check(first.history[0]["damping"] < 0, f"{name} starts unstable")
    for target, (cost, eigenvalue) in TABLE_3.items():
        outcome = reached.get(target, replace(first, point=first.base_point, cost=first.base_cost))
        report.add(
            "sequential: Table 3, 39 buses with line 8-9 out",
            point="plain OPF" if target is None else f"{100 * target:g} % damping",
            published_extra_cost_percent=100 * (cost / TABLE_3[None][0] - 1),
            ours_extra_cost_percent=100 * (outcome.cost / first.base_cost - 1),
            published_mode=eigenvalue_text(eigenvalue, 2),
            ours_mode=critical_mode(problem, outcome.point),
        )


def both_ways(report: Report, name: str, problem: Problem, target: float) -> Outcome:
    """Solves by sequential and, unless the plain OPF is the answer, by auto too."""
    problem = replace(problem, criteria=(Damping(target),))
    outcome = sequential.solve(problem)
    report.check(outcome.status == "secure", f"{name}: sequential reaches {100 * target:g} %")
    if outcome.iterations:
        best = auto.solve(problem)
        report.check(best.status == "secure", f"{name}: auto reaches {100 * target:g} %")
        report.add(
            BESIDE_AUTO,
            system=name,
            start_percent=100 * outcome.history[0]["damping"],
            target_percent=100 * target,
            opf_cost=outcome.base_cost,
            sequential_cost=outcome.cost,
            auto_cost=best.cost,
            sequential_steps=outcome.iterations,
            auto_steps=best.iterations,
        )
    return outcome


def critical_mode(problem: Problem, point) -> str:
    return eigenvalue_text(find_modes(problem.terms.case, point).eigenvalues[0], 2)
