"""The cuts of a disturbance, and what one assessment of it leaves to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stabopf.criteria.criterion import Cut
from stabopf.criteria.fault_gradients import FAR, BoundaryDirection, Direction
from stabopf.criteria.post_fault import WeakModes
from stabopf.grid.case import Case
from stabopf.grid.contingency import Disturbance
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Ints
from stabopf.powerflow.sensitivity import reduced_gradients
from stabopf.transient.simulation import Simulator

AIM = 1e-4 / FAR  # how far inside the boundary a cut aims
_SINGLED_OUT = 0.2  # of the steepest slope, between the units of one plant


@dataclass(frozen=True, eq=False)
class Linearisation:
    point: OperatingPoint
    cuts: list[Cut]  # the first is that of the run itself
    in_time: bool  # whether their margins stand for clearing times
    safe: OperatingPoint | None = None  # the nearest that is known to hold, if they stand for a shift

    @property
    def margin(self) -> float:
        return self.cuts[0].margin

    def at(self, point: OperatingPoint) -> float:
        return min(self._margins(point))

    def moved(self, point: OperatingPoint, margin: float) -> list[Cut]:
        """The cuts at another point, where this is the least margin."""
        margins = self._margins(point)
        lift = margin - min(margins)
        return [replace(cut, margin=own + lift) for cut, own in zip(self.cuts, margins, strict=True)]

    def _margins(self, point: OperatingPoint) -> list[float]:
        move = point.flat() - self.point.flat()
        return [cut.margin + float(cut.gradient.flat() @ move) for cut in self.cuts]


@dataclass(eq=False, kw_only=True)
class Evidence:
    margin: float = 0.0
    direction: Direction | None = None  # None where the last gradient still serves
    last: Linearisation | None = None  # `cuts` leaves its own here, for the next assessment
    weak_modes: WeakModes | None = None  # once a loss has been slow to show, nearby points watch them too
    rounds: int = 0  # of verification, which nearby points need since a single run has misled
    modes_to_blame: bool = False
    miss: float = 0.0  # how far the boundary was from where it was foreseen, in seconds
    slow_modes: WeakModes | None = None  # once verification has met a loss that took minutes
    first_swing: bool = False  # it decides, so nearby points need follow no other
    is_cliff: bool = False  # no quicker clearing saves it, or its clearing time leaps
    by_shift: bool = False  # so the margin is a shift of the set-points, here and from now on
    beyond_reach: bool = False  # or no such shift was found
    distant: bool = False  # no boundary is near, though the swing is not small

    def cuts(self, case: Case, point: OperatingPoint, disturbance: Disturbance) -> list[Cut]:
        cuts = self.weak_modes.cuts(case, point, self.modes_to_blame) if self.weak_modes else []
        cuts += self.slow_modes.cuts(case, point, True) if self.slow_modes else []
        runs = 0
        if self.margin >= 1:
            return cuts
        if self.direction and not (self.last and self.last.point is point):
            simulator = Simulator(case, point)
            self.last, runs = self._linearised(self.direction, simulator, disturbance), simulator.runs
        if self.last is None:
            return cuts
        first, *others = self.last.moved(point, self.margin - AIM)
        return [replace(first, simulations=runs), *others, *cuts]

    def _linearised(
        self, direction: Direction, simulator: Simulator, disturbance: Disturbance
    ) -> Linearisation:
        case, point = simulator.case, simulator.point
        own = direction.gradient(simulator, disturbance)
        rows, others = zip(*[(-1, own), *_for_like_units(case, own)], strict=True)
        margins = [self.margin] + [
            self.margin + max(0.0, float((other.flat() - own.flat()) @ point.flat())) for other in others[1:]
        ]
        cuts = [
            Cut((disturbance.label, direction.key, row), margin, gradient, margin_per_limit=-1 / FAR)
            for row, margin, gradient in zip(
                rows, margins, reduced_gradients(case, point, others), strict=True
            )
        ]
        return Linearisation(point, cuts, isinstance(direction, BoundaryDirection))


def _for_like_units(case: Case, gradient: PointGradient) -> Iterator[tuple[int, PointGradient]]:
    """Where one unit of a plant slips first, its like are next: the same gradient, with each in its place."""
    lead = int(np.argmin(gradient.p))
    for plant in _like_units(case):
        if np.ptp(gradient.p[plant]) > _SINGLED_OUT * abs(gradient.p[lead]):
            for shift in range(1, len(plant)):
                p, q = gradient.p.copy(), gradient.q.copy()
                p[plant], q[plant] = np.roll(p[plant], shift), np.roll(q[plant], shift)
                yield int(plant[np.argmin(p[plant])]), replace(gradient, p=p, q=q)


def _like_units(case: Case) -> list[Ints]:
    """The groups of units in service that share a bus, a rating and their models."""
    units, models = case.generators, dict[int, set[str]]()
    for device in case.dynamics.devices if case.dynamics else ():
        if device.generator is not None and units.in_service[device.generator]:
            models.setdefault(device.generator, set()).add(device.model)
    groups: dict[object, list[int]] = {}
    for row, names in models.items():
        groups.setdefault((units.bus[row], units.base_mva[row], frozenset(names)), []).append(row)
    return [np.array(rows) for rows in groups.values() if len(rows) > 1]
