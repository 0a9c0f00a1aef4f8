"""Picks criteria of one kind out of a problem's, for the methods that know only that kind."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from stabopf.criteria.after_outage import AfterOutage
from stabopf.criteria.criterion import Assessment, Criterion, is_disturbed
from stabopf.criteria.custom import CustomOnTrajectory
from stabopf.criteria.damping import Damping, DampingEvidence
from stabopf.criteria.on_trajectory import OnTrajectory
from stabopf.criteria.post_fault import USUAL_DAMPING
from stabopf.criteria.robustness import Abscissa, Hinf
from stabopf.criteria.settled import Settled, SettledStates
from stabopf.criteria.transient import Fault, Synchronism
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.smallsignal.modes import Mode, Spectrum

_BY_LIMIT = {"damping": Damping, "hinf": Hinf, "abscissa": Abscissa}


def strictest_damping(criteria: Iterable[Criterion]) -> Damping | None:
    limits = (each for each in criteria if isinstance(each, Damping))
    return max(limits, key=lambda each: each.ratio, default=None)


def faults(criteria: Iterable[Criterion]) -> list[Fault]:
    return [each for each in criteria if isinstance(each, Fault)]


def need_dynamics(criteria: Iterable[Criterion]) -> bool:
    modal_or_timed = Damping | Hinf | Abscissa | Fault | Synchronism | OnTrajectory | CustomOnTrajectory
    return any(isinstance(_within(each), modal_or_timed) for each in criteria)


def synchronism(criteria: Iterable[Criterion]) -> list[Fault | Synchronism]:
    """Under faults and other disturbances, with or without a prior outage."""
    return [each for each in map(_within, criteria) if isinstance(each, Fault | Synchronism)]


def limits_pseudospectrum(criteria: Iterable[Criterion]) -> bool:
    """Whether the gain or an abscissa is limited."""
    return any(isinstance(each, Hinf | Abscissa) for each in criteria)


def names_besides_damping(criteria: Iterable[Criterion]) -> list[str]:
    return list(dict.fromkeys(each.name for each in criteria if not isinstance(each, Damping)))


def names_besides_faults(criteria: Iterable[Criterion]) -> list[str]:
    return list(dict.fromkeys(each.name for each in criteria if not isinstance(each, Fault)))


def with_clearing_margin(
    criteria: Iterable[Criterion], margin: float, *, keep_own: bool = False
) -> tuple[Criterion, ...]:
    """The criteria with this margin on each fault; with `keep_own`, only on those that state none."""

    def changed(criterion: Criterion) -> Criterion:
        if isinstance(criterion, AfterOutage):
            return replace(criterion, criterion=changed(criterion.criterion))
        if isinstance(criterion, Fault | Synchronism) and not (keep_own and criterion.margin is not None):
            return replace(criterion, margin=margin)
        return criterion

    return tuple(map(changed, criteria))


def without_aftermath(criteria: Iterable[Criterion]) -> list[Criterion]:
    """For a study that holds the damping of each settled state, and so need not search its modes twice."""
    return [
        _in_step(each, aftermath=False) if isinstance(each, Fault | Synchronism) else each
        for each in criteria
    ]


def lacking_aftermath(verified: Sequence[tuple[Criterion, Assessment]]) -> dict[int, Synchronism]:
    """By row: those that left a slow loss to a settled state's damping, which is too low to exclude it."""
    weak = {
        each.contingency
        for each, found in verified
        if isinstance(each, Settled) and isinstance(each.criterion, Damping)
        if found.ok and found.value is not None and found.value < USUAL_DAMPING
    }
    own = ((row, each) for row, (each, _) in enumerate(verified) if isinstance(each, Synchronism))
    return {row: each for row, each in own if not each.aftermath and each.contingency in weak}


def in_a_list(criterion: Criterion) -> Criterion:
    """With the effort of a large grid. It is the same object if it has that already."""
    if isinstance(criterion, AfterOutage):
        changed = replace(criterion, criterion=in_a_list(criterion.criterion))
        return criterion if changed.criterion is criterion.criterion else changed
    if isinstance(criterion, OnTrajectory | CustomOnTrajectory):
        scenario = criterion.scenario
        if scenario.in_step and not scenario.in_step.in_a_list:
            return replace(
                criterion, scenario=replace(scenario, in_step=_in_step(scenario.in_step, in_a_list=True))
            )
    if isinstance(criterion, Fault) or (isinstance(criterion, Synchronism) and not criterion.in_a_list):
        return _in_step(criterion, in_a_list=True)
    return criterion


def with_states(criteria: Iterable[Criterion], states: SettledStates) -> tuple[Criterion, ...]:
    """Those that judge a settled state take it from these."""
    return tuple(replace(each, states=states) if isinstance(each, Settled) else each for each in criteria)


def grid_left(criterion: Criterion, case: Case) -> Outage | None:
    if isinstance(criterion, Settled):
        return criterion.out
    return criterion.outage(case) if is_disturbed(criterion) else None


def unsettled(criteria: Iterable[Criterion]) -> list[Criterion]:
    """All but those that judge a settled state."""
    return [each for each in criteria if not isinstance(each, Settled)]


def with_limit(criteria: Sequence[Criterion], name: str, limit: float) -> tuple[Criterion, ...]:
    """The criteria, led by "damping", "hinf" or "abscissa" at this limit in place of the first so named."""
    own = next((each for each in criteria if each.name == name), None)
    varied = replace(own, limit=limit) if isinstance(own, Abscissa) else _BY_LIMIT[name](limit)
    return (varied, *(each for each in criteria if each is not own))


def searched_spectrum(assessment: Assessment) -> Spectrum | None:
    """The spectrum behind an assessment of damping, if one was searched."""
    return assessment.evidence.spectrum if isinstance(assessment.evidence, DampingEvidence) else None


def critical_mode(assessments: Iterable[Assessment]) -> Mode | None:
    """The mode that decides the first assessment of damping among these."""
    evidence = (assessment.evidence for assessment in assessments)
    return next((each.critical for each in evidence if isinstance(each, DampingEvidence)), None)


def watched_modes(assessment: Assessment) -> list[Mode]:
    """The modes near the limit of an assessment of damping, or beyond it."""
    evidence = assessment.evidence
    return list(evidence.watched.values()) if isinstance(evidence, DampingEvidence) else []


def _in_step(criterion: Fault | Synchronism, **changes: Any) -> Synchronism:
    return replace(criterion._criterion if isinstance(criterion, Fault) else criterion, **changes)


def _within(criterion: Criterion) -> Criterion:
    return criterion.criterion if isinstance(criterion, AfterOutage) else criterion
