"""The state that a grid settles in after an outage, when nobody moves a set-point.

This is the part that needs no dynamic data: every unit is taken to have a droop of 5 % on its Pmax.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from stabopf.grid.admittance import branch_flows
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Bools, Floats, Ints
from stabopf.grid.topology import islands
from stabopf.powerflow.sensitivity import set_point_gradients
from stabopf.powerflow.solve import PowerFlow, power_flow_at
from stabopf.powerflow.voltage_control import bus_list, plant_totals, reactive_weights, terminal_controls
from stabopf.support.errors import SolverError

DROOP = 0.05
ASSUMED = (
    "with no dynamic data, the units are taken to answer an outage with a droop of 5 % on their Pmax, and to "
    "hold their terminal voltage within their reactive limits"
)

_TOLERANCE = 1e-9  # p.u. of power
_MOST_ROUNDS = 30

PullBack = Callable[[Sequence[PointGradient]], list[PointGradient]]


@dataclass(frozen=True, eq=False)
class SettledState:
    """The point solves the power flow of the case, whose loads are what they draw in this state."""

    case: Case  # the grid that is left. A part with no source, or no load, is among its dead buses
    outage: Outage  # with those buses
    point: OperatingPoint | None  # None if the grid does not settle, or if no such state was found
    reason: str = ""  # which of the two, and why
    frequency: Floats | None = None  # by bus: the deviation, in p.u.
    notes: tuple[str, ...] = ()
    _pull_back: PullBack | None = field(default=None, repr=False)

    def gradients(self, by_settled_point: Sequence[PointGradient]) -> list[PointGradient]:
        """Of functions of this point: their gradients by the point before the outage."""
        if self._pull_back is None:
            raise SolverError(self.reason)
        return self._pull_back(by_settled_point)


def with_unfed_buses(case: Case, outage: Outage, sources: Ints) -> tuple[Outage, Case, Ints]:
    """The outage with the buses that die of it, the grid that is left, and its islands.

    A part dies that has none of these units. So does one without load, unless it is the largest.
    """
    left = outage.apply(case)
    island, units = islands(left), left.generators
    fed = np.isin(island, island[units.bus[sources[units.in_service[sources]]]])
    loaded = np.isin(island, island[left.buses.load(np.ones(len(island))).real > 0])
    unfed = np.flatnonzero(~fed | (~loaded & (np.bincount(island)[island] < np.bincount(island).max())))
    if 0 < len(unfed) < len(island):
        outage = replace(outage, buses=tuple(dict.fromkeys([*outage.buses, *unfed.tolist()])))
        left = outage.apply(case)
        island = islands(left)
    return outage, left, island


def droop_response(case: Case, before: OperatingPoint, outage: Outage) -> SettledState:
    """A power flow in which each island's units share its imbalance, as far as their limits let them."""
    outage, left, island = with_unfed_buses(case, outage, np.arange(len(case.generators)))
    return replace(_balanced(_Droop(left, before, island, before.p), outage, island), notes=(ASSUMED,))


def held_to_unit_limits(state: SettledState, before: OperatingPoint, governed: Bools) -> SettledState:
    """Where a state goes on to once its units are brought back within their limits on P and Q.

    The other governed units take up the power, by their Pmax. Gradients are by the point before the outage.
    """
    assert state.point is not None
    island = islands(state.case)
    droop, running = _Droop(state.case, state.point, island, before.p), state.case.generators.in_service
    droop.gain *= governed | ~np.isin(droop.island, droop.island[governed & running])
    held = _balanced(droop, state.outage, island)
    return replace(held, _pull_back=lambda given: state.gradients(held.gradients(given)))


def _balanced(droop: "_Droop", outage: Outage, island: Ints) -> SettledState:
    left, before, speed = droop.case, droop.before, np.zeros(island.max() + 1)
    failed, point = partial(SettledState, left, outage, None), before
    wanted = np.bincount(island, _demand(left, before), len(speed)).astype(float)
    for _ in range(_MOST_ROUNDS):
        speed = droop.speed_for(wanted)
        p = droop.outputs(speed)
        flow = power_flow_at(left, replace(before, p=p, va=point.va, vm=droop.start(point)), q_limits=True)
        if not flow.converged:
            return failed(flow.reason)
        point, made = flow.point, np.bincount(droop.island, flow.point.p, len(speed))
        if abs(point.p - p).max() < _TOLERANCE:
            pull_back = partial(_gradients, droop, flow, speed)
            return SettledState(left, outage, point, "", speed[island], (), pull_back)
        if abs(made - wanted).max() < _TOLERANCE:
            short = int(np.argmax(abs(point.p - p)))
            buses = bus_list(left, np.flatnonzero(island == droop.island[short]))
            excess = abs(point.p - p)[short] * left.base_mva
            return failed(
                f"it does not settle: the units' limits leave {excess:.4g} MW unbalanced at {buses}"
            )
        wanted = made
    return failed("no settled state was found: the losses do not converge")


def _demand(left: Case, before: OperatingPoint) -> Floats:
    """By bus: the load and the losses that are left, at the voltages before."""
    buses, losses = left.buses, np.sum(branch_flows(left, before), axis=0).real
    drawn = buses.load(before.vm) * before.load_factor + buses.shunt * before.vm**2 - buses.injection
    return drawn.real + np.bincount(left.branches.from_bus, losses, len(buses))


class _Droop:
    def __init__(self, left: Case, before: OperatingPoint, island: Ints, allowed: Floats) -> None:
        """A unit's range is widened to its output in `allowed`."""
        units, allowed = left.generators, allowed * left.generators.in_service
        self.case, self.before, self.island = left, before, island[units.bus]
        self.scheduled = before.p * units.in_service
        size = units.base_mva / left.base_mva
        rating = np.where(np.isfinite(units.p_max), np.maximum(units.p_max, 0), size)
        self.gain = rating / DROOP * units.in_service
        self.low = np.minimum(units.p_min * units.in_service, allowed)
        self.high = np.maximum(np.where(units.in_service, units.p_max, 0), allowed)

    def start(self, latest: OperatingPoint) -> Floats:
        held = plant_totals(self.case, np.ones(len(self.gain))) > 0
        return np.where(held, self.before.vm, latest.vm)

    def outputs(self, speed: Floats) -> Floats:
        return np.clip(self.scheduled - self.gain * speed[self.island], self.low, self.high)

    def free(self, speed: Floats) -> Bools:
        return self.outputs(speed) == self.scheduled - self.gain * speed[self.island]

    def speed_for(self, totals: Floats) -> Floats:
        """The output is concave in the size of the change of speed, so Newton's method never overshoots."""
        speed = np.zeros(len(totals))
        for _ in range(len(self.gain) + 1):
            excess = np.bincount(self.island, self.outputs(speed), len(totals)) - totals
            slope = np.bincount(self.island, self.gain * self.free(speed), len(totals))
            step = np.divide(excess, slope, out=np.zeros(len(totals)), where=slope > 0)
            speed = speed + step
            if abs(step * slope).max() < _TOLERANCE / 100:
                break
        return speed


def _gradients(
    droop: _Droop, flow: PowerFlow, speed: Floats, gradients: Sequence[PointGradient]
) -> list[PointGradient]:
    """Along the power flow, and with the speed that keeps each slack unit on its own droop line."""
    case, point, count = droop.case, flow.point, len(speed)
    units, controls = case.generators, terminal_controls(case, point)
    is_slack, nothing = np.zeros(len(units)), np.zeros(len(case.buses))
    is_slack[controls.leader[controls.slack]] = 1.0
    of_slacks = PointGradient(nothing, nothing, is_slack, 0 * is_slack, nothing)
    holding = flow.at_limit == 0
    slack, *reduced = set_point_gradients(case, point, [of_slacks, *gradients], holding)
    free, bus_island = droop.free(speed), controls.island
    # The balance is: each slack's output in the power flow, less that on its droop line.
    by_output = slack.p - is_slack
    by_speed = np.bincount(droop.island, by_output * droop.gain * free, count)
    weights, found = reactive_weights(case), []
    for gradient, own in zip(gradients, reduced, strict=True):
        through = np.bincount(droop.island, own.p * droop.gain * free, count)
        share = np.divide(through, by_speed, out=np.zeros(count), where=by_speed != 0)
        # A plant's Q is solved for, but its units keep their earlier differences.
        split = (gradient.q - plant_totals(case, weights * gradient.q)[units.bus]) * units.in_service
        inside = (point.q > units.q_min) & (point.q < units.q_max)
        found.append(
            PointGradient(
                own.vm - share[bus_island] * slack.vm,
                plant_totals(case, is_slack) * np.bincount(bus_island, gradient.va, count)[bus_island],
                (own.p - share[droop.island] * by_output) * free * units.in_service,
                split * inside,
                own.load_factor - share[bus_island] * slack.load_factor,
            )
        )
    return found
