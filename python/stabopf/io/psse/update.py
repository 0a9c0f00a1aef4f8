"""A RAW file with the dispatch and solved state of a case written into it, and every other byte kept."""

from collections import defaultdict

import numpy as np

from stabopf.grid.case import Case, Source
from stabopf.grid.table import Bools, Floats, Ints
from stabopf.io.psse.fields import numbers_of, with_fields
from stabopf.io.psse.raw import case_of
from stabopf.io.psse.reading import MISSING, RawReading
from stabopf.io.psse.rows import Rows
from stabopf.io.psse.sections import parse_raw
from stabopf.io.psse.transformers import star_numbers, transformer_records
from stabopf.io.source_update import unchanged_bytes
from stabopf.io.text import encode_like, read_text
from stabopf.io.units import unit_keys

# A load's fields, by the column of the buses that they add up to.
_LOAD_FIELDS = {
    "load_power": (("PL", "DGENP"), ("QL", "DGENQ")),
    "load_current": (("IP",), ("IQ",)),
    "load_admittance": (("YP",), ("YQ",)),
}


def updated_raw(case: Case, source: Source) -> tuple[bytes, tuple[str, ...]]:
    """The source file with the case's voltages, generation, load, shunts and taps in place of its own."""
    original, text = unchanged_bytes(source), read_text(source.path).text
    raw = parse_raw(source.path, text, int(source.format.removeprefix("raw")))
    edit = _Edit(case, *case_of(raw))
    edit.voltages()
    edit.dispatch()
    edit.served_load()
    edit.switched_shunts()
    edit.taps()
    lines = text.split("\n")
    for number, changes in edit.changes.items():
        lines[number - 1] = with_fields(lines[number - 1], changes)
    return encode_like("\n".join(lines), original), ()


class _Edit:
    def __init__(self, case: Case, original: Case, reading: RawReading) -> None:
        self.case, self.original, self.reading = case, original, reading
        self.changes: dict[int, dict[int, str]] = defaultdict(dict)  # by line and position

    def set(self, rows: Rows, name: str, values: Floats, where: Bools, offset: int = 0) -> None:
        stored = np.array(numbers_of(rows.fields(name)))
        for row in np.flatnonzero(where & ~np.isclose(stored, values, rtol=1e-12, atol=1e-12)).tolist():
            self.changes[rows.lines[row].number][offset + rows.names.index(name)] = (
                f"{values[row] + 0.0:.12g}"
            )

    def voltages(self) -> None:
        reading, buses = self.reading, self.case.buses
        stars = reading.raw.rows_of("impedance", [record[1] for record in transformer_records(reading, 3)])
        for rows, numbers, (vm, va) in (
            (reading.buses, reading.number, ("VM", "VA")),
            (stars, star_numbers(reading), ("VMSTAR", "ANSTAR")),
        ):
            bus = _rows_in(self.case, numbers)
            self.set(rows, vm, buses.vm[bus], bus != MISSING)
            self.set(rows, va, np.degrees(buses.va[bus]), bus != MISSING)

    def dispatch(self) -> None:
        rows, units = self.reading.raw.rows("generator"), self.case.generators
        keys = list(zip(self._bus_numbers(rows).tolist(), rows.ids("ID").tolist(), strict=True))
        unit, before = _unit_rows(self.case, keys), _unit_rows(self.original, keys)
        running = (unit != MISSING) & units.in_service[unit]
        self.set(rows, "PG", units.p[unit] * self.case.base_mva, running)
        self.set(rows, "QG", units.q[unit] * self.case.base_mva, running)
        self.set(rows, "VS", units.vm_set[unit], running)
        shared_anew = units.q_share[unit] != self.original.generators.q_share[before]
        self.set(rows, "RMPCT", 100 * units.q_share[unit], running & shared_anew)
        made_local = (units.regulated_bus[unit] < 0) & (self.original.generators.regulated_bus[before] >= 0)
        self.set(rows, "IREG", np.zeros(len(rows)), running & made_local)
        self.set(rows, "NREG", np.zeros(len(rows)), running & made_local & (rows.numbers("NREG", 0.0) != 0))

    def served_load(self) -> None:
        """Where load was shed or scaled, each record of the bus takes its share."""
        original = self.original
        for rows in (self.reading.raw.rows("load"), self.reading.buses):
            numbers = self._bus_numbers(rows)
            now, before = _rows_in(self.case, numbers), _rows_in(original, numbers)
            present = (now != MISSING) & (before != MISSING) & rows.in_service()
            for column, fields in _LOAD_FIELDS.items():
                new, old = getattr(self.case.buses, column)[now], getattr(original.buses, column)[before]
                for part, names in zip((np.real, np.imag), fields, strict=True):
                    share = np.divide(part(new), part(old), out=np.ones(len(rows)), where=part(old) != 0)
                    for name in names:
                        stored = rows.numbers(name, 0.0)
                        self.set(rows, name, stored * share, present & (stored != 0))

    def switched_shunts(self) -> None:
        rows, before = self.reading.raw.rows("switched shunt"), set(self.original.shunts)
        moved = {(x.bus, x.id): x.admittance.imag for x in self.case.shunts if x.blocks and x not in before}
        keys = zip(self._bus_numbers(rows).tolist(), rows.ids("ID").tolist(), strict=True)
        mvar = np.array([moved.get(key, np.nan) for key in keys]) * self.case.base_mva
        self.set(rows, "BINIT", mvar, ~np.isnan(mvar))

    def taps(self) -> None:
        now, before = self.case.branches, self.original.branches
        if len(now) != len(before) or np.array_equal(now.tap, before.tap):
            return
        for changer in self.original.tap_changers:
            row = self.original.branch_row(changer.from_bus, changer.to_bus, changer.circuit)
            line, per_unit = self.reading.tap_changers[changer]
            if now.tap[row] != before.tap[row]:
                rows = self.reading.raw.rows_of("winding", [line])
                self.set(rows, "WINDV", now.tap[[row]] / per_unit, np.ones(1, bool), line.offset)

    def _bus_numbers(self, rows: Rows) -> Ints:
        bus = self.reading.find(rows, "I")
        return np.where(bus == MISSING, 0, self.reading.number[bus])


def _unit_rows(case: Case, keys: list[tuple[int, str]]) -> Ints:
    row_of = {key: row for row, key in enumerate(unit_keys(case))}
    return np.array([row_of.get(key, MISSING) for key in keys], np.int64)


def _rows_in(case: Case, numbers: Ints) -> Ints:
    row_of = {number: row for row, number in enumerate(case.buses.number.tolist())}
    return np.array([row_of.get(number, MISSING) for number in numbers.tolist()], np.int64)
