"""The curve of cost against stability: one study at each of several limits of one criterion."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, get_args

from stabopf.criteria import select
from stabopf.methods import auto
from stabopf.security.outcome import Check, Outcome
from stabopf.security.post_contingency import workers_of
from stabopf.security.problem import Problem, silent
from stabopf.security.verification import conclude
from stabopf.support.errors import InputError
from stabopf.support.parallel import Failure, Workers, run_each

Swept = Literal["damping", "hinf", "abscissa", "loading_margin", "clearing_margin"]
Solver = Callable[[Problem], Outcome]

_UPPER_LIMITS = ("hinf", "abscissa")
_CHEAPER = 1e-7  # of the cost


@dataclass(frozen=True)
class CostCurvePoint:
    limit: float
    outcome: Outcome
    found_at: float | None = None  # the tighter limit whose answer this is, where its own search did worse


@dataclass(frozen=True)
class CostCurve:
    criterion: Swept
    points: tuple[CostCurvePoint, ...]  # in the order given

    def rows(self) -> list[dict[str, object]]:
        """Plain JSON. `value` is the worst that the criterion reaches, and `price` the slope of the curve."""
        return [self._row(point) for point in self.points]

    def _row(self, point: CostCurvePoint) -> dict[str, object]:
        outcome, name = point.outcome, "fault" if self.criterion == "clearing_margin" else self.criterion
        checks = [check for check in outcome.checks if check.criterion == name]
        return {
            "limit": point.limit,
            "status": outcome.status,
            "cost": outcome.cost,
            "value": self._worst(checks),
            "price": sum(filter(None, prices)) if _known(prices := [x.price for x in checks]) else None,
            "found_at": point.found_at,
            "reason": outcome.reason,
        }

    def _worst(self, checks: list[Check]) -> float | None:
        values = [check.after for check in checks if check.after is not None]
        if not values or any(check.after is None and not check.ok for check in checks):
            return None
        return max(values) if self.criterion in _UPPER_LIMITS else min(values)


def sweep(
    problem: Problem, criterion: Swept, limits: Iterable[float], solve: Solver = auto.solve
) -> CostCurve:
    """Solve at each limit, with the rest of the problem held. The time limit is that of the whole sweep."""
    if criterion not in get_args(Swept):
        raise InputError(f"a sweep varies one of {', '.join(get_args(Swept))}, not {criterion!r}")
    problems = {float(limit): _with_limit(problem, criterion, float(limit)) for limit in limits}
    if not problems:
        raise InputError("a sweep needs at least one limit")
    outcomes = dict(_solve_each(problem, problems, solve))
    points = {
        limit: CostCurvePoint(limit, outcomes.get(limit) or _failed(problem, "not reached"))
        for limit in problems
    }
    if criterion != "loading_margin" and all(each.is_verified for each in outcomes.values()):
        points |= _improved(problems, sorted(points.values(), key=_tightness(criterion)))
    return CostCurve(criterion, tuple(points.values()))


def _with_limit(problem: Problem, criterion: Swept, limit: float) -> Problem:
    if criterion == "loading_margin":
        if not 0 <= limit < inf:
            raise InputError(f"a loading margin must be zero or more, not {limit}")
        return replace(problem, loading_margin=limit)
    if criterion == "clearing_margin":
        if not select.synchronism(problem.criteria):
            raise InputError("a sweep of the clearing margin needs a fault")
        return replace(problem, criteria=select.with_clearing_margin(problem.criteria, limit))
    return replace(problem, criteria=select.with_limit(problem.criteria, criterion, limit))


@dataclass(frozen=True)
class _Study:
    solve: Solver
    deadline: float | None  # by the calendar, which other machines share

    def __call__(self, problem: Problem) -> Outcome | InputError:
        left = None if self.deadline is None else max(self.deadline - time.time(), 0.0)
        try:
            return self.solve(replace(problem, time_limit=left))
        except InputError as error:
            return error


def _solve_each(
    whole: Problem, problems: dict[float, Problem], solve: Solver
) -> Iterator[tuple[float, Outcome]]:
    """The cores go to the outages of each study if there are any, and else to the limits."""
    studies, workers = [replace(each, progress=silent) for each in problems.values()], Workers()
    if not (whole.outages or whole.candidate_outages):
        studies, workers = [replace(each, jobs=1, scheduler=None) for each in studies], workers_of(whole)
    task = _Study(solve, None if whole.time_limit is None else time.time() + whole.time_limit)
    limits = list(problems)
    whole.progress("sweeping", 0, len(limits))
    try:
        with closing(run_each(task, studies, workers)) as results:
            for done, (index, result) in enumerate(results, 1):
                if isinstance(result, InputError):
                    raise result
                outcome = _failed(whole, result.reason) if isinstance(result, Failure) else result
                yield limits[index], outcome
                whole.progress("sweeping", done, len(limits))
                if not outcome.is_verified:
                    return
    except KeyboardInterrupt:
        return


def _improved(
    problems: dict[float, Problem], tightest_first: list[CostCurvePoint]
) -> dict[float, CostCurvePoint]:
    """Optima are local, so the answer at a tighter limit may serve a looser one better than its own."""
    better: dict[float, CostCurvePoint] = {}
    best: CostCurvePoint | None = None
    for point in tightest_first:
        if best is None or _cost(point.outcome) <= _cost(best.outcome) + _CHEAPER * abs(_cost(best.outcome)):
            best = point if point.outcome.status == "secure" else best
            continue
        note = f"the dispatch for the limit {point.limit:g} is the one found for {best.limit:g}"
        draft = replace(
            best.outcome,
            checks=tuple(replace(check, price=None) for check in best.outcome.checks),
            warnings=(*best.outcome.warnings, note),
        )
        if (outcome := conclude(problems[point.limit], draft)).status == "secure":
            better[point.limit] = CostCurvePoint(point.limit, outcome, best.limit)
    return better


def _tightness(criterion: Swept) -> Callable[[CostCurvePoint], float]:
    return lambda point: point.limit if criterion in _UPPER_LIMITS else -point.limit


def _cost(outcome: Outcome) -> float:
    return outcome.cost if outcome.status == "secure" and outcome.cost is not None else inf


def _known(prices: list[float | None]) -> bool:
    return any(price is not None for price in prices)


def _failed(problem: Problem, reason: str) -> Outcome:
    return Outcome(
        method="sweep",
        status="failed",
        reason=reason,
        objective=problem.terms.objective,
        point=None,
        base_point=None,
        cost=None,
        base_cost=None,
        iterations=0,
    )
