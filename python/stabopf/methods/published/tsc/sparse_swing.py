"""The swing equations (20) to (22) on the sparse network, for grids with many machines.

The paper's reduced network couples every machine with every other. Here the voltages V of some buses stay as
variables at each instant, and each machine, with the internal voltage U = E exp(jδ), meets only one of them:

    Y V + Σ into_bus U = 0,      Pe = Re(U conj(own U + into_machine V)).
"""

from collections.abc import Hashable

import numpy as np
from scipy.sparse.linalg import splu

from stabopf.grid.table import Complexes, Floats, Ints
from stabopf.methods.published.tsc.initial_state import InitialState, repeated
from stabopf.optimisation.nlp import Nlp
from stabopf.transient.classical.reduced_network import ClassicalMachines
from stabopf.transient.classical.sparse_network import SparseNetwork


def add_sparse_swing(
    nlp: Nlp,
    key: Hashable,
    machines: ClassicalMachines,
    state: InitialState,
    angle: Ints,
    speed: Ints,
    time: Floats,
    periods: list[tuple[SparseNetwork, Ints]],
    frequency: float,
) -> None:
    """The columns `angle` and `speed` are by time and machine. A period is a network and its intervals."""
    half, shape = np.diff(time)[:, None] / 2, angle[1:].shape
    turning, speeding = nlp.constraints((key, "swing"), 2 * angle[1:].size, 0.0, 0.0).reshape(2, *shape)
    scale = half / machines.inertia
    for ends, sign in ((slice(None, -1), -1.0), (slice(1, None), 1.0)):
        nlp.add_linear(turning, angle[ends], sign)
        nlp.add_linear(turning, speed[ends], -half * 2 * np.pi * frequency)
        nlp.add_linear(speeding, speed[ends], sign + scale * machines.damping)
    nlp.add_linear(speeding, state.power, -2 * scale)
    for period, (network, intervals) in enumerate(periods):
        if len(intervals) == 0:
            continue
        instants = angle[intervals[0] : intervals[-1] + 2]
        emf = np.broadcast_to(state.emf, instants.shape)
        real, imaginary = _add_network(nlp, (key, period), network, emf, instants)[:, :, network.bus]
        columns = np.array([emf, instants, real, imaginary])
        power = ElectricalPower(network.own, network.into_machine, scale[intervals])
        for at in (columns[:, :-1], columns[:, 1:]):
            nlp.add_function(speeding[intervals].ravel(), at.ravel(), power)


def _add_network(nlp: Nlp, key: Hashable, network: SparseNetwork, emf: Ints, angle: Ints) -> Ints:
    """The columns of the real and the imaginary parts of V, each by instant and bus."""
    shape = (2, len(angle), network.matrix.shape[0])
    injections = Injections(network.into_bus, network.bus, *shape[1:])
    columns = np.ravel([emf, angle])
    real, imaginary = injections.values(nlp.start[columns]).reshape(shape)
    start = -splu(network.matrix.tocsc()).solve((real + 1j * imaginary).T).T
    voltage = nlp.variables((key, "voltage"), [start.real, start.imag]).reshape(shape)
    rows = nlp.constraints((key, "network"), voltage.size, 0.0, 0.0).reshape(shape)
    entries = network.matrix.tocoo()
    g, b = entries.data.real, entries.data.imag
    for row, column, coefficients in ((0, 0, g), (0, 1, -b), (1, 0, b), (1, 1, g)):
        nlp.add_linear(rows[row][:, entries.row], voltage[column][:, entries.col], coefficients)
    nlp.add_function(rows.ravel(), columns, injections)
    return voltage


class ElectricalPower:
    """scale·Pe, of E, δ, Re V and Im V, each by instant and machine as the scale is."""

    def __init__(self, own: Complexes, mutual: Complexes, scale: Floats) -> None:
        self._own, self._mutual = (scale * own.real).ravel(), (scale * mutual.conj()).ravel()
        self.jacobian_pattern = repeated(scale.size, [(0, 0), (0, 1), (0, 2), (0, 3)])
        self.hessian_pattern = repeated(scale.size, [(0, 0), (0, 1), (1, 1), (0, 2), (0, 3), (1, 2), (1, 3)])

    def _terms(self, x: Floats) -> tuple[Floats, Complexes, Complexes]:
        e, delta, real, imaginary = x.reshape(4, -1)
        turned = self._mutual * np.exp(1j * delta)
        return e, turned, turned * (real - 1j * imaginary)

    def values(self, x: Floats) -> Floats:
        e, _, product = self._terms(x)
        return e * (self._own * e + product.real)

    def jacobian(self, x: Floats) -> Floats:
        e, turned, product = self._terms(x)
        return np.ravel(
            [2 * self._own * e + product.real, -e * product.imag, e * turned.real, e * turned.imag]
        )

    def hessian(self, x: Floats, weights: Floats) -> Floats:
        e, turned, product = self._terms(x)
        inner = 2 * self._own, -product.imag, -e * product.real
        return (weights * [*inner, turned.real, turned.imag, -e * turned.imag, e * turned.real]).ravel()


class Injections:
    """The real and the imaginary part of Σ mutual·U by instant and bus, of E and δ by instant and machine."""

    def __init__(self, mutual: Complexes, bus: Ints, instants: int, buses: int) -> None:
        self._mutual, self._size = np.tile(mutual, instants), instants * buses
        self._row = (buses * np.arange(instants)[:, None] + bus).ravel()
        count = len(self._row)
        rows = np.repeat([self._row, self._row + self._size], 2, axis=0).ravel()
        self.jacobian_pattern = rows, np.tile(np.arange(2 * count), 2)
        self.hessian_pattern = repeated(count, [(0, 1), (1, 1)])

    def _terms(self, x: Floats) -> tuple[Floats, Complexes]:
        e, delta = x.reshape(2, -1)
        return e, self._mutual * np.exp(1j * delta)

    def values(self, x: Floats) -> Floats:
        e, turned = self._terms(x)
        return np.ravel([np.bincount(self._row, e * part, self._size) for part in (turned.real, turned.imag)])

    def jacobian(self, x: Floats) -> Floats:
        e, turned = self._terms(x)
        return np.ravel([turned.real, -e * turned.imag, turned.imag, e * turned.real])

    def hessian(self, x: Floats, weights: Floats) -> Floats:
        e, turned = self._terms(x)
        weighted = turned * (weights[self._row] - 1j * weights[self._size + self._row])
        return np.ravel([-weighted.imag, -e * weighted.real])
