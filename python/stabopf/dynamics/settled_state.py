"""The state that governors and regulators alone reach after an outage: where a long simulation would end."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from stabopf._core.dynamics import RESPONDS_TO_FREQUENCY
from stabopf._core.integrator import EventKind
from stabopf.dynamics.equilibrium import Change, Equilibrium, Frames, Turning
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.admittance import branch_admittances
from stabopf.grid.case import Case
from stabopf.grid.catalogue import catalogue
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Bools, Complexes, Ints
from stabopf.grid.topology import islands
from stabopf.powerflow.governor_response import (
    SettledState,
    droop_response,
    held_to_unit_limits,
    with_unfed_buses,
)
from stabopf.powerflow.voltage_control import bus_list
from stabopf.support.errors import InputError

FREQUENCY_BAND = 0.05  # p.u.; an island outside it would be shut down by its protection
_AT_A_LIMIT = 1e-4  # p.u. of power

_NO_GOVERNOR = (
    "no governor holds the frequency after a branch outage, so machines share the change by inertia"
)


class PrimaryControl:
    """A grid at one point, for any number of outages. Threads may share it, but not a state that it gives."""

    def __init__(self, case: Case, point: OperatingPoint) -> None:
        self._case, self._point = case, point
        self._model = None if case.dynamics is None else _Model(DynamicSystem(case, point))

    def after(self, outage: Outage) -> SettledState:
        """The outage may split the grid. Without dynamic data, the answer is that of `droop_response`."""
        if self._model is None:
            return droop_response(self._case, self._point, outage)
        stepped = tuple(bus for bus, _ in outage.steps)
        if not np.isin(stepped, self._model.system.layout.load_buses).all():
            return _Model(DynamicSystem(self._case, self._point, load_buses=stepped)).after(outage)
        return self._model.after(outage)

    def within_unit_limits(self, state: SettledState) -> SettledState:
        """The models may know nothing of Pmax or Qmax, which the plant's own protection would enforce."""
        units, point = state.case.generators, state.point
        if self._model is None or point is None:
            return state
        beyond = np.maximum.reduce(
            [units.p_min - point.p, point.p - units.p_max, units.q_min - point.q, point.q - units.q_max]
        )
        if not (beyond[units.in_service] > _AT_A_LIMIT).any():
            return state
        governed = self._model.system.layout.unit_generators[self._model.governed]
        return held_to_unit_limits(state, self._point, np.isin(np.arange(len(units)), governed))


class _Model:
    def __init__(self, system: DynamicSystem) -> None:
        self.system, self._turning = system, Turning(system)
        case, layout = system.case, system.layout
        self._admittances, self._islands = np.array(branch_admittances(case)), islands(case).max() + 1
        self._slots = {name: layout.core.signal_slots(name) for name in ("online", "p", "q")}
        self._variable_buses = layout.unit_buses[layout.variable_units]
        self._variable_buses[: 2 * len(case.buses)] = np.repeat(np.arange(len(case.buses)), 2)
        self._responding = layout.record_units[layout.core.traits() & RESPONDS_TO_FREQUENCY != 0]

    @cached_property
    def governed(self) -> Ints:
        layout, models = self.system.layout, catalogue()
        roles = [models[layout.record_model(record)].role for record in range(len(layout.record_units))]
        return layout.record_units[np.isin(roles, ("governor", "grid_former"))]

    def after(self, outage: Outage) -> SettledState:
        case, machines = self.system.case, self.system.machines
        outage, left, island = with_unfed_buses(case, outage, machines.generator)
        failed = partial(SettledState, left, outage, None)
        if not left.generators.in_service[machines.generator].any():
            return failed("it leaves no machine")
        changes, reference = list(self._changes(outage, left)), self._references(left, island)
        turns = reference >= 0
        is_balanced = outage.is_branches_only and len(turns) == self._islands
        drifts = turns & ~self._islands_with(self._responding, left, island)
        if drifts.any() and not is_balanced:
            return failed(
                f"it does not settle: nothing holds the frequency at {_buses(left, island, drifts)}"
            )
        frames = partial(Frames, island[self._variable_buses], reference)
        equilibrium = Equilibrium(self.system, self._turning, changes, frames(drifts))
        solved = equilibrium.solve()
        outside = abs(equilibrium.speed) > FREQUENCY_BAND
        # Damping alone, or the slight one of a turbine's torque, is no model of what holds the frequency.
        if is_balanced and (outside.any() or not solved):
            ungoverned = turns & ~self._islands_with(self.governed, left, island)
            if (ungoverned & ~drifts).any():
                drifts, equilibrium = (
                    ungoverned,
                    Equilibrium(self.system, self._turning, changes, frames(ungoverned)),
                )
                solved, outside = equilibrium.solve(), abs(equilibrium.speed) > FREQUENCY_BAND
        if outside.any():
            side = "falls" if equilibrium.speed[outside][0] < 0 else "rises"
            where = _buses(left, island, outside)
            return failed(
                f"it does not settle: the frequency {side} by over {100 * FREQUENCY_BAND:g} % at {where}"
            )
        if not solved:
            return failed(
                "no settled state was found; the voltage may collapse, or machines lose synchronism"
            )
        return self._state(equilibrium, outage, left, island, (_NO_GOVERNOR,) * bool(drifts.any()))

    def _changes(self, outage: Outage, left: Case) -> Iterator[Change]:
        case, layout = self.system.case, self.system.layout
        admittances = np.array(branch_admittances(left))
        for entry, row in np.argwhere(admittances != self._admittances).tolist():
            yield EventKind.set_branch_entry, 4 * row + entry, admittances[entry, row]
        for bus in np.flatnonzero(left.buses.shunt != case.buses.shunt).tolist():
            yield EventKind.add_shunt, bus, left.buses.shunt[bus] - case.buses.shunt[bus]
        dead = np.isin(layout.unit_buses, outage.buses)
        dead[: len(layout.generators)] |= ~left.generators.in_service[layout.generators]
        for unit in np.flatnonzero(dead).tolist():
            yield EventKind.trip_unit, unit, 0
        for bus, share in outage.loads:
            if bus in layout.load_buses and not dead[unit := layout.load_unit(bus)]:
                if case.buses.injection[bus]:
                    raise InputError(
                        f"the load at bus {case.buses.number[bus]} shares its model with a DC link"
                    )
                yield EventKind.add_to_slot, self._slots["online"][unit], -share
        for bus, power in outage.steps:
            yield EventKind.add_to_slot, self._slots["p"][layout.load_unit(bus)], power.real
            yield EventKind.add_to_slot, self._slots["q"][layout.load_unit(bus)], power.imag

    def _references(self, left: Case, island: Ints) -> Ints:
        """By island: its heaviest machine, or -1 if that is an infinite bus."""
        machines, reference = self.system.machines, np.full(island.max() + 1, -1)
        running = np.flatnonzero(left.generators.in_service[machines.generator])
        running = running[np.argsort(machines.inertia[running], kind="stable")]
        labels = island[left.generators.bus[machines.generator[running]]]
        reference[labels] = np.where(np.isinf(machines.inertia[running]), -1, running)
        return reference

    def _islands_with(self, units: Ints, left: Case, island: Ints) -> Bools:
        layout = self.system.layout
        rows = layout.unit_generators[units]
        running = units[(rows < 0) | left.generators.in_service[rows]]
        return np.bincount(island[layout.unit_buses[running]], minlength=island.max() + 1) > 0

    def _state(
        self, equilibrium: Equilibrium, outage: Outage, left: Case, island: Ints, notes: tuple[str, ...]
    ) -> SettledState:
        layout, before = self.system.layout, self.system.point
        voltage, currents, split = equilibrium.voltage, equilibrium.currents(), len(layout.generators)
        injected = voltage[layout.unit_buses] * currents.conj()
        made, drawn = np.zeros(len(before.p), complex), left.buses.injection.copy()
        made[layout.generators] = injected[:split]
        drawn[layout.load_buses] -= injected[split:]
        va = before.va + np.angle(voltage / before.voltage)
        point = OperatingPoint(np.abs(voltage), va, made.real, made.imag, np.ones(len(va)))
        left = left.replace(buses=left.buses.replace(load_power=drawn, load_current=0, load_admittance=0))
        pull_back = partial(self._gradients, equilibrium, currents, drawn)
        return SettledState(left, outage, point, "", equilibrium.speed[island], notes, pull_back)

    def _gradients(
        self, equilibrium: Equilibrium, currents: Complexes, drawn: Complexes, given: Sequence[PointGradient]
    ) -> list[PointGradient]:
        """A change of a load counts by its part along that load, as the factor on it can tell no more."""
        layout, voltage, found = self.system.layout, equilibrium.voltage, []
        per_factor = np.divide(1, drawn.conj(), out=np.zeros(len(drawn), complex), where=abs(drawn) > 1e-12)
        for gradient in given:
            by_loads = -(gradient.load_factor * per_factor)[layout.load_buses]
            by_power = np.concatenate([(gradient.p + 1j * gradient.q)[layout.generators], by_loads])
            by_voltage = voltage / abs(voltage) * (gradient.vm + 1j * gradient.va / abs(voltage))
            np.add.at(by_voltage, layout.unit_buses, by_power * currents)
            found.append(equilibrium.gradient(by_voltage, by_power.conj() * voltage[layout.unit_buses]))
        return found


def _buses(case: Case, island: Ints, which: Bools) -> str:
    return bus_list(case, np.flatnonzero(which[island] & ~case.buses.internal))
