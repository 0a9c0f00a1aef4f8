"""What the figures of a secured dispatch show: modes, swings, voltages and frequency, before and after."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from stabopf.api.limit_curves import frequency_shown, voltages_shown
from stabopf.api.rows import check_rows
from stabopf.api.spectrum import add_shape, mode_rows, portraits
from stabopf.api.time_domain import run_record
from stabopf.criteria import select
from stabopf.criteria.curves import LimitCurves, curves_under
from stabopf.criteria.transient import Fault, Synchronism
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.optimisation.terms import INTACT
from stabopf.report.checks import severity
from stabopf.report.curves import leading_machines, swing_curves
from stabopf.results.modes import (
    ModeRow,
    Portraits,
)
from stabopf.results.security import (
    ModesBeforeAndAfter,
    SecureEvidence,
    SwingsBeforeAndAfter,
)
from stabopf.results.simulation import (
    FrequencyShown,
    SwingCurves,
    VoltagesShown,
)
from stabopf.security.corrective import CorrectiveMoves
from stabopf.security.outcome import Check, Outcome
from stabopf.security.problem import Problem
from stabopf.smallsignal.modes import NEUTRAL, Spectrum, least_damped, reduced_system
from stabopf.support.errors import SolverError
from stabopf.transient.simulation import simulate

_MOST_FAULTS = 3
_MOST_MODES = 400
_BEYOND = 0.02  # a large grid's modes are shown up to this much more damping than the limit

Part = TypeVar("Part")
Points = dict[str, OperatingPoint]


def evidence_of(problem: Problem, outcome: Outcome) -> SecureEvidence:
    """A part whose calculation fails is left out: the checks hold the verdict, and these only show it."""

    def tried(part: Callable[[Problem, Outcome], Part]) -> Part | None:
        with suppress(SolverError):
            return (problem.case.dynamics and part(problem, outcome)) or None
        return None

    return SecureEvidence(
        modes=tried(_modes),
        swings=tried(_swings),
        recovery=tried(_recovery),
        frequency=tried(_frequency),
        pseudospectra=tried(_pseudospectra),
    )


def _before_and_after(before: OperatingPoint | None, after: OperatingPoint | None) -> Points:
    return {when: point for when, point in (("before", before), ("after", after)) if point is not None}


def _case(when: str, case: Case, outcome: Outcome) -> Case:
    return outcome.controls.apply(case) if when == "after" else case


def _start(problem: Problem, outcome: Outcome) -> OperatingPoint:
    return outcome.base_point or problem.terms.reference


def _urgency(check: Check) -> tuple[bool, float, float]:
    """First what fails, then what costs most, then what started farthest below its limit."""
    return check.ok, -(check.price or 0.0), (check.before or check.after or 0.0) - check.limit


def _modes(problem: Problem, outcome: Outcome) -> ModesBeforeAndAfter | None:
    conditions = {condition.name: condition for condition in outcome.conditions}
    checks = [x for x in outcome.checks if x.criterion == "damping" and x.contingency in (None, *conditions)]
    check = min(checks, key=_urgency, default=None)
    case, before, after = problem.terms.case, _start(problem, outcome), outcome.point
    points = _before_and_after(before, after)
    if check and check.contingency:
        condition = conditions[check.contingency]
        outage = condition.outage or INTACT
        moves = CorrectiveMoves(problem.terms, before)
        settled = moves.nearest(problem.terms.after(outage), moves.origin)[0]
        case, points = outage.apply(case), _before_and_after(settled, condition.point)
    systems = {when: reduced_system(_case(when, case, outcome), point) for when, point in points.items()}
    if check is None and not systems["after"].is_small:
        return None
    limit = check.limit if check else 0.0
    spectra = {when: least_damped(x, limit + _BEYOND, jobs=problem.jobs) for when, x in systems.items()}
    rows = {when: mode_rows(spectrum.eigenvalues[:_MOST_MODES]) for when, spectrum in spectra.items()}
    return ModesBeforeAndAfter(
        contingency=check.contingency if check else None,
        limit=limit,
        below=spectra["after"].below,
        before=rows.get("before", []),
        after=rows["after"],
        critical=_critical(spectra["after"]),
    )


def _critical(spectrum: Spectrum) -> ModeRow | None:
    live = (abs(spectrum.eigenvalues) > NEUTRAL).nonzero()[0][:1]
    if not len(live):
        return None
    (row,) = mode_rows(spectrum.eigenvalues[live])
    add_shape(row, spectrum.mode(live[0]))
    return row


def _swings(problem: Problem, outcome: Outcome) -> list[SwingsBeforeAndAfter]:
    # One with a prior outage stands wrapped among the criteria, and is not drawn.
    own = {id(each) for each in problem.criteria}
    shown: dict[tuple[str, str | None], Fault | Synchronism] = {
        (each.name, each.contingency): each
        for each in select.synchronism(problem.criteria)
        if id(each) in own
    }
    checks = sorted((x for x in outcome.checks if (x.criterion, x.contingency) in shown), key=_urgency)
    points = _before_and_after(_start(problem, outcome), outcome.point)
    return [
        SwingsBeforeAndAfter(name=each.contingency, **_curves(problem.terms.case, outcome, points, each))
        for each in (shown[x.criterion, x.contingency] for x in checks[:_MOST_FAULTS])
    ]


def _curves(
    case: Case, outcome: Outcome, points: Points, kept: Fault | Synchronism
) -> dict[str, SwingCurves]:
    events = kept.disturbance.events(case)
    runs = {
        when: simulate(_case(when, case, outcome), x, events, until=kept.until, step=kept.step)
        for when, x in points.items()
    }
    fields = {when: run_record(case, run, events) for when, run in runs.items() if len(run.time) > 1}
    names = next(map(leading_machines, fields.values()), [])
    return {when: swing_curves(run, names) for when, run in fields.items()}


def _recovery(problem: Problem, outcome: Outcome) -> VoltagesShown | None:
    name, runs = _nearest_runs(problem, outcome, "voltage recovery")
    return voltages_shown(name, problem.terms.case, runs)


def _frequency(problem: Problem, outcome: Outcome) -> FrequencyShown | None:
    return frequency_shown(*_nearest_runs(problem, outcome, "min frequency", "max frequency", "rocof"))


def _nearest_runs(
    problem: Problem, outcome: Outcome, *criteria: str
) -> tuple[str | None, dict[str, LimitCurves]]:
    """Before and after, under the contingency that is worst by these criteria."""
    worst = min(check_rows(x for x in outcome.checks if x.criterion in criteria), key=severity, default=None)
    if worst is None or worst.contingency is None:
        return None, {}
    name, points = worst.contingency, _before_and_after(_start(problem, outcome), outcome.point)
    runs = {
        when: curves_under(problem.criteria, name, _case(when, problem.terms.case, outcome), point)
        for when, point in points.items()
    }
    return name, {when: run for when, run in runs.items() if run}


def _pseudospectra(problem: Problem, outcome: Outcome) -> Portraits | None:
    """Drawn at the gain that was limited or, by dyn, reached."""
    levels = [x.limit for x in outcome.checks if x.criterion == "hinf"] + [outcome.details.get("hinf_db")]
    if not isinstance(level := levels[0], int | float):
        return None
    points = _before_and_after(_start(problem, outcome), outcome.point)
    systems = {
        when: reduced_system(_case(when, problem.terms.case, outcome), point)
        for when, point in points.items()
    }
    return portraits(systems, level)
