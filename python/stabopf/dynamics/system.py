"""The dynamic system of a case, at rest in an operating point: E dz/dt = f(z)."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stabopf._core import dynamics
from stabopf.dynamics.layout import layout_of
from stabopf.grid.admittance import branch_admittances
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Complexes, Floats, Ints
from stabopf.grid.topology import islands
from stabopf.support.errors import InputError, SolverError
from stabopf.support.notes import Kind, Note, noted
from stabopf.support.wording import listing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_REST_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Machines:
    """The synchronous machines and grid-forming inverters in service, by rising generator row."""

    generator: Ints
    angle: Ints  # indices in z
    speed: Ints  # of the deviation from nominal, in p.u.
    inertial_speed: Ints  # of the state whose slope, times the inertia, is the accelerating power
    inertia: Floats  # M = 2H on the system's base; infinite for an infinite bus

    def __len__(self) -> int:
        return len(self.generator)


@dataclass(frozen=True, eq=False)
class Symmetry:
    """An island with no infinite bus: all its angles can turn together, so A·rotation = 0."""

    rotation: Floats
    machine: int  # its heaviest, as an index into Machines
    speed_is_free: bool  # nothing in it answers a lasting change of speed, which makes a second zero


@dataclass(frozen=True, eq=False)
class Headroom:
    """How far each limiter starts from each of its ends; negative beyond it, where the limit is widened.

    The slopes are by the voltage at the unit's bus and by its own powers, on the system's base.
    """

    generator: Ints
    model: tuple[str, ...]
    limit: tuple[str, ...]
    room: Floats
    by_vm: Floats
    by_p: Floats
    by_q: Floats
    ends: Ints  # twice the limiter's place in the layout, and one more for its upper end


class HeldLimiter(NamedTuple):
    generator: int
    model: str
    limit: str


class DynamicSystem:
    """z holds each bus's real and imaginary voltage, then the variables of the devices.

    `load_buses` gives buses that have no load one of zero, which an event can raise. `observe` keeps
    measurements that no device reads, such as a machine's field current, among the variables. Without `hold`,
    limiters that the point exceeds are free in the linearisation.
    """

    def __init__(
        self,
        case: Case,
        point: OperatingPoint,
        *,
        load_buses: tuple[int, ...] = (),
        observe: bool = False,
        hold: bool = True,
    ) -> None:
        self.case, self.point, self.observe = case, point, observe
        self.layout = layout = layout_of(case, load_buses, observe)
        if point.vm.shape != (len(case.buses),) or point.p.shape != (len(case.generators),):
            raise InputError("the operating point does not fit the case")
        power, admittances = self._powers(point), np.array(branch_admittances(case))
        self.core = dynamics.System(
            layout.core, admittances, case.buses.shunt, point.vm, point.va, power.real, power.imag, hold
        )
        self._check_at_rest()
        self._check_synchronised()

    @property
    def size(self) -> int:
        return self.layout.core.unknowns

    @cached_property
    def states(self) -> Ints:
        return np.flatnonzero(self.layout.time_constants)

    @property
    def variable_names(self) -> tuple[str, ...]:
        """Such as "delta GENROU of g30" and "vr bus 4"."""
        return self.layout.variable_names

    @cached_property
    def variable_generator(self) -> Ints:
        """By unknown: the generator's row, or -1."""
        units = self.layout.variable_units
        return np.where(units < 0, -1, self.layout.unit_generators[units])

    @cached_property
    def machines(self) -> Machines:
        angle, speed, inertial = map(self.layout.core.signal_slots, ("angle", "speed", "inertial_speed"))
        inertial = np.where(inertial < 0, speed, inertial)
        units = np.flatnonzero((angle >= 0) & (self.layout.unit_generators >= 0))
        rows = self.layout.unit_generators[units]
        own_base = self.layout.time_constants[inertial[units]]
        inertia = np.where(
            own_base > 0, own_base * self.case.generators.base_mva[rows] / self.case.base_mva, np.inf
        )
        indices = np.array([angle, speed, inertial], np.int64)[:, units]
        return Machines(rows, indices[0], indices[1], indices[2], inertia)

    @cached_property
    def symmetries(self) -> tuple[Symmetry, ...]:
        layout = self.layout
        unit_islands = self._islands[layout.unit_buses]
        variable_islands = unit_islands[layout.variable_units]
        variable_islands[: 2 * len(self._islands)] = np.repeat(self._islands, 2)
        machine_islands = variable_islands[self.machines.angle]
        traits, rotation = layout.core.traits(), self.core.rotation()
        found = []
        for island in np.unique(machine_islands):
            present = np.bitwise_or.reduce(traits[unit_islands[layout.record_units] == island])
            if not present & dynamics.ANCHORS_ANGLE:
                heaviest = int(np.argmax(np.where(machine_islands == island, self.machines.inertia, 0)))
                free = not present & dynamics.RESPONDS_TO_FREQUENCY
                found.append(Symmetry(rotation * (variable_islands == island), heaviest, free))
        return tuple(found)

    def pencil(self) -> tuple["csr_array", Floats]:
        """A = df/dz, and the diagonal of E."""
        from scipy.sparse import csr_array

        values, rows, columns = self.core.pencil_entries()
        return csr_array((values, (rows, columns)), shape=(self.size, self.size)), self.layout.time_constants

    def state_matrix(self) -> Floats:
        """Dense, on `states`, with the zero eigenvalues of the symmetries still in it."""
        from scipy.sparse.linalg import splu

        a, e = self.pencil()
        differential, algebraic = a[self.states], a[np.flatnonzero(e == 0)]
        try:
            factors = splu(algebraic[:, e == 0].tocsc())
        except RuntimeError:
            raise SolverError("the network equations are singular at this operating point") from None
        eliminated = differential[:, e == 0] @ factors.solve(algebraic[:, self.states].toarray())
        return (differential[:, self.states].toarray() - eliminated) / e[self.states, None]

    def jacobian_gradient(self, left: Complexes, right: Complexes) -> PointGradient:
        """The gradient of Re(leftᵀ A right), through the initialisation of every device."""
        return self.point_gradient(*self.core.jacobian_gradient(left, right))

    def point_gradient(
        self, by_vm: Floats, by_va: Floats, by_p: Floats, by_q: Floats, by_setting: Floats
    ) -> PointGradient:
        """From the core's gradient, whose powers are by unit."""
        layout, buses, point = self.layout, self.case.buses, self.point
        by_power, split = by_p - 1j * by_q, len(layout.generators)
        by_made, by_drawn = np.zeros(len(point.p), complex), np.zeros(len(buses), complex)
        by_made[layout.generators] = by_power[:split] * layout.power_signs
        by_drawn[layout.load_buses] = by_power[split:]
        load_slope = point.load_factor * (buses.load_current + 2 * buses.load_admittance * point.vm)
        by_load_factor = (by_drawn * buses.load(point.vm)).real
        settings = dict(zip(layout.settings, by_setting.tolist(), strict=True))
        return PointGradient(
            by_vm + (by_drawn * load_slope).real, by_va, by_made.real, -by_made.imag, by_load_factor, settings
        )

    def headroom(self) -> Headroom:
        records, names = self.layout.limits
        room = self.core.limit_room()
        generators = self.layout.unit_generators[self.layout.record_units[records]]
        # One that rests on its limit at any dispatch has no room to gain or lose.
        limit, side = np.nonzero(np.isfinite(room[:, :, 0]) & room.any(axis=2) & (generators >= 0)[:, None])
        left, by_vm, by_p, by_q = room[limit, side].T
        labels = tuple(names[limit, 2]), tuple(names[limit, side])
        return Headroom(generators[limit], *labels, left, by_vm, by_p, by_q, 2 * limit + side)

    def room_at(self, ends: Ints, point: OperatingPoint) -> Floats:
        """Of some limiters at another voltage, P and Q of their units: the room, over its three slopes."""
        power = self._powers(point)
        room = self.core.limit_room_at(ends // 2, point.vm, power.real, power.imag)
        return room[np.arange(len(ends)), ends % 2].T

    @cached_property
    def held(self) -> tuple[HeldLimiter, ...]:
        """The limiters that rest on a limit, where the linearisation keeps them."""
        (records, names), sides = self.layout.limits, self.core.held()
        generators = self.layout.unit_generators[self.layout.record_units[records]]
        found = (
            HeldLimiter(int(generators[i]), names[i, 2], names[i, int(sides[i] > 0)])
            for i in np.flatnonzero(sides * (generators >= 0))
        )
        return tuple(dict.fromkeys(limiter for limiter in found if limiter.limit))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        links = ["DC links have no dynamic model: their power follows the load model"]
        links = links if self.case.buses.injection.any() else []
        return noted(
            Kind.MODEL, [*self.layout.warnings, *links, *self._limit_warnings(), *self._monitor_warnings()]
        )

    @cached_property
    def _islands(self) -> Ints:
        return islands(self.case)

    def _limit_warnings(self) -> list[str]:
        headroom = self.headroom()
        beyond: dict[str, dict[str, float]] = {}
        for i in np.argsort(headroom.room)[: np.count_nonzero(headroom.room < -_REST_TOLERANCE)]:
            units = beyond.setdefault(f"{headroom.limit[i]} of {headroom.model[i]}", {})
            units.setdefault(self.case.generator_name(int(headroom.generator[i])), -headroom.room[i])
        return [
            f"{limit} is exceeded at the start, and widened to hold it: "
            + listing(f"{name} by {excess:.3g}" for name, excess in units.items())
            for limit, units in beyond.items()
        ]

    def _monitor_warnings(self) -> list[str]:
        y, lines, voltage, backwards = (
            branch_admittances(self.case),
            self.case.branches,
            self.point.voltage,
            [],
        )
        for record, (row, at_from_end, sign) in self.layout.monitors.items():
            start, end = voltage[lines.from_bus[row]], voltage[lines.to_bus[row]]
            into_start, into_end = y.ff[row] * start + y.ft[row] * end, y.tf[row] * start + y.tt[row] * end
            flow = sign * (start * np.conj(into_start) if at_from_end else end * np.conj(into_end)).real
            if flow * self.point.p[self.layout.unit_generators[self.layout.record_units[record]]] < 0:
                backwards.append(self.layout.record_name(record))
        text = (
            "a plant controller measures a flow that runs against its unit's output, so its feedback may be "
            "positive; a negative FROM bus in its record reverses the flow"
        )
        return [Note(f"{text}: {listing(backwards)}", Kind.DOUBT)] if backwards else []

    def _powers(self, point: OperatingPoint) -> Complexes:
        layout, buses = self.layout, self.case.buses
        made = (point.p + 1j * point.q)[layout.generators] * layout.power_signs
        drawn = (point.load_factor * buses.load(point.vm) - buses.injection)[layout.load_buses]
        return np.concatenate([made, drawn])

    def _check_at_rest(self) -> None:
        first = 2 * len(self.case.buses)
        moving = first + np.flatnonzero(~(np.abs(self.core.rates()[first:]) < _REST_TOLERANCE))
        if len(moving):
            names = listing(self.variable_names[i] for i in moving)
            raise SolverError(f"the dynamic models cannot rest at this operating point: {names}")

    def _check_synchronised(self) -> None:
        with_machines = self._islands[self.case.generators.bus[self.machines.generator]]
        held = np.bincount(with_machines, minlength=len(self._islands))[self._islands] > 0
        if not held.all():
            buses = listing(map(str, self.case.buses.number[~held]))
            raise InputError(
                f"no synchronous machine or grid-forming inverter with a model is connected to bus {buses}"
            )
