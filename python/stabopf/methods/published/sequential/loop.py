"""Algorithm 1: from the optimal power flow, small redispatch steps until the damping is reached."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stabopf.criteria import select
from stabopf.criteria.criterion import Assessment
from stabopf.criteria.damping import Damping
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.methods.published.sequential.groups import (
    IndexSlopes,
    free_bounds,
    grouped_bounds,
    slopes_of,
    stability_index,
)
from stabopf.methods.published.sequential.options import Options
from stabopf.methods.published.sequential.programme import LinearStep, take_step
from stabopf.methods.published.sequential.record import StepHistory
from stabopf.optimisation.dispatch import solve_opf
from stabopf.optimisation.objectives import objective_value
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.security.verification import conclude
from stabopf.smallsignal.modes import Mode
from stabopf.support.deadline import Deadline
from stabopf.support.errors import InputError, SolverError
from stabopf.support.stopping import OutOfTime, stopping_at

_OVERSHOOT = 2e-6  # the last step aims this far beyond the target
_SHORTEST = 1 / 512  # of a full step
_LEAST_GAIN = 1e-7
_STALLED = 0.1  # the part of its aim below which a step counts as blocked by its groups


@dataclass(frozen=True, eq=False)
class _Station:
    """One point of the sequence, with its modal analysis."""

    case: Case
    target: Damping
    point: OperatingPoint
    assessment: Assessment

    @classmethod
    def at(cls, case: Case, target: Damping, point: OperatingPoint) -> "_Station":
        return cls(case, target, point, target.verify(case, point))

    @cached_property
    def modes(self) -> list[Mode]:
        """Those near the limit or beyond it, the worst first."""
        watched = select.watched_modes(self.assessment)
        return sorted(watched, key=lambda mode: stability_index(mode, self.target.ratio))

    @property
    def index(self) -> float:
        return stability_index(self.modes[0], self.target.ratio) if self.modes else -np.inf


def solve(problem: Problem, options: Options | None = None) -> Outcome:
    target, terms = _target_of(problem), problem.terms
    deadline = Deadline.after(problem.time_limit)
    start = solve_opf(terms, deadline=deadline)
    outcome = Outcome.before_any_step("sequential", start, _unenforced(problem))
    if start.point is None:
        return conclude(problem, outcome)
    run = _Run(problem, options or Options(), deadline, _Station.at(terms.case, target, start.point))
    try:
        with stopping_at(deadline):
            return conclude(problem, run.reported(outcome, run.climb()))
    except (OutOfTime, KeyboardInterrupt) as stop:
        cause = "the time limit passed" if isinstance(stop, OutOfTime) else "interrupted"
        stopped = run.reported(outcome, f"{cause}; the last point is unverified")
        return replace(stopped, status="failed", details={**stopped.details, "verified": False})


class _Run:
    def __init__(self, problem: Problem, options: Options, deadline: Deadline, start: _Station) -> None:
        self.problem, self.options, self.deadline = problem, options, deadline
        self.record, self.here = StepHistory(problem.terms), start
        self.length = 1.0  # of a full step; halved after one that gains much less than predicted
        self.ungrouped = 0

    def climb(self) -> str:
        """Gives why it stopped short of the target, if it did."""
        if self.here.assessment.failed:
            return self.here.assessment.reason
        try:
            self.record.add_point(self.here.point, self.here.assessment, self.here.modes)
            while not self.here.assessment.ok:
                self.problem.progress("redispatching", self._iterations, None)
                if self._iterations >= self.options.max_iterations:
                    return f"stopped after {self._iterations} steps"
                if self.deadline.passed:
                    return "the time limit passed"
                if not self._advance():
                    return "no further step improves the damping"
        except SolverError as error:
            return f"no further step was found: {error}"
        return ""

    def reported(self, outcome: Outcome, reason: str) -> Outcome:
        note = f"the rising and falling groups blocked {self.ungrouped} of the steps, which went without them"
        return replace(
            outcome,
            reason=reason,
            point=self.here.point,
            cost=objective_value(self.problem.terms, self.here.point) if self._iterations else outcome.cost,
            iterations=self._iterations,
            history=tuple(self.record.history),
            warnings=(*outcome.warnings, *([note] if self.ungrouped else [])),
            details={"mode_paths": self.record.mode_paths()},
        )

    @property
    def _iterations(self) -> int:
        return max(len(self.record.history) - 1, 0)

    def _advance(self) -> bool:
        """Takes the longest step that raises the least damping; False if none does."""
        here = self.here
        modes = here.modes if self.options.near_modes else here.modes[:1]
        slopes = slopes_of(here.case, here.point, modes, here.target.ratio)
        while self.length >= _SHORTEST:
            if (step := self._propose(slopes)) and step.gain > _LEAST_GAIN:
                there = _Station.at(here.case, here.target, step.point)
                if there.assessment.ok or there.index > here.index + _LEAST_GAIN:
                    as_predicted = there.index - here.index > 0.6 * step.gain
                    self.length = min(2 * self.length, 1.0) if as_predicted else self.length / 2
                    self.ungrouped += step.bounds.shares is None
                    self.record.add_step(slopes.by_p[0], step.bounds)
                    self.record.add_point(there.point, there.assessment, there.modes)
                    self.here = there
                    return True
            self.length /= 2
        return False

    def _propose(self, slopes: IndexSlopes) -> LinearStep | None:
        case, point, options = self.here.case, self.here.point, self.options
        aim = min(self.length * options.step, self.here.target.ratio + _OVERSHOOT - self.here.index)
        sizes = self.length * options.transfer, self.length * options.voltage_step
        bounds = grouped_bounds(case, point, slopes.by_p[0], slopes.by_vm[0], *sizes)
        step = take_step(case, point, slopes, bounds, aim, options.network_limits)
        is_papers = not (options.network_limits or options.near_modes)
        if is_papers or (step and step.gain >= _STALLED * aim):
            return step
        # The groups know of one mode and no limit, so the others can block every move that they allow.
        free = take_step(case, point, slopes, free_bounds(case, point, *sizes), aim, options.network_limits)
        return free if free and not (step and 2 * step.gain > free.gain) else step


def _target_of(problem: Problem) -> Damping:
    target = select.strictest_damping(problem.criteria)
    if target is None:
        raise InputError("the sequential method raises damping: give it a damping ratio, or use auto")
    return target


def _unenforced(problem: Problem) -> list[str]:
    others = select.names_besides_damping(problem.criteria)
    if others or problem.outages or problem.candidate_outages or problem.loading_margin:
        return [
            "the sequential method enforces only the damping of the intact grid; the rest is just verified"
        ]
    return []
