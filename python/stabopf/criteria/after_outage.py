"""A criterion on the grid that an outage leaves, with the set-points of the intact one."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stabopf.criteria.criterion import Assessment, Criterion, Cut, is_disturbed
from stabopf.grid.case import Case
from stabopf.grid.contingency import Contingency, Disturbance, Outage
from stabopf.grid.point import OperatingPoint
from stabopf.powerflow.outages import refuse_islanding
from stabopf.powerflow.sensitivity import reduced_gradients
from stabopf.powerflow.solve import PowerFlow, power_flow_at

_latest = threading.local()


def flow_without(case: Case, point: OperatingPoint, outage: Outage) -> tuple[Case, PowerFlow]:
    """The slack balances. Asked again, it gives the same objects, on which criteria can share a run."""
    key = getattr(_latest, "key", None)
    if not (key and key[0] is case and key[1] is point and key[2] == outage):
        refuse_islanding(case, [outage])
        left = outage.apply(case)
        _latest.found = left, power_flow_at(left, point)
        _latest.key = case, point, outage
    found: tuple[Case, PowerFlow] = _latest.found
    return found


@dataclass(frozen=True, eq=False)
class _Evidence:
    case: Case
    point: OperatingPoint
    found: Assessment


@dataclass(frozen=True)
class AfterOutage:
    criterion: Criterion
    out: Outage
    contingency: str

    @property
    def name(self) -> str:
        return self.criterion.name

    def outage(self, case: Case) -> Outage:
        """All that is out in the end."""
        return self.criterion.outage(case) if is_disturbed(self.criterion) else self.out

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        earlier = previous.evidence.found if previous and isinstance(previous.evidence, _Evidence) else None
        left, flow = flow_without(case, point, self.out)
        found = self.criterion.assess(left, flow.point, earlier) if flow.converged else None
        return self._reported(left, flow, found)

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        left, flow = flow_without(case, point, self.out)
        return self._reported(left, flow, self.criterion.verify(left, flow.point) if flow.converged else None)

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        """In the set-points alone, which the two points have in common."""
        after = assessment.evidence
        if not isinstance(after, _Evidence):
            return ()
        cuts = self.criterion.linearise(after.case, after.point, after.found)
        gradients = reduced_gradients(after.case, after.point, [cut.gradient for cut in cuts]) if cuts else []
        return [replace(cut, gradient=gradient) for cut, gradient in zip(cuts, gradients, strict=True)]

    def _reported(self, left: Case, flow: PowerFlow, found: Assessment | None) -> Assessment:
        if found is None:
            return Assessment(
                False, None, 0.0, -math.inf, f"with {self.out.name} out, {flow.reason}", failed=True
            )
        return replace(
            found,
            evidence=_Evidence(left, flow.point, found),
            not_checked=(*found.not_checked, "static limits under a contingency's own outage"),
        )


def after_prior_outage(case: Case, disturbance: Disturbance, criterion: Criterion) -> Criterion:
    """The criterion itself, if nothing is out before its disturbance."""
    if not (isinstance(disturbance, Contingency) and disturbance.prior):
        return criterion
    prior = disturbance.prior_outage(case)
    refuse_islanding(case, [prior])
    return AfterOutage(criterion, prior, disturbance.name)
