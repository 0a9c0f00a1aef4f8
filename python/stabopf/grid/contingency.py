"""Outages and disturbances, by row of the case."""

from dataclasses import dataclass
from typing import TypeVar

from stabopf.grid.case import Case
from stabopf.grid.network import Branches, Generators

_Switched = TypeVar("_Switched", Branches, Generators)


@dataclass(frozen=True)
class Outage:
    """Branches and generators that are out together."""

    name: str
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()

    def apply(self, case: Case) -> Case:
        """The case with these elements out of service. Every row keeps its place."""
        return case.replace(
            branches=_without(case.branches, self.branches),
            generators=_without(case.generators, self.generators),
        )


def _without(table: _Switched, rows: tuple[int, ...]) -> _Switched:
    if not rows:
        return table
    in_service = table.in_service.copy()
    in_service[list(rows)] = False
    return table.replace(in_service=in_service)


@dataclass(frozen=True)
class FaultOn:
    """A three-phase fault through a reactance in p.u.; zero is bolted."""

    time: float
    bus: int
    reactance: float = 0.0


@dataclass(frozen=True)
class FaultOff:
    time: float
    bus: int


@dataclass(frozen=True)
class BranchTrip:
    time: float
    branch: int


@dataclass(frozen=True)
class GeneratorTrip:
    time: float
    generator: int


@dataclass(frozen=True)
class LoadStep:
    """More load at a bus: P + jQ in p.u. at the initial voltage, with the load model of the case."""

    time: float
    bus: int
    power: complex


@dataclass(frozen=True)
class ReferenceStep:
    """A change of a unit's voltage reference, or of its power reference (p.u. on its own base)."""

    time: float
    generator: int
    reference: str  # "voltage" or "power"
    change: float


Event = FaultOn | FaultOff | BranchTrip | GeneratorTrip | LoadStep | ReferenceStep
