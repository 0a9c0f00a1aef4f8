"""The swing equations of a fault inside the OPF, and the limits on its equivalent's angle: (19) to (26)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.methods.published.tsc.initial_state import add_initial_state
from stabopf.methods.published.tsc.sparse_swing import add_sparse_swing
from stabopf.optimisation.dispatch import DispatchModel
from stabopf.optimisation.ipopt import Solution
from stabopf.optimisation.nlp import Nlp
from stabopf.support import effort
from stabopf.support.errors import InputError
from stabopf.transient.classical.reduced_network import ClassicalMachines, fault_circuits, fault_networks
from stabopf.transient.classical.sparse_network import SparseNetwork
from stabopf.transient.classical.swing_equations import SwingEquations
from stabopf.transient.equivalent import Split
from stabopf.transient.faults import ShortCircuit
from stabopf.transient.simulation import LONGEST_STEP
from stabopf.transient.trajectory import integrate

Limits = Mapping[ShortCircuit, Mapping[Split, float]]  # δmax in radians, by fault and critical group
_EARLIER = (1.0, 0.95, 0.87, 0.77, 0.66, 0.5)  # shares of the clearing time
_MOST_ENTRIES = 30e6  # of the Jacobian


@dataclass(frozen=True)
class PeakAngle:
    """The largest embedded angle of a critical group, and the price (24) of its limit in $/h a radian."""

    time: float
    angle: float
    limit: float
    price: float


@dataclass(frozen=True, eq=False)
class Embedding:
    nlp: Nlp
    times: dict[ShortCircuit, Floats]
    limit_rows: dict[ShortCircuit, dict[Split, Ints]]  # the equivalent's angle at each time but the first
    starts_flat: bool

    def peaks(self, fault: ShortCircuit, solution: Solution) -> dict[Split, PeakAngle]:
        found = {}
        for split, rows in self.limit_rows.get(fault, {}).items():
            angles, price = solution.rows[rows], float(solution.multipliers[rows].sum())
            time, limit = self.times[fault][1 + angles.argmax()], self.nlp.row_upper[rows[0]]
            found[split] = PeakAngle(float(time), float(angles.max()), float(limit), price)
        return found


def embed(
    model: DispatchModel, case: Case, point: OperatingPoint, limits: Limits, step: float, horizon: float
) -> Embedding:
    """The model with these faults on the classical machines of `case`.

    Loads become impedances at `point`, and each swing starts flat there, unless the machines are many.
    """
    nlp, machines = model.nlp.copy(), ClassicalMachines.of(case)
    many = len(machines.bus) > effort.REDUCED_NETWORK_MACHINES
    _check_size(case, len(machines.bus), horizon / step * len(limits), many)
    state = add_initial_state(nlp, model.base, machines, point)
    at_rest = nlp.variables("initial speed", np.zeros(len(state.emf)), 0.0, 0.0)
    embedding = Embedding(nlp, {}, {fault: {} for fault in limits}, not many)
    for fault, groups in limits.items():
        time = embedding.times[fault] = time_steps(fault.clear, step, horizon)
        moves, speeds = np.zeros((2, len(time) - 1, len(state.angle)))
        if many:
            moves, speeds = _held_swing(case, point, machines, fault, time[1:])
        angle = nlp.variables((fault, "angle"), (nlp.start[state.angle] + moves).ravel())
        speed = nlp.variables((fault, "speed"), speeds.ravel())
        if many:
            cleared, circuits = time[:-1] >= fault.clear, fault_circuits(case, point, machines, fault)
            networks = [SparseNetwork.of(circuit) for circuit in circuits]
            periods = [(networks[0], np.flatnonzero(~cleared)), (networks[1], np.flatnonzero(cleared))]
            angles, rates = (
                np.append(*pair).reshape(len(time), -1) for pair in ((state.angle, angle), (at_rest, speed))
            )
            add_sparse_swing(nlp, fault, machines, state, angles, rates, time, periods, case.frequency)
        else:
            columns = np.concatenate([state.emf, state.power, state.angle, angle, at_rest, speed])
            rows = nlp.constraints((fault, "swing"), 2 * len(angle), 0.0, 0.0)
            nlp.add_function(rows, columns, _Swing(case, point, machines, fault, time))
        for split, limit in groups.items():
            rows = nlp.constraints((fault, split), len(time) - 1, upper=limit)
            embedding.limit_rows[fault][split] = rows
            nlp.add_linear(rows[:, None], angle.reshape(len(rows), -1), split.shares(machines.inertia))
    return embedding


def _held_swing(
    case: Case, point: OperatingPoint, machines: ClassicalMachines, fault: ShortCircuit, time: Floats
) -> tuple[Floats, Floats]:
    """The moves and speeds, by time and machine, with a clearing early enough to keep synchronism.

    From a flat start Ipopt takes dozens of short steps to find the swing, and here each is dear.
    """
    system = DynamicSystem(case, point)
    for share in _EARLIER:
        run = integrate(
            system, fault.events(case, clear=share * fault.clear), time[-1], LONGEST_STEP, stop_spread=np.pi
        )
        if run.status == "completed":
            columns = np.searchsorted(system.machines.generator, machines.generator)
            chosen = np.ix_(np.searchsorted(run.time, time - 1e-9), columns)
            return (run.angle - run.angle[0])[chosen], run.speed[chosen]
    still = np.zeros((len(time), len(machines.bus)))
    return still, still


def _check_size(case: Case, machines: int, steps: float, sparse: bool) -> None:
    each_step = 20 * machines + 8 * len(case.branches) if sparse else 3 * (machines + 3) * machines
    if each_step * steps > _MOST_ENTRIES:
        raise InputError(
            f"{machines} machines over {steps:.0f} steps are too many for tsc to embed: lengthen its option "
            "`step`, shorten its `horizon`, or use the auto method"
        )


def time_steps(clear: float, step: float, horizon: float) -> Floats:
    """Times at most a step apart, with the clearing time among them."""
    during = np.linspace(0.0, clear, int(np.ceil(clear / step - 1e-9)) + 1)
    after = clear + step * np.arange(1, max(np.ceil((horizon - clear) / step - 1e-9), 1) + 1)
    return np.concatenate([during, after])


class _Swing:
    """The core's swing equations as a function of the programme."""

    def __init__(
        self,
        case: Case,
        point: OperatingPoint,
        machines: ClassicalMachines,
        fault: ShortCircuit,
        time: Floats,
    ) -> None:
        networks, cleared = fault_networks(case, point, machines, fault), time[:-1] >= fault.clear
        core = SwingEquations(
            time, networks, cleared, machines.inertia, machines.damping, case.frequency
        ).core
        self.jacobian_pattern, self.hessian_pattern = core.jacobian_pattern(), core.hessian_pattern()
        self.values, self.jacobian, self.hessian = core.residuals, core.jacobian, core.hessian
