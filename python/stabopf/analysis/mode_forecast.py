"""Where known modes go after an outage, for one factorisation and no search.

With R = (σI - S)⁻¹ of the changed grid, and the right and left vectors X and Y of the known modes, the
eigenvalues μ of YᵀRX give λ ≈ σ - 1/μ. That is exact for the unchanged grid. The network and the fast
controls answer the change in full, at a σ near the swing modes; only the shapes of the modes are held.

Modes that are not known could move too. Random pushes on the rotors show how far any machine feels it.
"""

from dataclasses import dataclass

import numpy as np

from stabopf.analysis.modes import ReducedSystem, Spectrum
from stabopf.analysis.modes.tracking import carried
from stabopf.errors import SolverError
from stabopf.grid.table import Complexes, Floats, Ints

_SHIFT = 1.5 + 4j  # 1/s: beside the slow swing modes, which outages move most
_PUSHES = 3
_PUSHES_FOR_SCALE = 24


@dataclass(frozen=True, eq=False)
class Forecast:
    alone: Complexes  # by known mode, as if it were the only one
    together: Complexes  # in no order, with what they do to each other
    shock: float  # the largest change in any machine's answer to the pushes, as a share of its usual answer


class Forecaster:
    def __init__(self, spectrum: Spectrum) -> None:
        self.modes = [spectrum.mode(index) for index in range(len(spectrum))]
        self._system = system = spectrum.system
        self._vectors = carried(self.modes, system)
        generators = len(system.dynamic.case.generators)
        phases = np.random.default_rng(0).random((_PUSHES_FOR_SCALE, generators))
        self._pushes = np.exp(2j * np.pi * phases)
        answers = self._answers(system, self._pushes, self._vectors[0][:0])[0]
        self._usual, self._scale = answers[:_PUSHES], _root_mean_square(answers)

    def forecast(self, system: ReducedSystem) -> Forecast:
        same = system.has_variables_of(self._system)
        right, left = self._vectors if same else carried(self.modes, system)
        answers, images = self._answers(system, self._pushes[:_PUSHES], right)
        projected, running = left @ images.T, _speeds(system)[0]
        if not np.isfinite(projected).all() or not np.diag(projected).all():
            raise SolverError("the modes cannot be forecast: the changed grid has lost one of them")
        change = _root_mean_square(answers - self._usual)[running] / self._scale[running]
        alone, together = _SHIFT - 1 / np.array([np.diag(projected), np.linalg.eigvals(projected)])
        return Forecast(alone, together, float(change.max(initial=0.0)))

    @staticmethod
    def _answers(system: ReducedSystem, pushes: Complexes, vectors: Complexes) -> tuple[Complexes, Complexes]:
        """The speeds that each push causes, by generator; and R times each vector."""
        resolvent = system.unreduced_resolvent()
        resolvent.set_shift_near(_SHIFT)
        generators, places = _speeds(system)
        pushed, answers = np.zeros((len(pushes), resolvent.size), complex), np.zeros_like(pushes)
        pushed[:, places] = pushes[:, generators]
        images = np.array([resolvent.solve(vector) for vector in (*pushed, *vectors)])
        answers[:, generators] = images[: len(pushes), places]
        return answers, images[len(pushes) :]


def _speeds(system: ReducedSystem) -> tuple[Ints, Ints]:
    """The generators that can swing, and where their speeds stand among the states."""
    machines = system.dynamic.machines
    swings = np.isfinite(machines.inertia)
    return machines.generator[swings], np.searchsorted(system.dynamic.states, machines.speed[swings])


def _root_mean_square(values: Complexes) -> Floats:
    return np.sqrt(np.mean(np.abs(values) ** 2, axis=0))
