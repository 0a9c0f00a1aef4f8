"""Outages and disturbances, by row of the case."""

from dataclasses import dataclass

from stabopf.grid.case import Case


@dataclass(frozen=True)
class Outage:
    """Branches and generators that are out together."""

    name: str
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()

    def apply(self, case: Case) -> Case:
        """The case with these elements out of service. Every row keeps its place."""
        closed, running = case.branches.in_service.copy(), case.generators.in_service.copy()
        closed[list(self.branches)] = False
        running[list(self.generators)] = False
        return case.replace(
            branches=case.branches.replace(in_service=closed),
            generators=case.generators.replace(in_service=running),
        )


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
