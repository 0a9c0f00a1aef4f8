"""Tuning and adding stabilisers, from the command's settings to the files that it writes."""

import math

import numpy as np
import pytest

import stabopf as so
from stabopf.grid.controls import Controls
from stabopf.io.write import write_case
from stabopf.smallsignal.modes import damping_ratio
from support import andes_peer
from support.devices import with_devices
from support.paths import EXAMPLES

RAW = EXAMPLES / "grid.raw"


@pytest.fixture(scope="module")
def alone():
    return so.secure(RAW, damping=0.03, jobs=1)


def after(result):
    return {(row.unit, row.parameter): row.after for row in result.tuned.itertuples()}


def test_tuning_spares_the_redispatch_and_the_written_files_hold_it(alone, tmp_path):
    tuned = so.secure(RAW, damping=0.03, tune="stabilizers", jobs=1)
    assert tuned.status == "secure" and tuned.cost - tuned.base_cost < 0.1 * (alone.cost - alone.base_cost)
    assert tuned.checks.before[0] == pytest.approx(alone.checks.before[0])
    assert 0.03 <= tuned.checks.after[0] < 0.031  # no more movement than the target needs
    assert any("proposal" in warning for warning in tuned.warnings) and "g2" in str(tuned)

    tuned.save(tmp_path)
    old, new = (
        (path.read_text().splitlines()) for path in (EXAMPLES / "grid.dyr", tmp_path / "grid_secured.dyr")
    )
    changed = [(a, b) for a, b in zip(" ".join(old).split(), " ".join(new).split(), strict=True) if a != b]
    assert [tuple(map(float, pair)) for pair in changed] == tuned.tuned[["before", "after"]].apply(
        tuple, axis=1
    ).tolist()
    assert so.modes(tmp_path / "grid_secured.raw").modes.damping[0] == pytest.approx(
        tuned.checks.after[0], abs=1e-6
    )
    assert not list(tmp_path.glob("*.case")) and len(so.Result.load(tmp_path / "result.json").tuned) == len(
        changed
    )


@pytest.mark.parametrize("asked", [{"tune": "stabilizers"}, {"add_stabilizers": 1}])
def test_a_stored_result_brings_its_settings(asked, tmp_path):
    tuned = so.secure(RAW, damping=0.03, jobs=1, out=tmp_path, **asked)
    assert tuned.status == "secure" and len(tuned.tuned)
    for network in (RAW, tmp_path / "grid_secured.raw"):
        again = so.modes(network, dispatch=tmp_path)
        assert again.modes.damping[0] == pytest.approx(tuned.checks.after[0], abs=1e-6)
        assert set(again.case.dynamics.devices) == set(tuned.case.dynamics.devices)
    assert any("not taken" in note for note in so.load(RAW, dynamics="classical", dispatch=tuned).warnings)


def test_the_dispatch_moves_for_what_the_bounds_leave(alone):
    bounds = {"gain_factor": 1.1, "time_factor": 1}
    both = so.secure(RAW, damping=0.03, tune="stabilizers", stabilizer_bounds=bounds, jobs=1)
    assert both.status == "secure" and both.base_cost < both.cost < alone.cost
    assert after(both) == {("g2", "KS"): pytest.approx(4.4)}


def test_the_settings_hold_under_outages_and_faults():
    study = {"damping": 0.03, "outages": "7-8-1", "fault": "8:0.05", "until": 3, "jobs": 1}
    found = so.secure(RAW, tune="stabilizers", add_stabilizers=1, **study)
    assert found.status == "secure" and not found.checks.price.any()
    under_outage = found.checks[(found.checks.criterion == "damping") & found.checks.contingency.notna()]
    assert len(under_outage) and (under_outage.before < 0.03).all() and (under_outage.after >= 0.03).all()


def test_nothing_moves_where_the_criteria_hold_and_no_mode_may_grow():
    found = so.secure(RAW, fault="8:0.05", tune="stabilizers", add_stabilizers=2, jobs=1)
    assert found.status == "secure" and found.tuned.empty and "damping" in set(found.checks.criterion)


def test_andes_confirms_two_new_stabilisers_on_kundurs_two_areas(tmp_path):
    raw, dyr = andes_peer.case_files("kundur")
    found = so.secure(raw, dyr=dyr, rotor="textbook", damping=0.08, add_stabilizers=2, jobs=1)
    assert found.status == "secure" and found.cost == 0 and found.tuned.before.isna().all()
    values = after(found)
    units = set(found.tuned.unit)
    assert 1 <= len(units) <= 2
    for unit in units:
        assert 0 < values[unit, "KS"] <= 50
        assert abs(math.log10(values[unit, "T1"] / values[unit, "T2"])) <= 1 and values[unit, "T2"] >= 0.02
    write_case(found.case, tmp_path)
    peer = andes_peer.load(*(tmp_path / f"kundur_secured.{kind}" for kind in ("raw", "dyr")))
    eigenvalues = andes_peer.eigenvalues(peer)
    assert peer.IEEEST.n == len(units)
    assert damping_ratio(eigenvalues[np.abs(eigenvalues) > 1e-5]).min() == pytest.approx(0.08, abs=5e-4)


def test_values_are_written_where_they_stand_in_an_untidy_file(tmp_path):
    text = (EXAMPLES / "grid.dyr").read_text().splitlines()[:-1]
    record = [
        "2 'IEEEST' '1', 1,0, 0 0 0 0 0 0",
        "@! T1 T2",
        " 3.0E-1, .05 0.3 0.05",
        "10 10 4.00 .05 -.05 0 0 / old",
    ]
    (dyr := tmp_path / "untidy.dyr").write_bytes("\r\n".join([*text, *record, "Q"]).encode())
    case = so.load(RAW, dyr=dyr)
    new = with_devices(case, ("IEEEST", 3, {"ICS": 1, "T5": 5, "T6": 5, "KS": 2})).dynamics.devices[-1:]
    tuned = Controls(settings={(1, "T2"): 0.04, (1, "KS"): 7.5}, added=new).apply(case)
    write_case(tuned, tmp_path / "out")
    lines = (tmp_path / "out" / "grid_secured.dyr").read_bytes().decode().split("\r\n")
    assert lines[:-2] == [*text, *record[:2], " 3.0E-1, 0.04 0.3 0.05", "10 10 7.5 .05 -.05 0 0 / old"]
    assert lines[-2].startswith("4 'IEEEST' '1' 1 0 ") and lines[-1] == "Q"
    assert set(so.load(tmp_path / "out" / "grid_secured.raw").dynamics.devices) == set(tuned.dynamics.devices)


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"tune": "stabilizers"}, "no stabiliser in service"),
        ({"add_stabilizers": 1, "dynamics": "classical"}, "none can be added"),
        ({"add_stabilizers": -1}, "add.stabilizers"),
        ({"tune": "exciters"}, "stabilizers"),
        ({"add_stabilizers": 1, "stabilizer_bounds": {"gain_factor": 0.5}}, "gain.factor"),
    ],
)
def test_what_cannot_be_tuned_is_refused(settings, cause):
    with pytest.raises(so.InputError, match=cause):
        so.secure("wscc9", damping=0.05, **settings)


def test_tuning_alone_takes_nordic_44_to_five_percent():
    raw, dyr = andes_peer.case_files("nordic44")
    found = so.secure(raw, dyr=dyr, damping=0.05, tune="stabilizers", jobs=1)
    assert found.status == "secure" and found.cost == pytest.approx(found.base_cost, abs=1e-3)
    assert found.checks.before[0] < 0.025 and len(found.tuned) < 10


def test_a_few_new_stabilisers_take_225_buses_to_five_percent(data):
    found = so.secure(data / "saudi225" / "saudi.raw", damping=0.05, add_stabilizers=15, jobs=1)
    assert found.status == "secure" and found.cost == pytest.approx(found.base_cost, abs=1e-3)
    assert found.checks.before[0] < 0.04 and found.tuned.unit.nunique() <= 15
