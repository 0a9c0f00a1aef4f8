"""A cheap judgement of the criteria after an outage, from what is known of the intact grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stabopf.analysis.modes import NEUTRAL, follow, reduced_system
from stabopf.criteria.criterion import Assessment, Criterion
from stabopf.criteria.damping import Damping, DampingEvidence
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint

CAUTION = 3.0  # an outage is doubtful if this many times its effect would break a criterion
# An outage that shakes the grid more than this may bring forward a mode that is not followed.
LARGEST_VOLTAGE_CHANGE = 0.05  # p.u., at any bus
LARGEST_ANGLE_CHANGE = np.radians(5)  # between any two generators


@dataclass(frozen=True, eq=False)
class FirstPass:
    """Compares points after outages with one point of the intact grid."""

    criteria: tuple[Criterion, ...]
    case: Case
    point: OperatingPoint

    def __reduce__(self) -> tuple[object, ...]:
        return FirstPass, (self.criteria, self.case, self.point)  # the evidence in `intact` does not pickle

    @cached_property
    def intact(self) -> list[Assessment]:
        return [criterion.assess(self.case, self.point) for criterion in self.criteria]

    def clear(self, case: Case, point: OperatingPoint) -> list[Assessment] | None:
        """An estimate for each criterion if all hold beyond doubt; None if the full test is needed."""
        if self.criteria and self._shaken(case, point):
            return None
        estimates = []
        for criterion, before in zip(self.criteria, self.intact, strict=True):
            if not before.ok or (estimate := _estimate(criterion, before, case, point)) is None:
                return None
            estimates.append(estimate)
        return estimates

    def _shaken(self, case: Case, point: OperatingPoint) -> bool:
        turned = (point.va - self.point.va)[case.generators.bus[case.generators.in_service]]
        return (
            np.ptp(turned) > LARGEST_ANGLE_CHANGE
            or abs(point.vm - self.point.vm).max() > LARGEST_VOLTAGE_CHANGE
        )


def _estimate(
    criterion: Criterion, before: Assessment, case: Case, point: OperatingPoint
) -> Assessment | None:
    if (
        isinstance(criterion, Damping)
        and isinstance(before.evidence, DampingEvidence)
        and before.evidence.watched
    ):
        return _by_following(criterion, before.evidence, case, point)
    after = criterion.assess(case, point, before)
    return after if after.ok and before.margin > CAUTION * abs(after.margin - before.margin) else None


def _by_following(
    criterion: Damping, evidence: DampingEvidence, case: Case, point: OperatingPoint
) -> Assessment | None:
    earlier = list(evidence.watched.values())
    later = [
        mode
        for mode in follow(earlier, reduced_system(case, point))
        if mode and abs(mode.eigenvalue) > NEUTRAL
    ]
    if len(later) < len(earlier):
        return None
    before, after = (
        criterion.margins(np.array([mode.eigenvalue for mode in modes])) for modes in (earlier, later)
    )
    if not (before > CAUTION * abs(after - before)).all():
        return None
    critical = min(later, key=lambda mode: mode.damping)
    found = DampingEvidence(critical, None, later, {})
    return Assessment(
        True, critical.damping, criterion.ratio, float(after.min()), critical.describe(), evidence=found
    )
