"""The generators of a case as a second file names them, by bus number and id, and those that it misses."""

from collections import defaultdict

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.catalogue import SOURCE_ROLES, units_with
from stabopf.support.notes import Kind, Note, kind_of
from stabopf.support.wording import counted, listing


def unit_keys(case: Case) -> list[tuple[int, str]]:
    units = case.generators
    return list(zip(case.buses.number[units.bus].tolist(), map(str.upper, units.id.tolist()), strict=True))


def rows_by_bus(case: Case) -> dict[int, list[int]]:
    rows: dict[int, list[int]] = defaultdict(list)
    for row, (number, _) in enumerate(unit_keys(case)):
        rows[number].append(row)
    return rows


def netted_rows(case: Case) -> list[int]:
    """The generators in service that a dynamic study will take as negative load."""
    if case.dynamics is None:
        return []
    modelled = units_with(case.dynamics, *SOURCE_ROLES)
    return [row for row in np.flatnonzero(case.generators.in_service).tolist() if row not in modelled]


def with_netting_noted(case: Case) -> Case:
    """The case with a warning of its netted generators, in place of any from before its models changed."""
    notes = []
    if bare := netted_rows(case):
        power = case.generators.p[bare].sum() * case.base_mva
        units, names = counted(len(bare), "generator"), listing(bare, name=case.generator_name)
        text = f"netted as negative load {units} ({power:.1f} MW) with no machine model: {names}"
        notes.append(Note(text, Kind.NETTED))
    if notes == [text for text in case.warnings if kind_of(text) == Kind.NETTED]:
        return case
    return case.replace(warnings=(*(text for text in case.warnings if kind_of(text) != Kind.NETTED), *notes))
