"""How near a dispatch is to being secure against an outage, by a programme that always has a solution.

    minimise    stretch + price · Σ excess
    subject to  the AC equations of the grid after the outage
                every static limit, or its excess for those that the start breaks
                -ramp down · (1 + stretch) ≤ P - P of the dispatch ≤ ramp up · (1 + stretch)

An excess that is left is one that no dispatch avoids. Otherwise a stretch of zero or less means that the
dispatch is secure, and the multipliers say what more output of each unit would be worth.
"""

from dataclasses import dataclass, replace

import numpy as np

from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.optimisation import ipopt
from stabopf.optimisation.blame import add_slacks, with_slacks
from stabopf.optimisation.dispatch import (
    NARROW_SWING,
    WIDE_SWING,
    DispatchModel,
    add_post_outage_point,
    solve_with_retry,
)
from stabopf.optimisation.limits import Violation, violations
from stabopf.optimisation.monitored import add_monitored, monitored_violations
from stabopf.optimisation.network import PointVariables
from stabopf.optimisation.nlp import Nlp
from stabopf.optimisation.objectives import add_pull, nominal_demand
from stabopf.optimisation.terms import INTACT, Terms
from stabopf.optimisation.unit_limits import UNIT_LIMITS, LimitsAt
from stabopf.powerflow.solve import fresh_power_flow

_LEAST_STRETCH = -0.05  # more room than this is of no use, and would only take the point farther away
_LONGEST_STRETCH = 1e3
_EXCESS_PRICE = 100.0  # in stretches, for each p.u. of power
_LIMITER_PRICE = 30.0  # likewise; less, so that a limiter gives way before a static limit does
_BRIEF = {"max_iter": 120}  # a solve that takes longer has lost its way, and is better begun again
_AT_ITS_LEAST = 1e-6
_CLEARANCE = 2e-5  # p.u.
_SAME_ROOT = 1e-4
_NEARNESS = 1e-3  # in stretches, for moving every set-point by its width
_VOLTAGE_WIDTH = 0.05
_SHARE_WITHOUT_RAMP = 0.1  # of a unit's range or of a load: what a stretch of one lets it move


@dataclass(frozen=True, eq=False)
class Correction:
    point: OperatingPoint | None  # None if Ipopt failed
    failure: str = ""
    stretch: float = np.inf  # the share by which the ramps would have to be longer
    # Of each unit's output and then each bus's served load, such that moving all by one ramp is worth one.
    worth: Floats | None = None
    unavoidable: tuple[Violation, ...] = ()  # the limits that stay broken whatever the dispatch
    holds_limiters: bool = False  # whether they were asked for, and the point is within them

    @property
    def shortfall(self) -> tuple[float, float]:
        """The excess that is unavoidable, in tolerances, and then the stretch. Less is better."""
        return sum(each.severity for each in self.unavoidable) if self.point else np.inf, self.stretch


@dataclass(frozen=True, eq=False)
class CorrectionModel:
    """Its objective is the stretch, and the base point of its model is the point after the outage."""

    model: DispatchModel
    stretch: int  # a column
    longest: float  # the stretch with which every unit reaches its whole range
    columns: Ints  # of the outputs and the served loads, as are the next two
    widths: Floats  # the move that a stretch of one adds; zero for what cannot move
    ties: tuple[tuple[Ints, Ints], ...]  # the rows of the ramps down and up, with the places that they hold


def correction_model(
    terms: Terms, base: OperatingPoint, outage: Outage, start: OperatingPoint, swing: float = NARROW_SWING
) -> CorrectionModel:
    nlp, sheddable = Nlp(), (nominal_demand(terms) > 0) & (terms.shed_price is not None)
    least, most = (np.where(sheddable, end, base.load_factor) for end in (0.0, 1.0))
    served = nlp.variables("served", base.load_factor, least, most)
    point = add_post_outage_point(nlp, terms, outage, start, served, swing)
    if terms.monitored and outage != INTACT:
        add_monitored(nlp, terms.monitored, point, base)
    keep_clear(nlp, point)
    units, (down, up) = point.case.generators, terms.ramp_limits()
    movable = np.concatenate([units.in_service & (units.p_min < units.p_max), sheddable])
    columns, level = np.concatenate([point.p, served]), np.concatenate([base.p, base.load_factor])
    span = np.concatenate([units.p_max - units.p_min, np.ones(len(served))])
    ramps = np.pad([down, up], ((0, 0), (0, len(served))))
    widths = np.where(ramps > 0, ramps, _SHARE_WITHOUT_RAMP * np.minimum(span, units.p.sum() + 1))
    rigid = bool((ramps[:, movable] == 0).any())
    (stretch,) = nlp.variables("stretch", 0.0, 0.0 if rigid else _LEAST_STRETCH)
    nlp.add_price([stretch], 1.0)
    ties, longest = [], 0.0
    for sign, ramp, width in zip((-1, 1), ramps, widths, strict=True):
        tied = np.flatnonzero(movable & np.isfinite(ramp))
        rows = nlp.constraints(("ramp", sign), len(tied), upper=sign * level[tied] + ramp[tied], ids=tied)
        nlp.add_linear(rows, columns[tied], sign)
        nlp.add_linear(rows, stretch, -width[tied])
        ties.append((rows, tied))
        longest = min(max(longest, (span[tied] / width[tied]).max(initial=0.0)), _LONGEST_STRETCH)
    running, buses = np.flatnonzero(movable[: len(units)]), point.generator_buses
    reach = np.minimum(widths.max(axis=0)[running], units.p.sum() + 1)
    _stay_near(nlp, point.p[running], base.p[running], reach)
    _stay_near(nlp, point.vm[buses], base.vm[buses], np.full(len(buses), _VOLTAGE_WIDTH))
    model, width = DispatchModel(terms, nlp, point, (), ()), np.where(movable, widths.max(axis=0), 0.0)
    return CorrectionModel(model, int(stretch), longest, columns, width, tuple(ties))


def keep_clear(nlp: Nlp, point: PointVariables) -> None:
    """On a stiff grid, Ipopt's tolerance lets a fresh power flow find voltages just beyond their limits."""
    columns = np.delete(point.vm, point.generator_buses)
    columns = columns[nlp.upper[columns] - nlp.lower[columns] > 2 * _CLEARANCE]
    nlp.tighten(columns, nlp.lower[columns] + _CLEARANCE, nlp.upper[columns] - _CLEARANCE)


def _stay_near(nlp: Nlp, columns: Ints, centre: Floats, widths: Floats) -> None:
    add_pull(nlp, columns, centre, _NEARNESS / max(len(columns), 1) / widths**2)


def solve_correction(
    terms: Terms,
    base: OperatingPoint,
    outage: Outage,
    start: OperatingPoint | None,
    limiters: LimitsAt | None = None,
    *,
    careful: bool = False,
) -> Correction:
    """`start` solves the power flow after the outage. Without one, any limit may give way.

    The limiters are held too, unless no stretch of the ramps would do for them. A careful solve takes
    another path, with no pull towards the dispatch, and so may find a better local optimum.
    """
    narrow = correction_model(terms, base, outage, start or base)
    found, solution = _within_limiters(narrow, start is not None, limiters, careful)
    angles = solution.nlp.constraint_groups[outage.name, "winding"].indices
    held_back = (abs(solution.rows[angles]) > solution.nlp.row_upper[angles] - 1e-3).any()
    if found.point and not (held_back and (found.unavoidable or found.stretch > 0)):
        return found
    wide = correction_model(terms, base, outage, start or base, WIDE_SWING)
    other = _within_limiters(wide, start is not None, limiters, careful)[0]
    if other.point is None or found.point is None:
        return other if other.point else found
    flow = fresh_power_flow(wide.model.base.case, other.point)
    return other if flow.converged and abs(flow.point.vm - other.point.vm).max() < _SAME_ROOT else found


def _within_limiters(
    built: CorrectionModel, only_broken: bool, limiters: LimitsAt | None, careful: bool
) -> tuple[Correction, ipopt.Solution]:
    """A solution may pass a limiter that seemed out of reach from the start, and then gets a second try."""
    variables, solution = built.model.base, None
    limits = limiters(variables.case, variables.value(built.model.nlp.start)) if limiters else None
    for _ in range(2):
        if not (limiters and limits):
            break
        nlp = built.model.nlp.copy()
        slacks = add_slacks(nlp, UNIT_LIMITS, -1, _LIMITER_PRICE, limits.add_to(nlp, variables))
        limited = replace(built, model=replace(built.model, nlp=nlp))
        found, solution = _solved(limited, only_broken, solution, slacks, careful)
        limits = limiters(variables.case, found.point) if found.point else None
        if _gives_way(solution, slacks):
            break
        if found.unavoidable:
            return found, solution
        if limits and not limits.are_broken:
            return replace(found, holds_limiters=True), solution
    return _solved(built, only_broken, None, np.empty(0, np.int64), careful)


def _solved(
    built: CorrectionModel, only_broken: bool, warm: ipopt.Solution | None, slacks: Ints, careful: bool
) -> tuple[Correction, ipopt.Solution]:
    """`slacks` are the columns by which the limiters may give way."""
    elastic, _ = with_slacks(built.model.nlp, _EXCESS_PRICE, only_broken=only_broken)
    if careful:
        elastic.costs = ()
        solution = ipopt.solve(elastic, options=_BRIEF, careful=True)
    else:
        solution = solve_with_retry(elastic, warm=warm, first_options=_BRIEF)
    broken = _broken(built.model, solution.x)
    if solution.solved and (broken or _gives_way(solution, slacks)) and solution.objective < built.longest:
        # A long enough stretch might still remove so small an excess.
        elastic.set_bounds(np.array([built.stretch]), built.longest, built.longest)
        freed = solve_with_retry(elastic, warm=solution)
        if freed.solved:
            broken, firm = _broken(built.model, freed.x), built.model.nlp.copy()
            firm.set_bounds(slacks, 0.0, 0.0)
            solution = freed if broken or _gives_way(freed, slacks) else solve_with_retry(firm, warm=freed)
    if not solution.solved:
        return Correction(None, f"Ipopt failed: {solution.message}"), solution
    point, stretch = built.model.base.value(solution.x), float(solution.x[built.stretch])
    return Correction(point, "", stretch, _worth(built, solution), tuple(broken)), solution


def _gives_way(solution: ipopt.Solution, slacks: Ints) -> bool:
    return bool(solution.x[slacks].max(initial=0.0) > _AT_ITS_LEAST)


def _broken(model: DispatchModel, x: Floats) -> list[Violation]:
    """The limits that do not depend on the dispatch."""
    case, point, monitored = model.base.case, model.base.value(x), model.terms.monitored
    if monitored is None or model.base.name == INTACT.name:
        return violations(case, point)
    return [*violations(case, point), *monitored_violations(monitored, case, point, None)]


def _worth(built: CorrectionModel, solution: ipopt.Solution) -> Floats | None:
    """The price of all that holds each one back: its ramp, and its own range."""
    if solution.x[built.stretch] < solution.nlp.lower[built.stretch] + _AT_ITS_LEAST:
        return None
    worth = (solution.upper_multipliers - solution.lower_multipliers)[built.columns]
    for sign, (rows, tied) in zip((-1, 1), built.ties, strict=True):
        worth[tied] += sign * solution.multipliers[rows]
    if loosened := solution.nlp.constraint_groups.get(((built.model.base.name, "P"), "bounds")):
        worth[loosened.ids] += solution.multipliers[loosened.indices]
    worth *= built.widths > 0
    return worth / (abs(worth) @ np.where(np.isinf(built.widths), 0.0, built.widths))
