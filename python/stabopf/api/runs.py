"""The runs of simulate, each judged against the limits on its trajectory."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from stabopf.api.disturbances import Simulated, starting_state
from stabopf.api.job import Job
from stabopf.api.limit_curves import frequency_shown, voltages_shown
from stabopf.criteria.criterion import Assessment
from stabopf.criteria.curves import curves_of
from stabopf.criteria.on_trajectory import judge_all
from stabopf.criteria.traces import TrajectoryMeasure
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.io.study.schema import Settings
from stabopf.results.checks import CheckRow
from stabopf.results.simulation import LimitEvidence
from stabopf.support.parallel import Failure, map_each
from stabopf.transient.shared_run import Plan, SharedRun, shared_run
from stabopf.transient.simulation import DEFAULT_STEP, LONGEST_STEP, TOLERANCE, Simulation, simulate

_STABILITY = "synchronism"
_Rank = tuple[int, float]  # the least is the worst


@dataclass(frozen=True, eq=False)
class JudgedRun:
    run: Simulation
    limits: list[CheckRow]
    margin: float  # the least of theirs


def judged_run(
    settings: Settings,
    case: Case,
    point: OperatingPoint,
    measures: Sequence[TrajectoryMeasure],
    one: Simulated,
) -> JudgedRun:
    case, point = starting_state(case, point, one.contingency)
    found = judge_all(measures, _shared_run(settings, case, point, measures, one)) if measures else []
    run = simulate(
        case,
        point,
        one.events,
        until=one.until,
        step=settings.step,
        voltages=settings.voltages,
        record=settings.record,
        thin=True,
    )
    rows = [_row(measure.name, one.name, each) for measure, each in zip(measures, found, strict=True)]
    return JudgedRun(run, rows, min((each.margin for each in found), default=math.inf))


def limit_evidence(
    settings: Settings,
    case: Case,
    point: OperatingPoint,
    measures: Sequence[TrajectoryMeasure],
    one: Simulated,
) -> LimitEvidence:
    case, point = starting_state(case, point, one.contingency)
    runs = {"simulated": curves_of(_shared_run(settings, case, point, measures, one), measures)}
    return LimitEvidence(
        recovery=voltages_shown(one.name, case, runs), frequency=frequency_shown(one.name, runs)
    )


def _shared_run(
    settings: Settings,
    case: Case,
    point: OperatingPoint,
    measures: Sequence[TrajectoryMeasure],
    one: Simulated,
) -> SharedRun:
    plan = Plan(one.events, one.until, min(settings.step or DEFAULT_STEP, LONGEST_STEP), TOLERANCE)
    return shared_run(case, point, plan, settings.voltages or any(each.needs_voltages for each in measures))


def worst_of(
    job: Job, runs: Sequence[Simulated], task: Callable[[Simulated], JudgedRun]
) -> tuple[Simulated, list[CheckRow]]:
    """With the checks of all, the worst first. No curves are kept: hundreds would not fit in memory."""
    progress = partial(job.progress, "contingencies")
    found = map_each(partial(_summary, task), runs, job.workers, threads=True, progress=progress)
    summaries = [_failed(one, x) if isinstance(x, Failure) else x for one, x in zip(runs, found, strict=True)]
    order = sorted(range(len(runs)), key=lambda k: summaries[k][0])
    shown = next((k for k in order if not isinstance(found[k], Failure)), order[0])
    return runs[shown], [row for k in order for row in summaries[k][1]]


def _summary(task: Callable[[Simulated], JudgedRun], one: Simulated) -> tuple[_Rank, list[CheckRow]]:
    judged = task(one)
    run = judged.run
    in_step = CheckRow(
        criterion=_STABILITY,
        contingency=one.name,
        after=None,
        limit=None,
        ok=run.stable,
        reason=run.doubt or run.reason,
        outcome="undetermined" if run.doubt else "",
        lost_load_mw=run.lost_load_mw,
        lost_generation_mw=run.lost_generation_mw,
    )
    if not run.stable:
        return (1 if run.doubt else 0, run.course.end), [in_step, *judged.limits]
    badness = judged.margin if judged.limits else -(run.sime.spread if run.sime else 0.0)
    return (2, badness), [in_step, *judged.limits]


def _failed(one: Simulated, failure: Failure) -> tuple[_Rank, list[CheckRow]]:
    unknown = Assessment(False, None, math.nan, -math.inf, failure.reason, failed=True)
    return (1, 0.0), [_row(_STABILITY, one.name, unknown)]


def _row(criterion: str, contingency: str | None, found: Assessment) -> CheckRow:
    return CheckRow(
        criterion=criterion,
        contingency=contingency,
        after=found.value,
        limit=found.limit,
        ok=found.outcome == "holds",
        reason=found.reason,
        outcome=found.outcome,
        lost_load_mw=found.lost_load_mw,
        lost_generation_mw=found.lost_generation_mw,
    )
