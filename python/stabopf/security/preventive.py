"""Preventive security: no set-point moves after a contingency, so its state is a function of the dispatch."""

from dataclasses import replace
from operator import is_not

from stabopf.criteria import select
from stabopf.criteria.criterion import Criterion, is_disturbed
from stabopf.criteria.settled import Settled, SettledStates
from stabopf.criteria.static_limits import StaticLimits
from stabopf.powerflow.outages import without_islanding
from stabopf.security.post_contingency import standing_criteria
from stabopf.security.problem import Problem
from stabopf.support import effort


def has_a_long_list(problem: Problem) -> bool:
    return len({x.contingency for x in problem.criteria if is_disturbed(x)}) > effort.LISTED_CONTINGENCIES


def prepared(problem: Problem) -> Problem:
    """With the criteria that are searched with, and verified. To prepare it again changes nothing."""
    if has_a_long_list(problem):
        criteria = tuple(map(select.in_a_list, problem.criteria))
        if any(map(is_not, criteria, problem.criteria)):
            problem = replace(problem, criteria=criteria)
    return made_preventive(problem)


def made_preventive(problem: Problem) -> Problem:
    """Each outage, and the grid that each disturbance leaves, becomes criteria of the dispatch.

    Those of `all` that island part of the grid stay, so that the verdict counts them as not checked.
    """
    if not problem.preventive:
        return problem
    case, monitored = problem.case, problem.monitored
    kept = without_islanding(case, problem.candidate_outages)[0]
    left = {outage.name: outage for outage in (*problem.outages, *kept)}
    for criterion in problem.criteria:
        if is_disturbed(criterion) and not (out := criterion.outage(case)).is_empty:
            left.setdefault(str(criterion.contingency), out)
    limits = StaticLimits(monitored.interfaces if monitored else ())
    held: list[Criterion] = [limits, *standing_criteria(problem)]
    states, taken = (
        SettledStates(problem.outage_ratings, monitored, tuple(dict(problem.waived))),
        {(x.name, x.contingency) for x in problem.criteria},
    )
    settled = [
        Settled(criterion, outage, name, states, needs_state=criterion is limits)
        for name, outage in left.items()
        for criterion in held
        if (criterion.name, name) not in taken
    ]
    own = select.without_aftermath(problem.criteria) if select.strictest_damping(held) else problem.criteria
    return replace(
        problem,
        criteria=(*own, *settled),
        outages=(),
        candidate_outages=tuple(outage for outage in problem.candidate_outages if outage.name not in left),
        preventive=False,
        settled=tuple(left),
    )
