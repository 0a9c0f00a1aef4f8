"""The rows of a result's tables, in the user's numbers and units."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stabopf.grid.admittance import branch_flows
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Ints
from stabopf.results.answer import Unit
from stabopf.results.checks import CheckRow
from stabopf.results.record import Record
from stabopf.results.steady import BranchRow, BusRow, GeneratorRow
from stabopf.security.outcome import Check

Row = TypeVar("Row", bound=Record)
UnitRow = TypeVar("UnitRow", bound=Unit)
Generator = TypeVar("Generator", bound=GeneratorRow)


class NetworkTables(TypedDict, total=False):
    losses_mw: float
    buses: list[BusRow]
    branches: list[BranchRow]


def zipped(kind: type[Row], chosen: ArrayLike | slice = slice(None), /, **columns: ArrayLike) -> list[Row]:
    """A column with a second axis gives each row a series."""
    arrays = (np.asarray(column)[chosen] for column in columns.values())  # type: ignore[index]
    values = [array.tolist() if array.ndim == 1 else array for array in arrays]
    return [kind(**dict(zip(columns, row, strict=True))) for row in zip(*values, strict=True)]


def unit_rows(kind: type[UnitRow], case: Case, rows: Ints, **columns: ArrayLike) -> list[UnitRow]:
    """These generators, with columns that have an entry for each of them."""
    units = case.generators
    numbers, ids = case.buses.number[units.bus[rows]], units.id[rows]
    shares_bus = np.bincount(units.bus)[units.bus[rows]] > 1
    names = np.char.add(
        np.char.add("g", numbers.astype(str)), np.where(shares_bus, np.char.add("-", ids), "")
    )
    return zipped(kind, bus=numbers, id=ids, name=names, **columns)


def running_rows(kind: type[UnitRow], case: Case, **columns: Any) -> list[UnitRow]:
    """The generators in service, with columns that have an entry for every generator."""
    rows = np.flatnonzero(case.generators.in_service)
    return unit_rows(kind, case, rows, **{name: column[rows] for name, column in columns.items()})


def generator_rows(
    kind: type[Generator], case: Case, point: OperatingPoint | None, **more: Any
) -> list[Generator]:
    if point is None:
        return []
    base, terminals = case.base_mva, case.generators.bus
    columns = {"p_mw": point.p * base, "q_mvar": point.q * base, "v_pu": point.vm[terminals]}
    return running_rows(kind, case, **columns, **more)


def network_tables(case: Case, point: OperatingPoint | None) -> NetworkTables:
    if point is None:
        return {}
    buses, branches = case.buses, case.branches
    more: dict[str, Any] = {"name": buses.name} if np.any(buses.name != "") else {}
    if np.any(point.load_factor < 1):
        shed = (1 - point.load_factor) * buses.load(np.ones(len(buses))).real * case.base_mva
        more |= {"served": point.load_factor, "shed_mw": shed}
    sent, received = (case.base_mva * flow for flow in branch_flows(case, point))
    return {
        "losses_mw": float((sent + received).real.sum()),
        "buses": zipped(
            BusRow, ~buses.internal, bus=buses.number, v_pu=point.vm, angle_deg=np.degrees(point.va), **more
        ),
        "branches": zipped(
            BranchRow,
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


def check_rows(checks: Iterable[Check]) -> list[CheckRow]:
    return [
        CheckRow(
            criterion=check.criterion,
            contingency=check.contingency,
            before=check.before,
            after=check.after,
            limit=check.limit,
            ok=check.outcome == "holds",
            price=check.price,
            reason=check.reason,
            outcome=check.outcome,
            lost_load_mw=check.lost_load_mw,
            lost_generation_mw=check.lost_generation_mw,
            simulations=check.simulations,
        )
        for check in checks
    ]


def bus_names(case: Case) -> dict[str, str] | None:
    """Those that say more than the bus's number."""
    buses = case.buses
    named = ~buses.internal & (buses.name != "")
    return (
        dict(_telling_names(tuple(buses.number[named].tolist()), tuple(buses.name[named].tolist()))) or None
    )


@lru_cache(maxsize=2)
def _telling_names(numbers: tuple[int, ...], names: tuple[str, ...]) -> dict[str, str]:
    pairs = zip(map(str, numbers), names, strict=True)
    return {
        number: name for number, name in pairs if name.upper().removeprefix("BUS").lstrip(" _-0") != number
    }
