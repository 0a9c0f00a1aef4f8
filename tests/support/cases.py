"""Random cases, common changes to a case, and comparing two cases field by field."""

import dataclasses

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.costs import PiecewiseCost, PolynomialCost
from stabopf.grid.network import Branches, Buses, BusKind, Generators
from stabopf.io.load import load_case
from stabopf.io.network_rules import circuit_ids, unit_ids
from stabopf.optimisation.dispatch import solve_opf
from stabopf.optimisation.terms import Terms
from stabopf.powerflow.solve import solve_power_flow
from stabopf.security.problem import Problem


def assert_same_case(found, expected, *, but=()):
    """Equal in every field, to rounding, apart from what is only about the source, and what `but` names."""
    for field in dataclasses.fields(Case):
        one, other = getattr(found, field.name), getattr(expected, field.name)
        if field.name in ("sources", "loads", "shunts", "tap_changers", "dead_buses", *but):
            continue
        if hasattr(one, "columns"):
            _assert_same_table(one, other, but, rtol=1e-11)
        elif field.name == "dynamics" and one and other:
            assert set(one.devices) == set(other.devices)
            assert dataclasses.replace(one, devices=()) == dataclasses.replace(other, devices=())
        else:
            assert one == other, field.name


def assert_same_network(found, expected, *, but=()):
    """Equal in its three tables, to the digits that a RAW file holds."""
    assert (found.base_mva, found.frequency) == (expected.base_mva, expected.frequency)
    for table in ("buses", "branches", "generators"):
        _assert_same_table(getattr(found, table), getattr(expected, table), but, rtol=1e-10, atol=1e-12)


def _assert_same_table(found, expected, but, **tolerances):
    for name, values in found.columns().items():
        if name not in but and values.dtype.kind in "fc":
            np.testing.assert_allclose(values, getattr(expected, name), err_msg=name, **tolerances)
        elif name not in but:
            np.testing.assert_array_equal(values, getattr(expected, name), err_msg=name)


def with_units(case, **columns):
    return case.replace(generators=case.generators.replace(**columns))


def at_set_points(case, rows):
    """The case with the set-points of a result's rows, one for each unit in service, and its power flow."""
    units = case.generators
    p, vm_set, on = units.p.copy(), units.vm_set.copy(), units.in_service
    p[on], vm_set[on] = [row["p_mw"] / case.base_mva for row in rows], [row["v_pu"] for row in rows]
    case = with_units(case, p=p, vm_set=vm_set, regulated_bus=np.full(len(p), -1))
    return case, solve_power_flow(case).require()


def optimum(case):
    """The OPF of a case that needs no dynamic data."""
    return solve_opf(Terms(given=case, reference=case.stored_point()))


def nine_buses(*criteria, **fields):
    """A problem on the grid of Sauer and Pai, with their loads of constant power."""
    return Problem(case=load_case("wscc9", loads="p"), criteria=criteria, **fields)


def random_case(rng):
    """A connected network that uses only what MATPOWER's format holds. It need not have a solution."""
    size = 8

    def uniform(low, high, count):
        return rng.uniform(low, high, count).round(int(rng.integers(3, 15)))

    def sometimes(values, otherwise):
        return np.where(rng.random(len(values)) < 0.5, values, otherwise)

    start = np.concatenate([np.arange(1, size), rng.integers(1, size, 4)])
    end, lines = rng.integers(0, start), len(start)
    at = np.concatenate([[0], rng.integers(0, size, 4)])
    in_service = np.array([True, *(rng.random(4) < 0.7)])
    kind = np.where(np.isin(np.arange(size), at[in_service]), BusKind.GENERATOR, BusKind.LOAD)
    kind[0] = BusKind.SLACK
    tap, ramp = sometimes(uniform(0.9, 1.1, lines), 1.0), sometimes(uniform(1, 2, 5), np.nan)
    curves = [PolynomialCost((0.0125, 17.5, 100.0)), PiecewiseCost((0.0, 40.0, 90.5), (5.0, 400.0, 2000.0))]
    return Case(
        name="random",
        base_mva=float(rng.choice([100, 10, 37.5])),
        frequency=float(rng.choice([50, 60])),
        buses=Buses(
            number=rng.choice(10**6, size, replace=False) + 1,
            name=rng.choice(["North", "O'Neil 1", 'a "b" #3; 5%', "Zürich", "-", "x'''y", "a\\b"], size),
            kind=kind,
            base_kv=rng.choice([13.8, 230], size),
            area=rng.integers(1, 4, size),
            zone=np.arange(size) % 3,
            vm=uniform(0.9, 1.1, size),
            va=uniform(-1, 1, size),
            vm_min=uniform(0.8, 0.9, size),
            vm_max=uniform(1.1, 1.2, size),
            load_power=uniform(-1, 3, size) + 1j * uniform(-1, 1, size),
            shunt=sometimes(uniform(0, 1, size) + 1j * uniform(-1, 1, size), 0),
        ),
        branches=Branches(
            from_bus=start,
            to_bus=end,
            circuit=circuit_ids(start, end),
            in_service=(np.arange(lines) < size) | (rng.random(lines) < 0.5),
            r=uniform(0, 0.05, lines),
            x=uniform(0.01, 0.3, lines),
            b=uniform(0, 0.3, lines),
            tap=tap,
            shift=np.where(tap == 1, 0, uniform(-0.2, 0.2, lines)),
            transformer=tap != 1,
            power_max=sometimes(uniform(1, 9, lines), np.inf),
            emergency_rating=np.where(np.arange(lines) % 2, 9.5, np.nan),
            angle_min=sometimes(uniform(-1, -0.1, lines), -np.inf),
            angle_max=sometimes(uniform(0.1, 1, lines), np.inf),
        ),
        generators=Generators(
            bus=at,
            id=unit_ids(at),
            in_service=in_service,
            p=uniform(0, 3, 5),
            q=uniform(-1, 1, 5),
            vm_set=uniform(0.95, 1.05, size)[at],
            p_min=uniform(0, 1, 5),
            p_max=sometimes(uniform(3, 9, 5), np.inf),
            q_min=sometimes(uniform(-3, -1, 5), -np.inf),
            q_max=uniform(1, 3, 5),
            base_mva=uniform(50, 900, 5),
            ramp_up=ramp,
            ramp_down=ramp,
        ),
        costs=tuple(curves[pick] for pick in rng.integers(0, 2, 5)),
        reactive_costs=(curves[0],) * 5 if rng.random() < 0.5 else None,
    )


def redispatched(case, rng):
    """The case at another stored point, with some load shed."""
    point = case.stored_point()
    moved = type(point).from_flat(point.flat() * rng.uniform(0.9, 1.0, point.flat().size), len(case.buses))
    return case.dispatched(moved)
