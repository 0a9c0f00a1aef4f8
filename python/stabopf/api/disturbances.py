"""What simulate and cct are to run."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from stabopf.api.contingencies import Contingencies, Timed, gather, names_lists
from stabopf.api.criteria import defaults_of
from stabopf.api.job import Job
from stabopf.api.names import branch_row, generator_row, load_step, reference_step
from stabopf.criteria.after_outage import flow_without
from stabopf.grid.case import Case
from stabopf.grid.contingency import BranchTrip, Contingency, Event, GeneratorTrip
from stabopf.grid.point import OperatingPoint
from stabopf.io.study.schema import Settings
from stabopf.support.errors import InputError, SolverError
from stabopf.support.unstated import is_stated
from stabopf.transient.faults import ShortCircuit


@dataclass(frozen=True)
class Simulated:
    """One run of simulate."""

    name: str | None
    words: str
    events: tuple[Event, ...]
    until: float
    contingency: Timed | None = None


def timed_contingencies(job: Job, case: Case) -> Contingencies:
    """The outages of `outages` are for other commands, but a study may still skip them."""
    settings = job.settings
    listed = gather(job, case, settings.outages if settings.skip or settings.only else [])
    faults = (x if is_stated(x.reactance) else replace(x, reactance=settings.fault_x) for x in listed.faults)
    return replace(listed, faults=tuple(dict.fromkeys(faults)))


def to_simulate(job: Job) -> tuple[Contingencies, list[Simulated]]:
    """The disturbances that flags name happen together. With a list, each contingency has its own run."""
    if not names_lists(job):
        listed = timed_contingencies(job, job.case)
        return listed, [_together(job, listed.faults, _steps(job, job.case, opening=True))]
    listed = timed_contingencies(job, job.opened_case())
    runs = [_alone(job, listed.case, each) for each in (*listed.faults, *listed.timed, *listed.only_outages)]
    if (steps := _steps(job, listed.case, opening=False)) or not runs:
        runs.append(_together(job, (), steps))
    return listed, runs


def starting_state(
    case: Case, point: OperatingPoint, contingency: Timed | None
) -> tuple[Case, OperatingPoint]:
    """The grid without the contingency's prior elements."""
    if not (isinstance(contingency, Contingency) and contingency.prior):
        return case, point
    prior = contingency.prior_outage(case)
    left, flow = flow_without(case, point, prior)
    if not flow.converged:
        raise SolverError(f"with {prior.name} out, {flow.reason}")
    return left, flow.point


def seconds_of(settings: Settings, contingency: Timed) -> float:
    defaults = defaults_of(settings)
    return defaults.seconds(contingency) if isinstance(contingency, Contingency) else defaults.until


def _alone(job: Job, case: Case, contingency: Timed) -> Simulated:
    at, name, kind = job.settings.at, contingency.label, "fault"
    if isinstance(contingency, Contingency):
        case, kind = contingency.prior_outage(case).apply(case), "contingency"
    words = f"{kind} {name} at {at:g} s"
    return Simulated(
        name, words, contingency.events(case, at), at + seconds_of(job.settings, contingency), contingency
    )


def _together(job: Job, faults: Sequence[ShortCircuit], steps: dict[str, Event]) -> Simulated:
    at = job.settings.at
    if len({fault.bus for fault in faults}) < len(faults):
        raise InputError("simulate applies its faults together, so no two can be at one bus")
    events: Iterable[Event] = [*(x for fault in faults for x in fault.events(job.case, at)), *steps.values()]
    words = ", ".join([*(f"fault {fault.label}" for fault in faults), *steps])
    name = ", ".join([*(fault.label for fault in faults), *steps]) or None
    said = f"{words} at {at:g} s" if words else "none"
    return Simulated(name, said, tuple(dict.fromkeys(events)), job.settings.until)


def _steps(job: Job, case: Case, opening: bool) -> dict[str, Event]:
    """The disturbances other than faults, by their names in words."""
    at = job.settings.at
    named: dict[str, Event] = {}
    kinds: dict[str, tuple[str, Callable[[str], Event]]] = {
        "open": ("opening of", lambda text: BranchTrip(at, branch_row(case, text))),
        "trip": ("trip of", lambda text: GeneratorTrip(at, generator_row(case, text))),
        "load_step": ("load step", lambda text: load_step(case, text, at)),
        "vref_step": ("voltage reference step", lambda text: reference_step(case, text, at, "voltage")),
        "pref_step": ("power reference step", lambda text: reference_step(case, text, at, "power")),
    }
    for key, (words, event_of) in kinds.items():
        if opening or key != "open":
            with job.study.blaming(key):
                named |= {f"{words} {text}": event_of(text) for text in getattr(job.settings, key)}
    return named
