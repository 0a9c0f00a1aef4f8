"""What the result of every command holds."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, TypedDict

from stabopf import __version__
from stabopf.results.record import Record, empty, optional
from stabopf.support.notes import Kind, by_weight, kind_of

FORMAT = 1


class InputFile(Record):
    path: str
    format: str = ""
    sha256: str = ""


class Seconds(Record):
    read: float = 0.0
    solve: float = 0.0


class CaseFacts(Record):
    name: str
    description: str = ""
    base_mva: float
    frequency_hz: float
    invented_dynamics: bool = False
    dropped_models: dict[str, int] = empty(dict)
    netted_units: int = 0


class Unit(Record):
    """A row about a generator."""

    bus: int
    id: str
    name: str  # as flags take it


class Head(TypedDict):
    """The fields of `Answer` that a job fills."""

    command: str
    status: str
    reason: str
    inputs: list[InputFile]
    warnings: list[str]
    doubts: int
    seconds: Seconds
    case: CaseFacts
    options: dict[str, Any]
    bus_names: dict[str, str] | None
    inherited: list[dict[str, Any]] | None


class Answer(Record):
    """A command's own keys all have defaults, which stand if it broke down before it had their values."""

    needed: ClassVar[Sequence[str]] = ()  # the keys without which a stored answer is damaged

    format: int = FORMAT
    version: str = __version__
    command: str
    status: str = "solved"
    reason: str = ""
    inputs: list[InputFile] = empty()
    warnings: list[str] = empty()  # the heaviest first
    doubts: int = 0  # how many of them, from the first, cast doubt on the answer
    seconds: Seconds = empty(Seconds)
    case: CaseFacts | None = optional()
    options: dict[str, Any] | None = optional()
    bus_names: dict[str, str] | None = optional()  # by number
    inherited: list[dict[str, Any]] | None = optional()  # the changes of the results that it started from

    @property
    def labels(self) -> list[tuple[str, str]]:
        """What no reader of any output may miss, each with its heading."""
        case, found = self.case, []
        if case and case.invented_dynamics:
            text = "typical data, not this grid's own; no conclusion on the real grid follows"
            found.append(("INVENTED DYNAMICS", text))
        if case and case.dropped_models:
            counts = ", ".join(f"{name} ({count})" for name, count in case.dropped_models.items())
            found.append(("DROPPED MODELS", f"left out as unsupported: {counts}"))
        if case and case.netted_units and self.command not in ("info", "pf", "opf", "export", "init"):
            found.append(
                ("NETTED UNITS", f"{case.netted_units} with no dynamic model, taken as negative load")
            )
        return found


def weighed(notes: Iterable[str]) -> tuple[list[str], int]:
    """An answer's `warnings` and `doubts`."""
    ordered = by_weight(notes)
    return list(ordered), sum(kind_of(note) == Kind.DOUBT for note in ordered)
