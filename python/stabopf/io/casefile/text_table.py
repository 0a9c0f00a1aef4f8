"""Tables of aligned text: a header, then a row a line. `-` is an empty cell and `#` starts a comment."""

import json
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from stabopf.io.toml_file import plain_message
from stabopf.support.errors import FileError

EMPTY = "-"
_CELL = re.compile(r'"(?:[^"\\]|\\.)*"|#.*|\S+')
_PLAIN = re.compile(r"\w[\w.+-]*")


class TextTable:
    """The cells of a table by column name, and the line of the file that each row is on."""

    def __init__(self, path: Path, title: str, text: str, first_line: int, names: Sequence[str]) -> None:
        self.path, self.title = path, title
        self._source = dict(enumerate(text.split("\n"), first_line))
        numbered = [(line, _split(row)) for line, row in self._source.items()]
        filled = [(line, cells) for line, cells in numbered if cells] or [(first_line, [])]
        (self._header_line, header), *rows = filled
        self.lines = [line for line, _ in rows]
        for row, (_, cells) in enumerate(rows):
            if len(cells) != len(header):
                raise self.error(row, f"the row has {len(cells)} values for {len(header)} columns")
        self._headings: dict[str, str] = {}
        self._cells: dict[str, list[str]] = {}
        for place, heading in enumerate(header):
            name = self._known(heading, names)
            if name in self._cells:
                raise self.error(None, f"column {heading} appears twice")
            self._headings[name], self._cells[name] = heading, [cells[place] for _, cells in rows]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def error(self, row: int | None, cause: str) -> FileError:
        line = self._header_line if row is None else self.lines[row]
        return FileError(self.path, line, f"{self.title}: {cause}")

    def column(self, name: str, kind: Any, *, required: bool = False) -> list[Any]:
        """The validated values of a column, with None for each empty cell."""
        if required and self.lines and name not in self:
            raise self.error(None, f"column {name} is missing")
        cells = self._cells.get(name, [EMPTY] * len(self))
        if required and EMPTY in cells:
            raise self.error(cells.index(EMPTY), f"{name} needs a value")
        texts = [
            None if cell == EMPTY else self._unquoted(row, cell) if cell[0] == '"' else cell
            for row, cell in enumerate(cells)
        ]
        try:
            return _validator(kind).validate_python(texts)
        except ValidationError as error:
            first = error.errors()[0]
            row = int(first["loc"][0])
            raise self.error(row, f"{name} is {cells[row]}: {plain_message(first['msg'])}") from None

    def set(self, name: str, row: int, cell: str) -> None:
        if name not in self:
            self._headings[name], self._cells[name] = name, [EMPTY] * len(self)
        self._cells[name][row] = cell

    def text(self) -> str:
        """The table aligned afresh, with its comments and blank lines where they were."""
        lines = dict(self._source)
        rows = _aligned({self._headings[name]: cells for name, cells in self._cells.items()})
        for line, row in zip([self._header_line, *self.lines], rows, strict=True):
            comments = [cell for cell in _CELL.findall(lines[line]) if cell.startswith("#")]
            lines[line] = "  ".join([row, *comments])
        return "\n".join(lines.values())

    def _known(self, heading: str, names: Sequence[str]) -> str:
        """Letter case counts only where it tells two names apart, as HYGOV's R and r."""
        if heading in names:
            return heading
        known = {name.lower(): name for name in names}
        if heading.lower() in known:
            return known[heading.lower()]
        close = get_close_matches(heading.lower(), known, 1)
        hint = f"did you mean {known[close[0]]}?" if close else f"it has {', '.join(names)}"
        raise self.error(None, f"there is no column {heading}; {hint}")

    def _unquoted(self, row: int, cell: str) -> str:
        try:
            return json.loads(cell)
        except ValueError:
            raise self.error(row, f"{cell} is not a complete quoted text") from None


def quoted(text: str) -> str:
    """Text that is safe as one cell and as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("'''", r"''\u0027").replace("\x7f", r"\u007f")


def text_cell(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else quoted(text)


def table_text(columns: Mapping[str, Sequence[str]]) -> str:
    """The columns, aligned, as a TOML string."""
    return "'''\n" + "\n".join(_aligned(columns)) + "\n'''"


def _aligned(columns: Mapping[str, Sequence[str]]) -> list[str]:
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _split(row: str) -> list[str]:
    if '"' not in row and "#" not in row:
        return row.split()
    return [cell for cell in _CELL.findall(row) if not cell.startswith("#")]


@cache
def _validator(kind: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[kind | None])
