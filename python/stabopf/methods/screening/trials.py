"""The tests of one outage, and of one fault."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

from stabopf.analysis.power_flow import power_flow_at
from stabopf.analysis.settling import Settling
from stabopf.analysis.simulation import simulate
from stabopf.criteria.criterion import Assessment, Criterion
from stabopf.criteria.damping import DampingEvidence
from stabopf.criteria.transient import Fault
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.methods.conditions import is_met
from stabopf.methods.first_pass import FirstPass
from stabopf.methods.screening.contingency import Contingency
from stabopf.opf.maximum_loading import maximum_loading

_MARGIN_SCALE = 10.0  # 1 % of load ranks as 1 % of damping does
_MARGIN_TOLERANCE = 1e-6


def unknown(name: str, outage: Outage | None, reason: str) -> Contingency:
    """A contingency whose test failed. It is selected, since nothing shows it to be safe."""
    found = Contingency(name=name, kind="fault", selected=True, reason=reason, margin=-inf, failed=True)
    return found if outage is None else replace(found, kind="generator" if outage.generators else "branch")


@dataclass(frozen=True, eq=False)
class OutageTrial:
    """An outage is selected if its loading margin is short, or a criterion fails at its maximum loading."""

    settling: Settling
    criteria: tuple[Criterion, ...]
    first_pass: FirstPass | None  # about the maximum loading of the intact grid

    def __call__(self, outage: Outage) -> Contingency:
        return (self.first_pass and self._cleared(self.first_pass, outage)) or self._in_full(outage)

    def _cleared(self, first_pass: FirstPass, outage: Outage) -> Contingency | None:
        required = self.settling.terms.loading_margin
        case = outage.apply(first_pass.case)
        if next(self.settling.by_power_flow(outage), None) is None:
            return None
        loaded = power_flow_at(case, first_pass.point, q_limits=True, persist=False)
        if not loaded.converged or (estimates := first_pass.clear(case, loaded.point)) is None:
            return None
        reason = "cleared by the first pass"
        return replace(_summary(outage, estimates, reason), loading_margin=required, full_test=False)

    def _in_full(self, outage: Outage) -> Contingency:
        terms = self.settling.terms
        most = maximum_loading(terms, outage, self.settling.base)
        if most.point is None or most.margin is None:
            found = unknown(outage.name, outage, f"no maximum loading: {most.result.reason}")
            return replace(found, failed=most.result.status == "failed")
        case = outage.apply(terms.case)
        assessments = [criterion.verify(case, most.point) for criterion in self.criteria]
        spare = most.margin - terms.loading_margin
        short = f"its loading margin, {most.margin:.4f}, is under {terms.loading_margin:g}"
        faults = [short] if spare < -_MARGIN_TOLERANCE else []
        faults += [
            f"{criterion.name} fails at maximum loading: {assessment.reason}"
            for criterion, assessment in zip(self.criteria, assessments, strict=True)
            if not is_met(assessment)
        ]
        found = _summary(
            outage, assessments, "; ".join(faults) or "it has its margin, and meets the criteria"
        )
        margin = min(found.margin, _MARGIN_SCALE * spare)
        return replace(found, selected=bool(faults), margin=margin, loading_margin=most.margin)


def _summary(outage: Outage, assessments: Sequence[Assessment], reason: str) -> Contingency:
    evidence = (assessment.evidence for assessment in assessments)
    mode = next((each.critical for each in evidence if isinstance(each, DampingEvidence)), None)
    return replace(
        unknown(outage.name, outage, reason),
        selected=False,
        margin=min((float(assessment.margin) for assessment in assessments), default=inf),
        failed=any(assessment.failed for assessment in assessments),
        critical_mode=None if mode is None else complex(mode.eigenvalue),
        damping=None if mode is None else float(mode.damping),
    )


def try_fault(case: Case, point: OperatingPoint, exhaustive: bool, fault: Criterion) -> Contingency:
    """Any criterion with a contingency of its own will do; a Fault also gets its SIME margin."""
    found = fault.verify(case, point) if exhaustive else fault.assess(case, point)
    entry = unknown(str(fault.contingency), None, found.reason)
    entry = replace(entry, selected=not is_met(found), margin=float(found.margin), failed=found.failed)
    if not isinstance(fault, Fault):
        return entry
    sime = simulate(case, point, fault.events(case), until=fault.until, step=fault.step).sime
    margin = None if sime is None or sime.margin is None else float(sime.margin)
    return replace(
        entry, sime_margin=margin, clearing_time=None if found.value is None else float(found.value)
    )
