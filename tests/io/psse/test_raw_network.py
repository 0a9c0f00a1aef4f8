"""What the records of buses, loads, shunts, lines and generators mean."""

import numpy as np
import pytest

from stabopf.io.psse.export_raw import raw_text
from stabopf.powerflow.solve import solve_power_flow
from stabopf.support.errors import FileError
from support.cases import assert_same_network
from support.raw_files import SECTIONS, raw_file, warned

FOURTH_BUS = "4,'FAR',230,{},1,1,1,1.0,0"


def unit(
    bus, unit_id="2", *, vs=1.01, ireg=0, q="50,-30", mbase=100, step_up="0,0,1", stat=1, rest="100,90,0"
):
    return f"{bus},'{unit_id}',20,5,{q},{vs},{ireg},{mbase},0,0.2,{step_up},{stat},{rest}"


def test_a_load_has_three_parts_and_yq_is_negative_when_inductive(read):
    case = read(raw_file(load="3,1,1,1,1,10,1,20,2,30,-3\n3,2,0,1,1,500,500"))
    assert case.buses.load(np.full(3, 0.5))[2] == pytest.approx((10 + 10 + 7.5 + 1j * (1 + 1 + 0.75)) / 100)


def test_a_switched_shunt_is_its_binit_alone_and_only_in_service(read):
    case = read(
        raw_file(shunt="", switched="3,1,0,1,1.05,0.95,0,100,'',30,4,15\n2,1,0,0,1.05,0.95,0,100,'',30,4,15")
    )
    assert case.buses.shunt.tolist() == [0, 0, 0.3j]
    assert warned(case, "BINIT")


def test_a_line_with_a_metered_end_no_rating_end_shunts_and_a_series_capacitor(read):
    line = read(raw_file(branch="2,-3,1,0,-0.02,0,0,0,0,0.01,-0.2,0.03,-0.4")).branches.take([0])
    assert (line.to_bus, line.x, line.power_max) == (2, -0.02, np.inf)
    assert (line.from_shunt, line.to_shunt) == (0.01 - 0.2j, 0.03 - 0.4j)


def test_ratings_are_currents_where_the_header_says_so(read):
    branches = read(raw_file("0, 100, 33, 0, 1, 60\n\n")).branches
    assert branches.current_max.tolist() == [2.5, np.inf]
    assert branches.power_max.tolist() == [np.inf, 3.0]


def test_zero_impedance_lines_are_judged_one_by_one_and_solve(read):
    parallel = "2,3,A,0,0.00015\n2,3,B,0,0.00015\n3,4,'@1',0.00002,0"
    load = "4,1,1,1,1,150,40"
    case = read(raw_file(load=load, add={"bus": FOURTH_BUS.format(1), "branch": parallel + "\n3,4,Z,0,0"}))
    assert case.warnings == (
        "zero-impedance branches keep both their buses, with X of at least 1e-05 p.u.: 3-4-Z",
    )
    assert case.branches.r[3] == 0.00002
    voltage = solve_power_flow(case).require().voltage
    assert abs(voltage[2] - voltage[3]) < 2e-5


def test_branches_that_repeat_a_circuit_id_are_all_kept(read):
    case = read(raw_file(add={"branch": "3,2,1,0,0.1\n2,3,2,0,0.2"}))
    assert case.branches.circuit.tolist() == ["1", "3", "2", "1"]
    assert warned(case, "repeat a circuit id", "3-2-3")


def test_a_disconnected_bus_takes_all_that_touches_it_out(read):
    added = {
        "bus": FOURTH_BUS.format(4),
        "branch": "3,4,1,0,0.1",
        "load": "4,1,1,1,1,7",
        "generator": unit(4),
    }
    case = read(raw_file(add=added))
    assert (len(case.buses), len(case.branches), len(case.generators)) == (3, 2, 2)
    assert warned(case, "disconnected", "7.0 MW of load", "20.0 MW of generation")


def test_elements_out_of_service_keep_their_rows(read):
    case = read(raw_file(add={"branch": "2,3,2,0,0.1,0,0,0,0,0,0,0,0,0", "generator": unit(2, stat=0)}))
    assert case.branches.in_service.tolist() == [True, False, True]
    assert case.generators.in_service.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("section", "record"),
    [
        ("load", "9,1,{},1,1,5"),
        ("generator", unit(9, stat="{}")),
        ("branch", "2,9,1,0,0.1,0,0,0,0,0,0,0,0,{}"),
        ("transformer", "2,9,0,1,1,1,1,0,0,2,'',{}\n0,0.1\n1\n1"),
    ],
)
def test_an_element_at_an_unknown_bus_is_an_error_only_in_service(read, section, record):
    case = read(raw_file(add={section: record.format(0)}))
    assert (len(case.branches), len(case.generators), case.buses.load_power.real.sum()) == (2, 2, 1.5)
    assert warned(case, section, "do not exist")
    with pytest.raises(FileError, match=f"{section} data: .* is '9', not a bus of this file"):
        read(raw_file(add={section: record.format(1)}))


def test_a_generator_at_a_load_bus_holds_no_voltage(read):
    case = read(raw_file(add={"generator": unit(3, vs=1.05)}))
    point = solve_power_flow(case).require()
    assert point.q[2] == pytest.approx(0.05)
    assert point.vm[2] < 1.01
    assert warned(case, "IDE 1", "3")


def test_a_generator_bus_without_a_running_unit_is_a_load_bus(read):
    case = read(raw_file(generator=SECTIONS["generator"].replace("0.3,0,0,1,1", "0.3,0,0,1,0")))
    assert case.buses.kind.tolist() == [3, 1, 1]


def test_each_island_gets_a_reference_or_is_reported_as_unsupplied(read):
    added = {
        "bus": FOURTH_BUS.format(2) + "\n5,'DARK'",
        "load": "4,1,1,1,1,15\n5,1,1,1,1,8",
        "generator": unit(4),
    }
    case = read(raw_file(add=added))
    assert case.buses.kind.tolist() == [3, 2, 1, 3]
    assert warned(case, "island", "4")
    assert warned(case, "no path to a generator", "8.0 MW of load", "5")
    assert solve_power_flow(case).require().p[2] == pytest.approx(0.15)


def test_a_slack_bus_without_a_unit_passes_its_job_on(read):
    case = read(raw_file(generator=unit(2)))
    assert case.buses.kind.tolist() == [1, 3, 1]
    assert warned(case, "slack bus with no unit")


def test_units_of_one_bus_stay_apart_and_agree_on_one_set_point(read):
    case = read(raw_file(add={"generator": unit(2, "g", vs=1.04, mbase=75)}))
    assert case.generators.id.tolist() == ["1", "1", "G"]
    assert case.generators.base_mva.tolist() == [200, 120, 75]
    assert case.generators.vm_set.tolist() == [1.02, 1.01, 1.01]
    assert warned(case, "different VS", "2")


def test_vs_is_the_target_of_the_remote_bus(read):
    case = read(raw_file(generator=f"{unit(1)}\n{unit(2, vs=1.003, ireg=3, rest='40,90,0')}"))
    assert case.generators.q_share[1] == 0.4
    assert solve_power_flow(case).require().vm[2] == pytest.approx(1.003)


def test_a_unit_whose_remote_bus_is_gone_holds_its_stored_voltage(read):
    case = read(raw_file(generator=f"{unit(1)}\n{unit(2, vs=1.08, ireg=9)}"))
    assert (case.generators.regulated_bus[1], case.generators.vm_set[1]) == (-1, 1.01)
    assert warned(case, "stored voltage", "IREG")


def test_vs_rules_over_the_stored_voltage(read):
    case = read(raw_file(generator=f"{unit(1)}\n{unit(2, vs=1.04, ireg=2)}"))
    assert solve_power_flow(case).require().vm[1] == pytest.approx(1.04)
    assert case.warnings == ()


def test_equal_reactive_limits_fix_q(read):
    case = read(raw_file(generator=f"{unit(1)}\n{unit(2, q='12,12')}"))
    assert solve_power_flow(case).require().q[1] == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("mode", "limits"), [("1,0.8", (-0.3, 0.5)), ("2,0.8", (-0.15, 0.15)), ("3,-0.8", (-0.15, -0.15))]
)
def test_a_renewable_unit_may_have_limits_by_power_factor(read, mode, limits):
    units = read(raw_file(add={"generator": unit(2, rest=f"100,90,0,,,,,,,,,{mode}")})).generators
    assert (units.q_min[2], units.q_max[2]) == pytest.approx(limits)


def test_placeholders_are_replaced_and_reported(read):
    added = f"{unit(2, mbase=0, rest='100,9999,-9999')}\n{unit(2, '3', rest='100,12000,0')}"
    case = read(raw_file(add={"generator": added}))
    assert (case.generators.base_mva[2], case.generators.p_min[2]) == (100, 0)
    assert case.generators.p_max[2:].tolist() == [np.inf, 120]
    assert all(warned(case, field, "g2-2") for field in ("MBASE", "PT", "PB"))


def test_what_raw_lacks_is_left_unstated(read):
    case = read(raw_file("0, 100, 32, 0, 0, 60\n\n"))
    assert case.costs is None
    assert np.isnan([case.buses.vm_min, case.buses.vm_max]).all()


def test_step_up_data_is_kept_on_the_machine_base(read):
    units = read(raw_file(add={"generator": unit(2, mbase=50, step_up="0.004,0.12,1.025")})).generators
    assert (units.step_up_impedance[2], units.step_up_tap[2]) == (0.004 + 0.12j, 1.025)


@pytest.mark.parametrize(
    ("section", "earlier"),
    [
        ("bus", "3,'OLD',115.0,1,2,1,1,0.9,0"),
        ("load", "3,'1',1,1,1,70,5"),
        ("load", "'TOWN',1,0,1,1,70,5"),
        ("shunt", "3,1,1,0,-50"),
        ("generator", "2,'1',5,5"),
    ],
)
def test_the_last_record_of_an_element_wins(read, section, earlier):
    lines = SECTIONS[section].split("\n")
    case = read(raw_file(**{section: "\n".join([*lines[:-1], earlier, lines[-1]])}))
    assert_same_network(case, read(raw_file()))
    assert warned(case, "a later one with the same id")


@pytest.mark.parametrize(("tied_to", "remote", "vs"), [(2, 0, 1.01), (1, 0, 1.02), (3, 2, 1.01)])
def test_one_node_has_one_set_point(read, tied_to, remote, vs):
    def with_plant(set_point):
        plant = f"4,'1',10,0,90,-90,{set_point},{remote},100,0,0.3,0,0,1,1,100,50,0"
        return read(raw_file(add={"bus": "4,'B',230,2", "generator": plant, "branch": f"{tied_to},4,1,0,0"}))

    case = with_plant(1.013)
    assert_same_network(case, with_plant(vs))
    assert warned(case, "different VS", "buses: 4")
    assert abs(solve_power_flow(case).require().q).max() < 1


def test_emergency_limits_zones_and_owners_are_kept(read):
    case = read(raw_file().replace("1,2,1,1,0.99", "1,2,5,6,0.99").replace("300.0,0,0", "300.0,330,0"))
    assert case.branches.emergency_rating.tolist() == [2.6, 3.3]
    np.testing.assert_array_equal(case.buses.vm_min_emergency, [np.nan, 0.9, 0.9])
    np.testing.assert_array_equal(case.buses.vm_max_emergency, [np.nan, 1.1, 1.1])
    assert (case.buses.zone.tolist(), case.buses.owner.tolist()) == ([1, 1, 5], [1, 1, 6])
    assert_same_network(read(raw_text(case)[0]), case)
