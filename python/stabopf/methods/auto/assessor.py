"""Assesses and linearises every criterion at every point of a programme."""

import time
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from math import inf
from typing import Literal, TypeVar

from stabopf.criteria.criterion import Assessment, Criterion
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats
from stabopf.methods.auto.cut_rows import CutRow, cut_rows_of, local_cut_rows, merged, with_optimism
from stabopf.methods.auto.iterate import AIM, WORST_MARGIN, Iterate, Requirement, margin_of
from stabopf.methods.auto.set_points import SetPoints
from stabopf.optimisation.dispatch import DispatchModel
from stabopf.optimisation.ipopt import Solution
from stabopf.security.assessing import map_together, or_failed
from stabopf.security.post_contingency import is_met
from stabopf.security.preventive import has_a_long_list
from stabopf.security.problem import Problem
from stabopf.security.verification import Verification, flow_to_verify
from stabopf.support import effort, stopping
from stabopf.support.deadline import Deadline
from stabopf.support.errors import InputError
from stabopf.support.parallel import Failure, Workers

Result = TypeVar("Result")

# A contingency is left alone until verification if it has had no cuts, and this much margin.
_FAR, _FAR_IF_UNASKED = 0.3, 1.0
_FAR_BY_ITS_CUTS = 0.15  # on a large grid, it is also left alone while its cuts foresee this much
_WELL_FORESEEN = 0.02
_SAME_POINT = 1e-4  # p.u. and radians
_GAIN_GIVEN_UP = 0.1  # by a criterion that cannot be met, since its last part is dear and leaves no room
_LEAST_GAIN = 0.1  # of what it lacks: one that no dispatch improves still needs room


class Assessor:
    def __init__(self, problem: Problem, goal: Criterion | None, deadline: Deadline) -> None:
        self._problem, self._goal, self.deadline = problem, goal, deadline
        self._criteria = problem.criteria
        self.large = len(problem.case.buses) > effort.CAUTIOUS_STEP_BUSES
        self.has_a_long_list = has_a_long_list(problem)
        # Whether runs are spared: cuts are trusted further, and gradients are carried from point to point.
        self._frugal = self.large or self.has_a_long_list
        self.dropped: set[Requirement] = set()  # given up
        self.waiting: set[Requirement] = set()  # deferred
        self.contested: set[Requirement] = set()  # failed in verification, so a wide margin is not trusted
        self._allowances: dict[Requirement, float] = {}  # margin that is forgiven, in the intact grid
        self._longest: dict[Hashable, float] = {}  # seconds
        self.simulations = Counter[tuple[str, str | None]]()  # by criterion and contingency

    def only(self, keys: Collection[Requirement]) -> "Assessor":
        """With these requirements, and the limiters."""
        other = copy(self)
        other._criteria, other._goal = tuple(key.criterion for key in keys if key.role == "asked"), None
        return other

    def after_outages(self) -> "Assessor":
        """For a programme whose base point is the point after an outage."""
        other = self.only([key for key in self._at_base() if key.contingency is None and self._stands(key)])
        other.dropped, other._allowances = {key for key in self._at_base() if not self._stands(key)}, {}
        return other

    def ease(self, key: Requirement, best: float, first: float) -> None:
        """Ask only for most of what was gained, from the first margin to the best. If that was asked
        already, or nothing is known, ask nothing.
        """
        if key in self._allowances or not best > WORST_MARGIN:
            self.dropped.add(key)
        else:
            self._allowances[key] = -best + _GAIN_GIVEN_UP * min(
                max(best - first, _LEAST_GAIN * abs(best)), abs(best)
            )

    def as_conceded(self, iterate: Iterate, keys: Collection[Requirement]) -> Iterate:
        """The same point, now that these requirements have been eased or dropped."""
        kept = {key: found for key, found in iterate.assessments.items() if key not in self.dropped}
        eased = {key: self._for_search(key, kept[key]) for key in keys if key in kept}
        cut_rows = {key: each for key, each in iterate.cut_rows.items() if key in kept}
        return replace(iterate, assessments=kept | eased, cut_rows=cut_rows)

    def assess(self, model: DispatchModel, solution: Solution, previous: Iterate | None = None) -> Iterate:
        earlier = previous.assessments if previous else {}
        points = [variables.value(solution.x) for variables in model.points]

        keys = self._requirements(model)
        solved = (
            self._as_verified(model, points[0]) if any(x.criterion.contingency for x in keys) else points[0]
        )

        def assess_one(key: Requirement) -> Assessment:
            before = earlier.get(key)
            if (
                previous
                and before
                and key.criterion.contingency
                and self._is_dormant(previous, key, solution.x)
            ):
                return before
            point = solved if key.criterion.contingency else points[key.point]
            found = key.criterion.assess(model.points[key.point].case, point, before)
            self.simulations[key.name, key.contingency] += found.simulations
            return self._for_search(key, found)

        found = self._for_each(assess_one, keys)
        x = solution.x.clip(solution.nlp.lower, solution.nlp.upper)
        cost = model.cost_at(x) if self._goal else model.nlp.objective(x)
        assessments = {key: or_failed(each) for key, each in found.items()}
        return Iterate(
            model, solution, cost, assessments, cut_outages=previous.cut_outages if previous else 0
        )

    def _as_verified(self, model: DispatchModel, point: OperatingPoint) -> OperatingPoint:
        """The same point to the last bit as verification will have, so that it need not repeat a run."""
        flow = (
            flow_to_verify(self._problem, point) if model.points[0].case is self._problem.terms.case else None
        )
        is_same = flow and flow.converged and abs(flow.point.flat() - point.flat()).max() < _SAME_POINT
        return flow.point if flow and is_same else point

    def count_verification(self, found: Verification, earlier: Verification | None) -> None:
        known = {id(each) for each in earlier.assessments} if earlier else set()
        for criterion, each in zip(self._problem.criteria, found.assessments, strict=False):
            self.simulations[criterion.name, criterion.contingency] += each.simulations * (
                id(each) not in known
            )

    def contradicted(
        self, here: Iterate, found: Verification, *, copies: bool = True
    ) -> dict[Requirement, Assessment]:
        """Verification's assessments, with their evidence, of the requirements that it does not uphold."""
        verified = {
            (each.name, each.contingency): assessment
            for each, assessment in zip(self._problem.criteria, found.assessments, strict=True)
        }
        against = {}
        for key in here.constraints:
            if key.point and copies and here.model.outages[key.point - 1] in found.failing_outages:
                assessment = key.criterion.verify(here.model.points[key.point].case, here.point(key.point))
            elif not key.point and (key.name, key.contingency) in verified:
                assessment = verified[key.name, key.contingency]
            else:
                continue
            if not (eased := self._for_search(key, assessment)).ok:
                against[key] = eased
        return against

    def _for_search(self, key: Requirement, found: Assessment) -> Assessment:
        """With `ok` only where it holds, or holds as far as is still asked."""
        if allowance := self._allowances.get(key):
            return replace(
                found, ok=found.margin + allowance >= 0 and not found.failed, margin=found.margin + allowance
            )
        # A unit may sit right on a limiter, where other margins must reach the aim.
        return replace(
            found, ok=is_met(found), margin=found.margin + AIM * (key.role == "headroom" and found.ok)
        )

    def linearised(
        self,
        iterate: Iterate,
        controls: Sequence[SetPoints],
        centre: Iterate | None = None,
        priced: Collection[Requirement] = (),
    ) -> Iterate:
        """The iterate with cuts of its own, which take over from the centre's, or from those it has."""
        iterate = self.looked_again(iterate)
        x, earlier, unguided = iterate.solution.x, (centre or iterate).cut_rows, ""
        keys = [key for key, assessment in iterate.assessments.items() if not assessment.failed]
        carried = {key: self._carried(centre, iterate, key) for key in keys if centre}
        cut_rows = {key: kept for key, kept in carried.items() if kept is not None}
        keys = [key for key in keys if key not in cut_rows]
        # Curing the worst contingencies often cures the rest, which keep what cuts they have meanwhile.
        waiting = [key for key in keys if key.criterion.contingency and key not in priced]
        waiting = sorted(waiting, key=lambda key: margin_of(iterate.assessments[key]))[
            effort.LINEARISED_CONTINGENCIES :
        ]
        found = self._for_each(
            partial(self._cut_rows, iterate, controls), [key for key in keys if key not in waiting]
        )
        for key in keys:
            new = found.get(key, [])
            if isinstance(new, Failure):
                unguided, new = new.reason, []
            old, margin = earlier.get(key, []), margin_of(iterate.assessments[key])
            new = with_optimism(new, old, x)
            cut_rows[key] = (
                new if key.role == "headroom" else merged(new, old, controls[key.point], x, margin)
            )
        in_order = {key: cut_rows[key] for key in iterate.assessments if key in cut_rows}
        return replace(iterate, cut_rows=in_order, unguided=unguided)

    def looked_again(self, iterate: Iterate) -> Iterate:
        """With margins that a search can go by, where a first look gave only a rank."""

        def again(key: Requirement) -> Assessment:
            case, first = iterate.model.points[key.point].case, iterate.assessments[key]
            found = key.criterion.assess(case, iterate.point(key.point), first)
            self.simulations[key.name, key.contingency] += found.simulations
            return first if found.ok else self._for_search(key, found)

        keys = [key for key, found in iterate.assessments.items() if found.is_first_look]
        closer = {
            key: replace(or_failed(x), is_first_look=False) for key, x in self._for_each(again, keys).items()
        }
        return replace(iterate, assessments={**iterate.assessments, **closer}) if keys else iterate

    def _carried(self, centre: Iterate, trial: Iterate, key: Requirement) -> list[CutRow] | None:
        """The centre's cuts, where they need no new gradient: on a large grid each costs a simulation."""
        before, found, cut_rows = (
            centre.assessments.get(key),
            trial.assessments[key],
            centre.cut_rows.get(key),
        )
        if found is before:
            return cut_rows
        if not (
            self._frugal
            and before
            and found.ok
            and cut_rows
            and len(cut_rows) == 1
            and key.criterion.contingency
        ):
            return None
        cut_row, x = cut_rows[0], trial.solution.x
        moved = replace(
            cut_row, margin=cut_row.margin + found.margin - before.margin, origin=x[cut_row.columns]
        )
        foreseen = cut_row.age == 0 and abs(cut_row.at(x) - moved.margin) < _WELL_FORESEEN
        return with_optimism([moved], cut_rows, x) if foreseen else None

    def _is_dormant(self, centre: Iterate, key: Requirement, x: Floats) -> bool:
        found, cut_rows = centre.assessments[key], centre.cut_rows.get(key)
        if key in self.contested:
            return False
        if cut_rows:
            least = min(found.margin, *(cut_row.at(x) for cut_row in cut_rows))
            return self._frugal and found.ok and least >= _FAR_BY_ITS_CUTS
        return found.ok and found.margin >= (_FAR_IF_UNASKED if cut_rows is None else _FAR)

    def _cut_rows(self, iterate: Iterate, controls: Sequence[SetPoints], key: Requirement) -> list[CutRow]:
        variables, x = iterate.model.points[key.point], iterate.solution.x
        assessment, allowance = iterate.assessments[key], self._allowances.get(key, 0.0)
        own = replace(assessment, margin=assessment.margin - allowance)
        cuts = key.criterion.linearise(variables.case, variables.value(x), own)
        self.simulations[key.name, key.contingency] += sum(cut.simulations for cut in cuts)
        if key.role == "headroom":
            return local_cut_rows(cuts, variables, x, AIM + allowance)
        # Cuts that are all kinder than the assessment would leave a violation standing.
        excess = max(0.0, min((cut.margin for cut in cuts), default=inf) - margin_of(own))
        lowered = [replace(cut, margin=cut.margin + allowance - excess * (not assessment.ok)) for cut in cuts]
        return cut_rows_of(lowered, variables, controls[key.point], x)

    def _at_base(self) -> list[Requirement]:
        keys = [Requirement(each.name, each.contingency, "asked", each, 0) for each in self._criteria]
        others: tuple[tuple[Literal["headroom", "goal"], Criterion | None], ...] = (
            ("goal", self._goal),
            ("headroom", self._problem.limiters),
        )
        return keys + [
            Requirement(each.name, each.contingency, role, each, 0) for role, each in others if each
        ]

    def _stands(self, key: Requirement) -> bool:
        """Whether this requirement of the base point is one after an outage too."""
        conceded = key in self.dropped or key in self._allowances
        return key.contingency is None and key.role != "goal" and not conceded

    def _requirements(self, model: DispatchModel) -> list[Requirement]:
        keys = self._at_base()
        keys += [
            replace(key, contingency=outage.name, point=index)
            for index, outage in enumerate(model.outages, 1)
            for key in filter(self._stands, self._at_base())
        ]
        return [key for key in keys if key not in self.dropped and key not in self.waiting]

    def _for_each(
        self, task: Callable[[Requirement], Result], keys: Sequence[Requirement]
    ) -> dict[Requirement, Result | Failure]:
        """On threads, since evidence cannot leave the process. Bad input is an error, and no mere failure."""
        refusals: list[InputError] = []

        def timed(key: Requirement) -> Result:
            began = time.perf_counter()
            try:
                return task(key)
            except InputError as error:
                refusals.append(error)
                raise
            finally:
                self._longest[key] = max(self._longest.get(key, 0.0), time.perf_counter() - began)

        def between_items(done: int, total: int) -> None:
            if refusals:
                raise refusals[0]
            if done < total:
                stopping.check()

        # A slow one that came last would leave the other threads idle.
        queue = sorted(keys, key=lambda key: -self._longest.get(key, 0.0))
        runs = [key.criterion.contingency or key for key in queue]
        workers, long_items = Workers(self._problem.jobs), self._problem.is_large
        results = dict(
            zip(queue, map_together(timed, queue, runs, workers, long_items, between_items), strict=True)
        )
        return {key: results[key] for key in keys}
