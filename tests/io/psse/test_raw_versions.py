"""One grid in the layout of each version."""

import numpy as np
import pytest

from stabopf.io.load import load_case
from stabopf.io.write import write_case
from stabopf.powerflow.solve import solve_power_flow
from stabopf.support.errors import FileError
from support.cases import assert_same_network
from support.raw_files import raw_file, warned
from support.raw_versions import END, FILES, RATES, version_34, version_36


@pytest.mark.parametrize("name", FILES)
def test_every_version_gives_the_same_grid(read, name):
    case = read(FILES[name])
    assert_same_network(
        case, read(raw_file()), but=["vm_min", "vm_max", "vm_min_emergency", "vm_max_emergency"]
    )
    assert warned(case, "states no version") == ("unstated" in name or "comment" in name or name == "23")
    assert not warned(case, "ignored")


def test_the_user_can_override_the_version(read):
    mislabelled = FILES["30"].replace("100.0, 30", "100.0, 33")
    assert_same_network(read(mislabelled, raw_version=30), read(FILES["30"]))


def test_a_version_that_cannot_be_told_is_asked_for(read):
    with pytest.raises(FileError, match="--raw-version"):
        read(FILES["35"].replace(", 35, 0, 0, 60", ""))


def test_a_switching_device_is_a_branch_in_its_present_state(read):
    switches = f"2,3,'@1',0.0001,{RATES},1,0,1,2,'CLOSED'\n2,3,'*2',0.0001,{RATES},0,1,1,3,'OPEN'\n"
    branches = read(version_34(35, END, switches)).branches
    assert branches.circuit.tolist() == ["1", "@1", "*2", "1"]
    assert branches.in_service.tolist() == [True, True, False, True]


def test_substation_data_is_reported(read):
    assert warned(read(FILES["35"].replace("0\nQ", "1,'YARD',0,0,0.1\n0\n0\n0\n0\nQ")), "substation")


def test_version_36_names_the_ratings_of_a_switch(read):
    text = version_36(switch="2,3,'@1',0.001,'big',1,0,1,2,'CLOSED'\n2,3,'@2',0.001,'',0,1,1,2,'OPEN'\n")
    branches = read(text).branches
    assert branches.in_service.tolist() == [True, True, False, True]
    assert (branches.power_max[1:3].tolist(), branches.emergency_rating[1]) == ([4, np.inf], 4.5)
    assert warned(read(text.replace('"MVA"', '"A"')), "not in MVA")


def test_version_36_bypasses_branches_and_has_voltage_droop(read):
    bypassed = read(version_36(branch_end="1,1,1,10.0,1,1.0"))
    assert (bypassed.branches.x[0], bypassed.branches.r[0]) == (1e-5, 0)
    assert warned(bypassed, "bypassed")
    drooping = read(version_36("'SLOPE',1,3,0,-30,50,0.99,1.01,0.95,1.05\n").replace("-30,1.01", "-30,1.04"))
    assert drooping.generators.vm_set[1] == 1.01
    assert warned(drooping, "voltage droop", "buses: 2")


def test_version_36_is_written_back_with_only_its_solution_changed(read, tmp_path):
    case = read(FILES["36"])
    solved = case.dispatched(solve_power_flow(case).require())
    (path,) = write_case(solved, tmp_path / "out").paths
    assert_same_network(load_case(path), solved)
    pairs = zip(FILES["36"].split("\n"), path.read_text().split("\n"), strict=True)
    assert [old[:5] for old, new in pairs if old != new] == ["2,'SO", "3,'TO", "1,'1'", "2,'1'"]
