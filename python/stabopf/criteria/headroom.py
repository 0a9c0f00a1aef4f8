"""A dispatch asks no unit for more than its governor or its exciter can hold."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from stabopf.criteria.criterion import Assessment, Cut
from stabopf.dynamics.system import DynamicSystem, Headroom
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Bools, Floats
from stabopf.optimisation.unit_limits import UnitLimits
from stabopf.support.errors import SolverError, StabopfError
from stabopf.support.notes import Kind, Note
from stabopf.support.wording import counted, listing

TOLERANCE = 1e-5
SCALE = 0.1  # of margin for each unit of room, since a regulator's output runs to tens of p.u.
_NEWTON_STEPS = 3
_UNDER_THE_CEILING = 0.01  # of a unit's size, since its power and voltage will move too
# The generator's row, the model, the limit, and how many of the model's limiters had that name before it.
Limiter = tuple[int, str, str, int]


@dataclass(frozen=True, eq=False)
class Limiters:
    """Every limiter starts within its limits. An assessment's evidence is the Headroom, after widening.

    The simulator widens a limit that its start exceeds, so the stored point always runs. A dispatch may use
    as much of that as the stored point does, and no more.
    """

    widened: Mapping[Limiter, float] = field(default_factory=dict)
    name = "headroom"
    contingency = None
    may_rest_on_limit = True

    @classmethod
    def of(cls, case: Case, stored: OperatingPoint) -> "Limiters":
        try:
            headroom = DynamicSystem(case, stored).headroom()
        except StabopfError:  # any criterion that needs the dynamics will say why
            return cls()
        names, room = limiters_of(headroom, headroom.generator[headroom.room < 0]), headroom.room.tolist()
        return cls({limiter: -room[index] for index, limiter in names.items() if room[index] < 0})

    def notes(self, case: Case) -> list[Note]:
        """What was widened, for the warnings of any result that holds a dispatch."""
        units: dict[str, dict[int, float]] = defaultdict(dict)
        for (row, model, limit, _), excess in sorted(self.widened.items(), key=lambda item: -item[1]):
            if excess > TOLERANCE:
                units[f"{limit} of {model}"].setdefault(row, excess)
        limits = []
        for limit, excesses in units.items():
            row, most = next(iter(excesses.items()))
            others = f", and at {counted(len(excesses) - 1, 'more unit')} by less" * (len(excesses) > 1)
            limits.append(f"{limit} at {case.generator_name(row)} by {most:.3g}{others}")
        text = (
            "limits that the stored point exceeds are widened to hold it, and a dispatch keeps within that: "
        )
        return [Note(text + listing(limits, separator="; "), Kind.MODEL)] if limits else []

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        try:
            headroom = self._headroom(case, point)
        except SolverError as error:
            return Assessment(False, None, 0.0, -np.inf, str(error), failed=True)
        if len(headroom.room) == 0:
            return Assessment(True, None, 0.0, 1.0, "there are no limiters", evidence=headroom)
        worst = int(np.argmin(headroom.room))
        unit, least = case.generator_name(int(headroom.generator[worst])), float(headroom.room[worst])
        state = f"is exceeded by {-least:.3g}" if least < -TOLERANCE else f"has {max(least, 0):.3g} to spare"
        reason = f"{headroom.limit[worst]} of {headroom.model[worst]} at {unit} {state}"
        return Assessment(
            least >= -TOLERANCE, least, 0.0, SCALE * (least + TOLERANCE), reason, evidence=headroom
        )

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> list[Cut]:
        """For each limiter that its unit could bring to its limit."""
        headroom = assessment.evidence
        if not isinstance(headroom, Headroom):
            return []
        least = headroom.room + room_range(case, point, headroom)[0]
        reachable = np.flatnonzero(np.minimum(least, headroom.room) < -TOLERANCE / 2).tolist()
        names, margins = (
            limiters_of(headroom, headroom.generator[reachable]),
            SCALE * (headroom.room + TOLERANCE / 2),
        )
        unmoved, cuts = np.zeros(len(point.vm)), []
        for i in reachable:
            row = headroom.generator[i]
            vm, p, q = np.zeros(len(point.vm)), np.zeros(len(point.p)), np.zeros(len(point.p))
            vm[case.generators.bus[row]] = SCALE * headroom.by_vm[i]
            p[row], q[row] = SCALE * headroom.by_p[i], SCALE * headroom.by_q[i]
            cuts.append(Cut(names[i], float(margins[i]), PointGradient(vm, unmoved, p, q, unmoved), -SCALE))
        return cuts

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        return self.assess(case, point)

    def as_limits(self, case: Case, point: OperatingPoint) -> UnitLimits | None:
        """The limiters that are exceeded, and those of exciters that a unit could bring to their limits."""
        try:
            system = DynamicSystem(case, point)
        except SolverError:
            return None
        headroom = self._widened(plain := system.headroom())
        broken = headroom.room < -TOLERANCE
        reachable = headroom.room + room_range(case, point, headroom)[0] < -TOLERANCE
        movable = np.any([headroom.by_vm, headroom.by_p, headroom.by_q], axis=0)
        kept = np.flatnonzero((broken | (reachable & ~_governs_power(headroom))) & movable)
        widening = np.outer([1, 0, 0, 0], (headroom.room - plain.room)[kept])

        def rooms(at: OperatingPoint) -> Floats:
            return system.room_at(headroom.ends[kept], at) + widening

        return UnitLimits(headroom.generator[kept], point, rooms, bool(broken.any()))

    def reactive_ceiling(self, case: Case, point: OperatingPoint) -> Floats:
        """By unit: Qmax, or a little under the Q at which its exciter runs out at this power and voltage."""
        units, q = case.generators, point.q
        size = units.base_mva / case.base_mva
        most = np.minimum(units.q_max, np.maximum(point.q, 0.0) + size)
        for _ in range(_NEWTON_STEPS):
            headroom = self._headroom(case, replace(point, q=q))
            rising = (headroom.by_q < 0) & ~_governs_power(headroom)
            rows, ends = headroom.generator[rising], np.full(len(q), np.inf)
            np.minimum.at(ends, rows, q[rows] - headroom.room[rising] / headroom.by_q[rising])
            q = np.clip(ends, np.minimum(point.q, most), most) * units.in_service
        return np.where(ends < most, np.maximum(q - _UNDER_THE_CEILING * size, units.q_min), units.q_max)

    def overrun(self, case: Case, stored: OperatingPoint) -> tuple[Bools, Bools] | None:
        """By unit: whether the stored point lies below, and above, what its governor holds."""
        if not any(excess > TOLERANCE for excess in self.widened.values()):
            return None
        headroom = DynamicSystem(case, stored).headroom()
        beyond = _governs_power(headroom) & (headroom.room < -TOLERANCE)
        below, above = (headroom.generator[beyond & (sign * headroom.by_p > 0)] for sign in (1, -1))
        return np.isin(np.arange(len(stored.p)), below), np.isin(np.arange(len(stored.p)), above)

    def output_range(self, case: Case, stored: OperatingPoint) -> tuple[Floats, Floats] | None:
        """The least and the most active power that each unit's governor holds, whatever its Q and voltage.

        Those two alter only the losses of the machine. None if the dynamics cannot be set up.
        """
        units, buses = case.generators, case.buses
        most_q = np.minimum(np.maximum(units.q_max, -units.q_min), units.base_mva / case.base_mva)
        least_losses = replace(stored, q=0 * stored.q, vm=np.where(buses.internal, stored.vm, buses.vm_max))
        most_losses = replace(
            stored, q=most_q * units.in_service, vm=np.where(buses.internal, stored.vm, buses.vm_min)
        )
        try:
            at_rest = self._headroom(case, stored)
        except StabopfError:
            return None
        ends = []
        for sign, own, extreme in ((-1, units.p_min, least_losses), (1, units.p_max, most_losses)):
            chosen = _governs_power(at_rest) & (sign * at_rest.by_p < 0)
            end = first = _first_to_bind(at_rest, chosen, stored.p, sign)
            for _ in range(2 if np.isfinite(first).any() else 0):
                p = np.where(np.isfinite(end), np.clip(end, units.p_min, units.p_max), stored.p)
                try:
                    end = _first_to_bind(self._headroom(case, replace(extreme, p=p)), chosen, p, sign)
                except SolverError:
                    break
            # A stored output that the governor does hold stays open.
            end = np.where(
                sign * (first - stored.p) >= 0, sign * np.maximum(sign * end, sign * stored.p), end
            )
            ends.append(np.where(sign * own > sign * end + 1e-9, np.clip(end, units.p_min, units.p_max), own))
        return np.maximum(np.minimum(*ends), units.p_min), ends[1]

    def _headroom(self, case: Case, point: OperatingPoint) -> Headroom:
        return self._widened(DynamicSystem(case, point).headroom())

    def _widened(self, headroom: Headroom) -> Headroom:
        if not self.widened:
            return headroom
        room = headroom.room.copy()
        for index, limiter in limiters_of(headroom, [row for row, *_ in self.widened]).items():
            room[index] += self.widened.get(limiter, 0.0)
        return replace(headroom, room=room)


def limiters_of(headroom: Headroom, units: ArrayLike) -> dict[int, Limiter]:
    """Those of some units, by their places in the headroom."""
    earlier: Counter[tuple[int, str, str]] = Counter()
    limiters = {}
    for index in np.flatnonzero(np.isin(headroom.generator, units)).tolist():
        name = int(headroom.generator[index]), headroom.model[index], headroom.limit[index]
        limiters[index] = (*name, earlier[name])
        earlier[name] += 1
    return limiters


def room_range(case: Case, point: OperatingPoint, headroom: Headroom) -> tuple[Floats, Floats]:
    """The room that each limiter can lose (negative) and gain within its unit's limits, to first order."""
    units, buses, rows = case.generators, case.buses, headroom.generator
    bus, size = units.bus[rows], units.base_mva[rows] / case.base_mva
    slopes = np.array([headroom.by_vm, headroom.by_p, headroom.by_q])
    lowest = np.array([buses.vm_min[bus], units.p_min[rows], units.q_min[rows]])
    highest = np.array([buses.vm_max[bus], units.p_max[rows], units.q_max[rows]])
    moves = np.array([lowest, highest]) - np.array([point.vm[bus], point.p[rows], point.q[rows]])
    changes = slopes * np.where(np.isinf(moves), np.sign(moves) * 10 * size, moves)
    return changes.min(axis=0).sum(axis=0), changes.max(axis=0).sum(axis=0)


def _governs_power(headroom: Headroom) -> Bools:
    return np.abs(headroom.by_q) + np.abs(headroom.by_vm) < 0.1 * np.abs(headroom.by_p)


def _first_to_bind(headroom: Headroom, chosen: Bools, p: Floats, sign: int) -> Floats:
    """By unit: the power at which one of the chosen limiters has no room left, going up (+1) or down (-1)."""
    if len(chosen) != len(headroom.room):
        raise SolverError("the limiters are not those of the stored point")
    chosen = chosen & (sign * headroom.by_p < 0)
    rows, ends = headroom.generator[chosen], np.full(len(p), np.inf)
    np.minimum.at(ends, rows, sign * (p[rows] - headroom.room[chosen] / headroom.by_p[chosen]))
    return sign * ends
