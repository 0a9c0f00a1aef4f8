"""Each model in the linearisation, the simulator, the sensitivities and the adjoint."""

import numpy as np
import pytest
import scipy.linalg

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import BranchTrip, FaultOff, FaultOn, LoadStep
from stabopf.transient.trajectory import integrate
from support.differences import differences, shifted
from support.validation import LOAD_BUS, samples

pytestmark = pytest.mark.parametrize("sample", samples(), ids=str)


def moved(point, length):
    """The point, moved in one random direction, and that direction."""
    direction = np.random.default_rng(5).uniform(-1, 1, len(point.flat()))
    return shifted(point, length * direction), direction


def slope(function, case, point, length=1e-5):
    ends = [function(DynamicSystem(case, moved(point, side * length)[0])) for side in (1, -1)]
    return (ends[0] - ends[1]) / (2 * length)


def test_it_starts_at_rest_inside_its_limits(sample):
    system = DynamicSystem(*sample.on_rig())
    assert abs(system.core.rates()).max() < 1e-10
    assert (system.headroom().room > 0).all()
    assert abs(integrate(system, [], 1, 0.01).speed).max() < 1e-11


def test_the_jacobian_matches_finite_differences(sample):
    system = DynamicSystem(*sample.on_rig(), observe=True)
    expected = differences(system.core.rates_at, system.core.values()[: system.size], 1e-7)
    np.testing.assert_allclose(system.pencil()[0].toarray(), expected, rtol=1e-6, atol=1e-5)


def test_a_small_load_step_follows_the_linearised_system(sample):
    system = DynamicSystem(*sample.on_rig())
    power, step = 1e-5 + 1e-5j, 1e-3
    run = integrate(system, [LoadStep(0, LOAD_BUS, power)], 1, step, tolerance=1e-13, variables=system.states)

    a, e = system.pencil()
    a, free = a.toarray(), e > 0
    drawn = np.conj(power / system.point.voltage[LOAD_BUS])
    forcing = np.zeros(system.size)
    forcing[2 * LOAD_BUS : 2 * LOAD_BUS + 2] = -drawn.real, -drawn.imag
    drive = -a[free][:, ~free] @ np.linalg.solve(a[~free][:, ~free], forcing[~free]) / e[free]
    forced = np.block([[system.state_matrix(), drive[:, None]], [np.zeros(len(drive) + 1)]])
    rows = np.arange(1, len(run.time), 50)
    expected = np.array([scipy.linalg.expm(forced * time)[:-1, -1] for time in run.time[rows]])
    gap = abs(run.variables[rows] - run.variables[0] - expected).max(axis=0)
    assert (gap <= 2e-3 * abs(expected).max(axis=0) + 1e-12).all()


def test_the_gradient_of_the_jacobian_matches_finite_differences(sample):
    case, point = sample.on_rig()
    system = DynamicSystem(case, point)
    left, right = np.random.default_rng(3).normal(size=(2, system.size, 2)) @ [1, 1j]
    expected = slope(lambda near: (left @ near.pencil()[0] @ right).real, case, point)
    assert system.jacobian_gradient(left, right).flat() @ moved(point, 0)[1] == pytest.approx(
        expected, rel=1e-6
    )


def test_the_adjoint_of_a_fault_matches_finite_differences(sample):
    case, point = sample.on_rig()
    events = [FaultOn(0.02, LOAD_BUS, 0.02), FaultOff(0.12, LOAD_BUS), BranchTrip(0.12, 1)]

    def swing(system):
        return integrate(system, events, 0.6, 0.01, tolerance=1e-13, tape=True)

    run = swing(DynamicSystem(case, point))
    assert run.status == "completed"
    weights = np.random.default_rng(4).normal(size=run.angle.shape)
    weights[0] = 0
    expected = slope(lambda near: np.sum(weights * swing(near).speed), case, point, 1e-6)
    assert run.gradient(speed=weights).flat() @ moved(point, 0)[1] == pytest.approx(expected, rel=1e-5)
