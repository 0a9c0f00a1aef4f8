"""The linearised system with its structural zeros taken out.

An island with no infinite bus can turn as a whole, which is one zero eigenvalue, and if nothing answers a
lasting change of speed there is a second. Measuring its angles, and then its speeds, from those of its
heaviest machine removes exactly these. No threshold is used: a real mode near zero may be voltage collapse.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from stabopf._core.spectrum import StateResolvent
from stabopf.analysis.system import DynamicSystem
from stabopf.errors import InputError, SolverError
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Bools, Complexes, Floats, Ints

DENSE_STATES = 400  # up to here the whole spectrum costs less than a search
MOST_DENSE_STATES = 20_000  # a matrix of 3.2 GB
_FAR_SHIFT = 1e20  # σ (σE - A)⁻¹ E keeps the states as they are, and solves for the other variables


class ReducedSystem:
    """dx/dt = S x. Angles are in radians from the reference machine's; the rest is in per unit."""

    def __init__(self, dynamic: DynamicSystem) -> None:
        self.dynamic = dynamic
        self.references, self.zeros = _structural_zeros(dynamic)
        self._is_kept = ~np.isin(dynamic.states, self.references)
        self.states: Ints = dynamic.states[self._is_kept]  # indices among the dynamic system's variables
        self._zeros = self.zeros[:, self.states]

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced_system, (self.dynamic.case, self.dynamic.point)

    @property
    def size(self) -> int:
        return len(self.states)

    @property
    def is_small(self) -> bool:
        return self.size <= DENSE_STATES

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.dynamic.variable_names[index] for index in self.states)

    @property
    def mass(self) -> Floats:
        """The diagonal of E, over all the variables."""
        return self.dynamic.roster.time_constants

    def matrix(self) -> Floats:
        """S, dense."""
        if self.size > MOST_DENSE_STATES:
            raise InputError(
                f"{self.size} states are too many for a dense matrix (the most is {MOST_DENSE_STATES}): "
                "ask only for the modes below a damping ratio"
            )
        columns = self.dynamic.state_matrix()[:, self._is_kept]
        references = np.searchsorted(self.dynamic.states, self.references)
        return columns[self._is_kept] - self._zeros.T @ columns[references]

    def resolvent(self) -> StateResolvent:
        """A new solver with σI - S, on the sparse pencil. It serves one thread."""
        return StateResolvent(self.dynamic.core, self.states, self.references, self._zeros)

    def reduce(self, whole: Complexes) -> Complexes:
        """The reduced states of right vectors whose last axis runs over all the variables."""
        return whole[..., self.states] - whole[..., self.references] @ self._zeros

    def whole(self, vector: Complexes, transposed: bool = False) -> Complexes:
        """A right vector of S over all the variables or, transposed, a left one over all the equations."""
        return _FAR_SHIFT * self._far.solve_whole(vector, transposed)

    def has_variables_of(self, other: "ReducedSystem") -> bool:
        mine, theirs = self.dynamic, other.dynamic
        return mine.roster is theirs.roster or mine.variable_names == theirs.variable_names

    def has_network_of(self, other: "ReducedSystem") -> bool:
        mine, theirs = (system.dynamic.case.branches.in_service for system in (self, other))
        return np.array_equal(mine, theirs) and self.has_variables_of(other)

    @cached_property
    def _far(self) -> StateResolvent:
        resolvent = self.resolvent()
        if not resolvent.set_shift(_FAR_SHIFT):
            raise SolverError("the network equations are singular at this operating point")
        return resolvent


def reduced_system(case: Case, point: OperatingPoint) -> ReducedSystem:
    return ReducedSystem(DynamicSystem(case, point))


def _structural_zeros(dynamic: DynamicSystem) -> tuple[Ints, Floats]:
    """The reference states, and by row a basis of the zeros' invariant subspace that is 1 at each."""
    symmetries, machines = dynamic.symmetries, dynamic.machines
    heaviest = np.array([symmetry.machine for symmetry in symmetries], np.int64)
    free = np.array([symmetry.speed_is_free for symmetry in symmetries], bool)
    angles, speeds = machines.angle[heaviest], machines.speed[heaviest]
    zeros = np.array([symmetry.rotation for symmetry in symmetries]).reshape(len(symmetries), dynamic.size)
    if free.any():
        zeros = np.vstack([zeros, _drifts(dynamic, zeros[free], angles, speeds, free)])
    return np.concatenate([angles, speeds[free]]), zeros


def _drifts(dynamic: DynamicSystem, rotations: Floats, angles: Ints, speeds: Ints, free: Bools) -> Floats:
    """How each free island settles at a speed raised by 1: A·drift = ω E·rotation, the references held."""
    a, e = dynamic.pencil()
    rest = np.setdiff1d(np.arange(dynamic.size), np.concatenate([angles, speeds]))
    pushed = a[:, speeds[free]].toarray()
    rates = pushed[angles[free], np.arange(len(rotations))] / e[angles[free]]
    # The tiny shift leaves an integrator that nothing acts on at zero, where it would be undetermined.
    matrix = scipy.sparse.csr_array(a - scipy.sparse.diags(1e-14 * e))[rest][:, rest]
    try:
        settled = splu(matrix.tocsc()).solve((rates * (e * rotations).T - pushed)[rest])
    except RuntimeError:
        raise SolverError("the equations of the steady state are singular at this operating point") from None
    drifts = np.zeros_like(rotations)
    drifts[:, rest] = settled.T
    drifts[np.arange(len(drifts)), speeds[free]] = 1.0
    return drifts
