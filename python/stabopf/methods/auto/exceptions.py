"""How a result says what was given up, and why."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from stabopf.criteria.criterion import UNSTABLE_RUN
from stabopf.criteria.static_limits import LIMITS
from stabopf.grid.point import OperatingPoint
from stabopf.methods.auto.causes import ALONE, FOLLOWS, Cause
from stabopf.optimisation.limits import violations
from stabopf.optimisation.ratings import has_emergency_ratings
from stabopf.security.outcome import Outcome, Unmet
from stabopf.security.post_contingency import PostContingencyState, examine_limits
from stabopf.security.problem import Problem
from stabopf.security.verification import Verification
from stabopf.support.notes import Kind, Note
from stabopf.support.wording import counted

_EMERGENCY = "the file has emergency ones, which --outage-ratings emergency uses"
_UNFINISHED = Cause("the search ended before it was cured, or was shown to have no cure")


def explained(
    problem: Problem,
    outcome: Outcome,
    found: Verification,
    causes: Mapping[tuple[str | None, str | None], Cause],
) -> Outcome:
    """The outcome with the cause of each exception, its best value, and what else might cure it."""
    advice, blocked = dict(_advice(problem, found)), _blocked_by_normal_ratings(problem, found)
    summary = list(advice.values())
    if blocked:
        advice |= {(LIMITS, name): f"normal ratings are what blocks; {_EMERGENCY}" for name in blocked}
        summary.append(f"normal ratings are what blocks {counted(len(blocked), 'outage')}; {_EMERGENCY}")

    undetermined = {(check.criterion, check.contingency) for check in outcome.checks if check.undetermined}

    pairs = zip(problem.criteria, found.assessments, strict=False)
    unstable = {(each.name, each.contingency) for each, own in pairs if own.weak_spot == UNSTABLE_RUN}

    def with_cause(unmet: Unmet) -> Unmet:
        place = unmet.contingency
        cause = causes.get((unmet.criterion, place)) or causes.get((None, place))
        if unmet.criterion == LIMITS and place is None and problem.waived:
            cause = Cause("no dispatch keeps every limit of the intact grid")
        cause = cause or (FOLLOWS if (unmet.criterion, place) in unstable else None)
        cause = cause or (None if (unmet.criterion, place) in undetermined else _UNFINISHED)
        reason = "; ".join(
            filter(None, (unmet.reason, cause.text if cause else "", advice.get((unmet.criterion, place))))
        )
        best = cause.values.get(unmet.criterion) if cause else None
        if (
            best is not None
            and unmet.value is not None
            and abs(best - unmet.limit) > abs(unmet.value - unmet.limit)
        ):
            best = None
        return replace(unmet, value=unmet.value if best is None else best, reason=reason)

    static = any(check.criterion == LIMITS and check.outcome == "fails" for check in outcome.checks)
    given_up = problem.waived or any((None, check.contingency) in causes for check in outcome.checks)
    first = next(
        (
            causes.get((x.criterion, x.contingency)) or causes.get((None, x.contingency))
            for x in outcome.exceptions
        ),
        None,
    )
    why = [first.text] if first and first.text != ALONE else []
    return replace(
        outcome,
        status="infeasible" if static and given_up else outcome.status,
        reason="; ".join([outcome.reason, *why, *summary]),
        exceptions=tuple(map(with_cause, outcome.exceptions)),
        warnings=(*outcome.warnings, *_corrective_moves(found.states)),
    )


def beyond_reach(problem: Problem, nearest: OperatingPoint) -> tuple[Unmet, ...]:
    """The limits to blame where there is no dispatch to show."""
    return tuple(
        Unmet(None, LIMITS, *each.in_own_unit, f"there is no dispatch; the nearest breaks {each.text}")
        for each in violations(problem.terms.case, nearest)
    )


def _advice(problem: Problem, found: Verification) -> Iterator[tuple[tuple[str, str | None], str]]:
    for criterion, assessment in zip(problem.criteria, found.assessments, strict=False):
        advise = getattr(criterion, "advice", None) if assessment.outcome == "fails" else None
        if advise and (advice := advise(problem.terms.case, found.point, assessment)):
            yield (criterion.name, criterion.contingency), advice


def _blocked_by_normal_ratings(problem: Problem, found: Verification) -> list[str]:
    """The outages that break a limit, and that emergency ratings would clear or make curable."""
    broken = {state.outage: state for state in found.states if state.obstacle and not state.failed}
    if problem.outage_ratings != "normal" or not (
        broken and found.point and has_emergency_ratings(problem.case)
    ):
        return []
    states = examine_limits(replace(problem, outage_ratings="emergency"), found.point, broken)
    return [
        x.outage.name
        for x in states
        if x.ok or (broken[x.outage].is_incurable and not (x.is_incurable or x.failed))
    ]


def _corrective_moves(states: tuple[PostContingencyState, ...]) -> Iterator[Note]:
    if moved := sum(state.ok and state.moved for state in states):
        yield Note(
            f"{moved} of {counted(len(states), 'outage')} were verified after corrective moves "
            "of the set-points, within the ramps",
            Kind.ANSWER,
        )
