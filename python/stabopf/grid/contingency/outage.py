"""The grid that a contingency leaves, by row of the case."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.network import Branches, Buses, BusKind, Generators
from stabopf.grid.point import OperatingPoint

_Switched = TypeVar("_Switched", Branches, Generators)


@dataclass(frozen=True)
class Outage:
    """Elements that are out together."""

    name: str
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()
    loads: tuple[tuple[int, float], ...] = ()  # a bus, and the share of its load that is lost
    shunts: tuple[tuple[int, complex], ...] = ()  # a bus, and the admittance that it loses
    buses: tuple[int, ...] = ()  # dead, with all that is connected to them
    steps: tuple[tuple[int, complex], ...] = ()  # a bus, and the constant power that it draws more

    @property
    def is_branches_only(self) -> bool:
        return not (self.generators or self.loads or self.shunts or self.buses or self.steps)

    @property
    def is_empty(self) -> bool:
        return self.is_branches_only and not self.branches

    def apply(self, case: Case) -> Case:
        """The case with these elements out of service. Every row keeps its place."""
        case = case.replace(
            buses=self._unloaded(case.buses),
            branches=_without(case.branches, self.branches),
            generators=_without(case.generators, self.generators),
        )
        return _without_buses(case, self.buses) if self.buses else case

    def cut_off_mw(self, case: Case, point: OperatingPoint) -> tuple[float, float] | tuple[None, None]:
        """The load and the generation that it cuts off, if it takes out any bus or load."""
        if not (self.buses or self.loads):
            return None, None
        left = replace(self, steps=()).apply(case)
        load = (case.buses.load(point.vm) - left.buses.load(point.vm)).real * point.load_factor
        made = point.p[case.generators.in_service & ~left.generators.in_service]
        return float(load.clip(min=0).sum() * case.base_mva), float(made.clip(min=0).sum() * case.base_mva)

    def _unloaded(self, buses: Buses) -> Buses:
        if not (self.loads or self.shunts or self.steps):
            return buses
        kept, shunt = np.ones(len(buses)), buses.shunt.copy()
        for bus, share in self.loads:
            kept[bus] -= share
        for bus, admittance in self.shunts:
            shunt[bus] -= admittance
        power = buses.load_power * kept
        for bus, step in self.steps:
            power[bus] += step
        return buses.with_load_times(kept).replace(shunt=shunt, load_power=power)


def _without(table: _Switched, rows: tuple[int, ...]) -> _Switched:
    if not rows:
        return table
    in_service = table.in_service.copy()
    in_service[list(rows)] = False
    return table.replace(in_service=in_service)


def _without_buses(case: Case, rows: tuple[int, ...]) -> Case:
    """A dead bus hangs from a neighbour by a branch that carries nothing, so the equations stay regular."""
    buses, lines, units = case.buses, case.branches, case.generators
    dead = np.isin(np.arange(len(buses)), rows)
    touched = dead[lines.from_bus] | dead[lines.to_bus]
    held, ties = ~dead, np.zeros(len(lines), bool)
    while len(reaching := np.flatnonzero(touched & (held[lines.from_bus] != held[lines.to_bus]))):
        ties[reaching[0]] = held[lines.from_bus[reaching[0]]] = held[lines.to_bus[reaching[0]]] = True
    bare = dict.fromkeys(("b", "shift", "from_shunt", "to_shunt"), 0.0)
    bare |= {"tap": 1.0, "angle_min": -np.inf, "angle_max": np.inf}
    free = {"vm_min": 0.0, "vm_max": np.inf, "vm_min_emergency": np.nan, "vm_max_emergency": np.nan}
    regulated = units.regulated_bus
    return case.replace(
        buses=buses.with_load_times(np.where(dead, 0.0, 1.0)).replace(
            shunt=buses.shunt * ~dead,
            injection=buses.injection * ~dead,
            kind=np.where(dead, BusKind.LOAD, buses.kind),
            internal=buses.internal | dead,
            **{name: np.where(dead, value, getattr(buses, name)) for name, value in free.items()},
        ),
        branches=lines.replace(
            in_service=ties | (lines.in_service & ~touched),
            **{name: np.where(ties, value, getattr(lines, name)) for name, value in bare.items()},
        ),
        generators=units.replace(
            in_service=units.in_service & ~dead[units.bus],
            regulated_bus=np.where(dead[regulated], -1, regulated),
        ),
    )
