"""Switched shunts and tap changers as controls, against every setting in turn and against PYPOWER."""

from itertools import product

import numpy as np
import pytest
from pypower.api import ppoption, runpf

import stabopf as so
from stabopf.api.study import problem_of
from stabopf.grid.contingency import Outage
from stabopf.methods.equipment.programme import Programme
from stabopf.optimisation.assembly import Assembly
from stabopf.optimisation.dispatch import solve_opf
from stabopf.optimisation.equipment import Equipment
from stabopf.security.problem import Problem
from stabopf.support.deadline import NEVER
from support.command_line import answer, stabopf
from support.differences import assert_derivatives_match
from support.paths import EXAMPLES

TAPS, MVAR = np.linspace(0.9, 1.1, 9), [-10, 0, 15, 30, 45]
RAW = EXAMPLES / "village/village.raw"
COSTS = {"generator": [{"unit": "all", "cost": [20, 0]}, {"unit": "g2", "cost": [30, 0]}]}
N_1 = {"outages": "2-3-1,2-3-2", "damping": 0, "jobs": 1}


def programme_of(outages=()):
    problem = problem_of(RAW, edit=COSTS)
    equipment, start = Equipment(problem.case, (len(problem.case.shunts) - 1,), (0,)), problem.terms.reference
    starts = {Outage(name, (problem.case.branch_row(2, 3, name),)): start for name in outages}
    return problem, Programme.of(
        equipment, problem.terms, equipment.stored, start, starts, (), regulated=True
    )


def test_the_derivatives_of_the_programme_match_finite_differences():
    nlp, rng = programme_of(["1"])[1].nlp, np.random.default_rng(1)
    nlp.set_bounds(np.arange(len(nlp.start)), -np.inf, np.inf)
    x = nlp.start + rng.uniform(-0.05, 0.05, len(nlp.start))
    assert_derivatives_match(Assembly(nlp), x, rng.normal(size=len(nlp.row_lower)))


def test_the_programme_at_fixed_settings_is_the_opf_of_the_case_with_them():
    (problem, programme), settings = programme_of(), np.array([0.3, 0.975])
    found = programme.model.base.value(programme.solve(NEVER, pins=settings).x)
    plain = solve_opf(problem.with_settings(programme.equipment.controls(settings)).terms).point
    assert found.flat() == pytest.approx(plain.flat(), abs=1e-3)


def test_opf_finds_the_cheapest_of_all_the_steps():
    case, costs = so.load(RAW, edit=COSTS), {}
    for mvar, tap in product(MVAR, TAPS):
        lines = case.branches.replace(tap=np.where(case.branches.to_bus == 3, tap, case.branches.tap))
        found = so.opf(case.switched({len(case.shunts) - 1: mvar / 100}).replace(branches=lines))
        costs |= {(mvar, tap): found.cost} if found.cost else {}
    found = so.opf(case, controls="shunts,taps")
    chosen = 100 * found.case.shunts[-1].admittance.imag, found.case.branches.tap[case.branch_row(3, 4)]
    assert any(chosen == pytest.approx(each) for each in costs)
    assert found.cost == pytest.approx(min(costs.values()), rel=2e-4)
    assert found.cost < costs[0, 1.0] - 1


def pypower_voltages(case, units, outage=None):
    """By bus row, at the set-points of a result's rows. Each unit's Q must be within its limits."""
    buses, lines, own, mva = case.buses, case.branches, case.generators, case.base_mva
    closed = lines.in_service & (np.arange(len(lines)) != outage)
    shunt = buses.shunt.copy()
    np.add.at(shunt, lines.from_bus[closed], lines.from_shunt[closed])
    np.add.at(shunt, lines.to_bus[closed], lines.to_shunt[closed])
    rows = [case.generator_row(x["bus"], x["id"]) for x in units]
    bus, gen, branch = np.zeros((len(buses), 13)), np.zeros((len(rows), 21)), np.zeros((len(lines), 13))
    kinds = np.where(np.isin(np.arange(len(buses)), own.bus[rows]), np.maximum(buses.kind, 2), 1)
    load, shunt = mva * buses.load_power, mva * shunt
    bus[:, :6] = np.c_[np.arange(len(buses)), kinds, load.real, load.imag, shunt.real, shunt.imag]
    bus[:, 7:9] = np.c_[buses.vm, np.degrees(buses.va)]
    gen[:, [0, 1, 5]] = np.c_[own.bus[rows], [(x["p_mw"], x["v_pu"]) for x in units]]
    gen[:, [3, 4, 7]] = np.c_[mva * own.q_max[rows], mva * own.q_min[rows], np.ones(len(rows))]
    branch[:, :5] = np.c_[lines.from_bus, lines.to_bus, lines.r, lines.x, lines.b]
    branch[:, 8:11] = np.c_[lines.tap, np.degrees(lines.shift), closed]
    tables = {"version": "2", "baseMVA": mva, "bus": bus, "gen": gen, "branch": branch}
    solved, converged = runpf(tables, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    q, most, least = solved["gen"][:, 2:5].T
    assert np.all((q < most + 0.02) & (q > least - 0.02))
    return solved["bus"][:, 7]


def assert_pypower_agrees(found, written, outages):
    case, document = so.load(written), found.to_dict()
    lowest, highest = case.buses.vm_min - 2e-5, case.buses.vm_max + 2e-5
    assert pypower_voltages(case, document["generators"]) == pytest.approx(
        found.buses.v_pu.to_numpy(), abs=1e-6
    )
    after = {each["name"]: each["generators"] for each in document["conditions"]}
    for name in outages.split(","):
        start, end, *circuit = name.split("-")
        voltages = pypower_voltages(case, after[name], case.branch_row(int(start), int(end), *circuit))
        assert np.all((lowest <= voltages) & (voltages <= highest))


def test_they_remove_a_voltage_exception_and_only_their_fields_are_written(tmp_path):
    stored = so.secure(RAW, **N_1)
    assert stored.status == "infeasible" and "Vmin" in stored.exceptions.reason[0]
    assert "shunts" not in stored.to_dict()
    found = so.secure(RAW, controls=["shunts", "taps"], out=tmp_path / "out", **N_1)
    assert found.status == "secure"
    (shunt,), (tap,) = found.to_dict()["shunts"], found.to_dict()["taps"]
    assert (shunt["bus"], shunt["before"], tap["from_bus"], tap["to_bus"], tap["before"]) == (3, 0, 3, 4, 1)
    assert min(abs(shunt["after"] - np.array(MVAR))) < 1e-9 and min(abs(tap["after"] - TAPS)) < 1e-12

    written = tmp_path / "out/village_secured.raw"
    assert_pypower_agrees(found, written, N_1["outages"])
    before, after = (path.read_text().partition("END OF GENERATOR")[2] for path in (RAW, written))
    expected = before.replace("1.0,0,0,80.0", f"{tap['after']:.12g},0,0,80.0")
    assert after == expected.replace("'',0.0,1,-10.0", f"'',{shunt['after']:.12g},1,-10.0")
    assert "Taps that move" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    again = so.power_flow(so.load(RAW, dispatch=tmp_path / "out"))
    assert again.buses.v_pu.to_numpy() == pytest.approx(found.buses.v_pu.to_numpy(), abs=1e-7)
    assert again.branches.q_from_mvar.to_numpy() == pytest.approx(
        found.branches.q_from_mvar.to_numpy(), abs=1e-4
    )


def test_the_voltage_exceptions_of_a_public_grid_are_removed(data, tmp_path):
    case, outages = so.load(data / "go617/case.raw", dynamics="typical-classical"), "14-13,320-479"
    anything = so.Custom("anything", lambda *_: 1.0, lambda *_: {}, at_least=0.0)
    found = so.secure(case, anything, outages=outages, controls="shunts,taps", jobs=1, out=tmp_path)
    assert found.status == "secure"
    assert "with shunts and taps as stored, the status is infeasible, with 2 exceptions" in found.warnings
    assert_pypower_agrees(found, tmp_path / "case_secured.raw", outages)


def test_they_secure_a_grid_whose_set_points_cannot_move_after_an_outage():
    found = so.secure(RAW, controls="shunts,taps", post_contingency="preventive", **N_1)
    assert found.status == "secure"
    assert any("as stored, the status is in" in note for note in found.warnings)


def test_each_kind_moves_only_if_it_is_named():
    found = answer(f"opf {RAW} --controls taps")
    assert found["shunts"] == [] and len(found["taps"]) == 1


def test_new_settings_do_not_widen_the_limits_that_are_assumed():
    problem, programme = programme_of()
    unlimited = problem.case.replace(buses=problem.case.buses.replace(vm_min=np.nan, vm_max=np.nan))
    moved = Problem(case=unlimited, criteria=()).with_settings(
        programme.equipment.controls(np.array([-0.1, 1.1]))
    )
    assert so.power_flow(moved.case).buses.v_pu.min() < 0.88
    assert moved.terms.case.buses.vm_min.min() == 0.9


def test_a_shunt_that_a_contingency_takes_stays_as_stored():
    found = so.secure(RAW, so.Contingency("bank", outage="shunt3"), controls="shunts", **N_1)
    assert found.shunts.empty
    assert any("stay as stored at buses where a contingency takes a shunt: 3" in x for x in found.warnings)


def test_they_move_in_a_transfer_too():
    stored, moved = (so.transfer(RAW, "1-2", controls=x, **N_1) for x in (None, "shunts,taps"))
    assert (stored.status, moved.status) == ("infeasible", "secure")
    assert moved.transfer_mw == pytest.approx(moved.generators.p_mw[0]) and not moved.shunts.empty


def test_a_case_with_none_says_so_and_mistakes_are_refused():
    found = answer("opf wscc9 --controls shunts,taps")
    assert sum("wscc9 has no" in note and "that may move" in note for note in found["warnings"]) == 2
    assert "'shunts' or 'taps'" in stabopf("opf wscc9 --controls tap").err
    assert "method auto" in stabopf("secure wscc9 --controls taps --method dyn").err
