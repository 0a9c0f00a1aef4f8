"""The main programme with no criteria: the OPF, the outages' cuts and copies, and the units' limiters."""

from collections.abc import Mapping, Sequence

from stabopf.criteria.headroom import Limiters
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.methods.auto.optimiser import Optimiser
from stabopf.methods.auto.ramp_cuts import RampCut, add_cuts, cuts_key
from stabopf.optimisation.correction import keep_clear
from stabopf.optimisation.dispatch import DispatchModel, cheaper_of_two, dispatch_model, shed_load
from stabopf.optimisation.ipopt import Solution, solve
from stabopf.optimisation.limits import POWER_TOLERANCE
from stabopf.optimisation.unit_limits import UnitLimits

_MOST_PASSED = 4  # limiters, by the dispatch


class MainProgramme:
    def __init__(self, optimiser: Optimiser) -> None:
        self._optimiser, self._terms = optimiser, optimiser.plain.model.terms
        self._limits: list[UnitLimits] = []  # each found where a dispatch passed one

    def model(
        self,
        start: OperatingPoint,
        cuts: Mapping[Outage, tuple[Sequence[RampCut], float]],
        copies: Sequence[Outage],
        starts: Mapping[Outage, OperatingPoint],
    ) -> DispatchModel:
        """Cuts come with the share of the ramps that they leave. Earlier copies keep their columns."""
        model = dispatch_model(self._terms, copies, start, starts)
        for outage, point in zip(copies, model.conditions, strict=True):
            if outage in starts:  # a later screening of this dispatch must find such a point again
                keep_clear(model.nlp, point)
        add_cuts(model.nlp, self._terms, model.base, {cuts_key(x): each for x, each in cuts.items()})
        if self._limits:
            self._limits[-1].add_to(model.nlp, model.base)
        return model

    def takes_up(self, limiters: Limiters | None, base: OperatingPoint) -> bool:
        """The limiters join the programme once a dispatch passes one, unless even the plain optimum does."""
        plain = self._optimiser.plain.assessments
        holds = all(found.ok for key, found in plain.items() if key.role == "headroom")
        if not (limiters and holds) or len(self._limits) >= _MOST_PASSED:
            return False
        limits = limiters.as_limits(self._terms.case, base)
        if not (limits and limits.are_broken):
            return False
        self._limits.append(limits)
        return True

    def best_optimum(self, model: DispatchModel, solution: Solution) -> Solution:
        """Shed load is so dear that local optima lie far apart, so a solve from cold gets a try too."""
        optimiser, shed = self._optimiser, shed_load(self._terms, model.base.value(solution.x))
        if (
            not model.outages
            or shed <= POWER_TOLERANCE * self._terms.case.base_mva
            or optimiser.assessor.large
        ):
            return solution
        cold = solve(model.nlp, options=optimiser.options.ipopt, deadline=optimiser.assessor.deadline)
        return cheaper_of_two(solution, cold)
