"""Stored results: writing the JSON, and reading it back."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stabopf.io.text import StrPath, read_text
from stabopf.results.answer import FORMAT, Answer, Head
from stabopf.results.modes import (
    RobustModesAnswer,
)
from stabopf.results.record import Json
from stabopf.results.security import ScreenAnswer, SecureAnswer, SweepAnswer
from stabopf.results.simulation import (
    ClearingAnswer,
    SimulationAnswer,
)
from stabopf.results.steady import CasesAnswer, FilesAnswer, InfoAnswer, PointAnswer
from stabopf.results.transfer import TransferAnswer
from stabopf.support.errors import FileError, InputError
from stabopf.support.wording import excerpt

RESULT_NAME = "result.json"
_ANSWERS: dict[str, type[Answer]] = {
    "cases": CasesAnswer,
    "info": InfoAnswer,
    "pf": PointAnswer,
    "opf": PointAnswer,
    "modes": RobustModesAnswer,
    "simulate": SimulationAnswer,
    "cct": ClearingAnswer,
    "screen": ScreenAnswer,
    "secure": SecureAnswer,
    "sweep": SweepAnswer,
    "transfer": TransferAnswer,
    "export": FilesAnswer,
    "init": FilesAnswer,
    "report": FilesAnswer,
}


def json_text(document: Mapping[str, Any]) -> str:
    """Strict JSON, with a line for each key and for each row of a table."""

    def compact(value: object) -> str:
        return json.dumps(value, allow_nan=False)

    def laid_out(value: Any) -> str:
        is_table = isinstance(value, list) and value and isinstance(value[0], dict | list)
        return "[\n    " + ",\n    ".join(map(compact, value)) + "\n  ]" if is_table else compact(value)

    return "{\n" + ",\n".join(f"  {compact(key)}: {laid_out(x)}" for key, x in document.items()) + "\n}\n"


def result_path(place: StrPath) -> Path:
    """The file itself, or the one in this folder."""
    return Path(place) / RESULT_NAME if Path(place).is_dir() else Path(place)


def answer_in(document: Mapping[str, Any]) -> Answer:
    """The record that a result's JSON holds."""
    for key in ("format", "command", "status", "reason", "warnings", "inputs"):
        _require(document, key)
    kind = _ANSWERS.get(command := str(document["command"]))
    if kind is None:
        raise InputError(f"this release has no command {excerpt(command)}")
    for key in kind.needed:
        _require(document, key)
    return kind.from_json(document)


def unanswered(head: Head) -> Answer:
    """With the keys that scripts rely on, for a command that broke down before it had their values."""
    return _ANSWERS[head["command"]](**head)


def _require(document: Mapping[str, Any], key: str) -> None:
    if key not in document:
        raise InputError(f"the result is damaged: {key!r} is missing")


def read_result(path: Path) -> tuple[Json, Answer]:
    content, _ = read_json(path)
    try:
        return content, answer_in(content)
    except InputError as error:
        raise FileError(path, None, str(error)) from None


def read_json(path: Path) -> tuple[dict[str, Any], str]:
    """With the file's SHA-256."""

    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not a number")

    text, sha256, _ = read_text(path)
    try:
        content = json.loads(text, parse_constant=refuse)
    except json.JSONDecodeError as error:
        raise FileError(path, error.lineno, f"not valid JSON: {error.msg}") from None
    except RecursionError:
        raise FileError(path, None, "not valid JSON: the brackets are nested too deeply") from None
    except ValueError as error:
        raise FileError(path, None, f"not valid JSON: {error}") from None
    if not isinstance(content, dict):
        raise FileError(path, None, "this is not a result of stabopf")
    if (version := content.get("format", FORMAT)) not in (FORMAT, str(FORMAT)):
        raise FileError(path, None, f"the file has format {version}, and this release reads format {FORMAT}")
    return content, sha256
