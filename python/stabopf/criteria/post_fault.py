"""The modes of the grid that a disturbance leaves. If one does not decay, no quick clearing can save it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stabopf.criteria.criterion import Assessment, Cut
from stabopf.criteria.settled import Settled, SettledStates
from stabopf.grid.case import Case
from stabopf.grid.contingency import Contingency, Disturbance, Outage, final_outage
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Complexes, Floats
from stabopf.smallsignal.modes import NEUTRAL, Precedent, Spectrum, least_damped, reduced_system, spectrum_of
from stabopf.support.errors import SolverError

# Rates of decay, in 1/s. Swings that fall by a tenth in ten seconds count as lasting. A cure aims for more,
# since a large swing decays more slowly than a small one.
_LASTING, _WANTED = 0.0125, 0.02
# Damping ratios that will do at any rate: in every grid, and in one that a slow mode has brought down.
USUAL_DAMPING, _SAFE_DAMPING = 0.02, 0.25
_SCALE = 3.0  # of margin for each 1/s: at 0.5 Hz, that of the damping criterion
_NEAR = 0.15  # a mode with more margin gets no cut
_ALIKE = 0.3  # relative, of two rates of growth
_MOST_CUTS = 20

_STATES = SettledStates("none")


def own_outage(disturbance: Disturbance, case: Case) -> Outage:
    """Of a case that already lacks whatever is out beforehand."""
    has_prior = isinstance(disturbance, Contingency) and disturbance.prior
    return final_outage(disturbance.events(case)) if has_prior else disturbance.outage(case)


@dataclass(eq=False)
class _Decay:
    """It holds if no mode lasts; its margin is from the decay that is wanted."""

    damping: float
    intact: tuple[Case, OperatingPoint] | None = None
    precedent: Precedent | None = None  # of the last grid that was left from that point

    contingency = None

    @property
    def name(self) -> str:
        return f"decay or a damping of {self.damping}"

    def near(self, case: Case, point: OperatingPoint, intact: Assessment | None) -> "_Decay":
        return _Decay(self.damping, (case, point))

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        return self.verify(case, point)

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        try:
            spectrum = least_damped(reduced_system(case, point), self.damping, precedent=self.precedent)
            self.precedent = spectrum.precedent
            values = spectrum.eigenvalues
            lasting, wanted = (self._margins(values, rate) for rate in (_LASTING, _WANTED))
            margin = float(wanted.min(initial=1.0))
            if not (lasting < 0).any():
                return Assessment(True, 0.0, 0.0, margin, "every mode decays", evidence=spectrum)
            worst = spectrum.mode(int(np.argmin(lasting)))
            return Assessment(False, worst.damping, 0.0, margin, worst.describe(), evidence=spectrum)
        except SolverError as error:
            return Assessment(False, None, 0.0, -np.inf, f"the modes were not found: {error}", failed=True)

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        if not isinstance(spectrum := assessment.evidence, Spectrum):
            return ()
        margins, values = self._margins(spectrum.eigenvalues, _WANTED), spectrum.eigenvalues
        counts = (spectrum.damping < self.damping) | (np.arange(len(values)) == 0)
        near = [k for k in np.argsort(margins).tolist() if counts[k] and margins[k] < _NEAR][:_MOST_CUTS]
        return [
            Cut(turn, float(margins[k]), spectrum.mode(k).gradient(self._slope(complex(values[k]))))
            for turn, k in enumerate(sorted(near, key=lambda k: values[k].imag))
        ]

    def _margins(self, values: Complexes, rate: float) -> Floats:
        """A real mode may be as slow as it likes, so it counts only once it grows."""
        margins = _SCALE * (-values.real - np.minimum(rate, self.damping * values.imag))
        counts = values.imag > NEUTRAL
        for index in np.flatnonzero(~counts & (values.real > NEUTRAL)):
            counts[index] = not np.isclose(self._drifts, values[index].real, _ALIKE, 0.0).any()
        return np.where(counts, margins, np.inf)

    @cached_property
    def _drifts(self) -> Floats:
        """The real modes that grow in the intact grid too, and so are not the disturbance's doing."""
        if self.intact is None:
            return np.zeros(0)
        values = spectrum_of(reduced_system(*self.intact), below=0.0).eigenvalues
        return values.real[values.imag <= NEUTRAL]

    def _slope(self, value: complex) -> complex:
        """The w for which d(margin) = Re(w dλ)."""
        return _SCALE * (-1 + 1j * self.damping * (self.damping * value.imag < _WANTED))


@dataclass(frozen=True, eq=False)
class WeakModes:
    """Those of the state that governors and regulators settle in."""

    criterion: Settled
    found: Assessment

    @classmethod
    def after(
        cls, disturbance: Disturbance, case: Case, point: OperatingPoint, *, safely: bool = False
    ) -> "WeakModes":
        decay = _Decay(_SAFE_DAMPING if safely else USUAL_DAMPING)
        criterion = Settled(
            decay, own_outage(disturbance, case), disturbance.label, _STATES, needs_state=True
        )
        return cls(criterion, criterion.verify(case, point))

    @property
    def are_known(self) -> bool:
        """False if there is no settled state, or its modes were not found."""
        return self.found.value is not None

    @property
    def are_lasting(self) -> bool:
        return self.are_known and not self.found.ok

    def last_in_the_intact_grid(self, case: Case, point: OperatingPoint) -> bool:
        return not _STATES.at(case, point).intact(_Decay(USUAL_DAMPING)).ok

    def cuts(self, case: Case, point: OperatingPoint, to_blame: bool) -> list[Cut]:
        """Modes that have done no harm are only kept from getting worse."""
        cuts = self.criterion.linearise(case, point, self.found) if self.found.margin < _NEAR else ()
        least = -np.inf if to_blame else 0.001
        return [replace(x, key=(self.criterion.name, x.key), margin=max(x.margin, least)) for x in cuts]
