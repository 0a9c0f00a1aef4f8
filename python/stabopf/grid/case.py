"""A grid with all that was read about it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stabopf.grid.angles import unwrapped
from stabopf.grid.costs import Cost
from stabopf.grid.dynamics import Dynamics
from stabopf.grid.equipment import Shunt, TapChanger
from stabopf.grid.network import Branches, Buses, Generators
from stabopf.grid.point import OperatingPoint
from stabopf.support.errors import InputError


@dataclass(frozen=True)
class Source:
    """A file that the case was read from."""

    path: Path
    format: str  # "matpower", "raw", "dyr", "toolbox", "case", "costs", ...
    sha256: str


class Load(NamedTuple):
    """One of a bus's loads, as a file lists it. Studies use only the sums in `Buses`."""

    bus: int  # the number
    id: str
    area: int
    zone: int
    owner: int
    power: complex  # at the stored voltage


@dataclass(frozen=True)
class CaseTerms:
    """Terms of a study that come with the case. Prices are in $ per p.u. and hour."""

    ramp_minutes: float | None = None
    voltage_price: float | None = None
    shed_price: float | None = None
    outage_probability: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Case:
    name: str
    base_mva: float
    frequency: float = 60.0
    buses: Buses
    branches: Branches
    generators: Generators
    loads: tuple[Load, ...] = field(default=(), repr=False)  # empty if the source does not tell them apart
    shunts: tuple[Shunt, ...] = field(default=(), repr=False)  # likewise
    tap_changers: tuple[TapChanger, ...] = field(default=(), repr=False)
    dead_buses: tuple[int, ...] = field(default=(), repr=False)  # the numbers of those that were left out
    costs: tuple[Cost, ...] | None = None  # one for each generator
    reactive_costs: tuple[Cost, ...] | None = None
    cost_error: InputError | None = None  # why there are no costs, though a file gives some
    dynamics: Dynamics | None = None
    terms: CaseTerms = CaseTerms()
    description: str = ""
    warnings: tuple[str, ...] = ()  # all that was assumed, changed or left out; every result repeats them
    sources: tuple[Source, ...] = ()
    # What stored results have changed in it besides the set-points, as JSON. Its own results hand that on.
    inherited: tuple[dict[str, Any], ...] = field(default=(), repr=False)

    def __repr__(self) -> str:
        sizes = f"{len(self.buses)} buses, {len(self.branches)} branches, {len(self.generators)} generators"
        return f"<Case {self.name}: {sizes}>"

    def replace(self, **changes: Any) -> "Case":
        return dataclasses.replace(self, **changes)

    def warned(self, *warnings: str) -> "Case":
        if not warnings:  # the same object, so that what is remembered of it still serves
            return self
        return self.replace(warnings=tuple(dict.fromkeys(self.warnings + warnings)))

    def stored_point(self) -> OperatingPoint:
        """The point as the file holds it, with its angles unwrapped. It need not solve the power flow."""
        units, buses = self.generators, self.buses
        on, va = units.in_service, unwrapped(buses.va, buses, self.branches)
        return OperatingPoint(buses.vm, va, units.p * on, units.q * on, np.ones(len(buses)))

    def dispatched(self, point: OperatingPoint) -> "Case":
        """The case that stores this point: its voltages, set-points and served load."""
        units, on = self.generators, self.generators.in_service
        return self.replace(
            buses=self.buses.with_load_times(point.load_factor).replace(vm=point.vm, va=point.va),
            generators=units.replace(
                p=np.where(on, point.p, units.p),
                q=np.where(on, point.q, units.q),
                vm_set=np.where(on, point.vm[units.held_bus], units.vm_set),
            ),
        )

    def switched(self, susceptances: Mapping[int, float]) -> "Case":
        """The case with these `shunts`, by their place, at these settings."""
        shunts, total = list(self.shunts), self.buses.shunt.copy()
        for place, susceptance in susceptances.items():
            old = shunts[place]
            shunts[place] = dataclasses.replace(old, admittance=complex(old.admittance.real, susceptance))
            total[self.bus_row(old.bus)] += shunts[place].admittance - old.admittance
        return self.replace(shunts=tuple(shunts), buses=self.buses.replace(shunt=total))

    @cached_property
    def _bus_rows(self) -> dict[int, int]:
        return dict(zip(self.buses.number.tolist(), range(len(self.buses)), strict=True))

    def bus_row(self, number: int) -> int:
        if number not in self._bus_rows:
            raise InputError(f"{self.name} has no bus {number} in service")
        return self._bus_rows[number]

    def branch_row(self, from_number: int, to_number: int, circuit: str | None = None) -> int:
        """The branch in service between two buses, in either direction; parallel ones need a circuit."""
        ends = self.bus_row(from_number), self.bus_row(to_number)
        rows = self._branches_between(*ends)
        ids = self.branches.circuit
        return self._one_of(rows, ids, circuit, f"branch {from_number}-{to_number}", "circuit")

    def generator_row(self, bus_number: int, unit_id: str | None = None) -> int:
        units = self.generators
        rows = np.flatnonzero(units.in_service & (units.bus == self.bus_row(bus_number)))
        return self._one_of(rows, units.id, unit_id, f"generator at bus {bus_number}", "id")

    def branch_name(self, row: int) -> str:
        """FROM-TO, with -CKT where circuits run in parallel."""
        start, end = self.branches.from_bus[row], self.branches.to_bus[row]
        name = f"{self.buses.number[start]}-{self.buses.number[end]}"
        alone = not np.any(self._branches_between(start, end) != row)
        return name if alone else f"{name}-{self.branches.circuit[row]}"

    def generator_name(self, row: int) -> str:
        """gBUS, with -ID where the bus has several units."""
        units = self.generators
        name = f"g{self.buses.number[units.bus[row]]}"
        return name if np.count_nonzero(units.bus == units.bus[row]) == 1 else f"{name}-{units.id[row]}"

    def _branches_between(self, one: int, other: int) -> Any:
        start, end = self.branches.from_bus, self.branches.to_bus
        joins = ((start == one) & (end == other)) | ((start == other) & (end == one))
        return np.flatnonzero(joins & self.branches.in_service)

    def _one_of(self, rows: Any, ids: Any, wanted: str | None, what: str, id_word: str) -> int:
        if len(rows) == 0:
            raise InputError(f"{self.name} has no {what} in service")
        choices = ", ".join(ids[rows])
        if wanted is not None:
            rows = rows[np.char.upper(ids[rows]) == wanted.strip().upper()]
            if len(rows) == 0:
                raise InputError(f"{what} has no {id_word} {wanted!r} in service; it has {choices}")
        if len(rows) > 1:
            raise InputError(f"there is more than one {what}: name the {id_word} ({choices})")
        return int(rows[0])
