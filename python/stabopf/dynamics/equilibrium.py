"""Where E dz/dt = f(z) comes to rest, in a frame for each island that turns at its own frequency.

With z₀ the start and u an island's deviation of speed, the equations are

    E (z - z₀) / h = f(z) - u c(z),    c = ω₀ E dz/dθ,

where dz/dθ is how the states change as all angles turn together. One machine of the island keeps its angle,
and u is its speed. This is one step of the backward Euler rule, as long as h. So where the equilibrium alone
leaves something open, such as how two integrators share a task, the answer is still that of a simulation.
Short steps are easy to solve, and lead to the long one where Newton's method does not get there at once.

An island that has nothing to hold its frequency `drifts`. Its machines then share one acceleration u, and
c is their inertia.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stabopf._core.integrator import EventKind
from stabopf._core.steady import SteadyEquations
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.point import PointGradient
from stabopf.grid.table import Bools, Complexes, Floats, Ints
from stabopf.support.errors import SolverError

Change = tuple[EventKind, int, complex]

_LONG = 1e6  # seconds
_SHORT = 1e-3
_TOLERANCE, _LOOSE_TOLERANCE = 1e-9, 5e-5
_USUAL_ITERATIONS, _MOST_ITERATIONS = 12, 24
_MOST_STEPS = 40
_LEAST_GROWTH = 1.2
# A limiter holds its variable once this share of its rate would take it beyond. With more, a high gain would
# throw it from one limit to the other.
_PULL = 1e-3
_LOGIC_ROUNDS = 4
_SAME_STATE = 1e-5
_LEAST_TURN = 1e-6  # less is rounding, by which two states at zero would pass for a phasor
_LEAP = np.radians(45)  # of a load angle, in one step
_RUNAWAY = 0.2  # p.u. of speed
# The most that one iteration may change: a voltage as a share of itself, an angle, and a speed.
_LARGEST_VOLTAGE, _LARGEST_ANGLE, _LARGEST_SPEED = 0.2, 1.0, 0.02


@dataclass(frozen=True, eq=False)
class Frames:
    """The islands, by their labels."""

    of_variable: Ints
    reference: Ints  # a machine; -1 where an infinite bus holds the frequency
    drifts: Bools


class Turning:
    """The states that turn with the angles: angles themselves, and the parts of phasors."""

    def __init__(self, system: DynamicSystem) -> None:
        change, values = system.core.rotation(), system.core.values()[: system.size]
        states = system.states[abs(change[system.states]) > _LEAST_TURN]
        pairs = np.intersect1d(system.states, np.concatenate([states, states - 1]))
        pairs = pairs[pairs + 1 < system.size]
        turned = np.isclose(change[pairs] + 1j * change[pairs + 1], 1j * values[pairs] - values[pairs + 1])
        self.phasors: Ints = pairs[turned]  # each real part
        self.angles: Ints = np.setdiff1d(states, [self.phasors, self.phasors + 1])
        self._angle_slopes = change[self.angles]

    def slopes(self, z: Floats) -> Floats:
        found = np.zeros(len(z))
        found[self.angles] = self._angle_slopes
        found[self.phasors], found[self.phasors + 1] = -z[self.phasors + 1], z[self.phasors]
        return found


class Equilibrium:
    def __init__(
        self, system: DynamicSystem, turning: Turning, changes: list[Change], frames: Frames
    ) -> None:
        self._system, self._turning, self._frames = system, turning, frames
        self._core = SteadyEquations(system.core, changes)
        self._z = self._core.values()[: system.size]
        self._start, self._times = self._z.copy(), system.layout.time_constants
        self._omega = 2 * np.pi * system.case.frequency
        self._turns = frames.reference >= 0
        self._speeds = system.machines.speed[frames.reference]
        self._fixed = self._core.inverse_times() == 0  # the states of tripped units, and the reference angles
        self._fixed[system.machines.angle[frames.reference[self._turns]]] = True
        self._u, self._step = np.zeros(len(frames.reference)), _LONG
        self.iterations = 0

    @property
    def voltage(self) -> Complexes:
        return self._z[: 2 * len(self._system.case.buses)].view(complex)

    @property
    def speed(self) -> Floats:
        """By island."""
        return self._u * ~self._frames.drifts

    def currents(self) -> Complexes:
        """What each unit of the layout injects."""
        return self._core.currents()

    def solve(self) -> bool:
        """False if no state was found. If a frequency runs away, `speed` shows it."""
        if not self._reach():
            return False
        for round_ in range(1, _LOGIC_ROUNDS + 1):
            earlier = self.voltage.copy()
            if not self._core.update_latches(round_ * _LONG):
                return True
            if not (self._newton(_LONG) or self._reach()):
                return False
        return bool(abs(self.voltage - earlier).max() < _SAME_STATE)

    def gradient(self, by_voltage: Complexes, by_current: Complexes) -> PointGradient:
        """By the operating point, of Re(conj(by_voltage) V) + Re(conj(by_current) I), summed."""
        diagonal, column, by_speeds = self._adjoint_terms
        by_start, size = self._core.current_gradient(by_current), len(self._z)
        by_start[: 2 * len(by_voltage)] += by_voltage.view(float)
        free = self._core.solve(by_start[:size], True)
        of_islands = self._ratio(self._by_island(column * free), self._by_island(column * by_speeds))
        weights = free - by_speeds * of_islands[self._frames.of_variable]
        by_start[:size] = diagonal * weights
        weights *= ~self._fixed
        by_vm, by_va, by_p, by_q, by_setting = self._core.pull_back(by_start, weights)
        ends, units, slopes = self._widened
        through = self._core.widening_slopes(weights, ends)
        places = self._system.layout.unit_buses[units], units, units
        for total, place, slope in zip((by_vm, by_p, by_q), places, slopes, strict=True):
            np.subtract.at(total, place, through * slope)
        return self._system.point_gradient(by_vm, by_va, by_p, by_q, by_setting)

    @cached_property
    def _widened(self) -> tuple[Ints, Ints, Floats]:
        """The ends of limits that the start exceeds, and that so follow it; their units; their slopes."""
        layout, room = self._system.layout, self._system.core.limit_room().reshape(-1, 4)
        ends = np.flatnonzero(room[:, 0] < -_TOLERANCE)
        return ends, layout.record_units[layout.limits[0][ends // 2]], room[ends, 1:].T

    @cached_property
    def _adjoint_terms(self) -> tuple[Floats, Floats, Floats]:
        _, diagonal, column = self._evaluate()
        if not self._factorize(diagonal, with_constants=True):
            raise SolverError("there are no sensitivities: the equations of the settled state are singular")
        on_speeds = np.zeros(len(self._z))
        on_speeds[self._speeds[self._turns]] = 1.0
        return diagonal, column, self._core.solve(on_speeds, True)

    def _reach(self) -> bool:
        if self._follows_on(_LONG):
            return True
        self._z[:], self._u = self._start, 0 * self._u
        step, growth = _SHORT, 10.0
        if not self._newton(step):
            return False
        for _ in range(_MOST_STEPS):
            if step == _LONG or growth < _LEAST_GROWTH or abs(self.speed).max() > _RUNAWAY:
                break
            solved = self._z.copy(), self._u
            if self._follows_on(longer := min(step * growth, _LONG)):
                step, growth = longer, min(growth**2, 100.0)
            else:
                (self._z[:], self._u), growth = solved, growth**0.5
        return step == _LONG

    def _follows_on(self, step: float) -> bool:
        """A machine also balances with its rotor reversed, and Newton's method can leap there."""
        before = self._load_angles()
        return self._newton(step) and bool(
            abs(np.angle(self._load_angles() * before.conj())).max(initial=0.0) < _LEAP
        )

    def _load_angles(self) -> Complexes:
        """As phasors, of the machines that run."""
        machines = self._system.machines
        running = ~self._fixed[machines.speed]
        buses = self._system.case.generators.bus[machines.generator[running]]
        return np.exp(1j * self._z[machines.angle[running]]) * self.voltage[buses].conj()

    def _newton(self, step: float) -> bool:
        self._step, previous, caution = step, np.inf, 1.0
        for iteration in range(_MOST_ITERATIONS if step in (_SHORT, _LONG) else _USUAL_ITERATIONS):
            self.iterations += 1
            residual, diagonal, column = self._evaluate()
            # Integrators on the edges of dead bands may never balance exactly, though no voltage moves.
            tolerance = _LOOSE_TOLERANCE if previous < _SAME_STATE and iteration > 3 else _TOLERANCE
            gap = (self._z[self._speeds] - self.speed) * self._turns
            if max(abs(residual).max(), self._omega * abs(gap).max()) < tolerance:
                return True
            if not self._factorize(diagonal):
                return False
            alone, along = self._core.solve(residual, False), self._core.solve(column, False)
            change_u = self._ratio(gap + alone[self._speeds], along[self._speeds])
            change = alone - along * change_u[self._frames.of_variable]
            size = float(abs(change[: 2 * len(self.voltage)]).max())
            if not np.isfinite(change.sum()) or abs(self.speed).max() > 2 * _RUNAWAY:
                return False
            # Full steps that get no shorter are cycling across a limiter's corner.
            caution = max(caution / 2, 0.25) if size > max(0.9 * previous, _SAME_STATE) else 1.0
            self._move(change, change_u, caution)
            previous = size
        return False

    def _evaluate(self) -> tuple[Floats, Floats, Floats]:
        """The residual, the weight of z₀ - z in it, and c."""
        z, frames, diagonal = self._z, self._frames, self._times / self._step
        rates = self._core.evaluate(z + _PULL * diagonal * (self._start - z), _PULL)
        drifts, inertial = frames.drifts[frames.of_variable], self._system.machines.inertial_speed
        column = self._omega * self._turning.slopes(z) * ~drifts
        column[inertial] = drifts[inertial]
        column *= self._times * ~self._fixed
        diagonal[self._core.held_variables()] = 0.0
        diagonal[self._fixed] = 1.0
        residual = diagonal * (self._start - z) + rates * ~self._fixed - self._u[frames.of_variable] * column
        return residual, diagonal, column

    def _factorize(self, diagonal: Floats, *, with_constants: bool = False) -> bool:
        phasors = self._turning.phasors
        slips = self._omega * self._times[phasors] * self.speed[self._frames.of_variable[phasors]]
        couplings = [
            entry
            for real, slip in zip(phasors.tolist(), slips.tolist(), strict=True)
            for entry in ((real, real + 1, slip), (real + 1, real, -slip))
        ]
        return self._core.factorize(diagonal, ~self._fixed, couplings, with_constants)

    def _move(self, change: Floats, change_u: Floats, most: float) -> None:
        """Voltages move in polar form: along a tangent, a turn would swell them and trip limiters."""
        voltage, count = self.voltage, 2 * len(self.voltage)
        relative = change[:count].view(complex) / voltage
        sizes = (
            abs(relative.real).max() / _LARGEST_VOLTAGE,
            abs(relative.imag).max() / _LARGEST_ANGLE,
            abs(change[self._speeds]).max() / _LARGEST_SPEED,
        )
        share = most / max(1.0, *sizes)
        voltage *= (1 + share * relative.real) * np.exp(1j * share * relative.imag)
        self._z[count:] += share * change[count:]
        self._u = self._u + share * change_u

    def _by_island(self, values: Floats) -> Floats:
        return np.bincount(self._frames.of_variable, values, len(self._u)).astype(float)

    def _ratio(self, numerator: Floats, response: Floats) -> Floats:
        """Solves each island's condition on its speed: that it is u, or else that it is zero."""
        divisor = response + ~self._frames.drifts
        return np.divide(numerator, divisor, out=np.zeros(len(divisor)), where=self._turns)
