"""How one reading of a run changes with the operating point and with the clearing time, by one adjoint pass.

Near the boundary of stability every reading is ruled by the one motion that grows there. Its derivatives are
then huge, but their ratio is the gradient of the critical clearing time, whichever swing is lost.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stabopf.grid.contingency import Disturbance
from stabopf.grid.point import PointGradient
from stabopf.grid.table import Floats, Ints
from stabopf.support.errors import SolverError
from stabopf.transient.simulation import TOLERANCE, Simulator
from stabopf.transient.trajectory import Trajectory, integrate

_WINDOW = 4.0  # seconds
_BEFORE_A_SLIP = 0.2  # seconds: a run that slips sooner than the one it repeats is read so long before


class Slopes(NamedTuple):
    value: float
    by_point: PointGradient
    by_clearing: float  # 0 without a fault


@dataclass(frozen=True, eq=False, kw_only=True)
class Reading:
    """A weighted sum of the machines' angles and speeds, and of one bus's voltage, at one time.

    At the peak of a swing the time can be held in derivatives.
    """

    clear: float | None
    step: float
    time: float
    angle: Floats | None = None  # weights by machine
    speed: Floats | None = None
    sag_at: int | None = None  # a bus, whose voltage counts negatively
    swinging: Ints | None = None  # machines: the logarithm of the energy of their late swings counts
    tolerance: float = TOLERANCE

    def run(self, simulator: Simulator, disturbance: Disturbance) -> Trajectory:
        """It stops early if a pole slips."""
        simulator.runs += 1
        events = disturbance.events(simulator.case, clear=self.clear)
        parts = () if self.sag_at is None else (2 * self.sag_at, 2 * self.sag_at + 1)
        until = max(self.time, self.clear or 0.0) + 2 * self.step
        return integrate(
            simulator.system, events, until, self.step, tolerance=self.tolerance, variables=parts, tape=True
        )

    def slopes(self, simulator: Simulator, disturbance: Disturbance, run: Trajectory | None = None) -> Slopes:
        run = run or self.run(simulator, disturbance)
        if (
            run.status == "lost_synchronism"
            and self.time >= run.time[-1] > (self.clear or 0.0) + _BEFORE_A_SLIP
        ):
            return replace(self, time=run.time[-1] - _BEFORE_A_SLIP).slopes(simulator, disturbance, run)
        when, value = self._when(run, disturbance), 0.0
        weights: dict[str, Floats] = {}
        if self.angle is not None:
            weights["angle"] = np.outer(when, self.angle)
        if self.speed is not None:
            weights["speed"] = np.outer(when, self.speed)
        if self.sag_at is not None:
            size = np.linalg.norm(run.variables, axis=1, keepdims=True)
            weights["variables"] = -when[:, None] * run.variables / np.maximum(size, 1e-9)
        for name, each in weights.items():
            value += float(np.vdot(each, getattr(run, name)))
        if self.swinging is not None:
            level, by_speed = self._swing_energy(run, self.swinging)
            value, weights["speed"] = value + level, weights.get("speed", 0.0) + by_speed
        by_point, by_length = run.sensitivity(**weights)
        return Slopes(value, by_point, self._by_clearing(simulator, disturbance, run.time, by_length))

    def _swing_energy(self, run: Trajectory, machines: Ints) -> tuple[float, Floats]:
        """Its logarithm, with derivatives. A smooth window leaves the phase of the swings out of it."""
        inertia = run.system.machines.inertia[machines]
        finite = np.isfinite(inertia)
        slip = run.speed[:, machines]
        if finite.all():
            slip = slip - (slip @ inertia / inertia.sum())[:, None]
        phase = ((self.time - run.time) / _WINDOW).clip(0, 1)
        weighted = (phase * (1 - phase))[:, None] ** 2 * np.where(finite, inertia, 0) * slip
        energy, by_speed = max(float(np.vdot(weighted, slip)), 1e-300), np.zeros(run.speed.shape)
        by_speed[:, machines] = 2 * weighted / energy
        return math.log(energy), by_speed

    def _when(self, run: Trajectory, disturbance: Disturbance) -> Floats:
        """The weight of each sample."""
        times = run.time
        after = max(int(np.searchsorted(times, self.time)), 1)
        if after >= len(times):
            raise SolverError(f"the swings after {disturbance.label} cannot be followed to {self.time:.3f} s")
        share = (self.time - times[after - 1]) / max(times[after] - times[after - 1], 1e-12)
        weights = np.zeros(len(times))
        weights[after - 1 : after + 1] = 1 - share, share
        return weights

    def _by_clearing(
        self, simulator: Simulator, disturbance: Disturbance, times: Floats, by_length: Floats
    ) -> float:
        """Each event that moves with the clearing lengthens the step before it and shortens the next."""
        if not self.clear:
            return 0.0
        now, later = (
            sorted(event.time for event in disturbance.events(simulator.case, clear=self.clear + delay))
            for delay in (0.0, 1e-6)
        )
        by_length, total = np.pad(by_length, (0, len(times) + 1 - len(by_length))), 0.0
        for time in {time for time, other in zip(now, later, strict=True) if not math.isclose(time, other)}:
            if len(samples := np.flatnonzero(np.abs(times - time) < 1e-10)):
                total += by_length[samples[0]] - by_length[samples[-1] + 1]
        return float(total)
