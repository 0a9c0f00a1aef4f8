"""The core's own sine and cosine, which place the bus voltages, beside NumPy's."""

from dataclasses import replace

import numpy as np
import pytest

import stabopf as so
from stabopf.dynamics.system import DynamicSystem
from stabopf.powerflow.solve import solve_power_flow
from stabopf.transient.trajectory import integrate


@pytest.mark.parametrize("turn", [0.0, 0.7, 1.6, 2.4, -3.1, -4.0, 5.5, 600.0, -9e4])
def test_they_agree_in_every_quadrant_and_after_many_turns(turn):
    case = so.load("ne39")
    point = solve_power_flow(case).require()
    point = replace(point, va=point.va + turn)
    run = integrate(DynamicSystem(case, point), [], 0.0, 0.01, variables=range(2 * len(case.buses)))
    np.testing.assert_allclose(run.variables[0].copy().view(complex), point.voltage, rtol=0, atol=1e-15)
