"""Lists of contingencies in each command."""

import pytest

import stabopf as so
from support.command_line import answer, stabopf

CLASSICAL = {"dynamics": "classical", "until": 2, "jobs": 1}


def test_simulate_runs_each_by_itself_and_shows_the_worst():
    faults = ["9:0.1:9-6", "7:0.3:7-5", "5:0.1"]
    result = so.simulate("wscc9", faults=faults, max_rocof=9, **CLASSICAL)
    alone = {name: so.simulate("wscc9", name, max_rocof=9, **CLASSICAL) for name in faults}
    rows = result.checks.set_index(["criterion", "contingency"])
    assert dict(rows.ok["synchronism"]) == {name: each.stable for name, each in alone.items()}
    assert rows.after["rocof", "5:0.1"] == alone["5:0.1"].checks.after[0]
    assert result.stable is False and result.angles.equals(alone["7:0.3:7-5"].angles)


def test_a_prior_outage_is_out_from_the_start():
    events = [{"fault": 9}, {"time": 0.1, "clear": 9}]
    after_one = so.cct("wscc9", so.Contingency("x", events, prior="7-8"), **CLASSICAL).faults.cct[0]
    opened, intact = (so.cct("wscc9", "9:0.1", open=out, **CLASSICAL).faults.cct[0] for out in ("7-8", None))
    assert after_one == pytest.approx(opened, abs=2e-4) and abs(after_one - intact) > 0.02


def test_secure_cures_a_sequence_after_a_prior_outage():
    events = [
        {"fault": "7-5", "along": 0.1},
        {"time": 0.1, "open": "7-5", "end": 5},
        {"time": 0.45, "open": "7-5"},
    ]
    sequence = so.Contingency("two stages", events, prior="g3")
    result = so.secure("wscc9", sequence, **CLASSICAL)
    assert result.status == "secure" and result.checks.before[0] < 0.44
    assert 0.455 <= so.cct(result.case, sequence, until=2).faults.cct[0] < 0.46


def test_screen_keeps_the_outage_of_a_unit_apart_from_its_trip():
    result = so.screen("two-area", outages="g2", unit_trips="g2", min_frequency=59, jobs=1)
    rows = result.contingencies.set_index("kind")
    assert list(rows.name) == ["g2", "g2"] and set(rows.index) == {"generator", "trip"}
    assert rows.reason["trip"].startswith("min frequency: the frequency falls to 58.89")
    assert dict(zip(result.checks.criterion, result.checks.ok, strict=True)) == {
        "min frequency": False,
        "synchronism": True,
    }


def test_with_a_clearing_time_each_outage_of_a_file_is_a_fault_too(tmp_path):
    path = tmp_path / "list.toml"
    path.write_text('[[contingency]]\nname = "west"\noutage = ["7-5"]\n')
    from_file = so.simulate("wscc9", contingencies=path, clearing=0.08, **CLASSICAL)
    assert from_file.angles.equals(so.simulate("wscc9", "7:0.08:7-5", **CLASSICAL).angles)
    screened = so.screen("wscc9", contingencies=path, clearing=0.08, **CLASSICAL)
    assert set(screened.contingencies.name) == {"west", "west:0.08"}
    assert str(path) in [each["path"] for each in screened.to_dict()["inputs"]]


def test_screen_says_that_it_is_not_preventive():
    result = so.screen("wscc9", outages="7-8", post_contingency="preventive", jobs=1)
    assert any("only secure checks the preventive" in note for note in result.warnings[: result.doubts])


def test_a_skipped_outage_does_not_let_a_limit_go_unjudged():
    with pytest.raises(so.InputError, match="voltage recovery needs a disturbance"):
        so.secure("wscc9", voltage_recovery="1.2@0", outages="7-8,7-5", skip="7-5", jobs=1)
    all_skipped = so.secure("wscc9", max_rocof=1, fault="7:0.1", skip="7:0.1", jobs=1)
    assert "7:0.1 (skipped)" in all_skipped.not_checked


def test_faults_among_the_criteria_add_to_those_of_the_keyword():
    result = so.screen("wscc9", ["7:0.1"], fault="9:0.1", **CLASSICAL)
    assert set(result.contingencies.name) == {"7:0.1", "9:0.1"}


def test_an_outage_of_a_file_is_run_or_said_to_be_left_out():
    numbered = so.Contingency("7", outage="7-5")  # as the name of a fault at bus 7 begins
    run = so.simulate("wscc9", numbered, faults="7:0.05", **CLASSICAL)
    assert set(run.checks.contingency) == {"7", "7:0.05"}
    notes = so.cct("wscc9", [numbered, "7:0.2"], **CLASSICAL).warnings
    assert any(note.endswith("no clearing time: 7") for note in notes)
    with pytest.raises(so.InputError, match="--clearing"):
        so.cct("wscc9", numbered)


@pytest.mark.parametrize("flag", ["--contingencies", "--subsystems", "--monitor"])
def test_a_second_file_does_not_replace_the_first(flag):
    ran = stabopf(f"secure wscc9 {flag} first {flag} second")
    assert ran.status == 2 and f"{flag}: it takes one file" in ran.err


def test_clearing_times_by_voltage_may_be_repeated():
    line = "simulate wscc9 --faults all --clearing 0.09@13 --clearing 0.07@230 --only 2:0.09:2-7,7:0.09:2-7"
    assert len(answer(f"{line} --jobs 1")["checks"]) == 2  # its buses have no kV, so the lowest entry holds


def test_the_verdict_names_what_the_scope_leaves_out():
    case = so.load("wscc9")
    case = case.replace(buses=case.buses.replace(area=[1] * 7 + [2, 1], base_kv=[18] * 3 + [230] * 6))
    scope = {"areas": 2, "min_kv": 100, "jobs": 1}
    gaps = {"other contingencies below 100 kV", "other contingencies outside area 2"}
    assert gaps <= set(so.secure(case, outages="all", **scope).not_checked)
    assert not gaps & set(so.secure(case, **scope).not_checked)
