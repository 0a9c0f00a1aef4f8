"""The dynamic models that the core has, and the values that each takes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from stabopf._core import devices
from stabopf.grid.dynamics import Dynamics

INVERTER_ROLES = ("converter", "grid_former")
SOURCE_ROLES = ("machine", *INVERTER_ROLES)
# Each controller needs one of these roles on its unit. The needs can be checked in this order.
_NEEDS = {
    "exciter": ("machine",),
    "governor": ("machine",),
    "compensator": ("exciter",),
    "stabilizer": ("exciter",),
    "converter_control": ("converter",),
    **dict.fromkeys(
        ("torque_control", "drive_train", "aerodynamics", "pitch_control"), ("converter_control",)
    ),
    "plant_control": ("converter_control", "grid_former"),
    "plant_share": ("plant_control",),
}


@dataclass(frozen=True)
class ModelInfo:
    name: str
    role: str  # of a source, of a controller, "motor" or "load". A unit has at most one model of each role.
    summary: str
    parameters: tuple[str, ...]
    kinds: tuple[str, ...]  # of each parameter: "number", "bus" or "text"
    in_dyr: bool  # whether PSS/E has a record of this name and layout

    @property
    def shares_load(self) -> bool:
        """Whether it ends in PSHARE and QSHARE, its shares of what earlier models leave of a load."""
        return self.parameters[-2:] == ("PSHARE", "QSHARE")

    def takes_all_load(self, values: tuple[float | str, ...]) -> bool:
        return not self.shares_load or values[-2:] == (1, 1)


@cache
def catalogue() -> dict[str, ModelInfo]:
    models = (
        ModelInfo(name, role, summary, tuple(parameters), tuple(kinds), in_dyr)
        for name, role, summary, parameters, kinds, in_dyr in devices.catalogue()
    )
    return {model.name: model for model in sorted(models, key=lambda model: model.name)}


def units_with(dynamics: Dynamics | None, *roles: str) -> set[int]:
    """The rows of the generators, in service or not, that have a model of one of these roles."""
    uses = dynamics.by_model.items() if dynamics else ()
    return set[int]().union(*(use.generators for name, use in uses if catalogue()[name].role in roles))


def idle_roles(present: Iterable[str]) -> dict[str, str]:
    """Those of a unit's roles that have nothing to act on, each with what it lacks in words."""
    left, idle = set(present), {}
    for role, needed in _NEEDS.items():
        if role in left and left.isdisjoint(needed):
            left.remove(role)
            idle[role] = needed[0].replace("_", " ")
    return idle
