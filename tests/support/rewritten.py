"""The same grid, written down in another way."""

from dataclasses import replace

import numpy as np

from stabopf.grid.catalogue import catalogue
from stabopf.grid.costs import PiecewiseCost, PolynomialCost
from stabopf.powerflow.solve import solve_power_flow
from support.devices import with_only


def renumbered(case, random):
    numbers = random.choice(900_000, len(case.buses), replace=False) + 1
    new = dict(zip(case.buses.number.tolist(), numbers.tolist(), strict=True)) | {0: 0}

    def values_of(device):
        kinds = catalogue()[device.model].kinds
        return tuple(new[int(v)] if k == "bus" else v for k, v in zip(kinds, device.values, strict=True))

    devices = [replace(device, values=values_of(device)) for device in case.dynamics.devices]
    return with_only(case, devices).replace(buses=case.buses.replace(number=numbers))


def reordered(case, random):
    """Buses, branches, generators and dynamic records, each in a random order."""
    buses, branches, units = (
        random.permutation(len(t)) for t in (case.buses, case.branches, case.generators)
    )
    bus_row, unit_row = np.argsort(buses), np.argsort(units)
    lines, generators = case.branches.take(branches), case.generators.take(units)
    regulated = np.where(generators.regulated_bus < 0, -1, bus_row[generators.regulated_bus])
    devices = [
        replace(device, generator=int(unit_row[device.generator]))
        if device.bus is None
        else replace(device, bus=int(bus_row[device.bus]))
        for device in case.dynamics.devices
    ]
    random.shuffle(devices)
    return with_only(case, devices).replace(
        buses=case.buses.take(buses),
        branches=lines.replace(from_bus=bus_row[lines.from_bus], to_bus=bus_row[lines.to_bus]),
        generators=generators.replace(bus=bus_row[generators.bus], regulated_bus=regulated),
        costs=case.costs and tuple(case.costs[row] for row in units),
    )


def rebased(case, random):
    base = float(random.choice([10.0, 37.5, 250.0, 1000.0]))
    power = case.base_mva / base
    lines = _scaled(case.branches, power, "b from_shunt to_shunt power_max active_max current_max")
    units = _scaled(case.generators, power, "p q p_min p_max q_min q_max ramp_up ramp_down")
    return case.replace(
        base_mva=base,
        buses=_scaled(case.buses, power, "load_power load_current load_admittance shunt injection"),
        branches=_scaled(lines, 1 / power, "r x"),
        generators=_scaled(units, 1 / power, "offer_up offer_down"),
    )


def turned(case, random):
    """Solved, with all angles turned until they straddle 180°, and stored within ±180°."""
    point = solve_power_flow(case).require()
    va = point.va + np.pi - np.quantile(point.va, random.uniform(0.2, 0.8))
    return case.replace(buses=case.buses.replace(vm=point.vm, va=np.angle(np.exp(1j * va))))


def split(case, random):
    """One unit as two equal halves."""
    units = case.generators
    row = int(random.choice(np.flatnonzero(units.in_service & (units.p > 0))))
    share = np.where(np.arange(len(units)) == row, 0.5, 1.0)
    units = _scaled(units, share, "p q p_min p_max q_min q_max ramp_up ramp_down base_mva")
    twins = [replace(d, generator=len(units)) for d in case.dynamics.devices if d.generator == row]
    costs = case.costs and [_halved(cost) if k == row else cost for k, cost in enumerate(case.costs)]
    return with_only(case, [*case.dynamics.devices, *twins]).replace(
        generators=units.append(units.take([row]).replace(id="tw")), costs=costs and (*costs, costs[row])
    )


def _halved(cost):
    if isinstance(cost, PiecewiseCost):
        return PiecewiseCost(tuple(np.divide(cost.mw, 2)), tuple(np.divide(cost.cost, 2)))
    powers = np.arange(len(cost.coefficients))[::-1]
    return PolynomialCost(tuple(cost.coefficients * 2.0 ** (powers - 1)))


def _scaled(table, factor, names):
    return table.replace(**{name: factor * getattr(table, name) for name in names.split()})
