"""The test of one fault, unit trip or sequence, against all the criteria under it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from stabopf.criteria import select
from stabopf.criteria.criterion import Criterion
from stabopf.criteria.on_trajectory import Scenario
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.security.post_contingency import is_met
from stabopf.security.screening.contingency import Screened
from stabopf.security.screening.trials import unknown
from stabopf.security.verification import check_of
from stabopf.transient.simulation import Simulator


def by_contingency(criteria: Iterable[Criterion]) -> dict[str, list[Criterion]]:
    groups: dict[str, list[Criterion]] = {}
    for each in criteria:
        if each.contingency is not None:
            groups.setdefault(each.contingency, []).append(each)
    return groups


def untested(criteria: Sequence[Criterion], reason: str) -> Screened:
    is_fault = all(each.disturbance.clear is not None for each in select.synchronism(criteria))
    return replace(unknown(str(criteria[0].contingency), None, reason), kind="fault" if is_fault else "trip")


def try_disturbance(
    case: Case, point: OperatingPoint, exhaustive: bool, criteria: Sequence[Criterion]
) -> Screened:
    """Any criteria with a contingency of their own will do. Synchronism also gets its SIME margin."""
    found = [each.verify(case, point) if exhaustive else each.assess(case, point) for each in criteria]
    pairs = list(zip(criteria, found, strict=True))
    # Where synchronism is not kept, what the others say follows from that.
    worst, deciding = min(
        pairs, key=lambda x: (is_met(x[1]), is_met(x[1]) or not select.synchronism(x[:1]), x[1].margin)
    )
    checks = tuple(check_of(each, each.contingency, assessment) for each, assessment in pairs)
    entry = replace(
        untested(criteria, deciding.reason if len(pairs) == 1 else f"{worst.name}: {deciding.reason}"),
        selected=not is_met(deciding),
        margin=float(deciding.margin),
        failed=deciding.failed,
        lost_load_mw=deciding.lost_load_mw,
        lost_generation_mw=deciding.lost_generation_mw,
        checks=checks,
    )
    for each, assessment in pairs:
        for in_step in select.synchronism([each]):
            entry = replace(
                entry, clearing_time=None if assessment.value is None else float(assessment.value)
            )
            if in_step is each:  # else it starts from another point, after a prior outage
                scenario = Scenario(in_step.disturbance, in_step.until, in_step.step)
                entry = replace(entry, sime_margin=_sime_margin(case, point, scenario))
    return entry


def _sime_margin(case: Case, point: OperatingPoint, scenario: Scenario) -> float | None:
    plan = scenario.first_plan(case)
    run = Simulator(case, point).run(
        plan.events, until=plan.until, step=plan.step, tolerance=plan.tolerance, grow=plan.grows
    )
    return None if run.sime is None or run.sime.margin is None else float(run.sime.margin)
