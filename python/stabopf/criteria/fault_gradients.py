"""Which way the dispatch should move to cure a disturbance: the reading of a run to take a gradient of."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from stabopf.grid.contingency import Disturbance
from stabopf.grid.point import PointGradient
from stabopf.grid.table import Floats
from stabopf.support import effort
from stabopf.support.errors import SolverError
from stabopf.transient.clearing_time import Trial
from stabopf.transient.islanding import Islanding
from stabopf.transient.sensitivity import Reading, Slopes
from stabopf.transient.simulation import LONGEST_STEP, Simulator
from stabopf.transient.verdict import swings_of

FAR = 0.1  # seconds of clearing time for a margin of 1
_ON_ITS_WAY = 1.5 * math.pi  # machines this far apart are past the unstable angle, and have not yet slipped
_BEYOND = 0.001  # so much later a clearing is lost at a longer step too
_STEPS = 100  # to the time that is read, where the step allows
_TOLERANCE = 1e-4  # of Newton's method
_LEAST_SLOPE = 0.1  # a reading that later clearing hardly alters must not make the gradient huge
_LEAST_LOSS_SLOPE = 5.0  # of an angle or a logarithm; a run with less is not near the boundary
_VOLTAGE_GAP = 0.1
_LATE_SECONDS = 18.0  # a loss after this is a slow growth of the swings, which shows by then
_LASTING_SIZE = 0.1  # the margin that swings which last are short by, and gain as their energy falls to 1/e


class Direction(Protocol):
    @property
    def key(self) -> object:
        """The same while the same machines, or the same bus, are the trouble."""

    def gradient(self, simulator: Simulator, disturbance: Disturbance) -> PointGradient:
        """Of the margin."""


@dataclass(frozen=True, eq=False)
class BoundaryDirection:
    """A move of the dispatch counts as the change of clearing time that alters the lost swing as much."""

    below: Trial
    above: Trial

    @property
    def key(self) -> object:
        lost = self.above.course.sime
        return lost.equivalent.split if lost and lost.equivalent and not lost.stable else self.above.cause

    def gradient(self, simulator: Simulator, disturbance: Disturbance) -> PointGradient:
        slow = self.above.cause == "oscillation" or (
            self.above.cause == "angle" and self.above.course.end > _LATE_SECONDS
        )
        if lost := (self._lasting if slow else self._lost_swing)(simulator, disturbance):
            return lost.by_point.scaled(-1 / (lost.by_clearing * FAR))
        readings = [each for each in (self._sag(), _first_swing(simulator, self.below)) if each]
        for reading in readings:
            slopes = reading.slopes(simulator, disturbance)
            if slopes.by_clearing > _LEAST_SLOPE or reading is readings[-1]:
                return slopes.by_point.scaled(-1 / (max(slopes.by_clearing, _LEAST_SLOPE) * FAR))
        raise SolverError(f"nothing in the swings after {disturbance.label} shows how to cure it")

    def _lasting(self, simulator: Simulator, disturbance: Disturbance) -> Slopes | None:
        reading = _late_swings(self.above)
        slopes = reading.slopes(simulator, disturbance) if reading else None
        return slopes if slopes and abs(slopes.by_clearing) > _LEAST_LOSS_SLOPE else None

    def _lost_swing(self, simulator: Simulator, disturbance: Disturbance) -> Slopes | None:
        for reading in self._losses(simulator):
            run = reading.run(simulator, disturbance)
            events = disturbance.events(simulator.case, clear=reading.clear)
            spread = swings_of(run, events, Islanding(simulator.system, events)).widest_spread()
            if spread[-1] < min(math.pi, 0.8 * self.above.course.spread[-1]):
                continue  # at this step it is not lost
            time = min(reading.time, run.time[np.flatnonzero(spread < _ON_ITS_WAY)[-1]])
            slopes = replace(reading, time=time).slopes(simulator, disturbance, run)
            return slopes if abs(slopes.by_clearing) > _LEAST_LOSS_SLOPE else None
        return None

    def _losses(self, simulator: Simulator) -> list[Reading]:
        """The groups that part, as they do: at a long step, and then as the trial was run."""
        trial, lost = self.above, self.above.course.sime
        if lost is None or lost.stable or lost.equivalent is None:
            return []
        shares, end = lost.equivalent.split.shares(simulator.system.machines.inertia), trial.course.end
        exact = Reading(clear=trial.clear, step=trial.step, time=end, angle=shares, tolerance=trial.tolerance)
        is_dear = len(simulator.case.buses) > effort.CAUTIOUS_STEP_BUSES
        step = max(trial.step, min(end / _STEPS * (2 if is_dear else 1), LONGEST_STEP))
        return [replace(exact, clear=trial.clear + _BEYOND, step=step, tolerance=_TOLERANCE), exact]

    def _sag(self) -> Reading | None:
        """The voltage of the stable run, just before that of the other falls away from it."""
        kept, lost = self.below.course, self.above.course
        shared = min(len(kept.sag), len(lost.sag))
        diverged = (kept.sag[:shared] - lost.sag[:shared] > _VOLTAGE_GAP) & (
            kept.time[:shared] > self.above.clear
        )
        if self.above.cause != "voltage" or not diverged.any():
            return None
        time = max(kept.time[np.argmax(diverged) - 1], self.below.clear + 2 * self.below.step)
        return Reading(clear=self.below.clear, step=self.below.step, time=time, sag_at=lost.weakest_bus)


@dataclass(frozen=True, eq=False)
class Severity:
    """How badly a run fails that no earlier clearing saves, as a reading that rises with that."""

    size: float  # in units of margin
    reading: Reading
    size_per_reading: float
    key: object

    @classmethod
    def of(cls, simulator: Simulator, disturbance: Disturbance, trial: Trial) -> "Severity | None":
        course, clear = trial.course, None if disturbance.clear is None else trial.clear
        end, verdict = course.end - 2 * trial.step, course.sime
        at_end = Reading(clear=clear, step=trial.step, time=end, tolerance=trial.tolerance)
        if verdict and verdict.equivalent and not verdict.stable:  # a later loss shows progress
            turn, shares = verdict.runaway, verdict.equivalent.split.shares(simulator.system.machines.inertia)
            time, speed = (turn.time, turn.speed) if turn else (end, verdict.equivalent.speed[-1])
            # On a large grid, a slow loss is read early and taken to go on at that pace.
            read = (
                min(time, _LATE_SECONDS) if len(simulator.case.buses) > effort.CAUTIOUS_STEP_BUSES else time
            )
            reading = replace(at_end, time=read, angle=shares)
            return cls(1 / time, reading, 1 / (max(speed, 0.1) * time * read), verdict.critical)
        if trial.cause == "frequency":
            events = disturbance.events(simulator.case, clear=clear)
            weights = _drifting(simulator, Islanding(simulator.system, events), course.speed)
            return cls(float(weights @ course.speed), replace(at_end, speed=weights), 1.0, "frequency")
        if trial.cause in ("voltage", "solver") and end > trial.clear:
            first = simulator.point.vm[course.weakest_bus]
            reading = replace(at_end, sag_at=course.weakest_bus)
            return cls(max(1 - course.sag[-1], 0.0), reading, 1 / first, "voltage")
        if trial.cause == "oscillation" and (lasting := _late_swings(trial)):
            return cls(_LASTING_SIZE, replace(lasting, clear=clear), _LASTING_SIZE, trial.cause)
        swing = _first_swing(simulator, trial)
        if swing is None:
            return None
        return cls(float(course.spread.max()), replace(swing, clear=clear), 1.0, trial.cause)

    def gradient(self, simulator: Simulator, disturbance: Disturbance) -> PointGradient:
        return self.reading.slopes(simulator, disturbance).by_point.scaled(-self.size_per_reading)


def _first_swing(simulator: Simulator, trial: Trial) -> Reading | None:
    verdict = trial.course.sime
    if verdict is None or verdict.first_swing is None or verdict.first_return is None:
        return None
    shares = verdict.first_swing.split.shares(simulator.system.machines.inertia)
    step = max(trial.step, min(verdict.first_return.time / _STEPS, LONGEST_STEP))
    return Reading(
        clear=trial.clear, step=step, time=verdict.first_return.time, angle=shares, tolerance=_TOLERANCE
    )


def _late_swings(trial: Trial) -> Reading | None:
    verdict = trial.course.sime
    if verdict is None or verdict.equivalent is None:
        return None
    machines = np.sort(verdict.equivalent.split.ahead + verdict.equivalent.split.behind)
    time = min(trial.course.end - 2.0, _LATE_SECONDS)
    return Reading(clear=trial.clear, step=LONGEST_STEP, time=time, swinging=machines, tolerance=_TOLERANCE)


def _drifting(simulator: Simulator, islanding: Islanding, speed: Floats) -> Floats:
    """The weights on the speeds that give the size of the frequency error of the worst island."""
    shares = [islanding.hertz_per_speed(each) / simulator.case.frequency for each in islanding.loaded()]
    choices = [sign * weights for weights in shares for sign in (1, -1)]
    return max(choices, key=lambda weights: float(weights @ speed))
