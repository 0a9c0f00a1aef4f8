"""The most power across an interface that is verified secure, and what stops it there."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from stabopf.criteria.static_limits import LIMITS
from stabopf.grid.monitored import Interface
from stabopf.grid.point import OperatingPoint
from stabopf.methods.cut_short import cut_short, was_stopped
from stabopf.optimisation.binding import binding_limits, eased
from stabopf.optimisation.dispatch import cost_with_conditions, dispatch_model, solve_with_retry
from stabopf.optimisation.limits import violations
from stabopf.optimisation.terms import INTACT, OFFER, VOLTAGE_PRICE, Terms
from stabopf.optimisation.transfer import Transfer
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.support.deadline import Deadline
from stabopf.support.notes import Kind, Note

_WORTH = 1e3  # of a MW across the interface, in moves of a MW at the dearest offer
_RESOLUTION = 2e-3  # of the flow
_NEAR_ENOUGH = 0.02  # of the flow, for static limits to count as what holds it back
_MOST_CAPS = 10
_REACHES = (0.15, 0.02)  # of the flow: how far above the best so far a search starts again
_FIRST_RETREAT = 0.25  # of the static limit
_LEAST_SHIFT = 2e-2  # MW of transfer for each MW of a limit, below which the limit is not named
_MOST_NAMED = 3  # static limits, and outages among which they are looked for
_NAMED_SHARE = 0.1  # of the weight of the first

Solver = Callable[[Problem], Outcome]


class Binding(NamedTuple):
    criterion: str
    contingency: str | None
    reason: str


@dataclass(frozen=True)
class TransferLimit:
    outcome: Outcome  # with the costs that the study's own objective gives
    flow: float | None  # p.u., at the outcome's point, if that is a verified limit
    static_flow: float | None  # with no stability criteria
    binding: tuple[Binding, ...]  # the one that matters most first


def solve(
    problem: Problem,
    method: Solver,
    interface: Interface,
    held: tuple[int, ...],
    static: Solver | None = None,
) -> TransferLimit:
    """`held` are the units that keep their stored P. `static` is for a `method` that adds a criterion."""
    study = _Study(problem, method, Transfer(interface, held, _worth(problem.terms)))
    outcome = study.first()
    if outcome.point is None or outcome.base_point is None:
        return TransferLimit(study.with_own_costs(outcome), None, None, ())
    static_flow = study.static_flow(outcome, static)
    highest = study.flow(outcome, outcome.base_point)
    if _may_have_gone_too_far(outcome):
        outcome = study.from_below(outcome)
    if any(check.ok and check.price for check in outcome.checks):
        outcome = study.restarted(outcome, highest)
    if study.is_stopped and outcome.is_verified:
        outcome = cut_short(outcome, "the transfer limit")
    flow, is_secure = study.flow(outcome), outcome.status == "secure"
    # Short of an intact grid that is stable, the point is only the nearest, and its flow is no limit.
    stands = all(each.contingency or each.criterion == LIMITS for each in outcome.exceptions)
    binding = tuple(study.binding(outcome)) if is_secure or (outcome.exceptions and stands) else ()
    if is_secure and not binding and static_flow and static_flow - flow > _NEAR_ENOUGH * abs(static_flow):
        doubt = Note("nothing was found to bind here, so a larger secure transfer may exist", Kind.DOUBT)
        outcome = replace(outcome, warnings=(*outcome.warnings, doubt))
    only_static = outcome.exceptions and all(each.criterion == LIMITS for each in outcome.exceptions)
    limit = flow if is_secure or (only_static and not problem.preventive) or binding else None
    return TransferLimit(
        study.with_own_costs(outcome), limit, static_flow and max(static_flow, flow), binding
    )


def _worth(terms: Terms) -> float:
    units = terms.case.generators
    offers = np.concatenate([units.offer_up, units.offer_down])
    return _WORTH * float(offers.max(initial=OFFER * max(1.0, terms.voltage_move_price / VOLTAGE_PRICE)))


def _may_have_gone_too_far(outcome: Outcome) -> bool:
    """The search starts at the static limit, where the criteria may be too far gone to point the way back."""
    unmet = (check for check in outcome.checks if not check.ok)
    return outcome.is_verified and any(check.criterion != LIMITS or check.undetermined for check in unmet)


def _unmet(outcome: Outcome) -> float:
    return len(outcome.exceptions) if outcome.status == "secure" or outcome.exceptions else inf


class _Study:
    def __init__(self, problem: Problem, method: Solver, transfer: Transfer) -> None:
        self._given, self._method, self._transfer = problem, method, transfer
        self._deadline = Deadline.after(problem.time_limit)
        self._problem = replace(problem, objective="redispatch", transfer=transfer, progress=self._report)
        self._first_failure: Outcome | None = None  # just above a flow that only a cap holds back
        self._was_stopped = False

    @property
    def is_stopped(self) -> bool:
        return self._was_stopped or self._deadline.passed

    def first(self) -> Outcome:
        return self._solved(self._problem)

    def at_most(self, flow: float) -> Outcome | None:
        return self._again(replace(self._problem, transfer=replace(self._transfer, most=flow)))

    def _solved(self, problem: Problem, method: Solver | None = None) -> Outcome:
        found = (method or self._method)(replace(problem, time_limit=self._deadline.remaining))
        self._was_stopped = was_stopped(found)
        return found

    def _again(self, problem: Problem, method: Solver | None = None) -> Outcome | None:
        """None if it is stopped before it is verified, which says nothing of the grid."""
        try:
            found = None if self.is_stopped else self._solved(problem, method)
        except KeyboardInterrupt:
            found, self._was_stopped = None, True
        return found if found and found.is_verified else None

    def flow(self, outcome: Outcome, point: OperatingPoint | None = None) -> float:
        point = point or outcome.point
        assert point
        return self._transfer.interface.flow(self._given.case, point)

    def static_flow(self, first: Outcome, method: Solver | None) -> float | None:
        """The static limits of the outages count too. None if there was no time to find it."""
        problem = replace(self._problem, criteria=())
        if not (problem.outages or problem.candidate_outages or problem.loading_margin):
            return self.flow(first, first.base_point)
        found = self._again(problem, method)
        return self.flow(found) if found and found.point else None

    def from_below(self, failure: Outcome) -> Outcome:
        """Bisects a cap on the flow, until a search starts near enough to find the limit by itself."""
        high = self.flow(failure, failure.base_point)
        low = min(self.flow(failure, self._problem.terms.reference), high - _FIRST_RETREAT * abs(high))
        best = self.at_most(low)
        if best is None or not _unmet(best) < _unmet(failure):
            return failure
        for _ in range(_MOST_CAPS):
            close = _RESOLUTION * max(abs(low), abs(high))
            if self.flow(best) < low - close / 2:
                return best
            if high - low < close or (found := self.at_most(middle := (low + high) / 2)) is None:
                break
            if _unmet(found) <= _unmet(best):
                best, low = max(best, found, key=self.flow), middle
            else:
                failure, high = found, middle
        self._first_failure, mva = failure, self._given.case.base_mva
        note = (
            f"the search found no secure dispatch when it began at {high * mva:.6g} MW, "
            "so the limit was found by bisection, and a larger secure transfer may exist"
        )
        return replace(best, warnings=(*best.warnings, Note(note, Kind.ANSWER)))

    def restarted(self, best: Outcome, highest: float) -> Outcome:
        """Criteria leave local optima, and a search from a little above one often finds a better."""
        reaches = list(_REACHES)
        for _ in range(_MOST_CAPS):
            flow = self.flow(best)
            size = max(abs(flow), _RESOLUTION * abs(highest))
            if not reaches or highest - flow < 2 * _RESOLUTION * size:
                break
            found = self.at_most(min(flow + reaches[0] * size, (flow + highest) / 2))
            if found is None:
                break
            if _unmet(found) <= _unmet(best) and self.flow(found) > flow + _RESOLUTION * size:
                best, self._first_failure = found, None
            else:
                del reaches[0]
        return best

    def binding(self, outcome: Outcome) -> Iterator[Binding]:
        if self._first_failure:
            known = {(each.criterion, each.contingency) for each in outcome.exceptions}
            for check in self._first_failure.checks:
                if not check.ok and (check.criterion, check.contingency) not in known:
                    yield Binding(check.criterion, check.contingency, f"just above it: {check.reason}")
            return
        priced = [check for check in outcome.checks if check.ok and check.price]
        for check in sorted(
            priced, key=lambda x: (x.criterion == "headroom", -(x.price or 0.0) * abs(x.limit))
        ):
            yield Binding(check.criterion, check.contingency, check.reason)
        if not (priced or self.is_stopped):
            yield from self._static_limits(outcome)

    def with_own_costs(self, outcome: Outcome) -> Outcome:
        """The worth of the flow is a device of the search, so no cost or price that holds it is shown."""
        terms, point, base = self._given.terms, outcome.point, outcome.base_point
        charged = [(each.outage or INTACT, each.point) for each in outcome.conditions if each.charged]
        return replace(
            outcome,
            objective=terms.objective,
            cost=cost_with_conditions(terms, point, charged) if point else None,
            base_cost=cost_with_conditions(terms, base, ()) if base else None,
            checks=tuple(replace(check, price=None) for check in outcome.checks),
            history=tuple({**row, "cost": None} for row in outcome.history),
        )

    def _static_limits(self, outcome: Outcome) -> Iterator[Binding]:
        """By their multipliers, in a programme with the outages that hold the dispatch back."""
        unmet = {each.contingency for each in outcome.exceptions}
        conditions = [each for each in outcome.conditions if each.name not in unmet]
        ranked = [x for x in conditions if x.charged] + [x for x in conditions if not x.charged][:_MOST_NAMED]
        starts = {each.outage or INTACT: each.point for each in ranked}
        problem = self._problem.with_settings(outcome.controls)
        assert outcome.point
        waived = eased(violations(problem.terms.case, outcome.point))
        model = dispatch_model(replace(problem, waived=waived).terms, list(starts), outcome.point, starts)
        found = solve_with_retry(model.nlp, deadline=self._deadline)
        most = self.flow(outcome, model.base.value(found.x))
        if most - self.flow(outcome) > _NEAR_ENOUGH * abs(most):
            return
        limits = binding_limits(found, _LEAST_SHIFT * self._transfer.worth)
        # Ramps bind only for the sake of another limit, or where a unit is lost.
        limits = [each for each in limits if each.kind != "ramp"] or limits
        for each in limits[:_MOST_NAMED]:
            if each.weight > _NAMED_SHARE * limits[0].weight:
                yield Binding(LIMITS, each.point or None, each.text)

    def _report(self, stage: str, done: int, total: int | None) -> None:
        """Without the cost that a stage carries."""
        self._given.progress(str(stage), done, total)
