"""The modes of a grid: all from the dense state matrix, or the badly damped ones by a sparse search."""

from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from threading import Thread

import numpy as np

from stabopf._core.spectrum import StateResolvent
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Complexes, Floats
from stabopf.smallsignal.modes.eigensolvers import (
    NEUTRAL,
    Coverage,
    SectorSearch,
    damping_ratio,
    eigenvectors_at,
    least_damped_first,
    search_from,
)
from stabopf.smallsignal.modes.mode import Mode, completed
from stabopf.smallsignal.modes.precedent import Precedent, Scales
from stabopf.smallsignal.modes.reduction import ReducedSystem, reduced_system
from stabopf.smallsignal.modes.tracking import mode_near
from stabopf.support import effort, stopping
from stabopf.support.errors import InputError, SolverError

WIDEST_SEARCH = 0.7  # a wider sector holds so much of the spectrum that a search is no use
_SAME_EIGENVALUE = 1e-7
_FEW_SHIFTS = 20
_SLOW = 1.0  # 1/s
_ALIKE = 0.05  # real modes this near, relatively, are taken for those of like devices


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenvalues with imag ≥ 0, least damped first, without the structural zeros."""

    system: ReducedSystem = field(repr=False)
    eigenvalues: Complexes
    below: float | None  # they are all those with less damping than this; None: all that there are
    coverage: Coverage | None = None  # of a sparse search
    hints: Complexes = field(default_factory=lambda: np.zeros(0, complex), repr=False)
    outline: Complexes = field(default_factory=lambda: np.zeros(0, complex), repr=False)  # of all the others
    scales: Scales | None = field(default=None, repr=False)  # those that a search from a precedent used
    _modes: dict[int, Mode] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.eigenvalues)

    @property
    def states(self) -> int:
        """How many the model has, those of the structural zeros included."""
        return len(self.system.dynamic.states)

    @property
    def damping(self) -> Floats:
        return damping_ratio(self.eigenvalues)

    @property
    def frequency_hz(self) -> Floats:
        return self.eigenvalues.imag / (2 * np.pi)

    @property
    def warnings(self) -> tuple[str, ...]:
        notes = list(self.system.dynamic.warnings)
        if neutral := np.count_nonzero(np.abs(self.eigenvalues) <= NEUTRAL):
            notes.append(
                f"{neutral} modes lie within {NEUTRAL:g} of zero and are not structural; "
                "they count as neither damped nor growing"
            )
        if integrators := self.system.neutral_integrators:
            notes.append(
                f"{integrators} zero eigenvalues of idle or parallel integrators are left out: "
                "the grid cannot move them, or they cannot move the grid"
            )
        if self.coverage and not self.coverage.bounded:
            notes.append(f"modes beyond {self.coverage.radius:g} rad/s were not searched for")
        return tuple(notes)

    @property
    def estimates(self) -> Complexes:
        return np.concatenate([self.eigenvalues, self.outline])

    @property
    def precedent(self) -> Precedent:
        """What a search can start from at a point near this one."""
        return Precedent(self.estimates, self.scales)

    def mode(self, index: int, resolvent: StateResolvent | None = None) -> Mode:
        """The mode of one eigenvalue. Its vectors cost one factorisation, on first use."""
        index = range(len(self))[index]
        if index not in self._modes:
            value, resolvent = self.eigenvalues[index], resolvent or self.system.resolvent()
            copies = np.flatnonzero(np.abs(self.eigenvalues - value) <= _SAME_EIGENVALUE * (1 + abs(value)))
            modes = completed(self.system, resolvent, eigenvectors_at(resolvent, value, len(copies)))
            for copy, mode in zip(copies.tolist(), modes, strict=True):
                self._modes[copy] = Mode(complex(self.eigenvalues[copy]), self.system, mode.right, mode.left)
        return self._modes[index]

    def slow_real_modes(self, count: int) -> list[Mode]:
        """The slowest real modes that decay, one of each cluster. A search knows only those that it met."""
        values = np.concatenate([self.eigenvalues, self.hints])
        slow = (values.real < -NEUTRAL) & (values.real > -_SLOW) & (abs(values.imag) < 1e-3 * abs(values))
        found: list[Mode | None] = []
        last = 0.0
        for index in sorted(np.flatnonzero(slow).tolist(), key=lambda k: -values[k].real):
            if len(found) < count and values[index].real < last * (1 + _ALIKE):
                last = values[index].real
                found.append(self.mode(index) if index < len(self) else mode_near(self.system, last))
        return [mode for mode in found if mode and abs(mode.eigenvalue) > NEUTRAL]


def find_modes(case: Case, point: OperatingPoint, *, below: float | None = None, jobs: int = 1) -> Spectrum:
    """The modes with less damping than `below`, every unstable one among them; by default, all."""
    return spectrum_of(reduced_system(case, point), below=below, jobs=jobs)


def spectrum_of(
    system: ReducedSystem, *, below: float | None = None, jobs: int = 1, precedent: Precedent | None = None
) -> Spectrum:
    if below is not None and not -1 <= below <= 1:
        raise InputError(f"a damping ratio lies between -1 and 1, not at {below}")
    if (
        below is not None
        and below >= 0
        and (found := _from_precedent(system, below, precedent, False)) is not None
    ):
        return found
    if below is None or below > WIDEST_SEARCH or _suits_dense(system):
        return _dense_spectrum(system, below)
    return _searched(system, SectorSearch(system.resolvent()), below, jobs)


def least_damped(
    system: ReducedSystem, below: float, *, jobs: int = 1, precedent: Precedent | None = None
) -> Spectrum:
    """At least the modes under `below`, and as many more as it takes to hold the least damped one.

    A precedent makes it faster, and no less sure.
    """
    found = _from_precedent(system, below, precedent, True)
    if found is not None and (np.abs(found.eigenvalues) > NEUTRAL).any():
        return found
    if _suits_dense(system) or below > WIDEST_SEARCH:
        return spectrum_of(system)
    search = SectorSearch(system.resolvent())
    while True:
        spectrum = _searched(system, search, below, jobs)
        if below >= WIDEST_SEARCH or (np.abs(spectrum.eigenvalues) > NEUTRAL).any():
            return spectrum
        seen = damping_ratio(spectrum.hints)
        below = min(seen[seen > below].min(initial=1.0) + 0.002, 2 * below + 0.05, WIDEST_SEARCH)


def _from_precedent(
    system: ReducedSystem, below: float, precedent: Precedent | None, widen: bool
) -> Spectrum | None:
    """None if that is not worth trying, or if the search gave up."""
    if precedent is None or len(system.dynamic.states) <= effort.WARM_SEARCH_STATES or below >= WIDEST_SEARCH:
        return None
    try:
        scales, resolvent = precedent.scales_for(system), system.resolvent()
        found = search_from(
            resolvent, below, precedent.estimates, scales=scales.values[system.states], widen=widen
        )
        spectrum = Spectrum(
            system,
            found.eigenvalues,
            found.coverage.damping,
            found.coverage,
            found.hints,
            found.outline,
            scales,
        )
        if widen and len(spectrum):
            spectrum.mode(0, resolvent)  # it will be asked for, and this solver is already set up
    except SolverError:
        return None
    return spectrum


def _suits_dense(system: ReducedSystem) -> bool:
    """Nearly every mode of classical machines is badly damped, so a search would have to find them all."""
    states = len(system.dynamic.states)
    return system.is_small or states < min(3 * len(system.dynamic.machines), effort.DENSE_CLASSICAL_STATES)


def _searched(system: ReducedSystem, search: SectorSearch, below: float, jobs: int) -> Spectrum:
    """The dense spectrum takes over from a search that fails, or that has cost as much as it would."""
    dense_fits = system.size <= effort.MOST_DENSE_STATES
    try:
        found = search.below(below, jobs, _shifts_for_the_cost_of_dense(system) if dense_fits else np.inf)
    except SolverError:
        if not dense_fits:
            raise
        return _dense_spectrum(system, below)
    if dense_fits and not found.coverage.bounded:
        return _dense_spectrum(system, below)
    return Spectrum(system, found.eigenvalues, below, found.coverage, found.hints, found.outline)


def _shifts_for_the_cost_of_dense(system: ReducedSystem) -> float:
    """From measured times. It takes that many only where the region holds much of the spectrum."""
    return _FEW_SHIFTS + system.size**3 / (2e4 * (3000 + system.dynamic.size))


def _dense_spectrum(system: ReducedSystem, below: float | None) -> Spectrum:
    values = least_damped_first(_dense_eigenvalues(system))
    inside = np.full(len(values), True) if below is None else damping_ratio(values) < below
    return Spectrum(system, values[inside], below, hints=values[~inside], outline=values[~inside])


def _dense_eigenvalues(system: ReducedSystem) -> Complexes:
    matrix = system.matrix()
    brief = len(matrix) <= effort.INTERRUPTIBLE_STATES
    try:
        values = np.linalg.eigvals(matrix) if brief else _interruptible_eigvals(matrix)
    except np.linalg.LinAlgError as error:
        raise SolverError(f"the eigenvalues of the state matrix were not found: {error}") from error
    # Rounding can turn two copies of a real eigenvalue into a pair.
    is_real = np.abs(values.imag) <= _SAME_EIGENVALUE * (1 + np.abs(values))
    return np.where(is_real, values.real, values).astype(complex)


def _interruptible_eigvals(matrix: Floats) -> Complexes:
    """LAPACK cannot be stopped, so it runs on a thread that Ctrl-C leaves behind."""
    result: Future[Complexes] = Future()

    def work() -> None:
        try:
            result.set_result(np.asarray(np.linalg.eigvals(matrix), complex))
        except Exception as error:
            result.set_exception(error)

    Thread(target=work, daemon=True).start()
    while not result.done():
        stopping.check()
        wait([result], timeout=0.1)
    return result.result()
