"""The transfer limit, against closed forms and ANDES."""

from dataclasses import replace
from functools import cache
from math import sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

import stabopf as so
from stabopf.api.study import problem_of
from stabopf.grid.monitored import Interface
from stabopf.methods import auto, transfer, tuning
from stabopf.powerflow.shift_factors import shift_factors
from stabopf.security.problem import Problem
from support import andes_peer
from support.command_line import answer, stabopf
from support.transient_cases import one_machine_grid

BOTH_LINES = "1-2-1,1-2-2"
RAW, DYR = andes_peer.case_files("kundur")
TIES, TARGET = "7-8-1,7-8-2,7-8-3", 0.08
KUNDUR = f"transfer {RAW} --dyr {DYR} --rotor textbook --jobs 1 --damping 0"


def one_machine(**branches):
    """With both voltages held at 1 p.u., as the closed forms have them."""
    case = one_machine_grid()[0]
    return case.replace(
        buses=case.buses.replace(vm_min=1.0, vm_max=1.0), branches=case.branches.replace(**branches)
    )


def equal_area_mw(clear):
    return 100 * brentq(lambda p: one_machine_grid(p)[2].critical_clearing_time - clear, 0.1, 2.2)


def limits_of(result):
    return [(each["criterion"], each["contingency"]) for each in result.limited_by]


@pytest.mark.parametrize("clear", [0.15, 0.4])
def test_the_limit_under_a_fault_is_that_of_equal_areas(clear):
    found = so.transfer(one_machine(), BOTH_LINES, so.Fault(1, clear, margin=0.0), jobs=1)
    assert found.status == "secure"
    assert found.transfer_mw == pytest.approx(equal_area_mw(clear), rel=0.005)
    assert found.transfer_mw == pytest.approx(found.generators.p_mw[0])
    # Q = (1 - cos δ) / x reaches its limit of 2 p.u. where P = sin δ / x is 4 p.u.
    assert found.static_transfer_mw == pytest.approx(400, rel=1e-4)
    assert limits_of(found) == [("fault", f"1:{clear}")]


def test_a_search_that_fails_from_the_static_limit_is_begun_from_lower():
    case, fault = one_machine(), so.Fault(1, 0.2, margin=0.0)

    def short_sighted(problem):
        return auto.solve(problem, auto.Options(max_iterations=None if problem.transfer.most < 2 else 0))

    interface = Interface("both", (0, 1), (True, True))
    found = transfer.solve(Problem(case=case, criteria=(fault,)), short_sighted, interface, ())
    assert found.outcome.status == "secure"
    assert 100 * found.flow == pytest.approx(equal_area_mw(0.2), rel=0.005)


def test_after_an_outage_the_line_that_is_left_sets_the_limit():
    """Its 100 MVA is reached at 2 sin(δ/2) / x, and the units ramp by 10 MW."""
    case = one_machine(power_max=1.0)
    case = case.replace(generators=case.generators.replace(ramp_up=1.2, ramp_down=1.2))
    found = so.transfer(case, BOTH_LINES, outages="all", damping=0, jobs=1)
    assert found.status == "secure"
    assert found.transfer_mw == pytest.approx(100 * sqrt(1 - 0.2**2) + 10, rel=0.005)
    assert found.static_transfer_mw == pytest.approx(found.transfer_mw)
    assert limits_of(found)[0] in [("limits", "1-2-1"), ("limits", "1-2-2")]
    assert "rating of branch 1-2" in found.limited_by[0]["reason"]


def kundur(**settings):
    """With the machine equations that ANDES has."""
    return so.load(RAW, dyr=DYR, rotor="textbook", **settings)


@cache
def kundur_limit():
    return so.transfer(kundur(), TIES, damping=TARGET, jobs=1)


def andes_damping(rows):
    worst = andes_peer.swing_modes(andes_peer.load(RAW, DYR, rows))[0]
    return -worst.real / abs(worst)


def test_andes_finds_the_damping_met_at_the_limit_and_one_percent_more_is_not_secure():
    found = kundur_limit()
    assert (found.status, limits_of(found)) == ("secure", [("damping", None)])
    assert found.transfer_mw < 0.9 * found.static_transfer_mw
    assert andes_damping(found.to_dict()["generators"]) == pytest.approx(TARGET, abs=2e-5)

    # The units in the east must give up that much more.
    east = found.generators.query("bus >= 3").p_mw.to_numpy() - [0.0, 0.01 * found.transfer_mw]
    edits = [{"unit": unit, "p_max_mw": mw + 1e-6} for unit, mw in zip(("g3", "g4"), east, strict=True)]
    more = so.secure(kundur(edit={"generator": edits}), damping=TARGET, jobs=1)
    flow = more.branches.query("from_bus == 7 and to_bus == 8").p_from_mw.sum()
    assert more.status == "insecure" and flow > 1.009 * found.transfer_mw
    assert andes_damping(more.to_dict()["generators"]) < TARGET


def test_a_target_beyond_reach_gives_no_limit():
    found = answer(f"{KUNDUR} --interface {TIES} --damping 12%", status=1)
    assert (found["status"], found["transfer_mw"], found["limited_by"]) == ("insecure", None, [])
    assert found["static_transfer_mw"] == pytest.approx(kundur_limit().static_transfer_mw)


@pytest.mark.parametrize(
    ("flags", "held"),
    [("--source g1 --sink g3", [2, 4]), ("--sink g4", [3]), ("--source 1 --sink g4", [3])],
)
def test_only_the_source_and_the_sink_move(flags, held):
    units = answer(f"{KUNDUR} --interface {TIES} {flags}")["generators"]
    assert [x["bus"] for x in units if abs(x["p_mw"] - x["stored_p_mw"]) < 1e-3] == held


def test_shift_factors_are_the_changes_of_the_flow_in_a_power_flow():
    case = problem_of("ne39").case
    case = case.replace(branches=case.branches.replace(r=0.0))
    row = case.branch_row(16, 17)
    factors = shift_factors(case, Interface("16-17", (row,), (True,)))
    slack = int(np.argmax(case.buses.kind[case.generators.bus]))

    def flow(more):
        moved = case.replace(generators=case.generators.replace(p=case.generators.p + more))
        return so.power_flow(moved).branches.p_from_mw[row] / case.base_mva

    changes = [(flow(0.01 * one) - flow(0.0)) / 0.01 for one in np.eye(len(factors))]
    assert factors - factors[slack] == pytest.approx(changes, abs=0.02)


def test_no_load_is_shed_to_raise_the_flow():
    case = kundur()
    found = so.transfer(case.replace(terms=replace(case.terms, shed_price=1.0)), TIES, damping=0, jobs=1)
    assert found.shed_mw == 0
    assert found.transfer_mw == pytest.approx(kundur_limit().static_transfer_mw)


def test_a_study_names_a_monitored_interface_and_its_result_is_stored(tmp_path):
    (tmp_path / "ties.mon").write_text("MONITOR INTERFACE Ties\n7 8 1\n7 8 2\n7 8 3\nEND\nEND\n")
    study = f"case = '{RAW}'\ndyr = '{DYR}'\nmonitor = 'ties.mon'\ninterface = 'TIES'\nsource = 1\nsink = [2]"
    (tmp_path / "study.toml").write_text(study)
    ran = stabopf("transfer --damping 0 --jobs 1", tmp_path / "study.toml", "--out", tmp_path / "out")
    mw = f"{kundur_limit().static_transfer_mw:.2f} MW across Ties"
    assert f"SECURE at {mw}" in ran.out
    assert mw in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert so.Result.load(tmp_path / "out").transfer_mw == pytest.approx(kundur_limit().static_transfer_mw)
    written = so.power_flow(tmp_path / "out/kundur_secured.raw").branches.query(
        "from_bus == 7 and to_bus == 8"
    )
    assert written.p_from_mw.sum() == pytest.approx(kundur_limit().static_transfer_mw)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "needs an interface"),
        ("--interface west", "'west' is no interface"),
        ("--interface 7-8", "name the circuit"),
        ("--interface 7-8-1,8-7-1", "has branch 7-8-1 twice"),
        (f"--interface {TIES} --source 2 --sink 1", "does not cross"),
        (f"--interface {TIES} --source g1 --sink g2", "does not cross"),
        (f"--interface {TIES} --source 1 --sink g2", "both have g2"),
        (f"--interface {TIES} --source 3", "area 3 has no unit"),
        (f"--interface {TIES} --method sssc", "uses the method auto"),
    ],
)
def test_mistakes_are_named(flags, words):
    ran = stabopf(f"{KUNDUR} {flags}")
    assert ran.status == 2
    assert words in ran.err


def test_the_static_limit_is_found_without_tuning(monkeypatch):
    asked = []
    monkeypatch.setattr(tuning, "solve", lambda x, method, request: asked.append(x.criteria) or method(x))
    found = so.transfer("wscc9", interface="7-8", outages="7-5", damping=0, add_stabilizers=1, jobs=1)
    assert found.static_transfer_mw and asked and all(asked)  # with no criterion, the tuner adds its own
