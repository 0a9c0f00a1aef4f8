"""The steps of a study, and what they share."""

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from stabopf.criteria.criterion import Assessment, Criterion
from stabopf.grid.contingency import Outage
from stabopf.methods.auto.assessor import Assessor
from stabopf.methods.auto.causes import Cause
from stabopf.methods.auto.deferred import Deferred
from stabopf.methods.auto.diagnosis import Diagnosis
from stabopf.methods.auto.exceptions import explained
from stabopf.methods.auto.history import History
from stabopf.methods.auto.iterate import Iterate, Requirement
from stabopf.methods.auto.optimiser import Found, Optimiser
from stabopf.methods.auto.options import Options
from stabopf.methods.auto.outages import Outages
from stabopf.methods.auto.plain import solve_plain, waivers
from stabopf.optimisation.dispatch import OpfResult, dispatch_model
from stabopf.optimisation.ipopt import Solution
from stabopf.optimisation.terms import INTACT
from stabopf.security.outcome import Outcome
from stabopf.security.post_contingency import PostContingencyState
from stabopf.security.preventive import prepared
from stabopf.security.problem import Problem, Stage
from stabopf.security.verification import Verification, flow_to_verify, verify, verify_each
from stabopf.support import stopping
from stabopf.support.deadline import Deadline

_FEWEST_COPIES = 3  # added at a time; more as there are more, since curing the worst often cures the rest
_STEPS_OF_A_SEARCH = 100
_RUNS_OF_A_STEP = 10  # about what its programme costs
_MOST_DOUBTS = 2  # of one requirement; then it is an exception, and the rest is secured


class NoDispatchError(Exception):
    def __init__(self, result: OpfResult) -> None:
        self.status: Literal["infeasible", "failed"] = (
            "infeasible" if result.status == "infeasible" else "failed"
        )
        self.reason, self.nearest = result.reason, result.nearest


class AutoRun:
    """Each step that changes what is being solved returns the point to go on from, and otherwise None."""

    def __init__(self, problem: Problem, options: Options, goal: Criterion | None) -> None:
        self._options, self._progress = options, problem.progress
        self._given, self._goal = replace(problem, progress=self._report), goal
        self.problem = prepared(self._given)
        self._assessor = Assessor(self.problem, goal, Deadline.after(problem.time_limit))
        self.history = History(self.problem)
        self._causes: dict[tuple[str | None, str | None], Cause] = {}
        self._doubts = Counter[Requirement]()  # verifications that doubted a margin which was met
        self._verified: Verification | None = None  # the latest, under the criteria that are now asked
        self._settled: Found | None = None  # the last search that ended secure
        self._held: Iterate | None = None  # its point, if the latest search began there with more of a list
        self._runs_of_a_search = 0  # the latest
        self._trouble = ""  # why the last search ended before it had settled

    def plain_optimum(self) -> Iterate:
        """The OPF with no criteria. Limits that it cannot keep are widened, and become exceptions."""
        self._report("optimal power flow", 0, None)
        result = self._plain()
        if result.status == "infeasible" and (waived := waivers(self._model, self._assessor.deadline)):
            self.problem = self.history.problem = prepared(replace(self._given, waived=waived))
            self._assessor = Assessor(self.problem, self._goal, self._assessor.deadline)
            widened = self._plain()
            result = widened if widened.status == "solved" else result
        if result.status != "solved":
            stopping.check()
            raise NoDispatchError(result)
        self.history.start(result)
        plain = self.history.restart(self._assessor.assess(self._model, result.solution))
        self._optimiser = Optimiser(self._assessor, self._options, plain, self._scale(plain))
        self._outages = Outages(self.problem, self._optimiser)
        self._diagnosis = Diagnosis(self._optimiser, self._outages)
        self._deferred = Deferred(self._assessor.waiting, self._assessor.dropped)
        return self.history.restart(self._deferred.filtered(plain))

    def without_hopeless(self, plain: Iterate) -> Iterate | None:
        """Gives up what the intact grid cannot meet, before a search spends simulations on it."""
        found = self._diagnosis.hopeless_intact(plain) if self._steps_left() else {}
        return self._without(found, plain) if found else None

    def without_beyond_reach(self, here: Iterate) -> Iterate:
        """Gives up the disturbances that no dispatch saves, if there is anything else to secure."""
        if here.secure or not self._steps_left():
            return here
        shared = {key: self._diagnosis.given_up.shared_by(key, x) for key, x in here.constraints.items()}
        here = self._without({key: cause for key, cause in shared.items() if cause}, here)
        here = self.history.restart(self._assessor.looked_again(here))
        if len({key.contingency for key in (*here.asked, *self._deferred.latest)}) == 1:
            return here
        return self._without(self._diagnosis.beyond_reach(here), here)

    def searched(self, here: Iterate) -> Iterate:
        """The cheapest point that meets the criteria or, if none is found, the nearest."""
        if here.secure and not here.cut_rows and not here.has_goal:
            self._trouble = ""
            return here  # the cheapest point of all
        is_settled = self._settled is not None and here.solution is self._settled.best.solution
        if here.secure and is_settled:
            return here  # all that has joined since was given up
        work, steps = self._work(), self.history.steps
        start = self.history.restart(self._optimiser.linearised(here))
        is_held = bool(self._deferred.latest) and is_settled
        is_held &= all(key.criterion.contingency for key, found in start.constraints.items() if not found.ok)
        self._held = start if is_held else None
        found = self._optimiser.search(start, self._steps_left(), self.history.add)
        self.history.multipliers, self._trouble = found.multipliers, found.trouble
        self._runs_of_a_search = self._work() - work
        if found.best.secure:
            self._settled = found
        else:
            self._diagnosis.note_vain_search(found.best, self.history.steps - steps)
        return self.history.restart(found.best)

    def with_exception(self, stalled: Iterate) -> Iterate | None:
        """Gives up what stands in the way of all the rest, unless another start gets past it."""
        if stalled.secure or not self._steps_left():
            return None
        self._report("finding what cannot be cured", 0, None)
        if self._held and self._settled:
            self.history.multipliers, self._trouble = self._settled.multipliers, self._settled.trouble
            return self._without(self._diagnosis.of_newcomers(self._held, stalled), self._held)
        found = self._diagnosis.of(stalled, self.history.multipliers, self._trouble)
        if isinstance(found, Iterate):
            return self._entered(found)
        self._causes |= {(key.name, key.contingency): cause for key, cause in found.items()}
        plain, places = self._optimiser.plain.assessments, {key.contingency for key in found}
        others_hold = (
            key in found or (stalled.assessments[key].ok and plain[key].ok) for key in stalled.asked
        )
        others = (x for key, x in self._deferred.latest.items() if key.contingency not in places)
        if not self._outages.required and all(others_hold) and all(x.ok for x in others):
            return None  # there is nothing else to secure, so the nearest point is the most use
        for key, cause in found.items():
            self._concede(key, cause, stalled)
        kept = {
            key: cut_rows for key, cut_rows in stalled.cut_rows.items() if not (key.point or key in found)
        }
        return self._entered(replace(stalled if any(kept.values()) else self._optimiser.plain, cut_rows=kept))

    def with_outages_held(self, here: Iterate) -> Iterate | None:
        """Adds cuts until no outage needs the dispatch to move for the sake of the static limits."""
        solution, point = None, here.point()
        added = here.cost - self._optimiser.plain.cost
        while self._outages.review(point, solution or here.solution, added):
            solution = self._solved(here, solution)
            point, added = self._model.base.value(solution.x), self._added_cost(solution)
            self.history.move(point, self._optimiser.plain.cost + added)
        return self._assessed(solution, here) if solution else None

    def with_deferred(self, here: Iterate) -> Iterate | None:
        """Verifies the contingencies, the nearest to a limit first, and takes up those that fail."""
        if not (self._deferred.latest and here.secure and self._steps_left()):
            return None
        flow = flow_to_verify(self.problem, here.point())
        if not flow.converged:
            return None

        def verified(criteria: Sequence[Criterion]) -> list[Assessment]:
            found = verify_each(self.problem, flow.point, criteria, self._assessed_so_far(here))
            for criterion, each in zip(criteria, found, strict=True):
                self._assessor.simulations[criterion.name, criterion.contingency] += each.simulations
            return found

        against = self._deferred.review(verified, self._runs_of_a_search)
        self._assessor.contested.update(against)
        return self.history.restart(here.failing(against)) if against else None

    def previewed(self, here: Iterate) -> Iterate | None:
        """Verifies the outages most likely to fail, since a move of the dispatch would waste the others."""
        doubtful = self._outages.doubtful
        if not (here.secure and self._steps_left() and len(self._outages.required) > 2 * len(doubtful) > 0):
            return None
        return self.revised(here, self.verified(here, doubtful))

    def verified(self, here: Iterate, among: Container[Outage] | None = None) -> Verification:
        """An outage that fails is first offered corrective moves of its own, which leave the dispatch be."""
        outages = self._outages
        while True:
            hints, conditions, earlier = (
                outages.hints(here.point()),
                self.history.conditions(),
                self._verified,
            )
            found = self._verified = verify(
                self.problem,
                here.point(),
                conditions,
                hints=hints,
                incurable=outages.incurable,
                earlier=earlier,
                among=among,
                assessed=self._assessed_so_far(here),
            )
            self.history.note_states(found.states)
            self._assessor.count_verification(found, earlier)
            if not (self._is_upheld(here, found) and self._corrected(here, found.states)):
                return found

    def revised(self, here: Iterate, found: Verification) -> Iterate | None:
        """The point with what verification holds against it; None if that gives nothing to act on."""
        if found.secure or not here.secure or not self._steps_left() or found.point is None:
            return None
        against = self._assessor.contradicted(here, found)
        verified = {
            (x.name, x.contingency): each
            for x, each in zip(self.problem.criteria, found.assessments, strict=True)
        }
        against |= self._deferred.learn({x: verified[x.name, x.contingency] for x in self._deferred.latest})
        self._assessor.contested.update(against)
        here = here.failing(against)
        self._doubts.update(key for key, each in against.items() if each.doubt and each.margin >= 0)
        if doubted := [key for key in against if self._doubts[key] > _MOST_DOUBTS]:
            for key in doubted:
                self._concede(key, Cause(""), here)
            return self._entered(replace(here, cut_rows={}))
        if self._outages.learn(here.point(), found.states) or self._outages.copies != here.model.outages:
            moved = self._entered(here)
            return self.with_outages_held(moved) or moved
        return self.history.restart(here) if against else None

    def concluded(self, here: Iterate, found: Verification) -> Outcome:
        uncharged = self._outages.conditions(here.solution, found.states)
        outcome = self.history.concluded(found, self._trouble, uncharged)
        runs = self._assessor.simulations
        checks = (
            replace(each, simulations=runs[each.criterion, each.contingency]) for each in outcome.checks
        )
        outcome = replace(outcome, checks=tuple(checks))
        return explained(self.problem, outcome, found, self._causes | self._outages.causes)

    def _assessed_so_far(self, here: Iterate) -> list[tuple[Criterion, Assessment]]:
        known = (*self._deferred.latest.items(), *here.constraints.items())
        return [(key.criterion, found) for key, found in known if key.role == "asked" and not key.point]

    def _report(self, stage: str, done: int, total: int | None) -> None:
        """Screening and verification report often, which is when they can be stopped."""
        self._progress(Stage(stage, self.history.best_cost), done, total)
        if done != total:
            stopping.check()

    def _plain(self) -> OpfResult:
        self._model = dispatch_model(self.problem.terms)
        return solve_plain(self._model, self.problem.limiters, self._options.ipopt, self._assessor.deadline)

    def _scale(self, plain: Iterate) -> float:
        """What it would cost to buy the whole dispatch again, or to move it at its offers."""
        terms, power = plain.model.terms, np.abs(plain.point().p)
        if terms.transfer:
            return max(abs(plain.cost), terms.transfer.worth)
        if terms.objective == "redispatch":
            return max(float(terms.case.generators.offer_up @ power), 1.0)
        prices = plain.solution.multipliers[plain.model.nlp.constraint_groups["", "balance"].indices]
        return max(float(np.abs(prices[terms.case.generators.bus]) @ power), abs(plain.cost), 1.0)

    def _work(self) -> int:
        """So far, counted in runs."""
        return self._assessor.simulations.total() + _RUNS_OF_A_STEP * self.history.steps

    def _steps_left(self) -> int:
        most = self._options.max_iterations
        return _STEPS_OF_A_SEARCH if most is None else max(0, most - self.history.steps)

    def _solved(self, here: Iterate, warm: Solution | None = None) -> Solution:
        """A point of the programme as it now stands, which keeps to what is known of the criteria."""
        self._model, free = self._outages.feasible_programme(here.point(), warm or here.solution)
        if free.status != "solved":
            stopping.check()
            raise NoDispatchError(free)
        if here.model.outages != self._model.outages[: len(here.model.outages)]:
            here = here.without_copies()
        if not any(here.cut_rows.values()):
            return free.solution
        return self._optimiser.step(self._model, here, self.history.multipliers, free.solution)

    def _added_cost(self, solution: Solution) -> float:
        return self._model.nlp.objective(solution.x) - self._optimiser.plain.cost

    def _assessed(self, solution: Solution, before: Iterate) -> Iterate:
        if before.model.outages != self._model.outages[: len(before.model.outages)]:
            before = before.without_copies()
        there = self._assessor.assess(self._model, solution, before)
        cut_rows = {key: each for key, each in before.cut_rows.items() if key in there.assessments}
        return self.history.restart(replace(there, cut_rows=cut_rows, cut_outages=self._outages.cut_count))

    def _entered(self, here: Iterate) -> Iterate:
        return self._assessed(self._solved(here), here)

    def _without(self, found: Mapping[Requirement, Cause], here: Iterate) -> Iterate:
        for key, cause in found.items():
            self._causes[key.name, key.contingency] = cause
            self._concede(key, cause, here)
        return self.history.restart(self._assessor.as_conceded(here, found))

    def _concede(self, key: Requirement, cause: Cause, stalled: Iterate) -> None:
        self._diagnosis.given_up.note(key, stalled.assessments.get(key), cause)
        if key.point:
            self._outages.concede(stalled.model.outages[key.point - 1], cause)
        elif key.contingency is None:
            self._assessor.ease(key, cause.margin, self._optimiser.plain.margin(key))
            for other in self._optimiser.plain.asked:
                if other.name == key.name and other.contingency in self.problem.settled:
                    self._assessor.dropped.add(other)
                    self._causes[other.name, other.contingency] = Cause(
                        "the intact grid cannot meet it either"
                    )
            self._verified = None
            intact_only = tuple(dict.fromkeys([*self.problem.intact_only, key.name]))
            self.problem = self.history.problem = self._outages.problem = replace(
                self.problem, intact_only=intact_only
            )
        else:
            self._assessor.dropped.add(key)

    def _is_upheld(self, here: Iterate, found: Verification) -> bool:
        return (
            here.secure
            and found.point is not None
            and not self._assessor.contradicted(here, found, copies=False)
        )

    def _corrected(self, here: Iterate, states: tuple[PostContingencyState, ...]) -> bool:
        """Whether some outages got new corrective moves, while none needs the dispatch to move."""
        outages, cured = self._outages, False
        needy: list[Outage] = []
        failing = [
            state
            for state in states
            if state.point and not (state.ok or state.failed) and outages.is_open(state.outage)
        ]
        if any(state.lacks_ramps and outages.is_open(state.outage) for state in states):
            return False  # the dispatch will move in any case
        for done, state in enumerate(sorted(failing, key=lambda state: state.margin)):
            self._report("correcting outages", done, len(failing))
            if len(needy) >= max(_FEWEST_COPIES, len(outages.copies)) or not self._steps_left():
                break
            verdict = "needs the dispatch" if state.outage == INTACT else outages.correct(here.point(), state)
            cured |= verdict == "cured"
            needy += [state.outage] if verdict == "needs the dispatch" else []
        outages.copy(needy)
        return cured and not needy
