"""Screening of branch outages, with and without its filter. On ACTIVSg2000, with its own dynamics and the
criterion that no mode grows, this run takes every 16th branch; `screening_whole` takes them all. The time of
the exhaustive way is its mean over a seeded sample, less any outage that has no point within the limits,
since those take it far longer. Times are on the wall clock, with reading left out.
"""

import time
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from harness import Report, main, public_data

from stabopf.api.study import problem_of
from stabopf.security.problem import Problem
from stabopf.security.screening import Screened, screen
from stabopf.support import effort


def timed(problem: Problem, exhaustive: bool = False) -> tuple[tuple[Screened, ...], float, float]:
    """The results, the seconds in all, and those until the first outage was done, which are mostly set-up."""
    times, began = [], time.perf_counter()
    clocked = replace(
        problem, progress=lambda _, done, total: done == 1 and times.append(time.perf_counter())
    )
    found = screen(clocked, exhaustive=exhaustive).contingencies
    return found, time.perf_counter() - began, times[0] - began


def check_against(report: Report, name: str, quick: tuple, exact: tuple) -> dict[str, object]:
    ours = {each.name: each for each in quick}
    pairs = [(ours[each.name], each) for each in exact]
    dropped = [theirs.name for mine, theirs in pairs if theirs.selected and not mine.selected]
    report.check(not dropped, f"on {name} the filter drops nothing, but it drops {dropped}")
    report.check(not any(each.failed for each in quick), f"on {name} every test finishes")
    margins = [(a.loading_margin, b.loading_margin) for a, b in pairs]
    report.check(
        all(a <= b + 1e-5 for a, b in margins if None not in (a, b)), f"on {name} no margin is overstated"
    )
    errors = [abs(a.damping - b.damping) for a, b in pairs if None not in (a.damping, b.damping)]
    return {"dropped": len(dropped), "worst_damping_error_percent": 100 * max(errors, default=0.0)}


def large_system(report: Report, every: int, sampled: int) -> None:
    if not report.wants("ACTIVSg2000") or not (raw := public_data(report, "activsg2000/ACTIVSg2000.RAW")):
        return
    problem = problem_of(raw, damping=0, outages="all", jobs=1)
    problem = replace(problem, candidate_outages=problem.candidate_outages[::every])
    found, alone, set_up = timed(problem)
    shared, together, _ = timed(replace(problem, jobs=2))
    report.check(shared == found, "two jobs give the answers of one")
    feasible = sorted(each.name for each in found if each.loading_margin is not None)
    sample = set(np.random.default_rng(0).choice(feasible, sampled, replace=False))
    outages = tuple(each for each in problem.candidate_outages if each.name in sample)
    exact, seconds, first = timed(replace(problem, candidate_outages=outages), exhaustive=True)
    exhaustive = (seconds - first) / (sampled - 1) * len(found)
    report.add(
        "ACTIVSg2000",
        outages=len(found),
        selected=sum(each.selected for each in found),
        by_filtering=sum(not each.full_test for each in found),
        set_up_s=set_up,
        one_core_s=alone,
        two_cores_s=together,
        exhaustive_s=exhaustive,
        sample=sampled,
        **check_against(report, "ACTIVSg2000", found, exact),
    )
    if every == 1:
        report.target("times faster than the exhaustive way", exhaustive / alone, at_least=10)
        report.target("two cores against one", alone / together, at_least=1.7)
    else:
        report.target("times faster for each outage", exhaustive / (alone - set_up), at_least=10)


def small_system(report: Report, name: str, problem: Problem) -> None:
    with patch.object(effort, "FILTERED_BUS_OUTAGES", 0):
        (found, seconds, _), (exact, exhaustive, _) = timed(problem), timed(problem, exhaustive=True)
    report.add(
        "The filter against the full test of every outage",
        case=name,
        outages=len(found),
        selected=sum(each.selected for each in found),
        selected_in_full=sum(each.selected for each in exact),
        by_filtering=sum(not each.full_test for each in found),
        seconds=seconds,
        exhaustive_s=exhaustive,
        **check_against(report, name, found, exact),
    )


def run(report: Report) -> None:
    if report.wants("ne39-stressed"):
        small_system(report, "ne39-stressed", problem_of("ne39-stressed", damping=0, outages="all", jobs=1))
    if not report.quick:
        large_system(report, every=16, sampled=6)


if __name__ == "__main__":
    main(run, __doc__)
