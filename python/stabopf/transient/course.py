"""A run in outline: enough to compare it with another, and small enough to keep."""

import math
from dataclasses import dataclass

import numpy as np

from stabopf.grid.table import Floats
from stabopf.transient.equivalent import Swings
from stabopf.transient.sime import Sime
from stabopf.transient.stability_tests import RESTLESS
from stabopf.transient.trajectory import Trajectory

_OUTLINE_STEP = 0.1
_LONG_RUN = 15.0
_SAME_ANGLE, _SAME_VOLTAGE = math.radians(3), 0.01
_NEAR_ANGLE, _NEAR_VOLTAGE = math.radians(40), 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Course:
    """As far as the run was followed, which may be beyond the time asked for."""

    end: float
    sime: Sime | None  # None if it failed
    angle: Floats  # moves since the start, by machine, ten times a second
    spread: Floats  # at those times
    sag: Floats
    weakest_bus: int  # at the end
    speed: Floats  # by machine, at the end

    @classmethod
    def of(cls, trajectory: Trajectory, swings: Swings, verdict: Sime | None) -> "Course":
        time = trajectory.time
        samples = np.searchsorted(time, np.arange(1e-9, time[-1] + 2e-9, _OUTLINE_STEP)) - 1
        return cls(
            end=float(time[-1]),
            sime=verdict,
            angle=swings.angle[samples] - swings.angle[0],
            spread=swings.widest_spread()[samples],
            sag=trajectory.sag[samples],
            weakest_bus=trajectory.weakest_bus,
            speed=swings.speed[-1].copy(),
        )

    @property
    def time(self) -> Floats:
        return _OUTLINE_STEP * np.arange(len(self.sag), dtype=float)

    @property
    def fades_slowly(self) -> bool:
        """Whether it was followed for long, and its swings did not halve in the second half of that."""
        if self.end < _LONG_RUN:
            return False
        _, second, _, last = (np.ptp(part) for part in np.array_split(self.spread, 4))
        return bool(last > second / 2)

    def leads_on(self, shorter: "Course") -> bool:
        """Whether a shorter run agrees with this one over its last second, after which no swing is wide."""
        end = len(shorter.sag)
        if end >= len(self.sag) or self.spread[end - 1 :].max() > RESTLESS:
            return False
        last = slice(max(end - round(1 / _OUTLINE_STEP), 0), end)
        apart = np.ptp(self.angle[last] - shorter.angle[last], axis=1).max()
        return bool(apart < _SAME_ANGLE and np.abs(self.sag[last] - shorter.sag[last]).max() < _SAME_VOLTAGE)

    def stays_near(self, other: "Course") -> bool:
        """As far as both were followed. Voltages count after the first second, when the faults are over."""
        end, cleared = min(len(self.sag), len(other.sag)), round(1 / _OUTLINE_STEP)
        apart = np.ptp(self.angle[:end] - other.angle[:end], axis=1).max()
        gap = np.abs(self.sag[cleared:end] - other.sag[cleared:end]).max(initial=0.0)
        return bool(apart < _NEAR_ANGLE and gap < _NEAR_VOLTAGE)
