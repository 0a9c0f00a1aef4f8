import numpy as np
import pytest

from stabopf.support.errors import InputError
from stabopf.transient.classical.swing_equations import SwingEquations
from support.differences import differences
from support.equal_area import OneMachine


def arguments(rng):
    return {
        "time": [0.0, 0.05, 0.07, 0.2],
        "admittances": rng.normal(size=(2, 4, 4)) + 1j * rng.normal(size=(2, 4, 4)),
        "network": [0, 0, 1],
        "inertia": [0.3, 0.8, np.inf, 0.5],
        "damping": [0.0, 2.0, 0.0, 1.0],
    }


def test_derivatives_match_finite_differences():
    rng = np.random.default_rng(1)
    equations = SwingEquations(**arguments(rng))
    x, multipliers = rng.normal(size=40), rng.normal(size=24)
    assert equations.jacobian(x).toarray() == pytest.approx(differences(equations.residuals, x), abs=1e-7)
    hessian = differences(lambda at: multipliers @ equations.jacobian(at), x)
    assert equations.hessian(x, multipliers).toarray() == pytest.approx(np.tril(hessian), abs=1e-7)


def test_the_exact_motion_leaves_a_residual_of_third_order():
    machine, clear = OneMachine(), 0.15

    def largest_residual(step):
        time, angle, speed, _ = machine.motion(clear, 1.0, step)
        line = -1j * machine.peak * np.array([[1, -1], [-1, 1]])
        equations = SwingEquations(time, [0 * line, line], time[:-1] >= clear, [machine.inertia, np.inf])
        x = equations.pack([1, 1], [machine.power, 0], np.outer(angle, [1, 0]), np.outer(speed, [1, 0]))
        return np.abs(equations.residuals(x)).max()

    assert largest_residual(0.004) < 1e-5
    assert largest_residual(0.004) / largest_residual(0.002) == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"network": [0, 2, 1]}, "not given"),
        ({"network": [0, -1, 1]}, "not given"),
        ({"network": [0, 1]}, "each interval"),
        ({"time": [0, 0.2, 0.1, 0.3]}, "rising"),
        ({"time": [0, np.nan, 0.1, 0.3]}, "finite"),
        ({"inertia": [1, 0, 1, 1]}, "positive"),
        ({"inertia": [1, 1]}, "shape"),
        ({"damping": [1, 1]}, "each machine"),
    ],
)
def test_bad_data_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        SwingEquations(**arguments(np.random.default_rng(1)) | change)


@pytest.mark.parametrize("x", [np.zeros(39), np.full(40, np.nan)])
def test_bad_variables_are_refused(x):
    with pytest.raises(InputError, match="40 finite numbers"):
        SwingEquations(**arguments(np.random.default_rng(1))).residuals(x)
