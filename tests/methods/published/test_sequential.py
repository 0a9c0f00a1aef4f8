import json
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from stabopf.api.study import problem_of
from stabopf.criteria.damping import Damping
from stabopf.grid.contingency import Outage
from stabopf.io.load import load_case
from stabopf.methods.published import sequential
from stabopf.methods.published.sequential import Options, loop, programme
from stabopf.methods.published.sequential.groups import contributions, grouped_bounds, slopes_of
from stabopf.methods.published.sequential.programme import take_step
from stabopf.optimisation.dispatch import solve_opf
from stabopf.optimisation.limits import violations
from stabopf.security.problem import Problem
from stabopf.smallsignal.modes import find_modes
from stabopf.support.errors import InputError, SolverError
from support.cases import at_set_points

AS_IN_THE_PAPER = Options(network_limits=False, near_modes=False)


def problem(name, ratio, **more):
    return Problem(case=load_case(name, loads="p"), criteria=(Damping(ratio),), **more)


@cache
def study(name):
    given = problem_of(f"sequential-{name}")
    return given, sequential.solve(given)


@pytest.mark.parametrize("name, target", [("wscc9", 0.05), ("ne39", 0.05), ("ne39-unstable", 0.03)])
def test_the_papers_targets_are_reached(name, target):
    given, outcome = study(name)
    assert outcome.status == "secure"
    assert target <= find_modes(given.case, outcome.point).damping[0] < target + 1e-4
    assert (outcome.history[0]["damping"] < 0) == name.endswith("unstable")
    assert outcome.cost > outcome.base_cost


def test_the_nine_bus_study_starts_from_the_papers_point_and_moves_its_way():
    history = study("wscc9")[1].history
    first, last = ([unit["p_mw"] for unit in history[k]["generators"]] for k in (0, -1))
    assert history[0]["cost"] == pytest.approx(5303.7, abs=0.1)
    assert first == pytest.approx([89.8, 134.4, 94.2], abs=0.11)
    assert last[0] > first[0] + 10 and last[1] < first[1] - 10


@pytest.mark.parametrize(
    "name, ratio, best, factor", [("wscc9", 0.05, 1137.24, 1.2), ("ne39", 0.045, 61048.8, 2)]
)
def test_its_cost_of_security_is_within_a_factor_of_the_cheapest_known(name, ratio, best, factor):
    outcome = sequential.solve(problem(name, ratio))
    assert outcome.status == "secure"
    assert 1 <= (outcome.cost - outcome.base_cost) / (best - outcome.base_cost) < factor


def test_every_point_on_the_way_can_be_dispatched_and_is_better_than_the_last():
    given, outcome = study("ne39")
    assert [row["iteration"] for row in outcome.history] == list(range(outcome.iterations + 1))
    assert all(a["damping"] < b["damping"] for a, b in pairwise(outcome.history))
    for row in outcome.history:
        point = at_set_points(given.case, row["generators"])[1]
        assert not violations(given.case, point)
        assert find_modes(given.case, point).damping[0] == pytest.approx(row["damping"], abs=1e-7)
        cost = sum(cost(100 * p) for cost, p in zip(given.case.costs, point.p, strict=True))
        assert row["cost"] == pytest.approx(cost, abs=0.01)


def test_each_path_follows_one_mode_while_the_critical_one_changes():
    given, outcome = study("ne39")
    paths = {path["mode"]: path["points"] for path in outcome.details["mode_paths"]}
    assert len({row["mode"] for row in outcome.history}) > 1
    for row in outcome.history:
        here = {
            number: complex(point["real"], point["imag"])
            for number, points in paths.items()
            for point in points
            if point["iteration"] == row["iteration"]
        }
        exact = find_modes(given.case, at_set_points(given.case, row["generators"])[1]).eigenvalues
        places = [np.argmin(np.abs(exact - value)) for value in here.values()]
        assert len(set(places)) == len(places) >= 5
        np.testing.assert_allclose(list(here.values()), exact[places], atol=1e-6)
        assert here[row["mode"]] == pytest.approx(exact[0], abs=1e-6)
    for points in paths.values():
        assert np.abs(np.diff([point["imag"] for point in points])).max(initial=0) < 0.5
    json.dumps([outcome.history, outcome.details], allow_nan=False)


def test_contribution_coefficients_sum_to_one_in_each_group():
    assert contributions(np.array([3.0, -1.0, 0.0, 1.0, -4.0])).tolist() == [0.75, -0.2, 0.0, 0.25, -0.8]
    assert contributions(np.zeros(2)).tolist() == [0.0, 0.0]


def test_a_step_is_the_least_squares_move_that_gains_what_was_asked():
    terms = problem("wscc9", 0.05).terms
    case, start = terms.case, solve_opf(terms).point
    slopes = slopes_of(case, start, [find_modes(case, start).mode(0)], 0.05)
    bounds = grouped_bounds(case, start, slopes.by_p[0], slopes.by_vm[0], 0.5, 0.0)
    step = take_step(case, start, slopes, bounds, 1e-4, network_limits=False)
    by_p = slopes.by_p[0]
    np.testing.assert_allclose((step.point.p - start.p)[1:], (1e-4 * by_p / (by_p @ by_p))[1:], atol=2e-5)
    gained = find_modes(case, step.point).damping[0] - slopes.index[0]
    assert gained == pytest.approx(1e-4, rel=0.02)


def test_the_papers_steps_keep_to_their_groups():
    outcome = sequential.solve(problem("wscc9", 0.05), AS_IN_THE_PAPER)
    assert outcome.status == "secure" and len(outcome.history) > 2
    for before, after in pairwise(outcome.history):
        step = before["step"]
        moves = np.subtract(*([unit["p_mw"] for unit in row["generators"]] for row in (after, before)))[1:]
        assert (np.sign(step["contribution"]) * step["damping_per_mw"] >= 0).all()
        assert (moves >= np.array(step["least_mw"][1:]) - 1e-6).all()
        assert (moves <= np.array(step["most_mw"][1:]) + 1e-6).all()


def test_network_limits_are_verified_even_where_the_steps_ignore_them():
    outcome = sequential.solve(problem("ne39", 0.042), AS_IN_THE_PAPER)
    assert outcome.history[-1]["damping"] >= 0.042
    assert outcome.status == "insecure"
    assert "Vmax of bus" in outcome.reason


def test_an_impossible_target_ends_at_the_best_point_with_the_mode_that_blocks():
    outcome = sequential.solve(problem("wscc9", 0.3), Options(transfer=0.3, step=0.02))
    assert outcome.status == "insecure"
    assert "Hz mode of" in outcome.reason
    assert 0.06 < outcome.checks[-1].after == pytest.approx(outcome.history[-1]["damping"], abs=1e-7)


def test_a_point_that_meets_the_target_is_left_alone():
    outcome = sequential.solve(problem("wscc9", 0.01))
    assert (outcome.status, outcome.iterations, outcome.cost) == ("secure", 0, outcome.base_cost)


def test_outages_are_verified_but_not_enforced():
    case = load_case("wscc9", loads="p")
    outage = Outage("5-7", (case.branch_row(5, 7),))
    outcome = sequential.solve(problem("wscc9", 0.04, outages=(outage,)))
    assert "5-7" in [check.contingency for check in outcome.checks]
    assert any("enforces only" in warning for warning in outcome.warnings)


def test_limits_on_steps_and_time_are_kept():
    outcome = sequential.solve(problem("wscc9", 0.05), Options(max_iterations=2))
    assert (outcome.status, outcome.iterations) == ("insecure", 2)
    stopped = sequential.solve(problem("wscc9", 0.05, time_limit=1e-9))
    assert stopped.status == "failed" and "time limit" in stopped.reason


@pytest.mark.parametrize(
    "module, name, error, status",
    [
        (loop, "slopes_of", SolverError("forced"), "insecure"),
        (programme, "power_flow_at", SolverError("forced"), "insecure"),
        (loop, "take_step", KeyboardInterrupt(), "failed"),
    ],
)
def test_a_failure_on_the_way_keeps_the_last_point(monkeypatch, module, name, error, status):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(module, name, fail)
    outcome = sequential.solve(problem("wscc9", 0.05))
    assert outcome.status == status
    assert outcome.point is not None and len(outcome.history) == 1


@pytest.mark.parametrize(
    "wrong", [{"step": 0}, {"transfer": 2}, {"voltage_step": -1}, {"max_iterations": -1}]
)
def test_options_out_of_range_are_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Options(**wrong)


def test_it_needs_a_damping_target():
    with pytest.raises(InputError, match="damping"):
        sequential.solve(Problem(case=load_case("wscc9"), criteria=()))
