"""Contingency filtering: a cheap judgement of the criteria after an outage, from the intact grid.

It can miss what it does not watch, so it serves screening and the search, and never verification.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from stabopf.criteria.criterion import Assessment, Criterion, judge_near
from stabopf.criteria.damping.nearby import CAUTION
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.support import effort


def is_worthwhile(case: Case, outages: int) -> bool:
    return len(case.buses) * outages >= effort.FILTERED_BUS_OUTAGES


@dataclass(frozen=True, eq=False)
class ContingencyFilter:
    """Compares points after outages with one point of the intact grid."""

    criteria: tuple[Criterion, ...]
    point: OperatingPoint
    margins: tuple[float, ...]  # of each criterion at the point
    nearby: tuple[Any, ...]  # what `judge_near` gives for each

    @classmethod
    def about(cls, criteria: tuple[Criterion, ...], case: Case, point: OperatingPoint) -> "ContingencyFilter":
        nearby = tuple(judge_near(each, case, point) for each in criteria)
        margins = tuple(
            near.margin if hasattr(near, "forecast") else criterion.assess(case, point).margin
            for criterion, near in zip(criteria, nearby, strict=True)
        )
        return cls(criteria, point, margins, nearby)

    def predict(
        self, case: Case, point: OperatingPoint, reserves: Sequence[float]
    ) -> list[Assessment] | None:
        """Estimates that hold or fail beyond doubt, here and at points like it; None if there is a doubt.

        To hold, a criterion must have its reserve of margin left over.
        """
        found = []
        for criterion, near, before, reserve in zip(
            self.criteria, self.nearby, self.margins, reserves, strict=True
        ):
            if not hasattr(near, "forecast"):
                estimate = criterion.assess(case, point)
                error = CAUTION * abs(estimate.margin - before)
                lowest, highest = estimate.margin - error, estimate.margin + error
            elif forecast := near.forecast(case, point):
                estimate, lowest, highest = forecast
            else:
                return None
            if not (lowest > reserve or highest < 0):
                return None
            found.append(estimate)
        return found

    def assess(self, case: Case, point: OperatingPoint) -> list[Assessment]:
        """Each criterion at this very point, by the cheapest means that leaves no doubt."""
        return [near.assess(case, point) for near in self.nearby]
