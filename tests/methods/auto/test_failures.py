"""Solvers that fail, a time limit and Ctrl-C, each at every stage of a study."""

import itertools
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from stabopf.criteria.damping import Damping
from stabopf.criteria.transient import Fault
from stabopf.dynamics.system import DynamicSystem
from stabopf.io.load import load_case
from stabopf.methods import auto
from stabopf.optimisation import ipopt
from stabopf.powerflow import sensitivity
from stabopf.powerflow import solve as power_flow
from stabopf.powerflow.outages import parse_outages
from stabopf.security.problem import Problem
from stabopf.smallsignal.modes import spectrum
from stabopf.support import deadline
from stabopf.support.errors import SolverError
from stabopf.transient import simulation, trajectory
from support.interrupting import InterruptAtReport

CASE = load_case("wscc9", loads="p")
DAMPED = Problem(case=CASE, criteria=(Damping(0.05),))
OUTAGES = Problem(
    case=CASE.replace(buses=CASE.buses.replace(vm_min=0.9)),
    criteria=(Damping(0.041),),
    outages=parse_outages(CASE, "4-6")[0],
    candidate_outages=parse_outages(CASE, "7-8")[0],
)
FAULTED = Problem(case=load_case("wscc9"), criteria=(Fault(9, 0.2, (9, 6), until=1.5),))


def raises(error):
    def broken(working, *arguments, **options):
        raise error

    return broken


def reports(**failure):
    return lambda working, *arguments, **options: replace(working(*arguments, **options), **failure)


def no_convergence(working, nlp, **options):
    return working(nlp, **{**options, "options": {"max_iter": 0}})


@contextmanager
def failing(owner, name, failure, first=None):
    """Counts the calls of a solver, which fails from the call `first` on."""
    working, calls = getattr(owner, name), itertools.count()

    def solver(*arguments, **options):
        if next(calls) >= (np.inf if first is None else first):
            return failure(working, *arguments, **options)
        return working(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, name, solver)
        yield calls


def outcomes(problem, *solver):
    """Of a study whose solver fails from the start, from its last call, and from some between."""
    with failing(*solver) as calls:
        assert auto.solve(replace(problem)).status == "secure"
    total = next(calls)
    assert total > 0
    for first in sorted({0, total // 3, 2 * total // 3, total - 1}):
        with failing(*solver, first):
            yield auto.solve(replace(problem))


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (OUTAGES, (power_flow._Flow, "newton", reports(converged=False, reason="forced"))),
        (OUTAGES, (DynamicSystem, "_check_at_rest", raises(SolverError("forced")))),
        (OUTAGES, (spectrum, "_dense_eigenvalues", raises(SolverError("forced")))),
        (DAMPED, (spectrum, "_dense_eigenvalues", raises(MemoryError("forced")))),
        (FAULTED, (DynamicSystem, "_check_at_rest", raises(SolverError("forced")))),
    ],
    ids=["power flow", "initialisation", "eigenvalues", "memory", "initialisation of a fault"],
)
def test_nothing_is_secure_once_a_solver_of_verification_fails(problem, solver):
    for outcome in outcomes(problem, *solver):
        assert outcome.status in ("failed", "insecure")
        assert "forced" in outcome.reason


@pytest.mark.parametrize("stage", ["optimal power flow", "iterating", "verifying"])
def test_nothing_is_secure_once_the_integrator_fails(stage, monkeypatch):
    def progress(now, done, total):
        if now == stage:
            monkeypatch.setattr(simulation, "integrate", failed)

    def failed(*arguments, **options):
        return replace(trajectory.integrate(*arguments, **options), status="failed")

    # Verification reports after each criterion, so a second one follows the report.
    second = replace(FAULTED.criteria[0], clear=0.1)
    outcome = auto.solve(replace(FAULTED, criteria=(*FAULTED.criteria, second), progress=progress))
    assert outcome.status in ("failed", "insecure")
    assert "simulation failed" in outcome.reason


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (DAMPED, (ipopt, "solve", no_convergence)),
        (OUTAGES, (ipopt, "solve", no_convergence)),
        (DAMPED, (sensitivity, "_reduce", raises(SolverError("forced")))),
        (DAMPED, (spectrum, "eigenvectors_at", raises(SolverError("forced")))),
        (FAULTED, (trajectory.Trajectory, "sensitivity", raises(SolverError("forced")))),
    ],
    ids=["Ipopt", "Ipopt with outages", "sensitivities", "eigenvectors", "adjoint"],
)
def test_a_search_that_breaks_down_is_secure_only_at_a_point_that_was_so_before(problem, solver):
    at_once, *later = list(outcomes(problem, *solver))
    assert at_once.status in ("failed", "insecure")
    assert "forced" in at_once.reason or "Ipopt failed" in at_once.reason
    for outcome in later:
        if outcome.status == "secure":
            assert all(criterion.verify(problem.case, outcome.point).ok for criterion in problem.criteria)


def stages(problem):
    seen = []
    auto.solve(replace(problem, progress=lambda *report: seen.append(report)))
    return seen


def assert_unverified(outcome, cause):
    assert outcome.status == "failed" and cause in outcome.reason
    if outcome.point is not None:
        assert "unverified" in outcome.reason and outcome.details["verified"] is False
        assert not any(check.ok for check in outcome.checks)


def test_ctrl_c_keeps_the_best_point_so_far_at_every_stage():
    kept = []
    first_of_each = {stage: number for number, (stage, *_) in reversed(list(enumerate(stages(OUTAGES))))}
    for last in sorted(first_of_each.values()):
        kept.append(auto.solve(replace(OUTAGES, progress=InterruptAtReport(last))))
        assert_unverified(kept[-1], "interrupted")
    assert kept[0].point is None
    assert kept[1].cost == pytest.approx(1132.18, abs=0.005)
    assert kept[-1].cost == pytest.approx(auto.solve(OUTAGES).cost)


def test_the_time_limit_keeps_the_best_point_so_far(monkeypatch):
    assert_unverified(auto.solve(replace(DAMPED, time_limit=0.0)), "time limit")

    def progress(stage, done, total):
        if (stage, done) == ("iterating", 2):
            monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: np.inf))

    outcome = auto.solve(replace(DAMPED, time_limit=1e3, progress=progress))
    assert_unverified(outcome, "time limit")
    assert outcome.iterations == 2
    assert outcome.checks[0].after > outcome.checks[0].before + 0.005


def test_running_out_of_iterations_is_said():
    outcome = auto.solve(DAMPED, auto.Options(max_iterations=1))
    assert (outcome.status, outcome.iterations) == ("insecure", 1)
    assert "ran out of iterations" in outcome.reason
