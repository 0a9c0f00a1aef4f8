"""The rows of a result's tables, in the user's numbers and units."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stabopf.grid.admittance import branch_flows
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Ints

Rows = list[dict[str, Any]]


def zipped(chosen: ArrayLike | slice = slice(None), /, **columns: ArrayLike) -> Rows:
    values = [np.asarray(column)[chosen].tolist() for column in columns.values()]  # type: ignore[index]
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def unit_rows(case: Case, rows: Ints, **columns: ArrayLike) -> Rows:
    """These generators, with columns that have an entry for each of them."""
    units = case.generators
    numbers, ids = case.buses.number[units.bus[rows]], units.id[rows]
    shares_bus = np.bincount(units.bus)[units.bus[rows]] > 1
    names = np.char.add(
        np.char.add("g", numbers.astype(str)), np.where(shares_bus, np.char.add("-", ids), "")
    )
    return zipped(bus=numbers, id=ids, name=names, **columns)


def running_rows(case: Case, **columns: Any) -> Rows:
    """The generators in service, with columns that have an entry for every generator."""
    rows = np.flatnonzero(case.generators.in_service)
    return unit_rows(case, rows, **{name: column[rows] for name, column in columns.items()})


def generator_rows(case: Case, point: OperatingPoint, **more: Any) -> Rows:
    base, terminals = case.base_mva, case.generators.bus
    return running_rows(case, p_mw=point.p * base, q_mvar=point.q * base, v_pu=point.vm[terminals], **more)


def point_tables(case: Case, point: OperatingPoint | None, **by_generator: Any) -> dict[str, Any]:
    if point is None:
        return {"losses_mw": None, "generators": [], "buses": [], "branches": []}
    buses, branches = case.buses, case.branches
    more: dict[str, Any] = {"name": buses.name} if np.any(buses.name != "") else {}
    if np.any(point.load_factor < 1):
        shed = (1 - point.load_factor) * buses.load(np.ones(len(buses))).real * case.base_mva
        more |= {"served": point.load_factor, "shed_mw": shed}
    sent, received = (case.base_mva * flow for flow in branch_flows(case, point))
    return {
        "losses_mw": float((sent + received).real.sum()),
        "generators": generator_rows(case, point, **by_generator),
        "buses": zipped(
            ~buses.internal, bus=buses.number, v_pu=point.vm, angle_deg=np.degrees(point.va), **more
        ),
        "branches": zipped(
            branches.in_service,
            from_bus=buses.number[branches.from_bus],
            to_bus=buses.number[branches.to_bus],
            circuit=branches.circuit,
            p_from_mw=sent.real,
            q_from_mvar=sent.imag,
            p_to_mw=received.real,
            q_to_mvar=received.imag,
        ),
    }
