"""The figures of a result, for matplotlib and as inline SVG."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from stabopf.report.figures import dispatch, limits, rankings, spectra, swings
from stabopf.report.figures.chart import RED, STYLE, WIDTH, Chart
from stabopf.report.layout import labels
from stabopf.results.answer import Answer
from stabopf.support.errors import InputError

_CHARTS: dict[str, list[Callable[[Any], Iterable[Chart]]]] = {
    "pf": [dispatch.operating_point],
    "opf": [dispatch.operating_point],
    "modes": [spectra.of_modes],
    "simulate": [swings.of_simulation, limits.on_trajectories],
    "cct": [rankings.clearing_times],
    "screen": [rankings.screened],
    "sweep": [dispatch.cost_curve],
    "transfer": [
        dispatch.moves,
        spectra.before_and_after,
        swings.before_and_after,
        limits.on_trajectories,
        rankings.checked,
    ],
    "secure": [
        dispatch.moves,
        spectra.before_and_after,
        spectra.mode_paths,
        swings.before_and_after,
        limits.on_trajectories,
        rankings.checked,
        dispatch.convergence,
        spectra.pseudospectra,
    ],
}


class _ShownOnce(Figure):
    """A notebook shows a cell's value and then its open figures, so it would show this one twice."""

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        import matplotlib.pyplot as plt

        plt.close(self)
        return {}


def charts(answer: Answer) -> list[Chart]:
    return [chart for source in _CHARTS.get(answer.command, []) for chart in source(answer)]


def plot(answer: Answer, names: Iterable[str] = ()) -> Figure:
    """One pyplot figure with the charts of these names, or with all of them."""
    import matplotlib.pyplot as plt

    available = {chart.name: chart for chart in charts(answer)}
    if not available:
        raise InputError(f"this result of {answer.command} has nothing to plot")
    if unknown := [name for name in names if name not in available]:
        raise InputError(f"there is no figure {unknown[0]!r}; there are {', '.join(available)}")
    chosen = [available[name] for name in names] or list(available.values())
    heights = [chart.height + 0.35 for chart in chosen]
    # Made outside the style's context, which would undo the settings of a backend that starts now.
    kind = _ShownOnce if "inline" in mpl.get_backend() else Figure
    figure = plt.figure(figsize=(WIDTH, sum(heights)), layout="constrained", FigureClass=kind)
    with mpl.rc_context(STYLE):
        panels = figure.subfigures(len(chosen), 1, height_ratios=heights, squeeze=False)[:, 0]
        for chart, panel in zip(chosen, panels, strict=True):
            panel.suptitle(chart.title, fontweight="bold")
            chart.draw(panel)
        if marks := labels(answer):
            figure.suptitle("\n".join(marks), color=RED, fontsize="small")
    return figure


def svg(chart: Chart) -> str:
    """An element for an HTML page. Its text stays text, and its ids are its own."""
    text = io.StringIO()
    with (
        mpl.rc_context(STYLE | {"svg.fonttype": "none", "svg.hashsalt": chart.name}),
        warnings.catch_warnings(),
    ):
        # The browser draws the letters, with fonts that matplotlib may lack.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(WIDTH, chart.height), layout="constrained")
        chart.draw(figure)
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    opening, _, content = text.getvalue().partition("<svg ")[2].partition(">")
    box = re.findall(r'viewBox="[^"]*"', opening)[0]
    content = re.sub(r'<g id="[^"]*"', "<g", content).replace(" xlink:href=", " href=")
    return f'<svg {box} role="img" aria-labelledby="{chart.name}-title">{content}'
