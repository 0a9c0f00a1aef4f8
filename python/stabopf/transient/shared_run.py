"""One run of a contingency at a point, which every criterion on its trajectory reads.

Each thread keeps those of its latest contingency. Criteria that are assessed one after another, on the
same case and point objects, therefore cost one simulation.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.case import Case
from stabopf.grid.contingency import Event, final_outage
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Floats, Ints
from stabopf.support.errors import SolverError
from stabopf.transient.islanding import Islanding
from stabopf.transient.trajectory import Trajectory, integrate, with_stepped_loads
from stabopf.transient.verdict import RunVerdict, verdict_of, with_late_collapse

_latest = threading.local()


@dataclass(frozen=True)
class Plan:
    """All that decides a run, but for the case and the point."""

    events: tuple[Event, ...]
    until: float  # at first; a criterion may ask for more
    step: float
    tolerance: float
    grows: bool = False  # whether the step may
    grows_later: bool = field(default=False, compare=False)  # or only beyond `until`
    # The step, and whether it may grow, where only a limit needs the run to go on; None for the same.
    tail: tuple[float, bool] | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Seed:
    """A sum of weights times a trajectory's values, at the samples given by their index and their time."""

    samples: Ints
    times: Floats
    angle: Floats | None = None  # by sample and machine
    speed: Floats | None = None
    buses: Ints = field(default_factory=lambda: np.zeros(0, int))
    voltage: Floats | None = None  # of the magnitude, by sample and each of `buses`


class SharedRun:
    def __init__(self, system: DynamicSystem, plan: Plan, voltages: bool) -> None:
        self.system, self.plan, self.has_voltages = system, plan, voltages
        self.islanding, self.outage = Islanding(system, plan.events), final_outage(plan.events)
        self._counted = False
        self._relays = with_stepped_loads(system, plan.events).layout.tripped_loads
        self.first = self._longest = self._in_full = self._follow(plan.until, None, voltages)
        self._so_far: RunVerdict | None = None

    def count(self) -> int:
        """1 for the first criterion that asks, and 0 for those that share it."""
        counted, self._counted = self._counted, True
        return int(not counted)

    @cached_property
    def last_event(self) -> float:
        return max((event.time for event in self.plan.events), default=0.0)

    @cached_property
    def verdict(self) -> RunVerdict:
        """That of this run alone, whatever limits are judged on it."""

        def further(end: float, after: Trajectory) -> Trajectory:
            self._longest = self._in_full = self._follow(end, after, self.has_voltages)
            return self._longest

        return verdict_of(self.first, further, self.plan.events, self.islanding, self.plan.until)

    @property
    def verdict_so_far(self) -> RunVerdict:
        """With any collapse that showed where a limit had the run go on."""
        return self._so_far or self.verdict

    @property
    def longest(self) -> Trajectory:
        _ = self.verdict  # which may lengthen it
        return self._longest

    @property
    def in_full(self) -> Trajectory:
        """As far as its voltages were recorded too."""
        _ = self.verdict
        return self._in_full

    def to(self, end: float, voltages: bool) -> Trajectory:
        """The run up to this time at least, unless it stops short. Voltages would double the cost."""
        run, plan = self.in_full if voltages else self.longest, self.plan
        if run.status != "completed" or run.time[-1] >= end - 1e-9:
            return run
        run = self._follow(end, run, voltages, plan.tail)
        if voltages:
            self._in_full = run
        if run.time[-1] > self._longest.time[-1] or run.status != "completed":
            self._longest = run
            if (known := self.verdict_so_far).stable:
                self._so_far = with_late_collapse(known, run, plan.events, self.islanding, plan.until)
        return run

    def _follow(
        self, end: float, after: Trajectory | None, voltages: bool, tail: tuple[float, bool] | None = None
    ) -> Trajectory:
        plan = self.plan
        step, grows = tail or (plan.step, plan.grows_later)
        return integrate(
            self.system,
            plan.events,
            end,
            step,
            tolerance=plan.tolerance,
            grow=plan.grows or (grows and after is not None),
            thin=after is not None and not voltages,
            voltages=voltages,
            variables=self._relays,
            watched_buses=self.islanding.live_buses,
            after=after,
        )


def shared_run(case: Case, point: OperatingPoint, plan: Plan, voltages: bool) -> SharedRun:
    runs = _runs_at(case, point)
    if plan not in runs or runs[plan].has_voltages < voltages:
        system = shared_system(case, point)
        _latest.runs = runs = {key: run for key, run in runs.items() if _same_but_for_times(key, plan)}
        runs[plan] = SharedRun(system, plan, voltages)
    return runs[plan]


def shared_system(case: Case, point: OperatingPoint) -> DynamicSystem:
    """This thread's latest, if that was of the same objects."""
    system: DynamicSystem | None = getattr(_latest, "system", None)
    if system is None or system.case is not case or system.point is not point:
        _latest.system = system = DynamicSystem(case, point)
    return system


def already_run(system: DynamicSystem, plan: Plan, voltages: bool = False) -> SharedRun | None:
    """The run of this plan, if another criterion has just followed it, and at least as closely."""
    for known, run in _runs_at(system.case, system.point).items():
        alike = replace(known, tolerance=plan.tolerance, grows=plan.grows) == plan
        is_as_close = known.tolerance <= plan.tolerance and known.grows <= plan.grows
        if alike and is_as_close and run.has_voltages >= voltages:
            return run
    return None


def _same_but_for_times(one: Plan, other: Plan) -> bool:
    return [replace(x, time=0.0) for x in one.events] == [replace(x, time=0.0) for x in other.events]


def _runs_at(case: Case, point: OperatingPoint) -> dict[Plan, SharedRun]:
    runs: dict[Plan, SharedRun] = getattr(_latest, "runs", {})
    return {plan: run for plan, run in runs.items() if run.system.case is case and run.system.point is point}


def gradients(case: Case, point: OperatingPoint, plan: Plan, seeds: Sequence[Seed]) -> list[PointGradient]:
    """By one taped run as far as the last sample, and one backward pass for each seed."""
    if not seeds:
        return []
    buses = np.unique(np.concatenate([seed.buses for seed in seeds]))
    end = max(float(seed.times.max(initial=0.0)) for seed in seeds) + 2 * plan.step
    taped = integrate(
        DynamicSystem(case, point),
        plan.events,
        end,
        plan.step,
        tolerance=plan.tolerance,
        variables=np.column_stack([2 * buses, 2 * buses + 1]).ravel(),
        tape=True,
    )
    return [_gradient(taped, buses, seed) for seed in seeds]


def _gradient(taped: Trajectory, buses: Ints, seed: Seed) -> PointGradient:
    time = taped.time
    if seed.times.max(initial=0.0) > time[-1] + 1e-9:
        raise SolverError(f"the run cannot be followed again beyond {time[-1]:.3f} s")
    # The samples are the same, unless one of the two runs had to halve a step.
    same = abs(time[seed.samples.clip(max=len(time) - 1)] - seed.times) < 1e-9
    rows = np.where(same, seed.samples, np.searchsorted(time, seed.times + 1e-9) - 1).clip(0, len(time) - 1)

    def spread(weights: Floats | None) -> Floats | None:
        if weights is None:
            return None
        by_time = np.zeros((len(time), weights.shape[1]))
        np.add.at(by_time, rows, weights)
        return by_time

    by_part = None
    if seed.voltage is not None:
        by_magnitude = np.zeros((len(rows), len(buses)))
        by_magnitude[:, np.searchsorted(buses, seed.buses)] = seed.voltage
        parts = taped.variables[rows].reshape(len(rows), len(buses), 2)
        magnitude = np.linalg.norm(parts, axis=2).clip(min=1e-12)
        by_part = (parts * (by_magnitude / magnitude)[:, :, None]).reshape(len(rows), -1)
    return taped.gradient(angle=spread(seed.angle), speed=spread(seed.speed), variables=spread(by_part))
