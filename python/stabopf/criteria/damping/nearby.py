"""The damping of states near a known one, such as those after its outages."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stabopf.criteria.criterion import Assessment
from stabopf.criteria.damping.target import DampingEvidence, Target
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Complexes, Floats
from stabopf.smallsignal.mode_forecast import Forecast, Forecaster
from stabopf.smallsignal.modes import (
    NEUTRAL,
    Precedent,
    ReducedSystem,
    Spectrum,
    damping_ratio,
    follow,
    least_damped,
    reduced_system,
)
from stabopf.smallsignal.modes.held import growth_if_freed
from stabopf.support import effort
from stabopf.support.errors import SolverError

CAUTION = 3.0  # a forecast may be wrong by this many times the effect that it finds
_WATCHED_BAND = 0.10  # modes with up to this much more damping than the limit are watched
_NEAR = 0.005  # and those with up to this much more are forecast after every outage
_MOST_WATCHED = 80
_FEWEST_FORECAST = 3
_MOST_FOLLOWED = 20
# The damping that an unwatched mode may lose for each unit of shock: twice the most that any outage of the
# 39-, 145- and 200-bus systems was seen to take.
_LOSS_PER_SHOCK = 1.0
_LARGEST_VOLTAGE_CHANGE = 0.1  # p.u.; beyond it a real mode, which is not watched, may be near zero


@dataclass(frozen=True, eq=False)
class _Outlook:
    estimate: Assessment
    lowest: Floats  # the margin that each of the first watched modes may have
    highest: Floats


@dataclass(frozen=True, eq=False)
class NearbyDamping:
    """It can be pickled, and serves many threads at once."""

    target: Target
    case: Case
    point: OperatingPoint
    watched: Complexes
    reach: float  # every mode with less damping than this is watched
    precedent: Precedent

    @classmethod
    def about(
        cls, target: Target, case: Case, point: OperatingPoint, intact: Assessment | None
    ) -> "NearbyDamping":
        below, evidence = target.ratio + _WATCHED_BAND, intact.evidence if intact else None
        spectrum = evidence.spectrum if isinstance(evidence, DampingEvidence) else None
        try:
            if spectrum is None or (spectrum.below is not None and spectrum.below < below):
                spectrum = least_damped(reduced_system(case, point), below)
            precedent = spectrum.precedent
            if spectrum.states > effort.WARM_SEARCH_STATES:
                precedent = replace(precedent, scales=precedent.scales_for(spectrum.system))
        except SolverError:
            return cls(target, case, point, np.zeros(0, complex), 0.0, Precedent(np.zeros(0, complex)))
        values = spectrum.eigenvalues[np.abs(spectrum.eigenvalues) > NEUTRAL]
        damping = damping_ratio(values)
        count = int(np.clip(np.count_nonzero(damping < below), 1, _MOST_WATCHED))
        reach = float(damping[count]) if count < len(values) else spectrum.below or 1.0
        return cls(target, case, point, values[:count], reach, precedent)

    def __reduce__(self) -> tuple[object, ...]:
        """The modes' vectors are large, and quickly found again."""
        return NearbyDamping, (self.target, self.case, self.point, self.watched, self.reach, self.precedent)

    @property
    def margin(self) -> float:
        """At the known state."""
        return float(self.target.margins(self.watched).min(initial=np.inf))

    def assess(self, case: Case, point: OperatingPoint) -> Assessment:
        """By forecast; else by following the modes in doubt; else by a search.

        It can miss a mode that it does not watch, so it serves filtering and never verification.
        """
        try:
            system = reduced_system(case, point)
            if outlook := self._outlook(system):
                if outlook.lowest.min() > 0:
                    return outlook.estimate
                # With them goes the least damped mode, which decides if they turn out to be harmless.
                doubtful = [self._known.modes[k] for k in sorted({0, *np.flatnonzero(outlook.lowest <= 0)})]
                found = follow(doubtful, system) if len(doubtful) <= _MOST_FOLLOWED else [None]
                if all(found):
                    return self.target.of_modes([mode for mode in found if mode])
            return self._searched(system)
        except SolverError as error:
            return self.target.not_found(error)

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        """As sure as a search from nothing: it finds the least damped mode, and all that break the limit."""
        try:
            system = reduced_system(case, point)
            spectrum = least_damped(system, self.target.ratio, precedent=self.precedent)
            found, doubt = self.target.of_spectrum(spectrum, {}), ""
            if found.ok and system.freed:
                doubt = growth_if_freed(system, precedent=self._if_freed(spectrum))
        except SolverError as error:
            return self.target.not_found(error)
        return replace(found, ok=False, doubt=doubt) if doubt else found

    def forecast(self, case: Case, point: OperatingPoint) -> tuple[Assessment, float, float] | None:
        """An estimate, with the least and the most margin that there may be; None if there is no telling."""
        try:
            outlook = self._outlook(reduced_system(case, point))
        except SolverError:
            return None
        if outlook is None:
            return None
        return outlook.estimate, float(outlook.lowest.min()), float(outlook.highest.min())

    def _if_freed(self, held: Spectrum) -> Precedent:
        scales = self.precedent.scales if held.scales is None else held.scales
        return Precedent(self._estimates_if_freed, scales)

    @cached_property
    def _estimates_if_freed(self) -> Complexes:
        with suppress(SolverError):
            if free := reduced_system(self.case, self.point).freed:
                return least_damped(free, _WATCHED_BAND).estimates
        return self.precedent.estimates

    @cached_property
    def _known(self) -> Forecaster:
        return Forecaster(Spectrum(reduced_system(self.case, self.point), self.watched, self.reach))

    def _outlook(self, system: ReducedSystem) -> _Outlook | None:
        """None if a mode that is not watched may have come to the limit."""
        target, voltage_change = self.target, abs(system.dynamic.point.vm - self.point.vm).max()
        if len(self.watched) == 0 or voltage_change > _LARGEST_VOLTAGE_CHANGE:
            return None
        try:
            forecast = Forecast(self._known, system)
            loss = _LOSS_PER_SHOCK * forecast.shock
            if not loss < self.reach - target.ratio:
                return None
            at_risk = damping_ratio(self.watched) < target.ratio + CAUTION * loss + _NEAR
            count = max(int(at_risk.sum()), _FEWEST_FORECAST)
            eigenvalues, interacting = forecast.eigenvalues(count)
        except SolverError:
            return None
        before, after = target.margins(self.watched[:count]), target.margins(eigenvalues)
        error = CAUTION * (abs(after - before) + abs(target.margins(interacting).min() - after.min()))
        worst = int(np.argmin(after))
        estimate = target.of_modes([replace(self._known.modes[worst], eigenvalue=eigenvalues[worst])])
        return _Outlook(estimate, after - error, after + error)

    def _searched(self, system: ReducedSystem) -> Assessment:
        return self.target.of_spectrum(least_damped(system, self.target.ratio, precedent=self.precedent), {})
