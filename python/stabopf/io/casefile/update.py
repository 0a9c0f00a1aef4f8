"""Writing a dispatch back into the case file that the case came from."""

import numpy as np

from stabopf.grid.case import Case, Source
from stabopf.grid.table import Ints, Table
from stabopf.io.casefile import schema
from stabopf.io.casefile.reader import CaseFile
from stabopf.io.casefile.text_table import TextTable
from stabopf.io.casefile.writer import case_file_text
from stabopf.io.network_rules import number_text
from stabopf.io.source_update import matching_rows, unchanged_bytes
from stabopf.io.text import encode_like, read_text

_STATE = {"vm", "va", "load_power", "load_current", "load_admittance", "p", "q", "vm_set", "q_share"}


def updated_case_file(case: Case, source: Source) -> tuple[bytes, tuple[str, ...]]:
    """The source file, comments and all, with the case's voltages, generation and served load."""
    original = unchanged_bytes(source)
    file = CaseFile(source.path, read_text(source.path).text)
    old, text = file.case(), file.text
    if file.document.buses not in text or file.document.generators not in text:
        return case_file_text(case).encode(), (
            "the file's tables hold TOML escapes, so it is written afresh",
        )
    bus_rows = matching_rows([case.buses.number], [old.buses.number])
    unit_rows = matching_rows(
        *([one.buses.number[one.generators.bus], one.generators.id] for one in (case, old))
    )
    for key, rows, columns in (
        ("buses", bus_rows, schema.BUS_COLUMNS),
        ("generators", unit_rows, schema.GENERATOR_COLUMNS),
    ):
        block = getattr(file.document, key)
        table = file.network_table(key)
        for column in columns:
            if column.field in _STATE:
                _update(table, column, rows, getattr(old, key), getattr(case, key), case.base_mva)
        text = text.replace(block, table.text(), 1)
    return encode_like(text, original), ()


def _update(table: TextTable, column: schema.Column, rows: Ints, old: Table, new: Table, base: float) -> None:
    before, after = (
        (np.imag if column.imaginary else np.real)(getattr(one, column.field)) for one in (old, new)
    )
    for place in np.flatnonzero(before[rows] != after):
        table.set(column.name, rows[place], number_text(after[place], column.scale(base)))
