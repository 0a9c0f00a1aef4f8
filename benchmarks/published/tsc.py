"""Zárate-Miñano, Van Cutsem, Milano and Conejo, "Securing Transient Stability ..." (2010)."""

from functools import cache

from harness import Report, median_seconds, with_seconds

from stabopf.api.study import problem_of
from stabopf.methods import auto
from stabopf.methods.published import tsc
from stabopf.optimisation.dispatch import solve_opf
from stabopf.security.outcome import Outcome
from stabopf.transient.simulation import simulate
from support.classical_reference import survives
from support.transient_cases import PUBLISHED_COSTS, has_the_published_cost_of_security

SYSTEMS = {"A": "wscc9", "B": "wscc9", "C": "ne39", "D": "ne39"}
# By case: δu and tu at the plain OPF, and each unit's MW.
CASES = {
    "A": (160.44, 0.49, (117.85, 103.50, 96.66)),
    "B": (171.16, 0.32, (120.01, 121.13, 76.84)),
    "C": (145.26, 1.07, (245.38, 554.57, 630.71, 626.14, 506.08, 646.92, 554.49, 537.93, 829.28, 1007.89)),
    "D": (123.10, 1.05, (245.94, 572.56, 648.11, 627.56, 505.91, 628.12, 539.01, 539.94, 833.38, 998.56)),
}
# By Δδ, then by Δt, for cases C and D: iterations, time over that of an OPF plus a simulation, and cost.
TABLE_VI = {
    1.0: ((31, 41.84, 60934.82), (37, 57.39, 60937.85)),
    3.0: ((14, 16.83, 60939.03), (13, 20.39, 60939.21)),
    5.0: ((9, 11.99, 60937.37), (8, 13.05, 60938.50)),
}
TABLE_VII = {
    0.01: TABLE_VI[1.0],
    0.025: ((27, 21.19, 60935.40), (32, 24.01, 60936.93)),
    0.05: ((20, 11.38, 60935.72), (23, 13.38, 60938.68)),
    0.1: ((9, 5.19, 60937.73), (11, 6.34, 60938.48)),
}


def run(report: Report) -> None:
    for letter, system in SYSTEMS.items():
        if report.wants(system) and not (report.quick and system == "ne39"):
            one_case(report, letter)
    if report.wants("ne39") and not report.quick:
        varied(report, "tsc: Table VI, the decrement Δδ", "decrement_deg", TABLE_VI)
        varied(report, "tsc: Table VII, the step Δt", "step", TABLE_VII)


def problem(letter: str):
    return problem_of(f"tsc-{SYSTEMS[letter]}-{letter.lower()}")


@cache
def yardstick(letter: str) -> float:
    """One OPF plus one simulation that runs to its end."""

    def work() -> None:
        simulate(study.case, solve_opf(study.terms).point, study.criteria[0].events(study.case, clear=0.05))

    study = problem(letter)
    return median_seconds(work)


@cache
def solved(letter: str, options: tsc.Options | None) -> tuple[Outcome, float]:
    """By tsc or, with no options, by auto; and the time in yardsticks."""
    study, unit = problem(letter), yardstick(letter)
    outcome, seconds = with_seconds(lambda: tsc.solve(study, options) if options else auto.solve(study))
    return outcome, seconds / unit


def confirm(report: Report, letter: str, outcome: Outcome, name: str) -> None:
    study = problem(letter)
    report.check(outcome.status == "secure", f"{name} secures case {letter}")
    holds = survives(study.case, outcome.point, study.criteria[0])
    report.check(holds, f"case {letter} by {name} is stable in a separate Runge-Kutta simulation")


def one_case(report: Report, letter: str) -> None:
    (angle, moment, powers), cost = CASES[letter], PUBLISHED_COSTS[letter]
    (ours, ours_time), (rival, rival_time) = solved(letter, tsc.Options()), solved(letter, None)
    confirm(report, letter, ours, "tsc")
    confirm(report, letter, rival, "auto")
    allowance = 0.2 if SYSTEMS[letter] == "wscc9" else 0.03
    report.check(
        abs(ours.cost / cost - 1) < allowance / 100, f"case {letter} is within {allowance} % in cost"
    )
    # The plain OPF of case A is within that allowance too.
    report.check(has_the_published_cost_of_security(letter, ours), f"case {letter}: the cost of security")
    report.add(
        "tsc: cases A to D",
        case=letter,
        published_angle_deg=angle,
        ours_angle_deg=ours.history[0]["angle_deg"],
        published_time_s=moment,
        ours_time_s=ours.history[0]["time"],
        published_cost=cost,
        ours_cost=ours.cost,
        largest_difference_mw=abs(100 * ours.point.p - powers).max(),
    )
    report.add(
        "tsc: beside auto, with no clearing margin",
        case=letter,
        tsc_cost=ours.cost,
        auto_cost=rival.cost,
        tsc_iterations=ours.iterations,
        auto_iterations=rival.iterations,
        tsc_time_ratio=ours_time,
        auto_time_ratio=rival_time,
    )


def varied(report: Report, table: str, option: str, published: dict) -> None:
    for column, letter in enumerate("CD"):
        for value, rows in published.items():
            iterations, ratio, cost = rows[column]
            outcome, ours_ratio = solved(letter, tsc.Options(**{option: value}))
            confirm(report, letter, outcome, f"tsc with {option} {value:g}")
            report.add(
                table,
                case=letter,
                **{option: value},
                published_iterations=iterations,
                ours_iterations=outcome.iterations,
                published_time_ratio=ratio,
                ours_time_ratio=ours_ratio,
                published_cost=cost,
                ours_cost=outcome.cost,
            )
