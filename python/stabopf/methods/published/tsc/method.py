"""From a problem to an outcome: the loop runs on classical machines, and verification on the case's own."""

import math
from collections.abc import Iterator
from dataclasses import replace

from stabopf.criteria import select
from stabopf.criteria.transient import Fault
from stabopf.grid.case import Case
from stabopf.grid.classical import with_classical_dynamics
from stabopf.grid.dynamics import LOAD_MODELS
from stabopf.methods.published.tsc.limits import AngleLimits
from stabopf.methods.published.tsc.loop import Loop
from stabopf.methods.published.tsc.options import Options
from stabopf.optimisation.dispatch import dispatch_model, solve_model
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.security.verification import conclude
from stabopf.support.deadline import Deadline
from stabopf.support.errors import InputError, SolverError
from stabopf.support.stopping import OutOfTime, stopping_at
from stabopf.transient.classical.reduced_network import ClassicalMachines
from stabopf.transient.simulation import Simulator

_BINDING = 1e-4  # radians from a limit


def solve(problem: Problem, options: Options | None = None) -> Outcome:
    options, problem = options or Options(), _with_margins(problem)
    faults = select.faults(problem.criteria)
    _check(problem, faults, options)
    deadline = Deadline.after(problem.time_limit)
    simplified = _embeddable(problem.case)
    model = dispatch_model(problem.terms)
    base = solve_model(model, deadline=deadline)
    outcome = Outcome.before_any_step("tsc", base, _notes(problem, simplified))
    if base.point is None:
        return conclude(problem, outcome)
    loop = Loop(model, simplified, base.solution, faults, options, deadline)
    try:
        with stopping_at(deadline):
            return _secure(problem, loop, outcome)
    except OutOfTime:
        return _unverified(_reached(outcome, loop), "the time limit passed")
    except KeyboardInterrupt:
        return _unverified(_reached(outcome, loop), "the search was interrupted")


def _unverified(outcome: Outcome, cause: str) -> Outcome:
    reason = f"{cause}; the dispatch shown is the last one solved for, and is unverified"
    return replace(outcome, status="failed", reason=reason, details={**outcome.details, "verified": False})


def _secure(problem: Problem, loop: Loop, outcome: Outcome) -> Outcome:
    try:
        loop.run(problem.progress)
    except SolverError as error:
        if loop.is_out_of_time:
            return _unverified(_reached(outcome, loop), "the time limit passed")
        return conclude(problem, _reached(replace(outcome, reason=str(error)), loop))
    outcome = _priced(conclude(problem, _reached(outcome, loop)), loop)
    if loop.case is not problem.case and any(c.criterion == "fault" and not c.ok for c in outcome.checks):
        lead = "the dispatch that secures classical machines does not hold on the case's own models"
        return replace(outcome, reason=f"{lead}, which the auto method works on: {outcome.reason}")
    return outcome


def _with_margins(problem: Problem) -> Problem:
    return replace(problem, criteria=select.with_clearing_margin(problem.criteria, 0.0, keep_own=True))


def _check(problem: Problem, faults: list[Fault], options: Options) -> None:
    if not faults:
        raise InputError("the tsc method needs a fault")
    if problem.outages or problem.candidate_outages or problem.loading_margin:
        raise InputError("the tsc method enforces no outages and no loading margin: use the auto method")
    for fault in faults:
        fault.events(problem.case)
        if fault.required >= options.horizon:
            raise InputError(
                f"the horizon of tsc, {options.horizon:g} s, ends before fault {fault.label} does"
            )


def _embeddable(case: Case) -> Case:
    """The case with classical machines and impedance loads; itself if it has nothing else."""
    own = case.dynamics
    if own and own.loads == LOAD_MODELS["z"] and all(device.model == "GENCLS" for device in own.devices):
        return case
    reduced = with_classical_dynamics(case)
    assert reduced.dynamics is not None
    machines = tuple(device for device in reduced.dynamics.devices if device.model == "GENCLS")
    dynamics = replace(reduced.dynamics, devices=machines, loads=LOAD_MODELS["z"], rotor="textbook")
    return reduced.replace(dynamics=dynamics)


def _notes(problem: Problem, simplified: Case) -> Iterator[str]:
    if simplified is not problem.case:
        yield "tsc embeds classical machines and impedance loads; it verifies on the case's own models"
    others = select.names_besides_faults(problem.criteria)
    if others:
        yield f"tsc enforces faults alone; these were only verified: {', '.join(others)}"


def _reached(outcome: Outcome, loop: Loop) -> Outcome:
    """The outcome at the loop's last dispatch, with its angle limits and their prices."""
    rows = [row for limits in loop.limits for row in _limit_rows(loop, limits)]
    return replace(
        outcome,
        point=loop.point,
        cost=loop.solution.objective,
        iterations=loop.iterations,
        history=tuple(loop.history),
        details={"angle_limits": rows},
    )


def _limit_rows(loop: Loop, limits: AngleLimits) -> Iterator[dict[str, object]]:
    machines = ClassicalMachines.of(loop.case)
    for split, peak in loop.peaks(limits).items():
        yield {
            "fault": limits.fault.label,
            "critical": [
                loop.case.generator_name(machines.generator[k]) for k in split.critical(machines.inertia)
            ],
            "limit_deg": math.degrees(peak.limit),
            "angle_deg": math.degrees(peak.angle),
            "price": math.radians(peak.price),  # $/h for each degree
        }


def _priced(outcome: Outcome, loop: Loop) -> Outcome:
    """The price of a fault, for each second of later clearing, is that of the higher swing that it brings."""
    simulator = Simulator(loop.case, loop.point)
    prices = {
        limits.fault.label: sum(
            (
                peak.price * limits.radians_per_second(simulator, split, peak.time)
                for split, peak in loop.peaks(limits).items()
                if peak.angle > peak.limit - _BINDING
            ),
            0.0,
        )
        for limits in loop.limits
    }
    checks = (replace(check, price=prices.get(check.contingency or "")) for check in outcome.checks)
    return replace(outcome, checks=tuple(checks))
