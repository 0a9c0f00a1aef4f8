"""Where the grid can settle after an outage: within every limit, and within the ramps of a base point."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stabopf.analysis.limits import POWER_TOLERANCE, Violation, ramp_violations, violations
from stabopf.analysis.power_flow import power_flow_at
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.grid.topology import islands
from stabopf.opf import ipopt
from stabopf.opf.dispatch import add_ramps, solve_condition
from stabopf.opf.network import add_point
from stabopf.opf.nlp import Nlp
from stabopf.opf.terms import Terms

_BALANCING_ROUNDS = 4
# With no objective and a barrier that is held, Ipopt ends far from every limit.
_CENTRING: ipopt.Options = {
    "mu_strategy": "monotone",
    "mu_init": 0.1,
    "mu_target": 0.1,
    "tol": 1e-3,
    "max_iter": 100,
}


@dataclass(frozen=True, eq=False)
class Settling:
    """The search for such points, at the load with its margin."""

    terms: Terms
    base: OperatingPoint

    @property
    def load_factor(self) -> Floats:
        return self.base.load_factor * (1 + self.terms.loading_margin)

    def points(self, outage: Outage) -> Iterator[OperatingPoint]:
        """Lazily and cheapest first: by power flows, then by an optimal power flow."""
        yield from self.by_power_flow(outage)
        if (point := solve_condition(self.terms, self.base, outage).point) is not None:
            yield point

    def by_power_flow(self, outage: Outage) -> Iterator[OperatingPoint]:
        """With the set-points of the base point; then with those that leave the intact grid the most room."""
        case = outage.apply(self.terms.case)
        for setpoints in self._origins():
            point = self.balanced(case, setpoints, self.load_factor)
            if point is not None and not self.broken(case, point):
                yield point

    def broken(self, case: Case, point: OperatingPoint, name: str = "") -> list[Violation]:
        return violations(case, point, name) + ramp_violations(self.terms, case, self.base, point, name)

    def balanced(self, case: Case, setpoints: OperatingPoint, load_factor: Floats) -> OperatingPoint | None:
        """The power flow with reactive limits; the units share any imbalance by the room that they have."""
        units, island = case.generators, islands(case)
        down, up = self.terms.ramp_limits()
        low = np.where(units.in_service, np.maximum(units.p_min, self.base.p - down), 0.0)
        high = np.where(units.in_service, np.minimum(units.p_max, self.base.p + up), 0.0)
        added = (load_factor - setpoints.load_factor) * case.buses.load(setpoints.vm).real
        p = _within(setpoints.p, low, high, island[units.bus], np.bincount(island, added).astype(float))
        for _ in range(_BALANCING_ROUNDS):
            flow = power_flow_at(
                case, replace(setpoints, p=p, load_factor=load_factor), q_limits=True, persist=False
            )
            if not flow.converged:
                return None
            if abs(flow.point.p - np.clip(flow.point.p, low, high)).max() < POWER_TOLERANCE / 10:
                break
            p = _within(flow.point.p, low, high, island[units.bus], np.zeros(island.max() + 1))
        return flow.point

    def _origins(self) -> Iterator[OperatingPoint]:
        yield self.base
        if self._centre is not None:
            yield self._centre

    @cached_property
    def _centre(self) -> OperatingPoint | None:
        nlp, served = Nlp(), self.load_factor
        point = add_point(
            nlp, "", self.terms.case, self.base, load=nlp.variables("served", served, served, served)
        )
        add_ramps(nlp, self.terms, point, self.base)
        solution = ipopt.solve(nlp, options=_CENTRING)
        return point.value(solution.x) if solution.solved else None


def _within(p: Floats, low: Floats, high: Floats, island: Ints, added: Floats) -> Floats:
    """Outputs that sum to `added` more in each island, and lie between their bounds if they can."""
    clipped = np.clip(p, low, high)
    missing = (added + np.bincount(island, p - clipped, len(added)))[island]
    room = np.clip(np.where(missing > 0, high - clipped, clipped - low), 0.0, 1e3)
    return clipped + missing * room / np.maximum(np.bincount(island, room)[island], 1e-12)
