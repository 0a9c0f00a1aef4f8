"""Figures of modes and pseudospectra."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from stabopf.report.figures.chart import (
    AFTER,
    BEFORE,
    BLUE,
    GREY,
    MOST_BARS,
    RED,
    SERIES,
    Chart,
    bars,
    floats,
    height_for,
    legend_below,
    panels,
    part_shown,
    signed_bars,
)
from stabopf.report.layout import eigenvalue, number, percent
from stabopf.report.names import Names
from stabopf.results.modes import (
    ModeRow,
    ModesAnswer,
    Portraits,
    SensitivityRow,
)
from stabopf.results.security import SecureAnswer

_CLOSE_UP = 6  # modes
_USUAL_LIMIT = 0.05
_MARKS = {
    "before": {"marker": "o", "markerfacecolor": "none", "color": BEFORE, "markersize": 7},
    "after": {"marker": "o", "color": AFTER, "markersize": 4},
    "modes": {"marker": "o", "color": BLUE, "markersize": 4},
}


def of_modes(answer: ModesAnswer) -> Iterator[Chart]:
    if modes := answer.modes:
        yield _eigenvalues(
            {"modes": modes},
            min(answer.below or _USUAL_LIMIT, _USUAL_LIMIT),
            "Eigenvalues",
            _only(answer.below),
        )
        yield from _shape(modes[0], "Least damped mode", "", Names(answer))
        yield from _sensitivities(modes[0].sensitivities or (), Names(answer))
        yield from pseudospectra(answer)


def before_and_after(answer: SecureAnswer) -> Iterator[Chart]:
    if found := answer.evidence and answer.evidence.modes:
        where = "" if found.contingency is None else f" They are those after {found.contingency}."
        where += _only(found.below)
        spectra = {when: modes for when, modes in (("before", found.before), ("after", found.after)) if modes}
        if spectra:
            yield _eigenvalues(spectra, found.limit, "Eigenvalues before and after", where)
        if found.critical:
            yield from _shape(
                found.critical, "Critical mode: shape and participations", " at the answer", Names(answer)
            )


def _only(below: float | None) -> str:
    return "" if below is None else f" Only modes with less than {percent(below)} damping were sought."


def mode_paths(answer: SecureAnswer) -> Iterator[Chart]:
    paths = answer.known_details.mode_paths[: len(SERIES)]

    def draw(figure: FigureBase) -> None:
        left, right = panels(figure, 2)
        for path, colour in zip(paths, SERIES, strict=False):
            step, real, imag, damping = floats(
                [(x.iteration, x.real, x.imag, x.damping) for x in path.points]
            ).T
            left.plot(real, imag, "-o", color=colour, markevery=[len(step) - 1], markersize=4)
            right.plot(step, 100 * damping, ".-", color=colour, label=path.name.partition(",")[0])
        left.set(xlabel="real part, 1/s", ylabel="imaginary part, rad/s")
        right.set(xlabel="iteration", ylabel="damping, %")
        right.locator_params(axis="x", integer=True)
        legend_below(figure, right)

    if paths:
        yield Chart(
            "paths", "Paths of the modes", "Each mode that came near the limit; a dot ends its path.", draw
        )


def _eigenvalues(spectra: dict[str, list[ModeRow]], limit: float, title: str, where: str) -> Chart:
    values = {
        name: floats([x.real for x in modes]) + 1j * floats([x.imag for x in modes])
        for name, modes in spectra.items()
    }

    def draw(figure: FigureBase) -> None:
        wide, close = panels(figure, 2)
        near = np.concatenate([x[x.real > -np.maximum(0.45 * x.imag, 1.0)] for x in values.values()])
        least = np.concatenate([_least_damped(x, limit) for x in values.values()])
        for axes, focus, name in (
            (wide, np.r_[near, least], "slow or lightly damped"),
            (close, least, "least damped"),
        ):
            for label, points in values.items():
                axes.plot(points.real, points.imag, linestyle="none", label=label, **_MARKS[label])  # type: ignore[arg-type]
            _frame(axes, focus, limit)
            axes.set_title(name)
        legend_below(figure, wide)

    shaded = f"have less than {percent(limit)} damping" if limit else "grow"
    caption = f"Modes in the shaded part {shaded}.{where}"
    return Chart("eigenvalues", title, caption, draw, 3.9)


def _least_damped(values: np.ndarray, limit: float) -> np.ndarray:
    """The first mode, and the next few that one scale can show with it."""
    first = values[:_CLOSE_UP]
    ratios = -first.real / np.maximum(abs(first), 1e-300)
    return first[(ratios <= max(ratios[0], limit) + 0.05) & (first.imag <= 2 * first[0].imag + 12)]


def _frame(axes: Axes, focus: np.ndarray, limit: float) -> None:
    """Show these eigenvalues with the damping line beside them."""
    slope = limit / np.sqrt(max(1 - limit**2, 1e-6))
    across = np.r_[focus.real, -slope * focus.imag]
    room = 0.12 * np.ptp(across) + 0.02, 0.08 * np.ptp(focus.imag) + 0.3
    low, high = focus.imag.min() - room[1], focus.imag.max() + room[1]
    left, right = across.min() - room[0], across.max() + room[0]
    heights = np.array([min(low, 0.0), 0.0, high])
    axes.plot(-slope * abs(heights), heights, "--", color=RED, linewidth=1, label=f"{percent(limit)} damping")
    axes.fill_betweenx(heights, -slope * abs(heights), max(right, 0.0), color=RED, alpha=0.07, linewidth=0)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlim=(left, right), ylim=(low, high), xlabel="real part, 1/s", ylabel="imaginary part, rad/s")
    axes.locator_params(axis="x", nbins=6)


def _shape(mode: ModeRow, title: str, where: str, names: Names) -> Iterator[Chart]:
    machines = sorted(mode.shape or (), key=lambda machine: -(machine.participation or 0.0))
    named = machines[: len(SERIES)]

    def draw(figure: FigureBase) -> None:
        compass, right = figure.add_subplot(1, 2, 1, projection="polar"), figure.add_subplot(1, 2, 2)
        angles, sizes = floats([(machine.angle_deg, machine.magnitude) for machine in machines]).T
        compass.plot(np.radians(angles[len(named) :]), sizes[len(named) :], ".", color=GREY, markersize=4)
        for angle, size, colour in zip(np.radians(angles), sizes, SERIES, strict=False):
            compass.plot([angle, angle], [0, size], "-o", color=colour, markevery=[1], markersize=5)
        compass.set(ylim=(0, 1.08), yticks=[0.5, 1.0], yticklabels=[], title="shape in rotor speed")
        shares = [machine.participation for machine in named]
        bars(
            right, [names.element(machine.name) for machine in named], {"": (shares, [*SERIES[: len(named)]])}
        )
        right.set_xlabel("participation")

    if machines:
        caption = (
            f"{eigenvalue(mode)}{where}: {number(mode.frequency_hz, 3)} Hz, "
            f"{percent(mode.damping)} damping. Machines that point opposite ways swing against each other."
        )
        caption += f" The other {len(machines) - len(named)} are grey." * (len(machines) > len(named))
        yield Chart("mode", title, caption, draw)


def _sensitivities(units: Sequence[SensitivityRow], names: Names) -> Iterator[Chart]:
    def draw(figure: FigureBase) -> None:
        by_power, by_voltage = floats([(unit.damping_per_mw, unit.damping_per_v_pu) for unit in units]).T
        measures = ((1e4 * by_power, "+100 MW"), (by_voltage, "+0.01 p.u."))
        for axes, (values, move) in zip(panels(figure, 2), measures, strict=True):
            order = np.argsort(-abs(values))[:MOST_BARS]
            signed_bars(
                axes, [names.element(units[k].name) for k in order], values[order], f"% points for {move}"
            )

    if units:
        caption = "How the least damped mode's damping changes with each unit's power and voltage."
        caption += part_shown(min(len(units), MOST_BARS), len(units), "largest")
        yield Chart("sensitivities", "Sensitivities to dispatch", caption, draw, height_for(len(units)))


def pseudospectra(answer: ModesAnswer | SecureAnswer) -> Iterator[Chart]:
    if answer.evidence and answer.evidence.pseudospectra:
        yield _portraits(answer.evidence.pseudospectra)


def _portraits(found: Portraits) -> Chart:
    def draw(figure: FigureBase) -> None:
        gains = {name: floats(grid) for name, grid in found.gain_db.items()}
        top = max(np.nanpercentile(grid, 99) for grid in gains.values())
        levels = np.linspace(np.floor(min(np.nanmin(grid) for grid in gains.values())), np.ceil(top) + 1, 13)
        every = panels(figure, len(gains), sharey=True)
        for axes, (name, grid) in zip(every, gains.items(), strict=True):
            filled = axes.contourf(found.real, found.imag, grid, levels, cmap="Blues", extend="max")
            if np.nanmin(grid) < found.level_db < np.nanmax(grid):
                axes.contour(found.real, found.imag, grid, [found.level_db], colors=RED, linewidths=1.3)
            axes.axvline(0, color="black", linewidth=0.8)
            axes.set(title=name, xlabel="real part, 1/s")
            axes.grid(False)
        every[0].set_ylabel("imaginary part, rad/s")
        colours = figure.colorbar(filled, ax=every, label="gain of the resolvent, dB", format="%.0f")
        assert colours.solids is not None
        colours.solids.set_rasterized(False)

    caption = (
        f"The red contour is a gain of {number(found.level_db)} dB. A stable grid's largest gain is "
        "within that level if the contour stays left of the imaginary axis."
    )
    return Chart("pseudospectra", "Pseudospectra", caption, draw, 3.9)
