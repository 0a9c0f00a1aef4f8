"""Curved limits on single units, such as an exciter's ceiling, as rows of a programme."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.optimisation.network import PointVariables
from stabopf.optimisation.nlp import Nlp

UNIT_LIMITS = "unit limits"  # the key of their rows
_CLEARANCE = 2e-6  # p.u., since Ipopt may pass a row by its tolerance
_NUDGE = 1e-5  # p.u.
_STALE = 0.01  # p.u.: a move after which the curvature is found again
_PAIRS = np.triu_indices(3)

# At a point: the room of each limit, over its slopes by the unit's voltage, P and Q.
Rooms = Callable[[OperatingPoint], Floats]


@dataclass(frozen=True, eq=False)
class UnitLimits:
    """Those that may bind near a point. Each depends on its unit's own voltage, P and Q alone."""

    units: Ints  # by limit
    at: OperatingPoint
    rooms: Rooms
    are_broken: bool  # whether any is, at that point

    def add_to(self, nlp: Nlp, point: PointVariables) -> Floats:
        """Returns how far each row is broken at the point where the limits were found."""
        buses, count = point.case.generators.bus[self.units], len(self.units)
        rows, function = nlp.constraints(UNIT_LIMITS, count, _CLEARANCE), _Room(self, buses)
        if count:
            columns = np.concatenate([point.vm[buses], point.p[self.units], point.q[self.units]])
            nlp.add_function(rows, columns, function)
        return -function.values(function.first)


LimitsAt = Callable[[Case, OperatingPoint], UnitLimits | None]


class _Room:
    """In p.u., by the length of each first gradient. Where it is not known, the last tangent stands."""

    def __init__(self, limits: UnitLimits, buses: Ints) -> None:
        self._limits, self._buses = limits, buses
        at, count = limits.at, len(buses)
        self.first = self._x = np.concatenate([at.vm[buses], at.p[limits.units], at.q[limits.units]])
        found = limits.rooms(at)
        self._lengths = np.linalg.norm(found[1:], axis=0)
        self._found = found / self._lengths
        self._bends, self._bent_at = np.zeros((3, 3, count)), np.full(3 * count, np.inf)
        places = np.arange(3 * count).reshape(3, count)
        self.jacobian_pattern = np.tile(np.arange(count), 3), places.ravel()
        self.hessian_pattern = places[_PAIRS[0]].ravel(), places[_PAIRS[1]].ravel()

    def values(self, x: Floats) -> Floats:
        self._move_to(x)
        return self._found[0] + (self._found[1:] * (x - self._x).reshape(3, -1)).sum(axis=0)

    def jacobian(self, x: Floats) -> Floats:
        self._move_to(x)
        return self._found[1:].ravel()

    def hessian(self, x: Floats, weights: Floats) -> Floats:
        """By differences of the slopes, which cost three more evaluations and so are kept for a while."""
        self._move_to(x)
        if abs(self._x - self._bent_at).max() > _STALE:
            self._bent_at = self._x
            for bends, nudge in zip(self._bends, np.eye(3).repeat(len(weights), axis=1), strict=True):
                if (found := self._at(self._x + _NUDGE * nudge)) is not None:
                    bends[:] = (found - self._found)[1:] / _NUDGE
        return (weights * self._bends[_PAIRS]).ravel()

    def _move_to(self, x: Floats) -> None:
        if not np.array_equal(x, self._x) and (found := self._at(x)) is not None:
            self._x, self._found = x.copy(), found

    def _at(self, x: Floats) -> Floats | None:
        at, units = self._limits.at, self._limits.units
        vm, p, q = at.vm.copy(), at.p.copy(), at.q.copy()
        vm[self._buses], p[units], q[units] = x.reshape(3, -1)
        found = self._limits.rooms(replace(at, vm=vm, p=p, q=q))
        return found / self._lengths if np.isfinite(found).all() else None
