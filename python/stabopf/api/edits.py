"""The changes that a study makes to its case."""

import dataclasses
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from stabopf.api.names import branch_row, generator_row
from stabopf.grid.case import Case
from stabopf.grid.catalogue import catalogue
from stabopf.grid.costs import Cost, PolynomialCost
from stabopf.grid.dynamics import Device
from stabopf.grid.table import Table
from stabopf.io.network_rules import find_fault
from stabopf.io.study.reader import Study
from stabopf.io.study.schema import BranchEdit, BusEdit, Edits, GeneratorEdit
from stabopf.powerflow.stored import stored_power_flow
from stabopf.support.errors import InputError

AnyTable = TypeVar("AnyTable", bound=Table)


def edited(case: Case, study: Study) -> Case:
    """The case scaled, and then with each change to its buses, branches and generators."""
    edits, q_limits = study.settings.edit, study.settings.q_limits
    if edits == Edits():
        return case
    if edits.shunts_as_loads:
        case = _with_shunts_as_loads(case, q_limits)
    case = _scaled(case, edits.load_scale or 1.0, edits.generation_scale or 1.0)
    for position, bus in enumerate(edits.bus):
        with study.blaming("edit", "bus", position):
            case = _with_buses(case, bus)
    for position, branch in enumerate(edits.branch):
        with study.blaming("edit", "branch", position):
            case = _with_branches(case, branch)
    for position, unit in enumerate(edits.generator):
        with study.blaming("edit", "generator", position):
            case = _with_generators(case, unit, q_limits)
    with study.blaming("edit"):
        if fault := find_fault(case):
            raise InputError(fault.cause)
    return case.warned(f"the study changes the case: {_in_words(edits)}")


def _in_words(edits: Edits) -> str:
    scales = {"load": edits.load_scale, "stored generation": edits.generation_scale}
    changes = [f"{name} times {factor:g}" for name, factor in scales.items() if factor is not None]
    changes += ["bus shunts as loads"] * edits.shunts_as_loads
    for kind, items in (("buses", edits.bus), ("branches", edits.branch), ("generators", edits.generator)):
        keys = {key for item in items for key in item.model_fields_set} - {"bus", "branch", "unit"}
        changes += [f"{', '.join(sorted(keys))} of {kind}"] if keys else []
    return "; ".join(changes)


def _with_shunts_as_loads(case: Case, q_limits: bool | None) -> Case:
    """The shunts of an equivalent stand for load, which a loading margin should raise too."""
    buses, point = case.buses, stored_power_flow(case, q_limits).require()
    shunt = np.where(buses.shunt.real > 0, buses.shunt, 0)
    drawn = buses.load_power + shunt.conj() * point.vm**2
    return case.replace(
        buses=buses.replace(load_power=drawn, shunt=buses.shunt - shunt, vm=point.vm, va=point.va)
    )


def _scaled(case: Case, load: float, generation: float) -> Case:
    return case.replace(
        buses=case.buses.with_load_times(load),
        generators=case.generators.replace(p=case.generators.p * generation),
    )


def _with_values(
    table: AnyTable, rows: list[int], values: Mapping[str, float | None], base: float = 1
) -> AnyTable:
    columns = {}
    for name, value in values.items():
        if value is not None:
            columns[name] = getattr(table, name).copy()
            columns[name][rows] = value / base
    return table.replace(**columns)


def _with_buses(case: Case, edit: BusEdit) -> Case:
    units = case.generators
    groups = {"all": np.flatnonzero(~case.buses.internal), "generators": units.bus[units.in_service]}
    rows = groups[edit.bus].tolist() if isinstance(edit.bus, str) else [case.bus_row(x) for x in edit.bus]
    buses = _with_values(case.buses, rows, {"vm_min": edit.v_min, "vm_max": edit.v_max})
    loads = {name: getattr(buses, name).copy() for name in ("load_power", "load_current", "load_admittance")}
    for part, power in (("real", edit.load_mw), ("imag", edit.load_mvar)):
        if power is not None:
            for name, load in loads.items():
                getattr(load, part)[rows] = power / case.base_mva if name == "load_power" else 0.0
    return case.replace(buses=buses.replace(**loads))


def _with_branches(case: Case, edit: BranchEdit) -> Case:
    everywhere = list(range(len(case.branches)))
    rows = everywhere if edit.branch == ["all"] else [branch_row(case, name) for name in edit.branch]
    powers = {"power_max": edit.max_mva, "active_max": edit.max_mw}
    branches = _with_values(case.branches, rows, powers, case.base_mva)
    others = {"current_max": edit.max_current_pu, "in_service": edit.in_service}
    return case.replace(branches=_with_values(branches, rows, others))


def _with_generators(case: Case, edit: GeneratorEdit, q_limits: bool | None) -> Case:
    everywhere = list(range(len(case.generators)))
    rows = everywhere if edit.unit == ["all"] else [generator_row(case, name) for name in edit.unit]
    powers = {
        "p": edit.p_mw,
        "p_min": edit.p_min_mw,
        "p_max": edit.p_max_mw,
        "q_min": edit.q_min_mvar,
        "q_max": edit.q_max_mvar,
        "ramp_up": edit.ramp_up,
        "ramp_down": edit.ramp_down,
    }
    offers = {"offer_up": edit.offer_up, "offer_down": edit.offer_down}
    units = _with_values(case.generators, rows, powers, case.base_mva)
    units = _with_values(units, rows, offers, 1 / case.base_mva)
    # The units that hold one bus have one set-point, and the power flow takes that of the first.
    together = np.flatnonzero(np.isin(units.held_bus, units.held_bus[rows])).tolist()
    units = _with_values(units, rows if edit.in_service is False else together, {"vm_set": edit.v_pu})
    units = _with_values(units, rows, {"in_service": edit.in_service})
    case = case.replace(generators=units)
    if edit.p_max_scale is not None:
        p_max = units.p_max.copy()
        p_max[rows] = edit.p_max_scale * stored_power_flow(case, q_limits).require().p[rows]
        case = case.replace(generators=units.replace(p_max=p_max))
    if edit.cost is not None:
        case = case.replace(costs=_costs(case, rows, PolynomialCost(tuple(edit.cost))))
    return _with_models(case, set(rows), edit) if edit.drop or edit.models else case


def _costs(case: Case, rows: list[int], cost: Cost) -> tuple[Cost, ...]:
    if case.costs is None and len(rows) < len(case.generators):
        raise InputError('the case has no costs, so give one to unit = "all" first')
    costs = list(case.costs or (cost,) * len(case.generators))
    for row in rows:
        costs[row] = cost
    return tuple(costs)


def _with_models(case: Case, rows: set[int], edit: GeneratorEdit) -> Case:
    if case.dynamics is None:
        raise InputError("the case has no dynamic data to change")
    models = catalogue()
    added = [_device(name.upper(), values) for name, values in edit.models.items()]
    own = [device for device in case.dynamics.devices if device.generator in rows]
    present = {name for device in own for name in (device.model, models[device.model].role.upper())}
    if absent := [name for name in edit.drop if name.upper() not in present]:
        raise InputError(f"there is no {absent[0]} to drop from {', '.join(edit.unit)}")
    gone = {name.upper() for name in edit.drop} | {models[device.model].role.upper() for device in added}
    kept = [
        device
        for device in case.dynamics.devices
        if device.generator not in rows or not gone & {device.model, models[device.model].role.upper()}
    ]
    kept += [dataclasses.replace(device, generator=row) for row in sorted(rows) for device in added]
    return case.replace(dynamics=dataclasses.replace(case.dynamics, devices=tuple(kept)))


def _device(name: str, values: list[float]) -> Device:
    if name not in catalogue():
        raise InputError(f"there is no model {name}; there are {', '.join(catalogue())}")
    parameters = catalogue()[name].parameters
    if len(values) != len(parameters):
        raise InputError(f"{name} takes {len(parameters)} values ({' '.join(parameters)}), not {len(values)}")
    return Device(name, tuple(values))
