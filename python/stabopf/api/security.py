"""The commands secure and sweep."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stabopf.api.equipment import as_set, setting_rows, with_equipment
from stabopf.api.evidence import evidence_of
from stabopf.api.job import Job
from stabopf.api.problem import security_problem, solver_of, with_tuning
from stabopf.api.results import SecureResult, SweepResult
from stabopf.api.rows import check_rows, generator_rows, network_tables
from stabopf.criteria.robustness import Abscissa
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.shared_control import with_repeatable_control
from stabopf.methods.sweep import sweep as sweep_limits
from stabopf.optimisation.dispatch import shed_load
from stabopf.results.checks import ExceptionRow
from stabopf.results.record import Record, plain
from stabopf.results.security import (
    ConditionRow,
    MovedGenerator,
    SecureAnswer,
    SecuredGenerator,
    SweepAnswer,
    SweepPoint,
    TunedRow,
)
from stabopf.results.steady import (
    GeneratorRow,
)
from stabopf.security.outcome import Condition, Outcome
from stabopf.security.problem import Problem
from stabopf.support.errors import InputError, SolverError


def secure(job: Job) -> SecureResult:
    solve = with_equipment(job, with_tuning(job, solver_of(job)))
    problem = security_problem(job)
    outcome = solve(problem)
    return SecureResult(secure_answer(job, problem, outcome), *case_and_evidence(problem, outcome))


def case_and_evidence(problem: Problem, outcome: Outcome) -> tuple[Case | None, Callable[[], Record] | None]:
    if outcome.point is None:
        return None, None
    # Whoever stopped the search does not want to wait for figures.
    evidence = (
        partial(evidence_of, as_set(problem, outcome.controls), outcome) if outcome.is_verified else None
    )
    return _secured(problem.case, outcome)[0], evidence


def _secured(case: Case, outcome: Outcome) -> tuple[Case, tuple[str, ...]]:
    return with_repeatable_control(replace(outcome.controls, point=outcome.point).apply(case))


def sweep(job: Job) -> SweepResult:
    asked, solve = job.settings.sweep, solver_of(job)
    if asked is None:
        raise InputError(
            "sweep needs a criterion and its limits, such as --criterion damping --limits 3%,4%,5%"
        )
    if job.settings.tune or job.settings.add_stabilizers:
        raise InputError("sweep does not tune stabilisers: run secure at each limit")
    if job.settings.controls:
        raise InputError("sweep does not move shunts and taps: run secure at each limit")
    problem = security_problem(job, gets_criterion=asked.criterion in ("damping", "hinf", "abscissa"))
    if asked.criterion == "abscissa" and not any(each.name == "abscissa" for each in problem.criteria):
        first = Abscissa(asked.limits[0], job.settings.epsilon)
        problem = replace(problem, criteria=(first, *problem.criteria))
    found = sweep_limits(problem, asked.criterion, asked.limits, solve)
    outcomes = [point.outcome for point in found.points]
    rows = [
        SweepPoint.from_json(
            plain(row) | {"generators": generator_rows(GeneratorRow, problem.case, outcome.point)}
        )
        for row, outcome in zip(found.rows(), outcomes, strict=True)
    ]
    any_met = any(outcome.status == "secure" for outcome in outcomes)
    status, reason = ("solved", "") if any_met else ("insecure", "no limit was met")
    head = job.head(problem.case, status, reason, [note for x in outcomes for note in x.warnings])
    base_cost = next((outcome.base_cost for outcome in outcomes if outcome.base_cost is not None), None)
    return SweepResult(SweepAnswer(**head, criterion=asked.criterion, base_cost=base_cost, points=rows))


def secure_answer(job: Job, problem: Problem, outcome: Outcome) -> SecureAnswer:
    on_control = _secured(problem.case, outcome)[1] if outcome.point else ()
    settings, problem = setting_rows(job, problem.case, outcome.controls), as_set(problem, outcome.controls)
    case, point = problem.case, outcome.point
    notes = [*outcome.warnings, *_notes_on_models(problem, point), *on_control]
    origins = _origin(case, "stored", problem.terms.reference) | _origin(case, "base", outcome.base_point)
    return SecureAnswer(
        **job.head(case, outcome.status, outcome.reason, notes),
        **network_tables(case, point),
        **settings,
        generators=generator_rows(SecuredGenerator, case, point, **origins),
        method=outcome.method,
        objective=outcome.objective,
        cost=outcome.cost,
        base_cost=outcome.base_cost,
        iterations=outcome.iterations,
        shed_mw=0.0 if point is None else shed_load(problem.terms, point),
        loading_margin=problem.loading_margin,
        checks=check_rows(outcome.checks),
        exceptions=[ExceptionRow(**vars(each)) for each in outcome.exceptions],
        tuned=[TunedRow(**vars(each)) for each in outcome.tuned],
        not_checked=outcome.not_checked,
        conditions=[_condition_row(case, point, each) for each in outcome.conditions] if point else [],
        history=outcome.history,
        details=outcome.details,
    )


def _origin(case: Case, name: str, point: OperatingPoint | None) -> dict[str, Any]:
    """The set-points that a move may be counted from."""
    unknown = np.full(len(case.generators), np.nan)
    return {
        f"{name}_p_mw": unknown if point is None else point.p * case.base_mva,
        f"{name}_v_pu": unknown if point is None else point.vm[case.generators.bus],
    }


def _condition_row(case: Case, base: OperatingPoint, condition: Condition) -> ConditionRow:
    after, point = condition.outage.apply(case) if condition.outage else case, condition.point
    moves = {
        "move_mw": (point.p - base.p) * case.base_mva,
        "move_v_pu": (point.vm - base.vm)[case.generators.bus],
    }
    return ConditionRow(name=condition.name, generators=generator_rows(MovedGenerator, after, point, **moves))


def _notes_on_models(problem: Problem, point: OperatingPoint | None) -> tuple[str, ...]:
    """Such as the units that have no dynamic model, and the limiters that start beyond their limits."""
    if point is None or problem.limiters is None:
        return ()
    try:
        return (*problem.limiters.notes(problem.case), *DynamicSystem(problem.case, point).warnings)
    except SolverError as error:
        return (str(error),)
