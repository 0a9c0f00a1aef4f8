"""Section II-B: screen the outages, then solve and cut until every point meets the limit.

The paper takes the adjusted point, and the outages that it did not select, to be safe. Here the first gets
cuts like any other point, and any of the second that verification rejects joins the NLP.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from stabopf.criteria import select
from stabopf.criteria.static_limits import LIMITS
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.methods.published.sssc.cuts import ModeCut, add_cuts, cut_of, price_of
from stabopf.methods.published.sssc.guards import FIRST_GUARD, WIDEST_GUARD, add_guard
from stabopf.methods.published.sssc.iterate import Cuts, Iterate
from stabopf.methods.published.sssc.options import Options
from stabopf.optimisation import ipopt
from stabopf.optimisation.dispatch import (
    DispatchModel,
    dispatch_model,
    solve_model,
    solve_opf,
    solve_with_retry,
)
from stabopf.optimisation.terms import INTACT
from stabopf.security.outcome import Check, Outcome
from stabopf.security.problem import Problem
from stabopf.security.screening import screen
from stabopf.security.verification import Verification, conclude, verify
from stabopf.support import effort, stopping
from stabopf.support.deadline import Deadline
from stabopf.support.errors import InputError, SolverError

Status = Literal["insecure", "infeasible", "failed"]

_SHARES = (1.0, 0.1)  # of what the newest cuts ask for, tried in turn while the NLP has no solution
_COLD: ipopt.Options = {"mu_strategy": "monotone"}


class _StopError(Exception):
    def __init__(self, reason: str, status: Status = "insecure") -> None:
        self.reason, self.status = reason, status


def solve(problem: Problem, options: Options | None = None) -> Outcome:
    """The least redispatch with which every stressed point exists and meets the damping limit."""
    return _Run(problem, options or Options()).solve()


class _Run:
    def __init__(self, problem: Problem, options: Options) -> None:
        limit = select.strictest_damping(problem.criteria)
        if limit is None:
            raise InputError("sssc needs a damping limit; 0 asks for stability alone")
        self._deadline = Deadline.after(problem.time_limit)
        self._progress, self._problem = problem.progress, replace(problem, progress=self._report)
        self._options, self._limit = options, limit
        self._plain: tuple[OperatingPoint | None, float | None] = None, None
        self._here: Iterate | None = None
        self._history: list[Mapping[str, object]] = []
        self._before: dict[str, float | None] = {}
        self._guards: dict[str, float] = {}
        self._details: dict[str, object] = {}
        others = select.names_besides_damping(problem.criteria)
        self._warnings = [f"sssc does not enforce {name}, and only verifies it" for name in others]

    def solve(self) -> Outcome:
        try:
            with stopping.stopping_at(self._deadline):
                try:
                    return self._secure()
                except _StopError as stop:
                    stopping.check()
                    return conclude(self._problem, self._outcome(stop.status, stop.reason))
        except stopping.OutOfTime:
            return self._unverified("the time limit passed")
        except KeyboardInterrupt:
            return self._unverified("the search was interrupted")

    def _secure(self) -> Outcome:
        problem, terms = self._problem, self._problem.terms
        self._report("optimal power flow", 0, None)
        plain = solve_opf(terms, options=self._options.ipopt, deadline=self._deadline)
        if plain.point is None:
            raise _StopError(plain.reason, "infeasible" if plain.status == "infeasible" else "failed")
        self._plain = plain.point, plain.cost
        base = plain.point if terms.objective == "cost" else terms.reference
        outages = [*problem.outages, *self._selected(base)] or [INTACT] * (problem.loading_margin > 0)
        while True:
            here = self._enforce(dispatch_model(terms, outages, base))
            while here.failing:
                here = self._cut(here)
            found = verify(problem, here.point, here.conditions, stabilise=False)
            missed = [outage for outage in found.failing_outages if outage not in outages]
            widened = self._widen_guards(here, found)
            if not (missed or widened) or len(self._history) >= self._options.max_iterations:
                return conclude(problem, self._outcome("insecure", ""), found)
            outages += missed[: max(3, len(outages))]

    def _widen_guards(self, here: Iterate, found: Verification) -> bool:
        """Of the points that kept their limits in the NLP, but not in a fresh power flow."""
        strained = {check.contingency or "" for check in found.checks if check.criterion == LIMITS}
        wider = {
            name: 4 * self._guards.get(name, FIRST_GUARD / 4) for name in strained & set(here.assessments)
        }
        wider = {name: guard for name, guard in wider.items() if guard <= WIDEST_GUARD}
        self._guards |= wider
        return bool(wider)

    def _selected(self, base: OperatingPoint) -> Sequence[Outage]:
        """Appendix B."""
        if not self._problem.candidate_outages:
            return ()
        candidates = replace(self._problem, criteria=(self._limit,), outages=())
        found = screen(candidates, exhaustive=True, base=base)
        self._details["screened"] = len(found.contingencies)
        self._details["selected"] = [
            {
                "name": each.name,
                "loading_margin": each.loading_margin,
                "real": None if each.critical_mode is None else each.critical_mode.real,
                "imag": None if each.critical_mode is None else each.critical_mode.imag,
                "reason": each.reason,
            }
            for each in found.contingencies
            if each.selected
        ]
        return found.selected_outages

    def _enforce(self, model: DispatchModel) -> Iterate:
        """The first solution with these outages. It keeps the cuts made so far, unless they rule it out."""
        stopping.check()
        if self._here and (self._here.cuts or self._guards):
            solution = self._with_cuts(model, self._here.cuts)
            if solution.solved:
                return self._arrive(model, solution, self._here.cuts)
        cold = _COLD if len(model.base.vm) > effort.STEADY_BARRIER_BUSES else {}
        result = solve_model(model, options={**cold, **self._options.ipopt}, deadline=self._deadline)
        if result.status != "solved":
            raise _StopError(result.reason, result.status)
        return self._arrive(model, result.solution, {})

    def _cut(self, here: Iterate) -> Iterate:
        if len(self._history) >= self._options.max_iterations:
            raise _StopError("sssc ran out of iterations")
        newest = {name: self._cut_for(here, name) for name in here.failing}
        for share in _SHARES:
            cuts = dict(here.cuts)
            for name, cut in newest.items():
                earlier = cuts.get(name, ()) if self._options.keep_cuts else ()
                cuts[name] = (*earlier, replace(cut, fall=share * cut.fall))
            solution = self._with_cuts(here.model, cuts)
            if solution.solved:
                return self._arrive(here.model, solution, cuts)
        if solution.status != "infeasible":
            raise _StopError(f"Ipopt failed: {solution.message}")
        raise _StopError("no further move of active power that the cuts allow lies within the limits")

    def _cut_for(self, here: Iterate, name: str) -> ModeCut:
        mode = here.critical(name)
        if mode is None:
            raise _StopError(here.assessments[name].reason, "failed")
        try:
            cut = cut_of(mode, self._limit.ratio, self._options)
        except SolverError as error:
            raise _StopError(str(error), "failed") from error
        if cut is None:
            raise _StopError(f"no move of active power changes {mode.describe()}")
        return cut

    def _with_cuts(self, model: DispatchModel, cuts: Cuts) -> ipopt.Solution:
        nlp = model.nlp.copy()
        for point in model.points:
            if point.name in self._guards:
                add_guard(nlp, point, self._guards[point.name])
            if point.name in cuts:
                add_cuts(nlp, point, cuts[point.name])
        warm = self._here.solution if self._here else None
        return solve_with_retry(nlp, warm=warm, options=self._options.ipopt, deadline=self._deadline)

    def _arrive(self, model: DispatchModel, solution: ipopt.Solution, cuts: Cuts) -> Iterate:
        self._here = here = Iterate.analysed(model, solution, cuts, self._limit, self._problem.jobs)
        self._before = {name: found.value for name, found in here.assessments.items()} | self._before
        self._history.append(here.row(len(self._history) + 1))
        self._report("iterating", len(self._history), None)
        return here

    def _report(self, stage: str, done: int, total: int | None) -> None:
        self._progress(stage, done, total)
        if done != total:
            stopping.check()

    def _outcome(self, status: Status, reason: str) -> Outcome:
        here, terms, (base_point, base_cost) = self._here, self._problem.terms, self._plain
        conditions = here.conditions if here else ()
        return Outcome(
            method="sssc",
            status=status,
            reason=reason,
            objective=terms.objective,
            point=here.point if here else base_point,
            base_point=base_point,
            cost=here.solution.objective if here else base_cost,
            base_cost=base_cost,
            iterations=len(self._history),
            checks=tuple(self._check(here, name) for name in here.assessments) if here else (),
            conditions=conditions,
            history=tuple(self._history),
            warnings=(*terms.assumptions([each.name for each in conditions]), *self._warnings),
            details=self._details,
        )

    def _check(self, here: Iterate, name: str) -> Check:
        found, ratio = here.assessments[name], self._limit.ratio
        price = None if here.failing else price_of(here.solution, name, here.cuts.get(name, ()), ratio)
        return Check(
            "damping", name or None, self._before[name], found.value, ratio, found.ok, price, found.reason
        )

    def _unverified(self, cause: str) -> Outcome:
        outcome = self._outcome("failed", cause)
        reason = (
            cause if outcome.point is None else f"{cause}; the dispatch shown is the last, and is unverified"
        )
        return replace(outcome, reason=reason, checks=(), details={**outcome.details, "verified": False})
