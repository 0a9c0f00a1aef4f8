"""The trust-region search for the cheapest point that meets every requirement of one programme.

A step is judged by the merit value + weight·violation, where the weight follows the multipliers, so that it
is no larger than it must be. A good step along a curved limit can still raise the merit. So a step that fails
gets another from where it landed, which corrects for the curvature, before the search goes back and shrinks.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from stabopf.methods.auto.assessor import Assessor
from stabopf.methods.auto.cut_rows import CutRow
from stabopf.methods.auto.iterate import AIM, Iterate, Requirement
from stabopf.methods.auto.step import Multipliers, Step, Stepper
from stabopf.methods.auto.stiffness import learnt_stiffness
from stabopf.support import stopping

_LARGEST_RADIUS, _SMALLEST_RADIUS = 1.0, 1e-5
_SMALLEST_SIMULATED_RADIUS = 2e-4  # a run does not tell shorter moves apart
_SECOND_CHANCES = 2
_SUFFICIENT, _POOR, _GOOD = 0.02, 0.25, 0.6  # shares of the gain that was foreseen
# A criterion concerns a small part of a large grid, and a penalty far above its price slows Ipopt down.
_LARGE_PENALTY = 0.03
_PENALTY_RAISES = 3  # tenfold each
_LEAST_PROGRESS = 0.01
_NO_PROGRESS = 1e-4  # of the violation, in one step: a whole search of such steps would shed next to nothing
_CRAWL = 1 / 50  # of the first radius
_SOLVER_FAILURES = 4
_ADDED_WEIGHT, _LARGE_ADDED_WEIGHT = 100, 2000  # of the cost of security, in the tolerance
_SIMULATED_ADDED_WEIGHT = 500  # a clearing time is known no better
_NOISE = 0.003  # of a margin from simulations: 0.3 ms of clearing time
_RESTORING = 0.1  # of the violation that a step was foreseen to shed
_SOFTENING = 10  # of the stiffness, before a search may rest
_FREE_MISSES, _MOST_DOUBLINGS, _MOST_VAIN = 2, 6, 3
_ROOM_TO_IMPROVE = 0.1  # the share of the added cost that better slopes might save
_UNPRICED = 1e-4  # of the steepest price

Observer = Callable[[Iterate, float, bool], None]  # each point tried, the radius, and whether it was accepted


@dataclass(frozen=True)
class SearchSettings:
    radius: float
    tolerance: float  # of the value, relative
    scale: float  # of the value: what a margin of one is taken to be worth at first
    base_value: float
    large: bool  # whether the grid is so large that a step is dear
    is_enough: Callable[[Iterate], bool] = lambda _: False  # whether a secure point will do as it is
    simulated: bool = False  # whether some criterion has a disturbance of its own
    patience: tuple[int, float] = (
        12,
        _LEAST_PROGRESS,
    )  # within so many steps, it must shed this share of violation


class Search:
    def __init__(
        self, assessor: Assessor, stepper: Stepper, settings: SearchSettings, observe: Observer
    ) -> None:
        self._assessor, self._stepper, self._settings, self._observe = assessor, stepper, settings, observe
        self._radius, self._weight = settings.radius, 0.0
        self._penalty = settings.scale * (_LARGE_PENALTY if settings.large else 1.0)
        self._solver_failures = self._near_misses = self._vain_steps = 0
        self._stiffness = 0.0
        self.multipliers: Multipliers = {}
        self.trouble = ""  # why the search ended before it had settled
        self.ran_out = False

    def run(self, start: Iterate, steps: int) -> Iterate:
        """The cheapest secure point found or, if there is none, the one that is nearest to secure."""
        anchor = centre = self._best = start
        chances, first, softened = _SECOND_CHANCES, None, None
        violations = [start.violation]
        smallest = _SMALLEST_SIMULATED_RADIUS if self._settings.simulated else _SMALLEST_RADIUS
        while self._radius >= smallest and self._solver_failures < _SOLVER_FAILURES:
            step = self._step(centre)
            if step is None:
                centre, chances, self._radius = anchor, _SECOND_CHANCES, self._radius / 4
                continue
            if centre is anchor:
                if self._is_stuck(violations):
                    break
                if self._has_settled(anchor, step) and self._stiffness and softened is not anchor:
                    self._stiffness, softened = self._stiffness / _SOFTENING, anchor
                    continue
                if self._has_settled(anchor, step):
                    freed = self._without_doubtful_cut_rows(anchor, step)
                    if freed is None:
                        break
                    anchor = centre = freed
                    continue
                first = step
            assert first is not None
            if len(violations) > steps:
                self.trouble, self.ran_out = "the search ran out of iterations", True
                break
            trial = self._assessor.assess(self._stepper.model, step.solution, centre)
            if self._is_near_the_bound(trial, step) or (trial.secure and self._settings.is_enough(trial)):
                self._best = replace(trial, cut_rows=centre.cut_rows)
                self._observe(self._best, self._radius, True)
                break
            trial = self._assessor.linearised(trial, self._stepper.controls, centre, step.priced)
            self._best = min(self._best, trial, key=Iterate.rank)
            self._vain_steps += self._best.secure and trial is not self._best
            if self._settings.simulated and not trial.has_goal:
                added = trial.value - self._settings.base_value
                self._stiffness = learnt_stiffness(self._stiffness, centre, step, trial, added)
            gain, hoped = (self._merit(anchor) - self._merit(other) for other in (trial, first))
            accepted = gain > _SUFFICIENT * max(hoped, 0.0) or (trial is self._best and trial.secure)
            restores = self._restores(anchor, first, trial)
            self._observe(trial, self._radius, accepted or restores)
            violations.append(self._best.violation)
            self._near_misses = 0 if trial.secure else self._near_misses + (step.violation < AIM / 2)
            if restores and not gain > _POOR * max(hoped, 0.0):
                anchor, centre, chances = trial, trial, _SECOND_CHANCES
            elif accepted:
                self._resize(first.length, gain / hoped if hoped > 0 else 1.0, centre is anchor)
                if self._only_lacks_security(trial, step, centre):
                    self._radius = min(self._radius, step.length / 4)
                anchor, centre, chances = trial, trial, _SECOND_CHANCES
            elif chances and self._can_correct(trial, step):
                centre, chances, self._radius = trial, chances - 1, step.length / 2
            else:
                anchor = centre = self._taught(anchor, trial)
                chances, self._radius = _SECOND_CHANCES, first.length / 4
        if unguided := self._best.unguided:
            self.trouble = self.trouble or f"the search had no gradient to follow: {unguided}"
        return self._best

    def _step(self, centre: Iterate) -> Step | None:
        """The penalty rises while cost, and not the trust region, keeps a violation standing."""
        allowance = self._tolerance(centre.value) / 2
        if self._is_restoring:  # each step that lands short lets the next aim further inside
            allowance *= 2 ** min(max(self._near_misses - _FREE_MISSES, 0), _MOST_DOUBLINGS)
        while True:
            stopping.check()
            step = self._stepper.step(
                centre, self._radius, self._penalty, self.multipliers, allowance, self._stiffness
            )
            if not step.solution.solved:
                stopping.check()
                self._solver_failures += 1
                if self._solver_failures == _SOLVER_FAILURES:
                    self.trouble = f"Ipopt failed: {step.solution.message}"
                return None
            held_back = step.violation - step.unguided > max(
                AIM / 2, 0.9 * (centre.violation - step.unguided)
            )
            if not held_back or self._penalty >= 10**_PENALTY_RAISES * self._settings.scale:
                break
            self._penalty *= 10
        needed = min(1.5 * step.steepest_price, self._penalty)
        self.multipliers, self._weight = step.multipliers, max(needed, (self._weight + needed) / 2)
        return step

    @property
    def _is_restoring(self) -> bool:
        """Cuts from simulations are too rough for the merit alone to lead to a secure point."""
        return self._settings.simulated and not self._best.secure

    def _restores(self, anchor: Iterate, step: Step, trial: Iterate) -> bool:
        """Until a secure point is known, a step towards one is kept, though it costs more than foreseen."""
        shed, hoped = anchor.violation - trial.violation, anchor.violation - step.violation
        return self._is_restoring and shed > _RESTORING * hoped > 0

    def _merit(self, point: Iterate | Step) -> float:
        return point.value + self._weight * point.violation

    def _has_settled(self, anchor: Iterate, step: Step) -> bool:
        if not self._best.secure:
            # Where simulations have belied every longer step, so short a one is not worth its runs.
            crawls = self._settings.simulated and self._radius < _CRAWL * self._settings.radius
            least = max(AIM / 10, (_LEAST_PROGRESS if crawls else _NO_PROGRESS) * anchor.violation)
            return step.violation > AIM / 2 and anchor.violation - step.violation < least
        # Where steps cost simulations, each that fails to better a secure point raises the gain worth a try.
        doublings = min(self._vain_steps, _MOST_VAIN) * self._settings.simulated
        least = 2**doublings * self._tolerance(self._best.value) + self._worth_of_noise(step)
        standing = min(self._best.violation, step.violation)  # of what holds, but cannot reach the aim
        return self._best.value - self._merit(step) + self._weight * standing <= least

    def _worth_of_noise(self, step: Step) -> float:
        """A gain within the error of a simulated margin may be none, and on a large grid is dear."""
        simulated = (by_cut for key, by_cut in step.multipliers.items() if key.criterion.contingency)
        return self._settings.large * _NOISE * max((sum(each.values()) for each in simulated), default=0.0)

    def _is_near_the_bound(self, trial: Iterate, step: Step) -> bool:
        """Whether security costs so little here, above the plain OPF, that no further step could pay."""
        if not trial.secure or trial.has_goal or trial.rank() >= self._best.rank():
            return False
        prices = {key: sum(by_cut_row.values()) for key, by_cut_row in step.multipliers.items()}
        overshoot = sum(price * max(trial.margin(key) - AIM, 0.0) for key, price in prices.items())
        added = trial.value - self._settings.base_value
        return min(added, _ROOM_TO_IMPROVE * added + overshoot) <= self._tolerance(trial.value)

    def _tolerance(self, value: float) -> float:
        settings = self._settings
        weight = _SIMULATED_ADDED_WEIGHT if settings.simulated else _ADDED_WEIGHT
        added = (_LARGE_ADDED_WEIGHT if settings.large else weight) * abs(value - settings.base_value)
        return settings.tolerance * max(abs(value), added, 1e-3 * settings.scale)

    def _without_doubtful_cut_rows(self, anchor: Iterate, step: Step) -> Iterate | None:
        """None unless the step was held by a remembered cut that has erred, or that bars security."""

        def holds(key: Requirement, cut_row: CutRow) -> bool:
            doubtful = cut_row.doubts > 0 or (cut_row.age > 0 and not self._best.secure)
            price = step.multipliers.get(key, {}).get(cut_row.key, 0.0)
            return doubtful and price > _UNPRICED * step.steepest_price and key in has_own

        has_own = {
            key for key, cut_rows in anchor.cut_rows.items() if any(cut_row.age == 0 for cut_row in cut_rows)
        }
        kept = {
            key: [each for each in cut_rows if not holds(key, each)]
            for key, cut_rows in anchor.cut_rows.items()
        }
        return None if kept == anchor.cut_rows else replace(anchor, cut_rows=kept)

    def _is_stuck(self, violations: list[float]) -> bool:
        steps, share = self._settings.patience
        if self._best.secure or len(violations) <= steps:
            return False
        return violations[-1] > (1 - share) * violations[-1 - steps]

    def _resize(self, length: float, share: float, at_first_try: bool) -> None:
        if share < _POOR or not at_first_try:
            self._radius = length / 2 if share < _POOR else length
        elif share > _GOOD:
            self._radius = min(max(self._radius, 2 * length), _LARGEST_RADIUS)

    def _only_lacks_security(self, trial: Iterate, step: Step, centre: Iterate) -> bool:
        """The cost has settled, so long moves that gain nothing only bring errors of the cuts."""
        settled = abs(trial.value - centre.value) <= 2 * self._tolerance(trial.value)
        return settled and not trial.secure and step.violation < AIM / 2

    def _can_correct(self, trial: Iterate, step: Step) -> bool:
        failed = any(assessment.failed for assessment in trial.assessments.values())
        return not failed and step.violation < AIM / 2 < trial.violation

    def _taught(self, anchor: Iterate, trial: Iterate) -> Iterate:
        """The anchor, with the curvature learnt and the cuts found at a point that was rejected."""
        x, cut_rows = anchor.solution.x, dict(anchor.cut_rows)
        for key, found in trial.cut_rows.items():
            own, least = {cut_row.key: cut_row for cut_row in cut_rows.get(key, ())}, anchor.margin(key)
            for cut_row in found:
                if cut_row.key in own:
                    own[cut_row.key] = replace(own[cut_row.key], curvature=cut_row.curvature)
                else:
                    own[cut_row.key] = cut_row.remembered(x, least)
            cut_rows[key] = list(own.values())
        return replace(anchor, cut_rows=cut_rows)
