"""The generators of a case as a second file names them: by bus number and id."""

from collections import defaultdict

from stabopf.grid.case import Case


def unit_keys(case: Case) -> list[tuple[int, str]]:
    units = case.generators
    return list(zip(case.buses.number[units.bus].tolist(), map(str.upper, units.id.tolist()), strict=True))


def rows_by_bus(case: Case) -> dict[int, list[int]]:
    rows: dict[int, list[int]] = defaultdict(list)
    for row, (number, _) in enumerate(unit_keys(case)):
        rows[number].append(row)
    return rows
