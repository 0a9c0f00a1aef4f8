"""Invented dynamic data, and the reduction to classical machines."""

import numpy as np
import pytest

import stabopf as so
from stabopf.grid.catalogue import catalogue
from stabopf.grid.dynamics import Device
from stabopf.optimisation.dispatch import solve_opf
from stabopf.optimisation.terms import Terms
from stabopf.powerflow.solve import solve_power_flow
from stabopf.smallsignal.modes import find_modes
from stabopf.support.errors import InputError
from support.cases import with_units
from support.matpower_cases import matpower_case
from support.validation import Sample


def models(case, unit):
    return [device.model for device in case.dynamics.devices if device.generator == unit]


def typical(name, **columns):
    return so.load(with_units(matpower_case(name), **columns), dynamics="typical")


@pytest.mark.parametrize("name", ["case118", "case1354pegase"])
def test_it_is_stable_and_within_its_limiters_at_the_stored_point_and_the_optimum(name):
    detailed, classical = (
        so.load(matpower_case(name), dynamics=kind) for kind in ("typical", "typical-classical")
    )
    stored = solve_power_flow(detailed).require()
    for point in (stored, solve_opf(Terms(given=detailed, reference=stored)).point):
        for case, damping in ((detailed, 0.05), (classical, 0.0)):
            found = find_modes(case, point, below=damping)
            assert (found.eigenvalues.tolist(), found.warnings) == ([], ())


def test_units_far_beyond_their_reactive_limits_get_machines_that_hold_them():
    case = so.load(matpower_case("case2383wp"), dynamics="typical")
    point = solve_power_flow(case).require()
    assert np.count_nonzero(point.q < case.generators.q_min - 0.1) > 20
    found = find_modes(case, point, below=0.0)
    assert (found.eigenvalues.tolist(), found.warnings) == ([], ())


def test_the_swing_modes_lie_where_those_of_real_grids_do():
    case = so.load(matpower_case("case118"), dynamics="typical-classical")
    hertz = find_modes(case, solve_power_flow(case).require()).frequency_hz
    swings = hertz[hertz > 0]
    assert len(swings) == len(case.generators) - 1
    assert 0.2 < swings.min() < 0.8
    assert swings.max() < 2.5


def test_a_rating_follows_the_limits_and_not_a_dispatch_within_them():
    limits = {"p_max": [1.7, 3.4, 0.85], "q_max": [1.0, 2.7, 0.5], "q_min": [-0.5, -1.0, -2.4]}
    case = typical("case9", **limits)
    np.testing.assert_allclose(case.generators.base_mva, [200, 450, 300])
    assert [models(case, unit)[0] for unit in range(3)] == ["GENROU", "GENROU", "GENSAL"]
    moved = typical("case9", p=[0, 2.0, 0.5], **limits)
    assert moved.dynamics == case.dynamics
    np.testing.assert_array_equal(moved.generators.base_mva, case.generators.base_mva)


@pytest.mark.parametrize("none", [np.inf, 99.99])
def test_a_unit_without_limits_is_sized_from_its_output(none):
    case = typical("case9", p_max=none, q_max=none, q_min=-none)
    assert case.generators.base_mva[1] == pytest.approx(1.5 * 163 / 0.85, abs=1e-3)


def test_a_pump_has_no_stabiliser_and_a_condenser_no_governor():
    case = typical("case9", p=[0, 1.63, 0], p_min=[0, -1, 0], p_max=[4, 3, 0], in_service=True)
    assert [models(case, unit)[1:] for unit in range(3)] == [
        ["SEXS", "IEEEST", "TGOV1"],
        ["SEXS", "TGOV1"],
        ["SEXS", "IEEEST"],
    ]


def test_the_data_do_not_depend_on_the_order_of_the_units():
    case = matpower_case("case30")
    order = np.arange(len(case.generators))[::-1]
    turned = case.replace(generators=case.generators.take(order), costs=None)
    one, other = (so.load(each, dynamics="typical") for each in (case, turned))
    assert set(one.dynamics.devices) == {
        Device(d.model, d.values, order[d.generator]) for d in other.dynamics.devices
    }
    np.testing.assert_array_equal(one.generators.base_mva, other.generators.base_mva[order])


@pytest.mark.parametrize("kind", ["typical", "typical-classical"])
def test_it_is_labelled_as_invented_and_says_what_it_replaces(kind):
    case = so.load("ne39", dynamics=kind)
    assert case.dynamics.invented
    assert "invented" in case.warnings[0]
    assert "replace the case's own" in case.warnings[1]


def test_classical_machines_keep_inertia_damping_and_the_transient_reactance():
    case = so.load("two-area", dynamics="classical")
    assert case.dynamics.devices == tuple(Device("GENCLS", (58.5, 0.0), unit) for unit in range(4))
    assert case.generators.source_impedance.tolist() == [0.033j] * 4
    assert "2 are static load" in case.warnings[1]
    assert not case.dynamics.invented


@pytest.mark.parametrize(
    "model", [name for name, model in catalogue().items() if model.role == "machine" and name != "GENCLS"]
)
def test_every_machine_model_can_be_reduced(model):
    sample = Sample(model, 0)
    case, record = so.load(sample.on_rig()[0], dynamics="classical"), sample.record
    assert Device("GENCLS", (record["H"], record["D"]), 0) in case.dynamics.devices
    assert case.generators.source_impedance[0].imag == record["X'd"]


def test_a_case_without_machines_has_none_to_reduce():
    with pytest.raises(InputError, match="typical-classical"):
        so.load(matpower_case("case9"), dynamics="classical")
