"""A file of the contingencies done so far, from which an interrupted screening resumes.

Each line is one result, with a digest of all that it depends on. Lines of other studies are left alone.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from stabopf.grid.point import OperatingPoint
from stabopf.security.outcome import Check
from stabopf.security.problem import Problem
from stabopf.security.screening.contingency import Key, Screened
from stabopf.security.screening.fingerprint import fingerprint
from stabopf.support.errors import FileError


class Journal:
    def __init__(self, path: Path, problem: Problem, base: OperatingPoint, options: object) -> None:
        self.path = path
        self._study = fingerprint(problem, base, options)
        self.others = 0  # results of other studies, once it has been read
        self._write("")  # a folder that cannot be written is better known before the work than after

    def read(self) -> dict[Key, Screened]:
        return {found.key: found for found in self._entries()}

    def add(self, found: Screened) -> None:
        entry, mode = asdict(found), found.critical_mode
        entry["critical_mode"] = None if mode is None else [mode.real, mode.imag]
        # The line break comes first, so that a line cut short by a crash spoils no later one.
        self._write("\n" + json.dumps([self._study, entry], default=lambda scalar: scalar.item()))

    def _entries(self) -> Iterator[Screened]:
        with self.path.open(encoding="ascii", errors="replace") as lines:
            for line in lines:
                try:
                    study, entry = json.loads(line)
                    if study == self._study:
                        mode = entry.pop("critical_mode")
                        checks = tuple(Check(**each) for each in entry.pop("checks", ()))
                        yield Screened(**entry, checks=checks, critical_mode=mode and complex(*mode))
                    else:
                        self.others += 1
                except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
                    continue  # its contingency is simply done again

    def _write(self, text: str) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="ascii") as file:
                file.write(text)
        except OSError as error:
            raise FileError(self.path, None, f"cannot be written: {error.strerror}") from error
