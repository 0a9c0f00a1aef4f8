"""What a verdict covers, and all that it does not."""

from collections.abc import Iterator, Sequence

from stabopf.criteria import select
from stabopf.criteria.criterion import Assessment, Criterion, is_disturbed
from stabopf.grid.contingency import Outage
from stabopf.optimisation.terms import INTACT
from stabopf.powerflow.outages import Skipped
from stabopf.security.outcome import Check
from stabopf.security.problem import Problem
from stabopf.support.wording import counted, listing

_NAMED = 3
_NOTICEABLE_MW = 0.05


def verified(problem: Problem, outages: Sequence[Outage], checks: Sequence[Check]) -> str:
    """Such as "static limits, damping, 2 faults, 35 outages". What fails in any check is left out."""
    failing = [check for check in checks if not check.ok]
    intact, places = {x.criterion for x in failing if x.contingency is None}, {x.contingency for x in failing}
    standing = [each.name for each in problem.criteria if each.contingency is None]
    own = _disturbed(problem)
    held_under = [each for each in own if each.contingency not in places]
    on_trajectory = [x.name for x in held_under if is_disturbed(x) and x.name not in ("fault", "synchronism")]
    others = {each.contingency for each in held_under if each.name == "synchronism"}
    faults = {each.contingency for each in held_under} - others
    held = sum(outage != INTACT and outage.name not in places for outage in outages)
    held += len({*problem.settled} - {each.contingency for each in own} - places)
    margin = INTACT in outages and INTACT.name not in places
    parts = [
        "the other static limits" if "limits" in intact else "static limits",
        *dict.fromkeys(name for name in standing + on_trajectory if name not in intact),
        counted(len(faults), "fault") if faults else "",
        counted(len(others), "other disturbance" if faults else "disturbance") if others else "",
        counted(held, "outage") if held else "",
        "the states that they settle in" if {*problem.settled} - places else "",
        f"a loading margin of {100 * problem.loading_margin:g} %" if margin else "",
    ]
    return ", ".join(filter(None, parts))


def not_checked(
    problem: Problem, outages: Sequence[Outage], islanding: Sequence[Skipped], found: Sequence[Assessment]
) -> tuple[str, ...]:
    faults = {each.contingency for each in _disturbed(problem)}
    unramped = {*problem.settled} - faults
    damping = any(each.name == "damping" for each in problem.criteria)
    some, margin = any(outage != INTACT for outage in outages), problem.loading_margin > 0
    left = _grids_left(problem)
    grid = f"the grid that {listing(left, _NAMED)} {'leaves' if len(left) == 1 else 'leave'}"
    gaps = {
        "damping": not damping,
        "faults": faults <= {each.contingency for each in problem.criteria if each.name == "synchronism"},
        "outages": not (some or unramped),
        "a loading margin": not margin,
        f"limits{' and damping' * damping} of {grid}": left,
        "the state between an outage and its corrective moves": some,
        "flow and voltage limits after an outage": (some or problem.settled)
        and problem.outage_ratings == "none",
        "the limits that are not monitored after an outage": (some or problem.settled)
        and problem.outage_ratings != "none"
        and _monitors_only_some(problem),
        **{f"{name} after an outage": outages for name in problem.intact_only},
        "outages without the added load": some and margin,
        "outages with the added load": unramped and margin,
        "the swings on the way to the state after an outage": unramped,
        "faults with the added load": faults and margin,
        "faults after an outage": faults and (some or unramped),
        counted(len(islanding), "islanding outage"): islanding,
        **dict.fromkeys(_out_of_scope(problem), True),
        f"{listing(problem.skipped, _NAMED)} (skipped)": problem.skipped,
    }
    own = (state for assessment in found for state in assessment.not_checked)
    return tuple(
        dict.fromkeys([*(gap for gap, applies in gaps.items() if applies), *own, *_unmodelled(problem)])
    )


def largest_losses(checks: Sequence[Check]) -> Iterator[str]:
    """What the worst disturbances cut off."""
    for what in ("load", "generation"):
        mw, name = max(
            ((getattr(check, f"lost_{what}_mw") or 0.0, check.contingency or "") for check in checks),
            default=(0.0, ""),
        )
        if mw > _NOTICEABLE_MW:
            yield f"{name} cuts off {mw:.{int(mw < 10)}f} MW of {what}"


def _disturbed(problem: Problem) -> list[Criterion]:
    """The criteria that have a contingency of their own, but for those on its settled state."""
    return [each for each in select.unsettled(problem.criteria) if each.contingency is not None]


def _grids_left(problem: Problem) -> list[str]:
    """The disturbances that leave another grid than they found."""
    own = {str(each.contingency): each for each in problem.criteria if is_disturbed(each)}
    return [
        name for name, x in own.items() if name not in problem.settled and not x.outage(problem.case).is_empty
    ]


def _monitors_only_some(problem: Problem) -> bool:
    case, kept = problem.case, problem.monitored
    return kept is not None and not (
        kept.branches[case.branches.in_service].all() and kept.own_limits[~case.buses.internal].all()
    )


def _out_of_scope(problem: Problem) -> Iterator[str]:
    scope, buses = problem.scope, problem.case.buses
    if (buses.base_kv[~buses.internal] < scope.min_kv).any():
        yield f"other contingencies below {scope.min_kv:g} kV"
    if scope.areas and set(buses.area[~buses.internal].tolist()) - set(scope.areas):
        yield f"other contingencies outside area{'s' * (len(scope.areas) > 1)} {listing(scope.areas, _NAMED)}"


def _unmodelled(problem: Problem) -> Iterator[str]:
    dynamics = problem.case.dynamics
    if dynamics and dynamics.dropped and problem.criteria:
        yield "the dynamic models that were dropped"
