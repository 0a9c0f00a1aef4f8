"""The state of classical machines before a fault, as constraints: equations (17) and (18) of the paper.

With the impedance r + jx from a machine's bus to its internal node,

    E V exp(j(δ - θ)) = V² + (r + jx)(P - jQ),      (Pm - P) V² = r (P² + Q²).
"""

from dataclasses import dataclass

import numpy as np

from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Complexes, Floats, Ints
from stabopf.optimisation.network import PointVariables
from stabopf.optimisation.nlp import Nlp
from stabopf.transient.classical.reduced_network import ClassicalMachines

_E, _DELTA, _PM, _V, _THETA, _P, _Q = range(7)
_SLOPES = [(row, column) for row in (0, 1) for column in (_E, _DELTA, _V, _THETA, _P, _Q)]
_SLOPES += [(2, column) for column in (_PM, _V, _P, _Q)]
_BENDS = [
    (_E, _DELTA),
    (_E, _THETA),
    (_E, _V),
    (_V, _DELTA),
    (_V, _THETA),
    (_DELTA, _DELTA),
    (_THETA, _THETA),
]
_BENDS += [(_DELTA, _THETA), (_V, _V), (_V, _PM), (_V, _P), (_P, _P), (_Q, _Q)]


@dataclass(frozen=True, eq=False)
class InitialState:
    """Columns, by machine."""

    emf: Ints
    angle: Ints
    power: Ints


def add_initial_state(
    nlp: Nlp, base: PointVariables, machines: ClassicalMachines, start: OperatingPoint
) -> InitialState:
    emf, angle, power = machines.start(start)
    state = InitialState(
        nlp.variables("emf", emf, lower=0.0),
        nlp.variables("rotor angle", angle),
        nlp.variables("mechanical power", power),
    )
    terminal = (
        base.vm[machines.bus],
        base.va[machines.bus],
        base.p[machines.generator],
        base.q[machines.generator],
    )
    columns = np.concatenate([state.emf, state.angle, state.power, *terminal])
    rows = nlp.constraints("initial state", 3 * len(emf), 0.0, 0.0)
    nlp.add_function(rows, columns, Stator(machines.impedance))
    return state


def repeated(count: int, entries: list[tuple[int, int]]) -> tuple[Ints, Ints]:
    """The pattern of a function that does the same to each of `count` sets of variables."""
    rows, columns = np.array(entries).T[:, :, None] * count + np.arange(count)
    return rows.ravel(), columns.ravel()


class Stator:
    """The three residuals of each machine, of E, δ, Pm, V, θ, P and Q, each by machine."""

    def __init__(self, impedance: Complexes) -> None:
        self._impedance = impedance
        self.jacobian_pattern = repeated(len(impedance), _SLOPES)
        self.hessian_pattern = repeated(len(impedance), _BENDS)

    def values(self, x: Floats) -> Floats:
        e, delta, pm, v, theta, p, q = x.reshape(7, -1)
        stator = e * v * np.exp(1j * (delta - theta)) - v**2 - self._impedance * (p - 1j * q)
        return np.concatenate(
            [stator.real, stator.imag, (pm - p) * v**2 - self._impedance.real * (p**2 + q**2)]
        )

    def jacobian(self, x: Floats) -> Floats:
        e, delta, pm, v, theta, p, q = x.reshape(7, -1)
        z, turn = self._impedance, np.exp(1j * (delta - theta))
        by_angle = 1j * e * v * turn
        stator = np.concatenate([v * turn, by_angle, e * turn - 2 * v, -by_angle, -z, 1j * z])
        power = v**2, 2 * (pm - p) * v, -(v**2) - 2 * z.real * p, -2 * z.real * q
        return np.concatenate([stator.real, stator.imag, *power])

    def hessian(self, x: Floats, weights: Floats) -> Floats:
        e, delta, pm, v, theta, p, _ = x.reshape(7, -1)
        real, imaginary, power = weights.reshape(3, -1)
        turn = (real - 1j * imaginary) * np.exp(1j * (delta - theta))
        along, across, loss = turn.real, -turn.imag, -2 * self._impedance.real * power
        stator = v * across, -v * across, along, e * across, -e * across, -e * v * along, -e * v * along
        others = e * v * along, 2 * ((pm - p) * power - real), 2 * v * power, -2 * v * power, loss, loss
        return np.concatenate([*stator, *others])
