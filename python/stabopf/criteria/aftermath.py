"""Whether the grid that a disturbance leaves stays in step. A slow mode can take minutes to show that."""

from dataclasses import replace

from stabopf.criteria.criterion import Assessment
from stabopf.criteria.fault_cuts import Evidence
from stabopf.criteria.post_fault import WeakModes, own_outage
from stabopf.support.notes import Kind, Note
from stabopf.transient.clearing_time import COARSE_STEP, LOOSEST_TOLERANCE, ClearingSearch
from stabopf.transient.islanding import Islanding
from stabopf.transient.simulation import LONGEST_STEP
from stabopf.transient.stability_tests import is_classical


def with_slow_loss(swings: Assessment, search: ClearingSearch) -> Assessment:
    """If the settled state has a mode that lasts, or there is no such state, a run of minutes decides."""
    simulator, disturbance = search.simulator, search.disturbance
    case, point = simulator.case, simulator.point
    if is_classical(simulator.system) or own_outage(disturbance, case).is_empty:
        return swings
    left, events = WeakModes.after(disturbance, case, point), disturbance.events(case)
    if left.found.ok:
        return swings
    if not left.are_known:
        if Islanding(simulator.system, events).drifts_for_ever:
            return swings  # the run has already remarked on that
    elif left.last_in_the_intact_grid(case, point):
        return _remarked(swings, left, "the intact grid has such a mode too, which --damping would hold")
    run = simulator.run(
        events,
        until=search.until,
        step=COARSE_STEP,
        tolerance=LOOSEST_TOLERANCE,
        grow=True,
        thin=True,
        later_step=LONGEST_STEP,
        for_minutes=True,
    )
    if run.stable:
        return _remarked(swings, left, f"a run of {run.course.end:g} s stays stable")
    reason = f"{run.reason}; {left.found.reason}"
    return replace(with_slow_modes(swings, search), ok=False, value=None, reason=reason, doubt=run.doubt)


def with_slow_modes(swings: Assessment, search: ClearingSearch) -> Assessment:
    """For a search that has met a slow loss: from then on, the settled state must be well clear of one."""
    simulator = search.simulator
    left = WeakModes.after(search.disturbance, simulator.case, simulator.point, safely=True)
    evidence = swings.evidence if isinstance(swings.evidence, Evidence) else Evidence()
    found = replace(swings, evidence=replace(evidence, slow_modes=left))
    if not left.found.margin < swings.margin:
        return found
    found = replace(found, margin=left.found.margin, weak_spot="slow modes")
    return found if left.found.ok else replace(found, ok=False, value=None, reason=left.found.reason)


def _remarked(swings: Assessment, left: WeakModes, words: str) -> Assessment:
    if not left.are_known:
        return swings  # only Newton's method failed
    note = Note(f"under {left.criterion.contingency}, {left.found.reason} lasts; {words}", Kind.DOUBT)
    return replace(swings, warnings=(*swings.warnings, note))
