"""PSS/E's .con, .sub and .mon files, and MATPOWER's change tables."""

import numpy as np
import pytest

import stabopf as so
from stabopf.api.study import problem_of
from stabopf.grid.admittance import branch_flows
from stabopf.io.contingencies import read_contingencies, read_monitored
from stabopf.io.load import load_case
from stabopf.io.matlab.data import read_data
from stabopf.powerflow.solve import solve_power_flow
from stabopf.support.errors import FileError
from support.contingency_files import CHANGES, CON, GRID, MON, SUB
from support.matpower_cases import FOLDER, matpower_case
from support.raw_files import DYR


@pytest.fixture
def case(write):
    return load_case(write("grid.raw", GRID))


@pytest.fixture
def con(write, case):
    return lambda text, sub=SUB: read_contingencies(write("a.con", text), case, write("a.sub", sub))


@pytest.fixture
def mon(write, case):
    return lambda text: read_monitored(write("a.mon", text), case, write("a.sub", SUB))


def differences(case, contingency):
    """What it takes out, and by how many MVA it changes the loads and shunts of buses."""
    outage = contingency.outage(case)
    after, number = outage.apply(case), case.buses.number
    found = dict.fromkeys(
        [*map(case.branch_name, outage.branches), *map(case.generator_name, outage.generators)], 0
    )
    found |= {f"bus{number[row]}": 0 for row in outage.buses}
    for word, column in (("load", "load_power"), ("shunt", "shunt")):
        change = 100 * (getattr(after.buses, column) - getattr(case.buses, column))
        found |= {f"{word}{number[row]}": change[row] for row in np.flatnonzero(change)}
    return found


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("TRIP BRANCH FROM BUS 3 TO 2", {"2-3-1": 0}),
        ("open line from bus 'south' to bus ‘TOWN 230’ ckt '2 '/ why", {"3-2-2": 0}),
        ("OPEN BRANCH FROM BUS 5 TO BUS 3 TO BUS 4 CIRCUIT T", {"5-11": 0, "bus11": 0}),
        ("OPEN THREEWINDING AT BUS 4 TO BUS 3 TO BUS 5 CKT t", {"4-11": 0}),
        ("REMOVE UNIT g FROM BUS 2;REMOVE UNIT G FROM BUS 2", {"g2-G": 0}),
        ("SET BUS 2 GENERATION TO 0 MW", {"g2-1": 0, "g2-G": 0}),
        ("DECREASE BUS 2 GENERATION BY 100%", {"g2-1": 0, "g2-G": 0}),
        ("DECREASE BUS 2 GENERATION BY 10 PERCENT", {"load2": 7}),
        ("DISCONNECT BUS 4;REMOVE LOAD FROM BUS 4", {"bus4": 0, "load4": -80 - 40j}),
        ("REMOVE LOAD 2 FROM BUS 4;REMOVE LOAD 2 FROM BUS 4", {"load4": -60 - 30j}),
        ("TRIP LOAD B FROM BUS 3", {"load3": -50}),
        ("RAISE BUS 4 LOAD BY 8 MW;SET BUS 4 LOAD TO 50 PERCENT", {"load4": -36 - 18j}),
        ("SET BUS 5 LOAD TO 3 MW", {"load5": 3}),
        ("MOVE 25 PERCENT LOAD FROM BUS 4 TO BUS 3", {"load4": -20 - 10j, "load3": 20 + 10j}),
        ("REMOVE SHUNT 2 FROM BUS 3", {"shunt3": -5j}),
        ("REMOVE SHUNT FROM BUS 3", {"shunt3": -25j}),
        ("REMOVE SWSHUNT FROM BUS 3", {"shunt3": -15j}),
    ],
)
def test_each_statement_does_what_it_says(con, case, statements, expected):
    (found,) = con(f"CONTINGENCY A\n{statements.replace(';', chr(10))}\nEND").content
    assert differences(case, found) == pytest.approx(expected)


def test_a_file_keeps_its_names_and_order(con):
    found, sources, warnings = con(CON)
    doubles = ["g1+g2-1", "g1+g2-G", "g2-1+g2-G"]
    assert [each.name for each in found] == ["O'NEIL 1", "AUTO", "loads", "2-3-1", "3-2-2", *doubles]
    assert found[0].elements[0].buses == (3, 2)
    assert [source.format for source in sources] == ["contingencies", "subsystems"]
    assert "opposite change of its load; lines of a.con: 14" in warnings[0]


@pytest.mark.parametrize(
    ("statement", "names"),
    [
        ("SINGLE BRANCH IN SUBSYSTEM EAST", "t3-4-5-T"),
        ("SINGLE TIE FROM SUBSYSTEM EAST", "2-3-1 3-2-2 2-4"),
        ("SINGLE TIE FROM SUBSYSTEM SOME", "2-4 1-2 t3-4-5-T"),
        ("SINGLE LINE IN SUBSYSTEM ALL\nSKIP\n2 TO 3 CKT 2\nFROM BUS 4 TO BUS 2\nEND", "2-3-1 1-2 t3-4-5-T"),
        ("SINGLE MACHINE IN SUBSYSTEM HIGH", "g2-1 g2-G"),
    ],
)
def test_automatic_lists_follow_their_subsystem(con, statement, names):
    assert [each.name for each in con(statement).content] == names.split()


def test_what_is_out_already_is_said_and_stops_nothing(con):
    idle = "OPEN LINE FROM BUS 2 TO BUS 3 CKT 3\nREMOVE UNIT X FROM BUS 2\nOPEN LINE FROM BUS 4 TO BUS 6"
    found, _, warnings = con(f"CONTINGENCY A\n{idle}\nEND\nCONTINGENCY B\nDISCONNECT BUS 5\nEND")
    assert [len(each.elements) for each in found] == [0, 1]
    assert "a.con: 2, 3, 4" in warnings[0] and warnings[1].endswith("change nothing: A")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("REMOVE MACHINE", "EXPLODE MACHINE", 4, "not known here: 'EXPLODE"),
        ("MACHINE G", "MACHINE H", 4, "no unit at bus 2 with the id 'H'; it has 1, G, X"),
        ("CIRCUIT 2", "CIRCUIT 9", 3, "no branch 3-2 with the circuit id '9'"),
        ("CIRCUIT 2", "CIRCUIT 2 NOW", 3, "expected the end of the line"),
        ("BUS 3 TO BUS 2", "BUS 33 TO BUS 2", 3, "no bus 33"),
        ("OPEN LINE", "CLOSE LINE", 3, "cannot put a branch into service"),
        ("G FROM BUS 2", "G FROM BUS 2 DISPATCH", 4, "DISPATCH cannot be used"),
        ("BUS 2\nEND", "BUS 2\n", 2, "has no END"),
        ("load 1 from", "load 7 from", 10, "no load in service at bus 4"),
        ("10 percent", "ten percent", 11, "expected an amount"),
        ("CONTINGENCY AUTO", "CONTINGENCY loads", 9, "already a contingency"),
        ("'HIGH'", "'HIGH", 19, "closing quote"),
        ("'HIGH'", "WEST", 19, "no subsystem 'WEST'; there are EAST, HIGH"),
        (CON, "END", None, "no contingency"),
    ],
)
def test_a_mistake_in_a_contingency_file_has_its_line(con, old, new, line, cause):
    with pytest.raises(FileError, match=cause) as caught:
        con(CON.replace(old, new))
    assert (caught.value.line, caught.value.path[-3:]) == (line, "con")


@pytest.mark.parametrize(
    ("old", "new", "line"), [("AREA 2", "REGION 2", 4), ("200 999", "999 200", 6), ("BUS 1", "BUS 77", 8)]
)
def test_a_mistake_in_a_subsystem_file_has_its_line(con, old, new, line):
    with pytest.raises(FileError, match=f"a.sub, line {line}:"):
        con(CON, SUB.replace(old, new))


def test_only_what_is_monitored_keeps_a_limit(mon, case):
    monitored = mon(MON).content
    assert [case.branch_name(row) for row in np.flatnonzero(monitored.branches)] == [
        "2-3-1",
        "3-2-2",
        "2-3-3",
        "1-2",
    ]
    buses = monitored.apply(case).buses
    assert buses.vm_min.tolist() == [0, 0.95, 0.92, 0.92, 0.92, 0]
    assert buses.vm_max.tolist() == [np.inf, 1.05, 1.06, 1.06, 1.06, np.inf]
    near = monitored.apply(case, np.full(6, 0.97)).buses
    assert [*near.vm_min[1:4], *near.vm_max[1:4]] == pytest.approx([0.95, 0.94, 0.92, 1.03, 1.03, 1.06])
    limits = mon("MONITOR TIES FROM AREA 1 TO AREA 2").content.apply(case).branches.power_max
    assert limits[[0, 1, case.branch_row(1, 2)]].tolist() == [2.5, 2.5, np.inf]


def test_an_interface_takes_each_flow_at_the_bus_named_first(mon, case):
    (interface,) = mon(MON).content.interfaces
    point = solve_power_flow(case).require()
    start, end = branch_flows(case, point)
    assert (interface.name, interface.limit) == ("To town", 1.8)
    assert interface.flow(case, point) == pytest.approx((start[0] + end[1]).real)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [("LIMIT", "LEVEL", 11), (" 2 1", " 3 1", 3), ("0.92 1.06", "1.06 0.92", 9), ("0.92 1.06", "92 106", 9)],
)
def test_a_mistake_in_a_monitor_file_has_its_line(mon, old, new, line):
    with pytest.raises(FileError, match=f"a.mon, line {line}:"):
        mon(MON.replace(old, new))


def test_a_study_takes_all_three_files_and_simulates_their_outages(write):
    write("grid.dyr", DYR + "2 'GENCLS' G 3 1 /")
    files = {
        "contingencies": write("a.con", CON),
        "subsystems": write("a.sub", SUB),
        "monitor": write("a.mon", MON),
    }
    problem = problem_of(write("grid.raw", GRID), **files)
    assert [outage.name for outage in problem.candidate_outages][:3] == ["O'NEIL 1", "AUTO", "loads"]
    assert problem.monitored.interfaces[0].name == "To town"
    assert [source.format for source in problem.case.sources][2:] == [
        "contingencies",
        "subsystems",
        "monitor",
    ]
    del files["monitor"]
    for name in ("AUTO", "loads"):
        assert (
            so.run(
                "simulate", files["subsystems"].with_name("grid.raw"), only=name, until=0.2, **files
            ).status
            == "solved"
        )


def test_a_change_table_gives_outages_and_changes_of_load(write):
    case = matpower_case("case9")
    found = read_contingencies(write("list.m", CHANGES), case).content
    assert [(each.name, each.probability) for each in found] == [("c1", 0.01), ("c2", None), ("c3", None)]
    grown = {"load5": 9 + 3j, "load7": 10 + 3.5j, "load9": 12.5 + 5j}
    for each, expected in zip(found, ({"4-5": 0, "g2": 0}, {"load5": 20}, grown), strict=True):
        assert differences(case, each) == pytest.approx(expected)


def test_a_change_table_counts_the_rows_of_the_file_also_where_some_were_left_out(write):
    case = load_case(write("less.m", (FOLDER / "case9.m").read_text() + "\nmpc.bus(2, 2) = 4;"))
    changes = "chgtab = [1 0 3 8 11 1 0; 2 0 2 3 8 1 0; 3 0 2 2 8 1 0];"
    found, _, warnings = read_contingencies(write("list.m", changes), case)
    assert [differences(case, each) for each in found] == [{"8-9": 0}, {"g3": 0}, {}]
    assert warnings[0].endswith("change nothing: c3")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("BR_STATUS", "RATE_A", 4, "column 6 of table 3"),
        ("TGEN 2", "TGEN 4", 5, "no row 4"),
        ("CT_ADD", "4", 6, "kind"),
    ],
)
def test_a_mistake_in_a_change_table_has_its_line(write, old, new, line, cause):
    with pytest.raises(FileError, match=f"line {line}: .*{cause}"):
        read_contingencies(write("list.m", CHANGES.replace(old, new)), matpower_case("case9"))


def test_matpowers_own_table_opens_the_branches_of_its_rows():
    path, case = FOLDER / "contab_ACTIVSg200.m", matpower_case("case_ACTIVSg200")
    rows = [each.outage(case).branches for each in read_contingencies(path, case).content]
    assert rows == [(row - 1,) for row in read_data(path).fields["chgtab"][:, 3]]


def test_a_public_list_is_read_whole(data):
    case = load_case(data / "go617/case.raw")
    outages = [each.outage(case) for each in read_contingencies(data / "go617/case.con", case).content]
    assert (sum(len(x.branches) for x in outages), sum(len(x.generators) for x in outages)) == (54, 28)
    assert len(outages) == 105  # the other units are out of service


def test_a_long_run_of_blanks_is_read(con):
    assert len(con(" " * 200_000 + CON.partition("\n")[2]).content) == 8
