"""One solution of the NLP, with the modal analysis of each of its points."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from stabopf.criteria import select
from stabopf.criteria.criterion import Assessment
from stabopf.criteria.damping import Damping
from stabopf.grid.point import OperatingPoint
from stabopf.methods.published.sssc.cuts import ModeCut, critical_index
from stabopf.optimisation.dispatch import DispatchModel, shed_load
from stabopf.optimisation.ipopt import Solution
from stabopf.security.outcome import Condition
from stabopf.smallsignal.modes import Mode
from stabopf.support.parallel import Failure, Workers, map_each

Cuts = Mapping[str, tuple[ModeCut, ...]]  # by the name of the point; that of the adjusted point is ""


@dataclass(frozen=True, eq=False)
class Iterate:
    model: DispatchModel
    solution: Solution
    cuts: Cuts
    assessments: Mapping[str, Assessment]

    @classmethod
    def analysed(
        cls, model: DispatchModel, solution: Solution, cuts: Cuts, limit: Damping, jobs: int
    ) -> "Iterate":
        points = [(each.case, each.value(solution.x)) for each in model.points]
        first = limit.verify(*points[0])  # here, so that bad dynamic data raise their own error
        rest = map_each(lambda pair: limit.verify(*pair), points[1:], Workers(jobs), threads=True)
        assessments = {
            each.name: Assessment(False, None, limit.ratio, -inf, found.reason, failed=True)
            if isinstance(found, Failure)
            else found
            for each, found in zip(model.points, [first, *rest], strict=True)
        }
        return cls(model, solution, cuts, assessments)

    @property
    def point(self) -> OperatingPoint:
        return self.model.base.value(self.solution.x)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return tuple(
            Condition.after(outage, each.value(self.solution.x))
            for outage, each in zip(self.model.outages, self.model.conditions, strict=True)
        )

    @property
    def failing(self) -> list[str]:
        return [name for name, assessment in self.assessments.items() if not assessment.ok]

    def critical(self, name: str) -> Mode | None:
        found = self.assessments[name]
        spectrum = select.searched_spectrum(found)
        index = None if spectrum is None else critical_index(spectrum, found.limit)
        return None if spectrum is None or index is None else spectrum.mode(index)

    def row(self, iteration: int) -> dict[str, object]:
        """Of the history. Its modes are the paper's Tables II, III and V."""
        margin = min(assessment.margin for assessment in self.assessments.values())
        modes = {name: mode for name in self.assessments if (mode := self.critical(name))}
        return {
            "iteration": iteration,
            "cost": self.solution.objective,
            "margin": float(margin) if margin > -inf else None,
            "secure": not self.failing,
            "shed_mw": shed_load(self.model.terms, self.point),
            "outages": len(self.model.outages),
            "cuts": sum(map(len, self.cuts.values())),
            "modes": [
                {
                    "condition": name or None,
                    "real": mode.eigenvalue.real,
                    "imag": mode.eigenvalue.imag,
                    "damping": mode.damping,
                }
                for name, mode in modes.items()
            ],
        }
