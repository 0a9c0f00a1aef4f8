"""From a study's settings to the problem and the options that a method takes."""

import dataclasses
from collections.abc import Callable
from functools import partial

from pydantic import TypeAdapter, ValidationError

from stabopf.api.contingencies import Contingencies, gather, monitored_of
from stabopf.api.criteria import criteria_of
from stabopf.api.job import Job, require_dynamics
from stabopf.api.steady import dispatch_problem
from stabopf.criteria.damping import Damping
from stabopf.grid.contingency import Outage
from stabopf.io.study.schema import Settings
from stabopf.io.toml_file import first_mistake
from stabopf.methods import method_named
from stabopf.powerflow.outages import parse_outages, refuse_islanding, with_islands_lost
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.support.errors import InputError


def contingency_problem(job: Job, outages: list[str]) -> Problem:
    """The problem with the criteria that were asked for, and with these outages."""
    problem, workers = dispatch_problem(job), job.workers
    listed = gather(job, problem.case, outages)
    case, monitored = monitored_of(job, listed.case)
    return dataclasses.replace(
        problem,
        criteria=criteria_of(job, listed),
        outages=listed.outages,
        case=case,
        candidate_outages=_candidates(listed),
        skipped=listed.skipped,
        scope=listed.scope,
        monitored=monitored,
        outage_ratings=job.settings.outage_ratings,
        loading_margin=job.settings.loading_margin,
        probabilities=tuple(_probabilities(job, listed).items()),
        jobs=workers.jobs,
        scheduler=workers.scheduler,
    )


def _candidates(listed: Contingencies) -> tuple[Outage, ...]:
    """A list may name an outage as a flag does, but then it must mean the same.

    What an outage of a list cuts off is lost, and the rest of the grid is studied.
    """
    by_name = {outage.name: outage for outage in (*listed.outages, *listed.grouped)}
    own = [each.outage(listed.case) for each in listed.untimed]
    for outage in own:
        if by_name.setdefault(outage.name, outage) != outage:
            raise InputError(f"two different outages are named {outage.name}")
    by_name |= {outage.name: outage for outage in with_islands_lost(listed.case, own)}
    return tuple(by_name.values())[len(listed.outages) :]


def _probabilities(job: Job, listed: Contingencies) -> dict[str, float]:
    chances = {each.name: each.probability for each in listed.untimed if each.probability is not None}
    given, own_names = job.settings.probabilities, {each.name for each in listed.untimed}
    # A group's probability gives way to that of an outage named, whichever comes first.
    for name in sorted(given, key=lambda name: name not in ("all", "generators")):
        with job.study.blaming("probabilities", name):
            one, group = ((Outage(name),), ()) if name in own_names else parse_outages(listed.case, name)
        chances |= dict.fromkeys((outage.name for outage in one + group), given[name])
    return chances


def security_problem(job: Job, *, gets_criterion: bool = False) -> Problem:
    """With no criterion, it is that no mode grows, unless the caller is about to add one."""
    problem = contingency_problem(job, job.settings.outages)
    with job.study.blaming("outages"):
        refuse_islanding(problem.case, problem.outages)
    if not problem.criteria:
        require_dynamics(problem.case)
        if not gets_criterion:
            note = "no criterion was given, so the criterion is that no mode grows (damping 0)"
            problem = dataclasses.replace(problem, case=problem.case.warned(note), criteria=(Damping(0.0),))
    return dataclasses.replace(problem, preventive=job.settings.post_contingency == "preventive")


def solver_of(job: Job, **defaults: object) -> Callable[[Problem], Outcome]:
    """The method with its options, which are checked against the fields of its own record."""
    name, given = job.settings.method, job.settings.options
    method = method_named(name)
    known = [field.name for field in dataclasses.fields(method.Options)]
    values = defaults | {key.replace("-", "_"): value for key, value in given.items()}
    if "epsilon" in known:
        values.setdefault("epsilon", job.settings.epsilon)
    for key in sorted(values.keys() - known):
        with job.study.blaming("options", key):
            raise InputError(f"{name} has no option {key}; it has {', '.join(known)}")
    try:
        with job.study.blaming("options"):
            options = TypeAdapter(method.Options).validate_python(values)
    except ValidationError as error:
        place, cause = first_mistake(Settings, error)
        with job.study.blaming("options", *place[:1]):
            raise InputError(f"{' '.join([name, *map(str, place[:1])])}: {cause}") from None
    return partial(method.solve, options=options)


def with_tuning(job: Job, method: Callable[[Problem], Outcome]) -> Callable[[Problem], Outcome]:
    """The method, in turn with the tuning of stabilisers if the study asks for that."""
    settings = job.settings
    if not (settings.tune or settings.add_stabilizers):
        return method
    from stabopf.methods import tuning

    bounds = tuning.Bounds(**settings.stabilizer_bounds.model_dump(exclude_none=True))
    request = tuning.Request(bool(settings.tune), settings.add_stabilizers, bounds)
    return partial(tuning.solve, method=method, request=request)
