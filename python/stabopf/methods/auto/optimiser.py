"""Searches and single steps on any programme, with the settings of one study."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from stabopf.methods.auto.assessor import Assessor
from stabopf.methods.auto.iterate import Iterate, Requirement
from stabopf.methods.auto.options import Options
from stabopf.methods.auto.search import Observer, Search, SearchSettings
from stabopf.methods.auto.set_points import SetPoints
from stabopf.methods.auto.step import Multipliers, Stepper
from stabopf.optimisation.dispatch import DispatchModel, solve_with_retry
from stabopf.optimisation.ipopt import Solution

_STEPS_ALONE = 60
_LISTED, _LISTED_ALONE = (8, 0.1), (5, 0.1)  # the patience of searches where a list may need hundreds
_BESIDE = 0.005  # of the widths of the set-points


class Found(NamedTuple):
    best: Iterate
    multipliers: Multipliers
    trouble: str  # why the search ended before it had settled
    was_gaining: bool = False  # whether it ended only for want of steps


@dataclass(frozen=True, eq=False)
class Optimiser:
    assessor: Assessor
    options: Options
    plain: Iterate  # the optimum with no criteria
    scale: float  # of the cost

    def linearised(self, here: Iterate) -> Iterate:
        return self.assessor.linearised(here, self._stepper(here.model).controls)

    def search(self, start: Iterate, steps: int, observe: Observer) -> Found:
        """From a point that is linearised."""
        return self._run(self.assessor, start, self._settings(), steps, observe)

    def step(self, model: DispatchModel, centre: Iterate, weights: Multipliers, free: Solution) -> Solution:
        """Into a programme with other constraints than the centre's; `free` solves it with no criteria."""
        stepper, scale = self._stepper(model), self._settings().scale
        # A region that holds that solution is sure to have a point. A smaller one gets a brief try first.
        sure = max(1.01 * stepper.controls[0].distance(free.x, centre.solution.x), self.options.radius)
        tries = [(replace(stepper, persist=False), self.options.radius)] if sure > self.options.radius else []
        for each, radius in [*tries, (stepper, sure)]:
            if (solution := each.step(centre, radius, scale, weights).solution).solved:
                return solution
        return free

    def alone(self, keys: Collection[Requirement], start: Iterate | None = None) -> Found:
        """The first point that meets these requirements of the intact grid, with no regard to any other."""
        assessor, start = self.assessor.only(keys), start or self.plain
        known = {
            key: found for key, found in start.assessments.items() if key in keys or key.role == "headroom"
        }
        start = replace(start, model=self.plain.model, assessments=known, cut_rows={}).without_copies()
        start = assessor.linearised(start, self._stepper(start.model).controls)
        settings = replace(self._settings(), is_enough=lambda _: True)
        if assessor.has_a_long_list and all(key.criterion.contingency for key in keys):
            settings = replace(settings, patience=_LISTED_ALONE)
        return self._run(assessor, start, settings, _STEPS_ALONE)

    def after_outage(
        self, model: DispatchModel, scale: float, is_enough: Callable[[Iterate], bool]
    ) -> Found | None:
        """On a programme of the grid after an outage, with the criteria that must hold there.

        It starts beside the programme's own start and, failing that, from its optimum with no criteria.
        """
        assessor, set_points, best = self.assessor.after_outages(), self._stepper(model).controls, None
        beside = model.nlp.copy()
        set_points[0].confine(beside, beside.start, _BESIDE)
        for nlp in (beside, model.nlp):
            solution = solve_with_retry(nlp, deadline=self.assessor.deadline)
            if not solution.solved:
                continue
            here = assessor.assess(model, solution)
            if here.secure and (is_enough(here) or nlp is model.nlp):
                return Found(here, {}, "")
            settings = SearchSettings(self.options.radius, 1e-3 / scale, scale, here.value, False, is_enough)
            found = self._run(assessor, assessor.linearised(here, set_points), settings, _STEPS_ALONE)
            if found.best.secure:
                return found
            best = found if best is None or found.best.rank() < best.best.rank() else best
        return best

    def _run(
        self,
        assessor: Assessor,
        start: Iterate,
        settings: SearchSettings,
        steps: int,
        observe: Observer = lambda *_: None,
    ) -> Found:
        search = Search(assessor, self._stepper(start.model), settings, observe)
        return Found(search.run(start, steps), search.multipliers, search.trouble, search.ran_out)

    def _settings(self) -> SearchSettings:
        options, scale = self.options, 1.0 if self.plain.has_goal else self.scale
        simulated = any(key.criterion.contingency for key in self.plain.asked)
        settings = SearchSettings(
            options.radius,
            options.tolerance,
            scale,
            self.plain.value,
            self.assessor.large,
            simulated=simulated,
        )
        return replace(settings, patience=_LISTED) if self.assessor.has_a_long_list else settings

    def _stepper(self, model: DispatchModel) -> Stepper:
        controls = [SetPoints.of(model.nlp, point, model.terms.reference) for point in model.points]
        return Stepper(
            model,
            controls,
            self.options.ipopt,
            self.assessor.deadline,
            self._settings().scale,
            self.assessor.large,
        )
