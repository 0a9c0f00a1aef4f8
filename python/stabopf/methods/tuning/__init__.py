"""Tunes and adds stabilisers, in turn with a method that moves the dispatch.

Settings cost nothing to run, so they go first, and the dispatch moves only for what they leave. They are then
tuned again at that dispatch, to relieve whatever holds it back.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from stabopf.criteria import select
from stabopf.criteria.criterion import Assessment
from stabopf.criteria.damping import Damping
from stabopf.grid.point import OperatingPoint
from stabopf.methods import auto
from stabopf.methods.cut_short import cut_short, was_stopped
from stabopf.methods.tuning.search import AIM, Requirement, TuningTrial, tune
from stabopf.methods.tuning.settings import Bounds, Tuning, free_sites
from stabopf.methods.tuning.siting import with_more_sites
from stabopf.security.assessing import assess_each
from stabopf.security.corrective import CorrectiveMoves
from stabopf.security.outcome import Outcome
from stabopf.security.post_contingency import (
    PostContingencyState,
    examine,
    required_outages,
    standing_criteria,
)
from stabopf.security.problem import Problem
from stabopf.support import stopping
from stabopf.support.deadline import Deadline
from stabopf.support.errors import InputError
from stabopf.support.notes import Kind, Note

__all__ = ["Bounds", "Request", "solve"]

_MOST_TURNS = 4  # of the method
_MOST_SCREENINGS = 6  # at one dispatch
_WORST_ADDED = 10  # contingencies, after each screening
_SITES_TRIED = 3  # for each stabiliser that may be added
_WORTH_A_MOVE = 0.01  # of the cost of security
_BINDING = 0.01  # of margin
_RELIEF = 0.1  # the margin that is sought for what binds


@dataclass(frozen=True)
class Request:
    existing: bool  # whether the stabilisers that the case has may be tuned
    most_new: int
    bounds: Bounds


def solve(problem: Problem, method: Callable[[Problem], Outcome], request: Request) -> Outcome:
    """The method's outcome on the case with the new settings, which it has verified."""
    deadline, notes = Deadline.after(problem.time_limit), []
    tuner = _Tuner(problem, request)
    if select.strictest_damping(problem.criteria) is None:
        problem = tuner.problem = replace(problem, criteria=(*problem.criteria, Damping(0.0)))
        notes.append(Note("stabilisers may move, so no mode may grow either (damping 0)", Kind.ANSWER))
    plain = auto.solve(replace(problem, criteria=()))
    if was_stopped(plain):
        return plain
    best: tuple[Outcome, Tuning] | None = None
    point, stopped = plain.point, False
    try:
        for turn in range(_MOST_TURNS):
            if not (point and tuner.improve(point, relieve=turn > 0)) and best:
                break
            case = tuner.tuning.applied(problem.case)
            outcome = method(replace(problem, case=case, time_limit=deadline.remaining))
            stopped = was_stopped(outcome)
            if best and _rank(outcome) >= _rank(best[0], _WORTH_A_MOVE):
                break
            best, point = (outcome, tuner.tuning), outcome.point
            if stopped or (outcome.status == "secure" and not any(check.price for check in outcome.checks)):
                break
    except KeyboardInterrupt:
        if best is None:
            raise
        stopped = True
    assert best is not None
    outcome, tuning = best
    if stopped or tuner.ran_out_of_time:
        outcome = cut_short(outcome, "settings of stabilisers")
    if changes := tuning.changes():
        proposal = (
            "the stabiliser settings are a proposal on the given models, to be confirmed on the machines"
        )
        notes.append(Note(proposal, Kind.DOUBT))
    if tuning.added and tuning.dynamics.dropped:
        notes.append(Note("models were left out: a unit that gets a stabiliser may have one", Kind.DOUBT))
    # What was before is before the tuning too.
    checks = [replace(x, before=tuner.untuned.get((x.criterion, x.contingency))) for x in outcome.checks]
    return replace(
        outcome,
        checks=tuple(checks) if changes else outcome.checks,
        tuned=changes,
        controls=tuning.controls,
        warnings=(*outcome.warnings, *notes),
    )


def _rank(outcome: Outcome, discount: float = 0.0) -> tuple[bool, int, float, float]:
    """What is verified; then the fewest exceptions, the nearest to their limits; then the cheapest."""
    unmet = [check for check in outcome.checks if not check.ok]
    gap = sum(abs(x.after - x.limit) / (abs(x.limit) or 1.0) for x in unmet if x.after is not None)
    is_unknown = not outcome.is_verified or outcome.point is None
    of_security = (outcome.cost or 0.0) - (outcome.base_cost or 0.0)
    return is_unknown, len(unmet), round(gap, 3), of_security * (1 - discount)


class _Tuner:
    def __init__(self, problem: Problem, request: Request) -> None:
        self.problem, self._most_new, case = problem, request.most_new, problem.case
        self.tuning = (Tuning.of_existing if request.existing else Tuning)(case, request.bounds)
        if not self.tuning.settings and not (request.most_new and free_sites(case)):
            raise InputError(
                "no unit in service has an exciter and no stabiliser, so none can be added"
                if request.most_new
                else "no stabiliser in service has a gain to tune: --add-stabilizers N adds some"
            )
        self.untuned: dict[tuple[str, str | None], float | None] = {}  # values at the first dispatch
        self._deadline = Deadline.after(problem.time_limit and problem.time_limit / 2)  # its share
        self.ran_out_of_time = False
        self._steps = 0

    def improve(self, point: OperatingPoint, *, relieve: bool) -> bool:
        """For this dispatch and its worst contingencies, until none is new. True if that gained anything."""
        start, active, gained = self.tuning, list[Requirement](), 0.0
        with suppress(stopping.OutOfTime), stopping.stopping_at(self._deadline):
            for _ in range(_MOST_SCREENINGS):
                known = {(each.criterion.name, each.contingency) for each in active}
                new = [
                    x for x in self._screened(point) if (x[0].criterion.name, x[0].contingency) not in known
                ]
                new.sort(key=lambda pair: (pair[0].contingency is not None, pair[1].margin))
                if not new:
                    break
                is_first = not active
                active += [
                    each._replace(goal=_RELIEF) if relieve and is_first and found.margin < _BINDING else each
                    for each, found in new[:_WORST_ADDED]
                ]
                gained += self._tune(TuningTrial.of(self.tuning, active))
        self.ran_out_of_time = self._deadline.passed
        return self.tuning is not start and gained > AIM

    def _tune(self, first: TuningTrial) -> float:
        trial, tried = first, set[int]()
        if not first.met:
            trial = self._settled(first)
        while not trial.met and len(tried) < _SITES_TRIED * self._most_new:
            room = self._most_new - len(trial.tuning.added)
            if (more := with_more_sites(trial, room, tried)) is trial.tuning:
                break
            tried.update(more.added)
            trial, last = self._settled(TuningTrial.of(more, trial.requirements, trial)), trial
            if trial.shortfall >= last.shortfall:
                trial, self.tuning = last, last.tuning
        return first.shortfall - trial.shortfall

    def _settled(self, trial: TuningTrial) -> TuningTrial:
        """Tuned, and rid of the new stabilisers that turn out to be of no use."""
        trial = tune(trial, self._between_steps)
        while (fewer := trial.tuning.without_idle()) is not trial.tuning:
            without = tune(TuningTrial.of(fewer, trial.requirements, trial), self._between_steps)
            if without.shortfall > trial.shortfall + AIM / 2:
                break
            trial = without
        self.tuning = trial.tuning
        return trial

    def _screened(self, point: OperatingPoint) -> Iterator[tuple[Requirement, Assessment]]:
        """Each criterion of the intact grid, and the contingencies that fail or nearly do."""
        self._between_steps()
        problem = replace(self.problem, case=self.tuning.applied(self.problem.case))
        case, is_untuned = problem.terms.case, not self.untuned
        at_base = assess_each(problem, lambda criterion: criterion.assess(case, point), "tuning stabilisers")
        pairs = [
            (Requirement(criterion, criterion.contingency, case, point), found)
            for criterion, found in zip(problem.criteria, at_base, strict=True)
        ]
        intact = {each.criterion.name: found for each, found in pairs if each.contingency is None}
        values = {(each.criterion.name, each.contingency): found.value for each, found in pairs}
        moves = CorrectiveMoves(problem.terms, point)
        for state in examine(problem, point, required_outages(problem)[0], "filter", intact=intact):
            for each, found in _after_outage(problem, moves, state):
                values[each.criterion.name, each.contingency] = found.value
                pairs.append((each, found))
            for criterion, found in zip(standing_criteria(problem), state.assessments, strict=False):
                values.setdefault((criterion.name, state.outage.name), found.value)
        if is_untuned:
            self.untuned = values
        for each, found in pairs:
            if not found.failed and (each.contingency is None or found.margin < _BINDING):
                yield each, found

    def _between_steps(self) -> None:
        stopping.check()
        self._steps += 1
        self.problem.progress("tuning stabilisers", self._steps, None)


def _after_outage(
    problem: Problem, moves: CorrectiveMoves, state: PostContingencyState
) -> Iterator[tuple[Requirement, Assessment]]:
    """Of a state that fails, or that holds only by corrective moves, since settings come before those too."""
    if state.point is None or (state.ok and not state.moved_for_stability):
        return
    case, point, criteria = problem.terms.after(state.outage), state.point, standing_criteria(problem)
    found = state.assessments
    if state.moved_for_stability:
        unmoved, is_within = moves.nearest(case, moves.origin)
        if unmoved and is_within and (not problem.limiters or problem.limiters.assess(case, unmoved).ok):
            point, found = unmoved, tuple(each.assess(case, unmoved) for each in criteria)
    for criterion, assessment in zip(criteria, found, strict=False):
        yield Requirement(criterion, state.outage.name, case, point), assessment
