"""What can be said against a dispatch, by calculations that share no solver with the package.

Power flows are a dense Newton's method from a flat start. Classical machines go through SciPy's Runge-Kutta
method, and others through ANDES where it has their models. Modes and gains take the package's state matrix,
and then only LAPACK.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse.csgraph import connected_components

import stabopf as so
from stabopf.dynamics.system import DynamicSystem
from stabopf.smallsignal.modes import reduced_system
from stabopf.transient.trajectory import integrate
from support import andes_peer
from support.classical_reference import admittances, branch_blocks, survives

TOLERANCE = 2e-4  # p.u.: verification's own, and as much again
_SLACK = 3
_ANDES_MODELS = {"GENROU", "EXDC2", "TGOV1"}


class NoVerdictError(Exception):
    """The other program broke down, which says nothing of the dispatch."""


def power_flow(case, point):
    """The solution with the units' power and terminal voltages of this point; None if there is none."""
    buses, units, y = case.buses, case.generators, admittances(case)
    size, on = len(buses), units.in_service
    count = np.bincount(units.bus, on, size)
    slack = next(bus for bus in np.argsort(buses.kind != _SLACK, kind="stable") if count[bus])
    turning, floating = np.flatnonzero(np.arange(size) != slack), np.flatnonzero(count == 0)
    given = np.bincount(units.bus, point.p * on, size) + 1j * np.bincount(units.bus, point.q * on, size)
    vm, va = np.where(count > 0, point.vm, 1.0), np.zeros(size)
    for _ in range(30):
        v = vm * np.exp(1j * va)
        power = v * np.conj(y @ v)
        short = power + point.load_factor * buses.load(vm) - buses.injection - given
        mismatch = np.concatenate([short.real[turning], short.imag[floating]])
        if np.abs(mismatch).max() < 1e-10:
            share = (short / np.maximum(count, 1))[units.bus]
            return replace(point, vm=vm, va=va, p=(point.p + share.real) * on, q=(point.q + share.imag) * on)
        coupling = v[:, None] * np.conj(y * v)
        by_angle, by_size = 1j * (np.diag(power) - coupling), (np.diag(power) + coupling) / vm
        both = np.hstack([by_angle[:, turning], by_size[:, floating]])
        step = np.linalg.solve(np.vstack([both.real[turning], both.imag[floating]]), mismatch)
        va[turning] -= step[: len(turning)]
        vm[floating] -= step[len(turning) :]
    return None


def largest_excess(case, point):
    buses, units, lines = case.buses, case.generators, case.branches
    excesses = [
        np.maximum(point.vm - buses.vm_max, buses.vm_min - point.vm),
        np.maximum(point.p - units.p_max, units.p_min - point.p)[units.in_service],
        np.maximum(point.q - units.q_max, units.q_min - point.q)[units.in_service],
    ]
    for row, ends, block in branch_blocks(case):
        current = block @ point.voltage[ends]
        power = point.voltage[ends] * current.conj()
        excesses += [np.abs(power) - lines.power_max[row], np.abs(current) - lines.current_max[row]]
        excesses.append(np.abs(power.real) - lines.active_max[row])
    return np.concatenate(excesses).max()


def least_damping(system):
    """From the unreduced state matrix, less the zeros of turning as a whole."""
    values = np.linalg.eigvals(system.state_matrix())
    zeros = sum(1 + symmetry.speed_is_free for symmetry in system.symmetries)
    values = values[np.argsort(np.abs(values))][zeros:]
    values = values[np.abs(values) > 1e-7]  # those of idle integrators
    return (-values.real / np.abs(values)).min()


def gain(case, point):
    """In dB: the highest of a sweep through the frequency of every mode, refined."""
    matrix = reduced_system(case, point).matrix()
    values = np.linalg.eigvals(matrix)
    if values.real.max() >= 0:
        return np.inf

    def radius(omega):
        return np.linalg.svd(1j * omega * np.eye(len(matrix)) - matrix, compute_uv=False)[-1]

    omegas = np.unique([*np.abs(values.imag), *np.geomspace(1e-2, 1e2, 40)])
    radii = [radius(omega) for omega in omegas]
    around = (omegas[np.clip([k - 1, k + 1], 0, len(omegas) - 1)] for k in np.argsort(radii)[:3])
    return -20 * np.log10(min(*radii, *(minimize_scalar(radius, bounds=pair).fun for pair in around)))


def simulator_for(case):
    """The package itself is the last resort, for the models that neither of the others has."""
    models = {device.model for device in case.dynamics.devices}
    return "Runge-Kutta" if models == {"GENCLS"} else "ANDES" if models <= _ANDES_MODELS else "stabopf"


def keeps_synchronism(case, point, fault):
    simulator, times = simulator_for(case), {fault.clear, fault.required}
    if simulator == "Runge-Kutta":
        return all(survives(case, point, fault, clear) for clear in times)
    if simulator == "stabopf":
        system = DynamicSystem(case, point)
        runs = (integrate(system, fault.events(case, clear=x), 5.0, 5e-4, tolerance=1e-8) for x in times)
        return all(run.status == "completed" for run in runs)
    # The error of the longer step can tip a later swing, so a loss counts only if the shorter one repeats it.
    return any(_andes_keeps_synchronism(case, point, fault, step) for step in (1 / 120, 1 / 400))


def _andes_keeps_synchronism(case, point, fault, step):
    """The clearing margin is left to cover the difference between the two programs."""
    with tempfile.TemporaryDirectory() as folder:
        raw = Path(folder, "grid.raw")
        so.export(case.dispatched(point), raw)
        event = {"bus": fault.bus, "clear": fault.clear, "trip": fault.trip and fault.trip[:2]}
        event["reactance"] = fault.reactance
        peer = andes_peer.load(raw, raw.with_suffix(".dyr"), fault=event)
    swings = andes_peer.simulate(peer, step=step)
    just_cleared = swings.time < 0.1 + fault.clear + 0.03  # too soon for a pole slip to be the cause
    if peer.dae.ts.y[just_cleared][:, peer.Bus.v.a].min() < 1e-9:
        raise NoVerdictError(f"ANDES goes on from a root with no voltage after {fault.label}")
    return swings.completed and np.ptp(swings.angle, axis=1).max() < 2 * np.pi


def _meets(case, point, criterion):
    if criterion.name == "damping":
        return least_damping(DynamicSystem(case, point)) >= criterion.ratio - 1e-6
    if criterion.name == "hinf":
        return gain(case, point) <= criterion.limit + 1e-3
    return keeps_synchronism(case, point, criterion)


def _objection_at(case, point, criteria):
    if point is None:
        return "no power flow"
    if largest_excess(case, point) > TOLERANCE:
        return "a static limit"
    return next((repr(each) for each in criteria if not _meets(case, point, each)), None)


def _without(case, outage):
    lines, units = case.branches, case.generators
    return case.replace(
        branches=lines.replace(in_service=lines.in_service & ~np.isin(range(len(lines)), outage.branches)),
        generators=units.replace(
            in_service=units.in_service & ~np.isin(range(len(units)), outage.generators)
        ),
    )


def objection(problem, reported, after):
    """`after` has, for each outage that is said to hold, the set-points that are said to show it.

    With a loading margin, the outage of nothing is among them.
    """
    case = problem.terms.case
    base = power_flow(case, replace(reported, load_factor=np.ones(len(case.buses))))
    if found := _objection_at(case, base, problem.criteria):
        return found
    standing = [each for each in problem.criteria if each.contingency is None]
    fall, rise = problem.terms.ramp_limits()
    for outage, claimed in after.items():
        left = _without(case, outage)
        if connected_components(admittances(left) != 0)[0] > 1:
            return f"{outage.name}: it islands the grid"
        point = claimed and power_flow(
            left, replace(claimed, load_factor=np.full(len(case.buses), 1 + problem.loading_margin))
        )
        if found := _objection_at(left, point, standing):
            return f"{outage.name}: {found}"
        move = point.p - base.p
        if np.maximum(move - rise, -move - fall)[left.generators.in_service].max() > TOLERANCE:
            return f"{outage.name}: a ramp"
    return None
