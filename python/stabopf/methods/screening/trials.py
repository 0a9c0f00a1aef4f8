"""The tests of one outage, and of one fault."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

from stabopf.analysis.limits import listed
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
from stabopf.opf.dispatch import INTACT
from stabopf.opf.maximum_loading import MaximumLoading, maximum_loading

_MARGIN_SCALE = 10.0  # 1 % of load ranks as 1 % of damping does
_MARGIN_TOLERANCE = 1e-6
_BRIEF = {"max_iter": 60}
_NEARLY = 0.8  # of the way from the required margin to the intact grid's: most outages leave that much


def unknown(name: str, outage: Outage | None, reason: str) -> Contingency:
    """A contingency whose test failed. It is selected, since nothing shows it to be safe."""
    found = Contingency(name=name, kind="fault", selected=True, reason=reason, margin=-inf, failed=True)
    return found if outage is None else replace(found, kind="generator" if outage.generators else "branch")


@dataclass(frozen=True, eq=False)
class Shortcuts:
    """What the intact grid shows, which spares most outages their own optimal power flow and search."""

    most: MaximumLoading
    first_pass: FirstPass  # about the point of that maximum loading
    # By criterion, how much less margin the base point has. An outage's own maximum lies somewhere between.
    reserves: tuple[float, ...]
    rungs: tuple[
        tuple[float, OperatingPoint], ...
    ]  # loading margins, falling, with set-points to try for each

    @classmethod
    def of(cls, settling: Settling, criteria: tuple[Criterion, ...]) -> "Shortcuts | None":
        """None if the intact grid itself lacks the loading margin."""
        terms, base = settling.terms, settling.base
        most, required = maximum_loading(terms, INTACT, base), terms.loading_margin
        if most.point is None or most.margin is None or most.margin <= max(required, _MARGIN_TOLERANCE):
            return None
        first_pass = FirstPass.about(criteria, terms.case, most.point)
        reserves = tuple(
            max(margin - criterion.assess(terms.case, base).margin, 0.0)
            for criterion, margin in zip(criteria, first_pass.margins, strict=True)
        )
        rungs = []
        for margin in (required + _NEARLY * (most.margin - required), required):
            blend = base.flat() + margin / most.margin * (most.point.flat() - base.flat())
            setpoints = OperatingPoint.from_flat(blend, len(base.vm))
            rungs.append((margin, settling.within_limits(terms.case, setpoints) or setpoints))
        return cls(most, first_pass, reserves, tuple(rungs))

    def least_margin(self, settling: Settling, case: Case) -> float | None:
        """A loading margin that a power flow within every limit shows this case to have."""
        return next((margin for margin, start in self.rungs if settling.within_limits(case, start)), None)


@dataclass(frozen=True, eq=False)
class OutageTrial:
    """An outage is selected if its loading margin is short, or a criterion fails at its maximum loading."""

    settling: Settling
    criteria: tuple[Criterion, ...]
    shortcuts: Shortcuts | None

    def __call__(self, outage: Outage) -> Contingency:
        case = outage.apply(self.settling.terms.case)
        quick = self.shortcuts and self._by_first_pass(self.shortcuts, outage, case)
        return quick or self._at_its_maximum(outage, case)

    def _by_first_pass(self, shortcuts: Shortcuts, outage: Outage, case: Case) -> Contingency | None:
        least, estimates = shortcuts.least_margin(self.settling, case), None
        if least is not None and not self.criteria:
            estimates = []
        elif least is not None:
            loaded = power_flow_at(case, shortcuts.first_pass.point, q_limits=True, persist=False)
            if loaded.converged:
                estimates = shortcuts.first_pass.predict(case, loaded.point, shortcuts.reserves)
        if estimates is None:
            return None
        found = self._judged(outage, shortcuts.most.margin or 0.0, estimates)
        reason = f"by the first pass, {found.reason}" if found.selected else "cleared by the first pass"
        return replace(found, reason=reason, loading_margin=least, full_test=False)

    def _at_its_maximum(self, outage: Outage, case: Case) -> Contingency:
        terms, base = self.settling.terms, self.settling.base
        if self.shortcuts is None:
            most = maximum_loading(terms, outage, base)
        else:
            most = maximum_loading(
                terms, outage, base, warm=self.shortcuts.most, options=_BRIEF, persist=False
            )
            if most.point is None:
                if self.shortcuts.least_margin(self.settling, case) is None:
                    return self._beyond_relief(outage, case)
                most = maximum_loading(terms, outage, base)
        if most.point is None or most.margin is None:
            found = unknown(outage.name, outage, f"no maximum loading: {most.result.reason}")
            return replace(found, failed=most.result.status == "failed")
        if self.shortcuts:
            assessments = self.shortcuts.first_pass.assess(case, most.point)
        else:
            assessments = [criterion.verify(case, most.point) for criterion in self.criteria]
        return self._judged(outage, most.margin, assessments)

    def _beyond_relief(self, outage: Outage, case: Case) -> Contingency:
        """Showing that there is no point at all takes minutes on a large grid, and would select it too."""
        flow = self.settling.balanced(case, self.settling.base, self.settling.load_factor)
        state = (
            f"it breaks {listed(self.settling.broken(case, flow.point))}"
            if flow
            else "no power flow converges"
        )
        reason = f"by the first pass, no point was found within the limits; at the base set-points {state}"
        return replace(unknown(outage.name, outage, reason), failed=False, full_test=False)

    def _judged(self, outage: Outage, loading: float, assessments: Sequence[Assessment]) -> Contingency:
        required = self.settling.terms.loading_margin
        short = loading < required - _MARGIN_TOLERANCE
        faults = [f"its loading margin, {loading:.4f}, is under {required:g}"] if short else []
        faults += [
            f"{criterion.name} fails at maximum loading: {assessment.reason}"
            for criterion, assessment in zip(self.criteria, assessments, strict=True)
            if not is_met(assessment)
        ]
        evidence = (assessment.evidence for assessment in assessments)
        mode = next((each.critical for each in evidence if isinstance(each, DampingEvidence)), None)
        return replace(
            unknown(outage.name, outage, "; ".join(faults) or "it has its margin, and meets the criteria"),
            selected=bool(faults),
            margin=min([_MARGIN_SCALE * (loading - required), *(float(each.margin) for each in assessments)]),
            failed=any(assessment.failed for assessment in assessments),
            loading_margin=loading,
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
