"""What the commands give back: a JSON document, with tables, figures and files made from it."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from stabopf.api.folder import write_folder
from stabopf.grid.case import Case
from stabopf.io.text import StrPath
from stabopf.report import text
from stabopf.results import tables
from stabopf.results.answer import Answer
from stabopf.results.file import answer_in, json_text, read_result, result_path
from stabopf.results.record import Json, Record, plain
from stabopf.results.simulation import SimulationAnswer
from stabopf.support.errors import FileError, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Value = TypeVar("Value")


class _Key(Generic[Value]):
    """The JSON value of this name; None if a failure left it out."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: "Result | None", owner: type) -> Value:
        return self if result is None else self.read(result)  # type: ignore[return-value]

    def read(self, result: "Result") -> Any:
        return result._value(self.name)


class _Table(_Key[Any]):
    if TYPE_CHECKING:

        def __get__(self, result: "Result | None", owner: type) -> "DataFrame": ...

    def read(self, result: "Result") -> Any:
        import pandas as pd

        table = pd.DataFrame(tables.records(result._document, self.name))
        return table.set_index("time") if table.columns[:1].tolist() == ["time"] else table


class Result:
    """The answer of a command. Its attributes have the names of its JSON keys; its tables are pandas'."""

    _kinds: ClassVar[dict[str, type["Result"]]] = {}

    command = _Key[str]()
    status = _Key[str]()
    reason = _Key[str]()
    warnings = _Key[list[str]]()
    seconds = _Key[dict[str, float]]()

    def __init_subclass__(cls, commands: str) -> None:
        Result._kinds |= dict.fromkeys(commands.split(), cls)

    def __init__(
        self,
        document: Answer | Mapping[str, Any],
        case: Case | None = None,
        evidence: Callable[[], Record] | None = None,
    ) -> None:
        # A run's curves take half as long to list as to simulate, and many callers want only its verdict.
        self._unlisted = document if isinstance(document, SimulationAnswer) else None
        if self._unlisted is None:
            self._document = plain(document)
        self._read: Answer | None = None
        self._case = case
        self._evidence = evidence  # what only figures need is worked out when first asked for
        self._path: Path | None = None

    @cached_property
    def _document(self) -> Json:
        document: Json = plain(self._unlisted)
        return document

    def _value(self, name: str) -> Any:
        if self._unlisted is not None and "_document" not in vars(self):
            return plain(vars(self._unlisted).get(name))
        return copy.deepcopy(self._document.get(name))

    @staticmethod
    def _of(command: str, document: Answer | Json) -> "Result":
        return Result._kinds.get(command, Result)(document)

    @classmethod
    def load(cls, place: StrPath) -> Self:
        """A stored result, from its result.json or the folder that holds it."""
        path = result_path(place)
        document, answer = read_result(path)
        result = Result._of(answer.command, document)
        result._path, result._read = path, answer
        if not isinstance(result, cls):
            raise FileError(path, None, f"this is a result of {result.command}, not a {cls.__name__}")
        with result._blaming_the_file():
            str(result)
        return result

    @property
    def case(self) -> Case:
        """The case at this result's operating point, to pass to the next call."""
        if self._case is None:
            raise InputError("this result holds no case; for a stored one use load(case, dispatch=result)")
        return self._case

    @property
    def _answer(self) -> Answer:
        """It is read from the JSON, so that a result looks the same before and after it is stored."""
        self._read = self._read or answer_in(self._document)
        return self._read

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._complete())

    def to_json(self) -> str:
        return json_text(self._complete())

    def to_html(self) -> str:
        """The report: one page that needs no network."""
        from stabopf.report.html import page

        self._complete()
        with self._blaming_the_file():
            return page(self._answer)

    def plot(self, *names: str) -> "Figure":
        """The report's figures as one matplotlib figure, or only those named, such as "moves"."""
        from stabopf.report.figures import plot

        self._complete()
        return plot(self._answer, names)

    def save(self, folder: StrPath) -> list[Path]:
        """Write result.json, a CSV file for each table, report.html and, if it is verified, the new case."""
        document = self._complete()
        with self._blaming_the_file():
            return write_folder(Path(folder), document, self._answer, self._case, self.to_html)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """The keys that have no declaration below."""
            if name.startswith("_") or ((value := self._value(name)) is None and name not in self._document):
                raise AttributeError(f"this result has no {name!r}")
            return value

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {'; '.join(text.verdict(self._answer).splitlines())}>"

    def __str__(self) -> str:
        return f"{text.body(self._answer)}\n\n{text.verdict(self._answer)}".lstrip()

    def _repr_html_(self) -> str:
        from stabopf.report.html import fragment

        return fragment(self._answer)

    def _complete(self) -> Json:
        """The evidence gets one try, so that the answer can still be had if that fails or is interrupted."""
        evidence, self._evidence = self._evidence, None
        if evidence is not None:
            self._document["evidence"], self._read = plain(evidence()), None
        return self._document

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        """A stored result may have been edited, and only showing it visits every part."""
        try:
            with np.errstate(over=None if self._path is None else "raise"):
                yield
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, AssertionError) as error:
            if self._path is None or isinstance(error, FileError):
                raise
            cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
            raise FileError(self._path, None, f"the result is damaged: {cause}") from None


class CasesResult(Result, commands="cases"):
    cases = _Table()
    studies = _Table()


class InfoResult(Result, commands="info"):
    counts = _Key[dict[str, int]]()
    models = _Key[dict[str, int]]()
    unsupported = _Key[dict[str, int]]()
    findings = _Key[list[str]]()


class PointResult(Result, commands="pf opf"):
    cost = _Key[float | None]()
    iterations = _Key[int]()
    losses_mw = _Key[float | None]()
    buses = _Table()
    branches = _Table()
    generators = _Table()
    shunts = _Table()
    taps = _Table()


class SecureResult(PointResult, commands="secure"):
    base_cost = _Key[float | None]()
    shed_mw = _Key[float]()
    details = _Key[dict[str, Any]]()
    not_checked = _Key[list[str]]()
    checks = _Table()
    exceptions = _Table()
    tuned = _Table()
    conditions = _Table()
    history = _Table()


class TransferResult(SecureResult, commands="transfer"):
    transfer_mw = _Key[float | None]()
    static_transfer_mw = _Key[float | None]()
    limited_by = _Key[list[dict[str, Any]]]()


class ModesResult(Result, commands="modes"):
    stable = _Key[bool | None]()
    states = _Key[int]()
    state_matrix = _Key[list[list[float]] | None]()
    hinf_db = _Key[float | None]()
    modes = _Table()
    shapes = _Table()
    sensitivities = _Table()


class SimulationResult(Result, commands="simulate"):
    stable = _Key[bool | None]()
    time = _Key[list[float]]()
    sime = _Key[dict[str, Any] | None]()
    machines = _Table()
    checks = _Table()
    inverters = _Table()
    frequency_hz = _Key[list[float]]()
    angles = _Table()
    speeds = _Table()
    voltages = _Table()
    recorded = _Table()


class ClearingResult(Result, commands="cct"):
    faults = _Table()


class ScreenResult(Result, commands="screen"):
    contingencies = _Table()
    skipped = _Table()
    checks = _Table()


class SweepResult(Result, commands="sweep"):
    base_cost = _Key[float | None]()
    points = _Table()
