import numpy as np
import pytest

from stabopf.grid.case import CaseTerms
from stabopf.io.builtin import builtin_case, builtin_names
from stabopf.io.load import load_case
from stabopf.powerflow.solve import solve_power_flow
from stabopf.smallsignal.modes import find_modes
from stabopf.support.errors import InputError
from support.cases import optimum
from support.matpower_cases import matpower_case


def assert_same_branches(found, expected):
    for column in ("from_bus", "to_bus", "r", "x", "b", "tap"):
        np.testing.assert_array_equal(getattr(found.branches, column), getattr(expected.branches, column))


@pytest.mark.parametrize("name", ["wscc9", "ne39", "ne39-stressed", "two-area"])
def test_each_is_stored_at_a_solved_stable_point_and_needs_no_assumption(name):
    case = builtin_case(name)
    point = solve_power_flow(case).require()
    np.testing.assert_allclose(point.flat(), case.stored_point().flat(), atol=1e-5)
    spectrum = find_modes(case, point)
    assert spectrum.eigenvalues.real.max() < 0
    assert case.warnings == spectrum.warnings == ()
    assert name in builtin_names()


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match=r"no built-in case 'ne40'.*ne39"):
        builtin_case("ne40")


def test_ne39_has_the_branches_of_case39_and_the_loads_of_pai():
    case = builtin_case("ne39")
    assert_same_branches(case, matpower_case("case39"))
    assert case.buses.load_power.real.sum() == pytest.approx(60.971)


def test_the_stressed_case_is_ne39_with_more_load_and_the_terms_of_its_paper():
    case, plain = builtin_case("ne39-stressed"), builtin_case("ne39")
    assert_same_branches(case, plain)
    assert case.dynamics.devices == plain.dynamics.devices
    np.testing.assert_allclose(case.buses.load_power, 1.15 * plain.buses.load_power)
    assert case.terms == CaseTerms(
        ramp_minutes=5, voltage_price=100, shed_price=1000, outage_probability=0.01
    )
    assert case.generators.p[case.generator_row(31)] == pytest.approx(5.9783, abs=2e-4)


def test_two_area_has_the_toolbox_network_and_motors(data):
    case = builtin_case("two-area")
    network, motors = (load_case(data / "two_area" / f"d2asbegp{end}.m") for end in ("", "indmotorrogers"))
    assert_same_branches(case, network)
    np.testing.assert_array_equal(case.buses.shunt, network.buses.shunt)
    ours, theirs = ({d for d in one.dynamics.devices if d.model == "PSTIND"} for one in (case, motors))
    assert len(ours) == 2
    assert ours == theirs


def test_two_area_has_the_optimal_dispatch_of_its_paper():
    case = builtin_case("two-area")
    result = optimum(case)
    np.testing.assert_allclose(result.point.p, [4.90, 5.01, 4.89, 5.01], atol=0.03)  # Table III
