"""The screen command."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stabopf.api.contingencies import names_any
from stabopf.api.job import Job
from stabopf.api.problem import contingency_problem
from stabopf.api.results import ScreenResult
from stabopf.api.rows import check_rows
from stabopf.api.spectrum import mode_rows
from stabopf.criteria.damping import Damping
from stabopf.results.security import (
    ScreenAnswer,
    ScreenedRow,
    SkippedRow,
)
from stabopf.security import screening
from stabopf.security.post_contingency import standing_criteria
from stabopf.security.problem import Problem
from stabopf.support.errors import InputError
from stabopf.support.notes import Kind, Note

JOURNAL_NAME = "screen.journal"


def screen(job: Job) -> ScreenResult:
    settings = job.settings
    if settings.method not in ("auto", "sssc"):
        raise InputError(
            f"screen has the methods auto and sssc (which tests all in full), not {settings.method}"
        )
    problem = _screening_problem(job)
    journal = None if settings.out is None else Path(settings.out) / JOURNAL_NAME
    found = screening.screen(problem, exhaustive=settings.method == "sssc", journal=journal)
    rows = [_row(each) for each in found.contingencies]
    if journal and not any(row.failed for row in rows):
        journal.unlink(missing_ok=True)  # there is nothing left to resume
    all_failed = bool(rows) and all(row.failed for row in rows)
    status, reason = ("failed", f"no test finished: {rows[0].reason}") if all_failed else ("solved", "")
    skipped = [SkippedRow(name=each.name, reason=each.reason) for each in found.skipped]
    checks = check_rows(check for each in found.contingencies for check in each.checks)
    head = job.head(problem.case, status, reason, found.warnings)
    return ScreenResult(
        ScreenAnswer(**head, contingencies=rows, skipped=skipped, checks=checks),
        problem.case.dispatched(found.point),
    )


def _screening_problem(job: Job) -> Problem:
    """With nothing named, every branch; with no criterion for the outages, that no mode grows."""
    problem = contingency_problem(job, job.settings.outages or ([] if names_any(job) else ["all"]))
    if job.settings.post_contingency == "preventive":
        note = "screen lets the units ramp after an outage: only secure checks the preventive states"
        problem = replace(problem, case=problem.case.warned(Note(note, Kind.DOUBT)))
    if standing_criteria(problem) or not (problem.outages or problem.candidate_outages):
        return problem
    if problem.case.dynamics is None:
        note = "the case has no dynamic data, so only the loading margins were screened"
        return replace(problem, case=problem.case.warned(note))
    return replace(problem, criteria=(Damping(0.0), *problem.criteria))


def _row(found: screening.Screened) -> ScreenedRow:
    mode = found.critical_mode
    row = ScreenedRow(**{key: value for key, value in vars(found).items() if key != "checks"})
    row.critical_mode = None if mode is None else mode_rows(np.array([mode]))[0]
    return row
