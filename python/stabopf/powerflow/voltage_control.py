"""What the generators hold in a power flow, and how a plant's output is shared among its units.

A plant is all the units in service at one bus; the first of them leads it.
"""

from dataclasses import dataclass

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.network import BusKind
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Bools, Floats, Ints
from stabopf.grid.topology import islands
from stabopf.support.errors import SolverError
from stabopf.support.wording import listing


@dataclass(frozen=True)
class VoltageControls:
    """Every array is by bus."""

    island: Ints
    leader: Ints  # the plant's first unit, or -1
    slack: Bools
    regulates: Ints  # the bus whose voltage the plant holds, or -1 where its Q is fixed
    vm_set: Floats  # of a regulated bus
    share: Floats  # of the reactive power that holds the regulated bus
    limited: Bools  # whether reactive limits, when asked for, apply to the plant
    warnings: tuple[str, ...]


def stored_controls(case: Case) -> VoltageControls:
    """The controls that the case's file describes. Every slack keeps its angle, and has no limits."""
    buses, units = case.buses, case.generators
    island, leader = islands(case), plant_leaders(case)
    slack, warnings = _with_missing_slacks(case, island, (buses.kind == BusKind.SLACK) & (leader >= 0))
    plants = np.flatnonzero(((buses.kind != BusKind.LOAD) & (leader >= 0)) | slack)
    leading = leader[plants]
    target = units.held_bus[leading]
    apart = island[target] != island[plants]
    if apart.any():
        target = np.where(apart, plants, target)
        warnings += (
            f"the units at {bus_list(case, plants[apart])} are cut off from the bus that they regulate, "
            "and hold their stored terminal voltage",
        )
    regulates, vm_set, share = np.full(len(buses), -1), buses.vm.copy(), np.ones(len(buses))
    regulates[plants] = target
    vm_set[target[::-1]] = np.where(apart, buses.vm[plants], units.vm_set[leading])[::-1]
    share[plants] = np.maximum(units.q_share[leading], 1e-6)
    return VoltageControls(island, leader, slack, regulates, vm_set, share, ~slack, warnings)


def terminal_controls(case: Case, point: OperatingPoint) -> VoltageControls:
    """Every plant holds its own bus at the point's voltage, and each island has one slack."""
    island, leader = islands(case), plant_leaders(case)
    marked = np.flatnonzero((case.buses.kind == BusKind.SLACK) & (leader >= 0))
    slack = np.zeros(len(island), bool)
    slack[marked[np.unique(island[marked], return_index=True)[1]] if len(marked) > 1 else marked] = True
    slack, warnings = _with_missing_slacks(case, island, slack)
    regulates = np.where(leader >= 0, np.arange(len(island)), -1)
    return VoltageControls(
        island, leader, slack, regulates, point.vm, np.ones(len(island)), leader >= 0, warnings
    )


def plant_leaders(case: Case) -> Ints:
    running = np.flatnonzero(case.generators.in_service)[::-1]
    leader = np.full(len(case.buses), -1)
    leader[case.generators.bus[running]] = running
    return leader


def plant_totals(case: Case, values: Floats) -> Floats:
    """By bus: the sum of a value over its units in service."""
    units = case.generators
    return np.bincount(units.bus, np.where(units.in_service, values, 0.0), len(case.buses)).astype(
        float, copy=False
    )


def reactive_weights(case: Case) -> Floats:
    """By unit: its part of a change in its plant's Q. That goes by range; without one, by rating."""
    units = case.generators
    span = np.maximum(units.q_max - units.q_min, 0.0)
    total = plant_totals(case, span)[units.bus]
    by_rating = np.where((span > 0) | (total == 0), np.maximum(units.base_mva, 1e-9), 0.0)
    weights = np.where(np.isfinite(total) & (total > 0), span, by_rating) * units.in_service
    return weights / np.where(units.in_service, plant_totals(case, weights)[units.bus], 1.0)


def has_single_units(case: Case) -> bool:
    """Whether no plant has more than one unit in service."""
    buses = case.generators.bus[case.generators.in_service]
    return np.count_nonzero(np.bincount(buses)) == len(buses)


def share_reactive(case: Case, before: Floats, totals: Floats, within_limits: bool) -> Floats:
    """By unit: Q that sums to each plant's total, and keeps the split of `before` as far as it can."""
    units = case.generators
    on = units.in_service
    weights = reactive_weights(case)
    no_split = (plant_totals(case, abs(before)) == 0) & np.isfinite(
        plant_totals(case, units.q_max - units.q_min)
    )
    q = np.where(no_split[units.bus], units.q_min, before)
    q = np.where(on, q + weights * (totals - plant_totals(case, q))[units.bus], 0.0)
    if not within_limits:
        return q
    q = np.where(on, np.clip(q, units.q_min, units.q_max), 0.0)
    missing = (totals - plant_totals(case, q))[units.bus]
    room = np.minimum(np.where(missing > 0, units.q_max - q, q - units.q_min), abs(missing)) * on
    q += (
        np.sign(missing)
        * room
        * abs(missing)
        / np.maximum(plant_totals(case, room)[units.bus], abs(missing) + 1e-300)
    )
    return q + weights * (totals - plant_totals(case, q))[units.bus]


def bus_list(case: Case, rows: Ints) -> str:
    """Such as "bus 4" or "buses 4, 7, 8, 9, 12 and 3 more"."""
    numbers = listing(case.buses.number[rows], 5)
    return f"bus {numbers}" if len(rows) == 1 else f"buses {numbers}"


def _with_missing_slacks(case: Case, island: Ints, slack: Bools) -> tuple[Bools, tuple[str, ...]]:
    """Gives an island with no slack in service the bus of its largest unit."""
    if slack.any() and not island.any():
        return slack, ()
    units, slack, warnings = case.generators, slack.copy(), []
    for label in np.flatnonzero(np.bincount(island[slack], minlength=island.max(initial=-1) + 1) == 0):
        rows = np.flatnonzero(units.in_service & (island[units.bus] == label))
        if len(rows) == 0:
            raise SolverError(
                f"no generator in service feeds {bus_list(case, np.flatnonzero(island == label))}"
            )
        bus = units.bus[rows[np.lexsort((-units.p[rows], -units.p_max[rows]))[0]]]
        slack[bus] = True
        warnings.append(
            f"bus {case.buses.number[bus]} acts as the slack, since its island has none in service"
        )
    return slack, tuple(warnings)
