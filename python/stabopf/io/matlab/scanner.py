"""A position in MATLAB text. What a blank or a quote means depends on the parser, so there are no tokens."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from stabopf.io.matlab.syntax import SourceError

MAX_NESTING = 40

NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)
_BLANK = re.compile(r"(?:[^\S\n]+|\.\.\..*\n?|[%#].*)*+")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)


class Scanner:
    def __init__(self, text: str) -> None:
        self.text = _without_block_comments(text) if "%{" in text or "#{" in text else text
        self.at = 0
        self._depth = 0

    def skip(self) -> bool:
        """Pass blanks, comments and continuations, but no line end; tell whether there were any."""
        start = self.at
        self.take(_BLANK)
        return self.at > start

    def peek(self, count: int = 1) -> str:
        return self.text[self.at : self.at + count]

    def take(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self.text, self.at)
        if found is None:
            return ""
        self.at = found.end()
        return found[0]

    def accept(self, symbol: str) -> bool:
        self.skip()
        found = self.text.startswith(symbol, self.at)
        self.at += len(symbol) * found
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.unexpected(f"'{symbol}'")

    def name(self) -> str:
        self.skip()
        name = self.take(NAME)
        if not name:
            raise self.unexpected("a name")
        return name

    def unexpected(self, wanted: str) -> SourceError:
        rest = self.peek(24).partition("\n")[0].strip()
        found = repr(rest) if rest else "the end of the line" if self.peek() else "the end of the file"
        return SourceError(self.at, f"expected {wanted}, found {found}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self._depth >= MAX_NESTING:
            raise SourceError(self.at, f"brackets and blocks are nested more than {MAX_NESTING} deep")
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1


def _without_block_comments(text: str) -> str:
    """The text with each `%{ ... %}` blanked out, so that offsets and lines stay as they are."""
    pieces, depth, done = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                pieces.append(text[done : mark.start()])
                done = mark.start()
            depth += 1
        elif depth > 0:
            depth -= 1
            if depth == 0:
                pieces.append(re.sub(".", " ", text[done : mark.end()]))
                done = mark.end()
    if depth > 0:
        raise SourceError(done, "the block comment is never closed")
    return "".join(pieces) + text[done:]
