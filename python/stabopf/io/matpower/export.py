"""Any case as a new MATPOWER file."""

import re

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.costs import Cost, PolynomialCost
from stabopf.grid.network import Generators
from stabopf.grid.table import Floats
from stabopf.io.network_rules import number_text

Warnings = tuple[str, ...]
_ANY_Q = 1e4  # p.u., for the side of a capability curve that has no limit


def matpower_text(case: Case, function: str | None = None) -> tuple[str, Warnings]:
    """A new MATPOWER file of the network and its costs. `function` should be the name of that file."""
    name = re.sub(r"^(?![A-Za-z])", "case", re.sub(r"\W", "_", function or case.name, flags=re.ASCII))
    lines = [f"function mpc = {name}", "mpc.version = '2';", f"mpc.baseMVA = {number_text(case.base_mva)};"]
    if case.frequency != 60:
        lines.append(f"mpc.freq = {number_text(case.frequency)};")
    tables = {"bus": _bus_rows(case), "gen": _generator_rows(case), "branch": _branch_rows(case)}
    if case.costs is not None:
        tables["gencost"] = _cost_rows(case.costs + (case.reactive_costs or ()))
    for key, rows in tables.items():
        cells = ("\t".join(f"{x + 0.0:.15g}".replace("inf", "Inf") for x in row) for row in rows.tolist())
        lines += [f"\nmpc.{key} = [", *(f"\t{row};" for row in cells), "];"]
    if any(case.buses.name):
        texts = (" ".join(text.split()).replace("'", "''") for text in case.buses.name)
        lines += ["\nmpc.bus_name = {", *(f"\t'{text}';" for text in texts), "};"]
    return "\n".join(lines) + "\n", _losses(case)


def _stacked(*entries: object) -> Floats:
    return np.column_stack(np.broadcast_arrays(*entries)).astype(float)  # type: ignore[arg-type]


def _bus_rows(case: Case) -> Floats:
    buses, branches = case.buses, case.branches
    load, shunt = (buses.load(buses.vm) - buses.injection) * case.base_mva, buses.shunt.copy()
    np.add.at(shunt, branches.from_bus, branches.from_shunt * branches.in_service)
    np.add.at(shunt, branches.to_bus, branches.to_shunt * branches.in_service)
    shunt *= case.base_mva
    highest = np.where(np.isnan(buses.vm_max), np.maximum(buses.vm, 1.1), buses.vm_max)
    lowest = np.where(np.isnan(buses.vm_min), np.minimum(buses.vm, 0.9), buses.vm_min)
    powers = load.real, load.imag, shunt.real, shunt.imag
    limits = np.where(buses.internal, 2.0, highest), np.where(buses.internal, 0.0, lowest)
    return _stacked(
        buses.number,
        buses.kind,
        *powers,
        buses.area,
        buses.vm,
        np.degrees(buses.va),
        buses.base_kv,
        buses.zone,
        *limits,
    )


def _generator_rows(case: Case) -> Floats:
    units, base = case.generators, case.base_mva
    remote = units.held_bus != units.bus
    powers = (power * base for power in (units.p, units.q, units.q_max, units.q_min))
    set_point = np.where(remote, case.buses.vm[units.bus], units.vm_set)
    ramp = np.nan_to_num(np.fmin(units.ramp_up, units.ramp_down), posinf=np.inf) * base / 60
    limits = units.p_max * base, units.p_min * base
    return _stacked(
        case.buses.number[units.bus],
        *powers,
        set_point,
        units.base_mva,
        units.in_service,
        *limits,
        *_capability_columns(units) * base,
        ramp,
        *[0] * 4,
    )


def _capability_columns(units: Generators) -> Floats:
    """PC1 to QC2MAX in p.u., from the curve at P = 0 and 1. A dispatchable load needs none."""
    lowest = np.where(np.isfinite(units.curve_min), units.curve_min, np.maximum(units.q_min, -_ANY_Q))
    highest = np.where(np.isfinite(units.curve_max), units.curve_max, np.minimum(units.q_max, _ANY_Q))
    columns = _stacked(0, 1, lowest, highest, lowest + units.curve_min_slope, highest + units.curve_max_slope)
    is_load = (units.p_min < 0) & (units.p_max == 0) & units.on_one_line
    return np.where(np.isfinite([units.curve_min, units.curve_max]).any(axis=0) & ~is_load, columns.T, 0.0)


def _branch_rows(case: Case) -> Floats:
    branches, number = case.branches, case.buses.number
    rating = np.nan_to_num(np.minimum(branches.power_max, branches.current_max), posinf=0) * case.base_mva
    tap = np.where(branches.transformer | (branches.tap != 1), branches.tap, 0)
    angles = (np.clip(np.degrees(limit), -360, 360) for limit in (branches.angle_min, branches.angle_max))
    ends = number[branches.from_bus], number[branches.to_bus]
    return _stacked(
        *ends,
        branches.r,
        branches.x,
        branches.b,
        rating,
        np.nan_to_num(branches.emergency_rating, posinf=0) * case.base_mva,
        0,
        tap,
        np.degrees(branches.shift),
        branches.in_service,
        *angles,
    )


def _cost_rows(costs: tuple[Cost, ...]) -> Floats:
    rows = [
        [2, 0, 0, len(cost.coefficients), *cost.coefficients]
        if isinstance(cost, PolynomialCost)
        else [1, 0, 0, len(cost.mw), *np.column_stack([cost.mw, cost.cost]).ravel()]
        for cost in costs
    ]
    width = max(map(len, rows))
    return np.array([row + [0] * (width - len(row)) for row in rows], float)


def _losses(case: Case) -> Warnings:
    buses, branches, units = case.buses, case.branches, case.generators
    notes = {
        "voltage-dependent loads are written as their power at the stored voltage": buses.load_current.any()
        or buses.load_admittance.any(),
        "DC links are written as load": buses.injection.any(),
        "missing voltage limits are written as 0.9 to 1.1 p.u., widened to hold the stored point": np.isnan(
            buses.vm_min + buses.vm_max
        )[~buses.internal].any(),
        "the shunts at the ends of branches are written as bus shunts": branches.from_shunt.any()
        or branches.to_shunt.any(),
        "current limits are written as MVA limits": np.isfinite(branches.current_max).any(),
        "limits on the active power of branches are left out": np.isfinite(branches.active_max).any(),
        "units that regulate a remote bus hold their own at its stored voltage": (
            units.held_bus != units.bus
        ).any(),
        "emergency voltage limits are left out": np.isfinite(
            [buses.vm_min_emergency, buses.vm_max_emergency]
        ).any(),
        "offers are left out": np.isfinite([units.offer_up, units.offer_down]).any(),
        "the dynamic data are left out": case.dynamics is not None,
    }
    return tuple(f"MATPOWER's format: {note}" for note, applies in notes.items() if applies)
