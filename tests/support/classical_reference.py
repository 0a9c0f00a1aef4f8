"""A fault on classical machines by a route that shares no numerics with the package.

Dense admittances from the branch data, impedance loads, and SciPy's Runge-Kutta method of order 8.
"""

import numpy as np
from scipy.integrate import solve_ivp


def _admittances(case, opened):
    lines, matrix = case.branches, np.diag(case.buses.shunt)
    for k in np.flatnonzero(lines.in_service):
        if k != opened:
            ends, series = [lines.from_bus[k], lines.to_bus[k]], 1 / (lines.r[k] + 1j * lines.x[k])
            own, ratio = series + 0.5j * lines.b[k], lines.tap[k] * np.exp(1j * lines.shift[k])
            block = [[own / abs(ratio) ** 2, -series / np.conj(ratio)], [-series / ratio, own]]
            matrix[np.ix_(ends, ends)] += block
    return matrix


def rotor_angles(case, point, fault, clear=None, until=5.0):
    """Times and angles, up to a pole slip. Every generator must be a GENCLS machine, alone at its bus."""
    units, clear = case.generators, fault.clear if clear is None else clear
    rating = units.base_mva / case.base_mva
    h, d = np.array([device.values for device in sorted(case.dynamics.devices, key=lambda x: x.generator)]).T
    source, terminal = rating / units.source_impedance, point.voltage[units.bus]
    current = np.conj((point.p + 1j * point.q) / terminal)
    emf = terminal + current / source
    mechanical, count = (emf * current.conj()).real, len(emf)
    injection = np.zeros((len(case.buses), count), complex)
    injection[units.bus, np.arange(count)] = source
    shunts = np.diag(np.conj(case.buses.load(point.vm)) / point.vm**2 + injection.sum(axis=1))

    during = _admittances(case, None) + shunts
    during[case.bus_row(fault.bus), case.bus_row(fault.bus)] -= 1j / (fault.reactance or 1e-10)
    after = _admittances(case, fault.trip and case.branch_row(*fault.trip)) + shunts

    def slipped(_, state):
        return np.ptp(state[:count]) - 2.5 * np.pi

    slipped.terminal = True
    state, times, angles = np.concatenate([np.angle(emf), np.zeros(count)]), [], []
    for span, matrix in (((0, clear), during), ((clear, until), after)):
        reduced = np.diag(source) - injection.T @ np.linalg.solve(matrix, injection)

        def rates(_, state, reduced=reduced):
            inner, speed = np.abs(emf) * np.exp(1j * state[:count]), state[count:]
            power = mechanical - (inner * np.conj(reduced @ inner)).real - d * rating * speed
            return np.concatenate([2 * np.pi * case.frequency * speed, power / (2 * h * rating)])

        run = solve_ivp(rates, span, state, "DOP853", rtol=1e-8, atol=1e-10, events=slipped)
        state = run.y[:, -1]
        times.append(run.t)
        angles.append(run.y[:count].T)
    return np.concatenate(times), np.concatenate(angles)


def survives(case, point, fault, clear=None):
    return np.ptp(rotor_angles(case, point, fault, clear)[1], axis=1).max() < 2 * np.pi
