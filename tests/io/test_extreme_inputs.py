"""Extreme inputs, which could crash a reader, hang it, or end in a traceback or a NumPy warning."""

import io
import json
import zlib

import numpy as np
import pytest
from scipy.io import savemat

import stabopf as so
from stabopf.io.load import load_case
from stabopf.io.matlab import mat_check
from stabopf.io.write import write_case
from stabopf.support.errors import FileError

pytestmark = pytest.mark.filterwarnings("error")

BUS = [[1, 3, 0, 0, 0, 0, 1, 1.02, 0, 20, 1, 1.1, 0.9], [2, 1, 50, 10, 0, 0, 1, 1.01, 0, 20, 1, 1.1, 0.9]]
GEN = [[1, 50, 10, 80, -60, 1.02, 200, 1, 180, 20, 0, 0, 0, 0, 0, 0, 0, 5.5, 0, 0, 0]]
BRANCH = [[1, 2, 0, 0.06, 0, 300, 0, 0, 0.98, 0, 1]]
TABLES = {"baseMVA": 100, "bus": BUS, "gen": GEN, "branch": BRANCH}
MATPOWER = "".join(f"mpc.{name} = {value};\n" for name, value in TABLES.items()).replace("], [", "; ")
MATPOWER = "mpc.version = '2';\n" + MATPOWER.replace("[[", "[").replace("]]", "]")


@pytest.fixture
def load(write):
    return lambda name, content: load_case(write(name, content))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("5.5", "1e300", "g1: its ramp up"),
        ("180", "-Inf", "g1: its p max"),
        ("1.01", "1e200", "bus 2: its vm"),
        ("0.98", "1e-200", "branch 1-2: its tap"),
        ("300", "1e-320", "branch 1-2: its power max"),
        ("0.06", "1e-200", "branch 1-2: the impedance"),
        ("= 100", "= 1e308", "the base power"),
    ],
)
def test_values_that_would_overflow_are_refused(load, old, new, cause):
    assert len(load("a.m", MATPOWER).buses) == 2
    with pytest.raises(FileError, match=f"a.m: {cause}"):
        load("a.m", MATPOWER.replace(old, new))


def test_a_huge_value_that_is_not_used_is_written_back_as_it_was(load, tmp_path):
    case = load("a.m", MATPOWER.replace("5.5", "-1e308"))
    assert "-1e308" in write_case(case, tmp_path / "out").paths[0].read_text()


def test_points_of_a_cost_curve_that_all_but_coincide_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("bus,mw,cost\n1,0,0\n1,1e-320,1000\n1,100,2500\n")
    with pytest.raises(FileError, match=r"line 4: .* rising power"):
        load_case("wscc9", costs=tmp_path / "a.csv")


def test_a_stored_result_with_an_angle_too_large_to_draw_is_refused(tmp_path):
    document = so.run("simulate", "wscc9", fault="7:0.1:7-5", until=0.2).to_dict()
    document["machines"][1]["delta_deg"][-1] = 1e308
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(FileError, match="damaged: overflow"):
        so.Result.load(tmp_path).to_html()


def test_a_name_too_long_for_a_figure_is_cut_there_and_kept_in_the_table(tmp_path):
    document = so.run("cct", "wscc9", dynamics="classical", fault="7:0.1:7-5").to_dict()
    name = "7:0.1:" + "9" * 500
    (tmp_path / "result.json").write_text(json.dumps(document).replace("7:0.1:7-5", name))
    page = so.Result.load(tmp_path).to_html()
    assert name in page
    assert "99…" in page


def mat_file(**variables):
    savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def words(*values):
    return np.array(values, "=u4").tobytes()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (words(9, 88), words(0, 88)),  # the type of the branch table's numbers
        (words(9, 88), words(14, 88)),
        (words(6, 8, 6), words(6, 8, 6 | 0x800)),  # complex, with no second part
        (words(5, 8, 1, 1), words(5, 8, 2**30, 1)),  # the size of the structure
    ],
    ids=range(4),
)
def test_a_mat_file_with_a_wrong_type_or_size_is_refused(load, old, new):
    sound = mat_file(mpc=TABLES)
    assert len(load("a.mat", sound).buses) == 2
    with pytest.raises(FileError, match="damaged"):
        load("a.mat", sound.replace(old, new, 1))


def test_a_mat_file_with_a_nameless_variable_is_refused(load):
    savemat(stream := io.BytesIO(), TABLES | {"spare": 1}, format="4")
    with pytest.raises(FileError, match="has no name"):
        load("a.mat", stream.getvalue().replace(b"spare", bytes(5)))


def test_a_mat_file_has_limits_on_nesting_and_unpacked_size(load, monkeypatch):
    nested = {"a": 1}
    for _ in range(mat_check.MAX_DEPTH):
        nested = {"a": nested}
    with pytest.raises(FileError, match="nested more than 50"):
        load("a.mat", mat_file(mpc=nested))
    monkeypatch.setattr(mat_check, "MAX_BYTES", 2**20)
    packed = zlib.compress(bytes(2**21))
    with pytest.raises(FileError, match="unpacks to more than the limit of 1 MiB"):
        load("a.mat", mat_file() + words(15, len(packed)) + packed)
