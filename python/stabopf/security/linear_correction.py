"""The smallest move of the set-points that, to first order, brings voltages and flows back within limits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stabopf.criteria.criterion import Cut
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Bools, Floats
from stabopf.grid.topology import islands
from stabopf.optimisation.limit_gradients import entry_gradient, flow_gradient
from stabopf.optimisation.limits import end_flows
from stabopf.powerflow.sensitivity import set_point_gradients
from stabopf.powerflow.solve import PowerFlow

_MOST_OF_A_KIND, _MOST_NEAR = 24, 24
_NEAR_VOLTAGE, _NEAR_FLOW = 2e-3, 0.03  # p.u., and of the limit
_NOTICEABLE = 1e-7
_OVERSHOOT = 1.1  # times the excess, and then these much further:
_VOLTAGE_ROOM = 1e-3  # p.u.
_FLOW_ROOM = 2e-3  # of the limit
_VOLTAGE_RANGE = 0.02  # p.u.: the largest move, which counts as much as a unit's whole range of power
_LEAST_GAIN = 0.2  # of each excess, for a move to be worth a power flow
_SOFTNESS = 0.01  # where no move will do, it spares the set-points that have next to no effect
_NEWTON_STEPS, _HALVINGS, _SOLVED = 40, 30, 1e-9

_Row = tuple[PointGradient, float]  # a quantity's gradient, and how far it must fall


def corrected(
    case: Case,
    flow: PowerFlow,
    outputs: tuple[Floats, Floats],
    voltages: tuple[Floats, Floats],
    cuts: Sequence[Cut] = (),
) -> OperatingPoint | None:
    """New set-points within these ranges, which meet the cuts too; None if no such move would help."""
    point, units, buses, (low, high) = flow.point, case.generators, case.buses, outputs
    nearest = sorted(cuts, key=lambda cut: cut.margin)[:_MOST_OF_A_KIND]
    free = np.isin(np.arange(len(buses)), units.bus[units.in_service]) & (flow.at_limit == 0)
    rows = [*_voltage_rows(case, point, free), *_flow_rows(case, point)]
    rows += [(cut.gradient.scaled(-1.0), -cut.margin) for cut in nearest]
    if not any(fall > 0 for _, fall in rows):
        return None
    reduced = set_point_gradients(case, point, [gradient for gradient, _ in rows], free)
    # The moves are measured in their ranges. The last rows keep the sum of the outputs in each island.
    scale = np.concatenate([np.clip(high - low, 0.0, 10.0), np.full(free.sum(), _VOLTAGE_RANGE)])
    island = islands(case)[units.bus]
    sums = np.pad(1.0 * (island == np.unique(island)[:, None]), ((0, 0), (0, free.sum())))
    matrix = np.vstack([[np.concatenate([each.p, each.vm[free]]) for each in reduced], sums]) * scale
    norms = np.maximum(np.linalg.norm(matrix, axis=1), 1e-9)
    matrix, falls = matrix / norms[:, None], np.pad([fall for _, fall in rows], (0, len(sums))) / norms
    now = np.concatenate([point.p, point.vm[free]])
    least, most = (
        np.clip((np.concatenate(ends) - now) / np.maximum(scale, 1e-12), -1.0, 1.0)
        for ends in ((low, voltages[0][free]), (high, voltages[1][free]))
    )
    move = least_move(matrix, falls, len(rows), least * (scale > 0), most * (scale > 0))
    if ((matrix @ move > -_LEAST_GAIN * falls) & (falls > 0))[: len(rows)].any():
        return None
    moved, vm = now + scale * move, point.vm.copy()
    vm[free] = moved[len(units) :]
    return replace(point, p=moved[: len(units)], vm=vm)


def least_move(matrix: Floats, falls: Floats, inequalities: int, least: Floats, most: Floats) -> Floats:
    """Minimises |move|² + |shortfall|² / softness within bounds, where matrix·move + falls ≤ shortfall.

    Rows after the inequalities are equations. It is Newton's method on the dual, which has only as many
    unknowns as there are rows: over twice as fast as SciPy's L-BFGS-B.
    """
    floor = np.where(np.arange(len(falls)) < inequalities, 0.0, -np.inf)

    def dual(multipliers: Floats) -> tuple[float, Floats, Floats]:
        move = np.minimum(np.maximum(-multipliers @ matrix, least), most)
        slope = matrix @ move + falls - _SOFTNESS * multipliers
        return (move @ move + _SOFTNESS * multipliers @ multipliers) / 2 + multipliers @ slope, slope, move

    multipliers = np.zeros(len(falls))
    value, slope, move = dual(multipliers)
    for _ in range(_NEWTON_STEPS):
        rising = (multipliers > floor) | (slope > 0)
        if abs(slope[rising]).max(initial=0.0) < _SOLVED:
            break
        wanted = -multipliers @ matrix
        acting = matrix[:, (wanted >= least) & (wanted <= most) & (least < most)]
        curvature, step = acting @ acting.T + _SOFTNESS * np.eye(len(falls)), np.zeros(len(falls))
        while True:  # a multiplier on its floor stays there, if the step would take it through
            step[rising] = np.linalg.solve(curvature[np.ix_(rising, rising)], slope[rising])
            if not (blocked := rising & (multipliers == floor) & (step < 0)).any():
                break
            rising, step[blocked] = rising & ~blocked, 0.0
        for length in 0.5 ** np.arange(_HALVINGS):
            found = dual(trial := np.maximum(multipliers + length * step, floor))
            if found[0] > value:
                break
        else:
            break
        multipliers, (value, slope, move) = trial, found
    return move


def _worst(excess: Floats, near: Floats | float) -> list[int]:
    """Those beyond their limits, and those so near that the move could take them beyond."""
    chosen = np.flatnonzero(excess > -near)
    chosen = chosen[np.argsort(-excess[chosen], kind="stable")]
    beyond = excess[chosen] > _NOTICEABLE
    return [*chosen[beyond][:_MOST_OF_A_KIND].tolist(), *chosen[~beyond][:_MOST_NEAR].tolist()]


def _fall(excess: float, room: float) -> float:
    return _OVERSHOOT * excess + room if excess > _NOTICEABLE else min(excess + room, 0.0)


def _voltage_rows(case: Case, point: OperatingPoint, free: Bools) -> Iterator[_Row]:
    above, below = point.vm - case.buses.vm_max, case.buses.vm_min - point.vm
    excess = np.fmax(above, below)
    for bus in _worst(excess, np.where(free, -_NOTICEABLE, _NEAR_VOLTAGE)):
        sign = 1.0 if excess[bus] == above[bus] else -1.0
        yield entry_gradient(point, "vm", sign, bus), _fall(excess[bus], _VOLTAGE_ROOM)


def _flow_rows(case: Case, point: OperatingPoint) -> Iterator[_Row]:
    for kind, limits, flows in end_flows(case, point):
        limited = case.branches.in_service & np.isfinite(limits)
        excess = np.where(limited, flows.max(axis=0) - limits, -np.inf)
        for row in _worst(excess, _NEAR_FLOW * np.where(limited, limits, 0.0)):
            gradient = flow_gradient(case, point, kind, row, flows[0, row] >= flows[1, row])
            yield gradient, _fall(excess[row], _FLOW_ROOM * limits[row])
