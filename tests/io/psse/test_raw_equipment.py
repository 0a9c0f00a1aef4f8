"""The settings that switched shunts and tap changers can take, and writing new ones back."""

import pytest

from stabopf.grid.equipment import TapChanger
from stabopf.io.load import load_case
from stabopf.io.write import write_case
from support.cases import assert_same_network
from support.contingency_files import GRID
from support.raw_files import raw_file
from support.raw_versions import FILES

IN_KV = (
    "1,2,0,'1',2,1,1,0,0,2,'',1,1,1,0,1,0,1,0,1\n0,0.06,100\n20,0,0,300,0,0,1,2,22,18,1.1,0.9,9,0,0,0\n184,0"
)


def test_the_steps_of_a_switched_shunt_come_in_order(read):
    *fixed, switched = read(GRID).shunts
    assert [(shunt.id, shunt.admittance, shunt.blocks) for shunt in fixed] == [
        ("1", 0.2j, ()),
        ("2", 0.05j, ()),
        ("3", 0, ()),
    ]
    assert (switched.admittance, switched.switched, switched.continuous) == (0.15j, True, False)
    assert switched.settings() == pytest.approx([-0.1, 0, 0.15, 0.3, 0.6])
    assert read(GRID.replace("3,1,0,1,1.05", "3,0,0,1,1.05")).shunts[-1].blocks == ()
    assert read(GRID.replace("3,1,0,1,1.05", "3,2,0,1,1.05")).shunts[-1].continuous


@pytest.mark.parametrize("version", ["23", "30", "34", "35", "36"])
def test_every_version_has_its_blocks(read, version):
    assert read(FILES[version]).shunts[-1].settings() == pytest.approx([0, 0.05, 0.1])


def test_the_range_of_a_tap_changer_is_in_terms_of_its_branch(read):
    assert read(GRID).tap_changers == (TapChanger(3, 11, "T", 0.9, 1.1, 17),)
    (changer,) = read(raw_file(transformer=IN_KV)).tap_changers
    assert changer.settings()[[0, 4, 8]] == pytest.approx([0.9 / 0.8, 1 / 0.8, 1.1 / 0.8])


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (GRID, "\n1,0,0,0,0,0,1,4", "\n0.9125,0,0,0,0,0,1,4"),
        (raw_file(transformer=IN_KV), "\n20,0,0,300", "\n18.5,0,0,300"),
        (raw_file(transformer=IN_KV.replace("\n", ",")), ",20,0,0,300", ",18.5,0,0,300"),
    ],
    ids=["three windings", "in kV", "on one line"],
)
def test_new_settings_are_written_back_and_nothing_else(read, tmp_path, text, old, new):
    case = read(text)
    (changer,), tap = case.tap_changers, case.branches.tap.copy()
    tap[case.branch_row(changer.from_bus, changer.to_bus)] = changer.settings()[1]
    moved = {place: shunt.settings()[0] for place, shunt in enumerate(case.shunts) if shunt.blocks}
    case = case.replace(branches=case.branches.replace(tap=tap)).switched(moved)
    (path,) = write_case(case, tmp_path / "out").paths
    assert_same_network(load_case(path), case)
    expected = text.replace(old, new).replace("'',15,1,-10", "'',-10,1,-10")
    pairs = zip(expected.split("\n"), path.read_text().split("\n"), strict=True)
    # A record that left its voltage or set-point to the default gets it written.
    assert all(written.startswith(line) for line, written in pairs)
