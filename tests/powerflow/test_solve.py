from dataclasses import replace

import numpy as np
import pytest
from pypower import api as pypower

from stabopf.grid.admittance import admittance_matrix, branch_flows
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.network import Branches, Buses, BusKind, Generators
from stabopf.io.builtin import builtin_case
from stabopf.io.load import load_case
from stabopf.io.matpower.reader import from_pypower
from stabopf.powerflow.solve import fresh_power_flow, power_flow_at, solve_power_flow
from stabopf.support.errors import InputError, SolverError
from support.cases import with_units
from support.matpower_cases import FOLDER, matpower_case

X = 0.2


def two_buses(**load):
    """A source at 1 p.u. behind the reactance X."""
    return Case(
        name="two buses",
        base_mva=100.0,
        buses=Buses(number=[1, 2], kind=[3, 1], **{name: [0, value] for name, value in load.items()}),
        branches=Branches(from_bus=[0], to_bus=[1], x=X),
        generators=Generators(bus=[0], base_mva=100.0),
    )


def imbalance(case, point):
    """By a sparse product that shares nothing with the solver but the branch admittances."""
    made = np.zeros(len(case.buses), complex)
    np.add.at(made, case.generators.bus, point.p + 1j * point.q)
    sent = point.voltage * np.conj(admittance_matrix(case) @ point.voltage)
    return abs(made + case.buses.injection - point.load_factor * case.buses.load(point.vm) - sent).max()


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("name", ["case14", "case24_ieee_rts", "case57", "case118", "case300"])
def test_voltages_outputs_and_flows_agree_with_pypower(name):
    data = getattr(pypower, name)()
    data["branch"][3, 9] = 4.0  # a phase shifter
    theirs, solved = pypower.runpf(data, pypower.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    case = from_pypower(data)
    point = solve_power_flow(case).require()
    assert solved
    assert point.vm == pytest.approx(theirs["bus"][:, 7], abs=1e-9)
    assert np.degrees(point.va) == pytest.approx(theirs["bus"][:, 8], abs=1e-7)
    assert 100 * point.p == pytest.approx(theirs["gen"][:, 1], abs=1e-6)
    assert 100 * point.q == pytest.approx(theirs["gen"][:, 2], abs=1e-6)
    flows = theirs["branch"][:, [13, 15]] + 1j * theirs["branch"][:, [14, 16]]
    assert 100 * np.array(branch_flows(case, point)) == pytest.approx(flows.T, abs=1e-6)


@pytest.mark.parametrize(
    ("load", "vm"),
    [
        ({"load_power": 2.0}, np.sqrt((1 + np.sqrt(1 - (2 * X * 2.0) ** 2)) / 2)),
        ({"injection": -2.0}, np.sqrt((1 + np.sqrt(1 - (2 * X * 2.0) ** 2)) / 2)),
        ({"load_current": 2.0}, np.sqrt(1 - (X * 2.0) ** 2)),
        ({"load_current": 2j}, 1 - X * 2.0),
        ({"load_admittance": 2 + 1j}, 1 / abs(1 + 1j * X * (2 - 1j))),
        ({"shunt": 1j}, 1 / (1 - X)),
    ],
)
def test_each_kind_of_load_gives_its_closed_form(load, vm):
    flow = solve_power_flow(two_buses(**load))
    assert flow.require().vm[1] == pytest.approx(vm, abs=1e-10)
    assert flow.iterations <= 5  # a wrong Jacobian would still converge, but slowly


def test_the_load_factor_scales_every_kind_of_load_but_no_injection():
    loads = {"load_power": 0.4 + 0.1j, "load_current": 0.3j, "load_admittance": 0.2}
    case = two_buses(**loads, injection=0.3)
    scaled = power_flow_at(case, replace(case.stored_point(), load_factor=np.full(2, 1.5))).require()
    heavier = two_buses(**{name: 1.5 * value for name, value in loads.items()}, injection=0.3)
    assert scaled.voltage == pytest.approx(solve_power_flow(heavier).require().voltage)


def test_a_load_beyond_the_nose_fails_and_says_how_much_solves():
    flow = solve_power_flow(two_buses(load_power=1 / (2 * X) / 0.8))
    assert not flow.converged
    with pytest.raises(SolverError, match=r"solves up to (79\.[89]|80) % .* bus 2 is lowest at 0\.7"):
        flow.require()


def test_a_fresh_power_flow_leaves_the_low_voltage_root():
    case, low = two_buses(load_power=2.0), np.sqrt((1 - np.sqrt(1 - (2 * X * 2.0) ** 2)) / 2)
    claimed = replace(case.stored_point(), vm=np.array([1, low]), va=np.array([0, -np.arccos(low)]))
    assert power_flow_at(case, claimed).require().vm[1] == pytest.approx(low)
    assert fresh_power_flow(case, claimed).require().vm[1] == pytest.approx(np.sqrt(1 - low**2))


def test_a_poor_start_does_not_end_at_the_low_voltage_root():
    case = two_buses(load_power=1.0)
    start = replace(case.stored_point(), vm=np.array([1, 0.45]))
    assert solve_power_flow(case, start=start).require().vm[1] > 0.97


@pytest.mark.parametrize("name", ["case145", "case300", "case1951rte"])
def test_a_useless_start_gives_the_same_solution(name):
    case = matpower_case(name)
    expected = solve_power_flow(case).require()
    start = replace(expected, vm=np.zeros(len(case.buses)), va=np.full(len(case.buses), np.nan))
    assert solve_power_flow(case, start=start).require().flat() == pytest.approx(expected.flat(), abs=1e-8)


@pytest.mark.parametrize("name", ["case118", "case_RTS_GMLC", "case_ACTIVSg500", "case1951rte"])
def test_with_limits_each_plant_holds_its_voltage_or_sits_at_the_limit_that_stops_it(name):
    case = matpower_case(name)
    flow, units = solve_power_flow(case, q_limits=True), case.generators
    point, side = flow.require(), flow.at_limit[units.bus]
    limited = units.in_service & (case.buses.kind[units.bus] == BusKind.GENERATOR)
    error = point.vm[units.bus] - units.vm_set
    assert side.any() and imbalance(case, point) < 1e-9
    assert ((units.q_min - 1e-8 <= point.q) & (point.q <= units.q_max + 1e-8))[limited].all()
    assert abs(error[limited & (side == 0)]).max() < 1e-12
    assert (side * error < 1e-8)[limited & (units.q_min < units.q_max)].all()
    assert point.q[limited & (side > 0)] == pytest.approx(units.q_max[limited & (side > 0)])


def test_reactive_limits_are_named_when_they_are_the_cause():
    case = with_units(builtin_case("ne39-stressed"), q_max=0.3)
    assert "it solves without reactive limits" in solve_power_flow(case, q_limits=True).reason


def remote_pair(**columns):
    """Units 2 and 3 of the nine buses hold bus 8 together."""
    case = builtin_case("wscc9")
    eight = case.bus_row(8)
    return with_units(
        case, regulated_bus=[-1, eight, eight], vm_set=[1.04, 1.03, 1.03], q_share=[1, 75, 25], **columns
    )


def test_plants_share_the_control_of_a_remote_bus():
    case = remote_pair()
    flow = solve_power_flow(case)
    point = flow.require()
    assert point.vm[case.bus_row(8)] == 1.03
    assert point.q[1] == pytest.approx(3 * point.q[2])
    assert imbalance(case, point) < 1e-9 and flow.iterations <= 4


def test_one_plant_takes_over_a_remote_bus_when_the_other_is_at_its_limit():
    case = remote_pair(q_max=[3, 0.002, 3])
    point = solve_power_flow(case, q_limits=True).require()
    assert (point.vm[case.bus_row(8)], point.q[1]) == (1.03, 0.002)
    exhausted = solve_power_flow(remote_pair(q_max=[3, 0.002, -0.05]), q_limits=True).require()
    assert exhausted.vm[case.bus_row(8)] < 1.03 and list(exhausted.q[1:]) == [0.002, -0.05]


def test_a_remote_bus_that_cannot_be_reached_is_named_as_the_cause():
    case = builtin_case("wscc9")
    beyond = with_units(case, regulated_bus=[-1, case.bus_row(4), -1], vm_set=[1.04, 0.5, 1.025])
    assert "without the remote voltage control from bus 2" in solve_power_flow(beyond).reason


@pytest.mark.parametrize(
    ("file", "q_limits"),
    [
        ("activsg200/ACTIVSg200.RAW", True),
        ("activsg2000/ACTIVSg2000.RAW", True),
        (
            "wecc240/240busWECC_2018_PSS33.raw",
            False,
        ),  # 137 units regulate remote buses; it was solved without limits
    ],
)
def test_solved_raw_files_keep_their_stored_solution(data, file, q_limits):
    case = load_case(data / file, unsupported="drop")
    point = solve_power_flow(case, q_limits=q_limits).require()
    assert point.vm == pytest.approx(case.buses.vm, abs=3e-5)
    assert point.va == pytest.approx(case.buses.va, abs=2e-3)


def test_the_split_of_reactive_power_within_a_plant_is_kept():
    case = matpower_case("case24_ieee_rts")
    point = solve_power_flow(case).require()
    shifted = replace(point, q=point.q + np.r_[0.05, -0.05, np.zeros(len(point.q) - 2)])
    assert fresh_power_flow(case, shifted).require().q == pytest.approx(shifted.q, abs=1e-8)


def test_each_island_gets_a_slack_and_says_so():
    case = builtin_case("wscc9")
    split = Outage("", (case.branch_row(5, 7), case.branch_row(6, 9))).apply(case)
    flow = solve_power_flow(split)
    assert imbalance(split, flow.require()) < 1e-9
    assert flow.warnings == ("bus 2 acts as the slack, since its island has none in service",)


def test_an_island_with_no_generator_is_named():
    case = builtin_case("wscc9")
    flow = solve_power_flow(Outage("", (case.branch_row(7, 8), case.branch_row(8, 9))).apply(case))
    assert not flow.converged and "no generator in service feeds bus 8" in flow.reason


@pytest.mark.parametrize("field", ["vm", "p", "q", "load_factor"])
def test_set_points_that_are_no_numbers_never_converge(field):
    case = builtin_case("wscc9")
    stored = case.stored_point()
    assert not power_flow_at(case, replace(stored, **{field: np.nan * getattr(stored, field)})).converged


def test_bad_input_is_refused():
    case = builtin_case("wscc9")
    with pytest.raises(InputError, match="does not have the buses"):
        power_flow_at(case, builtin_case("ne39").stored_point())
    with pytest.raises(InputError, match="branch 1-4 has no finite admittance"):
        solve_power_flow(case.replace(branches=case.branches.replace(x=0.0)))


@pytest.mark.parametrize("flat", [False, True])
def test_a_small_unit_that_cannot_hold_its_remote_bus_sits_at_its_limit_as_in_psse(flat):
    case = load_case(FOLDER.parent / "lib" / "t" / "t_psse_case3.raw")
    stored = case.stored_point()
    start = replace(stored, vm=np.ones(len(stored.vm)), va=0 * stored.va) if flat else stored
    flow = solve_power_flow(case, start=start, q_limits=True)
    assert flow.require().vm == pytest.approx(stored.vm, abs=2e-4)
    assert case.buses.number[flow.at_limit == 1].tolist() == [9154]
