"""The one place that may call a dispatch secure. It trusts nothing of a method's but its set-points."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isclose

import numpy as np

from stabopf.criteria import select
from stabopf.criteria.criterion import Assessment, Criterion
from stabopf.criteria.settled import SettledStates
from stabopf.criteria.static_limits import LIMITS
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats
from stabopf.optimisation.dispatch import cost_with_conditions, shed_load
from stabopf.optimisation.limits import POWER_TOLERANCE, Violation, listed, ramp_violations, violations
from stabopf.optimisation.terms import INTACT
from stabopf.powerflow.outages import Skipped
from stabopf.powerflow.solve import PowerFlow, fresh_power_flow
from stabopf.security import coverage
from stabopf.security.assessing import assess_each, or_failed
from stabopf.security.outcome import Check, Condition, Outcome, Unmet
from stabopf.security.post_contingency import (
    PostContingencyState,
    criteria_after_outages,
    examine,
    is_met,
    required_outages,
    standing_criteria,
)
from stabopf.security.preventive import prepared
from stabopf.security.problem import Problem
from stabopf.support import effort
from stabopf.support.notes import Kind, Note, noted
from stabopf.support.parallel import attempt
from stabopf.support.wording import counted, listing

_NAMED = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Verification:
    reason: str  # what fails, what holds, and what was not checked
    point: OperatingPoint | None  # of the fresh power flow
    checks: tuple[Check, ...]  # without `before` and `price`
    assessments: tuple[Assessment, ...] = ()  # at the point, one for each criterion, with their evidence
    states: tuple[PostContingencyState, ...] = ()  # one for each required outage
    not_checked: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_preview: bool = False  # whether some outages may be missing

    @property
    def secure(self) -> bool:
        return all(check.ok for check in self.checks)

    @property
    def failed(self) -> bool:
        """Nothing is known to be violated, but something is undetermined."""
        return not self.secure and all(check.outcome != "fails" for check in self.checks)

    @property
    def failing_outages(self) -> tuple[Outage, ...]:
        """Worst first."""
        failing = (state for state in self.states if not state.ok)
        return tuple(state.outage for state in sorted(failing, key=lambda state: state.margin))


def verify(
    problem: Problem,
    point: OperatingPoint,
    conditions: Iterable[Condition] = (),
    *,
    hints: Mapping[Outage, OperatingPoint] | None = None,
    incurable: Iterable[PostContingencyState] = (),
    earlier: Verification | None = None,
    assessed: Sequence[tuple[Criterion, Assessment]] = (),
    stabilise: bool = True,
    among: Container[Outage] | None = None,
) -> Verification:
    """Judge a dispatch in full. Where no condition is given for a required outage, one is searched for.

    `hints` are where to start that search, and the `incurable` outages fail without one. What held in an
    `earlier` verification of these very set-points is not tested again, nor is a state of any other that the
    ramps still reach. Without `stabilise`, the search makes corrective moves for the static limits only.
    With `among`, other outages are left out, so that the verdict is no more than a preview.
    """
    problem = prepared(problem)
    case = problem.terms.case
    flow = flow_to_verify(problem, point)
    if not flow.converged:
        unsolved = Check(LIMITS, None, None, None, 0.0, False, None, flow.reason, undetermined=True)
        return Verification(reason=flow.reason, point=None, checks=(unsolved,))
    claims = {each.outage or INTACT: each.point for each in conditions}
    known = {state.outage: state for state in incurable if not state.ok}
    if earlier and earlier.point and np.array_equal(earlier.point.flat(), flow.point.flat()):
        assessments = list(earlier.assessments)
        known |= {state.outage: state for state in earlier.states if state.ok}
    else:
        assessments = verify_each(problem, flow.point, problem.criteria, assessed)
        assessments = _with_aftermaths(problem, flow.point, assessments)
        known |= {x.outage: x for x in _still_reached(problem, flow.point, earlier) if x.outage not in claims}
    required, islanding = required_outages(problem)
    chosen = (outage for outage in required if among is None or outage in among or outage in known)
    outages = list(dict.fromkeys([*chosen, *claims]))
    intact = {
        x.name: found for x, found in zip(problem.criteria, assessments, strict=True) if not x.contingency
    }
    others = (outage for outage in outages if outage not in known)
    examined = examine(
        problem, flow.point, others, "verify", intact=intact, claims=claims, hints=hints, stabilise=stabilise
    )
    known |= {state.outage: state for state in examined}
    states = tuple(known[outage] for outage in outages)
    checks = (
        *_static_checks(problem, flow.point),
        *map(check_of, problem.criteria, (each.contingency for each in problem.criteria), assessments),
        *(check for state in states for check in _with_losses(problem, flow.point, state)),
    )
    everything = [*assessments, *(found for state in states for found in state.assessments)]
    unchecked = coverage.not_checked(problem, outages, islanding, everything)
    remarks = (remark for found in assessments for remark in found.warnings)
    return Verification(
        reason=_verdict(problem, flow.point, outages, checks, unchecked),
        point=flow.point,
        checks=checks,
        assessments=tuple(assessments),
        states=states,
        not_checked=unchecked,
        warnings=(*flow.warnings, *_notes(case, point, flow.point, islanding), *noted(Kind.ANSWER, remarks)),
        is_preview=among is not None,
    )


def conclude(problem: Problem, outcome: Outcome, verification: Verification | None = None) -> Outcome:
    """A method's outcome with its final status, reason, checks, exceptions, points and cost.

    Its own checks give only `before` and `price`. Its reason, if it has one, is kept unless the point proves
    secure. Pass the verification of the outcome's point if there already is one.
    """
    if outcome.point is None:
        return replace(outcome, status="infeasible" if outcome.status == "infeasible" else "failed")
    found = verification or verify(problem, outcome.point, outcome.conditions)
    if found.secure and (problem.waived or problem.intact_only):
        found = verify(_with_nothing_given_up(problem), outcome.point, outcome.conditions)
    status = outcome.status
    if found.secure:
        status = "secure"
    elif status not in ("infeasible", "failed"):
        status = "failed" if found.failed else "insecure"
    reasons = [found.reason] if found.secure else [outcome.reason, found.reason]
    assert not found.is_preview
    point, settled = found.point or outcome.point, {state.outage: state.point for state in found.states}
    conditions = tuple(
        replace(each, point=settled.get(each.outage or INTACT) or each.point) for each in outcome.conditions
    )
    charged = [(each.outage or INTACT, each.point) for each in conditions if each.charged]
    cost = outcome.cost
    if cost is not None and not isclose(
        actual := cost_with_conditions(problem.terms, point, charged), cost, rel_tol=1e-9, abs_tol=1e-9
    ):
        cost = actual
    return replace(
        outcome,
        status=status,
        reason="; ".join(dict.fromkeys(filter(None, reasons))),
        point=point,
        cost=cost,
        checks=tuple(_completed(problem, outcome, found.checks)),
        exceptions=tuple(
            Unmet(check.contingency, check.criterion, check.after, check.limit, check.reason)
            for check in found.checks
            if not check.ok and found.point
        ),
        not_checked=found.not_checked,
        conditions=conditions,
        warnings=tuple(dict.fromkeys(outcome.warnings + found.warnings)),
    )


def flow_to_verify(problem: Problem, point: OperatingPoint) -> PowerFlow:
    """The fresh power flow of a method's set-points."""
    return fresh_power_flow(problem.terms.case, replace(point, load_factor=_served(problem, point)))


def verify_each(
    problem: Problem,
    point: OperatingPoint,
    criteria: Sequence[Criterion],
    assessed: Sequence[tuple[Criterion, Assessment]],
) -> list[Assessment]:
    """What was already `assessed` in full at this very point, bit for bit, is not done again."""
    points = {found.verified_at for _, found in assessed if found.verified_at}
    same = {each for each in points if np.array_equal(each.flat(), point.flat())}
    done = {id(each): replace(found, simulations=0) for each, found in assessed if found.verified_at in same}
    left = [each for each in criteria if id(each) not in done]
    fresh = iter(assess_each(problem, partial(_call, "verify", problem.terms.case, point), "verifying", left))
    return [done.get(id(each)) or next(fresh) for each in criteria]


def _with_aftermaths(problem: Problem, point: OperatingPoint, found: list[Assessment]) -> list[Assessment]:
    lacking = select.lacking_aftermath(list(zip(problem.criteria, found, strict=True)))
    case = problem.terms.case
    again = {row: attempt(partial(x.with_aftermath, case, point), found[row]) for row, x in lacking.items()}
    return [or_failed(again.get(row, each)) for row, each in enumerate(found)]


def _with_nothing_given_up(problem: Problem) -> Problem:
    """What the intact grid seemed unable to meet was not asked after outages, but `secure` needs it."""
    criteria = select.with_states(problem.criteria, SettledStates(problem.outage_ratings, problem.monitored))
    return replace(problem, criteria=criteria, waived=(), intact_only=())


def _still_reached(
    problem: Problem, point: OperatingPoint, earlier: Verification | None
) -> Iterator[PostContingencyState]:
    """A state after an outage depends on the dispatch only in that the ramps must reach it."""
    terms = problem.terms
    if not (earlier and earlier.point and np.array_equal(earlier.point.load_factor, point.load_factor)):
        return
    if (
        terms.monitored
        or len(problem.case.buses) * len(problem.candidate_outages) < effort.REUSED_BUS_OUTAGES
    ):
        return
    for state in earlier.states:
        if state.ok and state.outputs is not None:
            running = state.outage.apply(terms.case)
            if not ramp_violations(terms, running, point, replace(point, p=state.outputs), ""):
                yield replace(state, moved=True, correction=None)


def _served(problem: Problem, point: OperatingPoint) -> Floats:
    """A method cannot ease its problem by serving less load than the study allows, or more than there is."""
    if problem.terms.shed_price is None:
        return np.ones(len(point.load_factor))
    return np.clip(point.load_factor, 0.0, 1.0)


def _call(method: str, case: Case, point: OperatingPoint, criterion: Criterion) -> Assessment:
    return getattr(criterion, method)(case, point)


def _static_checks(problem: Problem, point: OperatingPoint) -> Iterator[Check]:
    """Only of what is broken. A limit that was waived is still broken, and has a check of its own."""
    broken = violations(
        replace(problem.terms, waived=()).case if problem.waived else problem.terms.case, point
    )
    waived = dict(problem.waived)
    for each in broken:
        if each.limit in waived:
            yield _limits_check(None, f"the dispatch breaks {each.text}", [each])
    if others := [each for each in broken if each.limit not in waived]:
        yield _limits_check(None, f"the dispatch breaks {listed(others)}", others)
    if problem.limiters and not is_met(room := problem.limiters.verify(problem.terms.case, point)):
        yield check_of(problem.limiters, None, room)


def _with_losses(problem: Problem, point: OperatingPoint, state: PostContingencyState) -> Iterator[Check]:
    load, generation = state.outage.cut_off_mw(problem.terms.case, point)
    for check in _outage_checks(problem, state):
        yield replace(check, lost_load_mw=load, lost_generation_mw=generation)


def _outage_checks(problem: Problem, state: PostContingencyState) -> Iterator[Check]:
    name = state.outage.name
    if state.obstacle:
        yield replace(_limits_check(name, state.obstacle, state.broken), undetermined=state.failed)
        return
    if not standing_criteria(problem):
        yield Check(LIMITS, name, None, None, 0.0, True, None, "within every limit and ramp")
    for criterion, found in zip(criteria_after_outages(problem), state.assessments, strict=True):
        if criterion is not problem.limiters or not is_met(found):
            yield check_of(criterion, name, found)


def check_of(criterion: Criterion, contingency: str | None, found: Assessment) -> Check:
    return Check(
        criterion.name,
        contingency,
        before=None,
        after=found.value,
        limit=found.limit,
        ok=is_met(found),
        price=None,
        reason=found.reason if found.doubt in found.reason else f"{found.reason}; {found.doubt}",
        undetermined=found.outcome == "undetermined",
        lost_load_mw=found.lost_load_mw,
        lost_generation_mw=found.lost_generation_mw,
        simulations=found.simulations,
    )


def _limits_check(contingency: str | None, reason: str, broken: Sequence[Violation]) -> Check:
    """With the value and the limit of the worst, in the unit that its text has."""
    value, limit = broken[0].in_own_unit if broken else (None, 0.0)
    return Check(LIMITS, contingency, None, value, limit, False, None, reason)


def _completed(problem: Problem, outcome: Outcome, checks: Sequence[Check]) -> Iterator[Check]:
    """The checks with the method's prices, and with the values at the point that has no criteria."""
    known = {(check.criterion, check.contingency): check for check in outcome.checks}
    missing = [each for each in problem.criteria if (each.name, each.contingency) not in known]
    if outcome.base_point is not None:
        assess = partial(_call, "assess", problem.terms.case, outcome.base_point)
        for criterion, found in zip(missing, assess_each(problem, assess, "comparing", missing), strict=True):
            check = check_of(criterion, criterion.contingency, found)
            known[criterion.name, criterion.contingency] = replace(check, before=found.value)
    for check in checks:
        given = known.get((check.criterion, check.contingency), check)
        yield replace(check, before=given.before, price=given.price)


def _verdict(
    problem: Problem,
    point: OperatingPoint,
    outages: Sequence[Outage],
    checks: Sequence[Check],
    unchecked: Sequence[str],
) -> str:
    unmet = sorted((check for check in checks if not check.ok), key=lambda check: check.undetermined)
    held = coverage.verified(problem, outages, checks)
    parts = [_what_fails(unmet), f"all else holds: {held}"] if unmet else [f"verified: {held}"]
    gaps = [f"not checked: {', '.join(unchecked)}"] if unchecked else []
    if (shed := shed_load(problem.terms, point)) > POWER_TOLERANCE * problem.case.base_mva:
        parts.append(f"the dispatch sheds {shed:.1f} MW of load")
    return "; ".join([*parts, *coverage.largest_losses(checks), *gaps])


def _what_fails(checks: Sequence[Check]) -> str:
    first, more = checks[0], len(checks) - 1
    places = {None: "", INTACT.name: " with the loading margin"}
    place = places.get(first.contingency, f" under {first.contingency}")
    others = f" (and {counted(more, 'more exception')})" if more else ""
    verbs = ("are undetermined", "is undetermined") if first.undetermined else ("fail", "fails")
    subject = f"the limits {verbs[0]}" if first.criterion == LIMITS else f"{first.criterion} {verbs[1]}"
    return f"{subject}{place}: {first.reason}{others}"


def _notes(
    case: Case, claimed: OperatingPoint, solved: OperatingPoint, islanding: Sequence[Skipped]
) -> Iterator[Note]:
    gap = case.base_mva * abs(solved.p - claimed.p)[case.generators.in_service].max()
    if gap > 10 * POWER_TOLERANCE * case.base_mva:
        yield Note(
            f"in the fresh power flow the slack's output is {gap:.3g} MW from its set-point", Kind.ANSWER
        )
    if islanding:
        names = listing((outage.name for outage in islanding), _NAMED)
        yield Note(f"outages that island part of the grid were not checked: {names}", Kind.DOUBT)
