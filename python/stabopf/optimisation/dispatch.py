"""The optimal power flow: a base point, and the conditions that must be reachable from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Literal

import numpy as np

from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.optimisation import ipopt, wording
from stabopf.optimisation.blame import least_violation
from stabopf.optimisation.monitored import add_monitored
from stabopf.optimisation.network import PointVariables, add_point
from stabopf.optimisation.nlp import Nlp
from stabopf.optimisation.objectives import (
    add_generation_cost,
    add_moves,
    add_shedding,
    cost_of_moves,
    nominal_demand,
    objective_value,
)
from stabopf.optimisation.terms import INTACT, Objective, Terms
from stabopf.support.deadline import NEVER, Deadline
from stabopf.support.wording import listing

NARROW_SWING, WIDE_SWING = np.pi / 6, np.pi / 2
_LOWEST_VOLTAGE = 0.5  # p.u., where there are no limits
_BLAMED_IN_A_LINE = 3
_EXTREME_PRICE = 100.0  # times the median price of active power


@dataclass(frozen=True, eq=False)
class DispatchModel:
    """A programme and its points. To add to it and keep it too, work on nlp.copy()."""

    terms: Terms
    nlp: Nlp
    base: PointVariables
    outages: tuple[Outage, ...]
    conditions: tuple[PointVariables, ...]  # one for each outage, at the load with its margin

    @property
    def points(self) -> tuple[PointVariables, ...]:
        return (self.base, *self.conditions)

    def cost_at(self, x: Floats) -> float:
        """The objective from the points alone, for a solution that minimised something else."""
        after = [(outage, each.value(x)) for outage, each in zip(self.outages, self.conditions, strict=True)]
        return cost_with_conditions(self.terms, self.base.value(x), after)


def cost_with_conditions(
    terms: Terms, base: OperatingPoint, conditions: Sequence[tuple[Outage, OperatingPoint]]
) -> float:
    """The objective of a dispatch, with the moves after each of these outages times its probability."""
    chances = terms.probabilities_of([outage.name for outage, _ in conditions])
    after = [cost_of_moves(terms, terms.after(outage), base, point) for outage, point in conditions]
    return objective_value(terms, base, 1 - sum(chances)) + float(np.dot(chances, after))


@dataclass(frozen=True, eq=False, kw_only=True)
class OpfResult:
    status: Literal["solved", "infeasible", "failed"]
    reason: str  # one line; empty when solved
    objective: Objective
    point: OperatingPoint | None
    cost: float | None
    blamed: tuple[str, ...] = ()  # every limit that would have to give way, worst first
    nearest: OperatingPoint | None = None  # the base point at which they give way least
    warnings: tuple[str, ...]
    solution: ipopt.Solution  # for prices and warm starts


def dispatch_model(
    terms: Terms,
    outages: Sequence[Outage] = (),
    start: OperatingPoint | None = None,
    starts: Mapping[Outage, OperatingPoint] = MappingProxyType({}),
) -> DispatchModel:
    """The AC OPF, with a post-contingency point for each outage (INTACT stands for none)."""
    nlp, start = Nlp(), start or terms.reference
    chances = terms.probabilities_of([outage.name for outage in outages])
    base = add_point(nlp, "", terms.case, start, load=add_shedding(nlp, terms))
    if terms.objective == "cost":
        add_generation_cost(nlp, base)
    else:
        add_moves(nlp, terms, base, terms.reference, 1 - sum(chances))
    if terms.transfer:
        terms.transfer.add_to(nlp, base, terms.reference)
    conditions = []
    for outage, chance in zip(outages, chances, strict=True):
        stressed = add_post_outage_point(nlp, terms, outage, starts.get(outage, start), base.load)
        add_ramps(nlp, terms, stressed, base)
        if terms.monitored and outage != INTACT:
            add_monitored(nlp, terms.monitored, stressed, base)
        add_moves(nlp, terms, stressed, base, chance)
        conditions.append(stressed)
    return DispatchModel(terms, nlp, base, tuple(outages), tuple(conditions))


def add_post_outage_point(
    nlp: Nlp, terms: Terms, outage: Outage, start: OperatingPoint, served: Ints, swing: float = WIDE_SWING
) -> PointVariables:
    """At the load with its margin, and not yet tied to a dispatch. A branch's angle may grow by `swing`."""
    case = terms.after(outage)
    point = add_point(nlp, outage.name, case, start, load=served, load_scale=1 + terms.loading_margin)
    _keep_unwound(nlp, point, start, swing)
    if terms.frees_voltages:  # a set-point still has its range
        held, normal = point.generator_buses, terms.case.buses
        nlp.tighten(point.vm, np.minimum(_LOWEST_VOLTAGE, start.vm))
        ends = np.minimum(normal.vm_min, start.vm), np.maximum(normal.vm_max, start.vm)
        nlp.tighten(point.vm[held], *(end[held] for end in ends))
    return point


def _keep_unwound(nlp: Nlp, point: PointVariables, start: OperatingPoint, swing: float) -> None:
    """The equations also have roots past the nose, or with angles wound round a loop. No grid runs there."""
    lines = point.case.branches
    closed = np.flatnonzero(lines.in_service & (lines.from_bus != lines.to_bus))
    near, far = lines.from_bus[closed], lines.to_bus[closed]
    widest = abs(start.va[near] - start.va[far]) + swing
    rows = nlp.constraints((point.name, "winding"), len(closed), -widest, widest, ids=closed, lazy=True)
    nlp.add_linear(rows, point.va[near])
    nlp.add_linear(rows, point.va[far], -1.0)


def add_ramps(nlp: Nlp, terms: Terms, point: PointVariables, origin: PointVariables | OperatingPoint) -> None:
    """Keep each unit within its ramps of a fixed point, or of another point."""
    down, up = terms.ramp_limits()
    units = np.flatnonzero(point.case.generators.in_service & np.isfinite([down, up]).any(0))
    level = origin.p[units] if isinstance(origin, OperatingPoint) else 0.0
    lower, upper, describe = level - down[units], level + up[units], wording.ramp(point.name, point.case)
    rows = nlp.constraints((point.name, "ramp"), len(units), lower, upper, ids=units, describe=describe)
    nlp.add_linear(rows, point.p[units])
    if isinstance(origin, PointVariables):
        nlp.add_linear(rows, origin.p[units], -1.0)


def solve_opf(terms: Terms, *, options: ipopt.Options | None = None, deadline: Deadline = NEVER) -> OpfResult:
    """The cheapest dispatch, with no regard to stability."""
    return solve_model(dispatch_model(terms), options=options, deadline=deadline)


def solve_model(
    model: DispatchModel,
    *,
    warm: ipopt.Solution | None = None,
    options: ipopt.Options | None = None,
    deadline: Deadline = NEVER,
    persist: bool = True,
) -> OpfResult:
    """Solve; with `persist`, by a second route if the first fails, and if both do, find what is to blame."""
    if not persist:
        return result_of(model, ipopt.solve(model.nlp, warm=warm, options=options, deadline=deadline))
    if _starts_free(model) and (stored := ipopt.solution_at_start(model.nlp)):
        return result_of(model, stored)
    solution = solve_with_retry(model.nlp, warm=warm, options=options, deadline=deadline)
    if solution.solved and warm is None and _has_extreme_price(model, solution):
        solution = cheaper_of_two(
            solution, ipopt.solve(model.nlp, options=options, deadline=deadline, careful=True)
        )
    found = least_violation(model.nlp, deadline) if solution.status in ("infeasible", "failed") else None
    if found is None:
        return result_of(model, solution)
    return replace(result_of(model, solution, found[0]), nearest=model.base.value(found[1]))


def cheaper_of_two(one: ipopt.Solution, other: ipopt.Solution) -> ipopt.Solution:
    return other if other.solved and other.objective < one.objective else one


def _starts_free(model: DispatchModel) -> bool:
    """Whether every move has a price, and the start makes none."""
    nlp = model.nlp
    return model.terms.objective == "redispatch" and nlp.prices.min() >= 0 and nlp.objective(nlp.start) == 0


def _has_extreme_price(model: DispatchModel, solution: ipopt.Solution) -> bool:
    """Such a price marks a corner of the grid that is barely feasible, where local optima lie far apart."""
    prices = np.abs(solution.multipliers[model.nlp.constraint_groups["", "balance"].indices])
    usual = np.median(prices[: len(model.base.vm)])
    return model.terms.objective == "cost" and bool(prices.max() > _EXTREME_PRICE * usual)


def solve_with_retry(
    nlp: Nlp,
    *,
    warm: ipopt.Solution | None = None,
    options: ipopt.Options | None = None,
    deadline: Deadline = NEVER,
    first_options: ipopt.Options = MappingProxyType({}),
) -> ipopt.Solution:
    """Ipopt's verdicts are local, so one that is not "solved" gets a second, careful solve from cold."""
    solution = ipopt.solve(nlp, warm=warm, options={**first_options, **(options or {})}, deadline=deadline)
    if solution.status in ("solved", "stopped"):
        return solution
    return ipopt.solve(nlp, options=options, deadline=deadline, careful=True)


def shed_load(terms: Terms, point: OperatingPoint) -> float:
    """The active load that a base point does not serve, in MW."""
    return float(terms.case.base_mva * nominal_demand(terms) @ np.maximum(1 - point.load_factor, 0.0))


def result_of(model: DispatchModel, solution: ipopt.Solution, blamed: tuple[str, ...] = ()) -> OpfResult:
    status: Literal["solved", "infeasible", "failed"]
    if solution.solved:
        status, reason = "solved", ""
    elif blamed:
        listed = listing(blamed, _BLAMED_IN_A_LINE, "; ")
        status, reason = "infeasible", f"no dispatch was found within the limits; the nearest breaks {listed}"
    elif solution.status == "infeasible":
        status, reason = "infeasible", "no dispatch was found within the limits"
    elif solution.status == "stopped":
        status, reason = "failed", "the time limit passed before the optimal power flow was solved"
    else:
        status, reason = "failed", f"Ipopt failed: {solution.message}"
    return OpfResult(
        status=status,
        reason=reason,
        objective=model.terms.objective,
        point=model.base.value(solution.x) if solution.solved else None,
        cost=solution.objective if solution.solved else None,
        blamed=blamed,
        warnings=model.terms.assumptions([outage.name for outage in model.outages]),
        solution=solution,
    )
