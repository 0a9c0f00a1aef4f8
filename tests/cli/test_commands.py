"""Each command's keys and exit status, with figures from the papers and from textbooks."""

import re

import numpy as np
import pytest

import stabopf as so
from support.command_line import answer, stabopf
from support.modal import SAUER_AND_PAI

EVERYWHERE = {"format", "command", "status", "warnings", "seconds"}
CASE_A = "wscc9 --dynamics classical --fault 7:0.35:7-5"


@pytest.fixture(scope="module")
def optimum(tmp_path_factory):
    """The stored result of wscc9's plain OPF."""
    path = tmp_path_factory.mktemp("opf") / "result.json"
    path.write_text(stabopf("opf wscc9 --json").out)
    return path


def test_cases_lists_names_that_load():
    found = answer("cases")
    assert set(found) >= EVERYWHERE
    assert {"wscc9", "ne39", "ne39-stressed"} <= {case["name"] for case in found["cases"]}
    assert all(row["description"] for row in found["cases"] + found["studies"])
    assert all(len(so.load(row["name"]).buses) >= 9 for row in found["cases"] + found["studies"])


def test_info_counts():
    found = answer("info ne39")
    assert (found["format"], found["command"], found["status"]) == (1, "info", "solved")
    assert set(found["seconds"]) == {"read", "solve"}
    assert found["counts"] == {"buses": 39, "generators": 10, "branches": 46}
    assert sum(found["models"].values()) == 19 and found["unsupported"] == {}


def test_power_flow_is_anderson_and_fouads():
    found = answer("pf wscc9")
    assert found["generators"][0] == pytest.approx(
        {"bus": 1, "id": "1", "name": "g1", "p_mw": 71.6, "q_mvar": 27.0, "v_pu": 1.04}, abs=0.05
    )
    assert found["buses"][4] == pytest.approx({"bus": 5, "v_pu": 0.996, "angle_deg": -3.99}, abs=0.002)


def test_an_open_branch_carries_nothing():
    found = answer("pf wscc9 --open 5-7")
    assert len(found["branches"]) == 8 and found["losses_mw"] > answer("pf wscc9")["losses_mw"]


def test_opf_gives_the_published_cost():
    assert answer("opf wscc9")["cost"] == pytest.approx(1132.18, abs=0.01)


def test_modes_are_sauer_and_pais_least_damped_first():
    found = answer("modes wscc9 --loads p --state-matrix --robustness")
    values = np.array([mode["real"] + 1j * mode["imag"] for mode in found["modes"]])
    assert found["states"] == 21 and found["stable"]
    np.testing.assert_allclose(np.sort_complex(values), np.sort_complex(SAUER_AND_PAI), atol=0.005)
    damping = [mode["damping"] for mode in found["modes"]]
    assert damping == sorted(damping) == pytest.approx(-values.real / abs(values))
    assert [mode["frequency_hz"] for mode in found["modes"]] == pytest.approx(values.imag / 2 / np.pi)
    matrix = np.array(found["state_matrix"])
    shifted = (1j * w * np.eye(len(matrix)) - matrix for w in np.linspace(0, 15, 1501))
    least = min(np.linalg.svd(each, compute_uv=False)[-1] for each in shifted)
    assert found["hinf_db"] == pytest.approx(-20 * np.log10(least), abs=0.02)


@pytest.mark.parametrize("flags", ["--below 6%", "--below 0.06 --all"])
def test_below_keeps_the_two_swing_modes(flags):
    assert len(answer(f"modes wscc9 --loads p {flags}")["modes"]) == 2


def test_a_sensitivity_predicts_a_small_move(tmp_path):
    study = tmp_path / "moved.toml"
    study.write_text('case = "wscc9"\n[[edit.generator]]\nunit = "g2"\np_mw = 163.1\n')
    before, after = answer("modes wscc9")["modes"][0], answer("modes", study)["modes"][0]
    slope = before["sensitivities"][1]["damping_per_mw"]
    assert (after["damping"] - before["damping"]) / 0.1 == pytest.approx(slope, rel=0.01)


def test_an_unstable_simulation_is_an_answer(optimum):
    found = answer(f"simulate {CASE_A} --at 1 --voltages --dispatch", optimum)
    sime = found["sime"]
    assert not found["stable"] and found["status"] == "solved"
    assert (sime["verdict"], sime["critical"]) == ("first-swing unstable", [2, 3]) and sime["margin"] < 0
    assert (sime["angle_deg"], sime["time"]) == (
        pytest.approx(160.44, abs=1.5),
        pytest.approx(0.49, abs=0.01),
    )
    series = [x[key] for x in found["machines"] for key in ("delta_deg", "speed_pu")]
    assert {len(each) for each in series + [bus["v_pu"] for bus in found["buses"]]} == {len(found["time"])}
    assert min(found["buses"][6]["v_pu"]) < 1e-6 and found["machines"][0]["speed_pu"][0] == 1


@pytest.mark.parametrize(
    ("disturbance", "direction"),
    [
        ("", 0),
        ("--load-step 5:10", -1),
        ("--load-step 5:-10:2", 1),
        ("--trip g3", -1),
        ("--pref-step g2:0.1", 1),
    ],
)
def test_the_frequency_follows_the_balance(disturbance, direction):
    speed = answer(f"simulate wscc9 --until 1 {disturbance}")["machines"][0]["speed_pu"][-1]
    assert np.sign(round(speed - 1, 8)) == direction


def test_a_reference_step_raises_the_voltage():
    voltage = answer("simulate wscc9 --vref-step g2:0.02 --voltages")["buses"][1]["v_pu"]
    assert 0.01 < voltage[-1] - voltage[0] < 0.03


def test_cct_brackets_the_simulations():
    (fault,) = answer("cct wscc9 --dynamics classical --fault 7:0.5:7-5")["faults"]
    assert fault["name"] == "7:0.5:7-5"
    line = "simulate wscc9 --dynamics classical --fault 7:{}:7-5"
    assert answer(line.format(fault["cct"]))["stable"]
    assert not answer(line.format(fault["first_unstable"]))["stable"]


def test_screen_gives_the_published_margin(tmp_path):
    found = answer("screen ne39-stressed --outages 21-22,15-16,2-30 --out", tmp_path)
    worst, other = found["contingencies"]
    assert (worst["name"], worst["selected"], other["selected"]) == ("21-22", True, False)
    assert worst["loading_margin"] == pytest.approx(0.0957, abs=1e-4) and worst["critical_mode"]["real"] > 0
    assert found["skipped"][0]["name"] == "2-30" and "islands" in found["skipped"][0]["reason"]
    assert not (tmp_path / "screen.journal").exists()


def test_secure_meets_its_target_at_the_known_cost(tmp_path):
    ran = stabopf("secure wscc9 --loads p --damping 5% --json")
    (tmp_path / "result.json").write_text(ran.out)
    found = answer("secure wscc9 --loads p --damping 0.05")
    assert (ran.status, found["status"], found["shed_mw"], found["conditions"]) == (0, "secure", 0, [])
    assert (found["cost"], found["base_cost"]) == pytest.approx((1137.24, 1132.18), rel=1e-4)
    (check,) = found["checks"]
    assert (check["criterion"], check["contingency"], check["limit"], check["ok"]) == (
        "damping",
        None,
        0.05,
        True,
    )
    assert check["before"] == pytest.approx(0.0387, abs=1e-4) and check["price"] > 0
    assert len(found["history"]) == found["iterations"] + 1
    again = answer("modes wscc9 --loads p --dispatch", tmp_path)
    assert again["modes"][0]["damping"] == pytest.approx(check["after"], abs=1e-8)


def test_tsc_shows_its_angle_limit():
    ran = stabopf(f"secure {CASE_A} --method tsc")
    assert ran.status == 0 and re.search(r"7:0.35:7-5 +g2, g3 +1\d\d\.\d\d", ran.out)


def test_an_enforced_outage_has_its_own_dispatch():
    found = answer("secure ne39-stressed --outages 22-21 --loading-margin 7%")
    (condition,) = (each for each in found["conditions"] if each["name"] == "21-22")
    before, after = (sum(unit["p_mw"] for unit in x["generators"]) for x in (found, condition))
    assert after / before == pytest.approx(1.07, abs=0.01)
    assert sum(unit["move_mw"] for unit in condition["generators"]) == pytest.approx(after - before)


def test_an_impossible_target_ends_with_the_best_point_and_what_blocks():
    ran = stabopf("secure wscc9 --damping 30%")
    assert ran.status == 1 and "Exceptions" in ran.out and "Preventive moves" in ran.out
    assert ran.out.splitlines()[-1].startswith("NOT SECURE") and "Hz mode of g2" in ran.out.splitlines()[-1]


def test_the_verdict_names_what_was_not_checked():
    ran = stabopf("secure wscc9 --quiet")
    assert ran.err == "" and ran.out.count("\n") == 1
    assert ran.out.startswith("SECURE") and "not checked: faults" in ran.out


def test_a_sweep_costs_more_as_it_tightens():
    found = answer("sweep wscc9 --loads p --criterion damping --limits 5%:6%:2 --jobs 1")
    assert [x["cost"] for x in found["points"]] == pytest.approx([1137.24, 1147.67], rel=1e-4)


@pytest.mark.parametrize(
    ("command", "key"),
    [("pf", "generators"), ("opf", "generators"), ("modes", "modes"), ("secure", "checks")],
)
def test_no_solution_is_status_one_with_the_usual_keys(tmp_path, command, key):
    study = tmp_path / "overloaded.toml"
    study.write_text('case = "wscc9"\nedit.load_scale = 9\n')
    found = answer(command, study, "--out", tmp_path / "out", status=1)
    assert found["status"] in ("failed", "infeasible") and found["reason"] and found[key] == []
    assert found["status"].upper() in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("secure nowhere.raw", "nowhere.raw: no such file"),
        ("pf ne40", "no built-in case 'ne40'"),
        ("secure wscc9 --damping 5", "write 0.05 or 5%"),
        ("secure wscc9 --damping nan", "damping"),
        ("secure wscc9 --fault 77:0.1", "no bus 77"),
        ("secure wscc9 --fault 7", "does not name a fault"),
        ("secure wscc9 --fault 7:0.1:7-9", "no branch 7-9"),
        ("secure wscc9 --outages 1-4", "islands bus 1"),
        ("secure wscc9 --option radiu=1", "no option radiu"),
        ("secure wscc9 --option radius=wide", "radius"),
        ("opf wscc9 --option max_iter=1", "ipopt.NAME"),
        ("secure wscc9 --jobs 0", "jobs"),
        ("secure wscc9 --dampin 0.05", "unrecognized"),
        ("pf wscc9 --open 1-4", "islands bus 1"),
        ("cct wscc9", "needs a fault"),
        ("sweep wscc9", "needs a criterion"),
        ("simulate wscc9 --step 1e-9", "2,000,000 steps"),
        ("simulate wscc9 --until inf", "until"),
        ("simulate wscc9 --load-step 5", "BUS:MW"),
        ("simulate wscc9 --trip 3", "gBUS"),
        ("report nowhere", "no such file"),
        ("", "examples:"),
    ],
)
def test_bad_input_is_status_two_with_its_cause(line, cause):
    ran = stabopf(line)
    assert (ran.status, ran.out) == (2, "") and cause in ran.err and "Traceback" not in ran.err


def test_reactive_limits_are_held_as_each_format_has_it(data):
    def excess(line, path):
        case, found = so.load(path), answer(line, path)
        most = case.base_mva * case.generators.q_max[case.generators.in_service]
        return max(abs(unit["q_mvar"]) - limit for unit, limit in zip(found["generators"], most, strict=True))

    raw, matpower = data / "activsg200/ACTIVSg200.RAW", data / "activsg200/case_ACTIVSg200.m"
    assert max(excess("pf", raw), excess("pf --q-limits", matpower)) < 1e-3
    assert min(excess("pf --no-q-limits", raw), excess("pf", matpower)) > 0.1
