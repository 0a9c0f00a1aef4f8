"""What every figure shares."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

WIDTH = 9.0  # inches
MOST_BARS = 20
_LEGEND_LETTERS = 105  # across a figure; a handle takes the room of seven
_NAME_LETTERS = 40  # a longer name would squeeze the axes; the tables hold it whole

# Told apart with any colour vision.
BLUE, ORANGE, RED, GREEN, GREY = "#0072b2", "#e69f00", "#c4301c", "#009e73", "#8a8f98"
SERIES = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", "#d55e00", "#333333", "#999933", "#882255", "#332288")
BEFORE, AFTER = ORANGE, BLUE

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.parse_math": False,  # a name may hold dollar signs
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 9),
    "grid.color": "#e6e8eb",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    draw: Callable[[FigureBase], None]
    height: float = 3.4


def panels(figure: FigureBase, count: int, **sharing: Any) -> list[Axes]:
    return list(figure.subplots(1, count, squeeze=False, **sharing)[0])


def height_for(bars: int) -> float:
    return 1.2 + 0.22 * min(bars, MOST_BARS)


def floats(values: Sequence[Any]) -> Any:
    """A null becomes NaN, which is not drawn."""
    return np.array(values, dtype=float)


def _shortened(name: str) -> str:
    return name if len(name) <= _NAME_LETTERS else name[: _NAME_LETTERS - 1] + "…"


def bars(axes: Axes, names: Sequence[str], series: Mapping[str, tuple[Sequence[Any], Any]]) -> None:
    """Horizontal bars from the top down: for each label of a series, its values and colours."""
    rows, thickness = np.arange(len(names)), 0.75 / len(series)
    for position, (label, (values, colour)) in enumerate(series.items()):
        offset = (position - (len(series) - 1) / 2) * thickness
        axes.barh(rows + offset, floats(values), thickness, color=colour, label=label)
    axes.set_yticks(rows, [_shortened(name) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.axvline(0, color=GREY, linewidth=0.8)


def signed_bars(axes: Axes, names: Sequence[str], values: Sequence[Any], label: str) -> None:
    bars(axes, names, {"": (values, [BLUE if value > 0 else ORANGE for value in floats(values)])})
    axes.set_xlabel(label)
    axes.locator_params(axis="x", nbins=6)


def legend_below(figure: FigureBase, *axes: Axes) -> None:
    """One legend clear of the data, with each label once."""
    entries = {
        label: handle for one in axes for handle, label in zip(*one.get_legend_handles_labels(), strict=True)
    }
    labels = [_shortened(label) for label in entries]
    fit = max(int(_LEGEND_LETTERS / (max(map(len, labels), default=0) + 7)), 1)
    columns = math.ceil(len(entries) / math.ceil(len(entries) / fit)) if entries else 1
    figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns, columnspacing=1.2)


def part_shown(shown: int, total: int, what: str) -> str:
    return f" The {shown} {what} of {total} are shown." if shown < total else ""
