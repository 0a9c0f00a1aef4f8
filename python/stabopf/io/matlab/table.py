"""Checked access to the columns of a numeric table."""

from collections.abc import Mapping

import numpy as np

from stabopf.grid.table import Bools, Floats, Ints
from stabopf.io.matlab.data import MatlabData


class NamedTable:
    """A matrix whose columns have names. Those that it lacks, and those beyond `used`, read as zero."""

    def __init__(
        self, data: MatlabData, name: str, columns: Mapping[str, int], *, needed: int, used: int
    ) -> None:
        self.data, self.name, self._columns = data, name, columns
        self._values = data.matrix(name, needed)[:, :used]

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, column: str) -> Floats:
        values = self._column(column)
        self.data.require(self.name, np.isfinite(values), f"{column} is {{}}, not a finite number", values)
        return values

    def limit(self, column: str) -> Floats:
        values = self._column(column)
        self.data.require(self.name, ~np.isnan(values), f"{column} is NaN")
        return values

    def optional(self, column: str) -> Floats:
        """A column in which Inf and NaN mean, like zero, that nothing is given."""
        return np.nan_to_num(self._column(column), posinf=0, neginf=0)

    def whole(self, column: str) -> Ints:
        values = self[column]
        good = (values == np.round(values)) & (np.abs(values) < 2**53)
        self.data.require(self.name, good, f"{column} is {{}}, not a whole number", values)
        return values.astype(np.int64)

    def rows(self) -> list[dict[str, float]]:
        columns = [self[name].tolist() for name in self._columns]
        return [dict(zip(self._columns, row, strict=True)) for row in zip(*columns, strict=True)]

    def changed(self, rows: Ints, **columns: Floats) -> Floats:
        """The whole matrix, with new values in these rows of the named columns."""
        matrix = self.data.matrix(self.name, 0)
        for column, values in columns.items():
            matrix[rows, self._columns[column] - 1] = values
        return matrix

    def _column(self, column: str) -> Floats:
        place = self._columns[column] - 1
        return self._values[:, place] if place < self._values.shape[1] else np.zeros(len(self))


class BusNumbers:
    """Finds the row of a bus from its number."""

    def __init__(self, table: NamedTable, column: str) -> None:
        if len(table) == 0:
            raise table.data.error(table.name, None, "there are no buses")
        self._sorted, self._rows = np.unique(table.whole(column), return_index=True)
        first = np.isin(np.arange(len(table)), self._rows)
        table.data.require(table.name, first, "bus {} appears twice", table[column])

    def rows(self, table: NamedTable, column: str, in_service: Bools | bool = True) -> Ints:
        """-1 where an element that is out of service names no bus."""
        numbers = table.whole(column)
        places = np.minimum(np.searchsorted(self._sorted, numbers), len(self._sorted) - 1)
        known = self._sorted[places] == numbers
        table.data.require(table.name, known | ~np.asarray(in_service), "there is no bus {}", table[column])
        return np.where(known, self._rows[places], -1)
