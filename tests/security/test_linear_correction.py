from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from stabopf.io.builtin import builtin_case
from stabopf.optimisation.limits import end_flows, violations
from stabopf.powerflow.solve import solve_power_flow
from stabopf.security import linear_correction as relief
from stabopf.security.corrective import CorrectiveMoves
from stabopf.security.problem import Problem

CASE = builtin_case("ne39-stressed")
POINT = solve_power_flow(CASE).require()
KINDS = ["power_max", "active_max", "current_max"]


def limited(column, ends, share):
    """One branch gets a limit at this share of its present flow."""
    row, limits = CASE.branch_row(*ends), np.full(len(CASE.branches), np.inf)
    limits[row] = 1.0
    ((_, _, flows),) = end_flows(CASE.replace(branches=CASE.branches.replace(**{column: limits})), POINT)
    limits[row] = share * flows[:, row].max()
    return CASE.replace(branches=CASE.branches.replace(**{column: limits})), row


def settle(case):
    moves = CorrectiveMoves(Problem(case=case, criteria=()).terms, POINT)
    return moves.within_limits(moves.terms.case, POINT)


@pytest.mark.parametrize("ends", [(2, 3), (2, 30), (21, 22)])
@pytest.mark.parametrize("column", KINDS)
def test_the_gradient_of_a_flow_agrees_with_finite_differences(column, ends):
    case, row = limited(column, ends, 0.9)
    ((gradient, _),) = relief._flow_rows(case, POINT)
    vm, va = 1e-6 * np.random.default_rng(0).normal(size=(2, 39))
    above, below = (
        next(end_flows(case, replace(POINT, vm=POINT.vm + s * vm, va=POINT.va + s * va)))[2][:, row].max()
        for s in (1, -1)
    )
    assert gradient.vm @ vm + gradient.va @ va == pytest.approx((above - below) / 2, rel=1e-6)


@pytest.mark.parametrize("column", KINDS)
def test_an_overload_is_relieved_by_moves_of_its_own_size(column):
    case, row = limited(column, (2, 3), 0.95)
    point = settle(case)
    assert violations(case, POINT) and not violations(case, point)
    assert abs(point.p - POINT.p).max() < 0.1 * getattr(case.branches, column)[row]


def test_a_high_voltage_is_relieved():
    case = CASE.replace(buses=CASE.buses.replace(vm_max=np.where(np.arange(39) == 15, POINT.vm - 0.01, 1.1)))
    assert -0.004 < settle(case).vm[15] - case.buses.vm_max[15] <= 0


def test_no_point_is_given_where_the_ramps_cannot_relieve():
    assert settle(limited("active_max", (29, 38), 0.5)[0]) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_least_move_is_that_of_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    matrix, falls = rng.normal(size=(6, 15)) / 4, rng.normal(size=6) / 2
    least, most = -rng.uniform(0, 0.5, 15), rng.uniform(0, 0.5, 15) * (rng.random(15) > 0.3)

    def cost(move):
        short = matrix @ move + falls
        short[:5] = short[:5].clip(min=0)
        return move @ move + 100 * short @ short, 2 * move + 200 * short @ matrix

    bounds, options = np.column_stack([least, most]), {"ftol": 1e-15, "gtol": 1e-10}
    expected = minimize(cost, np.zeros(15), jac=True, bounds=bounds, options=options).x
    assert relief.least_move(matrix, falls, 5, least, most) == pytest.approx(expected, abs=1e-5)
