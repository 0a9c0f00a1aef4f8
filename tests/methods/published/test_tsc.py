import time
from dataclasses import replace

import numpy as np
import pytest

from stabopf.api.study import problem_of
from stabopf.criteria.transient import Fault
from stabopf.methods.published import tsc
from stabopf.methods.published.tsc import embedding
from stabopf.methods.published.tsc.initial_state import Stator
from stabopf.optimisation import ipopt
from stabopf.optimisation.assembly import Assembly
from stabopf.optimisation.dispatch import dispatch_model
from stabopf.security.problem import Problem
from stabopf.support import effort
from stabopf.support.errors import InputError
from stabopf.transient.classical.reduced_network import ClassicalMachines
from stabopf.transient.simulation import simulate
from support.classical_reference import rotor_angles, survives
from support.differences import assert_derivatives_match, differences
from support.interrupting import interrupt_at
from support.transient_cases import (
    FAULTS,
    at_opf,
    classical_case,
    has_the_published_cost_of_security,
)

QUICK = tsc.Options(step=0.025, decrement_deg=3.0)


def case_a(*faults, **terms):
    return Problem(
        case=classical_case("A")[0], criteria=tuple(map(Fault.parse, faults or [FAULTS["A"]])), **terms
    )


@pytest.mark.parametrize(
    ("study", "options"),
    [  # the benchmark runs C and D with the paper's first step too
        ("wscc9-a", tsc.Options()),
        ("wscc9-b", tsc.Options()),
        ("ne39-c", tsc.Options(step=0.05)),
        ("ne39-d", tsc.Options(step=0.05)),
    ],
)
def test_the_published_costs_of_security(study, options):
    problem = problem_of(f"tsc-{study}")
    outcome = tsc.solve(problem, options)
    assert outcome.status == "secure"
    assert has_the_published_cost_of_security(study[-1].upper(), outcome)
    assert survives(problem.case, outcome.point, problem.criteria[0])


def test_case_a_takes_the_steps_of_the_paper():
    history = tsc.solve(case_a()).history
    assert [row["verdict"] for row in history] == ["first-swing", "first-swing", "multi-swing", "stable"]
    assert [row["time"] for row in history] == pytest.approx([0.49, 0.79, 2.63, 0.72], abs=0.02)
    assert [history[k]["angle_deg"] for k in (1, 3)] == pytest.approx([152.28, 149.51], abs=0.3)


def embedded(fault, limit, step):
    case, point = classical_case("A")
    split = simulate(case, point, fault.events(case)).sime.first_swing.split
    model = dispatch_model(Problem(case=case, criteria=()).terms)
    built = embedding.embed(model, case, point, {fault: {split: np.radians(limit)}}, step, 1.0)
    solution = ipopt.solve(built.nlp)
    assert solution.solved
    return solution, built.peaks(fault, solution)[split], split


def test_the_embedded_swing_is_the_simulated_one_with_clearing_between_steps():
    (case, point), fault = classical_case("A"), Fault(7, 0.2033, (7, 5))
    _, peak, split = embedded(fault, 179.0, 0.005)
    time, angles = rotor_angles(case, point, fault, until=1.0)
    expected = angles @ split.shares(ClassicalMachines.of(case).inertia)
    fine = simulate(case, point, fault.events(case), until=1.0, step=0.001).sime
    assert np.interp(fine.time, time, expected) == pytest.approx(fine.angle, abs=0.02)
    assert np.degrees(peak.angle) == pytest.approx(np.degrees(fine.angle), abs=0.05)


def test_the_price_of_the_angle_limit_is_the_slope_of_the_cost():
    (tight, _, _), (_, peak, _), (loose, _, _) = (
        embedded(Fault.parse(FAULTS["A"]), limit, 0.02) for limit in (134.99, 135.0, 135.01)
    )
    assert peak.price == pytest.approx((tight.objective - loose.objective) / np.radians(0.02), rel=5e-3)


def test_the_derivatives_of_the_initial_state():
    rng = np.random.default_rng(0)
    stator, x, weights = Stator(np.array([0.01 + 0.2j, 0.3j])), rng.uniform(0.5, 1.2, 14), rng.normal(size=6)

    def jacobian(x):
        dense = np.zeros((6, 14))
        np.add.at(dense, stator.jacobian_pattern, stator.jacobian(x))
        return dense

    half = np.zeros((14, 14))
    np.add.at(half, stator.hessian_pattern, stator.hessian(x, weights))
    assert jacobian(x) == pytest.approx(differences(stator.values, x), abs=1e-8)
    assert half + half.T - np.diag(half.diagonal()) == pytest.approx(
        differences(lambda at: weights @ jacobian(at), x), abs=1e-7
    )


def test_two_faults_are_embedded_together_and_an_earlier_group_stays():
    problem = case_a(FAULTS["A"], FAULTS["B"])
    outcome = tsc.solve(problem, replace(QUICK, horizon=1.0))
    assert outcome.status == "secure"
    assert all(survives(problem.case, outcome.point, fault) for fault in problem.criteria)
    assert len({row["fault"] for row in outcome.details["angle_limits"]}) == 2
    groups = tsc.solve(case_a(FAULTS["B"])).details["angle_limits"]
    assert [row["critical"] for row in groups] == [["g3"], ["g2", "g3"]]


def test_redispatch_moves_from_the_stored_point_and_a_restart_finds_the_same():
    case, point = classical_case("A")
    problem = replace(case_a(objective="redispatch"), case=case.dispatched(point))
    once = replace(QUICK, step=0.05, horizon=1.0, max_iterations=1)
    plain, restarted = (tsc.solve(problem, replace(once, restarts=count)) for count in (0, 1))
    moves = 10 * abs(plain.point.p - point.p).sum() + 100 * abs(plain.point.vm - point.vm)[:3].sum()
    assert plain.base_cost < 1e-3
    assert plain.cost == pytest.approx(moves, rel=1e-3)
    assert plain.point.p[1] < point.p[1] - 0.02
    assert restarted.cost == pytest.approx(plain.cost, rel=1e-4)


@pytest.mark.parametrize(
    ("letter", "fault"),
    [("A", "7:0.35:7-5"), ("A", "2:0.2"), ("C", "4:0.25:4-5"), ("C", "29:0.1")],  # 2 is a machine's own bus
)
@pytest.mark.parametrize("reactance", [0.0, 0.01])
def test_the_sparse_network_gives_the_swings_of_the_reduced_one(letter, fault, reactance, monkeypatch):
    (case, point), fault = classical_case(letter), replace(Fault.parse(fault), reactance=reactance)
    split = simulate(case, point, fault.events(case)).sime.first_swing.split
    model, swings = dispatch_model(Problem(case=case, criteria=()).terms), []
    for machines in (100, 0):
        monkeypatch.setattr(effort, "REDUCED_NETWORK_MACHINES", machines)
        built = embedding.embed(model, case, point, {fault: {split: np.radians(130)}}, 0.05, 0.5)
        solution = ipopt.solve(built.nlp)
        assert solution.solved and (((fault, 0), "voltage") in built.nlp.variable_groups) == (machines == 0)
        swings.append(solution.x[built.nlp.variable_groups[fault, "angle"].indices])
    assert swings[1] == pytest.approx(swings[0], abs=1e-6)


def test_the_sparse_swing_equations_match_finite_differences(monkeypatch):
    monkeypatch.setattr(effort, "REDUCED_NETWORK_MACHINES", 0)
    (case, point), rng = classical_case("A"), np.random.default_rng(0)
    model = dispatch_model(Problem(case=case, criteria=()).terms)
    nlp = embedding.embed(model, case, point, {Fault(7, 0.1, (7, 5), reactance=0.02): {}}, 0.05, 0.2).nlp
    nlp.set_bounds(np.arange(len(nlp.start)), -np.inf, np.inf)
    x = nlp.start + rng.normal(0, 0.1, len(nlp.start))
    assert_derivatives_match(Assembly(nlp), x, rng.normal(size=len(nlp.row_lower)))


def test_an_answer_that_fails_on_detailed_models_is_not_secure():
    case, _ = at_opf("wscc9")
    outcome = tsc.solve(Problem(case=case, criteria=(Fault.parse(FAULTS["A"]),)), QUICK)
    assert outcome.status == "insecure"
    assert "does not hold on the case's own models" in outcome.reason


def test_a_failure_of_ipopt_is_not_secure(monkeypatch):
    solve = ipopt.solve

    def fail_when_embedded(nlp, **named):
        solution = solve(nlp, **named)
        return replace(solution, status="failed") if "emf" in nlp.variable_groups else solution

    monkeypatch.setattr(ipopt, "solve", fail_when_embedded)
    outcome = tsc.solve(case_a(), QUICK)
    assert outcome.status == "insecure"
    assert "Ipopt failed on the embedded problem" in outcome.reason


def test_the_time_limit_keeps_the_last_dispatch_unverified(monkeypatch):
    def progress(stage, done, total):
        if (stage, done) == ("tsc", 1):
            monkeypatch.setattr(time, "monotonic", lambda: np.inf)

    outcome = tsc.solve(case_a(progress=progress, time_limit=1e4), tsc.Options(step=0.02))
    assert (outcome.status, outcome.iterations, outcome.details["verified"]) == ("failed", 1, False)
    assert "time limit" in outcome.reason


def test_an_interruption_keeps_the_last_dispatch_unverified():
    outcome = tsc.solve(case_a(progress=interrupt_at("tsc", 1)), QUICK)
    assert (outcome.status, outcome.iterations, outcome.details["verified"]) == ("failed", 1, False)
    assert outcome.cost > outcome.base_cost


@pytest.mark.parametrize(
    ("terms", "options", "cause"),
    [
        ({"loading_margin": 0.1}, {}, "use the auto method"),
        ({}, {"horizon": 0.2}, "ends before"),
        ({}, {"step": 1e-7}, "too many"),
    ],
)
def test_what_it_cannot_do_is_refused(terms, options, cause):
    with pytest.raises(InputError, match=cause):
        tsc.solve(case_a(**terms), tsc.Options(**options))
