"""The generators of a case as a second file names them, by bus number and id, and those that it misses."""

from collections import defaultdict

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.catalogue import catalogue
from stabopf.io.wording import counted, listing

SOURCE_ROLES = ("machine", "converter")


def unit_keys(case: Case) -> list[tuple[int, str]]:
    units = case.generators
    return list(zip(case.buses.number[units.bus].tolist(), map(str.upper, units.id.tolist()), strict=True))


def rows_by_bus(case: Case) -> dict[int, list[int]]:
    rows: dict[int, list[int]] = defaultdict(list)
    for row, (number, _) in enumerate(unit_keys(case)):
        rows[number].append(row)
    return rows


def with_netting_noted(case: Case) -> Case:
    """The case with a warning of the generators that a dynamic study will take as negative load."""
    if case.dynamics is None:
        return case
    sources = (device for device in case.dynamics.devices if catalogue()[device.model].role in SOURCE_ROLES)
    modelled = {device.generator for device in sources}
    bare = [row for row in np.flatnonzero(case.generators.in_service).tolist() if row not in modelled]
    if not bare:
        return case
    power = case.generators.p[bare].sum() * case.base_mva
    return case.warned(
        f"netted as negative load {counted(len(bare), 'generator')} ({power:.1f} MW) with no machine model: "
        + listing(map(case.generator_name, bare))
    )
