import copy

import numpy as np
import pytest

import stabopf as so
from stabopf.io.pandapower import from_pandapower, is_pandapower
from stabopf.powerflow.solve import solve_power_flow
from stabopf.support.errors import InputError
from support.cases import optimum

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")


def with_zip_load_and_spare_line():
    net = networks.example_simple()
    net.sgen.in_service = False
    net.load[["const_z_p_percent", "const_i_q_percent"]] = 30.0, 60.0
    pp.create_line(net, 5, 6, 1.0, "NA2XS2Y 1x240 RM/25 12/20 kV", in_service=False)
    pp.toolbox.reindex_buses(net, {bus: 100 - 3 * bus for bus in net.bus.index})
    return net


def with_what_an_opf_converts_otherwise():
    net = pp.create_empty_network(sn_mva=50)
    pp.create_buses(net, 5, 110)
    for bus in range(4):
        pp.create_line_from_parameters(net, bus, bus + 1, 25, 0.05, 0.4, 9, 1)
    pp.create_ext_grid(net, 0, vm_pu=1.02, index=7)
    pp.create_ext_grid(net, 4, vm_pu=1.01, va_degree=-2, index=3)
    pp.create_load(net, 2, p_mw=70, q_mvar=20)
    pp.create_asymmetric_load(net, 1, p_a_mw=4, p_b_mw=5, q_c_mvar=3, scaling=0.9)
    pp.create_asymmetric_sgen(net, 3, p_c_mw=2)
    pp.create_sgen(net, 1, p_mw=5, q_mvar=4, max_q_mvar=1)
    pp.create_dcline(net, 1, 3, 15, 1, 0.2, vm_from_pu=1.015, vm_to_pu=1.005)
    return net


@pytest.mark.parametrize(
    "make",
    [
        networks.example_multivoltage,
        networks.case39,
        with_zip_load_and_spare_line,
        with_what_an_opf_converts_otherwise,
    ],
)
def test_the_power_flow_is_pandapowers_and_the_network_is_left_alone(make):
    net = make()
    before = copy.deepcopy(net)
    case = from_pandapower(net)
    assert is_pandapower(net)
    assert pp.toolbox.nets_equal(net, before)
    assert not any("does not fit" in text for text in case.warnings)
    pp.runpp(net, numba=False)
    point, real = solve_power_flow(case).require(), ~case.buses.internal
    expected = net.res_bus.loc[case.buses.number[real]]
    np.testing.assert_allclose(point.vm[real], expected.vm_pu, atol=1e-7)
    wrapped = np.angle(point.voltage[real], deg=True)  # as pandapower gives them
    np.testing.assert_allclose(wrapped, expected.va_degree, atol=1e-5)


def test_the_optimum_is_pandapowers():
    net = networks.case30()
    case = from_pandapower(net)
    pp.runopp(net, numba=False)
    assert optimum(case).cost == pytest.approx(net.res_cost, rel=1e-5)


def test_names_and_the_frequency_are_kept_and_a_study_runs():
    net = networks.example_simple()
    case = so.load(net, dynamics="typical")
    assert case.frequency == net.f_hz == 50
    assert case.buses.name[case.bus_row(6)] == net.bus.name[6]
    assert so.secure(case, [so.Damping(0.03)]).status == "secure"


def test_a_dc_line_moves_its_power():
    net = networks.case9()
    pp.create_dcline(net, 3, 6, 20.0, 5.0, 1.0, 1.0, 1.0)
    case = from_pandapower(net)
    assert len(case.generators) == 3
    np.testing.assert_allclose(case.buses.injection[[3, 6]].real * case.base_mva, [-20, 18])


def test_the_cost_of_a_dc_line_is_given_to_no_unit():
    net = networks.case9()
    costs = from_pandapower(net).costs
    pp.create_poly_cost(net, pp.create_dcline(net, 3, 6, 20.0, 5.0, 1.0, 1.0, 1.0), "dcline", 77.0)
    case = from_pandapower(net)
    assert case.costs == costs
    assert any("costs of DC lines" in text for text in case.warnings)


def test_an_element_without_a_model_is_refused():
    net = networks.case9()
    pp.create_svc(net, 4, 1.0, -10.0, 1.0, 145.0)
    with pytest.raises(InputError, match="svc"):
        from_pandapower(net)
