"""Central differences, and the points that they are taken at."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array

from stabopf.grid.point import OperatingPoint
from stabopf.powerflow.solve import power_flow_at


def differences(function, x, step=1e-6):
    """The Jacobian of a function, or the gradient of one that gives a number."""
    return np.transpose([(function(x + d) - function(x - d)) / (2 * step) for d in step * np.eye(len(x))])


def shifted(point, move):
    """Every value of the point moves, so that it solves no power flow."""
    return OperatingPoint.from_flat(point.flat() + move, len(point.vm))


def either_side(case, point, power, voltage):
    """The power flows with the set-points raised by these, and lowered by them."""
    return tuple(
        power_flow_at(case, replace(point, p=point.p + sign * power, vm=point.vm + sign * voltage)).require()
        for sign in (1, -1)
    )


def assert_derivatives_match(assembly, x, multipliers, objective_weight=0.0):
    """The Jacobian of a programme's constraints, and the lower triangle of its Lagrangian's Hessian."""

    def jacobian(at):
        return coo_array((assembly.jacobian(at), assembly.jacobianstructure()), (len(multipliers), len(x)))

    def lagrangian_gradient(at):
        return objective_weight * assembly.gradient(at) + jacobian(at).T @ multipliers

    entries = assembly.hessian(x, multipliers, objective_weight)
    lower = coo_array((entries, assembly.hessianstructure()), (len(x), len(x))).toarray()
    np.testing.assert_allclose(jacobian(x).toarray(), differences(assembly.constraints, x), rtol=0, atol=1e-6)
    np.testing.assert_allclose(lower, np.tril(differences(lagrangian_gradient, x)), rtol=0, atol=1e-5)
