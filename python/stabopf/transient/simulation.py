"""One disturbance, or none, in the time domain, followed until its verdict is certain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from stabopf.dynamics.quantities import Curves, Quantities
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.case import Case
from stabopf.grid.contingency import Event
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.support.errors import InputError
from stabopf.support.notes import Kind, Note
from stabopf.transient.course import Course
from stabopf.transient.islanding import Islanding
from stabopf.transient.samples import AllSamples
from stabopf.transient.shared_run import Plan, already_run, shared_system
from stabopf.transient.stability_tests import WIDE_SWING
from stabopf.transient.trajectory import Trajectory, integrate, with_stepped_loads
from stabopf.transient.verdict import DEFAULT_SECONDS, RunVerdict, first_swing_verdict, verdict_of

DEFAULT_STEP = 0.005
LONGEST_STEP = 0.02  # a longer one cannot follow a local mode, so no verdict rests on it
TOLERANCE = 1e-6  # of Newton's method, in each step


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(RunVerdict):
    """A run stops once synchronism is lost. The curves cover the time asked for, at most."""

    status: Literal["completed", "lost_synchronism", "failed"]
    time: Floats  # the time of an event appears twice
    generators: Ints  # the row of each machine
    angle: Floats  # by time and machine, radians
    speed: Floats  # deviation, p.u.
    voltage: Floats | None  # by time and bus
    frequency: Floats  # of the main island, in Hz
    recorded: Curves
    assumptions: tuple[str, ...]  # about the models
    step: float

    @cached_property
    def all_samples(self) -> AllSamples:
        """For the series of a run that was thinned."""
        return AllSamples(self.time, self.step)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.assumptions + self.remarks


def simulate(
    case: Case,
    point: OperatingPoint,
    events: Sequence[Event] = (),
    *,
    until: float = DEFAULT_SECONDS,
    step: float | None = None,
    voltages: bool = False,
    record: Sequence[str] = (),
    thin: bool = False,
) -> Simulation:
    """Simulate from a point that solves the power flow. The step grows unless one is given."""
    return Simulator(case, point, record).run(
        events, until=until, step=step, voltages=voltages, grow=step is None, thin=thin
    )


class Simulator:
    """Any number of runs from one operating point."""

    def __init__(self, case: Case, point: OperatingPoint, record: Sequence[str] = ()) -> None:
        self.case, self.point = case, point
        self.system = DynamicSystem(case, point, observe=True) if record else shared_system(case, point)
        self._record = record
        self.generators: Ints = self.system.machines.generator
        self.runs = 0  # so far; one that goes on for longer counts once, and one that was shared not at all

    def run(
        self,
        events: Sequence[Event],
        *,
        until: float = DEFAULT_SECONDS,
        step: float | None = None,
        voltages: bool = False,
        tolerance: float = TOLERANCE,
        grow: bool = False,
        thin: bool = False,
        later_step: float | None = None,
        coarser: Course | None = None,
        for_minutes: bool = False,
        first_swing: bool = False,
    ) -> Simulation:
        """A run that leaves something open goes on, at `later_step` if given, for its verdict alone.

        `thin` is that of `integrate`, and `coarser` and `for_minutes` those of `verdict_of`. With
        `first_swing`, the return of a wide swing ends the run, which then serves a search and is no verdict.
        """
        _check_times(events, until)
        step = DEFAULT_STEP if step is None else step
        islanding = Islanding(self.system, events)
        system = with_stepped_loads(self.system, events)
        asked_for = Quantities.of(system, self._record)
        follow = partial(
            integrate,
            system,
            events,
            tolerance=tolerance,
            grow=grow,
            variables=np.concatenate([asked_for.slots, system.layout.tripped_loads]),
            watched_buses=islanding.live_buses,
        )
        plan, too_long = Plan(tuple(events), until, step, tolerance, grow), step > LONGEST_STEP
        widest = WIDE_SWING if first_swing else math.inf
        shared = None if self._record or too_long or for_minutes else already_run(self.system, plan, voltages)
        trajectory = (
            shared.first
            if shared
            else follow(until, step, voltages=voltages, thin=thin, return_spread=widest)
        )
        self.runs += (shared is None) + too_long

        def further(end: float, after: Trajectory) -> Trajectory:
            later = later_step or min(plan.step, LONGEST_STEP)
            return follow(end, later, voltages=after.voltage is not None, after=after, thin=True)

        is_cut_short = first_swing and trajectory.status == "completed" and trajectory.time[-1] < until
        if is_cut_short:
            verdict = first_swing_verdict(trajectory, events, islanding)
        elif shared and (grow or not shared.plan.grows_later):
            verdict = shared.verdict
        else:
            first = follow(until, LONGEST_STEP) if too_long else trajectory
            verdict = verdict_of(first, further, events, islanding, until, coarser, for_minutes)
        if too_long:
            remarks = (*verdict.remarks, too_long_a_step(step, LONGEST_STEP))
            verdict = replace(verdict, remarks=remarks, lagged=max(verdict.lagged, trajectory.lagged))
        return Simulation(
            **verdict.as_keywords(),
            status=trajectory.status,
            time=trajectory.time,
            generators=self.generators,
            angle=trajectory.angle,
            speed=trajectory.speed,
            voltage=trajectory.voltage if voltages else None,
            frequency=self.case.frequency + trajectory.speed @ islanding.hertz_per_speed(islanding.main),
            recorded=asked_for.curves(trajectory.variables[:, : len(asked_for.slots)]),
            assumptions=tuple(self.system.warnings),
            step=step,
        )


def too_long_a_step(step: float, taken: float) -> Note:
    words = f"a step of {step:g} s is too long to follow the swings, so the verdict rests on {taken:g} s"
    return Note(words, Kind.ANSWER)


def _check_times(events: Sequence[Event], until: float) -> None:
    last = max((event.time for event in events), default=0.0)
    if not last < until < math.inf:
        raise InputError(
            f"the simulation must end after its last event, at {last:g} s, and not at {until:g} s"
        )
