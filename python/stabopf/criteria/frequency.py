"""The criteria on the frequency of each island that serves load: that of its centre of inertia."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stabopf.criteria.traces import Trace, TraceValue, TrajectoryMeasure, between
from stabopf.grid.table import Floats
from stabopf.support.errors import InputError
from stabopf.transient.islanding import machine_names
from stabopf.transient.shared_run import Seed, SharedRun

_GOVERNOR_SECONDS = 20.0  # within which governors turn the frequency, and it swings back
_CREDIBLE = 0.2  # of the nominal frequency: no larger deviation is reported, though the margin follows it
_CALM = 0.4  # of the deviation allowed: a balanced grid that has come this near nominal need not go on


@dataclass(frozen=True)
class Frequency:
    """Under every disturbance, the frequency stays at or above `low`, and at or below `high`, in Hz."""

    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        given = [hertz for hertz in (self.low, self.high) if hertz is not None]
        if not given or not all(0 < hertz < math.inf for hertz in given):
            raise InputError("a limit on frequency needs low, high or both, in Hz and above zero")

    @property
    def measures(self) -> tuple[TrajectoryMeasure, ...]:
        sides = ((self.low, 1), (self.high, -1))
        return tuple(_Extreme(hertz, sign) for hertz, sign in sides if hertz is not None)


@dataclass(frozen=True)
class _Extreme:
    limit: float
    sign: int  # 1 for the least frequency, -1 for the largest

    needs_voltages: ClassVar[bool] = False
    precision: ClassVar[float] = 0.01

    @property
    def name(self) -> str:
        return "min frequency" if self.sign > 0 else "max frequency"

    def margin_per_limit(self, nominal_hz: float) -> float:
        """The margin is 1 at the nominal frequency."""
        if self.sign * (nominal_hz - self.limit) <= 0:
            side = "below" if self.sign > 0 else "above"
            raise InputError(
                f"the {self.name} must be {side} the case's {nominal_hz:g} Hz, not {self.limit:g}"
            )
        return -1 / (nominal_hz - self.limit)

    def seconds(self, run: SharedRun, thorough: bool) -> float:
        if thorough or run.islanding.is_unbalanced:
            return _GOVERNOR_SECONDS
        nominal, time = run.system.case.frequency, run.first.time
        late = run.first.speed[time >= (run.last_event + time[-1]) / 2]
        widest = max(
            (abs(late @ centre.hertz_per_speed).max(initial=0.0) for centre in centres(run)), default=0.0
        )
        is_calm = widest < _CALM * abs(nominal - self.limit)
        return 3.0 if is_calm else _GOVERNOR_SECONDS

    def traces(self, run: SharedRun, samples: int) -> Sequence[Trace]:
        return [self._trace(run, samples, centre) for centre in centres(run)]

    def _trace(self, run: SharedRun, samples: int, centre: "Centre") -> Trace:
        nominal, trajectory = run.system.case.frequency, run.longest
        time, hertz = trajectory.time[:samples], nominal + trajectory.speed[:samples] @ centre.hertz_per_speed
        slope = -self.margin_per_limit(nominal)
        margin = slope * (hertz - self.limit)

        def read(k: int) -> TraceValue:
            way = "falls" if self.sign > 0 else "rises"
            reached = f"{way} to {hertz[k]:.3f} Hz at {time[k]:.2f} s"
            value = float(np.clip(hertz[k], (1 - _CREDIBLE) * nominal, (1 + _CREDIBLE) * nominal))
            if value != hertz[k]:
                passed = time[np.argmax(self.sign * (value - hertz) > 0)]
                reached = f"{way} past {value:g} Hz at {passed:.2f} s, beyond which no model holds"
            never = f"never {way} {'below' if self.sign > 0 else 'above'} {nominal:g} Hz"
            return TraceValue(
                key=centre.key,
                value=value,
                margin=float(margin[k]),
                words=f"{centre.words} {reached if margin[k] < 1 - 1e-6 else never}",
                seed=Seed(samples=np.array([k]), times=time[[k]], speed=slope * centre.hertz_per_speed[None]),
            )

        return Trace(time=time, margin=margin, read=read)


@dataclass(frozen=True)
class Rocof:
    """Under every disturbance, the frequency's mean slope over `window` seconds is within `limit` Hz/s."""

    limit: float
    window: float = 0.5

    name: ClassVar[str] = "rocof"
    needs_voltages: ClassVar[bool] = False
    precision: ClassVar[float] = 0.25

    def __post_init__(self) -> None:
        for what, value in (("limit", self.limit), ("window", self.window)):
            if not 0 < value < math.inf:
                raise InputError(
                    f"the {what} of the rate of change of frequency must be above 0, not {value}"
                )

    @property
    def measures(self) -> tuple[TrajectoryMeasure, ...]:
        return (self,)

    def margin_per_limit(self, nominal_hz: float) -> float:
        return 1 / self.limit

    def seconds(self, run: SharedRun, thorough: bool) -> float:
        return self.window + 2.0

    def traces(self, run: SharedRun, samples: int) -> Sequence[Trace]:
        return [self._trace(run, samples, centre) for centre in centres(run)]

    def _trace(self, run: SharedRun, samples: int, centre: "Centre") -> Trace:
        """By the end of the window. Its slope has corners where either end meets a sample."""
        trajectory = run.longest
        time, hertz = trajectory.time[:samples], trajectory.speed[:samples] @ centre.hertz_per_speed
        starting = time[time + self.window <= time[-1]]
        ends = np.unique(np.round(np.concatenate([time, starting + self.window]), 10))
        slopes = (np.interp(ends, time, hertz) - np.interp(ends - self.window, time, hertz)) / self.window
        margin = 1 - abs(slopes) / self.limit

        def read(k: int) -> TraceValue:
            start = max(ends[k] - self.window, 0.0)
            (early, of_early), (late, of_late) = between(time, start), between(time, ends[k])
            both, scale = np.concatenate([early, late]), -np.sign(slopes[k]) / (self.limit * self.window)
            weights = np.outer(scale * np.concatenate([-of_early, of_late]), centre.hertz_per_speed)
            return TraceValue(
                key=(centre.key, bool(slopes[k] > 0)),
                value=float(abs(slopes[k])),
                margin=float(margin[k]),
                words=f"{centre.words} {'rises' if slopes[k] > 0 else 'falls'} by {abs(slopes[k]):.3f} Hz/s "
                f"from {start:.2f} to {ends[k]:.2f} s",
                seed=Seed(samples=both, times=time[both], speed=weights),
            )

        return Trace(time=ends, margin=margin, read=read)


@dataclass(frozen=True, eq=False)
class Centre:
    key: int  # its first machine
    words: str
    hertz_per_speed: Floats  # by machine; zero in an island that an infinite bus holds


def centres(run: SharedRun) -> Iterator[Centre]:
    loaded = [machines for machines in run.islanding.loaded() if len(machines)]
    for machines in loaded:
        weights = run.islanding.hertz_per_speed(machines)
        words = "the frequency" + (f" of {machine_names(run.system, machines)}" if len(loaded) > 1 else "")
        if not weights.any():
            words += ", which an infinite bus holds,"
        elif not run.islanding.has_governor(machines):
            words += ", which no governor holds,"
        yield Centre(int(machines[0]), words, weights)
