"""The test of one outage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

from stabopf.criteria.criterion import Assessment, Criterion
from stabopf.criteria.select import critical_mode
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.optimisation.limits import end_flows, listed
from stabopf.optimisation.maximum_loading import MaximumLoading, maximum_loading
from stabopf.security.corrective import CorrectiveMoves
from stabopf.security.post_contingency import is_met
from stabopf.security.screening.contingency import Screened
from stabopf.security.screening.shortcuts import Shortcuts
from stabopf.support import effort

_MARGIN_SCALE = 10.0  # 1 % of load ranks as 1 % of damping does
_MARGIN_TOLERANCE = 1e-6
_PLAIN_OVERLOAD = 1.03  # times the limit, after relief
_BRIEF = {"max_iter": 60}


def unknown(name: str, outage: Outage | None, reason: str) -> Screened:
    """A contingency whose test failed. It is selected, since nothing shows it to be safe."""
    found = Screened(name=name, kind="fault", selected=True, reason=reason, margin=-inf, failed=True)
    return found if outage is None else replace(found, kind="generator" if outage.generators else "branch")


@dataclass(frozen=True, eq=False)
class OutageTrial:
    """An outage is selected if its loading margin is short, or a criterion fails at its maximum loading."""

    moves: CorrectiveMoves
    criteria: tuple[Criterion, ...]
    intact: MaximumLoading  # the warm start of every outage, so that none depends on another
    shortcuts: Shortcuts | None

    def __call__(self, outage: Outage) -> Screened:
        case = self.moves.terms.after(outage)
        found = self._quickly(self.shortcuts, outage, case) if self.shortcuts else self._in_full(outage, case)
        load, generation = outage.cut_off_mw(self.moves.terms.case, self.moves.base)
        return replace(found, lost_load_mw=load, lost_generation_mw=generation)

    def _in_full(self, outage: Outage, case: Case) -> Screened:
        most = maximum_loading(self.moves.terms, outage, self.moves.base, warm=self.intact)
        if most.point is None or most.margin is None:
            found = unknown(outage.name, outage, f"no maximum loading: {most.result.reason}")
            return replace(found, failed=most.result.status == "failed")
        return self._judged(outage, most.margin, [each.verify(case, most.point) for each in self.criteria])

    def _quickly(self, shortcuts: Shortcuts, outage: Outage, case: Case) -> Screened:
        least = shortcuts.least_margin(self.moves, case)
        if least is not None and (estimates := shortcuts.predict(case)) is not None:
            found = self._judged(outage, self.intact.margin or 0.0, estimates)
            reason = f"by the filter, {found.reason}" if found.selected else "cleared by the filter"
            return replace(found, reason=reason, loading_margin=least, full_test=False)
        moves = self.moves
        nearest = moves.nearest(case, shortcuts.rungs[-1][1])[0] if least is None else None
        if nearest and len(case.buses) > effort.EXACT_MARGIN_BUSES and _is_plainly_overloaded(case, nearest):
            return self._outside_limits(outage, case, nearest)
        most = maximum_loading(
            moves.terms, outage, moves.base, warm=self.intact, options=_BRIEF, persist=False
        )
        if most.point is None or most.margin is None:
            return (
                self._outside_limits(outage, case, nearest) if least is None else self._in_full(outage, case)
            )
        return self._judged(outage, most.margin, shortcuts.filtering.assess(case, most.point))

    def _outside_limits(self, outage: Outage, case: Case, nearest: OperatingPoint | None) -> Screened:
        """Showing that there is no point at all takes minutes on a large grid, and would select it too."""
        reason = "by the filter, no point was found within the limits"
        if nearest:
            reason += f"; the nearest breaks {listed(self.moves.broken(case, nearest))}"
        return replace(unknown(outage.name, outage, reason), failed=False, full_test=False)

    def _judged(self, outage: Outage, loading: float, assessments: Sequence[Assessment]) -> Screened:
        required = self.moves.terms.loading_margin
        short = loading < required - _MARGIN_TOLERANCE
        faults = [f"its loading margin, {loading:.4f}, is under {required:g}"] if short else []
        faults += [
            f"{criterion.name} fails at maximum loading: {assessment.reason}"
            for criterion, assessment in zip(self.criteria, assessments, strict=True)
            if not is_met(assessment)
        ]
        mode = critical_mode(assessments)
        return replace(
            unknown(outage.name, outage, "; ".join(faults) or "it has its margin, and meets the criteria"),
            selected=bool(faults),
            margin=min([_MARGIN_SCALE * (loading - required), *(float(each.margin) for each in assessments)]),
            failed=any(assessment.failed for assessment in assessments),
            loading_margin=loading,
            critical_mode=None if mode is None else complex(mode.eigenvalue),
            damping=None if mode is None else float(mode.damping),
        )


def _is_plainly_overloaded(case: Case, point: OperatingPoint) -> bool:
    return any((flows > _PLAIN_OVERLOAD * limits).any() for _, limits, flows in end_flows(case, point))
