"""The linearised system with its structural zeros taken out.

An island with no infinite bus can turn as a whole, which is one zero eigenvalue, and if nothing answers a
lasting change of speed there is a second. Measuring its angles, and then its speeds, from those of its
heaviest machine removes exactly these. The core adds the zeros of idle and parallel integrators, which it
finds in the devices' own equations. No eigenvalue is judged by its size: a real mode near zero may be voltage
collapse.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from stabopf._core.spectrum import Reduction, StateResolvent
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Bools, Complexes, Floats, Ints
from stabopf.support import effort
from stabopf.support.errors import InputError, SolverError

_FAR_SHIFT = 1e20  # σ (σE - A)⁻¹ E keeps the states as they are, and solves for the other variables
_NO_TORQUE = 1e-5  # p.u. for each p.u. of speed: what the power flow's own mismatch can leave


class ReducedSystem:
    """dx/dt = S x. Angles are in radians from the reference machine's; the rest is in per unit.

    The zeros are looked for on first use, since following an oscillation does not need them.
    """

    def __init__(self, dynamic: DynamicSystem, held: DynamicSystem | None = None) -> None:
        """`held` is the same system with more limiters held, whose islands need not be found again."""
        self.dynamic, self._held = dynamic, held

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced_system, (self.dynamic.case, self.dynamic.point)

    @cached_property
    def states(self) -> Ints:
        """Indices among the dynamic system's variables."""
        return self._reduction.kept().astype(np.int64)

    @property
    def size(self) -> int:
        return len(self.states)

    @property
    def is_small(self) -> bool:
        return len(self.dynamic.states) <= effort.DENSE_STATES

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.dynamic.variable_names[index] for index in self.states)

    @property
    def mass(self) -> Floats:
        """The diagonal of E, over all the variables."""
        return self.dynamic.layout.time_constants

    @property
    def references(self) -> Ints:
        """The angle of each island's reference machine, then its speed if that is free."""
        return self._symmetries[0]

    @property
    def zeros(self) -> Floats:
        """By row, a basis of the symmetries' invariant subspace that is 1 at each reference."""
        return self._symmetries[1]

    @property
    def neutral_integrators(self) -> int:
        """How many zeros were taken out besides those of the symmetries."""
        return len(self.dynamic.states) - len(self.references) - self.size

    @cached_property
    def freed(self) -> "ReducedSystem | None":
        """With the limiters that the point exceeds free; None if there are none."""
        held = self.dynamic
        if self._held or not (sides := held.core.held()).any():
            return None
        free = DynamicSystem(held.case, held.point, hold=False)
        return None if np.array_equal(free.core.held(), sides) else ReducedSystem(free, held)

    def matrix(self) -> Floats:
        """S, dense."""
        if self.size > effort.MOST_DENSE_STATES:
            raise InputError(
                f"{self.size} states are too many for a dense matrix "
                f"(the most is {effort.MOST_DENSE_STATES}): ask only for the modes below a damping ratio"
            )
        states = self.dynamic.states
        return self._projection[:, states] @ self.dynamic.state_matrix() @ self._lift[:, states].T

    def resolvent(self) -> StateResolvent:
        """A new solver with σI - S, on the sparse pencil. It serves one thread."""
        return StateResolvent(self.dynamic.core, self._reduction)

    def unreduced_resolvent(self) -> StateResolvent:
        """The same on all of `dynamic.states`, with the structural zeros left in."""
        return StateResolvent(self.dynamic.core, Reduction(self.dynamic.core))

    def reduce(self, right: Complexes) -> Complexes:
        """A right vector of S, from one over all the variables."""
        return self._projection @ right

    def reduce_left(self, left: Complexes) -> Complexes:
        """A left vector of S, from one over all the equations."""
        return self._lift @ (self.mass * left)

    def whole(self, vector: Complexes, transposed: bool = False) -> Complexes:
        """A right vector of S over all the variables or, transposed, a left one over all the equations."""
        return _FAR_SHIFT * self._far.solve_whole(vector, transposed)

    def has_variables_of(self, other: "ReducedSystem") -> bool:
        mine, theirs = self.dynamic, other.dynamic
        return mine.layout is theirs.layout or mine.variable_names == theirs.variable_names

    @cached_property
    def _symmetries(self) -> tuple[Ints, Floats]:
        return _symmetries(self.dynamic, self._held or self.dynamic)

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction(self.dynamic.core, *self._symmetries)

    @cached_property
    def _projection(self) -> scipy.sparse.csr_array:
        kept, removed, factors = self._reduction.projection()
        return self._selection_less(kept, removed, factors)

    @cached_property
    def _lift(self) -> scipy.sparse.csr_array:
        """Transposed."""
        removed, kept, factors = self._reduction.lift()
        return self._selection_less(kept, removed, factors)

    def _selection_less(self, kept: Ints, removed: Ints, factors: Floats) -> scipy.sparse.csr_array:
        rows = np.concatenate([np.arange(self.size), np.searchsorted(self.states, kept)])
        entries = np.concatenate([np.ones(self.size), -factors])
        return scipy.sparse.csr_array(
            (entries, (rows, np.concatenate([self.states, removed]))), shape=(self.size, self.dynamic.size)
        )

    @cached_property
    def _far(self) -> StateResolvent:
        resolvent = self.resolvent()
        if not resolvent.set_shift(_FAR_SHIFT):
            raise SolverError("the network equations are singular at this operating point")
        return resolvent


def reduced_system(case: Case, point: OperatingPoint) -> ReducedSystem:
    return ReducedSystem(DynamicSystem(case, point))


def _symmetries(dynamic: DynamicSystem, alike: DynamicSystem) -> tuple[Ints, Floats]:
    symmetries, machines = alike.symmetries, alike.machines
    heaviest = np.array([symmetry.machine for symmetry in symmetries], np.int64)
    free = np.array([symmetry.speed_is_free for symmetry in symmetries], bool)
    angles, speeds = machines.angle[heaviest], machines.speed[heaviest]
    zeros = np.array([symmetry.rotation for symmetry in symmetries]).reshape(len(symmetries), dynamic.size)
    if free.any():
        drifts, torques = _drifts(dynamic, zeros[free], angles, speeds, free)
        # Should a model answer the speed without saying so, removing this would hide a real mode.
        free[free] = unopposed = np.abs(torques) < _NO_TORQUE
        zeros = np.vstack([zeros, drifts[unopposed]])
    return np.concatenate([angles, speeds[free]]), zeros


def _drifts(
    dynamic: DynamicSystem, rotations: Floats, angles: Ints, speeds: Ints, free: Bools
) -> tuple[Floats, Floats]:
    """How each free island settles at a speed raised by 1, and the torque that it leaves on its reference.

    That is A·drift = ω E·rotation, with the references held.
    """
    a, e = dynamic.pencil()
    rest = np.setdiff1d(np.arange(dynamic.size), np.concatenate([angles, speeds]))
    own, pushed = np.arange(len(rotations)), a[:, speeds[free]].toarray()
    rates = pushed[angles[free], own] / e[angles[free]]
    # The tiny shift leaves an integrator that nothing acts on at zero, where it would be undetermined.
    matrix = scipy.sparse.csr_array(a - scipy.sparse.diags(1e-14 * e))[rest][:, rest]
    try:
        settled = splu(matrix.tocsc()).solve((rates * (e * rotations).T - pushed)[rest])
    except RuntimeError:
        raise SolverError("the equations of the steady state are singular at this operating point") from None
    drifts = np.zeros_like(rotations)
    drifts[:, rest] = settled.T
    drifts[own, speeds[free]] = 1.0
    return drifts, (a @ drifts.T)[speeds[free], own]
