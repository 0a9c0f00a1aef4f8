"""From a study's settings and objects to its criteria."""

from collections.abc import Iterator

from stabopf.api.contingencies import Contingencies
from stabopf.api.job import Job, require_dynamics
from stabopf.criteria import select
from stabopf.criteria.criterion import Criterion
from stabopf.criteria.damping import Damping
from stabopf.criteria.disturbed import Defaults, Wanted, criteria_under
from stabopf.criteria.frequency import Frequency, Rocof
from stabopf.criteria.robustness import Abscissa, Hinf
from stabopf.criteria.voltage_recovery import VoltageRecovery
from stabopf.io.study.schema import Settings
from stabopf.support.errors import InputError


def criteria_of(job: Job, listed: Contingencies) -> tuple[Criterion, ...]:
    """Those given as objects, and those that the settings name; each once."""
    wanted, defaults = wanted_of(job, listed), defaults_of(job.settings)
    disturbances = (*listed.faults, *listed.timed)
    if wanted.measures and not listed.had_disturbances:
        ways = "--fault, --faults, --unit-trips, or --clearing with a list of contingencies"
        raise InputError(f"{wanted.measures[0].name} needs a disturbance to be judged under: give {ways}")
    with job.study.blaming("fault" if job.settings.fault else "until"):
        timed = [x for each in disturbances for x in criteria_under(listed.case, each, wanted, defaults)]
    distinct: dict[tuple[str, str | None], Criterion] = {}
    for criterion in [*wanted.others, *_standing_criteria(job), *timed]:
        if not hasattr(criterion, "linearise"):
            kinds = "Damping, Fault, Contingency, VoltageRecovery, Frequency, Rocof, Hinf, Abscissa or Custom"
            raise InputError(f"{criterion!r} is no criterion: use {kinds}")
        key = criterion.name, criterion.contingency
        if distinct.setdefault(key, criterion) != criterion:
            raise InputError(f"the criterion {' '.join(filter(None, key))} is given twice, in different ways")
    if select.need_dynamics(distinct.values()):
        require_dynamics(listed.case)
    return tuple(distinct.values())


def wanted_of(job: Job, listed: Contingencies) -> Wanted:
    settings, case = job.settings, listed.case
    limits: list[object] = []
    for key, limit_of in (
        ("voltage_recovery", VoltageRecovery),
        ("min_frequency", lambda hertz: Frequency(low=hertz)),
        ("max_frequency", lambda hertz: Frequency(high=hertz)),
        ("max_rocof", lambda limit: Rocof(limit, settings.rocof_window)),
    ):
        if (value := getattr(settings, key)) is not None:
            with job.study.blaming(key):
                limits.append(limit_of(value))
                Wanted.of(limits[-1:], case)
    return Wanted.of([*listed.criteria, *limits], case)


def defaults_of(settings: Settings) -> Defaults:
    until = settings.until - settings.at
    return Defaults(
        reactance=settings.fault_x, margin=settings.clearing_margin, until=until, step=settings.step
    )


def _standing_criteria(job: Job) -> Iterator[Criterion]:
    settings = job.settings
    if settings.damping is not None:
        # With outages, the cores are better spent across them than inside one search.
        yield Damping(settings.damping, jobs=1 if settings.outages else job.cores)
    if settings.hinf is not None:
        yield Hinf(settings.hinf)
    if settings.abscissa is not None:
        yield Abscissa(settings.abscissa, settings.epsilon)
