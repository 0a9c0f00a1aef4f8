"""Integration of a dynamic system through events, and the gradients of what it records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from stabopf._core.integrator import EventKind, Run
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import (
    BranchState,
    BranchTrip,
    Event,
    FaultOff,
    FaultOn,
    GeneratorTrip,
    LoadLoss,
    LoadStep,
    ReferenceStep,
    ShuntLoss,
    final_outage,
)
from stabopf.grid.point import PointGradient
from stabopf.grid.table import Floats, Ints
from stabopf.grid.topology import islands
from stabopf.support.errors import InputError, SolverError
from stabopf.transient.switched_branch import fault_admittance, switched_admittances

MOST_STEPS = 2_000_000
MOST_RECORDED_VALUES = 500_000_000
_ERROR_BOUND = 1e-3  # what a step that has grown may add each second, in radians and p.u.
_BOUND_STEP = 0.005  # a run that starts from a longer step may add more, as that step itself does
_THIN_STEP = 0.02

_CoreEvent = tuple[float, EventKind, int, complex]


class Effort(NamedTuple):
    iterations: int
    factorizations: int
    plant_factorizations: int


class Sensitivity(NamedTuple):
    by_point: PointGradient
    by_length: Floats  # of the step that led to each sample, as far as the weights reach


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Arrays are by time, then by machine of `system.machines`. An event's time comes twice."""

    system: DynamicSystem
    status: Literal["completed", "lost_synchronism", "failed"]
    time: Floats
    angle: Floats  # radians, in a frame that turns at nominal speed
    speed: Floats  # deviation, p.u.
    accelerating_power: Floats  # M dω/dt on the system's base; zero for an infinite bus or a tripped unit
    voltage: Floats | None  # the magnitude, by time and bus
    variables: Floats  # by time and variable asked for
    sag: Floats  # by time: the least voltage of a watched bus, as a share of its first
    weakest_bus: int  # where that is, at the last time
    effort: Effort
    _run: Run = field(repr=False)

    @property
    def lagged(self) -> float:
        """For how many seconds inverters and loads sensed the voltage through a lag, to get a solution."""
        return self._run.lagged()

    @property
    def failure(self) -> str:
        """When, where and why a failed run stopped. It says nothing of the grid's stability."""
        (singular, unknown), system = self._run.obstacle(), self.system
        numbers = system.case.buses.number
        if singular:
            cause = "the equations of a step are singular"
        else:
            place = (
                f"the voltage of bus {numbers[unknown // 2]}"
                if unknown < 2 * len(numbers)
                else system.variable_names[unknown]
            )
            cause = f"Newton's method found no solution, and was furthest from one in {place}"
        return f"the simulation failed at {self.time[-1]:.3f} s: {cause}"

    def gradient(
        self,
        *,
        angle: Floats | None = None,
        speed: Floats | None = None,
        accelerating_power: Floats | None = None,
        variables: Floats | None = None,
    ) -> PointGradient:
        """The gradient of the sum of these weights times the arrays of the same name, in one backward pass.

        The weights may stop short of the last time, and must be zero after the taped part of the run.
        """
        return self.sensitivity(
            angle=angle, speed=speed, accelerating_power=accelerating_power, variables=variables
        ).by_point

    def sensitivity(
        self,
        *,
        angle: Floats | None = None,
        speed: Floats | None = None,
        accelerating_power: Floats | None = None,
        variables: Floats | None = None,
    ) -> Sensitivity:
        """The gradient, and from the same pass the derivatives by the length of each step."""
        parts = angle, speed, variables, accelerating_power
        given = [np.zeros((0, 1)) if w is None else np.asarray(w) for w in parts]
        points = max(int(np.flatnonzero(w.any(axis=1)).max(initial=-1)) + 1 for w in given)
        machines = len(self.system.machines)
        on_values, on_slopes = np.zeros((points, self._run.values().shape[1])), np.zeros((points, machines))
        targets = *np.split(on_values, [machines, 2 * machines], axis=1), on_slopes
        for target, weights in zip(targets, given, strict=True):
            target[: len(weights)] = weights[:points]
        gradient = self._run.gradient(points, on_values, on_slopes * _finite_inertia(self.system))
        if gradient is None:
            raise SolverError("the adjoint met a singular time step")
        return Sensitivity(self.system.point_gradient(*gradient[0]), gradient[1])


def integrate(
    system: DynamicSystem,
    events: Sequence[Event],
    until: float,
    step: float,
    *,
    tolerance: float = 1e-6,
    grow: bool = False,
    thin: bool = False,
    stop_spread: float = 2 * math.pi,
    return_spread: float = math.inf,
    voltages: bool = False,
    variables: Sequence[int] | Ints = (),
    watched_buses: Sequence[int] | Ints = (),
    tape: bool | float = False,
    after: Trajectory | None = None,
) -> Trajectory:
    """Run the trapezoidal rule on the multiples of `step` and the times of the events.

    `tolerance` bounds the error that Newton's method leaves in a step. The run stops once two machines that
    the events leave connected have moved apart by `stop_spread`, or have come halfway back from beyond
    `return_spread`. `variables` are indices in z to record.

    `tape` keeps what `Trajectory.gradient` needs, for the whole run or up to a time. `after` is a completed
    run with the same events and no fewer records, which this one goes on from and includes, with no tape.

    With `grow`, a step that is not taped spans several multiples where its error allows. The samples between
    are then interpolated: all, or with `thin` only enough to show a swing. Newton's method may then leave
    more than `tolerance`, where the rule's own error hides that.
    """
    system = after.system if after else with_stepped_loads(system, events)
    machines, buses = system.machines, len(system.case.buses)
    recorded = np.concatenate([machines.angle, machines.speed, np.asarray(variables, int)])
    _check_length(until, step, len(recorded) + buses * voltages)
    groups = _synchronous_groups(system, events)
    fold = max(_THIN_STEP / step, 1.0)
    run = Run(
        system.core,
        [translated for event in events for translated in _translate(system, event)],
        until,
        step,
        tolerance,
        _ERROR_BOUND * max(1.0, step / _BOUND_STEP) ** 2 if grow else 0.0,
        round(fold) if thin and abs(fold - round(fold)) < 1e-9 else 1,
        recorded,
        machines.inertial_speed,
        voltages,
        machines.angle[groups >= 0],
        groups[groups >= 0],
        stop_spread,
        return_spread,
        np.asarray(watched_buses, int),
        (math.inf if tape else -1.0) if isinstance(tape, bool) else tape,
        after._run if after else None,
    )
    angle, speed, chosen = np.split(run.values(), [len(machines), 2 * len(machines)], axis=1)
    power = run.slopes()
    power *= _finite_inertia(system)
    trajectory = Trajectory(
        system,
        run.status(),
        run.time(),
        angle,
        speed,
        power,
        run.magnitudes() if voltages else None,
        chosen,
        run.sag(),
        run.weakest_bus(),
        Effort(*run.effort()),
        run,
    )
    return _joined(after, trajectory) if after else trajectory


def _joined(first: Trajectory, second: Trajectory) -> Trajectory:
    """The second starts with the last sample of the first."""
    series = {
        field.name: np.concatenate([getattr(first, field.name), values[1:]])
        for field in fields(second)
        if isinstance(values := getattr(second, field.name), np.ndarray)
    }
    return replace(second, **cast(dict[str, Any], series))


def _finite_inertia(system: DynamicSystem) -> Floats:
    return np.where(np.isfinite(system.machines.inertia), system.machines.inertia, 0)


def _check_length(until: float, step: float, recorded: int) -> None:
    if not (0 < step < math.inf and 0 <= until < math.inf):
        raise InputError(f"a simulation needs a positive step and end time, not {step} s and {until} s")
    steps = until / step
    if steps > MOST_STEPS or steps * recorded > MOST_RECORDED_VALUES:
        raise InputError(
            f"{until:g} s in steps of {step:g} s is too long a run: the limits are {MOST_STEPS:,} steps "
            f"and {MOST_RECORDED_VALUES:,} recorded values"
        )


def with_stepped_loads(system: DynamicSystem, events: Sequence[Event]) -> DynamicSystem:
    """The system with a load at each bus whose load steps. Its variables may then have other places."""
    stepped = tuple(event.bus for event in events if isinstance(event, LoadStep))
    if not stepped or np.isin(stepped, system.layout.load_buses).all():
        return system
    return DynamicSystem(system.case, system.point, load_buses=stepped, observe=system.observe)


def _synchronous_groups(system: DynamicSystem, events: Sequence[Event]) -> Ints:
    """By machine: its island after the events, or -1 if it is tripped."""
    left, rows = final_outage(events), system.machines.generator
    groups = islands(left.apply(system.case))[system.case.generators.bus[rows]]
    return np.where(np.isin(rows, left.generators), -1, groups)


def _translate(system: DynamicSystem, event: Event) -> list[_CoreEvent]:
    if not 0 <= event.time < math.inf:
        raise InputError(f"an event cannot happen at {event.time} s")
    layout = system.layout
    match event:
        case FaultOn():
            admittance = fault_admittance(complex(event.resistance, event.reactance))
            return [(event.time, EventKind.set_fault, event.bus, admittance)]
        case FaultOff():
            return [(event.time, EventKind.set_fault, event.bus, 0)]
        case BranchTrip():
            return [(event.time, EventKind.open_branch, event.branch, 0)]
        case BranchState():
            entries = enumerate(switched_admittances(system.case, event), 4 * event.branch)
            return [(event.time, EventKind.set_branch_entry, index, y) for index, y in entries]
        case ShuntLoss():
            return [(event.time, EventKind.add_shunt, event.bus, -event.admittance)]
        case LoadLoss():
            online = layout.core.signal_slots("online")[layout.load_unit(event.bus)]
            return [(event.time, EventKind.add_to_slot, online, -event.share)]
        case GeneratorTrip():
            return [(event.time, EventKind.trip_unit, layout.generator_unit(event.generator), 0)]
        case LoadStep():
            unit, parts = layout.load_unit(event.bus), {"p": event.power.real, "q": event.power.imag}
            return [
                (event.time, EventKind.add_to_slot, layout.core.signal_slots(name)[unit], amount)
                for name, amount in parts.items()
            ]
        case ReferenceStep():
            return [(event.time, EventKind.add_to_slot, _reference_slot(system, event), event.change)]


def _reference_slot(system: DynamicSystem, event: ReferenceStep) -> int:
    """With no governor, the power reference is the mechanical power itself."""
    signals = {"voltage": ["voltage_reference"], "power": ["power_reference", "mechanical_power"]}
    unit = system.layout.generator_unit(event.generator)
    for signal in signals.get(event.reference, []):
        slot = int(system.layout.core.signal_slots(signal)[unit])
        if slot >= system.size:
            return slot
    raise InputError(f"{system.layout.unit_name(unit)} has no {event.reference} reference to step")
