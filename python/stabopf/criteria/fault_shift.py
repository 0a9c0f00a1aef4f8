"""The margin of a disturbance that no quicker clearing saves: how far the set-points are from its boundary.

An island whose frequency runs away, or a grid that is left with no equilibrium, has a clearing time that
leaps from nothing to plenty. So the boundary is bracketed by shifting the dispatch along the gradient.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from stabopf.criteria.criterion import Cut
from stabopf.criteria.fault_cuts import Linearisation
from stabopf.criteria.fault_gradients import Severity
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Floats
from stabopf.powerflow.sensitivity import reduced_gradients
from stabopf.powerflow.solve import power_flow_at
from stabopf.support.errors import SolverError
from stabopf.transient.clearing_time import ClearingSearch, Trial
from stabopf.transient.islanding import Islanding

# A margin of 1 is a move by this share of a unit's size, or by this voltage.
_POWER_SHARE, _VOLTAGE = 0.5, 0.02
_FIRST_STRIDE, _GROWTH, _FARTHEST = 0.15, 2.5, 20.0
_PRECISION, _ROUGH = 0.003, 0.3  # of the boundary: in margin, and as a share of its distance
_FAR, _SLACK = 0.3, 0.05  # of margin: how far back a boundary is sought, and one that is foreseen
_SPENT = 1.02  # a longer shift that gains no more than this has met the limits of the set-points
_LEAST_COSINE = 0.2  # a new gradient that is so far across the shift is taken for noise
_BALANCING_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Loss:
    search: ClearingSearch
    trial: Trial


class _Ray:
    """Set-points along a gradient, which keep to their limits and to the balance of power."""

    def __init__(self, case: Case, point: OperatingPoint, gradient: PointGradient) -> None:
        self._case, self._point, self._weights = case, point, _weights(case, point)
        slopes = gradient.p - self._weights @ gradient.p / max(self._weights.sum(), 1e-300)
        length = float(np.sqrt(self._weights @ slopes**2 + _VOLTAGE**2 * gradient.vm @ gradient.vm))
        if not 0 < length < np.inf:
            raise SolverError("no set-point moves it")
        self.scale, self.gradient, self._slopes = 1 / length, gradient.scaled(1 / length), slopes / length

    def at(self, distance: float) -> OperatingPoint | None:
        point, buses = self._point, self._case.buses
        vm = _kept(point.vm, distance * _VOLTAGE**2 * self.gradient.vm, buses.vm_min, buses.vm_max)
        flow = power_flow_at(self._case, replace(point, p=self._outputs(distance), vm=vm), persist=False)
        return flow.point if flow.converged else None

    def gain(self, there: OperatingPoint) -> float:
        return float(self.gradient.flat() @ (there.flat() - self._point.flat()))

    def _outputs(self, distance: float) -> Floats:
        units, first, wishes = self._case.generators, self._point.p, distance * self._slopes
        low, high, p = wishes.min(), wishes.max(), first
        for _ in range(_BALANCING_ROUNDS):
            level = (low + high) / 2
            p = _kept(first, self._weights * (wishes - level), units.p_min, units.p_max)
            low, high = (level, high) if p.sum() > first.sum() else (low, level)
        return p


def _weights(case: Case, point: OperatingPoint) -> Floats:
    """By unit: the square of the move that counts as a margin of 1."""
    units = case.generators
    size = np.minimum(np.maximum(abs(point.p), units.base_mva / case.base_mva), units.p_max - units.p_min)
    return (_POWER_SHARE * size * units.in_service) ** 2


def _kept(start: Floats, move: Floats, low: Floats, high: Floats) -> Floats:
    return np.clip(start + move, np.minimum(low, start), np.maximum(high, start))


@dataclass(frozen=True, eq=False)
class _End:
    """Of the bracket."""

    distance: float
    point: OperatingPoint
    loss: Loss | None


@dataclass(frozen=True, eq=False)
class Shift:
    case: Case
    point: OperatingPoint
    label: str
    loss_at: Callable[[OperatingPoint], Loss | None]

    def boundary(self, own: Loss | None, last: Linearisation | None, foreseen: bool) -> Linearisation | None:
        """From the loss at this point, if any, and the cut of an earlier one. None if no shift saves it."""
        known = last if foreseen or own is None else None
        expected = known.at(self.point) if known and foreseen else None
        with suppress(SolverError):
            if found := self._along(known.cuts[0] if known else self._cut_of(own), own, expected):
                return found
        with suppress(SolverError):
            if own and known and known.safe:
                return self._back_to(known.safe, own)
        with suppress(SolverError):
            return self._along(self._relief(own), own, None)
        return None

    def _back_to(self, safe: OperatingPoint, own: Loss) -> Linearisation | None:
        """Where the points that hold are few, a gradient can lead past them all."""
        weights = _weights(self.case, self.point)
        by_p = np.divide(safe.p - self.point.p, weights, out=np.zeros(len(weights)), where=weights > 0)
        held = np.isin(np.arange(len(safe.vm)), self.case.generators.bus[self.case.generators.in_service])
        return self._along(
            self._reduced(by_p, held * (safe.vm - self.point.vm) / _VOLTAGE**2), own, None, safe
        )

    def _along(
        self, cut: Cut | None, own: Loss | None, expected: float | None, safe: OperatingPoint | None = None
    ) -> Linearisation | None:
        if cut is None:
            return None
        ray = _Ray(self.case, self.point, cut.gradient)
        cut = replace(cut, gradient=ray.gradient, margin_per_limit=cut.margin_per_limit * ray.scale)
        if own is None and expected is not None and expected > _SLACK:
            return self._through(cut, expected, self.point)
        far = None if safe is None else _End(ray.gain(safe), safe, None)
        near, far = self._bracket(ray, _End(0.0, self.point, own), expected, far)
        if far is None:
            return None if own else self._through(cut, max(-ray.gain(near.point), _FAR), self.point)
        low, high = sorted(-ray.gain(end.point) for end in (near, far))
        lost, held = (far, near) if far.loss else (near, far)
        if expected is not None and low < expected < high:
            return self._through(cut, expected, held.point)
        return self._through(*self._turned(cut, (low + high) / 2, lost, far.point), held.point)

    def _bracket(
        self, ray: _Ray, near: _End, expected: float | None, far: _End | None
    ) -> tuple[_End, _End | None]:
        """The last shift with the point's own verdict, and the first with the other."""
        side = 1.0 if near.loss else -1.0
        is_foreseen = expected is not None and expected * side < 0
        distance = max((1 + _ROUGH / 2) * abs(expected or 0.0), _PRECISION) if is_foreseen else 0.0
        distance = distance or (_FIRST_STRIDE if expected is None else max(abs(expected), 4 * _PRECISION))
        distance = far.distance / 2 if far else distance
        while True:
            there = ray.at(side * distance)
            if there is None and far is None:  # one more try, short of where the power flow ends
                there = ray.at(side * (distance := (near.distance + distance) / 2))
            if there is None or (
                far is None and side * ray.gain(there) <= _SPENT * side * ray.gain(near.point)
            ):
                return near, far
            end = _End(distance, there, self.loss_at(there))
            near, far = (end, far) if (end.loss is None) == (near.loss is None) else (near, end)
            if far is None:
                if distance > (_FARTHEST if near.loss else _FAR):
                    return near, None
                distance *= _GROWTH
            elif far.distance - near.distance <= max(_PRECISION, _ROUGH * far.distance) * (1 + 1e-9):
                return near, far
            elif is_foreseen and not near.distance:
                distance, is_foreseen = (1 - _ROUGH) * far.distance, False
            else:
                distance = max(np.sqrt(near.distance * far.distance), far.distance / 3)

    def _turned(self, cut: Cut, margin: float, lost: _End, beyond: OperatingPoint) -> tuple[Cut, float]:
        """With the gradient at the boundary, where the loss is ruled by the motion that decides it."""
        try:
            if (new := self._cut_of(lost.loss)) is None:
                return cut, margin
            ray = _Ray(self.case, self.point, new.gradient)
        except SolverError:
            return cut, margin
        old = float(cut.gradient.flat() @ (beyond.flat() - self.point.flat()))
        if not (old and (cosine := ray.gain(beyond) / old) > _LEAST_COSINE):
            return cut, margin
        per_limit = new.margin_per_limit * ray.scale
        return replace(new, gradient=ray.gradient, margin_per_limit=per_limit), margin * cosine

    def _cut_of(self, loss: Loss | None) -> Cut | None:
        if loss is None:
            return None
        simulator, disturbance = loss.search.simulator, loss.search.disturbance
        if (severity := Severity.of(simulator, disturbance, loss.trial)) is None:
            return None
        slopes = severity.reading.slopes(simulator, disturbance)
        (gradient,) = reduced_gradients(self.case, simulator.point, [slopes.by_point.scaled(-1.0)])
        return Cut(None, 0.0, gradient, margin_per_limit=-slopes.by_clearing)

    def _relief(self, loss: Loss | None) -> Cut | None:
        """What an operator would try, since a gradient far from the boundary can point anywhere: less output
        from the units that are cut off or run ahead, and more from those that fall behind.
        """
        if loss is None:
            return None
        simulator, swings = loss.search.simulator, loss.trial.course.sime
        islanding = Islanding(simulator.system, loss.search.disturbance.events(self.case))
        slopes, cut_off = np.zeros(len(self.point.p)), islanding.units_cut_off
        if cut_off.any():
            slopes[cut_off] = -1.0 if islanding.lost_generation_mw else 1.0
        elif swings:
            slopes[simulator.generators[list(swings.critical)]] = 1.0 if swings.falls_behind else -1.0
        return self._reduced(slopes, np.zeros(len(self.point.vm)))

    def _reduced(self, by_p: Floats, by_vm: Floats) -> Cut:
        gradient = PointGradient(by_vm, 0 * by_vm, by_p, 0 * by_p, 0 * by_vm)
        return Cut(None, 0.0, reduced_gradients(self.case, self.point, [gradient])[0])

    def _through(self, cut: Cut, margin: float, safe: OperatingPoint) -> Linearisation:
        return Linearisation(
            self.point, [replace(cut, key=(self.label, "shift"), margin=margin)], False, safe
        )
