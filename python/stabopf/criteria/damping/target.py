"""What a damping target asks of each mode, and how a set of modes fares under it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stabopf.criteria.criterion import Assessment, Cut
from stabopf.grid.table import Complexes, Floats, Ints
from stabopf.smallsignal.modes import NEUTRAL, Mode, Precedent, Spectrum, damping_ratio, match
from stabopf.support.errors import SolverError

BAND = 0.02  # modes with up to this much more damping than the limit get a cut too
_SCALE = 10.0  # so that a margin of 1 is 10 % of damping
_UNDAMPED, _ROOM_OF_UNDAMPED = 1e-9, 1e-4  # a rate that is zero but for rounding, and what it counts as
_MOST_CUTS = 60
_FEWEST_OSCILLATIONS = 3  # get a cut, however far from the limit
_GUARDED_REAL_MODES = 4


@dataclass(frozen=True, eq=False)
class DampingEvidence:
    """The modes behind an assessment."""

    critical: Mode | None  # the one that decides it
    spectrum: Spectrum | None  # None where earlier modes were followed, and nothing was searched
    _watch: Sequence[int] | Sequence[Mode] = field(repr=False)
    _earlier: dict[int, Mode] = field(repr=False)

    @property
    def precedent(self) -> Precedent | None:
        """For a search at a point near this one."""
        if self.spectrum is None:
            return None
        guards = [mode.eigenvalue for key, mode in self.guarded.items() if key not in self.watched]
        return Precedent(np.concatenate([guards, self.spectrum.estimates]), self.spectrum.scales)

    @cached_property
    def watched(self) -> dict[int, Mode]:
        """The modes near the limit or beyond it, by a key that stays with each from point to point."""
        modes = [m if isinstance(m, Mode) else self.spectrum.mode(m) for m in self._watch]  # type: ignore[union-attr]
        return self._keyed(modes, {})

    @cached_property
    def guarded(self) -> dict[int, Mode]:
        """Those, and the others that a step could take beyond the limit.

        A real mode has full damping until the moment that it crosses zero.
        """
        if (spectrum := self.spectrum) is None:
            return self.watched
        swings = np.flatnonzero(spectrum.eigenvalues.imag > NEUTRAL)[:_FEWEST_OSCILLATIONS]
        modes = [*map(spectrum.mode, swings.tolist()), *spectrum.slow_real_modes(_GUARDED_REAL_MODES)]
        known = np.array([mode.eigenvalue for mode in self.watched.values()])
        others = [mode for mode in modes if not np.isclose(known, mode.eigenvalue, 1e-6, 1e-9).any()]
        return self.watched | self._keyed(others, self.watched)

    def _keyed(self, modes: Sequence[Mode], taken: dict[int, Mode]) -> dict[int, Mode]:
        old_keys = [key for key in self._earlier if key not in taken]
        unused = max([*self._earlier, *taken], default=-1) + 1
        origins = match([self._earlier[key] for key in old_keys], modes)
        return {
            unused + k if origin is None else old_keys[origin]: mode
            for k, (mode, origin) in enumerate(zip(modes, origins, strict=True))
        }


@dataclass(frozen=True)
class Target:
    ratio: float

    def margins(self, eigenvalues: Complexes) -> Floats:
        """Nearly 10 (ζ - ratio) for an oscillation. Unlike ζ, a real mode's falls to zero as the mode does.

        No mode that decays has less than -10 ratio. Every mode that grows has, however slowly it does.
        """
        rate, width, size = eigenvalues.real, np.hypot(eigenvalues.imag, 1.0), np.abs(eigenvalues)
        room = (0.0 if self.ratio else NEUTRAL) - rate - self.ratio * np.where(rate > NEUTRAL, width, size)
        if not self.ratio:  # no dispatch damps classical machines, and a search must not keep trying to
            room = np.where(np.abs(rate) < _UNDAMPED, _ROOM_OF_UNDAMPED * width, room)
        return np.where(size > NEUTRAL, _SCALE * room / width, np.inf)

    def slopes(self, value: complex) -> tuple[complex, float]:
        """Of a mode's margin: w with d(margin) = Re(w dλ), and its change as the ratio rises by one."""
        margin, width = self.margins(np.array([value])).item(), float(np.hypot(value.imag, 1.0))
        if value.real > NEUTRAL:
            size, of_size = width, -1j * value.imag / width
        else:
            size, of_size = abs(value), value.conjugate() / abs(value)
        weight = _SCALE * (-1 - self.ratio * of_size) / width + 1j * margin * value.imag / width**2
        return weight, -_SCALE * size / width

    def cut(self, key: int, mode: Mode) -> Cut:
        weight, per_limit = self.slopes(mode.eigenvalue)
        return Cut(key, self.margins(np.array([mode.eigenvalue])).item(), mode.gradient(weight), per_limit)

    def of_spectrum(self, spectrum: Spectrum, earlier: dict[int, Mode]) -> Assessment:
        values, margins = spectrum.eigenvalues, self.margins(spectrum.eigenvalues)
        live = np.flatnonzero(np.isfinite(margins))
        if len(live) == 0:
            reason = "no mode" + (
                f" has under {100 * spectrum.below:g} % damping" if spectrum.below else " moves"
            )
            evidence = DampingEvidence(None, spectrum, [], {})
            found = Assessment(True, None, self.ratio, 1.0, reason, evidence=evidence)
        else:
            near = live[(spectrum.damping[live] < self.ratio + BAND) | (live == live[0])]
            watch = near[np.argsort(margins[near], kind="stable")][:_MOST_CUTS].tolist()
            critical = spectrum.mode(self._deciding(values[near], near))
            found = self._assessment(values[near], DampingEvidence(critical, spectrum, watch, earlier))
        if found.ok and spectrum.coverage and not spectrum.coverage.bounded:
            doubt = (
                f"the search has not shown that no mode lies beyond {spectrum.coverage.radius:g} rad/s: "
                "look for a time constant that is nearly zero, and make it zero"
            )
            found = replace(found, ok=False, doubt=doubt)
        if len(live) < len(values):
            neutral = f"modes within {NEUTRAL:g} of zero, which neither decay nor grow"
            found = replace(found, not_checked=(neutral,))
        return found

    def of_modes(self, modes: Sequence[Mode]) -> Assessment:
        """Judges these modes alone, so it can fail a point but not clear it."""
        values = np.array([mode.eigenvalue for mode in modes])
        critical = modes[self._deciding(values, np.arange(len(modes)))]
        return self._assessment(values, DampingEvidence(critical, None, modes, {}))

    def not_found(self, error: SolverError) -> Assessment:
        return Assessment(False, None, self.ratio, -np.inf, f"the modes were not found: {error}", failed=True)

    def _deciding(self, values: Complexes, indices: Ints) -> int:
        """The least damped of the modes that break the limit or, if none does, of all."""
        return int(indices[np.lexsort((damping_ratio(values), self.margins(values) >= 0))[0]])

    def _assessment(self, values: Complexes, evidence: DampingEvidence) -> Assessment:
        assert evidence.critical is not None
        margin, critical = float(self.margins(values).min()), evidence.critical
        return Assessment(
            margin >= 0, critical.damping, self.ratio, margin, critical.describe(), evidence=evidence
        )
