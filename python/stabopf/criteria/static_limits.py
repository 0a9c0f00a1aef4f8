"""The static limits as a criterion, for a state that is no point of the programme and so has no bounds."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stabopf.criteria.criterion import Assessment, Cut
from stabopf.grid.case import Case
from stabopf.grid.monitored import Interface
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Floats
from stabopf.optimisation.limit_gradients import entry_gradient, flow_gradient
from stabopf.optimisation.limits import POWER_TOLERANCE, VOLTAGE_TOLERANCE, end_flows, listed, violations

LIMITS = "limits"
_OF_UNITS = "the limits on P and Q that units exceed in a settled state"
_PER_VOLTAGE = 10.0  # of margin, so that 0.1 p.u. is far
_PER_SHARE = 2.0  # of a rating, so that half of it is far
_NEAR, _MOST_CUTS = 0.1, 6


@dataclass(frozen=True, eq=False)
class _Rooms:
    """One side of one kind of limit, by row."""

    key: Hashable
    room: Floats  # per unit, with the tolerance; infinite where there is no limit
    scale: Floats  # of margin, for each p.u.
    gradient: Callable[[int], PointGradient]  # of the room


@dataclass(frozen=True)
class StaticLimits:
    """Of voltages, flows and interfaces. A unit that is beyond its limits is only noted."""

    interfaces: tuple[Interface, ...] = ()
    name = LIMITS
    contingency = None

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        margins = {x.key: np.append(x.room * x.scale, 1.0) for x in self._rooms(case, point)}
        kind = list(margins)[int(np.argmin([each.min() for each in margins.values()]))]
        found = self._judged(case, point, float(margins[kind].min()))
        return replace(found, weak_spot=(kind, int(margins[kind].argmin())))

    def _judged(self, case: Case, point: OperatingPoint, margin: float) -> Assessment:
        found = violations(case, point)
        if margin >= 0:
            beyond = [x.text for x in found if x.limit and x.limit.table == "generators"][:1]
            reason = "within every limit of the network" + "".join(f", but beyond {text}" for text in beyond)
            return Assessment(True, None, 0.0, margin, reason, not_checked=(_OF_UNITS,) * bool(beyond))
        if broken := [x for x in found if x.limit and x.limit.table != "generators"]:
            return Assessment(False, *broken[0].in_own_unit, margin, f"it breaks {listed(broken)}")
        for each in self.interfaces:
            flow, limit = (case.base_mva * x for x in (abs(each.flow(case, point)), each.limit))
            if flow > limit:
                return Assessment(False, flow, limit, margin, f"interface {each.name} carries {flow:.1f} MW")
        return Assessment(False, None, 0.0, margin, "a value of the state is no number")

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        return self.assess(case, point)

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        near = []
        for rooms in self._rooms(case, point):
            margins = rooms.room * rooms.scale
            near += [(margins[row], row, rooms) for row in np.flatnonzero(margins < _NEAR).tolist()]
        return [
            Cut((rooms.key, row), float(margin), rooms.gradient(row).scaled(rooms.scale[row]))
            for margin, row, rooms in sorted(near, key=lambda each: each[0])[:_MOST_CUTS]
        ]

    def _rooms(self, case: Case, point: OperatingPoint) -> Iterator[_Rooms]:
        buses, lines = case.buses, case.branches
        for sign, bounds in ((1, buses.vm_min), (-1, buses.vm_max)):
            room, slope = (
                sign * (point.vm - bounds) + VOLTAGE_TOLERANCE,
                partial(entry_gradient, point, "vm", sign),
            )
            yield _Rooms(("vm", sign), room, np.full(len(room), _PER_VOLTAGE), slope)
        for kind, limits, flows in end_flows(case, point):
            limited = lines.in_service & np.isfinite(limits)
            room = np.where(limited, limits + POWER_TOLERANCE - flows.max(axis=0), np.inf)
            slope = partial(_falling, case, point, kind, flows.argmax(axis=0))
            yield _Rooms(kind, room, _PER_SHARE / np.where(limited, limits, 1.0), slope)
        across = point.va[lines.from_bus] - point.va[lines.to_bus]
        for sign, bounds in ((1, lines.angle_min), (-1, lines.angle_max)):
            room = np.where(lines.in_service, sign * (across - bounds) + VOLTAGE_TOLERANCE, np.inf)
            yield _Rooms(
                ("angle", sign), room, np.full(len(room), _PER_SHARE), partial(_across, case, point, sign)
            )
        if limited_ones := [each for each in self.interfaces if np.isfinite(each.limit)]:
            limits = np.array([each.limit for each in limited_ones])
            room = limits + POWER_TOLERANCE - np.abs([each.flow(case, point) for each in limited_ones])
            yield _Rooms(
                "interface", room, _PER_SHARE / limits, lambda row: _crossing(case, point, limited_ones[row])
            )


def _falling(case: Case, point: OperatingPoint, kind: str, ends: np.ndarray, row: int) -> PointGradient:
    return flow_gradient(case, point, kind, row, at_from_end=ends[row] == 0).scaled(-1.0)


def _across(case: Case, point: OperatingPoint, sign: int, row: int) -> PointGradient:
    lines = case.branches
    near, far = (entry_gradient(point, "va", sign, int(ends[row])) for ends in (lines.from_bus, lines.to_bus))
    return PointGradient.from_flat(near.flat() - far.flat(), len(point.vm))


def _crossing(case: Case, point: OperatingPoint, interface: Interface) -> PointGradient:
    ends = zip(interface.branches, interface.at_from_end, strict=True)
    total = np.sum([flow_gradient(case, point, "signed", *end).flat() for end in ends], axis=0)
    return PointGradient.from_flat(-np.sign(interface.flow(case, point)) * total, len(point.vm))
