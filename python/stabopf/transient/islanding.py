"""The islands that a disturbance leaves, and the load and generation that it cuts off."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.catalogue import units_with
from stabopf.grid.contingency import Event, Outage, ReferenceStep, final_outage, unbalanced
from stabopf.grid.table import Bools, Floats, Ints
from stabopf.grid.topology import islands
from stabopf.support.wording import listing
from stabopf.transient.trajectory import Trajectory

_NO_LOAD = 1e-9  # p.u.


def machine_names(system: DynamicSystem, machines: Sequence[int] | Ints) -> str:
    return listing(
        system.machines.generator[np.asarray(machines, int)].tolist(), name=system.case.generator_name
    )


class Islanding:
    """An island with no machine or grid-forming inverter is dead: other inverters cannot hold it up."""

    def __init__(self, system: DynamicSystem, events: Sequence[Event], relayed: Floats | None = None) -> None:
        """`relayed` is the load that relays have tripped, by bus."""
        case, rows = system.case, system.machines.generator
        self._system, self._outage, self._events = system, final_outage(events), events
        self._before = islands(case)
        opened = self._outage.branches
        self.by_bus: Ints = islands(Outage("", opened).apply(case)) if opened else self._before
        tripped = np.isin(rows, self._outage.generators)
        self.by_machine: Ints = np.where(tripped, -1, self.by_bus[case.generators.bus[rows]])
        self._live = np.isin(self.by_bus, self.by_machine)
        self.live_buses: Ints = np.flatnonzero(self._live)
        self._relayed = np.zeros(len(self._live)) if relayed is None else relayed * self._live

    def at_end_of(self, run: Trajectory) -> "Islanding":
        """With the load that relays tripped in a run, which has recorded that last of its variables."""
        layout, slots = run.system.layout, run.system.layout.tripped_loads
        if not (len(slots) and (tripped := run.variables[-1, -len(slots) :]).max() > _NO_LOAD):
            return self
        buses = layout.unit_buses[layout.variable_units[slots]]
        relayed = np.bincount(buses, tripped * (tripped > _NO_LOAD), len(self._live)).astype(float)
        return Islanding(self._system, self._events, relayed)

    @property
    def is_unbalanced(self) -> bool:
        """Whether some island has more or less power than it needs, once the disturbance is over."""
        ordered = any(isinstance(each, ReferenceStep) and each.reference == "power" for each in self._events)
        cut_off = self.by_bus.max() > self._before.max() or self._relayed.any()
        return ordered or unbalanced(self._events) or bool(cut_off)

    @property
    def drifts_for_ever(self) -> bool:
        """Whether the powers are out of balance, and some island has nothing to hold its frequency."""
        free = (each for each in self.loaded() if self.hertz_per_speed(each).any())
        return self.is_unbalanced and not all(map(self.has_governor, free))

    @cached_property
    def lost_load_mw(self) -> float:
        return float((self._load - self._served).clip(min=0).sum() * self._system.case.base_mva)

    @cached_property
    def lost_generation_mw(self) -> float:
        """Of units that trip or are left in a dead island, and what an island that splits off exported."""
        case, output = self._system.case, self._system.point.p
        buses = case.generators.bus
        lost = ~self._live[buses] | np.isin(np.arange(len(buses)), self._outage.generators)
        exports = (
            output[~lost & (self.by_bus[buses] == label)].sum() - self._served[self.by_bus == label].sum()
            for label in self._split_off
        )
        return float(
            (output[lost].clip(min=0).sum() + sum(max(each, 0.0) for each in exports)) * case.base_mva
        )

    @property
    def units_cut_off(self) -> Bools:
        """By generator: whether it trips, or is left in an island that is dead or has split off."""
        buses = self._system.case.generators.bus
        apart = ~self._live[buses] | np.isin(self.by_bus[buses], self._split_off)
        return apart | np.isin(np.arange(len(buses)), self._outage.generators)

    def loaded(self) -> list[Ints]:
        """The machines of each island that serves load."""
        labels = np.unique(self.by_bus[self._served > 0])
        return [np.flatnonzero(self.by_machine == label) for label in labels]

    @property
    def main(self) -> Ints:
        """The machines of the live island with the most buses."""
        if len(self.live_buses) == 0:
            return self.live_buses
        return np.flatnonzero(self.by_machine == np.bincount(self.by_bus[self.live_buses]).argmax())

    def hertz_per_speed(self, machines: Ints) -> Floats:
        """By machine: its weight in the frequency of these. All are zero if an infinite bus holds that."""
        inertia = self._system.machines.inertia
        weights = np.zeros(len(inertia))
        if np.isfinite(inertia[machines]).all():
            weights[machines] = self._system.case.frequency * inertia[machines] / inertia[machines].sum()
        return weights

    def has_governor(self, machines: Ints) -> bool:
        return not self._governed.isdisjoint(self._system.machines.generator[machines].tolist())

    def remarks(self) -> Iterator[str]:
        case = self._system.case
        if len(islanded := np.flatnonzero(np.isin(self.by_machine, self._split_off))):
            names = machine_names(self._system, islanded)
            yield f"the disturbance islands {names}: each island is judged by itself"
        if (dead := (self._load > 0) & ~self._live).any():
            lost, buses = self._load[dead].sum() * case.base_mva, listing(map(str, case.buses.number[dead]))
            yield f"the disturbance leaves {lost:.4g} MW of load with no machine, at bus {buses}"
        if self._relayed.any():
            lost, buses = self._relayed.sum() * case.base_mva, listing(case.buses.number[self._relayed > 0])
            yield f"undervoltage relays trip {lost:.4g} MW of motors, at bus {buses}"

    @cached_property
    def _load(self) -> Floats:
        point = self._system.point
        return (self._system.case.buses.load(point.vm).real * point.load_factor).clip(min=0)

    @cached_property
    def _served(self) -> Floats:
        kept = self._live.astype(float)
        for bus, share in self._outage.loads:
            kept[bus] -= share * self._live[bus]
        return (self._load * kept.clip(min=0) - self._relayed).clip(min=0)

    @cached_property
    def _split_off(self) -> Ints:
        """The live islands, but for the largest part of each that there was before."""
        labels, first, sizes = np.unique(self.by_bus[self._live], return_index=True, return_counts=True)
        order = np.argsort(-sizes, kind="stable")
        mains = np.unique(self._before[self._live][first][order], return_index=True)[1]
        return np.delete(labels[order], mains)

    @cached_property
    def _governed(self) -> set[int]:
        return units_with(self._system.case.dynamics, "governor", "grid_former")
