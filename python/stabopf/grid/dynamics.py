"""Dynamic data: which model each unit has, with its values."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from stabopf.support.cache import RecentCache

Rotor = Literal["psse", "textbook"]


@dataclass(frozen=True)
class Device:
    """One model of the catalogue, on a generator (by row) or, for a motor or a load model, on a bus.

    The values are in the catalogue's order, which is that of a DYR record, on the unit's own base.
    Those that name a bus hold the user's number, and those that name a unit or a circuit hold text.
    """

    model: str
    values: tuple[float | str, ...]
    generator: int | None = None
    bus: int | None = None


@dataclass(frozen=True)
class LoadModel:
    """Shares of constant impedance, current and power that each load has at its solved voltage."""

    active: tuple[float, float, float] = (1.0, 0.0, 0.0)
    reactive: tuple[float, float, float] = (1.0, 0.0, 0.0)


LOAD_MODELS = {
    "z": LoadModel(),
    "i": LoadModel((0.0, 1.0, 0.0), (0.0, 1.0, 0.0)),
    "p": LoadModel((0.0, 0.0, 1.0), (0.0, 0.0, 1.0)),
}


class ModelUse(NamedTuple):
    generators: set[int]
    buses: set[int | None]
    value_counts: set[int]


@dataclass(frozen=True)
class Dynamics:
    """A generator in service that has no machine or converter here is netted as negative load."""

    devices: tuple[Device, ...]
    loads: LoadModel = LOAD_MODELS["z"]
    rotor: Rotor = "textbook"
    invented: bool = False  # typical data, to be labelled as such in every output
    dropped: tuple[tuple[str, int], ...] = ()  # unsupported models left out, with their counts

    @cached_property
    def by_model(self) -> dict[str, ModelUse]:
        """Every call asks about the models, and a large grid has thousands of devices."""
        uses: dict[str, ModelUse] = {}
        for device in self.devices:
            use = uses.setdefault(device.model, ModelUse(set(), set(), set()))
            use.value_counts.add(len(device.values))
            if device.generator is None:
                use.buses.add(device.bus)
            else:
                use.generators.add(device.generator)
        return uses

    @cached_property
    def layouts(self) -> RecentCache:
        """These devices as laid out for the core, on the last few sets of units in service."""
        return RecentCache(8)
