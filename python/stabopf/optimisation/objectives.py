"""What a dispatch costs: generation, moves away from another point, and shed load."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyder

from stabopf.grid.case import Case
from stabopf.grid.costs import PiecewiseCost, PolynomialCost
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.optimisation.network import PointVariables
from stabopf.optimisation.nlp import Nlp
from stabopf.optimisation.terms import Terms

_LONGEST_MOVE = 1e4  # p.u.; without a bound, the two halves of a move that is free would run off together


class Polynomials:
    """One polynomial for each variable. Row k of the coefficients goes with the k-th power."""

    def __init__(self, coefficients: Floats) -> None:
        self._derivatives = [polyder(coefficients, order)[::-1] for order in range(3)]
        diagonal = np.arange(coefficients.shape[1])
        self.jacobian_pattern = self.hessian_pattern = (diagonal, diagonal)

    def _derivative(self, order: int, x: Floats) -> Floats:
        total, *lower_powers = self._derivatives[order]
        for coefficient in lower_powers:
            total = total * x + coefficient
        return total

    def values(self, x: Floats) -> Floats:
        return self._derivative(0, x)

    def jacobian(self, x: Floats) -> Floats:
        return self._derivative(1, x)

    def hessian(self, x: Floats, weights: Floats) -> Floats:
        return weights * self._derivative(2, x)


def add_pull(nlp: Nlp, columns: Ints, centre: Floats, weights: Floats | float) -> None:
    """Costs weights·(x - centre)² for each of these variables."""
    nlp.add_cost(columns, Polynomials(weights * np.array([centre**2, -2 * centre, np.ones(len(centre))])))


def add_generation_cost(nlp: Nlp, point: PointVariables) -> None:
    case = point.case
    for symbol, columns, costs in (("P", point.p, case.costs), ("Q", point.q, case.reactive_costs)):
        running = [
            (columns[row], cost) for row, cost in enumerate(costs or ()) if case.generators.in_service[row]
        ]
        polynomial = [(column, cost) for column, cost in running if isinstance(cost, PolynomialCost)]
        piecewise = [(column, cost) for column, cost in running if isinstance(cost, PiecewiseCost)]
        if polynomial:
            _add_polynomials(nlp, polynomial, case.base_mva)
        if piecewise:
            _add_piecewise(nlp, (point.name, symbol, "cost"), piecewise, case.base_mva)


def _add_polynomials(nlp: Nlp, curves: Sequence[tuple[int, PolynomialCost]], base_mva: float) -> None:
    terms = max(1, *(len(cost.coefficients) for _, cost in curves))
    padded = [cost.coefficients[::-1] + (0.0,) * (terms - len(cost.coefficients)) for _, cost in curves]
    per_unit = np.array(padded) * base_mva ** np.arange(terms)
    nlp.add_cost(np.array([column for column, _ in curves]), Polynomials(per_unit.T))


def _add_piecewise(
    nlp: Nlp, key: Hashable, curves: Sequence[tuple[int, PiecewiseCost]], base_mva: float
) -> None:
    """Each cost is a variable that lies above every segment, in units that make the steepest slope one."""
    columns = np.array([column for column, _ in curves])
    owner = np.repeat(np.arange(len(curves)), [len(cost.mw) - 1 for _, cost in curves])
    slopes = np.concatenate([np.diff(cost.cost) / np.diff(cost.mw) for _, cost in curves])
    corners = np.concatenate([np.array([cost.mw[:-1], cost.cost[:-1]]) for _, cost in curves], axis=1)
    unit = base_mva * (np.abs(slopes).max() or 1.0)
    start = [cost(base_mva * nlp.start[column]) / unit for column, cost in curves]
    heights = nlp.variables(key, start)
    rows = nlp.constraints(key, len(slopes), lower=(corners[1] - slopes * corners[0]) / unit)
    nlp.add_linear(rows, heights[owner])
    nlp.add_linear(rows, columns[owner], -slopes * base_mva / unit)
    nlp.add_price(heights, unit)


def add_moves(
    nlp: Nlp,
    terms: Terms,
    point: PointVariables,
    origin: PointVariables | OperatingPoint,
    weight: float = 1.0,
) -> None:
    """Charge for the moves of power and of generator voltages from a fixed point, or from another point."""
    units = terms.case.generators
    running, buses = np.flatnonzero(point.case.generators.in_service), point.generator_buses
    offers = np.array([units.offer_up, units.offer_down])[:, running]
    moves = (
        ("P", running, point.p, origin.p, offers),
        ("vm", buses, point.vm, origin.vm, np.full((2, len(buses)), terms.voltage_move_price)),
    )
    for symbol, ids, columns, before, prices in moves:
        key = (point.name, symbol, "move")
        level = before[ids] if isinstance(origin, OperatingPoint) else 0.0
        rows = nlp.constraints(key, len(ids), level, level, ids=ids)
        nlp.add_linear(rows, columns[ids])
        if isinstance(origin, PointVariables):
            nlp.add_linear(rows, before[ids], -1.0)
        for sign, price in zip((1.0, -1.0), prices, strict=True):
            move = nlp.variables((key, sign), np.zeros(len(ids)), 0.0, _LONGEST_MOVE, ids=ids)
            nlp.add_linear(rows, move, -sign)
            nlp.add_price(move, weight * price)


def add_shedding(nlp: Nlp, terms: Terms) -> Ints | None:
    """The share of each bus's load that is served, at a price for the rest; None if none may be shed."""
    if terms.shed_price is None:
        return None
    demand = nominal_demand(terms)
    served = nlp.variables("served", np.ones(len(demand)), np.where(demand > 0, 0.0, 1.0), 1.0)
    price = terms.shed_price * np.maximum(demand, 0.0)
    nlp.add_cost(served, Polynomials(np.array([price, -price])))
    return served


def nominal_demand(terms: Terms) -> Floats:
    """The active load of each bus at the stored voltages, by which shed load is counted."""
    return terms.case.buses.load(terms.reference.vm).real


def objective_value(terms: Terms, point: OperatingPoint, move_weight: float = 1.0) -> float:
    """The objective of the optimal power flow, at a point that came from elsewhere."""
    case = terms.case
    total = (terms.shed_price or 0.0) * np.maximum(nominal_demand(terms), 0.0) @ (1 - point.load_factor)
    if terms.transfer:
        total -= terms.transfer.worth * terms.transfer.interface.flow(case, point)
    if terms.objective == "redispatch":
        return float(total + move_weight * cost_of_moves(terms, case, terms.reference, point))
    return float(total + generation_cost(case, point))


def generation_cost(case: Case, point: OperatingPoint) -> float:
    running, total = np.flatnonzero(case.generators.in_service), 0.0
    for costs, output in ((case.costs, point.p), (case.reactive_costs, point.q)):
        total += sum(costs[row](case.base_mva * output[row]) for row in running) if costs else 0.0
    return total


def cost_of_moves(terms: Terms, case: Case, origin: OperatingPoint, point: OperatingPoint) -> float:
    """What `add_moves` charges, for the units that run in this case."""
    units = case.generators
    move, voltage_move = point.p - origin.p, (point.vm - origin.vm)[np.unique(units.bus[units.in_service])]
    offered = np.where(move > 0, units.offer_up * move, -units.offer_down * move)[units.in_service]
    return float(offered.sum() + terms.voltage_move_price * np.abs(voltage_move).sum())
