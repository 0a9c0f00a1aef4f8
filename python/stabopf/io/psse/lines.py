"""Lines and switches, and the transformers that version 23 keeps among its lines."""

import numpy as np

from stabopf.grid.network import Branches
from stabopf.grid.table import Complexes, Floats, Ints
from stabopf.io.psse.corrections import correction
from stabopf.io.psse.reading import MISSING, Reading
from stabopf.io.psse.rows import Line, Rows
from stabopf.io.psse.transformers import FIXED_TAPS


def read_lines(reading: Reading, section: str) -> Branches:
    rows = reading.raw.rows(section)
    on = rows.in_service()
    start, end = reading.locate(rows, "I", on), reading.locate(rows, "J", on)
    rows.refuse(on & (start == end), "both ends are at the same bus")
    ratio, degrees = rows.numbers("RATIO", 0.0), rows.numbers("ANGLE", 0.0)
    rows.refuse_value(ratio < 0, "RATIO", "a positive ratio")
    impedance = rows.numbers("R", 0.0) + 1j * rows.numbers("X")
    if "RATIO" in rows.names:
        impedance *= _adjustment_factors(reading, rows, (start, end), ratio, degrees)
    lines = Branches(
        from_bus=start,
        to_bus=end,
        circuit=rows.ids("CKT"),
        in_service=on,
        r=impedance.real,
        x=impedance.imag,
        b=rows.numbers("B", 0.0),
        tap=np.where(ratio > 0, ratio, 1.0),
        shift=np.radians(degrees),
        from_shunt=rows.pairs("GI", "BI"),
        to_shunt=rows.pairs("GJ", "BJ"),
        transformer=(ratio != 0) | (degrees != 0),
    )
    return lines.replace(**reading.ratings(rows, "NXFRAT")).take((start != MISSING) & (end != MISSING))


def _adjustment_factors(
    reading: Reading, rows: Rows, ends: tuple[Ints, Ints], ratio: Floats, degrees: Floats
) -> Complexes:
    """Version 23 names a transformer's correction table in a section of its own."""
    adjustments = reading.raw.rows("transformer adjustment")
    if len(adjustments):
        reading.raw.warnings.append(FIXED_TAPS)
    adjusted = reading.find(adjustments, "I"), reading.find(adjustments, "J")
    line_of = dict(zip(_keys(adjustments, adjusted), adjustments.lines, strict=True))
    lines = [line_of.get(key, Line(0, [])) for key in _keys(rows, ends)]
    names = ["-" if name == "COD" else name for name in adjustments.names]  # there it is only on or off
    return correction(reading, Rows(rows.path, adjustments.kind, names, lines), ratio, degrees)


def _keys(rows: Rows, ends: tuple[Ints, Ints]) -> list[tuple[int, int, str]]:
    return list(
        zip(np.minimum(*ends).tolist(), np.maximum(*ends).tolist(), rows.ids("CKT").tolist(), strict=True)
    )
