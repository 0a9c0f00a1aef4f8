"""DC links and the other devices that become fixed injections."""

import numpy as np
import pytest

from stabopf.io.psse.export_raw import raw_text
from stabopf.powerflow.solve import solve_power_flow
from support.raw_files import BRIDGES, raw_file, warned


@pytest.mark.parametrize(
    ("order", "sent", "received"),
    [
        ("1,10,102,500", 102, 101.59),
        ("1,10,-100,500", 100.4, 100),
        ("2,10,200,500", 100.4, 100),
        ("1,0,80,500", 80, 80),
    ],
)
def test_a_two_terminal_link_follows_its_schedule(read, order, sent, received):
    case = read(raw_file(dc=f"'LINK',{order}\n{BRIDGES}"))
    assert 100 * case.buses.injection.real == pytest.approx([0, -sent, received], abs=0.01)
    assert np.all(case.buses.injection.imag[1:] < -0.2)
    assert warned(case, "1 two-terminal DC link", "scheduled")


def test_a_vsc_link_loses_power_in_its_line_and_converters(read):
    case = read(raw_file(vsc="'V',1,2\n2,2,2,-50.5,0.8,100,0,0\n3,1,1,100,1.0,0,0.2,150"))
    assert 100 * case.buses.injection == pytest.approx([0, -50.5 - 37.875j, 49.75])


def test_devices_out_of_service_leave_no_trace(read):
    off = {"dc": f"'L',0,1,100,500\n{BRIDGES}", "vsc": "'V',0,1\n2,2,1,5\n3,1,1,100", "facts": "'F',3,0,0"}
    case = read(raw_file(induction="3,1,0", **off))
    assert case.warnings == ()
    assert not case.buses.injection.any()


def test_devices_without_a_schedule_are_reported_and_their_lines_skipped(read):
    mtdc = "'M',2,2,1,1,2\n2,4\n3,4\n1,2\n2,3\n1,2,'1',1,5"
    gne = "'G','MODEL',1,3,12,1,0\n1,1,3\n" + "0," * 10 + "\n0,0\n0"
    case = read(raw_file(mtdc=mtdc, facts="'F',3,0,1", gne=gne, induction="3,1,1,1,2,1,1,1,1,1,5,6.6,1,4"))
    assert all(warned(case, "left out 1", device) for device in ("multi-terminal", "FACTS", "GNE"))
    assert case.buses.injection[2].real == -0.04
    assert warned(case, "induction machine")


def test_a_solved_file_tells_the_output_of_a_statcom(read):
    plain = read(raw_file())
    supported = plain.replace(buses=plain.buses.replace(injection=[0, 0, 0.35j]))
    solved = plain.dispatched(solve_power_flow(supported).require())
    case = read(raw_text(solved)[0].replace("0 / END OF FACTS", "'STATCOM',3,0,1\n0 /"))
    assert case.buses.injection == pytest.approx([0, 0, 0.35j], abs=1e-9)
    assert warned(case, "1 FACTS device", "stored solution")


def solved_text(read, injection, **sections):
    """The three-bus grid, solved with these injections, and with the devices that are to explain them."""
    plain = read(raw_file())
    point = solve_power_flow(plain.replace(buses=plain.buses.replace(injection=injection))).require()

    def text(load=1.5 + 0.4j, **changes):
        case = plain.dispatched(point)
        case = case.replace(buses=case.buses.replace(load_power=[0, 0, load]))
        written = raw_text(case.replace(generators=case.generators.replace(**changes)))[0]
        for section, records in sections.items():
            written = written.replace(f"0 / END OF {section}", f"{records}\n0 /")
        return written

    return text


def test_an_edit_neither_drops_a_statcom_nor_vanishes_into_it(read):
    text = solved_text(read, [0, 0, 0.35j], FACTS="'STATCOM',3,0,1")
    for edited in (text(load=1.51 + 0.4j), text(p=[0.9, 0.65]), text(q_min=[0, -1], q_max=[0, 1])):
        assert read(edited).buses.injection == pytest.approx([0, 0, 0.35j], abs=1e-9)


def test_the_stored_q_of_a_slack_without_a_range_is_kept(read):
    case = read(solved_text(read, 0)(q_min=[0, -1], q_max=[0, 1]))
    assert case.generators.q[0] == pytest.approx(solve_power_flow(case).require().q[0])
    assert case.generators.q[0] != 0


def test_a_link_far_from_its_schedule_follows_the_solution_only_of_an_unedited_file(read):
    text = solved_text(
        read, [0, -0.4 - 0.2j, 0.4 - 0.2j], **{"TWO-TERMINAL DC": f"'L',1,0,50,500\n{BRIDGES}"}
    )
    untouched, edited = read(text()), read(text(p=[0.5, 0.6]))
    assert untouched.buses.injection.real == pytest.approx([0, -0.4, 0.4])
    assert edited.buses.injection.real == pytest.approx([0, -0.5, 0.5])
    assert warned(untouched, "the solution is used") and warned(edited, "the schedule is used")
