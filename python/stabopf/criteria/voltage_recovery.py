"""The criterion that the voltages of the loads recover within an envelope."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from stabopf.criteria.traces import Trace, TraceValue, TrajectoryMeasure, between
from stabopf.grid.table import Floats, Ints
from stabopf.support.errors import InputError
from stabopf.transient.shared_run import Seed, SharedRun

_FAR = 0.1  # p.u. of room for a margin of 1
_LAST_STAGE_SECONDS = 1.0
_RIVAL_ROOM, _ALIKE = 0.01, 0.001  # p.u.
_MOST_RIVALS, _MOST_COMPARED = 3, 50
_SAMPLES_AT_ONCE = 32
_MOST_VOLTAGE = 1.5  # above it, a percentage has lost its sign, or a pair is the wrong way round


class RecoveryStage(NamedTuple):
    seconds: float
    voltage: float
    relative: bool  # a share of the bus's first voltage, and not p.u.

    def floor(self, first: Floats) -> Floats:
        """In p.u., for buses that start at these voltages."""
        return self.voltage * (first if self.relative else np.ones(len(first)))


@dataclass(frozen=True, init=False)
class VoltageRecovery:
    """Under every disturbance: from each (seconds, voltage) after the last event on, no load bus is lower.

    A voltage is in p.u., or text such as "80%" for a share of the bus's own first voltage.
    """

    envelope: tuple[RecoveryStage, ...]

    name: ClassVar[str] = "voltage recovery"
    limit: ClassVar[float] = 0.0  # of the room that is left
    needs_voltages: ClassVar[bool] = True
    precision: ClassVar[float] = 0.25

    def __init__(self, envelope: Iterable[tuple[float, float | str] | RecoveryStage]) -> None:
        try:
            stages = sorted({each if isinstance(each, RecoveryStage) else _stage(*each) for each in envelope})
        except (TypeError, ValueError):
            stages = []
        if not stages:
            raise InputError(
                f"an envelope is pairs of seconds and voltage, such as [(1, 0.8)], not {envelope!r}"
            )
        for seconds, voltage, _ in stages:
            if not (0 <= seconds < math.inf and 0 < voltage < _MOST_VOLTAGE):
                raise InputError(
                    f"an envelope needs 0 s or more, and a voltage such as 0.8 or 80%, not {voltage:g} "
                    f"at {seconds:g} s"
                )
        object.__setattr__(self, "envelope", tuple(stages))

    @property
    def measures(self) -> tuple[TrajectoryMeasure, ...]:
        return (self,)

    def margin_per_limit(self, nominal_hz: float) -> float:
        return -1 / _FAR

    def seconds(self, run: SharedRun, thorough: bool) -> float:
        return self.envelope[-1].seconds + _LAST_STAGE_SECONDS

    def traces(self, run: SharedRun, samples: int) -> Sequence[Trace]:
        trajectory, buses = run.in_full, load_buses(run)
        assert trajectory.voltage is not None
        if not len(buses):
            return []
        time, voltage = trajectory.time[:samples], trajectory.voltage[:samples]
        reached = (stage for stage in self.envelope if run.last_event + stage.seconds <= time[-1])
        traces = []
        for stage in reached:
            traces.append(of_all := _trace(run, time, voltage, buses, stage))
            if of_all.margin[of_all.worst] < _RIVAL_ROOM / _FAR:
                rivals = _rivals(run, time, voltage, buses, stage)
                traces += [_trace(run, time, voltage, buses[[k]], stage) for k in rivals]
        return traces


def load_buses(run: SharedRun) -> Ints:
    """Those that still have load once the disturbance is over."""
    case, point = run.system.case, run.system.point
    kept = np.isin(np.arange(len(case.buses)), run.islanding.live_buses).astype(float)
    for bus, share in run.outage.loads:
        kept[bus] -= share
    return np.flatnonzero((case.buses.load(point.vm) != 0) & (kept > 1e-9))


def _stage(seconds: float, voltage: float | str) -> RecoveryStage:
    if isinstance(voltage, str) and voltage.strip().endswith("%"):
        return RecoveryStage(float(seconds), float(voltage.strip()[:-1]) / 100, True)
    return RecoveryStage(float(seconds), float(voltage), False)


def _rivals(run: SharedRun, time: Floats, voltage: Floats, buses: Ints, stage: RecoveryStage) -> list[int]:
    """Buses that dip nearly as low as the worst, but in a way of their own: a cure for one may miss them."""
    start = int(between(time, run.last_event + stage.seconds)[0][0])
    room = voltage[start:, buses] - stage.floor(run.system.point.vm[buses])
    least = room.min(axis=0)
    order = np.argsort(least)[:_MOST_COMPARED]
    chosen = [int(order[0])]
    for k in order[least[order] < min(least.min(), 0.0) + _RIVAL_ROOM].tolist():
        if len(chosen) <= _MOST_RIVALS and np.ptp(room[:, chosen] - room[:, [k]], axis=0).min() > _ALIKE:
            chosen.append(k)
    return chosen[1:]


def _least_room(voltage: Floats, floor: Floats) -> Floats:
    """By time. A few samples at a time stay in the cache."""
    parts = (voltage[first : first + _SAMPLES_AT_ONCE] for first in range(0, len(voltage), _SAMPLES_AT_ONCE))
    return np.concatenate([(part - floor).min(axis=1) for part in parts])


def _trace(run: SharedRun, time: Floats, voltage: Floats, buses: Ints, stage: RecoveryStage) -> Trace:
    """The least room of any bus, with a sample put in at the very start of the stage."""
    floor = np.full(voltage.shape[1], -np.inf)
    floor[buses] = stage.floor(run.system.point.vm[buses])
    start = run.last_event + stage.seconds
    around, shares = between(time, start)
    first = int(around[0])
    least = _least_room(voltage, floor)
    least[first] = (shares @ voltage[around] - floor).min()

    def read(sample: int) -> TraceValue:
        samples, weights = (around, shares) if sample == first else (np.array([sample]), np.ones(1))
        found = weights @ voltage[samples]
        bus = int(np.argmin(found - floor))
        room = float(found[bus] - floor[bus])
        after = max(time[sample], start) - run.last_event
        return TraceValue(
            key=(stage, bus),
            value=room,
            margin=room / _FAR,
            words=f"bus {run.system.case.buses.number[bus]} is at {found[bus]:.3f} p.u. {after:.2f} s after "
            f"the last event, where the envelope asks for {floor[bus]:.3f}",
            seed=Seed(
                samples=samples, times=time[samples], buses=np.array([bus]), voltage=weights[:, None] / _FAR
            ),
            by_first_voltage=(bus, -stage.voltage / _FAR) if stage.relative else None,
        )

    return Trace(time=time, margin=least / _FAR, read=read, first=first)
