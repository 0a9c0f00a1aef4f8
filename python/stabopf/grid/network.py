"""The static network. Per unit on the case's base, angles in radians, buses by row; NaN is "not given"."""

from dataclasses import dataclass
from enum import IntEnum
from math import inf, nan
from typing import Self

import numpy as np

from stabopf.grid.table import Bools, Complexes, Floats, Ints, Table, Texts, column


class BusKind(IntEnum):
    LOAD = 1
    GENERATOR = 2
    SLACK = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Buses(Table):
    """Energised buses. Each draws load_power + load_current V + load_admittance V², as P + jQ."""

    number: Ints = column(np.int64)
    name: Texts = column(np.str_, "")
    kind: Ints = column(np.int64, BusKind.LOAD)
    base_kv: Floats = column(float, 0.0)
    area: Ints = column(np.int64, 1)
    zone: Ints = column(np.int64, 1)
    owner: Ints = column(np.int64, 1)
    vm: Floats = column(float, 1.0)
    va: Floats = column(float, 0.0)
    vm_min: Floats = column(float, nan)
    vm_max: Floats = column(float, nan)
    vm_min_emergency: Floats = column(float, nan)
    vm_max_emergency: Floats = column(float, nan)
    load_power: Complexes = column(complex, 0j)
    load_current: Complexes = column(complex, 0j)
    load_admittance: Complexes = column(complex, 0j)
    shunt: Complexes = column(complex, 0j)  # G + jB; B > 0 is a capacitor
    injection: Complexes = column(complex, 0j)  # fixed P + jQ from DC links; never scaled or shed
    internal: Bools = column(bool, False)  # a star point: not the user's bus, and free of voltage limits

    def load(self, vm: Floats) -> Complexes:
        """The power that each bus's load draws at these voltages."""
        return self.load_power + (self.load_current + self.load_admittance * vm) * vm

    def with_load_times(self, factor: Floats | float) -> Self:
        parts = ("load_power", "load_current", "load_admittance")
        return self.replace(**{name: getattr(self, name) * factor for name in parts})


@dataclass(frozen=True, eq=False, kw_only=True)
class Branches(Table):
    """Pi sections behind an ideal ratio tap·exp(j·shift) at the from end; end shunts lie outside it."""

    from_bus: Ints = column(np.int64)
    to_bus: Ints = column(np.int64)
    circuit: Texts = column(np.str_, "1")
    in_service: Bools = column(bool, True)
    r: Floats = column(float, 0.0)
    x: Floats = column(float)
    b: Floats = column(float, 0.0)
    tap: Floats = column(float, 1.0)
    shift: Floats = column(float, 0.0)
    from_shunt: Complexes = column(complex, 0j)
    to_shunt: Complexes = column(complex, 0j)
    transformer: Bools = column(bool, False)
    power_max: Floats = column(float, inf)  # of |S|, at either end
    active_max: Floats = column(float, inf)  # of |P|
    current_max: Floats = column(float, inf)  # of |I|
    emergency_rating: Floats = column(float, nan)  # of |I| where only that has a limit, and else of |S|
    angle_min: Floats = column(float, -inf)  # of the from angle less the to angle
    angle_max: Floats = column(float, inf)


@dataclass(frozen=True, eq=False, kw_only=True)
class Generators(Table):
    """Generating units, with their stored dispatch."""

    bus: Ints = column(np.int64)
    id: Texts = column(np.str_, "1")
    in_service: Bools = column(bool, True)
    p: Floats = column(float, 0.0)
    q: Floats = column(float, 0.0)
    vm_set: Floats = column(float, 1.0)
    regulated_bus: Ints = column(np.int64, -1)  # where vm_set holds; -1 is the unit's own bus
    q_share: Floats = column(float, 1.0)  # weight among the plants that regulate one remote bus
    p_min: Floats = column(float, 0.0)
    p_max: Floats = column(float, inf)
    q_min: Floats = column(float, -inf)
    q_max: Floats = column(float, inf)
    # The capability curve: curve_min + curve_min_slope·P <= Q <= curve_max + curve_max_slope·P. Where the two
    # lines are one, through zero, the unit is a dispatchable load that keeps its power factor.
    curve_min: Floats = column(float, -inf)
    curve_min_slope: Floats = column(float, 0.0)
    curve_max: Floats = column(float, inf)
    curve_max_slope: Floats = column(float, 0.0)
    base_mva: Floats = column(float)  # the base of the dynamic data and of the two impedances below
    source_impedance: Complexes = column(complex, 1j)  # stator resistance, and a classical machine's X'd
    step_up_impedance: Complexes = column(complex, 0j)  # between the machine and its bus, in dynamics only
    step_up_tap: Floats = column(float, 1.0)
    ramp_up: Floats = column(float, nan)  # p.u. an hour
    ramp_down: Floats = column(float, nan)
    offer_up: Floats = column(float, nan)  # $ per p.u. and hour
    offer_down: Floats = column(float, nan)

    @property
    def held_bus(self) -> Ints:
        """The row of the bus at which `vm_set` holds."""
        return np.where(self.regulated_bus < 0, self.bus, self.regulated_bus)

    @property
    def on_one_line(self) -> Bools:
        """Whose Q follows from its P."""
        return np.logical_and(self.curve_min == self.curve_max, self.curve_min_slope == self.curve_max_slope)

    def capability_lines(self) -> list[tuple[str, Floats, Floats, Floats]]:
        """For each side of the curve: its name, its slopes, and the bounds on Q - slope·P."""
        both = self.on_one_line
        return [
            ("min", self.curve_min_slope, np.where(both, -inf, self.curve_min), np.full(len(self), inf)),
            ("max", self.curve_max_slope, np.where(both, self.curve_min, -inf), self.curve_max),
        ]
