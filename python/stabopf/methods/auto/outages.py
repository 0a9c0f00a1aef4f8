"""How each outage enters the programme: not at all, by cuts on the dispatch, or as a copy of the network.

Power flows clear most outages. One that needs the dispatch to move for a static limit gets cuts. A copy is
for an outage that was named, one whose stability needs the dispatch to move, and one that cuts do not settle.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.methods.auto.causes import ALONE, Cause, conflict, nearest_reached
from stabopf.methods.auto.elastic import Elastic, solve_elastic
from stabopf.methods.auto.iterate import Iterate
from stabopf.methods.auto.optimiser import Found, Optimiser
from stabopf.methods.auto.programme import MainProgramme
from stabopf.methods.auto.ramp_cuts import RampCut, cuts_key
from stabopf.optimisation.correction import Correction, correction_model, solve_correction
from stabopf.optimisation.dispatch import (
    DispatchModel,
    OpfResult,
    result_of,
)
from stabopf.optimisation.ipopt import Solution
from stabopf.optimisation.terms import INTACT, Terms
from stabopf.optimisation.unit_limits import LimitsAt
from stabopf.security.outcome import Condition
from stabopf.security.post_contingency import (
    PostContingencyState,
    examine_limits,
    limiters_after_outages,
    required_outages,
    workers_of,
)
from stabopf.security.problem import Problem
from stabopf.support.parallel import Failure, map_each

# A cut aims inside the ramps by this share of what they first lacked, so that curvature does not undo it.
_ROOM, _LEAST_ROOM = 2e-3, 1e-4
_MOST_CUTS = 10  # of one outage
_MOST_RENEWALS = _MOST_RETURNS = _MOST_CORRECTIONS = 2  # of one outage
_WORTH_RENEWING = 2e-3  # of the cost of security
_LIKELY_ERROR = 0.1  # of a cut, as a share of what was lacking where it was made
_NOTICEABLE = 1e-6
_STRETCHES_FOR_A_MARGIN = 100.0  # what a margin of one is worth after an outage, at first
_MOST_SHOWN = 50


class Outages:
    def __init__(self, problem: Problem, optimiser: Optimiser) -> None:
        self.problem, self._optimiser = problem, optimiser
        self._programme = MainProgramme(optimiser)
        self.required = required_outages(problem)[0]
        self.copies: tuple[Outage, ...] = ()
        self.causes: dict[tuple[str | None, str | None], Cause] = {}  # by criterion (None: any) and outage
        self._cuts: dict[Outage, list[RampCut]] = {}
        self._room: dict[Outage, float] = {}
        self._incurable: dict[Outage, PostContingencyState] = {}
        self._conceded: set[Outage] = set()  # for the static limits, and so altogether
        self._unstable: set[Outage] = set()  # for the criteria alone
        self._in_conflict: dict[Outage, tuple[list[RampCut] | None, list[Outage]]] = {}  # its cuts and rivals
        self._is_looser = False  # whether one was conceded since those were last tried
        self._hard: dict[Outage, OperatingPoint] = {}  # points that took a programme to find
        self._easy: dict[Outage, OperatingPoint] = {}  # other corrective moves, from the dispatch `_cleared`
        self._cleared: OperatingPoint | None = None  # the last dispatch from which all were screened
        self._solved: dict[Outage, tuple[OperatingPoint, Correction]] = {}  # the latest, with its dispatch
        self._tries: Counter[tuple[str, Outage]] = Counter()

    @property
    def cut_count(self) -> int:
        return len(self._cuts)

    @property
    def incurable(self) -> Iterable[PostContingencyState]:
        return self._incurable.values()

    @property
    def doubtful(self) -> set[Outage]:
        """Those that have little room to move for the sake of a criterion."""
        return {outage for outage in self._hard if outage not in self._unstable}

    def hints(self, base: OperatingPoint) -> Mapping[Outage, OperatingPoint]:
        return (self._easy if _same(base, self._cleared) else {}) | self._hard

    def is_open(self, outage: Outage) -> bool:
        """Whether something may still be done for its stability."""
        return outage not in self.copies and outage not in self._conceded and outage not in self._unstable

    def review(self, base: OperatingPoint, solution: Solution, added_cost: float) -> bool:
        """Screens the static limits, first of outages that have cuts. True if the programme changed."""
        if _same(base, self._cleared):
            return False
        if named := [outage for outage in self.problem.outages if self.is_open(outage)]:
            self.learn(base, examine_limits(self.problem, base, named))
            self.copy([outage for outage in named if self.is_open(outage)])
            if self.copies:
                return True
        if self.learn(base, examine_limits(self.problem, base, self._cuts, self._hard)):
            return True
        if self._renewed(base, self.binding(solution), _WORTH_RENEWING * added_cost):
            return True
        known = {*self._cuts, *self.copies, *self._conceded}
        others = [outage for outage in self.required if outage not in known]
        states = examine_limits(self.problem, base, others, self._hard)
        if self.learn(base, states):
            return True
        self._cleared, self._easy = base, {each.outage: each.point for each in states if each.point}
        return False

    def learn(self, base: OperatingPoint, states: Iterable[PostContingencyState]) -> bool:
        """Takes in what stood in the way of these outages. True if the programme changed."""
        changed, terms = False, self.problem.terms
        for state in states:
            outage, found = state.outage, state.correction
            if found is None or found.point is None or outage in self._conceded:
                continue
            self._hard[outage], self._solved[outage] = found.point, (base, found)
            if found.unavoidable:
                self._incurable[outage] = state
                changed |= outage in self._cuts
                self._give_up(outage, Cause(ALONE))
            elif (state.obstacle or state.lacks_ramps) and (cut := RampCut.of(terms, found, base)):
                changed = True
                self._room.setdefault(outage, max(_ROOM * cut.lacking(terms, base), _LEAST_ROOM))
                self._cuts.setdefault(outage, []).append(cut)
                self._tries["cuts", outage] += 1
                if self._tries["cuts", outage] > _MOST_CUTS or outage == INTACT:
                    self.copy([outage])
        return changed

    def feasible_programme(self, start: OperatingPoint, warm: Solution) -> tuple[DispatchModel, OpfResult]:
        """The programme and its optimum with no criteria, less outages that no dispatch holds together."""
        doubtful = False
        while True:
            model = self._model(start, self._cuts, self.copies)
            found = solve_elastic(self._optimiser, model, self._cuts, warm, doubtful=doubtful)
            solution = found.solution
            if not solution.solved and (self.copies or self._cuts):
                culprit = self.copies[-1] if self.copies else list(self._cuts)[-1]
                self._give_up(
                    culprit, Cause(f"Ipopt failed on the dispatch that it needs: {solution.message}")
                )
                continue
            nearest = model.base.value(solution.x)
            if self._cuts and self._programme.takes_up(limiters_after_outages(self.problem), nearest):
                warm = solution
                continue
            if not found.slack:
                if not (self._is_looser and self._readmitted(nearest, solution)):
                    return model, result_of(model, self._programme.best_optimum(model, solution))
                warm = solution
                continue
            warm, doubtful = solution, True
            # A cut from afar may show a conflict that is not there.
            unchecked = {
                x: price for x, price in self.binding(solution, 1.0).items() if not self._tries["checks", x]
            }
            self._tries.update(("checks", outage) for outage in unchecked)
            if not self._renewed(nearest, unchecked, 0.0):
                self._resolve(found, nearest)

    def correct(
        self, base: OperatingPoint, state: PostContingencyState
    ) -> Literal["cured", "needs the dispatch", "incurable"]:
        """Searches the grid after an outage for a point that meets the criteria, as near as may be."""
        outage = state.outage
        self._tries["corrections", outage] += 1
        if self._tries["corrections", outage] > _MOST_CORRECTIONS:
            return "needs the dispatch"
        found, within_ramps = self.alone(base, outage, state.point or base)
        if found is not None and not found.best.secure and not found.was_gaining:
            self.concede(outage, nearest_reached(found.best, found.trouble))
            return "incurable"
        if found is not None:
            self._hard[outage] = found.best.point()
        return "cured" if found and found.best.secure and within_ramps else "needs the dispatch"

    def alone(self, base: OperatingPoint, outage: Outage, start: OperatingPoint) -> tuple[Found | None, bool]:
        """The search after one outage, with ramps that may stretch; and whether it did not need them to."""
        built = correction_model(self.problem.terms, base, outage, start)

        def is_within_ramps(at: Iterate) -> bool:
            return bool(at.solution.x[built.stretch] < _NOTICEABLE)

        found = self._optimiser.after_outage(built.model, _STRETCHES_FOR_A_MARGIN, is_within_ramps)
        return found, found is not None and is_within_ramps(found.best)

    def concede(self, outage: Outage, cause: Cause) -> None:
        """Gives up the criteria after an outage. Its static limits are still held."""
        self._unstable.add(outage)
        self.copies = tuple(each for each in self.copies if each != outage)
        self.causes[None, outage.name] = cause
        self._cleared = None

    def binding(self, solution: Solution, scale: float | None = None) -> dict[Outage, float]:
        """The price of each outage's cuts, where they hold a solution back."""
        prices = {outage: _price(solution, cuts_key(outage)) for outage in self._cuts}
        least = _NOTICEABLE * max(scale or self._optimiser.scale, *prices.values(), 0.0)
        return {outage: price for outage, price in prices.items() if price > least}

    def conditions(self, solution: Solution, states: Sequence[PostContingencyState]) -> list[Condition]:
        """Besides the copies: the outages that hold the dispatch back, and those with moves for stability."""
        binding = self.binding(solution)
        shown = [
            Condition.after(state.outage, state.point, charged=False)
            for state in sorted(states, key=lambda state: -binding.get(state.outage, 0.0))
            if state.ok and state.point and state.outage not in self.copies
            if state.outage in binding
            or state.moved_for_stability
            or self._tries["corrections", state.outage]
        ]
        return shown[: max(_MOST_SHOWN, len(binding))]

    def copy(self, outages: Sequence[Outage]) -> None:
        self.copies += tuple(outages)
        for outage in outages:
            self._cuts.pop(outage, None)

    def _give_up(self, outage: Outage, cause: Cause) -> None:
        self._conceded.add(outage)
        self._is_looser = True
        self._cuts.pop(outage, None)
        self.concede(outage, cause)

    def _model(
        self, start: OperatingPoint, cuts: Mapping[Outage, list[RampCut]], copies: Sequence[Outage]
    ) -> DispatchModel:
        # A named outage was only tested from afar, and the dispatch is as good a start for it.
        found = {outage: at for outage, at in self._hard.items() if outage not in self.problem.outages}
        groups = {outage: (each, self._room[outage]) for outage, each in cuts.items() if each}
        return self._programme.model(start, groups, copies, found)

    def _resolve(self, found: Elastic, nearest: OperatingPoint) -> None:
        """Of outages that cannot all be held, gives up those that are farthest off."""
        for outage in found.farthest_off():
            rivals = found.rivals(outage)
            marginal = outage in self._cuts and found.slack[outage] < 3 * self._room[outage]
            if marginal and not (self._optimiser.assessor.large and rivals):
                self.copy([outage])  # it may be only the room that the cuts leave
            elif (outage in self.copies and not rivals) or self._fails_alone(outage, nearest, found.solution):
                self._give_up(
                    outage, Cause(f"{ALONE}: the ramps do not reach from any dispatch within the limits")
                )
            elif rivals:
                self._in_conflict[outage] = self._cuts.get(outage), rivals
                self._give_up(outage, conflict(f"outage {each.name}" for each in rivals))
            else:
                self.copy([outage])

    def _readmitted(self, start: OperatingPoint, warm: Solution) -> bool:
        """Takes back outages whose rivals have been given up since. The others name those that are left."""
        self._is_looser, before = False, len(self._in_conflict)
        for outage, (own, named) in reversed(list(self._in_conflict.items())):
            # Each that comes back takes a large grid to the edge again, and brings more rounds of cuts.
            if self._optimiser.assessor.large and (left := [x for x in named if x not in self._conceded]):
                self.causes[None, outage.name] = conflict(f"outage {each.name}" for each in left)
                continue
            cuts, copies = (
                ({**self._cuts, outage: own}, self.copies) if own else (self._cuts, (*self.copies, outage))
            )
            model = self._model(start, cuts, copies)
            found = solve_elastic(self._optimiser, model, cuts, warm, doubtful=True, only_whether=True)
            if rivals := found.rivals(outage):
                self.causes[None, outage.name] = conflict(f"outage {each.name}" for each in rivals)
            elif found.solution.solved and not found.slack and self._tries["returns", outage] < _MOST_RETURNS:
                self._tries["returns", outage] += 1
                self._cuts, self.copies = cuts, copies
                self._conceded.remove(outage)
                self._unstable.remove(outage)
                del self._in_conflict[outage], self.causes[None, outage.name]
        return len(self._in_conflict) < before

    def _fails_alone(self, outage: Outage, start: OperatingPoint, warm: Solution) -> bool:
        """By the exact programme, since cuts may overstate."""
        model = self._model(start, {}, [outage])
        found = solve_elastic(self._optimiser, model, {}, warm, doubtful=True, only_whether=True)
        return found.solution.solved and bool(found.slack)

    def _renewed(self, base: OperatingPoint, prices: Mapping[Outage, float], worthwhile: float) -> bool:
        """Replaces cuts that overstate what is lacking here, where that may cost more than is worthwhile."""
        changed, terms = False, self.problem.terms
        prices = {
            outage: price
            for outage, price in prices.items()
            if self._tries["renewals", outage] < _MOST_RENEWALS
            if price * _LIKELY_ERROR * self._room[outage] / _ROOM > worthwhile
        }
        for (outage, price), found in zip(prices.items(), self._corrections(base, list(prices)), strict=True):
            if isinstance(found, Failure) or found.point is None or found.unavoidable:
                continue
            fresh = RampCut.of(terms, found, base)
            lacking = fresh.lacking(terms, base) if fresh else found.stretch
            error = max(worthwhile / price, self._room[outage], 0.05 * abs(lacking))
            kept = [cut for cut in self._cuts[outage] if cut.lacking(terms, base) < lacking + error]
            if len(kept) < len(self._cuts[outage]):
                self._cuts[outage], self._hard[outage] = [*kept, fresh] if fresh else kept, found.point
                self._tries["renewals", outage] += 1
                changed = True
        return changed

    def _corrections(self, base: OperatingPoint, outages: Sequence[Outage]) -> list[Correction | Failure]:
        """From this dispatch. Some are known from its screening."""
        known = {x: found for x, (at, found) in self._solved.items() if _same(base, at)}
        firsts = self.problem.terms.first_twins(outage for outage in outages if outage not in known)
        tasks = [(outage, self._hard[outage]) for outage in dict.fromkeys(firsts.values())]
        limiters = limiters_after_outages(self.problem)
        solve, progress = (
            partial(_correction, self.problem.terms, base, limiters.as_limits if limiters else None),
            partial(self.problem.progress, "renewing cuts"),
        )
        solved = map_each(solve, tasks, workers_of(self.problem), progress=progress)
        fresh = {outage: found for (outage, _), found in zip(tasks, solved, strict=True)}
        return [known.get(outage) or fresh[firsts[outage]] for outage in outages]


def _correction(
    terms: Terms, base: OperatingPoint, limiters: LimitsAt | None, task: tuple[Outage, OperatingPoint]
) -> Correction:
    return solve_correction(terms, base, *task, limiters)


def _price(solution: Solution, key: Hashable) -> float:
    group = solution.nlp.constraint_groups.get(key)
    return float(abs(solution.multipliers[group.indices]).sum()) if group else 0.0


def _same(one: OperatingPoint, other: OperatingPoint | None) -> bool:
    return other is not None and np.array_equal(one.flat(), other.flat())
