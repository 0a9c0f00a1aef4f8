"""The curvature that cuts lack, learnt from how their slopes change between points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stabopf.grid.table import Floats

_MEMORY = 20
_LARGEST_RANK = 10  # each direction is a dense row of the programme
_LEAST_COSINE = 1e-2
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class Curvature:
    """The symmetric matrix Σ weight·direction·directionᵀ."""

    directions: tuple[Floats, ...] = ()
    weights: tuple[float, ...] = ()

    def updated(self, move: Floats, change: Floats) -> "Curvature":
        """The symmetric rank-one update, after which the matrix takes the move to the change of slope."""
        error = change - sum(w * (d @ move) * d for d, w in zip(self.directions, self.weights, strict=True))
        alignment = float(error @ move)
        if abs(alignment) <= _LEAST_COSINE * np.linalg.norm(error) * np.linalg.norm(move):
            return self
        return Curvature((*self.directions, error)[-_MEMORY:], (*self.weights, 1 / alignment)[-_MEMORY:])


def convex_factor(parts: Sequence[tuple[float, Curvature]]) -> Floats:
    """Rows F such that FᵀF is the chief positive part of a weighted sum of curvatures."""
    directions = [direction for _, part in parts for direction in part.directions]
    if not directions:
        return np.empty((0, 0))
    weights = np.array([factor * weight for factor, part in parts for weight in part.weights])
    basis, triangle = np.linalg.qr(np.transpose(directions))
    values, vectors = np.linalg.eigh((triangle * weights) @ triangle.T)
    kept = np.flatnonzero(values > _NEGLIGIBLE * np.abs(values).max())[-_LARGEST_RANK:]
    return (basis @ (vectors[:, kept] * np.sqrt(values[kept]))).T
