"""A cheap judgement of the criteria after an outage, from what is known of the intact grid.

It can miss what it does not watch, so it serves screening and the search, and never verification.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stabopf.analysis.mode_forecast import Forecast, Forecaster
from stabopf.analysis.modes import (
    NEUTRAL,
    Mode,
    ReducedSystem,
    Spectrum,
    damping_ratio,
    follow,
    least_damped,
    reduced_system,
)
from stabopf.criteria.criterion import Assessment, Criterion
from stabopf.criteria.damping import Damping, DampingEvidence
from stabopf.errors import SolverError
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Complexes, Floats

# Buses times outages. Below this the full test of all takes seconds, and gives every figure exactly.
WORTH_A_FIRST_PASS = 10_000

_CAUTION = 3.0  # a forecast may be wrong by this many times the effect that it finds
_BAND = 0.10  # modes with up to this much more damping than the limit are watched
_MOST_WATCHED = 80
_MOST_FOLLOWED = 20
# The damping that an unwatched mode may lose for each unit of shock: twice the most that any outage of the
# 39-, 145- and 200-bus systems was seen to take.
_LOSS_PER_SHOCK = 1.0
_LARGEST_VOLTAGE_CHANGE = 0.1  # p.u.; beyond it a real mode, which is not watched, may be near zero


def is_worthwhile(case: Case, outages: int) -> bool:
    return len(case.buses) * outages >= WORTH_A_FIRST_PASS


@dataclass(frozen=True, eq=False)
class FirstPass:
    """Compares points after outages with one point of the intact grid."""

    criteria: tuple[Criterion, ...]
    case: Case
    point: OperatingPoint
    margins: tuple[float, ...]  # of each criterion at the point
    watched: Complexes = field(default_factory=lambda: np.zeros(0, complex))
    reach: float = 0.0  # every mode with less damping than this is watched

    @classmethod
    def about(cls, criteria: tuple[Criterion, ...], case: Case, point: OperatingPoint) -> "FirstPass":
        ratios = [criterion.ratio for criterion in criteria if isinstance(criterion, Damping)]
        watched, reach = _modes_to_watch(case, point, max(ratios) + _BAND) if ratios else (np.zeros(0), 0.0)
        margins = tuple(
            float(criterion.margins(watched).min(initial=np.inf))
            if isinstance(criterion, Damping)
            else criterion.assess(case, point).margin
            for criterion in criteria
        )
        return cls(criteria, case, point, margins, watched.astype(complex), reach)

    def __reduce__(self) -> tuple[object, ...]:
        """The modes' vectors are large, and quickly found again."""
        return FirstPass, (self.criteria, self.case, self.point, self.margins, self.watched, self.reach)

    def predict(
        self, case: Case, point: OperatingPoint, reserves: Sequence[float]
    ) -> list[Assessment] | None:
        """Estimates that hold or fail beyond doubt, here and at points like it; None if there is a doubt.

        To hold, a criterion must have its reserve of margin left over.
        """
        found, outlook = [], self._outlook(case, point)
        for criterion, before, reserve in zip(self.criteria, self.margins, reserves, strict=True):
            if not isinstance(criterion, Damping):
                estimate = criterion.assess(case, point)
                error = _CAUTION * abs(estimate.margin - before)
                lowest, highest = estimate.margin - error, estimate.margin + error
            elif outlook and outlook.covers(criterion):
                estimate = outlook.estimate(criterion)
                lowest, highest = (bound.min() for bound in outlook.bounds(criterion))
            else:
                return None
            if not (lowest > reserve or highest < 0):
                return None
            found.append(estimate)
        return found

    def assess(self, case: Case, point: OperatingPoint) -> list[Assessment]:
        """Each criterion at this very point: by forecast, by following the modes in doubt, or in full."""
        outlook = self._outlook(case, point)
        return [
            (isinstance(criterion, Damping) and outlook and outlook.assess(criterion))
            or criterion.assess(case, point)
            for criterion in self.criteria
        ]

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(Spectrum(reduced_system(self.case, self.point), self.watched, self.reach))

    def _outlook(self, case: Case, point: OperatingPoint) -> "_Outlook | None":
        if len(self.watched) == 0 or abs(point.vm - self.point.vm).max() > _LARGEST_VOLTAGE_CHANGE:
            return None
        try:
            system = reduced_system(case, point)
            return _Outlook(self._forecaster.modes, self.reach, system, self._forecaster.forecast(system))
        except SolverError:
            return None


def _modes_to_watch(case: Case, point: OperatingPoint, below: float) -> tuple[Complexes, float]:
    try:
        spectrum = least_damped(reduced_system(case, point), below)
    except SolverError:
        return np.zeros(0, complex), 0.0
    values = spectrum.eigenvalues[np.abs(spectrum.eigenvalues) > NEUTRAL]
    damping = damping_ratio(values)
    count = int(np.clip(np.count_nonzero(damping < below), 1, _MOST_WATCHED))
    return values[:count], float(damping[count]) if count < len(values) else spectrum.below or 1.0


@dataclass(frozen=True, eq=False)
class _Outlook:
    """The watched modes, and their forecast for one changed system."""

    modes: Sequence[Mode]
    reach: float
    system: ReducedSystem
    forecast: Forecast

    def covers(self, criterion: Damping) -> bool:
        """Whether no mode that is not watched is likely to have come to the limit."""
        return _LOSS_PER_SHOCK * self.forecast.shock < self.reach - criterion.ratio

    def bounds(self, criterion: Damping) -> tuple[Floats, Floats]:
        """By mode, the least and the most margin that it may have."""
        before = criterion.margins(np.array([mode.eigenvalue for mode in self.modes]))
        alone, together = criterion.margins(self.forecast.alone), criterion.margins(self.forecast.together)
        error = _CAUTION * (abs(alone - before) + abs(together.min() - alone.min()))
        return alone - error, alone + error

    def estimate(self, criterion: Damping) -> Assessment:
        worst = int(np.argmin(criterion.margins(self.forecast.alone)))
        return _decided_by(criterion, [replace(self.modes[worst], eigenvalue=self.forecast.alone[worst])])

    def assess(self, criterion: Damping) -> Assessment | None:
        doubtful = np.flatnonzero(self.bounds(criterion)[0] <= 0)
        if not self.covers(criterion) or len(doubtful) > _MOST_FOLLOWED:
            return None
        if len(doubtful) == 0:
            return self.estimate(criterion)
        found = [mode for mode in follow([self.modes[index] for index in doubtful], self.system) if mode]
        return _decided_by(criterion, found) if len(found) == len(doubtful) else None


def _decided_by(criterion: Damping, modes: Sequence[Mode]) -> Assessment:
    margins = criterion.margins(np.array([mode.eigenvalue for mode in modes]))
    margin, critical = float(margins.min()), modes[int(np.argmin(margins))]
    evidence = DampingEvidence(critical, None, modes, {})
    return Assessment(
        margin >= 0, critical.damping, criterion.ratio, margin, critical.describe(), evidence=evidence
    )
