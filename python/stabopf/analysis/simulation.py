"""One disturbance, or none, in the time domain, with the verdict of SIME."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stabopf.analysis.equivalent import Swings
from stabopf.analysis.sime import Sime, sime
from stabopf.analysis.system import DynamicSystem
from stabopf.analysis.trajectory import Trajectory, integrate
from stabopf.errors import InputError
from stabopf.grid.case import Case
from stabopf.grid.contingency import BranchTrip, Event, GeneratorTrip, LoadStep, Outage
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.grid.topology import islands

DEFAULT_STEP = 0.005
_FREQUENCY_BAND = 0.05  # p.u.; an island outside it would be shut down by its protection
_GROWTH = 1.5
_NAMED_MACHINES = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """A run stops once synchronism is lost. One that fails is not stable, and has no SIME."""

    status: Literal["completed", "lost_synchronism", "failed"]
    stable: bool
    reason: str
    time: Floats  # the time of an event appears twice
    generators: Ints  # the row of each machine
    angle: Floats  # by time and machine, radians
    speed: Floats  # deviation, p.u.
    voltage: Floats | None  # by time and bus
    sime: Sime | None
    assumptions: tuple[str, ...]  # about the models
    doubts: tuple[str, ...]  # about this run's verdict

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.assumptions + self.doubts


def simulate(
    case: Case,
    point: OperatingPoint,
    events: Sequence[Event] = (),
    *,
    until: float = 5.0,
    step: float | None = None,
    voltages: bool = False,
) -> Simulation:
    """Simulate from a point that solves the power flow."""
    return Simulator(case, point).run(events, until=until, step=step, voltages=voltages)


class Simulator:
    """Any number of runs from one operating point."""

    def __init__(self, case: Case, point: OperatingPoint) -> None:
        self.case, self.point = case, point
        self.system = DynamicSystem(case, point)
        self.generators: Ints = self.system.machines.generator
        self._islands: dict[Outage, Ints] = {}

    def run(
        self,
        events: Sequence[Event],
        *,
        until: float = 5.0,
        step: float | None = None,
        voltages: bool = False,
    ) -> Simulation:
        _check_times(events, until)
        step = DEFAULT_STEP if step is None else step
        trajectory = integrate(self.system, events, until, step, voltages=voltages)
        swings, failed = self.swings(trajectory, events), trajectory.status == "failed"
        verdict = None if failed else sime(swings, lost=trajectory.status == "lost_synchronism")
        if verdict is None:
            reached = trajectory.time[-1] if len(trajectory.time) else 0.0
            reason = f"the simulation failed at {reached:.3f} s: the voltage may have collapsed"
        else:
            reason = self._describe(verdict)
        parted = self._parted_islands(swings, events)
        unbalanced = parted or any(isinstance(event, GeneratorTrip | LoadStep) for event in events)
        adrift = self._adrift(swings, events) if unbalanced and verdict and verdict.stable else ""
        return Simulation(
            status=trajectory.status,
            stable=verdict is not None and verdict.stable and not (adrift and parted),
            reason=adrift if adrift and parted else reason,
            time=trajectory.time,
            generators=self.generators,
            angle=trajectory.angle,
            speed=trajectory.speed,
            voltage=None if trajectory.voltage is None else np.abs(trajectory.voltage),
            sime=verdict,
            assumptions=tuple(self.system.warnings),
            doubts=tuple(filter(None, (parted, adrift, _doubt(verdict)))),
        )

    def swings(self, trajectory: Trajectory, events: Sequence[Event]) -> Swings:
        times = [event.time for event in events] or [0.0]
        island = self._bus_islands(events)[self.case.generators.bus[self.generators]]
        tripped = [event.generator for event in events if isinstance(event, GeneratorTrip)]
        return Swings(
            time=trajectory.time,
            angle=trajectory.angle,
            speed=trajectory.speed,
            accelerating_power=trajectory.accelerating_power,
            inertia=self.system.machines.inertia,
            island=np.where(np.isin(self.generators, tripped), -1, island),
            frequency=self.case.frequency,
            disturbed=min(times),
            cleared=max(times),
        )

    def names(self, machines: Sequence[int] | Ints) -> str:
        named = ", ".join(self.case.generator_name(self.generators[k]) for k in machines[:_NAMED_MACHINES])
        more = len(machines) - _NAMED_MACHINES
        return f"{named} and {more} more" if more > 0 else named

    def _bus_islands(self, events: Sequence[Event]) -> Ints:
        opened = Outage("", tuple(event.branch for event in events if isinstance(event, BranchTrip)))
        if opened not in self._islands:
            self._islands[opened] = islands(opened.apply(self.case))
        return self._islands[opened]

    def _parted_islands(self, swings: Swings, events: Sequence[Event]) -> str:
        """Words for the machines that the disturbance parts from the rest of their island, if any."""
        before, after = self._bus_islands(()), self._bus_islands(events)
        if after.max() == before.max():
            return ""
        origin = before[np.unique(after, return_index=True)[1]]
        largest_first = np.argsort(-np.bincount(after), kind="stable")
        mains = largest_first[np.unique(origin[largest_first], return_index=True)[1]]
        parted = np.flatnonzero((swings.island >= 0) & ~np.isin(swings.island, mains))
        if len(parted) == 0:
            return ""
        return f"the disturbance parts {self.names(parted)} from the grid: each island is judged by itself"

    def _adrift(self, swings: Swings, events: Sequence[Event]) -> str:
        """Words for an island with load whose frequency ends far from its rating, if there is one."""
        loaded = self._bus_islands(events)[self.case.buses.load(self.point.vm).real > 0]
        for label in np.intersect1d(loaded, swings.island):
            machines = np.flatnonzero(swings.island == label)
            inertia = swings.inertia[machines]
            drift = (
                swings.speed[-1, machines] @ inertia / inertia.sum() if np.isfinite(inertia).all() else 0.0
            )
            if abs(drift) > _FREQUENCY_BAND:
                return (
                    f"the frequency of {self.names(machines)} ends at {(1 + drift) * swings.frequency:.1f} Hz"
                )
        return ""

    def _describe(self, verdict: Sime) -> str:
        if verdict.time is None or verdict.angle is None:
            return "synchronism is kept" if verdict.stable else "synchronism is lost"
        group, place = (
            self.names(verdict.critical),
            f"{math.degrees(verdict.angle):.1f}° at {verdict.time:.2f} s",
        )
        if verdict.stable:
            return f"synchronism is kept: the first swing of {group} returns from {place}"
        swing = "the first swing" if verdict.verdict == "first-swing" else "a later swing"
        way = "falling behind" if verdict.falls_behind else "running ahead"
        return f"synchronism is lost in {swing}, with {group} {way} past {place}"


def _check_times(events: Sequence[Event], until: float) -> None:
    last = max((event.time for event in events), default=0.0)
    if not last < until < math.inf:
        raise InputError(
            f"the simulation must end after its last event, at {last:g} s, and not at {until:g} s"
        )


def _doubt(verdict: Sime | None) -> str:
    if verdict is None or not verdict.stable or verdict.spread < math.radians(1):
        return ""
    if verdict.first_return is None:
        return "the simulation ends before the first swing has returned: a longer one may lose synchronism"
    if verdict.decay > _GROWTH:
        return "the swings are still growing at the end: a longer simulation may lose synchronism"
    return ""
