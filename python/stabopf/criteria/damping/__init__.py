"""The damping criterion: every mode has at least a given damping ratio."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from stabopf.criteria.criterion import Assessment, Cut
from stabopf.criteria.damping.advice import advice
from stabopf.criteria.damping.nearby import NearbyDamping
from stabopf.criteria.damping.target import BAND, DampingEvidence, Target
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Complexes, Floats
from stabopf.smallsignal.modes import least_damped, reduced_system
from stabopf.smallsignal.modes.held import growth_if_freed
from stabopf.support.errors import InputError, SolverError

__all__ = ["BAND", "Damping", "DampingEvidence"]

_FIXED = 1e-8  # a mode that the point moves by less than this needs no guard


@dataclass(frozen=True)
class Damping:
    """The least damping ratio of every mode. A ratio of 0 means no real part above 1e-6."""

    ratio: float = 0.0
    jobs: int = field(default=1, kw_only=True, compare=False, repr=False)  # threads of a sparse search

    def __post_init__(self) -> None:
        if not 0 <= self.ratio < 1:
            raise InputError(f"a damping ratio is from 0 to below 1, such as 0.05 for 5 %, not {self.ratio}")

    @property
    def name(self) -> str:
        return "damping"

    @property
    def contingency(self) -> None:
        return None

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        """The modes of `previous` make the search faster, and no less sure."""
        before = previous.evidence if previous else None
        try:
            earlier, precedent = {}, None
            if isinstance(before, DampingEvidence):
                earlier, precedent = before.guarded, before.precedent
            system = reduced_system(case, point)
            spectrum = least_damped(system, self.ratio + BAND, jobs=self.jobs, precedent=precedent)
            return self._target.of_spectrum(spectrum, earlier)
        except SolverError as error:
            return self._target.not_found(error)

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        try:
            spectrum = least_damped(reduced_system(case, point), self.ratio + BAND, jobs=self.jobs)
            found = self._target.of_spectrum(spectrum, {})
            doubt = growth_if_freed(spectrum.system, self.jobs, spectrum.precedent) if found.ok else ""
        except SolverError as error:
            return self._target.not_found(error)
        return replace(found, ok=False, doubt=doubt) if doubt else found

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        evidence = assessment.evidence
        if not isinstance(evidence, DampingEvidence):
            return []
        cuts = [self._target.cut(key, mode) for key, mode in evidence.guarded.items()]
        return [cut for cut in cuts if cut.key in evidence.watched or abs(cut.gradient.flat()).max() > _FIXED]

    def near(self, case: Case, point: OperatingPoint, intact: Assessment | None = None) -> NearbyDamping:
        """What judges states near this one, such as those after its outages, for less than a search each."""
        return NearbyDamping.about(self._target, case, point, intact)

    def advice(self, case: Case, point: OperatingPoint, assessment: Assessment) -> str:
        """What other than the dispatch could damp the mode that fails; empty if none does."""
        evidence = assessment.evidence
        if not isinstance(evidence, DampingEvidence):
            evidence = (assessment := self.verify(case, point)).evidence
        if (
            assessment.outcome != "fails"
            or not isinstance(evidence, DampingEvidence)
            or not evidence.critical
        ):
            return ""
        return advice(evidence.critical)

    def margins(self, eigenvalues: Complexes) -> Floats:
        """Of each eigenvalue, in the scale of an assessment's."""
        return self._target.margins(eigenvalues)

    @property
    def _target(self) -> Target:
        return Target(self.ratio)
