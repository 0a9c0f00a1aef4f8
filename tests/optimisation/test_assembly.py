"""Every derivative that Ipopt gets, against central differences."""

import numpy as np
import pytest

from stabopf._core import opf as core
from stabopf.grid.admittance import admittance_matrix, branch_flows
from stabopf.grid.contingency import Outage
from stabopf.grid.costs import PiecewiseCost, PolynomialCost
from stabopf.io.builtin import builtin_case
from stabopf.optimisation.assembly import Assembly
from stabopf.optimisation.dispatch import dispatch_model
from stabopf.optimisation.network import add_point
from stabopf.optimisation.nlp import Nlp
from stabopf.security.problem import Problem
from support.differences import assert_derivatives_match, differences


@pytest.fixture(scope="module")
def case():
    """The 9-bus grid with every feature that enters the equations."""
    rng, plain = np.random.default_rng(1), builtin_case("wscc9")

    def small():
        return rng.uniform(0.01, 0.2, 9) + 1j * rng.uniform(-0.1, 0.1, 9)

    buses = plain.buses.replace(
        load_current=small(), load_admittance=small(), shunt=small(), injection=small()
    )
    branches = plain.branches.replace(
        tap=rng.uniform(0.9, 1.1, 9),
        shift=rng.uniform(-0.2, 0.2, 9),
        from_shunt=small(),
        to_shunt=small(),
        power_max=2.0,
        active_max=1.5,
        current_max=3.0,
        angle_max=0.5,
    )
    cubic, bent = (
        PolynomialCost((1e-4, 0.01, 2.0, 5.0)),
        PiecewiseCost((0.0, 50.0, 150.0), (0.0, 90.0, 400.0)),
    )
    return plain.replace(
        buses=buses,
        branches=branches.append(branches.take([4])),
        costs=(cubic, bent, PolynomialCost((3.0, 0.0))),
        reactive_costs=(PolynomialCost((0.01, 0.0, 0.0)),) * 3,
    )


def several_points(case):
    terms = Problem(case=case, criteria=(), loading_margin=0.1, shed_price=900.0).terms
    return dispatch_model(terms, [Outage("line", branches=(5,)), Outage("unit", generators=(2,))]).nlp


def one_load_variable(case):
    nlp = Nlp()
    add_point(nlp, "", case, case.stored_point(), load=nlp.variables("load", 1.1))
    return nlp


@pytest.mark.parametrize("share_held", [1.0, 0.5])
@pytest.mark.parametrize("build", [several_points, one_load_variable])
def test_derivatives_match_finite_differences(case, build, share_held):
    nlp, rng = build(case), np.random.default_rng(2)
    nlp.set_bounds(np.arange(len(nlp.start)), -np.inf, np.inf)
    held = rng.random(len(nlp.row_lower)) < share_held
    assembly, size, rows = Assembly(nlp, held), len(nlp.start), np.count_nonzero(held)
    x, multipliers = nlp.start + rng.normal(0, 0.05, size), rng.normal(size=rows)
    assert assembly.gradient(x) == pytest.approx(differences(assembly.objective, x), abs=1e-5)
    assert_derivatives_match(assembly, x, multipliers, 0.7)


def test_values_are_those_of_the_admittance_matrix(case):
    nlp = Nlp()
    variables = add_point(nlp, "", case, case.stored_point(), load_scale=1.2)
    point, rows = variables.value(nlp.start), Assembly(nlp).constraints(nlp.start)

    def values(kind):
        return rows[nlp.constraint_groups["", kind].indices]

    drawn = point.voltage * np.conj(admittance_matrix(case) @ point.voltage) + 1.2 * case.buses.load(point.vm)
    np.subtract.at(drawn, case.generators.bus, point.p + 1j * point.q)
    flows = np.column_stack(branch_flows(case, point)).ravel()
    near = np.column_stack([case.branches.from_bus, case.branches.to_bus]).ravel()
    assert values("balance") == pytest.approx(np.concatenate([drawn.real, drawn.imag]))
    assert values("apparent") == pytest.approx(abs(flows) ** 2 / (2 * 2.0))
    assert values("active") == pytest.approx(flows.real)
    assert values("current") == pytest.approx(abs(flows / point.vm[near]) ** 2 / (2 * 3.0))


def test_the_core_refuses_bad_shapes_and_indices():
    ends = np.array([0, 1]), np.array([1, 0]), np.ones(2, complex), np.ones(2, complex)
    with pytest.raises(ValueError, match="out of range"):
        core.BusPowers(np.zeros((1, 4), complex), *ends)
    with pytest.raises(ValueError, match="two ends"):
        core.BusPowers(np.zeros((2, 4), complex), *(part[:1] for part in ends))
    with pytest.raises(ValueError, match="one scale"):
        core.BranchFlows(2, "current", np.ones(3), *ends)
    with pytest.raises(ValueError, match="expected 6"):
        core.BusPowers(np.zeros((2, 4), complex), *ends).jacobian(np.ones(5))
