import numpy as np
import pytest
from pypower import api as pypower
from scipy.io import savemat

import stabopf as so
from stabopf.grid.admittance import branch_flows
from stabopf.grid.costs import PiecewiseCost, PolynomialCost
from stabopf.grid.network import BusKind
from stabopf.io.load import load_case
from stabopf.io.matlab.data import read_data
from stabopf.io.matlab.update import updated_matlab
from stabopf.io.matpower.export import matpower_text
from stabopf.io.matpower.reader import from_pypower, read_matpower
from stabopf.io.write import export_case
from stabopf.optimisation.limits import violations
from stabopf.powerflow.solve import solve_power_flow
from stabopf.support.errors import FileError, InputError
from support.cases import assert_same_case, optimum, random_case, redispatched
from support.matpower_cases import matpower_case, pypower_voltages

THREE_BUSES = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10 3 0  0  0 0 1 1.02 0 230 1 1.1 0.9;
    20 2 30 10 0 0 1 1.01 0 230 1 1.1 0.9;  % a comment
    35 1 90 30 2 9 1 1    0 0   1 1.1 0.9
];
mpc.gen = [
    10 0  0 Inf -Inf 1.02 100 1 200 0;
    20 20 0 50  -50  1.01 0   0 80  5;
    20 40 0 50  -50  1.01 120 1 90  10;
];
mpc.branch = [
    10 20 0.01 0.1  0.02 0   0 0 0    0 1 -360 360;
    20 35 0.02 0.2  0.04 150 0 0 0    0 1 0    0;
    35 20 0    0.15 0    0   0 0 1.05 3 1 0    30;
];
mpc.gencost = [
    2 0 0 3 0.01 20  100 0   0  0;
    2 0 0 2 99   0   0   0   0  0;
    1 0 0 3 0    0   40  800 90 2000;
];
"""


@pytest.fixture
def read(write):
    def read(more="", old="", new="", encoding="utf-8"):
        assert old in THREE_BUSES
        return read_matpower(write("small.m", THREE_BUSES.replace(old, new) + more, encoding))

    return read


def test_zeros_stand_for_no_limit_and_no_tap(read):
    case = read()
    assert case.branches.power_max.tolist() == [np.inf, 1.5, np.inf]
    assert case.branches.tap.tolist() == [1, 1, 1.05]
    assert case.branches.transformer.tolist() == [False, False, True]
    assert case.generators.base_mva.tolist() == [100, 100, 120]
    assert (case.buses.base_kv[2], case.generators.q_max[0], case.warnings) == (0, np.inf, ())


def test_angle_limits_are_free_at_360_or_when_both_are_zero(read):
    branches = read().branches
    assert branches.angle_min.tolist() == [-np.inf, -np.inf, 0]
    assert branches.angle_max.tolist() == [np.inf, np.inf, np.radians(30)]


def test_the_power_flow_is_pypowers_with_the_tap_on_the_from_side(read, tmp_path):
    case = read()
    expected = pypower_voltages(tmp_path / "small.m", case)
    np.testing.assert_allclose(solve_power_flow(case).require().voltage, expected, atol=1e-7)


def test_ids_count_in_file_order(read):
    case = read()
    assert (case.generators.id.tolist(), case.branches.circuit.tolist()) == (["1", "1", "2"], ["1", "1", "2"])


def test_statements_after_the_tables_convert_units(read):
    case = read(
        "define_constants;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n"
        "ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);\n"
        "if 1\n  mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;\nend\n"
        "mpc.bus_name = {\n'North ';\n'South';\n'O''Neil';\n};\n"
    )
    assert case.buses.load_power[2] == pytest.approx(0.0009 + 0.0003j)
    assert case.branches.x[0] == pytest.approx(0.1 / 529)
    assert case.buses.name.tolist() == ["North", "South", "O'Neil"]


def test_costs_of_mixed_models_stay_with_their_units(read):
    costs = (
        PolynomialCost((0.01, 20, 100)),
        PolynomialCost((99, 0)),
        PiecewiseCost((0, 40, 90), (0, 800, 2000)),
    )
    case = read(old="0   0 80", new="0  -1 80")
    assert (case.costs, case.reactive_costs) == (costs, None)
    assert case.generators.in_service.tolist() == [True, False, True]
    without = read(old="20 20 0 50", new="77 20 0 50")
    assert without.costs == (costs[0], costs[2])
    assert "bus that does not exist" in without.warnings[0]


def test_a_second_set_of_cost_rows_prices_reactive_power(read):
    case = read("mpc.gencost(4:6, :) = repmat([2 0 0 3 0.5 0 0 0 0 0], 3, 1);")
    assert case.reactive_costs == (PolynomialCost((0.5, 0, 0)),) * 3


def test_a_cost_that_is_concave_by_rounding_loses_that_point(read):
    case = read(old="40  800 90 2000", new="30 333.34 90 1000")
    assert case.costs[2] == PiecewiseCost((0, 90), (0, 1000))


def test_the_rounding_that_is_forgiven_is_that_of_the_printed_digits(read):
    # 80 $/MWh from 10 MW, with the middle point at 11.334 MW: 0.3 $/h above the line once rounded.
    assert len(read(old="0    0   40  800 90 2000", new="10 0 11.33 106.72 13 240").costs[2].mw) == 2
    assert "not convex" in str(
        read(old="0    0   40  800 90 2000", new="10 0 11.3301 106.72 13 240").cost_error
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("40  800 90", "40 1500 90", 22, "not convex: its slope falls at 40 MW"),
        ("2 0 0 3 0.01", "2 0 0 9 0.01", 20, "NCOST is 9"),
        ("    2 0 0 2 99   0   0   0   0  0;\n", "", 19, "2 rows for 3 generators"),
    ],
)
def test_bad_costs_stop_only_what_minimises_them(read, tmp_path, old, new, line, cause):
    case = read(old=old, new=new)
    bad = (tmp_path / "small.m").rename(tmp_path / "bad.m")
    assert any(cause in text for text in so.power_flow(case).warnings)
    assert so.opf(case, objective="redispatch").objective == "redispatch"
    with pytest.raises(FileError, match=cause) as caught:
        so.opf(case)
    assert caught.value.line == line
    (tmp_path / "costs.csv").write_text("bus,a,b,c\n10,0,20,0\n20,0,30,0\n")
    assert so.opf(case, costs=tmp_path / "costs.csv").objective == "cost"
    assert cause in str(load_case(read(), costs=bad, needs_costs=False).cost_error)
    with pytest.raises(FileError, match=cause):
        so.opf(case, costs=bad)


def test_the_bad_cost_of_a_unit_out_of_service_stops_nothing(read):
    case = read(old="2 0 0 2 99", new="7 0 0 2 99")
    assert case.costs[1] == PolynomialCost((0,))
    assert "MODEL is 7" in case.warnings[0]


def test_the_last_unit_of_a_bus_sets_its_voltage_as_in_pypower(read, tmp_path):
    case = read("mpc.gen(2, [6 8]) = [1.04 1];")
    expected = pypower_voltages(tmp_path / "small.m", case)
    np.testing.assert_allclose(solve_power_flow(case).require().voltage, expected, atol=1e-7)


def with_curves(kind):
    ppc = {key: np.array(value, float) if np.ndim(value) else value for key, value in pypower.case9().items()}
    if kind == "power factor":
        ppc["gen"] = np.vstack([ppc["gen"], [7, -20, -8, 0, -24, 1, 100, 1, 0, -60, *[0] * 11]])
        ppc["gencost"] = np.vstack([ppc["gencost"], [2, 0, 0, 3, 0.1, 32, 0]])
    else:
        curves = {"upper": [0, 200, -90, 60, -90, -90], "lower": [0, 200, -20, 90, 60, 90]}
        ppc["gen"][1, 10:16] = curves.get(kind, [0, 200, -90, -25, -90, -25])
    return ppc


@pytest.mark.parametrize("kind", ["upper", "lower", "level", "power factor"])
def test_capability_curves_and_power_factors_give_pypowers_optimum(kind, tmp_path):
    case = from_pypower(with_curves(kind))
    expected = pypower.runopf(with_curves(kind), pypower.ppoption(VERBOSE=0, OUT_ALL=0))
    free = case.replace(generators=case.generators.replace(curve_min=-np.inf, curve_max=np.inf))
    found, without = map(optimum, (case, free))
    assert found.cost == pytest.approx(expected["f"], abs=2e-3)
    assert found.cost > without.cost + 0.1
    assert violations(case, found.point) == []
    assert ("power factor of g7" if "factor" in kind else "curve of g2") in violations(case, without.point)[
        0
    ].text
    for suffix in ("m", "case"):
        export_case(case, tmp_path / f"again.{suffix}")
        assert_same_case(load_case(tmp_path / f"again.{suffix}"), case, but=("name", "warnings"))


def test_a_dc_line_is_an_injection_at_each_end(read):
    case = read(
        "mpc.dcline = [10 35 1 50 0 -4 6 1 1 0 99 -9 9 -9 9 1 0.02; 10 20 0 9 9 9 9 1 1 0 99 0 0 0 0 0 0];"
    )
    np.testing.assert_allclose(case.buses.injection, [-0.5 - 0.04j, 0, 0.48 + 0.06j])
    assert "DC lines" in case.warnings[0]


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ("mpc.gen(2, [6 8]) = [1.04 1];", "VG gives way"),
        ("mpc.gen(3, 9:10) = [0 -30];", "dispatchable loads"),
        ("mpc.if.map = [1 1];", "interface limits"),
        ("mpc.A = [1 0];", "linear constraints"),
        ("mpc.bus(3, 2) = 4;", "90.0 MW of load"),
        ("mpc.bus(1, 2) = 2;", "without a slack"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(read, more, warning):
    assert warning in " ".join(read(more).warnings)


def test_an_isolated_bus_takes_its_units_and_branches_along(read):
    case = read("mpc.bus(1, 2) = 4;")
    assert (case.buses.number.tolist(), len(case.branches), len(case.costs)) == ([20, 35], 2, 2)
    assert case.buses.kind[0] == BusKind.SLACK


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("20 35 0.02", "20 36 0.02", 16, "mpc.branch, row 2: there is no bus 36"),
        ("35 1 90", "20 1 90", 7, "bus 20 appears twice"),
        ("35 1 90", "35 7 90", 7, "BUS_TYPE is 7"),
        ("35 1 90", "35 1 NaN", 7, "PD is nan"),
        ("20 40 0", "20.5 40 0", 12, "not a whole number"),
        ("0    0.15", "0    0", 17, "no impedance"),
        ("baseMVA = 100", "baseMVA = 0", None, "one positive number"),
        ("mpc.gen =", "mpc.units =", None, "does not define gen"),
        (" 1.1 0.9", "", 4, "11 columns, and needs at least 13"),
    ],
)
def test_bad_data_are_refused_with_line_and_cause(read, old, new, line, cause):
    with pytest.raises(FileError, match=cause) as caught:
        read(old=old, new=new)
    assert caught.value.line == line


def test_a_psat_file_is_refused_as_such(tmp_path):
    (tmp_path / "psat.m").write_text("Bus.con = [1 230 1 0];\nLine.con = [1 1 100];")
    with pytest.raises(FileError, match="PSAT"):
        load_case(tmp_path / "psat.m")


def test_version_1_has_results_where_version_2_has_angle_limits(read, tmp_path):
    text = THREE_BUSES.replace("function mpc", "function [baseMVA, bus, gen, branch]")
    (tmp_path / "small.m").write_text(text.replace("mpc.version = '2';", "").replace("mpc.", ""))
    case = read_matpower(tmp_path / "small.m")
    assert np.isinf(case.branches.angle_max).all()
    assert_same_case(case, read(), but=("angle_min", "angle_max"))


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-8-sig"),
        (str, "utf-16"),
        (lambda text: text.replace("a comment", "café"), "cp1252"),
        (lambda text: text.replace("\n", "\r\n"), "ascii"),
        (lambda text: text.replace(" ", "\t"), "ascii"),
        (lambda text: text.replace("  ", "\xa0"), "utf-8"),
        (str.upper, "ascii"),
        (str.lower, "ascii"),
    ],
)
def test_the_way_a_file_is_saved_does_not_matter(read, change, encoding):
    assert_same_case(
        read(old=THREE_BUSES, new=change(THREE_BUSES), encoding=encoding), read(), but=("warnings",)
    )


def saved_as_mat(source, wrap):
    tables = dict(read_data(source).variables)
    savemat(source.with_suffix(".mat"), wrap(tables))
    return source.with_suffix(".mat")


@pytest.mark.parametrize("wrap", [dict, lambda tables: {"mpc": tables}, lambda tables: {"results": tables}])
def test_a_mat_file_gives_the_same_case_and_takes_a_dispatch_back(read, tmp_path, wrap):
    case = read("mpc.bus_name = {'a'; 'b c'; 'd'};")
    path = saved_as_mat(tmp_path / "small.m", wrap)
    assert_same_case(read_matpower(path), case)
    moved = redispatched(read_matpower(path), np.random.default_rng(0))
    path.write_bytes(updated_matlab(moved, moved.sources[0])[0])
    assert_same_case(read_matpower(path), moved)


def test_a_damaged_mat_file_is_refused(read, tmp_path):
    read()
    path = saved_as_mat(tmp_path / "small.m", dict)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(FileError, match="not a readable"):
        read_matpower(path)


def test_a_pypower_dict_gives_the_case_of_the_file_and_is_left_alone():
    ppc = pypower.case39()
    case = from_pypower(ppc, "case39")
    assert_same_case(case, matpower_case("case39"))
    np.testing.assert_equal(ppc, pypower.case39())
    with pytest.raises(InputError, match="bus: it must be a matrix"):
        from_pypower(ppc | {"bus": [[1, 2], [3]]})


def test_writing_back_changes_only_the_numbers_that_moved(read):
    case = read(old="\n", new="\r\n", encoding="utf-16")
    moved = case.replace(generators=case.generators.replace(p=[0, 0.2, 0.555]))
    expected = THREE_BUSES.replace("20 40 0", "20 55.5 0").replace("\n", "\r\n")
    assert updated_matlab(moved, case.sources[0]) == (expected.encode("utf-16"), ())


def test_stored_branch_flows_follow_the_new_state(read, tmp_path):
    case = read("mpc.branch(:, 14:17) = 1;\nreturn\n")
    point = solve_power_flow(case).require()
    (tmp_path / "new.m").write_bytes(updated_matlab(case.dispatched(point), case.sources[0])[0])
    stored = read_data(tmp_path / "new.m").fields["branch"]
    np.testing.assert_allclose(stored[:, 13] + 1j * stored[:, 14], 100 * branch_flows(case, point)[0])


def test_a_source_that_has_changed_is_not_written_back(read):
    case = read()
    read("% edited\n")
    with pytest.raises(FileError, match="has changed"):
        updated_matlab(case, case.sources[0])


@pytest.mark.parametrize("seed", range(10))
def test_writing_and_reading_gives_the_same_case(seed, tmp_path):
    rng, path = np.random.default_rng(seed), tmp_path / "random.m"
    case = random_case(rng)
    text, warnings = matpower_text(case)
    path.write_text(text, encoding="utf-8")
    assert warnings == ()
    assert_same_case(read_matpower(path), case)
    moved = redispatched(read_matpower(path), rng)
    path.write_bytes(updated_matlab(moved, moved.sources[0])[0])
    assert_same_case(read_matpower(path), moved)


def test_an_export_keeps_the_solved_state_of_what_the_format_lacks(read, tmp_path):
    case = read()
    case = case.replace(
        buses=case.buses.replace(load_current=0.1j, load_admittance=0.05, injection=[0, 0.1, 0]),
        branches=case.branches.replace(from_shunt=0.02j, to_shunt=0.01),
    )
    point = solve_power_flow(case).require()
    text, warnings = matpower_text(case.dispatched(point))
    (tmp_path / "out.m").write_text(text)
    np.testing.assert_allclose(
        solve_power_flow(read_matpower(tmp_path / "out.m")).require().voltage, point.voltage
    )
    assert len(warnings) == 3
