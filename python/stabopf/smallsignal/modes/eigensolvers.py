"""Sparse eigenvalue kernels. They know no grid: a matrix is an array, a sparse matrix or a Resolvent."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from stabopf._core import spectrum as core
from stabopf.grid.table import Complexes, Floats
from stabopf.support.errors import InputError, SolverError

Resolvent = core.Resolvent

NEUTRAL = 1e-6  # 1/s. A real part up to this is not growth, and a smaller eigenvalue has no damping ratio.
_MOST_SHIFTS = 5000
_CELL = 0.15
_BALANCED_AT = np.array([0.1, 1, 10, 100]) * (0.3 + 1j)
_BALANCING_SAMPLES, _BALANCING_ROUNDS = 3, 7


@dataclass(frozen=True, eq=False)
class Eigentriple:
    """S right = value · right, and leftᵀ S = value · leftᵀ with no conjugate; leftᵀ right = 1."""

    value: complex
    right: Complexes
    left: Complexes


@dataclass(frozen=True, eq=False)
class Coverage:
    """The evidence of a search: discs that cover its region and hold no eigenvalue of it but those found.

    A search from estimates clears a whole half plane at once: it has no discs, and its radius is infinite.
    """

    damping: float  # the region is all with less damping than this, the right half plane included,
    radius: float  # out to this distance from the origin
    bounded: bool  # whether it was also shown that no eigenvalue lies beyond the radius
    risk: float  # the chance that one Arnoldi run clears a disc in spite of a given eigenvalue in it
    solves: int
    shifts: Complexes = field(repr=False)
    centres: Complexes = field(repr=False)
    radii: Floats = field(repr=False)

    def describe(self) -> str:
        beyond = "none lies beyond" if self.bounded else "nothing beyond was searched"
        return (
            f"{len(self.centres)} discs from {len(self.shifts)} shifts cover every mode with under "
            f"{100 * self.damping:g} % damping out to {self.radius:g} rad/s; {beyond}"
        )


@dataclass(frozen=True, eq=False)
class Sector:
    eigenvalues: Complexes  # imag ≥ 0, least damped first
    coverage: Coverage
    hints: Complexes  # estimates of eigenvalues outside the region
    outline: Complexes  # points with imag ≥ 0 that show the shape of the whole spectrum outside it


def damping_ratio(eigenvalues: Any) -> Any:
    """-Re λ / |λ|; zero for a neutral eigenvalue."""
    size = np.abs(eigenvalues)
    return np.where(size > NEUTRAL, -np.real(eigenvalues) / np.maximum(size, NEUTRAL), 0.0) + 0.0


def least_damped_first(eigenvalues: Complexes, below: float | None = None) -> Complexes:
    """Those with imag ≥ 0 and, if a limit is given, with less damping than that."""
    values = eigenvalues[eigenvalues.imag >= 0]
    if below is not None:
        values = values[damping_ratio(values) < below]
    return values[np.lexsort((values.imag, -values.real, np.round(damping_ratio(values), 12)))]


def eigenvalues_near(matrix: Any, shift: complex, count: int = 1) -> Complexes:
    """The eigenvalues nearest a shift, by restarted shift-invert Arnoldi; repeated ones are repeated."""
    with core_errors():
        values, converged = core.nearest(as_resolvent(matrix), shift, count)
    if not converged:
        raise SolverError(f"Arnoldi iteration did not converge to {count} eigenvalues near {shift:.4g}")
    return values


def refine_eigenpair(matrix: Any, value: complex, right: Complexes, left: Complexes) -> Eigentriple:
    """Two-sided Rayleigh iteration from guesses of an eigenvalue and of its two vectors."""
    with core_errors():
        found, right, left, converged = core.rayleigh(as_resolvent(matrix), value, right, left)
    if not converged:
        raise SolverError(f"Rayleigh iteration did not converge from {value:.4g}")
    return Eigentriple(found, right, left / (left @ right))


def eigenvectors_at(matrix: Any, value: complex, copies: int = 1) -> tuple[Eigentriple, ...]:
    """The vectors of a known eigenvalue that occurs this many times, by inverse iteration on both sides."""
    resolvent = as_resolvent(matrix)
    right = left = np.random.default_rng(0).standard_normal((resolvent.size, copies)).astype(complex)
    with core_errors():
        resolvent.set_shift_near(value + 1e-9 * (1 + abs(value)))
        for _ in range(2 if copies == 1 else 3):  # each gains some eight digits, if they are not a cluster
            right = _orthonormal_images(resolvent.solve, right)
            left = _orthonormal_images(resolvent.solve_transposed, left)
    left = left @ np.linalg.pinv(right.T @ left)
    return tuple(Eigentriple(value, right[:, k], left[:, k]) for k in range(copies))


def search_sector(matrix: Any, damping: float, *, jobs: int = 1) -> Sector:
    """Every eigenvalue of a real matrix with less than this damping ratio. Raises if it cannot show that."""
    return SectorSearch(matrix).below(damping, jobs)


class SectorSearch:
    """Searches of one matrix. Each uses what those before it have shown."""

    def __init__(self, matrix: Any) -> None:
        with core_errors():
            self._core = core.SectorSearch(as_resolvent(matrix))

    def below(self, damping: float, jobs: int = 1, most_shifts: float = np.inf) -> Sector:
        with core_errors():
            found = self._core.cover(max(damping, 0.0), jobs, int(min(most_shifts, _MOST_SHIFTS)))
        if not found.pop("covered"):
            raise SolverError(
                f"the search for modes had not covered its region after {len(found['shifts'])} shifts"
            )
        values, hints, outline = (found.pop(key) for key in ("values", "hints", "outline"))
        inside = least_damped_first(values, damping)
        return Sector(inside, Coverage(damping, **found), hints, _outline(outline, inside, damping))


def balancing(matrix: Any) -> Floats:
    """The diagonal of a D for which D⁻¹ S D is as near to normal as may be, at every speed."""
    with core_errors():
        return core.balancing(as_resolvent(matrix), _BALANCED_AT, _BALANCING_SAMPLES, _BALANCING_ROUNDS)


def search_from(
    matrix: Any, damping: float, estimates: Complexes, *, scales: Floats | None = None, widen: bool = True
) -> Sector:
    """As `search_sector`, given the eigenvalues and outline of a matrix like it. Wrong ones only cost time.

    With `widen` the region grows to hold the least damped eigenvalue, unless that has moved far. `scales` are
    the `balancing` of a matrix like it.
    """
    given = balancing(matrix) if scales is None else scales
    with core_errors():
        found = core.half_plane(as_resolvent(matrix), max(damping, 0.0), widen, estimates, given)
    if not found["covered"]:
        raise SolverError(
            "the search for modes did not cover its region from the estimates that it was given"
        )
    damping, values, none = found["damping"], found["values"], np.zeros(0)
    coverage = Coverage(
        damping, np.inf, True, found["risk"], found["solves"], found["shifts"], none.astype(complex), none
    )
    inside = least_damped_first(values, damping)
    others = np.concatenate([values, found["hints"], estimates[damping_ratio(estimates) >= damping]])
    outline = _outline(others, inside, damping)
    return Sector(inside, coverage, outline, outline)


def _outline(points: Complexes, inside: Complexes, damping: float) -> Complexes:
    """Without the repeats, and those that are in the region, where only its own eigenvalues are."""
    points = points[np.isfinite(points) & (np.abs(points) > NEUTRAL)]
    points = points.real + 1j * np.abs(points.imag)
    points = points[damping_ratio(points) >= damping]
    for value in inside:
        points = points[np.abs(points - value) > 1e-6 * abs(value)]
    # Cells that shrink towards the region's edge, as the detail that a search needs does.
    depth = np.log(np.arcsin(np.minimum(damping_ratio(points), 1.0)) - np.arcsin(damping) + 0.01)
    row = np.round(depth / _CELL)
    cells = row + 1j * np.round(np.log(np.abs(points)) / (_CELL * np.exp(_CELL * row)))
    return points[np.sort(np.unique(cells, return_index=True)[1])]


def as_resolvent(matrix: Any) -> Resolvent:
    if isinstance(matrix, Resolvent):
        return matrix
    sparse = scipy.sparse.csc_array(matrix)
    size = sparse.shape[0]
    if sparse.shape != (size, size) or np.iscomplexobj(sparse) or not np.isfinite(sparse.data).all():
        raise InputError("the matrix must be square, real and finite")
    identity = scipy.sparse.identity(size, complex, "csc")

    def factorize(shift: complex) -> Callable[[Complexes, bool], Complexes] | None:
        try:
            factors = splu(scipy.sparse.csc_matrix(shift * identity - sparse))
        except RuntimeError:
            return None
        return lambda x, transposed: factors.solve(x, "T" if transposed else "N")

    return Resolvent(size, factorize)


@contextmanager
def core_errors() -> Iterator[None]:
    """Gives the core's errors the package's types."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from error
    except RuntimeError as error:
        raise SolverError(str(error)) from error


def _orthonormal_images(solve: Callable[[Complexes], Complexes], vectors: Complexes) -> Complexes:
    images = np.column_stack([solve(vector) for vector in vectors.T])
    if not np.isfinite(images).all():
        raise SolverError("inverse iteration gave no finite eigenvector")
    return images / np.linalg.norm(images) if images.shape[1] == 1 else np.linalg.qr(images)[0]
