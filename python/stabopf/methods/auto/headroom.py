"""A dispatch asks no unit for more than its governor or its exciter can hold."""

import numpy as np

from stabopf.analysis.system import DynamicSystem, Headroom
from stabopf.criteria.criterion import Assessment
from stabopf.errors import SolverError
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats
from stabopf.methods.auto.planes import Plane
from stabopf.opf.network import PointVariables
from stabopf.opf.terms import Terms

_TOLERANCE = 1e-6
_Limiter = tuple[int, str, str]


class Limiters:
    """Every limiter starts within its limits.

    A limit that the stored point exceeds, and that no active power of the unit would meet, is taken for an
    error of the data: it is widened to hold the stored point, as the dynamic system reports.
    """

    name = "headroom"
    contingency = None

    def __init__(self, terms: Terms, aim: float) -> None:
        self._offset = aim + _TOLERANCE / 2  # so that a unit may sit right on a limit that is also its Pmax
        self._excused: dict[_Limiter, float] = {}
        try:
            stored = DynamicSystem(terms.case, terms.reference).headroom()
        except SolverError:
            return
        units, rows = terms.case.generators, stored.generator
        only_power = (stored.by_p != 0) & (
            np.abs(stored.by_q) + np.abs(stored.by_vm) < 0.1 * np.abs(stored.by_p)
        )
        best_power = np.where(stored.by_p > 0, units.p_max[rows], units.p_min[rows])
        with np.errstate(invalid="ignore"):
            curable = only_power & (stored.room + stored.by_p * (best_power - terms.reference.p[rows]) >= 0)
        limiters = _limiters(stored)
        self._excused = {limiters[i]: -stored.room[i] for i in np.flatnonzero((stored.room < 0) & ~curable)}

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        try:
            headroom = DynamicSystem(case, point).headroom()
        except SolverError as error:
            return Assessment(False, None, 0.0, -np.inf, str(error), failed=True)
        room = self._room(headroom)
        if len(room) == 0:
            return Assessment(True, None, 0.0, 1.0, "there are no limiters", evidence=headroom)
        worst = int(np.argmin(room))
        unit, least = case.generator_name(int(headroom.generator[worst])), float(room[worst])
        reason = f"{headroom.limit[worst]} of {headroom.model[worst]} at {unit}"
        return Assessment(least >= -_TOLERANCE, least, 0.0, least + self._offset, reason, evidence=headroom)

    def planes(self, point: PointVariables, x: Floats, assessment: Assessment) -> list[Plane]:
        """For each limiter that a move within the unit's own range could bring to its limit."""
        headroom = assessment.evidence
        assert isinstance(headroom, Headroom)
        case, rows = point.case, headroom.generator
        units, buses, bus = case.generators, case.buses, case.generators.bus[rows]
        columns = np.column_stack([point.vm[bus], point.p[rows], point.q[rows]])
        slopes = np.column_stack([headroom.by_vm, headroom.by_p, headroom.by_q])
        lowest = np.column_stack([buses.vm_min[bus], units.p_min[rows], units.q_min[rows]])
        highest = np.column_stack([buses.vm_max[bus], units.p_max[rows], units.q_max[rows]])
        worst = np.where(slopes > 0, lowest, np.where(slopes < 0, highest, x[columns]))
        room, limiters = self._room(headroom), _limiters(headroom)
        in_reach = room + (slopes * (worst - x[columns])).sum(axis=1) < -_TOLERANCE
        return [
            Plane(limiters[i], room[i] + self._offset, columns[i], slopes[i], x[columns[i]], -1.0)
            for i in np.flatnonzero(in_reach)
        ]

    def _room(self, headroom: Headroom) -> Floats:
        return headroom.room + np.array([self._excused.get(limiter, 0.0) for limiter in _limiters(headroom)])


def _limiters(headroom: Headroom) -> list[_Limiter]:
    return list(zip(headroom.generator.tolist(), headroom.model, headroom.limit, strict=True))
