"""The commands that need no dynamics: info, pf and opf."""

from stabopf.api.job import Job
from stabopf.api.results import InfoResult, PointResult
from stabopf.api.rows import generator_rows, network_tables
from stabopf.grid.case import Case
from stabopf.grid.dynamics import LOAD_MODELS
from stabopf.grid.shared_control import with_repeatable_control
from stabopf.methods.auto import solve_plain
from stabopf.optimisation.dispatch import dispatch_model, shed_load
from stabopf.optimisation.limits import listed, violations
from stabopf.optimisation.objectives import generation_cost
from stabopf.powerflow.stored import stored_power_flow
from stabopf.results.steady import GeneratorRow, InfoAnswer, PointAnswer
from stabopf.security.problem import Problem
from stabopf.support.deadline import Deadline
from stabopf.support.errors import InputError

_LOAD_WORDS = {"z": "constant impedance", "i": "constant current", "p": "constant power"}


def info(job: Job) -> InfoResult:
    from stabopf.api.doctor import examine

    case = job.case
    found = examine(case)
    answer = InfoAnswer(
        **job.head(case, "solved", "", found.assumed),
        counts=found.counts,
        models=found.models,
        unsupported=found.unsupported,
        islands=found.islands,
        load_mw=found.load_mw,
        generation_mw=found.generation_mw,
        mismatch_mva=found.mismatch_mva,
        solved=found.solved,
        worst_buses=list(found.worst_buses),
        out_of_service=found.out_of_service,
        netted=found.netted,
        netted_mw=found.netted_mw,
        has_costs=case.costs is not None,
        dynamics=_dynamics_in_words(case),
        findings=found.findings,
    )
    return InfoResult(answer, case)


def pf(job: Job) -> PointResult:
    case = job.opened_case()
    flow = stored_power_flow(case, job.settings.q_limits, like_its_program=True)
    notes, point = list(flow.warnings), flow.point if flow.converged else None
    if point and (broken := violations(case, point)):
        notes.append(f"the solution breaks limits: {listed(broken)}")
    answer = PointAnswer(
        **job.head(case, "solved" if point else "failed", flow.reason, notes),
        **network_tables(case, point),
        generators=generator_rows(GeneratorRow, case, point),
        cost=generation_cost(case, point) if point and case.costs else None,
        iterations=flow.iterations,
    )
    return PointResult(answer, case.dispatched(point) if point else None)


def opf(job: Job) -> PointResult:
    from stabopf.api.equipment import plain_with_equipment, setting_rows

    problem = dispatch_problem(job)
    ipopt = job.settings.options.get("ipopt", {})
    # A study file may hold the options of its method too.
    if not isinstance(ipopt, dict) or (job.study.file is None and job.settings.options.keys() - {"ipopt"}):
        raise InputError("options: opf has only Ipopt's, as in ipopt.NAME=VALUE")
    deadline = Deadline.after(problem.time_limit)
    found, controls = plain_with_equipment(
        job, problem, lambda each: solve_plain(dispatch_model(each.terms), each.limiters, ipopt, deadline)
    )
    case, point = controls.apply(problem.case), found.point
    solved, on_control = with_repeatable_control(case.dispatched(point)) if point else (None, ())
    widened = problem.limiters.notes(case) if problem.limiters else []
    answer = PointAnswer(
        **job.head(case, found.status, found.reason, [*found.warnings, *widened, *on_control]),
        **network_tables(case, point),
        **setting_rows(job, problem.case, controls),
        generators=generator_rows(GeneratorRow, case, point),
        objective=found.objective,
        cost=found.cost,
        iterations=found.solution.iterations,
        shed_mw=0.0 if point is None else shed_load(problem.terms, point),
        blamed=found.blamed,
    )
    return PointResult(answer, solved)


def dispatch_problem(job: Job) -> Problem:
    """The problem with no criteria."""
    case, settings = job.opened_case(), job.settings
    return Problem(
        case=case,
        criteria=(),
        objective=settings.objective,
        ramp_minutes=settings.ramp_minutes,
        voltage_price=settings.voltage_price,
        shed_price=None if settings.shed_price is None else settings.shed_price * case.base_mva,
        time_limit=settings.time_limit,
        progress=job.progress,
    )


def _dynamics_in_words(case: Case) -> str | None:
    if case.dynamics is None:
        return None
    loads = case.dynamics.loads
    named = [_LOAD_WORDS[name] for name, model in LOAD_MODELS.items() if model == loads]
    shares = f"ZIP shares {loads.active} of P and {loads.reactive} of Q"
    which = (
        "loads with no model" if any(device.bus is not None for device in case.dynamics.devices) else "loads"
    )
    return f"{case.dynamics.rotor} rotor equations; {which} as {named[0] if named else shares}"
