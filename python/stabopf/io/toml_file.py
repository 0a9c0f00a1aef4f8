"""TOML files checked against a schema, with errors that name the line."""

import copy
import difflib
import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from stabopf.support.errors import FileError

Place = tuple[str | int, ...]  # the keys and list positions that lead to a value
Schema = TypeVar("Schema", bound=BaseModel)

_HEADER = re.compile(r"\s*(\[\[?)([\w\-.\"' \t]{1,200})\]\]?\s*(#.*)?")
_ASSIGNMENT = re.compile(r"\s*([\w\-\"'][\w\-.\"' \t]{0,200})=")


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str

    def content(self, version: int) -> dict[str, Any]:
        """The file's values. It is refused if it states another `format` than this version."""
        try:
            content = tomllib.loads(self.text)
        except RecursionError:
            raise FileError(self.path, None, "not valid TOML: the brackets are nested too deeply") from None
        except ValueError as error:
            raise self._syntax_error(str(error)) from None
        stated = unquoted(content.get("format", version))
        if isinstance(stated, int) and stated != version:
            cause = f"the file has format {stated}, and this release reads format {version}"
            raise self.error(("format",), cause)
        return content

    def validated(self, schema: type[Schema], content: dict[str, Any]) -> Schema:
        try:
            return leniently(schema, content)
        except ValidationError as error:
            place, cause = first_mistake(schema, error)
            raise self.error(place, f"{dotted(place)}: {cause}") from None

    def error(self, place: Place, cause: str) -> FileError:
        return FileError(self.path, self.line_of(place), cause)

    def line_of(self, place: Place) -> int | None:
        """The line of a key or, if it has none of its own, of the nearest key that holds it."""
        keys = tuple(_spelt(key) if isinstance(key, str) else key for key in place)
        holders = (keys[:length] for length in range(len(keys), 0, -1))
        return next((self._lines[holder] for holder in holders if holder in self._lines), None)

    @cached_property
    def _lines(self) -> dict[Place, int]:
        lines: dict[Place, int] = {}
        repeats: dict[Place, int] = {}
        table: Place = ()
        in_text = False
        for number, line in enumerate(self.text.split("\n"), 1):
            place: Place = ()
            if not in_text and (header := _HEADER.fullmatch(line)):
                place = table = _table_place(_keys(header[2]), header[1] == "[[", repeats)
            elif not in_text and (assignment := _ASSIGNMENT.match(line)):
                place = table + _keys(assignment[1])
            for length in range(1, len(place) + 1):
                lines.setdefault(place[:length], number)
            in_text ^= (line.count("'''") + line.count('"""')) % 2 == 1
        return lines

    def _syntax_error(self, message: str) -> FileError:
        found = re.search(r" \(at line (\d+), column \d+\)", message)
        if found is None:
            return FileError(self.path, None, f"not valid TOML: {message}")
        cause, number = message.replace(found[0], ""), int(found[1])
        line = self.text.split("\n")[number - 1]
        if "\xa0" in line:
            cause += "; the line holds a no-break space, as text pasted from a document may"
        elif "\\" in line:
            cause += "; write a Windows path between single quotes"
        elif re.search(r"=\s*\d+,\d", line):
            cause += "; write decimals with a point"
        elif "=" in line and not re.search("[\"']", line):
            cause += '; text needs straight quotes, as in damping = "5%"'
        return FileError(self.path, number, f"not valid TOML: {cause}")


def leniently(schema: type[Schema], content: dict[str, Any]) -> Schema:
    """Text that the schema refuses may be a choice in another letter case, or a quoted number or flag."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        mended = copy.deepcopy(content)
        for mistake in error.errors():
            _mend(mended, mistake["loc"])
    return schema.model_validate(mended)


def unquoted(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    for convert in ({"true": True, "false": False}.__getitem__, int, float):
        with suppress(KeyError, ValueError):
            return convert(word)
    return word


def _mend(values: Any, place: Place) -> None:
    keys = list(range(len(values))) if isinstance(values, list) else list(values)
    for key in (key for key in keys if place[:1] == (_spelt(key) if isinstance(key, str) else key,)):
        if isinstance(values[key], dict | list):
            _mend(values[key], place[1:])
        else:
            values[key] = unquoted(values[key])


def first_mistake(schema: type[BaseModel], error: ValidationError) -> tuple[Place, str]:
    """Where the most telling of a validation's errors is, and its cause in words."""
    # A misspelt key is also a missing one, and only the misspelling has a line.
    first = min(error.errors(), key=lambda item: item["type"] == "missing")
    place = tuple(first["loc"])
    if first["type"] == "missing":
        return place, "it is missing"
    if first["type"] == "extra_forbidden":
        return place, no_such_key(str(place[-1]), _keys_at(schema, place[:-1]))
    if first["type"] == "model_type":
        return place, "it should be a table of keys"
    return place, plain_message(first["msg"])


def plain_message(message: str) -> str:
    """One of pydantic's messages, as the end of a sentence."""
    message = message.removeprefix("Value error, ").partition(", unable")[0]
    return re.sub(r"^(Input|List|String) ", "it ", message)


def no_such_key(key: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(key.lower(), list(known), n=1)
    return "there is no such key" + (f"; did you mean {close[0]}?" if close else "")


def dotted(place: Place) -> str:
    return ".".join(key for key in place if isinstance(key, str))


def _keys_at(schema: type[BaseModel], place: Place) -> Iterable[str]:
    for key in place:
        if isinstance(key, str) and key in schema.model_fields:
            kind = schema.model_fields[key].annotation
            tables = [k for k in (kind, *get_args(kind)) if isinstance(k, type) and issubclass(k, BaseModel)]
            schema = tables[0] if tables else schema
    return schema.model_fields


def _table_place(keys: Place, repeated: bool, repeats: dict[Place, int]) -> Place:
    if not repeated:
        return (*keys[:-1], repeats[keys[:-1]], keys[-1]) if keys[:-1] in repeats else keys
    repeats[keys] = repeats.get(keys, -1) + 1
    return (*keys, repeats[keys])


def _keys(text: str) -> Place:
    return tuple(_spelt(key.strip(" \t\"'")) for key in text.split("."))


def _spelt(key: str) -> str:
    return key.replace("-", "_")
