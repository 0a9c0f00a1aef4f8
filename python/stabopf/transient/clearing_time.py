"""The critical clearing time: the search for the earliest clearing with which a fault is not stable.

In a lightly damped grid stability is not monotonic: a later clearing may be stable where an earlier one is
not. Bisection alone can therefore land too high, and the times below a boundary are scanned.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.contingency import Disturbance
from stabopf.grid.point import OperatingPoint
from stabopf.support.errors import SolverError
from stabopf.support.notes import Kind, noted
from stabopf.transient.shared_run import Plan
from stabopf.transient.simulation import (
    DEFAULT_STEP,
    LONGEST_STEP,
    TOLERANCE,
    Simulator,
    too_long_a_step,
)
from stabopf.transient.verdict import RunVerdict

SCAN_DEPTH = 0.02  # how far below a clearing time earlier losses are looked for, in seconds
SPACING = 0.005  # and how far apart, at most
COARSE_STEP = 2 * DEFAULT_STEP
_SETTLED_DECAY = 0.4
LOOSEST_TOLERANCE = 1e-4  # of Newton's method; it adds less error than the coarse step does


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial(RunVerdict):
    """One simulation of a disturbance, without its curves."""

    clear: float
    step: float
    tolerance: float

    @property
    def settled(self) -> bool:
        """Whether the swings die away, which leaves no energy for a late loss."""
        is_followed = self.stable and not self.is_cut_short
        return is_followed and self.sime is not None and self.sime.decay < _SETTLED_DECAY

    @property
    def energy(self) -> float | None:
        """The margin of a loss in the first swing, which is nearly linear in the clearing time."""
        return self.sime.margin if self.sime and self.sime.verdict == "first-swing" else None


class ClearingSearch:
    """The trials of one disturbance at one operating point, and the boundary that they bracket."""

    def __init__(
        self,
        simulator: Simulator,
        disturbance: Disturbance,
        until: float,
        step: float,
        tolerance: float = TOLERANCE,
        may_grow: bool = False,
    ) -> None:
        self.simulator, self.disturbance, self.until, self.step = simulator, disturbance, until, step
        self._tolerance, self._may_grow = tolerance, may_grow
        # Whether quick runs may stop after their first swing: None until runs have shown that it decides.
        self.first_swing: bool | None = False
        self._trials: dict[tuple[float, float], Trial] = {}

    def __len__(self) -> int:
        return len(self._trials)

    def run(self, clear: float, finer: float = 1, quick: bool = False, grow: bool = False) -> Trial:
        """`quick` lets the step grow, as `grow` does, and be coarse if the run must go on beyond `until`."""
        clear = round(max(float(clear), 0.0), 9) * (self.disturbance.clear is not None)
        key = clear, step = clear, self.step / finer
        if key not in self._trials:
            case, tolerance = self.simulator.case, self._tolerance
            plan = trial_plan(case, self.disturbance, clear, self.until, self.step, tolerance, finer)
            coarser = [each.course for each in self.stable if each.clear == clear and each.step > step]
            run = self.simulator.run(
                plan.events,
                until=self.until,
                step=step,
                tolerance=plan.tolerance,
                grow=(quick or grow) and self._may_grow,
                thin=True,
                first_swing=quick and self.first_swing_decides,
                later_step=COARSE_STEP if quick else None,
                coarser=max(coarser, key=lambda course: course.end, default=None),
            )
            self._trials[key] = Trial(clear=clear, step=step, tolerance=plan.tolerance, **run.as_keywords())
        return self._trials[key]

    @property
    def first_swing_decides(self) -> bool:
        """It does if a clearing just before one that is lost in its first swing dies away."""
        above = self.above
        if self.first_swing is not None or above is None or above.energy is None:
            return bool(self.first_swing)
        return any(each.settled and 0 < above.clear - each.clear < SPACING for each in self.stable)

    def are_stable(self, times: Iterable[float], finer: int = 1, grow: bool = False) -> bool:
        """Try these clearing times, earliest first, up to the first that is not stable."""
        return all(self.run(clear, finer, grow=grow).stable for clear in sorted(times))

    @property
    def lost(self) -> list[Trial]:
        """The trials that were not stable, earliest first."""
        return sorted((t for t in self._trials.values() if not t.stable), key=lambda trial: trial.clear)

    @property
    def stable(self) -> list[Trial]:
        return sorted((t for t in self._trials.values() if t.stable), key=lambda trial: trial.clear)

    @property
    def above(self) -> Trial | None:
        """The earliest loss."""
        return next(iter(self.lost), None)

    @property
    def below(self) -> Trial | None:
        """The latest stable clearing before the earliest loss."""
        above = self.above
        return next((t for t in reversed(self.stable) if above is None or t.clear < above.clear), None)

    def estimate(self) -> float | None:
        """Where the energy margins of the two earliest losses point, if that is within the bracket."""
        lost, below = self.lost, self.below
        if len(lost) < 2 or lost[0].energy is None or lost[1].energy is None:
            return None
        rise, run = lost[0].energy - lost[1].energy, lost[1].clear - lost[0].clear
        if rise <= 0 or run <= 0:
            return None
        root = lost[0].clear + lost[0].energy * run / rise
        return root if root > (below.clear if below else 0.0) else None

    def climb(self, stride: float, latest: float) -> None:
        """Try ever later clearing, up to `latest`, until one is not stable."""
        while self.above is None and (below := self.below) and below.clear < latest - 1e-9:
            self.run(min(below.clear + stride, latest))
            stride *= 2

    def narrow(self, tolerance: float, stride: float) -> None:
        """Close in on the earliest loss, looking `stride` below it at first if nothing there is stable."""
        guided = 4  # trials at the estimate, after which bisection guarantees an end
        while (above := self.above) and above.clear > 0:
            below = self.below
            if below and above.clear - below.clear <= tolerance + 1e-9:
                return
            estimate = self.estimate() if guided else None
            if estimate is not None:
                guided -= 1
                # A loss stops early and costs little, so come from above until one stable run can settle it.
                near = above.clear - estimate < 0.75 * tolerance
                self.run(above.clear - tolerance if near else estimate + 0.4 * tolerance)
            elif below:
                self.run((below.clear + above.clear) / 2)
            else:
                self.run(above.clear - stride)
                stride *= 2

    def scan(self, tolerance: float, spacing: float, earliest: float = 0.0) -> None:
        """Move the boundary down until no loss shows in the times just below it, down to `earliest`."""
        while below := self.below:
            first = np.ceil(max(below.clear - SCAN_DEPTH, earliest) / spacing - 1e-6)
            if self.are_stable(spacing * np.arange(first, below.clear / spacing)):
                return
            self.narrow(tolerance, spacing)


def trial_plan(
    case: Case,
    disturbance: Disturbance,
    clear: float,
    until: float,
    step: float,
    tolerance: float,
    finer: float,
) -> Plan:
    """The run with this clearing time, at a step that is so many times finer."""
    events = disturbance.events(case, clear=None if disturbance.clear is None else round(clear, 9))
    return Plan(events, until, step / finer, min(tolerance / finer**3, LOOSEST_TOLERANCE))


def latest_clearing(until: float) -> float:
    """The longest fault that is tried."""
    return min(2.0, until / 2)


@dataclass(frozen=True, kw_only=True)
class ClearingTime:
    name: str
    cct: float | None  # the latest stable clearing below the first loss; None if no loss was found
    first_unstable: float | None
    critical: tuple[int, ...]  # generator rows
    reason: str
    simulations: int
    warnings: tuple[str, ...]


def critical_clearing_time(
    case: Case, point: OperatingPoint, fault: Disturbance, *, until: float = 5.0, step: float | None = None
) -> ClearingTime:
    """Within 0.1 ms, with no loss found in the 20 ms below. The fault's clearing time is a first guess."""
    simulator, tolerance = Simulator(case, point), 1e-4
    step = DEFAULT_STEP if step is None else step
    search = ClearingSearch(simulator, fault, until, min(step, LONGEST_STEP))
    shortened = [too_long_a_step(step, LONGEST_STEP)] if step > LONGEST_STEP else []
    latest = latest_clearing(until)
    search.run(min(fault.clear or 0.0, latest))
    search.climb(0.02, latest)
    search.narrow(tolerance, 0.02)
    search.scan(tolerance, SPACING if search.below and search.below.settled else 0.001)
    above, below = search.above, search.below
    if above and above.sime is None and below is None:
        raise SolverError(f"fault {fault.label} cleared at once: {above.reason}")
    critical = above.course.sime.critical if above and above.course.sime else ()
    return ClearingTime(
        name=fault.label,
        cct=None if above is None else below.clear if below else 0.0,
        first_unstable=above.clear if above else None,
        critical=tuple(simulator.generators[list(critical)].tolist()),
        reason=f"cleared at {above.clear:.4f} s, {above.reason}"
        if above
        else f"stable with a fault of {latest:g} s",
        simulations=len(search),
        warnings=(
            *simulator.system.warnings,
            *(below or search.lost[0]).remarks,
            *noted(Kind.DOUBT, _doubts(fault, search)),
            *shortened,
        ),
    )


def _doubts(fault: Disturbance, search: ClearingSearch) -> Iterable[str]:
    above = search.above
    if above and above.doubt:
        yield f"the clearing time of fault {fault.label} may be too short: {above.doubt}"
    if above and search.stable and (latest := search.stable[-1].clear) > above.clear:
        yield f"fault {fault.label} is lost if cleared at {above.clear:.4f} s, yet not at {latest:.4f} s"
