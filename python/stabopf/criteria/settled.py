"""A criterion on the state that governors and regulators alone reach after an outage."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from stabopf.criteria.criterion import Assessment, Criterion, Cut, judge_near
from stabopf.criteria.static_limits import LIMITS
from stabopf.dynamics.settled_state import PrimaryControl
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.monitored import Monitored
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.optimisation.correction import solve_correction
from stabopf.optimisation.ratings import Limit, OutageRatings, rated, without_network_limits
from stabopf.optimisation.terms import INTACT, Terms
from stabopf.powerflow.governor_response import SettledState
from stabopf.support import effort

_UNSETTLED = -1.0  # the margin of a grid that does not settle
_FAR = 0.3  # of margin: on a large grid a gradient is then not worth another search for the modes
_SAME_POINT = 1e-4  # p.u. and radians
_FARTHER = 1.5  # than the nearest point that has a state within the limits, since that is reached by ramping

_Test = Literal["assess", "verify"]


@dataclass(eq=False)
class SettledStates:
    """What the criteria of one study share: the grid at the latest point, and each thread's latest state."""

    ratings: OutageRatings
    monitored: Monitored | None = None
    waived: tuple[Limit, ...] = ()
    _latest: "_AtOnePoint | None" = field(default=None, repr=False)

    def __reduce__(self) -> tuple[object, ...]:
        return SettledStates, (self.ratings, self.monitored, self.waived)

    def at(self, case: Case, point: OperatingPoint) -> "_AtOnePoint":
        latest = self._latest
        if latest is None or latest.case is not case or not np.array_equal(latest.point.flat(), point.flat()):
            limited = rated(case, self.ratings)
            limited = self.monitored.apply(limited, point.vm) if self.monitored else limited
            limited = without_network_limits(limited, self.waived)
            latest = self._latest = _AtOnePoint(case, point, PrimaryControl(limited, point))
        return latest


@dataclass(frozen=True, eq=False)
class _AtOnePoint:
    case: Case
    point: OperatingPoint
    control: PrimaryControl
    _own: threading.local = field(default_factory=threading.local)
    _near: dict[str, Any] = field(default_factory=dict)
    # By criterion and outage, since the faults at both ends of a branch leave one grid.
    found: dict[tuple[str, _Test, Outage], Assessment] = field(default_factory=dict)

    def after(self, outage: Outage) -> SettledState:
        unnamed = replace(outage, name="")
        if getattr(self._own, "outage", None) != unnamed:
            self._own.state, self._own.held, self._own.outage = self.control.after(outage), None, unnamed
        return self._own.state

    def held(self, outage: Outage) -> SettledState:
        """That state, or else where it goes on to as its units are held to their limits."""
        state = self.after(outage)
        if self._own.held is None:
            self._own.held = self.control.within_unit_limits(state)
        held: SettledState = self._own.held
        return held

    def judge(self, criterion: Criterion) -> Any:
        """The criterion, or its form that starts from what is known of the intact grid."""
        if criterion.name not in self._near:
            self._near[criterion.name] = judge_near(criterion, self.case, self.point)
        return self._near[criterion.name]

    def intact(self, criterion: Criterion) -> Assessment:
        key: tuple[str, _Test, Outage] = criterion.name, "verify", INTACT
        if key not in self.found:
            self.found[key] = replace(self.judge(criterion).verify(self.case, self.point), evidence=None)
        return self.found[key]


@dataclass(frozen=True)
class Settled:
    criterion: Criterion
    out: Outage
    contingency: str
    states: SettledStates = field(compare=False, repr=False)
    needs_state: bool = False  # it fails where there is none; the others leave that to it

    @property
    def name(self) -> str:
        return self.criterion.name

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        """A first look at a large grid, which only ranks the contingencies, may go by a forecast."""
        is_rough = previous is None and self.name != LIMITS and len(case.buses) > effort.LONG_TASK_BUSES
        return self._found(case, point, "assess") if is_rough else self.verify(case, point)

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        return replace(self._found(case, point, "verify"), verified_at=point)

    def _found(self, case: Case, point: OperatingPoint, test: _Test) -> Assessment:
        here, key = self.states.at(case, point), (self.name, test, replace(self.out, name=""))
        if key not in here.found:
            found = self._judged(here, test)
            # The modes of thousands of states would fill the memory, and are quickly found again.
            large = len(case.buses) > effort.LONG_TASK_BUSES
            here.found[key] = replace(found, evidence=None) if large else found
        load, generation = self.out.cut_off_mw(case, point)
        return replace(here.found[key], lost_load_mw=load, lost_generation_mw=generation)

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        if assessment.margin >= _FAR and len(case.buses) > effort.LONG_TASK_BUSES:
            return ()
        judged = assessment.verified_at
        if judged and abs(judged.flat() - point.flat()).max() < _SAME_POINT:
            point = judged  # whose intact grid is already known
        here, cuts = self.states.at(case, point), list[Cut]()
        for index, state in enumerate(self._states(here)):
            if state.point is None:
                return [*cuts, *self._towards_a_state(case, point, state)] if self.needs_state else ()
            if assessment.evidence is None and self.name != LIMITS:
                assessment = self._judged(here)
            own = self.criterion.linearise(state.case, state.point, assessment)
            gradients = state.gradients([cut.gradient for cut in own]) if own else []
            cuts += [
                replace(cut, key=("held", cut.key) if index else cut.key, gradient=gradient)
                for cut, gradient in zip(own, gradients, strict=True)
            ]
        return cuts

    def _states(self, here: _AtOnePoint) -> list[SettledState]:
        """The one that a simulation ends in and, where that differs, the one with its units held."""
        state = here.after(self.out)
        held = here.held(self.out) if self.name == LIMITS and self.states.ratings != "none" else state
        return [state] if held is state else [state, held]

    def _judged(self, here: _AtOnePoint, test: _Test = "verify") -> Assessment:
        states, found = self._states(here), []
        for state, lead in zip(states, ("", "with its units held to their limits, "), strict=False):
            if state.point is None:
                doubt = "" if self.needs_state else "there is no settled state to judge"
                found.append(
                    Assessment(
                        False, None, 0.0, _UNSETTLED, lead + state.reason, doubt=doubt, is_beyond_reach=True
                    )
                )
            else:
                own = getattr(here.judge(self.criterion), test)(state.case, state.point)
                found.append(replace(own, reason=f"once it has settled, {lead}{own.reason}"))
        worst = min(found, key=lambda each: each.margin)
        shown = found[-1] if worst.ok else worst
        notes = states[0].notes if states[0].point else ()
        return replace(
            shown,
            margin=worst.margin,
            weak_spot=worst.weak_spot,
            warnings=notes,
            not_checked=found[-1].not_checked,
        )

    def _towards_a_state(self, case: Case, point: OperatingPoint, state: SettledState) -> list[Cut]:
        """With no state there is no gradient, so head for set-points at which that grid has one."""
        terms = Terms(given=case, reference=point, ramp_minutes=0.0, outage_ratings=self.states.ratings)
        target = solve_correction(terms, point, state.outage, None).point
        if target is None:
            return []
        held = np.isin(np.arange(len(point.vm)), case.generators.bus[state.case.generators.in_service])
        move = np.concatenate([(target.vm - point.vm) * held, 0 * point.va, target.p - point.p])
        if not move.any():
            return []
        slopes = np.pad(move, (0, len(point.q) + len(point.vm))) * -_UNSETTLED / (_FARTHER * move @ move)
        return [Cut("unsettled", _UNSETTLED, PointGradient.from_flat(slopes, len(point.vm)), exact=False)]
