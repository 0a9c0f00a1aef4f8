"""What a study has found so far, from which an outcome can be made at any moment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from stabopf.grid.point import OperatingPoint
from stabopf.methods.auto.iterate import Iterate, Requirement, margin_of
from stabopf.methods.auto.step import Multipliers
from stabopf.optimisation.dispatch import OpfResult
from stabopf.security.outcome import Check, Condition, Outcome
from stabopf.security.post_contingency import PostContingencyState, standing_criteria
from stabopf.security.problem import Problem
from stabopf.security.verification import Verification, conclude

_UNPRICED = 1e-6  # of the cost: a multiplier below this is the barrier's, and no price


class History:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._base_point: OperatingPoint | None = None
        self._base_cost: float | None = None
        self._best: Iterate | None = None
        self._passing: tuple[OperatingPoint, float] | None = None  # a newer point than the best, not assessed
        self._before: dict[tuple[str, str | None], float | None] = {}
        self._rows: list[Mapping[str, object]] = []
        self.multipliers: Multipliers = {}

    @property
    def steps(self) -> int:
        return max(0, len(self._rows) - 1)

    @property
    def best_cost(self) -> float | None:
        """Of the point that would be given if the study were stopped now."""
        return self._passing[1] if self._passing else self._best.cost if self._best else self._base_cost

    def start(self, plain: OpfResult) -> None:
        self._base_point, self._base_cost = plain.point, plain.cost

    def move(self, point: OperatingPoint, cost: float) -> None:
        self._passing = point, cost

    def restart(self, iterate: Iterate) -> Iterate:
        """Take this for the best point, as those before it were judged by less than is now known."""
        self._passing = None
        if self._best is None or iterate.solution is not self._best.solution:
            self._best = iterate
            self.add(iterate, None, True)
        self._best = iterate
        return iterate

    def add(self, iterate: Iterate, radius: float | None, accepted: bool) -> None:
        assert self._best is not None
        self._best = min(self._best, iterate, key=Iterate.rank)
        for key, assessment in iterate.assessments.items():
            self._before.setdefault((key.name, key.contingency), assessment.value)
        asked = {
            key: margin_of(each)
            for key, each in iterate.constraints.items()
            if key.role == "asked" or not each.ok
        }
        worst = min(asked, key=asked.__getitem__, default=None)
        row = {
            "iteration": len(self._rows),
            "cost": iterate.cost,
            "margin": None if worst is None else float(asked[worst]),
            "worst": worst and str(worst),
            "secure": iterate.secure,
            "accepted": bool(accepted),
            "radius": radius and float(radius),
            "outages": len(iterate.model.outages) + iterate.cut_outages,
        }
        goal = iterate.goal and iterate.assessments[iterate.goal]
        self._rows.append(row | ({"goal": goal.value} if goal else {}))
        self.problem.progress("iterating", len(self._rows) - 1, None)

    def note_states(self, states: Sequence[PostContingencyState]) -> None:
        """The first value that is found after an outage counts as the one before."""
        for state in states:
            for criterion, found in zip(standing_criteria(self.problem), state.assessments, strict=False):
                self._before.setdefault((criterion.name, state.outage.name), found.value)

    def conditions(self) -> tuple[Condition, ...]:
        best = self._best
        if best is None:
            return ()
        return tuple(
            Condition.after(outage, best.point(index)) for index, outage in enumerate(best.model.outages, 1)
        )

    def outcome(self, status: Literal["insecure", "infeasible", "failed"], reason: str) -> Outcome:
        best, terms, conditions = self._best, self.problem.terms, self.conditions()
        has_outages = bool(self.problem.outages or self.problem.candidate_outages or terms.loading_margin)
        return Outcome(
            method="auto",
            status=status,
            reason=reason,
            objective=terms.objective,
            point=best.point() if best else self._base_point,
            base_point=self._base_point,
            cost=best.cost if best else self._base_cost,
            base_cost=self._base_cost,
            iterations=self.steps,
            checks=tuple(self._checks(best)) if best else (),
            conditions=conditions,
            history=tuple(self._rows),
            warnings=terms.assumptions([condition.name for condition in conditions], ramps=has_outages),
        )

    def unverified(self, cause: str) -> Outcome:
        outcome = self.outcome("failed", cause)
        if outcome.point is None:
            return replace(outcome, details={"verified": False})
        if self._passing:
            outcome = replace(
                outcome, point=self._passing[0], cost=self._passing[1], checks=(), conditions=()
            )
        checks = tuple(
            replace(check, ok=False, undetermined=True, price=None, reason=f"unverified: {check.reason}")
            for check in outcome.checks
        )
        reason = f"{cause}; the dispatch shown is the best so far, and is unverified"
        return replace(outcome, reason=reason, checks=checks, details={"verified": False})

    def concluded(self, found: Verification, trouble: str, uncharged: Sequence[Condition]) -> Outcome:
        assert self._best is not None
        nearest = trouble or "no secure dispatch was found, and this is the nearest"
        drafted = self.outcome("insecure", "" if self._best.secure else nearest)
        enforced, price = (
            {(x.criterion, x.contingency) for x in drafted.checks},
            0.0 if self._best.secure else None,
        )
        left_out = {(x.name, x.contingency) for x in self.problem.criteria} - enforced
        others = [
            replace(each, price=price if each.ok else None)
            for each in found.checks
            if (each.criterion, each.contingency) in left_out
        ]
        drafted = replace(
            drafted, conditions=(*drafted.conditions, *uncharged), checks=(*drafted.checks, *others)
        )
        outcome = conclude(self.problem, drafted, found)
        # Verification lists a limiter only if it is exceeded; one that binds is shown for its price.
        limiters = [check for check in drafted.checks if check.criterion == "headroom" and check.ok]
        checks = [
            replace(check, before=self._before.get((check.criterion, check.contingency)))
            for check in outcome.checks
        ]
        if outcome.status != "secure" and not self._best.secure:
            return replace(outcome, checks=tuple(checks))
        doubt = (f"{trouble}, so a cheaper secure dispatch may exist",) if trouble else ()
        return replace(outcome, checks=(*checks, *limiters), warnings=outcome.warnings + doubt)

    def _checks(self, best: Iterate) -> Iterator[Check]:
        """Of the limiters, only where they hold the dispatch back."""
        for key, found in best.constraints.items():
            name, price = (key.name, key.contingency), self._price(best, key)
            if key.role != "headroom" or price or not found.ok:
                yield Check(
                    *name, self._before.get(name), found.value, found.limit, found.ok, price, found.reason
                )

    def _price(self, best: Iterate, key: Requirement) -> float | None:
        if not best.secure or best.has_goal:
            return None
        multipliers, least = self.multipliers.get(key, {}), _UNPRICED * max(abs(best.cost), 1.0)
        binding = [
            cut_row for cut_row in best.cut_rows.get(key, ()) if multipliers.get(cut_row.key, 0.0) > least
        ]
        price = sum(multipliers[cut_row.key] * abs(cut_row.margin_per_limit) for cut_row in binding)
        return None if binding and not price else float(price)
