"""The parts of a summary, and the way that numbers and names are written in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Document = Mapping[str, Any]  # a result's JSON, or a part of it
Tone = Literal["good", "bad", "plain"]


@dataclass(frozen=True)
class Table:
    """Rows come in order of interest, since only the first may be shown."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)  # the columns that are not numbers
    note: str = ""


@dataclass(frozen=True)
class Summary:
    verdict: str
    tone: Tone = "plain"
    facts: Mapping[str, str] = field(default_factory=dict)
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Scale:
    """How the values of a criterion read: times a factor, with a unit."""

    factor: float
    unit: str
    digits: int

    def __call__(self, value: float | None) -> str:
        if value is None or not self.unit:
            return "-" if value is None else f"{value:.5g}"
        return f"{number(value * self.factor, self.digits)} {self.unit}"

    def price(self, price: float | None) -> str:
        if price is None:
            return "-"
        return "0" if price == 0 else f"{significant(price / self.factor)} $/h per {self.unit or 'unit'}"


_SCALES = {
    "damping": Scale(100, "%", 2),
    "fault": Scale(1000, "ms", 1),
    "clearing_margin": Scale(1000, "ms", 1),
    "loading_margin": Scale(100, "%", 2),
    "hinf": Scale(1, "dB", 2),
    "abscissa": Scale(1, "1/s", 4),
}
percent = _SCALES["damping"]


def scale_of(criterion: str) -> Scale:
    return _SCALES.get(criterion, Scale(1, "", 0))


def number(value: float | None, digits: int = 2, *, signed: bool = False) -> str:
    return "-" if value is None else f"{value:{'+' if signed else ''}z.{digits}f}"


def significant(value: float) -> str:
    return f"{value:z.0f}" if abs(value) >= 100 else f"{value:z.3g}"


def eigenvalue(mode: Document | None) -> str:
    if mode is None:
        return "-"
    return f"{mode['real']:z.4f}" + (f" ± j{mode['imag']:.4f}" if mode["imag"] else "")


def bus_name(bus: Document) -> str:
    return f"{bus['bus']} {bus.get('name', '')}".strip()


def labels(document: Document) -> list[str]:
    """What no reader of any output may miss."""
    case, found = document.get("case", {}), []
    if case.get("invented_dynamics"):
        found.append(
            "INVENTED DYNAMICS: typical data, not this grid's own; no conclusion on the real grid follows"
        )
    if dropped := case.get("dropped_models"):
        counts = ", ".join(f"{name} ({count})" for name, count in dropped.items())
        found.append(f"DROPPED MODELS: left out as unsupported: {counts}")
    if case.get("netted_units") and document["command"] not in ("info", "pf", "opf", "export"):
        found.append(f"NETTED UNITS: {case['netted_units']} with no dynamic model, taken as negative load")
    return found


def title(document: Document) -> str:
    return f"stabopf {document['command']} {document.get('case', {}).get('name', '')}".strip()
