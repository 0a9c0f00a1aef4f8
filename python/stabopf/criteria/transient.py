"""The criterion that the machines stay in synchronism through a fault.

Its margin is the distance in time from the clearing required to the earliest clearing that is not survived.
That distance is smooth across the boundary, whichever swing is lost there, and its gradient follows from the
first swing alone: a move of the dispatch counts as the change of clearing time that alters it as much.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stabopf.analysis.clearing import HOLE_DEPTH, ClearingSearch, Trial, latest_clearing
from stabopf.analysis.faults import ShortCircuit
from stabopf.analysis.first_swing import Gauge, clearing_gradient
from stabopf.analysis.simulation import DEFAULT_STEP, Simulator
from stabopf.criteria.criterion import Assessment, Cut
from stabopf.criteria.post_fault import WeakModes
from stabopf.errors import InputError
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint

DEFAULT_MARGIN = 0.005
_FAR = 0.1  # seconds of clearing time for a margin of 1
_NEAR = 0.035  # a large grid's boundary is not sought farther above the required time than this
_GUARD = 1e-4  # covers the error that is left at the finer step
_AIM = 6e-4  # how far inside the boundary a cut aims
_SWEEP_SPACING = 0.005
_ENERGY_RATE = 100.0  # (rad/s)² that count as a second, where even instant clearing is too late
_WIDE_SWING = math.radians(60)  # machines that never move farther apart than this have a wide margin
_SMALL_GRID = 100  # buses; up to here simulations cost so little that no shortcut is taken


@dataclass(frozen=True)
class _Evidence:
    gauge: Gauge | None  # the swing to linearise
    weak_modes: WeakModes | None  # or else these
    strict: bool  # whether nearby points need every test, since the quick ones have misled


@dataclass(frozen=True)
class Fault(ShortCircuit):
    """Synchronism is kept until `until` seconds after the fault, even with clearing `margin` seconds late.

    With a margin, every clearing time of a sweep from 20 ms early to that late must be survived. None takes
    the method's own margin: 0.005 s, or 0 for tsc.
    """

    margin: float | None = None
    until: float = 5.0
    step: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= (self.margin or 0.0) < math.inf:
            raise InputError(f"the clearing margin must be 0 or more, not {self.margin}")
        if self.step is not None and not 0 < self.step < math.inf:
            raise InputError(f"the time step must be more than 0, not {self.step}")
        if not 2 * self.required <= self.until < math.inf:
            raise InputError(
                f"fault {self.label} needs a simulation of {2 * self.required:g} s at least, twice its "
                f"clearing time, and not of {self.until:g} s"
            )

    @property
    def name(self) -> str:
        return "fault"

    @property
    def contingency(self) -> str:
        return self.label

    @property
    def required(self) -> float:
        """The latest clearing that must be survived."""
        return round(self.clear + (DEFAULT_MARGIN if self.margin is None else self.margin), 9)

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        search, earlier = self._search(case, point), previous.evidence if previous else None
        strict = _is_small(case) or (isinstance(earlier, _Evidence) and earlier.strict)
        if strict:
            self._passes_every_test(search)
        else:
            self._passes_quick_tests(search)
        return self._judge(case, point, search, strict, locate=True)

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        search = self._search(case, point)
        passed = self._passes_every_test(search)
        return self._judge(case, point, search, strict=not passed, locate=not passed or _is_small(case))

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        evidence = assessment.evidence
        if not isinstance(evidence, _Evidence) or assessment.margin >= 1:
            return ()
        if evidence.weak_modes:
            return evidence.weak_modes.cuts(self.label)
        if evidence.gauge is None:
            return ()
        simulator = Simulator(case, point)
        if evidence.gauge.clear == 0:
            speed, by_point = evidence.gauge.read_with_gradient(simulator, self)
            gradient = by_point.scaled(-speed / _ENERGY_RATE / _FAR)
        else:
            gradient = clearing_gradient(simulator, self, evidence.gauge).scaled(1 / _FAR)
        key, margin = (self.label, evidence.gauge.split), assessment.margin - _AIM / _FAR
        return (Cut(key, margin, gradient, margin_per_limit=-1 / _FAR, exact=False),)

    def _search(self, case: Case, point: OperatingPoint) -> ClearingSearch:
        step = self.step or (DEFAULT_STEP if _is_small(case) else 2 * DEFAULT_STEP)
        return ClearingSearch(Simulator(case, point), self, self.until, step)

    def _sweep(self) -> list[float]:
        if self.required == self.clear:
            return [self.clear]
        early = self.clear - np.arange(0, min(HOLE_DEPTH, self.clear) + 1e-9, _SWEEP_SPACING)
        return [*early, *np.arange(self.clear, self.required, _SWEEP_SPACING), self.required]

    def _passes_quick_tests(self, search: ClearingSearch) -> bool:
        latest = search.run(self.required + 2 * _GUARD)
        return latest.stable and (latest.settled or _is_wide(latest) or search.survives(self._sweep()))

    def _passes_every_test(self, search: ClearingSearch) -> bool:
        latest = search.run(self.required + _GUARD, finer=2)
        if not latest.stable or _is_wide(latest):
            return latest.stable
        if latest.settled:
            return search.survives((t for t in self._sweep() if t < self.required), finer=2)
        # Swings that never die away can be chaotic: only an answer that no step alters can be trusted.
        sweep = self._sweep()
        return (
            search.survives(sweep)
            and search.survives(sweep, finer=2)
            and search.survives((self.clear, self.required), finer=10)
        )

    def _judge(
        self, case: Case, point: OperatingPoint, search: ClearingSearch, strict: bool, locate: bool
    ) -> Assessment:
        ok, latest = search.above is None, search.below
        reason = self._reason(search)
        if locate and _is_small(case):
            self._locate_closely(search, ok)
        elif locate and not (ok and latest and _is_wide(latest)):
            self._locate_roughly(search, ok)
        above, below = search.above, search.below
        if above and above.sime is None and below is None:
            return Assessment(False, None, self.required, -math.inf, reason, failed=True)
        if above and not below:
            reason = f"even with instant clearing, {above.reason}"
        late = not ok and above and (above.lost_later or (below is None and above.energy is None))
        weak_modes = WeakModes.after(self, case, point) if late else None
        margin = weak_modes.found.margin if weak_modes else self._margin(search)
        return Assessment(
            ok=ok,
            value=below.clear if below else 0.0,
            limit=self.required,
            margin=max(margin, 0.0) if ok else min(margin, -_GUARD / _FAR),
            reason=reason,
            evidence=_Evidence(self._gauge(search), weak_modes, strict),
        )

    def _locate_closely(self, search: ClearingSearch, ok: bool) -> None:
        tolerance = 2e-4
        search.climb(0.002, latest_clearing(self.until))
        search.narrow(tolerance, 0.002)
        if (ok or self.required > self.clear) and search.below and not search.below.settled:
            search.scan(tolerance, _SWEEP_SPACING / 4, earliest=self.required if ok else 0.0)

    def _locate_roughly(self, search: ClearingSearch, ok: bool) -> None:
        """Losses stop early, so two of them place the boundary for less than one run that is survived."""
        search.climb(
            0.005 if search.below and _spread(search.below) > 1.5 * _WIDE_SWING else _NEAR,
            self.required + _NEAR,
        )
        above = search.above
        if above is None:
            return
        if above.energy is not None:
            search.run(above.clear + 0.003)
        estimate = search.estimate()
        if estimate is None or not ok:
            distance = abs(self.required - (estimate or above.clear))
            search.narrow(max(distance / 4, 0.001), 0.005)

    def _margin(self, search: ClearingSearch) -> float:
        above, below = search.above, search.below
        if above is None:
            return 1.0 if below is None or _is_wide(below) else max(below.clear - self.required, _NEAR) / _FAR
        if below is None:
            # No clearing is quick enough. A gentler or a later loss still shows progress.
            if above.energy is not None:
                return (above.energy / _ENERGY_RATE - self.required) / _FAR
            lasted = above.sime.time if above.sime and above.sime.time else 0.0
            return -self.required / _FAR - 1 / (1 + lasted)
        return ((search.estimate() or below.clear) - self.required) / _FAR

    def _gauge(self, search: ClearingSearch) -> Gauge | None:
        above, below = search.above, search.below
        if above is None:
            return None
        if below is None:
            trials = [above if above.energy is not None else search.run(self.required)]
        else:
            trials = [above, below] if above.energy is not None else [below, above]
        gauges = (Gauge.of(trial.sime, trial.clear, trial.step) for trial in trials if trial.sime)
        return next(filter(None, gauges), None)

    def _reason(self, search: ClearingSearch) -> str:
        trial = search.above or search.survived[-1]
        wide = "with a wide margin, " if _is_wide(trial) else ""
        return "; ".join([f"cleared at {trial.clear:.3f} s, {wide}{trial.reason}", *trial.doubts])


def _is_small(case: Case) -> bool:
    return len(case.buses) <= _SMALL_GRID


def _spread(trial: Trial) -> float:
    return trial.sime.spread if trial.sime else math.inf


def _is_wide(trial: Trial) -> bool:
    return trial.stable and _spread(trial) < _WIDE_SWING
