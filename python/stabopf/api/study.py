"""Running a command on a study: all that the command line does, less the printing."""

import importlib
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stabopf.api.arguments import checked_case
from stabopf.api.edits import edited
from stabopf.api.job import Job
from stabopf.api.results import Result
from stabopf.api.time_limit import stopping_after
from stabopf.grid.case import Case
from stabopf.grid.dynamics import LoadModel
from stabopf.io.load import load_case
from stabopf.io.study.reader import Study, read_study, study_on
from stabopf.io.text import StrPath, refuse_inputs
from stabopf.methods import method_named
from stabopf.powerflow.stored import reference_point
from stabopf.results.dispatch import with_dispatch
from stabopf.results.file import RESULT_NAME, unanswered
from stabopf.security.problem import Problem, Progress, silent
from stabopf.support.errors import FileError, InputError, SolverError

_OPTIMISING = ("opf", "screen", "secure", "sweep", "transfer")
_HOMES = {
    "info": "steady",
    "pf": "steady",
    "opf": "steady",
    "modes": "spectrum",
    "simulate": "time_domain",
    "cct": "time_domain",
    "screen": "screening",
    "secure": "security",
    "sweep": "security",
    "transfer": "transfer",
}


def run(command: str, source: StrPath, /, *, progress: Progress = silent, **settings: Any) -> Result:
    """What `stabopf COMMAND SOURCE` does. The keywords are a study's keys, and override the source's."""
    if command not in _HOMES:
        raise InputError(f"there is no command {command!r}; there are {', '.join(_HOMES)}")
    study = study_of(source, settings)
    result = perform(read_job(command, source, study, progress=progress))
    if study.settings.out is not None:
        result.save(study.settings.out)
    return result


def study_of(source: object, settings: Mapping[str, Any]) -> Study:
    if isinstance(source, str | os.PathLike):
        return read_study(source, settings)
    return study_on("(given in Python)", settings)


def read_job(command: str, source: object, study: Study, **given: Any) -> Job:
    """The job with its case read. `given` are further fields of it."""
    started = time.perf_counter()
    steady, dispatches = command in ("info", "pf", "opf"), command in _OPTIMISING
    case = case_of(study, source, drop_unsupported=steady, needs_costs=dispatches)
    _check_destination(study, case)
    return Job(command, case, study, read_seconds=time.perf_counter() - started, **given)


def perform(job: Job) -> Result:
    """Each command's code is imported only if it runs, and before its clock starts."""
    job.progress(job.command, 0, None)
    optimises = job.command in _OPTIMISING  # these keep to a time limit themselves
    if optimises:
        importlib.import_module("cyipopt")
    if job.command not in ("info", "pf", "opf", "simulate"):
        importlib.import_module("loky")
    if job.command in ("secure", "sweep", "transfer"):
        method_named(job.settings.method)
    command = getattr(importlib.import_module(f"stabopf.api.{_HOMES[job.command]}"), job.command)
    job = replace(job, started=time.perf_counter())
    try:
        with stopping_after(None if optimises else job.settings.time_limit):
            return command(job)
    except SolverError as error:
        return Result._of(job.command, unanswered(job.head(job.case, "failed", str(error))))


def case_of(
    study: Study, source: object = "", *, drop_unsupported: bool = False, needs_costs: bool = True
) -> Case:
    """The study's case, or the source if that is no name, with the study's changes and dispatch."""
    settings, shares = study.settings, study.settings.loads
    source = settings.case if isinstance(source, str | os.PathLike) else source
    if isinstance(source, Case):
        checked_case(source)
    with study.blaming("case"):
        case = load_case(
            source,
            dyr=settings.dyr,
            costs=settings.costs,
            dynamics=settings.dynamics,
            loads=None if shares is None else LoadModel(tuple(shares.active), tuple(shares.reactive)),  # type: ignore[arg-type]
            rotor=settings.rotor,
            unsupported="drop" if drop_unsupported else settings.unsupported,
            raw_version=settings.raw_version,
            needs_costs=needs_costs,
            solve=reference_point,
        )
    if study.sources:
        case = case.replace(sources=case.sources + study.sources).warned(*study.warnings)
    case = edited(case, study)
    return case if settings.dispatch is None else with_dispatch(case, settings.dispatch)


def problem_of(source: StrPath, /, **settings: Any) -> Problem:
    """The problem that `secure` would give to its method."""
    from stabopf.api.problem import security_problem

    return security_problem(read_job("secure", source, read_study(source, settings)))


def _check_destination(study: Study, case: Case) -> None:
    """A folder that cannot take the result should be told before the work, not after it."""
    if study.settings.out is None:
        return
    folder = Path(study.settings.out).absolute()
    nearest = next(place for place in (folder, *folder.parents) if os.path.exists(place))
    if not nearest.is_dir():
        raise FileError(nearest, None, "this is a file, and the results need a folder")
    if not os.access(nearest, os.W_OK):
        raise FileError(nearest, None, "this folder cannot be written to")
    refuse_inputs([folder / RESULT_NAME], [source.path for source in case.sources])
