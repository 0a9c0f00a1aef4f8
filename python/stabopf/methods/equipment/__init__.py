"""Sets switched shunts and tap changers, in turn with a method that moves the dispatch.

The settings are preventive: the intact grid and every outage share them. They are chosen for the static
limits and the cost. The method then runs on the case with those settings, and its best answer is kept.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from stabopf.criteria.static_limits import LIMITS
from stabopf.grid.contingency import Outage
from stabopf.grid.controls import Controls
from stabopf.grid.point import OperatingPoint
from stabopf.methods.cut_short import cut_short, was_stopped
from stabopf.methods.equipment.programme import Programme, can_be_cured
from stabopf.methods.equipment.rounding import rounded
from stabopf.optimisation.binding import eased
from stabopf.optimisation.dispatch import OpfResult
from stabopf.optimisation.equipment import Equipment
from stabopf.optimisation.limits import violations
from stabopf.security.outcome import Outcome
from stabopf.security.post_contingency import examine, required_outages, workers_of
from stabopf.security.problem import Problem
from stabopf.support import effort
from stabopf.support.deadline import Deadline
from stabopf.support.notes import Kind, Note
from stabopf.support.parallel import map_each
from stabopf.support.stopping import OutOfTime, stopping_at
from stabopf.support.wording import counted

_KEPT = Note("no better settings of the shunts and taps were found, so they stay as stored", Kind.ANSWER)
_STAGE = "setting shunts and taps"
_MOST_TURNS = 3
_LEAST_SAVING = 1e-7  # of the cost


def solve(problem: Problem, method: Callable[[Problem], Outcome], equipment: Equipment) -> Outcome:
    """The method's outcome with the best settings found, at which it was verified."""
    deadline = Deadline.after(problem.time_limit)
    first = best = latest = method(problem)
    chooser, chosen, stopped = _Chooser(problem, equipment, deadline), Controls(), False
    try:
        for _ in range(_MOST_TURNS):
            with stopping_at(deadline):
                if was_stopped(latest) or (controls := chooser.after(latest)) is None:
                    break
            latest = method(replace(problem.with_settings(controls), time_limit=deadline.remaining))
            if _is_better(latest, best):
                best, chosen = latest, controls
    except (OutOfTime, KeyboardInterrupt):
        stopped = True
    note = _KEPT if best is first else Note(_comparison(first), Kind.ANSWER)
    controls = replace(best.controls, shunts=chosen.shunts, taps=chosen.taps)
    best = replace(best, controls=controls, warnings=(*best.warnings, note))
    stopped = stopped or deadline.passed or was_stopped(latest)
    return cut_short(best, "settings of shunts and taps") if stopped else best


def solve_plain(
    problem: Problem, method: Callable[[Problem], OpfResult], equipment: Equipment
) -> tuple[OpfResult, Controls]:
    """The same for the optimal power flow alone."""
    chooser, first = _Chooser(problem, equipment, Deadline.after(problem.time_limit)), method(problem)
    if controls := chooser.at(first.point or first.nearest or problem.terms.reference):
        second = method(problem.with_settings(controls))
        if second.cost is not None and _is_cheaper(second.cost, first.cost):
            return second, controls
    return replace(first, warnings=(*first.warnings, _KEPT)), Controls()


def _is_cheaper(new: float, old: float | None) -> bool:
    return old is None or new < old - _LEAST_SAVING * max(abs(old), 1.0)


def _is_better(new: Outcome, old: Outcome) -> bool:
    """By what the intact grid fails, then by all that fails, and then by the cost."""

    def unmet(outcome: Outcome) -> tuple[bool, int, int]:
        failing = [check.contingency for check in outcome.checks if not check.ok]
        return outcome.point is None, failing.count(None), len(failing)

    if not new.is_verified or new.cost is None:
        return False
    return _is_cheaper(new.cost, old.cost) if unmet(new) == unmet(old) else unmet(new) < unmet(old)


def _comparison(stored: Outcome) -> str:
    exceptions = f", with {counted(len(stored.exceptions), 'exception')}" * bool(stored.exceptions)
    return f"with shunts and taps as stored, the status is {stored.status}{exceptions}"


class _Chooser:
    """It remembers the outages that have had a say, so that new settings undo nothing."""

    def __init__(self, problem: Problem, equipment: Equipment, deadline: Deadline) -> None:
        self._problem, self._equipment, self._deadline = problem, equipment, deadline
        self._settings = equipment.stored
        self._held: dict[Outage, OperatingPoint] = {}
        self._failing: set[Outage] = set()  # with the stored settings
        self._seen: set[Outage] = set()
        self._is_first = True

    def after(self, outcome: Outcome) -> Controls | None:
        """Settings for what stood in the way of a run with the last ones. None if there are no others."""
        is_first, self._is_first = self._is_first, False
        start = outcome.point or self._problem.terms.reference
        if is_first:
            self._waive_what_must_be(start)
        # A bus that goes dead changes the branches around it, which the programme does not follow.
        by_name = {
            x.name: x for x in required_outages(self._problem)[0] if not x.buses and x not in self._seen
        }
        names = (x.contingency for x in outcome.exceptions if x.criterion == LIMITS)
        failing = [by_name[name] for name in names if name in by_name]
        if not (is_first or failing):
            return None
        self._failing.update(failing if is_first else ())
        binding = {by_name[x.name]: x.point for x in outcome.conditions if x.name in by_name}
        # What the last settings broke comes before what they were chosen for.
        wanted = {**self._curable(start, failing), **self._held, **binding}
        room = max(effort.SETTINGS_PROGRAMME_BUSES // len(start.vm) - 1, 1)
        self._held = dict(list(wanted.items())[:room])
        self._seen.update(set(failing) - wanted.keys(), self._held)
        return self.at(start)

    def at(self, start: OperatingPoint) -> Controls | None:
        """For the outages that are held, less those that cannot be held with the rest."""
        while True:
            self._problem.progress(_STAGE, 0, None)
            programme = self._programme(start)
            relaxed = programme.solve(self._deadline)
            broken = programme.broken(relaxed) if relaxed.solved else {}
            unmet = sorted(filter(None, broken), key=lambda x: -max(each.severity for each in broken[x]))
            unmet = [x for x in (unmet if relaxed.solved else self._held) if x in self._failing] or unmet[:1]
            if not unmet or self._deadline.passed:
                break
            for outage in unmet[: (len(unmet) + 1) // 2]:
                del self._held[outage]
        if not relaxed.solved:
            return None
        settings, solution = rounded(programme, relaxed, self._deadline)
        controls, last = self._equipment.controls(settings), self._equipment.controls(self._settings)
        self._settings, self._held = settings, programme.points(solution)
        return None if (controls.shunts, controls.taps) == (last.shunts, last.taps) else controls

    def _programme(self, start: OperatingPoint) -> Programme:
        return Programme.of(
            self._equipment,
            self._problem.terms,
            self._settings,
            start,
            self._held,
            self._failing,
            self._problem.preventive,
        )

    def _waive_what_must_be(self, start: OperatingPoint) -> None:
        """Otherwise a limit that the intact grid cannot keep would condemn every outage."""
        if not violations(self._problem.terms.case, start):
            return
        programme = self._programme(start)
        if (found := programme.solve(self._deadline)).solved:
            self._problem = replace(self._problem, waived=eased(programme.broken(found).get(None, ())))

    def _curable(self, base: OperatingPoint, outages: Iterable[Outage]) -> dict[Outage, OperatingPoint]:
        """With a point to start from. Those that lack least come first."""
        problem = self._problem.with_settings(self._equipment.controls(self._settings))
        states = sorted(
            examine(problem, base, outages, "limits"), key=lambda x: sum(each.severity for each in x.broken)
        )
        starts = {x.outage: (x.correction and x.correction.point) or x.point or base for x in states}
        doubtful = [(x.outage, starts[x.outage]) for x in states if x.is_incurable]
        test = partial(
            can_be_cured, self._equipment, self._problem.terms, self._settings, self._deadline.remaining
        )
        answers = map_each(test, doubtful, workers_of(problem), progress=partial(problem.progress, _STAGE))
        hopeless = {outage for (outage, _), found in zip(doubtful, answers, strict=True) if found is not True}
        return {x.outage: starts[x.outage] for x in states if not (x.failed or x.outage in hopeless)}
