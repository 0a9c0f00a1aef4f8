"""A solved programme, with how each of its points fares under each criterion."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from stabopf.criteria.criterion import UNSTABLE_RUN, Assessment, Criterion, is_disturbed
from stabopf.grid.point import OperatingPoint
from stabopf.methods.auto.cut_rows import CutRow
from stabopf.optimisation.dispatch import DispatchModel
from stabopf.optimisation.ipopt import Solution

AIM = 1e-4  # the margin that steps aim for, so that they come to rest on the secure side
WORST_MARGIN = -100.0  # stands for that of a failed assessment


@dataclass(frozen=True)
class Requirement:
    """One criterion at one point of a programme. It is known by its names, as a check has them."""

    name: str
    contingency: str | None
    role: Literal["asked", "headroom", "goal"]  # a goal's margin is widened, in place of the cost
    criterion: Criterion = field(compare=False, repr=False)
    point: int = field(compare=False)  # in DispatchModel.points

    def __str__(self) -> str:
        return " ".join(filter(None, (self.name, self.contingency)))


@dataclass(frozen=True, eq=False)
class Iterate:
    model: DispatchModel
    solution: Solution
    cost: float
    assessments: Mapping[Requirement, Assessment]
    cut_rows: Mapping[Requirement, list[CutRow]] = field(default_factory=dict)
    unguided: str = ""  # why a requirement has no cuts of its own here
    cut_outages: int = 0  # those that the programme holds by cuts

    def point(self, index: int = 0) -> OperatingPoint:
        return self.model.points[index].value(self.solution.x)

    @property
    def constraints(self) -> dict[Requirement, Assessment]:
        return {key: assessment for key, assessment in self.assessments.items() if key.role != "goal"}

    @property
    def asked(self) -> list[Requirement]:
        return [key for key in self.assessments if key.role == "asked"]

    @property
    def goal(self) -> Requirement | None:
        return next((key for key in self.assessments if key.role == "goal"), None)

    def failing(self, found: Mapping[Requirement, Assessment]) -> "Iterate":
        """With these assessments of verification, which are not met."""
        unmet = {key: replace(each, ok=False) for key, each in found.items()}
        return replace(self, assessments={**self.assessments, **unmet})

    def without_copies(self) -> "Iterate":
        """With what is known of its base point alone."""
        return replace(
            self,
            model=replace(self.model, outages=(), conditions=()),
            assessments={key: found for key, found in self.assessments.items() if not key.point},
            cut_rows={key: cut_rows for key, cut_rows in self.cut_rows.items() if not key.point},
        )

    @property
    def secure(self) -> bool:
        return all(assessment.ok for assessment in self.constraints.values())

    @property
    def has_goal(self) -> bool:
        return self.goal is not None

    @property
    def value(self) -> float:
        """What is minimised."""
        return self.cost if (goal := self.goal) is None else -self.margin(goal)

    @property
    def violation(self) -> float:
        return sum(max(0.0, AIM - self.margin(key)) for key in self.constraints)

    def rank(self) -> tuple[bool, float]:
        """Lower is better: the secure by their value, then the rest by how far they fall short."""
        shortfall = sum(-min(margin_of(assessment), 0.0) for assessment in self.constraints.values())
        return (False, self.value) if self.secure else (True, shortfall)

    def margin(self, key: Requirement) -> float:
        """As the cuts have it, which may aim further inside than the assessment does."""
        fresh = [cut_row.margin for cut_row in self.cut_rows.get(key, ()) if cut_row.age == 0]
        return min([margin_of(self.assessments[key]), *fresh])


def followers(assessments: Mapping[Requirement, Assessment]) -> set[Requirement]:
    """The limits that fail for want of a stable run, where another requirement answers for that run."""
    unmet = {key: x.weak_spot == UNSTABLE_RUN for key, x in assessments.items() if not x.ok}
    led = {key.contingency for key, follows in unmet.items() if not follows and is_disturbed(key.criterion)}
    return {key for key, follows in unmet.items() if follows and key.contingency in led}


def margin_of(assessment: Assessment) -> float:
    """Finite, and never positive unless the assessment is ok."""
    if not assessment.margin > WORST_MARGIN:
        return WORST_MARGIN
    return min(assessment.margin, -WORST_MARGIN if assessment.ok else 0.0)
