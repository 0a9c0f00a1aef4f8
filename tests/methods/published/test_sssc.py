import dataclasses
from functools import cache

import numpy as np
import pytest

from stabopf.api.study import problem_of
from stabopf.criteria.criterion import Assessment
from stabopf.criteria.damping import Damping
from stabopf.criteria.robustness import Hinf
from stabopf.grid.network import BusKind
from stabopf.io.load import load_case
from stabopf.methods.published import sssc
from stabopf.methods.published.sssc.cuts import cut_of
from stabopf.optimisation.dispatch import shed_load
from stabopf.powerflow.solve import fresh_power_flow, power_flow_at, solve_power_flow
from stabopf.security import verification
from stabopf.smallsignal.modes import find_modes
from stabopf.support.errors import InputError
from support.cases import nine_buses
from support.interrupting import interrupt_at
from support.paths import STUDY_145
from support.published_screening import TABLE_I


@cache
def studied(name):
    problem = problem_of(name)
    return problem, sssc.solve(problem)


def growing(row):
    return [mode["condition"] for mode in row["modes"] if mode["real"] > 0]


@pytest.mark.parametrize(("name", "margin"), [("sssc-ne39-07", 0.07), ("sssc-ne39-09", 0.09)])
def test_the_seven_outages_are_secured_with_no_load_shed(name, margin):
    problem, outcome = studied(name)
    assert outcome.status == "secure"
    assert shed_load(problem.terms, outcome.point) < 1e-3
    assert [condition.name for condition in outcome.conditions] == list(TABLE_I)
    units = problem.case.generators
    for condition in outcome.conditions:
        assert condition.point.load_factor == pytest.approx(1 + margin)
        assert np.all(abs(condition.point.p - outcome.point.p) <= units.ramp_up * 5 / 60 + 1e-5)
        modes = find_modes(condition.outage.apply(problem.case), condition.point)
        assert modes.eigenvalues.real.max() <= 1e-6


def test_the_points_that_start_unstable_are_those_of_table_ii():
    _, outcome = studied("sssc-ne39-07")
    assert growing(outcome.history[0]) == ["21-22", "28-29"]
    priced = [check.contingency for check in outcome.checks if check.price]
    assert set(priced) <= {"21-22", "28-29"}
    assert priced


def test_the_cost_is_objective_6():
    problem, outcome = studied("sssc-ne39-07")
    units = problem.case.generators

    def moves(start, end):
        return units.offer_up @ abs(end.p - start.p) + 100 * abs(end.vm - start.vm)[units.bus].sum()

    after = sum(moves(outcome.point, condition.point) for condition in outcome.conditions)
    expected = 0.93 * moves(problem.terms.reference, outcome.point) + 0.01 * after
    assert outcome.cost == pytest.approx(expected, abs=1e-3)


def test_the_145_bus_study_counts_shunts_as_load_and_names_what_it_leaves_out(data):
    file = data / "ieee145/data50m.m"
    problem, plain = problem_of(STUDY_145, case=file), load_case(file)
    assert plain.buses.shunt.real.max() > 0 >= problem.case.buses.shunt.real.max()
    flows = [solve_power_flow(case).require() for case in (plain, problem.case)]
    assert flows[1].flat() == pytest.approx(flows[0].flat(), abs=1e-6)
    assert len(problem.candidate_outages) == 453 - 7
    assert any("not checked: 18-59, 28-75, 67-97" in warning for warning in problem.case.warnings)


def test_the_widest_margin_sheds_what_the_paper_sheds():
    problem, outcome = studied("sssc-ne39-11")
    assert (outcome.status, outcome.iterations) == ("secure", 1)
    assert shed_load(problem.terms, outcome.point) == pytest.approx(482, rel=0.02)


def test_screening_picks_the_outages_and_all_are_verified():
    _, outcome = studied("sssc-ne39-all")
    assert outcome.status == "secure"
    assert outcome.details["screened"] == 35
    assert set(TABLE_I) <= {condition.name for condition in outcome.conditions}
    assert len(outcome.conditions) < 12
    assert "35 outages" in outcome.reason


def test_a_cut_has_the_sensitivities_and_the_scale_of_the_paper():
    case = load_case("wscc9", loads="p")
    point = solve_power_flow(case).require()
    mode = find_modes(case, point).mode(0)

    def alpha(unit, move):
        moved = power_flow_at(case, dataclasses.replace(point, p=point.p + move * np.eye(3)[unit])).require()
        return find_modes(case, moved).eigenvalues[0].real

    sigma = np.array([(alpha(unit, 1e-4) - alpha(unit, -1e-4)) / 2e-4 for unit in range(3)])
    cut = cut_of(mode, 0.05, sssc.Options(step_bound=0.5, largest_scale=np.inf))
    assert cut.sigma == pytest.approx(sigma, abs=1e-6)
    gap = mode.eigenvalue.real + 0.05 * mode.eigenvalue.imag / np.sqrt(1 - 0.05**2)
    assert cut.scale == pytest.approx(gap / (abs(sigma[1:]).min() * 0.5), rel=1e-4)
    bounded = cut_of(mode, 0.0, sssc.Options(step_bound=1e-3, aim=0.05))
    assert bounded.fall == pytest.approx(gap / 4)


@pytest.mark.parametrize("keep_cuts", [True, False])
def test_a_damping_ratio_is_reached_at_the_adjusted_point(keep_cuts):
    outcome = sssc.solve(nine_buses(Damping(0.05)), sssc.Options(keep_cuts=keep_cuts))
    assert outcome.status == "secure"
    assert outcome.checks[0].before == pytest.approx(0.0387, abs=1e-4)
    assert outcome.checks[0].after >= 0.05
    # It moves active power alone, so security costs it more than the best known 5.06 $/h.
    assert 5.06 <= outcome.cost - outcome.base_cost < 3 * 5.06
    assert outcome.history[-1]["cuts"] == (outcome.iterations - 1 if keep_cuts else 1)


def test_an_outage_that_screening_missed_joins_after_verification(monkeypatch):
    monkeypatch.setattr(sssc.loop._Run, "_selected", lambda *_: ())
    problem = problem_of("sssc-ne39-07", outages=["21-22"])
    outcome = sssc.solve(dataclasses.replace(problem, outages=(), candidate_outages=problem.outages))
    assert outcome.status == "secure"
    assert "21-22" in [condition.name for condition in outcome.conditions]


@pytest.mark.parametrize(
    ("ratio", "options", "cause"), [(0.3, {}, "no further move"), (0.06, {"max_iterations": 1}, "iterations")]
)
def test_a_limit_that_is_not_reached_is_not_called_secure(ratio, options, cause):
    outcome = sssc.solve(nine_buses(Damping(ratio)), sssc.Options(**options))
    assert outcome.status == "insecure"
    assert cause in outcome.reason
    assert "Hz mode" in outcome.reason


def test_a_point_that_a_fresh_power_flow_puts_over_a_limit_is_moved_inside(monkeypatch):
    def erring(case, setpoints):
        flow = fresh_power_flow(case, setpoints)
        return dataclasses.replace(flow, point=dataclasses.replace(flow.point, vm=flow.point.vm + error))

    problem = nine_buses(Damping(0))
    error = 5e-4 * (problem.case.buses.kind == BusKind.LOAD)
    monkeypatch.setattr(verification, "fresh_power_flow", erring)
    monkeypatch.setattr(Damping, "verify", lambda *_: Assessment(True, 0.1, 0.0, 1.0, ""))
    outcome = sssc.solve(problem)
    assert (outcome.status, outcome.iterations) == ("secure", 2)


def test_other_criteria_are_verified_and_said_not_to_be_enforced():
    outcome = sssc.solve(nine_buses(Damping(0), Hinf(20)))
    assert outcome.status == "insecure"
    assert "sssc does not enforce hinf, and only verifies it" in outcome.warnings


def test_a_margin_that_no_dispatch_has_is_infeasible():
    outcome = sssc.solve(nine_buses(Damping(0), loading_margin=0.6))
    assert outcome.status == "infeasible"


def test_a_stop_leaves_the_last_point_unverified():
    stopped = sssc.solve(nine_buses(Damping(0), progress=interrupt_at("iterating")))
    assert (stopped.status, stopped.details["verified"]) == ("failed", False)
    assert stopped.point is not None
    assert "time limit" in sssc.solve(nine_buses(Damping(0), time_limit=0)).reason


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="damping limit"):
        sssc.solve(nine_buses(Hinf(50)))
    for option in ({"step_bound": 0}, {"aim": 5}, {"largest_scale": 0.5}, {"max_iterations": 0}):
        with pytest.raises(InputError, match=next(iter(option))):
            sssc.Options(**option)
