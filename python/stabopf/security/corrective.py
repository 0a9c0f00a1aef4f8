"""Corrective moves by power flows: from a dispatch, within its ramps, to a point that keeps every limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stabopf.criteria.criterion import Assessment, Criterion, Cut
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.grid.topology import islands
from stabopf.optimisation.limits import POWER_TOLERANCE, Violation, ramp_violations, violations
from stabopf.optimisation.monitored import monitored_violations
from stabopf.optimisation.terms import Terms
from stabopf.powerflow.solve import PowerFlow, power_flow_at
from stabopf.security.linear_correction import corrected
from stabopf.support.errors import SolverError

AIM = 0.01  # of margin: what a move for a criterion aims for, so that one is nearly always enough
_BALANCING_ROUNDS = 4
_DEAD = 0.1  # of its voltage: a bus with no load balances at zero too, and Newton's method may land there
_CORRECTIONS, _MOST_SETBACKS = 8, 2
_LITTLE_BETTER = 0.8  # of the least excess so far


@dataclass(frozen=True, eq=False)
class CorrectiveMoves:
    """The search for such points, at the load with its margin. It is quick, and may miss one that exists."""

    terms: Terms
    base: OperatingPoint

    @property
    def load_factor(self) -> Floats:
        return self.base.load_factor * (1 + self.terms.loading_margin)

    @cached_property
    def origin(self) -> OperatingPoint:
        """Set-points near the base point's that carry the load with its margin, on the intact grid."""
        loaded = self.balanced(self.terms.case, self.base, self.load_factor)
        if loaded is None:
            return replace(self.base, load_factor=self.load_factor)
        return self.within_limits(self.terms.case, loaded.point) or loaded.point

    def within_limits(self, case: Case, setpoints: OperatingPoint) -> OperatingPoint | None:
        """A point near these set-points, and at their load, that breaks nothing; None if none was found."""
        point, within = self.nearest(case, setpoints)
        return point if within else None

    def nearest(self, case: Case, setpoints: OperatingPoint) -> tuple[OperatingPoint | None, bool]:
        """The best solution on the way to such a point, if any, and whether it is one."""
        moved: OperatingPoint | None = setpoints
        best, least, setbacks = None, np.inf, 0
        for _ in range(_CORRECTIONS):
            if moved is None or (flow := self.balanced(case, moved, setpoints.load_factor)) is None:
                break
            severity = sum(violation.severity for violation in self.broken(case, flow.point))
            if severity == 0:
                return flow.point, True
            setbacks += severity > _LITTLE_BETTER * least
            if severity < least:
                best, least = flow.point, severity
            if setbacks > _MOST_SETBACKS:
                break
            moved = self._corrected(case, flow, ())
        return best, False

    def following(self, case: Case, point: OperatingPoint, cuts: Sequence[Cut]) -> OperatingPoint | None:
        """A point that breaks nothing and that meets these cuts, to first order, or comes nearer to."""
        flow = self.balanced(case, point, point.load_factor)
        moved = self._corrected(case, flow, cuts) if flow else None
        return self.within_limits(case, moved) if moved else None

    def eased(
        self, case: Case, point: OperatingPoint, assessed: Sequence[tuple[Criterion, Assessment]], aim: float
    ) -> OperatingPoint | None:
        """A point at which the criteria that were assessed here should have this margin."""
        try:
            cuts = [
                replace(cut, margin=cut.margin - aim * _needs_room(criterion, cut))
                for criterion, found in assessed
                if found.margin < 3 * aim
                for cut in criterion.linearise(case, point, found)
            ]
            return self.following(case, point, cuts) if any(cut.margin < 0 for cut in cuts) else None
        except SolverError:
            return None

    def broken(self, case: Case, point: OperatingPoint, name: str = "") -> list[Violation]:
        found = violations(case, point, name) + ramp_violations(self.terms, case, self.base, point, name)
        if self.terms.monitored and not self._is_intact(case):
            found += monitored_violations(self.terms.monitored, case, point, self.base, name)
        return found

    def _is_intact(self, case: Case) -> bool:
        """The limits that count after an outage come in tables of their own."""
        intact = self.terms.case
        return case.buses is intact.buses and case.branches is intact.branches

    def balanced(
        self, case: Case, setpoints: OperatingPoint, load_factor: Floats, q_limits: bool = True
    ) -> PowerFlow | None:
        """The power flow in which the units share any imbalance by the room that they have."""
        units, island, (low, high) = case.generators, islands(case), self._output_range(case)
        added = (load_factor - setpoints.load_factor) * case.buses.load(setpoints.vm).real
        p = _within(setpoints.p, low, high, island[units.bus], np.bincount(island, added).astype(float))
        for _ in range(_BALANCING_ROUNDS):
            flow = power_flow_at(
                case, replace(setpoints, p=p, load_factor=load_factor), q_limits=q_limits, persist=False
            )
            if not flow.converged or (flow.point.vm < _DEAD * setpoints.vm).any():
                return None
            if abs(flow.point.p - np.clip(flow.point.p, low, high)).max() < POWER_TOLERANCE / 10:
                break
            p = _within(flow.point.p, low, high, island[units.bus], np.zeros(island.max() + 1))
        return flow

    def _corrected(self, case: Case, flow: PowerFlow, cuts: Sequence[Cut]) -> OperatingPoint | None:
        # A set-point keeps to its normal range where the state after an outage has no limits.
        ranged = (self.terms.case if self.terms.frees_voltages else case).buses
        return corrected(case, flow, self._output_range(case), (ranged.vm_min, ranged.vm_max), cuts)

    def _output_range(self, case: Case) -> tuple[Floats, Floats]:
        units, (down, up) = case.generators, self.terms.ramp_limits()
        low, high = np.maximum(units.p_min, self.base.p - down), np.minimum(units.p_max, self.base.p + up)
        return np.where(units.in_service, low, 0.0), np.where(units.in_service, high, 0.0)


def _needs_room(criterion: Criterion, cut: Cut) -> float:
    """A unit may rest on a limiter, and one that is beyond it need only come back a little way."""
    return 0.1 * (cut.margin < 0) if getattr(criterion, "may_rest_on_limit", False) else 1.0


def _within(p: Floats, low: Floats, high: Floats, island: Ints, added: Floats) -> Floats:
    """Outputs that sum to `added` more in each island, and lie between their bounds if they can."""
    clipped = np.clip(p, low, high)
    missing = (added + np.bincount(island, p - clipped, len(added)))[island]
    room = np.clip(np.where(missing > 0, high - clipped, clipped - low), 0.0, 1e3)
    return clipped + missing * room / np.maximum(np.bincount(island, room)[island], 1e-12)
