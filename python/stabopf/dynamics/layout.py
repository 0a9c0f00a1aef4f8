"""The units and devices of a case, laid out for the core once for all its points and branch outages."""

import math
from collections import defaultdict
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from stabopf._core.dynamics import Layout
from stabopf.grid.case import Case
from stabopf.grid.catalogue import SOURCE_ROLES, catalogue, idle_roles
from stabopf.grid.dynamics import LOAD_MODELS, Device, Dynamics
from stabopf.grid.table import Complexes, Ints
from stabopf.support.errors import InputError, UnsupportedModelError
from stabopf.support.wording import listing

_IDEAL_SOURCE_REACTANCE = 1e-6


class Monitor(NamedTuple):
    """The branch whose flow a device measures."""

    branch: int
    at_from_end: bool
    sign: float  # -1 for the flow out of the branch


_NO_BRANCH = Monitor(-1, True, 1.0)
_Record = tuple[str, int, list[float], Monitor]


class SystemLayout:
    """The units are the generators in service, then the loads. A netted generator is a negative load."""

    def __init__(self, case: Case, dynamics: Dynamics, load_buses: tuple[int, ...], observe: bool) -> None:
        self._case = case
        self._notes: dict[str, list[int]] = defaultdict(list)  # message -> units
        self.dynamics = dynamics
        self.generators: Ints = np.flatnonzero(case.generators.in_service)
        modelled = [device.bus for device in dynamics.devices if device.bus is not None]
        self.load_buses: Ints = np.union1d(_loaded_buses(case), np.array([*modelled, *load_buses], dtype=int))
        self.unit_buses: Ints = np.concatenate([case.generators.bus[self.generators], self.load_buses])
        self.unit_generators: Ints = np.concatenate([self.generators, np.full(len(self.load_buses), -1)])

        placed = self._usable_devices()
        self.netted = np.ones(len(self.unit_buses), dtype=bool)
        self.netted[[unit for unit, device in placed if device.generator is not None]] = False
        self.power_signs = np.where(self.netted[: len(self.generators)], -1.0, 1.0)
        self._records = [self._record(unit, device) for unit, device in placed] + self._load_records(placed)
        self.record_units: Ints = np.array([unit for _, unit, _, _ in self._records], dtype=int)
        self.core = self._lay_out(observe)
        self.time_constants = self.core.time_constants()
        self.time_constants.flags.writeable = False

    def generator_unit(self, row: int) -> int:
        unit = int(np.searchsorted(self.generators, row))
        if unit == len(self.generators) or self.generators[unit] != row:
            raise InputError(f"generator {self._case.generator_name(row)} is not in service")
        return unit

    def load_unit(self, bus: int) -> int:
        return len(self.generators) + int(np.searchsorted(self.load_buses, bus))

    def unit_name(self, unit: int) -> str:
        return self._unit_names[unit]

    def record_model(self, record: int) -> str:
        return self._records[record][0]

    def record_name(self, record: int) -> str:
        return f"{self.record_model(record)} of {self.unit_name(int(self.record_units[record]))}"

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{message} ({listing(map(self.unit_name, dict.fromkeys(units)))})"
            for message, units in self._notes.items()
        )

    @cached_property
    def variable_units(self) -> Ints:
        """By unknown; -1 for a bus voltage."""
        owners = self.core.owners()
        return np.where(owners < 0, -1, self.record_units[owners])

    @cached_property
    def variable_names(self) -> tuple[str, ...]:
        voltages = [
            f"{part} bus {number}" for number in self._case.buses.number.tolist() for part in ("vr", "vi")
        ]
        owners = self.core.owners()[len(voltages) :].tolist()
        records = {record: self.record_name(record) for record in set(owners)}
        owned = zip(self.core.names[len(voltages) :], owners, strict=True)
        return (*voltages, *(f"{name} {records[record]}" for name, record in owned))

    @cached_property
    def tripped_loads(self) -> Ints:
        """The unknowns that hold the power which a relay has tripped, as it was drawn at the start."""
        return np.flatnonzero([name == "tripped_load" for name in self.core.names])

    @cached_property
    def monitors(self) -> dict[int, Monitor]:
        """By record."""
        return {index: record[3] for index, record in enumerate(self._records) if record[3] != _NO_BRANCH}

    @cached_property
    def limits(self) -> tuple[Ints, np.ndarray]:
        """For each limiter, its record; and the names of its lower end, its upper end and its model."""
        listed = self.core.limits()
        names = [(lower, upper, self.record_model(record)) for record, lower, upper in listed]
        return np.array([limit[0] for limit in listed], dtype=int), np.array(names, object).reshape(-1, 3)

    @cached_property
    def settings(self) -> tuple[tuple[int, str], ...]:
        """The generator's row and the name of each parameter that gradients are taken by."""
        rows = self.unit_generators[self.record_units].tolist()
        return tuple((rows[record], name) for record, name in self.core.settings())

    @cached_property
    def _unit_names(self) -> list[str]:
        loads = [f"load {number}" for number in self._case.buses.number[self.load_buses]]
        return [*map(self._case.generator_name, self.generators.tolist()), *loads]

    def _usable_devices(self) -> list[tuple[int, Device]]:
        models = catalogue()
        if unknown := {device.model for device in self.dynamics.devices} - models.keys():
            raise UnsupportedModelError(f"unsupported dynamic models: {', '.join(sorted(unknown))}")
        running = {row: unit for unit, row in enumerate(self.generators.tolist())}
        placed: list[tuple[int, Device]] = []
        by_unit: dict[int, dict[str, Device]] = defaultdict(dict)
        for device in self.dynamics.devices:
            role = models[device.model].role
            if (role in ("motor", "load")) != (device.bus is not None):
                raise InputError(
                    f"{device.model} cannot be put on a {'generator' if device.bus is None else 'bus'}"
                )
            if device.bus is not None:
                placed.append((self.load_unit(device.bus), device))
            elif device.generator in running:
                unit = running[device.generator]
                if by_unit[unit].setdefault(role, device) is not device:
                    raise InputError(f"{self.unit_name(unit)} has more than one {role} model")
        for unit, roles in sorted(by_unit.items()):
            self._drop_idle_controllers(unit, roles)
            placed += [(unit, device) for device in roles.values()]
        return placed

    def _drop_idle_controllers(self, unit: int, roles: dict[str, Device]) -> None:
        if len(sources := [role.replace("_", " ") for role in SOURCE_ROLES if role in roles]) > 1:
            raise InputError(f"{self.unit_name(unit)} has both a {sources[0]} and a {sources[1]} model")
        if "exciter" in roles and "machine" in roles and roles["machine"].model == "GENCLS":
            self._notes[f"{roles.pop('exciter').model} is left out: a classical machine has no field"].append(
                unit
            )
        for role, lacking in idle_roles(roles).items():
            self._notes[f"{roles.pop(role).model} is left out: its unit has no {lacking}"].append(unit)

    def _record(self, unit: int, device: Device) -> _Record:
        """The core takes a bus by its row, a second machine by its unit, and none by -1."""
        model = catalogue()[device.model]
        if len(device.values) != len(model.kinds):
            counts = f"has {len(device.values)} values, expected {len(model.kinds)}"
            raise InputError(f"{device.model} of {self.unit_name(unit)} {counts}")
        if device.model in _with_numbers_alone():
            return device.model, unit, list(map(float, device.values)), _NO_BRANCH
        values: list[float] = []
        monitor, given = _NO_BRANCH, device.values
        try:
            for i, (kind, value) in enumerate(zip(model.kinds, given, strict=True)):
                if kind == "number":
                    values.append(float(value))
                elif kind == "bus":
                    values.append(
                        self._bus_row(int(value), ends_branch=model.parameters[i] in ("FROM", "TO"))
                    )
                elif model.kinds[max(i - 2, 0) : i] == ("bus", "bus"):
                    monitor = self._monitor(unit, device, int(given[i - 2]), int(given[i - 1]), str(value))
                    values.append(-1 if monitor == _NO_BRANCH else unit)
                else:
                    values.append(
                        -1 if values[-1] < 0 else self._second_machine(int(given[i - 1]), str(value))
                    )
        except InputError as error:
            raise InputError(f"{device.model} of {self.unit_name(unit)}: {error}") from None
        return device.model, unit, values, monitor

    def _bus_row(self, number: int, *, ends_branch: bool) -> int:
        if number == 0 or (ends_branch and abs(number) not in self._case.buses.number):
            return -1
        return self._case.bus_row(abs(number) if ends_branch else number)

    def _monitor(self, unit: int, device: Device, near: int, far: int, circuit: str) -> Monitor:
        """The flow into the branch at its near end, which a negative number of that bus reverses."""
        if near == 0 or far == 0 or circuit == "0":
            return _NO_BRANCH
        closed = self._case.replace(branches=self._case.branches.replace(in_service=True))
        try:
            row = closed.branch_row(abs(near), abs(far), circuit)
        except InputError:
            self._notes[f"{device.model}: its branch is not in the network, and it acts as with none"].append(
                unit
            )
            return _NO_BRANCH
        return Monitor(
            row, bool(closed.branches.from_bus[row] == closed.bus_row(abs(near))), math.copysign(1, near)
        )

    def _second_machine(self, bus: int, unit_id: str) -> int:
        units = self._case.generators
        row = self._case.replace(generators=units.replace(in_service=True)).generator_row(bus, unit_id)
        return self.generator_unit(row) if units.in_service[row] else -1

    def _load_records(self, placed: list[tuple[int, Device]]) -> list[_Record]:
        """The case's load model, for each load that has none of its own."""
        models, loads = catalogue(), self.dynamics.loads
        static = [(unit, device) for unit, device in placed if models[device.model].role == "load"]
        own = {unit for unit, device in static if models[device.model].takes_all_load(device.values)}
        if not np.allclose([sum(loads.active), sum(loads.reactive)], 1, rtol=0, atol=1e-9):
            raise InputError("the impedance, current and power shares of the loads must sum to 1")
        model, shares = (
            ("LOADZ", []) if loads == LOAD_MODELS["z"] else ("LOADZIP", [*loads.active, *loads.reactive])
        )
        return [
            (model, unit, shares, _NO_BRANCH)
            for unit in np.flatnonzero(self.netted).tolist()
            if unit not in own
        ]

    def _lay_out(self, observe: bool) -> Layout:
        case, units = self._case, self._case.generators

        def by_unit(values: Complexes | np.ndarray, for_load: complex) -> np.ndarray:
            return np.where(self.netted, for_load, values[self.unit_generators])

        sources, step_ups = by_unit(units.source_impedance, 1j), by_unit(units.step_up_impedance, 0)
        for model, unit, _, _ in self._records:
            if model == "GENCLS" and sources[unit] + step_ups[unit] == 0:
                sources[unit] = 1j * _IDEAL_SOURCE_REACTANCE
                self._notes[f"GENCLS has no source impedance: {_IDEAL_SOURCE_REACTANCE} p.u. is used"].append(
                    unit
                )
        layout = Layout(
            len(case.buses),
            case.branches.from_bus,
            case.branches.to_bus,
            self.unit_buses,
            by_unit(units.base_mva / case.base_mva, 1),
            sources,
            step_ups,
            by_unit(units.step_up_tap, 1),
            case.base_mva,
            2 * math.pi * case.frequency,
            self.dynamics.rotor == "psse",
            self._records,
            observe,
        )
        reports = layout.reports()
        if refused := [f"{self.record_name(record)}: {cause}" for record, cause, fatal in reports if fatal]:
            raise InputError(f"the dynamic data cannot be used: {listing(dict.fromkeys(refused))}")
        for record, message, _ in reports:
            self._notes[f"{self.record_model(record)}: {message}"].append(int(self.record_units[record]))
        return layout


@cache
def _with_numbers_alone() -> frozenset[str]:
    return frozenset(name for name, model in catalogue().items() if set(model.kinds) == {"number"})


def _loaded_buses(case: Case) -> Ints:
    buses = case.buses
    parts = buses.load_power, buses.load_current, buses.load_admittance, buses.injection
    return np.flatnonzero(np.any(parts, axis=0))


def layout_of(case: Case, load_buses: tuple[int, ...] = (), observe: bool = False) -> SystemLayout:
    """Cases that share their dynamic data, and differ only in dispatch or branch outages, share a layout."""
    if case.dynamics is None:
        raise InputError(f"{case.name} has no dynamic data: give a DYR file, or ask for typical dynamics")
    if len(case.generators) == 0:
        raise InputError(f"{case.name} has no generators")
    units, lines = case.generators, case.branches
    columns = [case.buses.number, _loaded_buses(case), lines.from_bus, lines.to_bus, lines.circuit]
    columns += [units.bus, units.id, units.in_service, units.base_mva, units.source_impedance]
    columns += [units.step_up_impedance, units.step_up_tap]
    key = (case.base_mva, case.frequency, load_buses, observe, *(column.tobytes() for column in columns))
    return case.dynamics.layouts.get(key, partial(SystemLayout, case, case.dynamics, load_buses, observe))
