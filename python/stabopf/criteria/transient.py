"""The criterion that the grid is transiently stable through a fault, or any other disturbance."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stabopf.criteria.aftermath import with_slow_loss, with_slow_modes
from stabopf.criteria.criterion import Assessment, Cut
from stabopf.criteria.fault_cuts import Evidence
from stabopf.criteria.fault_margin import GUARD, MarginSearch
from stabopf.criteria.fault_shift import Loss, Shift
from stabopf.grid.case import Case
from stabopf.grid.contingency import Disturbance, Outage
from stabopf.grid.point import OperatingPoint
from stabopf.support import effort
from stabopf.support.errors import InputError
from stabopf.support.unstated import Unstated
from stabopf.transient.clearing_time import (
    COARSE_STEP,
    LOOSEST_TOLERANCE,
    SCAN_DEPTH,
    SPACING,
    ClearingSearch,
    Trial,
    trial_plan,
)
from stabopf.transient.faults import ShortCircuit
from stabopf.transient.shared_run import Plan
from stabopf.transient.simulation import DEFAULT_STEP, TOLERANCE, Simulator, too_long_a_step
from stabopf.transient.verdict import DEFAULT_SECONDS

DEFAULT_MARGIN = 0.005
DEFAULT_UNTIL = Unstated(DEFAULT_SECONDS)
_ALL_ROUNDS = 4


@dataclass(frozen=True)
class Synchronism:
    """The grid is stable until `until` seconds after the disturbance, even with clearing `margin` s late.

    With a margin, so must it be at every clearing time of a sweep from 20 ms early to that late. None takes
    the method's own margin: 0.005 s, or 0 for tsc.
    """

    disturbance: Disturbance
    margin: float | None = None
    until: float = DEFAULT_UNTIL
    step: float | None = None
    aftermath: bool = True  # whether to look for a slow loss in the grid that is left
    in_a_list: bool = False  # whether it is one of so many that any grid is treated as a large one

    def __post_init__(self) -> None:
        if not 0 <= (self.margin or 0.0) < math.inf:
            raise InputError(f"the clearing margin must be 0 or more, not {self.margin}")
        if self.step is not None and not 0 < self.step < math.inf:
            raise InputError(f"the time step must be more than 0, not {self.step}")
        if not 2 * self.required <= self.until < math.inf:
            raise InputError(
                f"fault {self.contingency} needs a simulation of {2 * self.required:g} s at least, twice its "
                f"clearing time, and not of {self.until:g} s"
            )

    @property
    def name(self) -> str:
        return "synchronism" if self.disturbance.clear is None else "fault"

    @property
    def contingency(self) -> str:
        return self.disturbance.label

    def outage(self, case: Case) -> Outage:
        return self.disturbance.outage(case)

    @property
    def required(self) -> float:
        """The latest clearing that must be stable; 0 if there is no fault."""
        clear, margin = self.disturbance.clear, DEFAULT_MARGIN if self.margin is None else self.margin
        return 0.0 if clear is None else round(clear + margin, 9)

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        """One run decides. A few more place the boundary, if the margin is not known to be wide."""
        earlier = previous.evidence if previous and isinstance(previous.evidence, Evidence) else None
        search = self._search(case, point)
        margin = self._margin_search(search, earlier)
        found = self._by_shift(search, margin, earlier) if earlier and earlier.by_shift else None
        found = found or self._by_clearing(search, margin, earlier)
        return with_slow_modes(found, search) if earlier and earlier.slow_modes else found

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        search = self._search(case, point)
        found = MarginSearch(search, self.required, self.size(case)).conclude(self._failing_round(search))
        if self.step and self.step > COARSE_STEP:
            found = replace(found, warnings=(*found.warnings, too_long_a_step(self.step, COARSE_STEP)))
        if found.ok and not self._sweep():
            found = self._with_earlier_losses(found, search)
        found = with_slow_loss(found, search) if found.ok and self.aftermath else found
        return replace(found, simulations=search.simulator.runs, verified_at=point)

    def with_aftermath(self, case: Case, point: OperatingPoint, verified: Assessment) -> Assessment:
        """What `verify` would have added, had it looked for a slow loss."""
        return with_slow_loss(verified, self._search(case, point)) if verified.ok else verified

    def is_stable(self, case: Case, point: OperatingPoint) -> bool:
        """The verdict of `verify`, without the search for the margin."""
        search, holding = self._search(case, point), Assessment(True, None, self.required, 1.0, "")
        return not self._failing_round(search) and with_slow_loss(holding, search).ok

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        evidence = assessment.evidence
        return evidence.cuts(case, point, self.disturbance) if isinstance(evidence, Evidence) else ()

    def size(self, case: Case) -> float:
        """What the thresholds of effort on buses are compared with."""
        return math.inf if self.in_a_list else len(case.buses)

    def deciding_plan(self, case: Case) -> Plan:
        """The first run of verification, which is the only one where the margin is wide."""
        step, tolerance = self._stepping(case)
        plan = trial_plan(case, self.disturbance, self.required + GUARD, self.until, step, tolerance, 2)
        return replace(plan, grows=self.step is None and step > DEFAULT_STEP)

    def _margin_search(self, search: ClearingSearch, earlier: Evidence | None) -> MarginSearch:
        if earlier and earlier.rounds:
            self._failing_round(search, earlier.rounds)
        return MarginSearch(search, self.required, self.size(search.simulator.case), earlier)

    def _by_clearing(
        self, search: ClearingSearch, margin: MarginSearch, earlier: Evidence | None
    ) -> Assessment:
        """Unless that meets a cliff, or has just passed one."""
        found = margin.assess()
        own = found.evidence
        assert isinstance(own, Evidence)
        if not (earlier and (own.is_cliff or (earlier.is_cliff and found.ok))):
            return found
        was_tried = own.is_cliff and (earlier.beyond_reach or earlier.by_shift)
        if not was_tried and (shifted := self._by_shift(search, margin, earlier)):
            return shifted
        beyond = own.is_cliff
        evidence = replace(own, beyond_reach=beyond)
        return replace(found, evidence=evidence, is_beyond_reach=beyond, simulations=search.simulator.runs)

    def _by_shift(self, search: ClearingSearch, margin: MarginSearch, earlier: Evidence) -> Assessment | None:
        simulator, others = search.simulator, list[Simulator]()

        def loss_at(point: OperatingPoint) -> Loss | None:
            there = self._search(simulator.case, point)
            others.append(there.simulator)
            return self._margin_search(there, replace(earlier, last=None)).loss()

        shift = Shift(simulator.case, simulator.point, self.contingency, loss_at)
        boundary = shift.boundary(margin.loss(), earlier.last, earlier.by_shift)
        simulator.runs += sum(each.runs for each in others)
        return margin.by_shift(boundary) if boundary else None

    def _stepping(self, case: Case) -> tuple[float, float]:
        """The step, and the tolerance of Newton's method."""
        small = self.size(case) <= effort.FINE_STEP_BUSES
        step, tolerance = (DEFAULT_STEP, TOLERANCE) if small else (COARSE_STEP, LOOSEST_TOLERANCE)
        return min(self.step or step, COARSE_STEP), tolerance

    def _search(self, case: Case, point: OperatingPoint) -> ClearingSearch:
        simulator, may_grow = Simulator(case, point), self.step is None
        return ClearingSearch(simulator, self.disturbance, self.until, *self._stepping(case), may_grow)

    def _early_times(self) -> list[float]:
        clear = self.disturbance.clear or 0.0
        return list(clear - np.arange(SPACING, min(SCAN_DEPTH, clear) + 1e-9, SPACING))

    def _sweep(self) -> list[float]:
        """The clearing times before the required one."""
        clear = self.disturbance.clear
        if clear is None or self.required == round(clear, 9):
            return []
        return [*self._early_times(), *np.arange(clear, self.required - 1e-9, SPACING)]

    def _failing_round(self, search: ClearingSearch, rounds: int = _ALL_ROUNDS) -> int:
        """The first round of verification, from 1, with a run that is not stable; 0 if there is none."""
        numbered = zip(range(1, rounds + 1), self._rounds(search), strict=False)
        return next((number for number, passed in numbered if not passed), 0)

    def _rounds(self, search: ClearingSearch) -> Iterator[bool]:
        is_coarse = search.step > DEFAULT_STEP
        latest = search.run(self.required + GUARD, finer=2, grow=is_coarse)
        yield latest.stable
        is_tame = is_coarse and latest.is_moderate and not (latest.unchecked or latest.course.fades_slowly)
        if latest.is_wide or (is_tame and self._is_insensitive(search, latest)):
            return
        if latest.settled or is_tame:
            yield search.are_stable(self._sweep(), grow=is_coarse)
            if is_coarse:  # half of the coarser step can still err by more than the guard
                yield search.are_stable((self.required + GUARD,), finer=5, grow=True)
            return
        # Swings that never die away can be chaotic: only an answer that no step alters can be trusted.
        sweep = [*self._sweep(), self.required]
        yield search.are_stable(sweep)
        yield search.are_stable(sweep, finer=2)
        yield search.are_stable((self.disturbance.clear or 0.0, self.required), finer=10)

    def _is_insensitive(self, search: ClearingSearch, latest: Trial) -> bool:
        """Runs part quickly near a boundary. So if the two ends of the sweep stay together, none is near."""
        earliest = min(self._early_times(), default=latest.clear)
        if latest.clear - earliest <= SCAN_DEPTH:
            return False
        other = search.run(earliest, quick=True)
        return other.stable and other.course.stays_near(latest.course)

    def _with_earlier_losses(self, found: Assessment, search: ClearingSearch) -> Assessment:
        """With no margin only one clearing time is asked for, but a breaker may well be quicker."""
        if search.stable[0].is_wide or search.are_stable(self._early_times()):
            return found
        words = f"unstable if cleared earlier, at {search.lost[0].clear:.3f} s"
        return replace(
            found,
            reason=f"{found.reason}; yet it is {words}",
            not_checked=(f"other clearing times of {self.contingency} (it is {words})", *found.not_checked),
        )


@dataclass(frozen=True)
class Fault(ShortCircuit):
    """The grid is stable until `until` seconds after the fault, even with clearing `margin` seconds late.

    With a margin, so must it be at every clearing time of a sweep from 20 ms early to that late. None takes
    the method's own margin: 0.005 s, or 0 for tsc.
    """

    margin: float | None = None
    until: float = DEFAULT_UNTIL
    step: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._criterion  # which checks the other fields

    @cached_property
    def disturbance(self) -> ShortCircuit:
        return ShortCircuit(self.bus, self.clear, self.trip, self.reactance)

    @cached_property
    def _criterion(self) -> Synchronism:
        return Synchronism(self.disturbance, self.margin, self.until, self.step)

    @property
    def name(self) -> str:
        return self._criterion.name

    @property
    def contingency(self) -> str:
        return self.label

    @property
    def required(self) -> float:
        """The latest clearing that must be stable."""
        return self._criterion.required

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        return self._criterion.assess(case, point, previous)

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        return self._criterion.linearise(case, point, assessment)

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        return self._criterion.verify(case, point)

    def is_survived(self, case: Case, point: OperatingPoint) -> bool:
        """The verdict of `verify`, without the search for the margin."""
        return self._criterion.is_stable(case, point)
