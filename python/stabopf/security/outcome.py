"""What a method gives back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from stabopf.criteria.criterion import Verdict
from stabopf.grid.contingency import Outage
from stabopf.grid.controls import Controls
from stabopf.grid.point import OperatingPoint
from stabopf.optimisation.dispatch import OpfResult
from stabopf.optimisation.terms import INTACT


@dataclass(frozen=True)
class Check:
    criterion: str
    contingency: str | None
    before: float | None
    after: float | None
    limit: float
    ok: bool
    price: float | None  # $/h for each unit by which the limit is tightened; None if unknown
    reason: str
    undetermined: bool = False  # it is known neither to hold nor to fail
    lost_load_mw: float | None = None  # what its disturbance cuts off; None if it has no disturbance
    lost_generation_mw: float | None = None
    simulations: int = 0  # the runs in the time domain that it took: with `auto`, in the whole study

    @property
    def outcome(self) -> Verdict:
        return "undetermined" if self.undetermined else "holds" if self.ok else "fails"


@dataclass(frozen=True)
class Unmet:
    """An exception to the verdict: what the dispatch shown does not meet, while it meets all the rest."""

    contingency: str | None  # None in the intact grid
    criterion: str
    value: float | None  # the best that was reached
    limit: float
    reason: str


@dataclass(frozen=True)
class Tuned:
    """A value of a stabiliser that was changed."""

    unit: str
    model: str
    parameter: str
    before: float | None  # None if the stabiliser is new
    after: float


@dataclass(frozen=True)
class Condition:
    """The point that the grid moves to after an outage, at the load with its margin."""

    name: str
    outage: Outage | None
    point: OperatingPoint
    charged: bool = True  # whether the moves to it count in the cost

    @staticmethod
    def after(outage: Outage, point: OperatingPoint, *, charged: bool = True) -> "Condition":
        return Condition(outage.name, None if outage == INTACT else outage, point, charged)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Only verification may set the status "secure"."""

    method: str
    status: Literal["secure", "insecure", "infeasible", "failed"]
    reason: str  # one line; for any other status than "secure", what blocks
    objective: Literal["cost", "redispatch"]
    point: OperatingPoint | None  # the answer, or the best point reached
    base_point: OperatingPoint | None  # the answer with no stability criteria
    cost: float | None
    base_cost: float | None
    iterations: int
    checks: tuple[Check, ...] = ()
    exceptions: tuple[Unmet, ...] = ()
    not_checked: tuple[str, ...] = ()  # all that the verdict does not cover
    conditions: tuple[Condition, ...] = ()
    controls: Controls = field(default_factory=Controls)  # those that moved besides the point
    tuned: tuple[Tuned, ...] = ()
    history: tuple[Mapping[str, object], ...] = ()  # JSON rows with `iteration`, `cost` and `margin` at least
    warnings: tuple[str, ...] = ()
    details: Mapping[str, object] = field(default_factory=dict)  # JSON values special to the method

    @property
    def is_verified(self) -> bool:
        """False if the search was stopped before its point was judged."""
        return bool(self.details.get("verified", True))

    @classmethod
    def before_any_step(cls, method: str, plain: OpfResult, notes: Iterable[str]) -> "Outcome":
        """The plain OPF's answer, not yet judged."""
        return cls(
            method=method,
            status="insecure" if plain.status == "solved" else plain.status,
            reason=plain.reason,
            objective=plain.objective,
            point=plain.point,
            base_point=plain.point,
            cost=plain.cost,
            base_cost=plain.cost,
            iterations=0,
            warnings=(*plain.warnings, *notes),
        )
