"""What every stability criterion offers to the optimiser and to verification."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import Any, Literal, Protocol, TypeGuard

from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint, PointGradient

Verdict = Literal["holds", "fails", "undetermined"]
UNSTABLE_RUN = "unstable run"  # the weak spot of a limit that only a cure for synchronism can save


@dataclass(frozen=True)
class Assessment:
    """How one operating point fares under one criterion. A calculation that fails is never ok."""

    ok: bool
    value: float | None  # in the user's terms, such as the least damping ratio; None if it was not found
    limit: float
    margin: float  # signed distance from the limit, scaled so that 1 is far and 0.01 is near; -inf if failed
    reason: str  # what decides it, in words: the mode and its machines, or how synchronism is lost
    failed: bool = False
    evidence: object = field(default=None, repr=False, compare=False)  # the criterion's own, for linearise
    warnings: tuple[str, ...] = ()  # remarks that do not bear on whether it holds
    doubt: str = ""  # why it can be said neither to hold nor to fail, and what would settle that
    not_checked: tuple[str, ...] = ()  # states that it leaves out, for the verdict to name
    lost_load_mw: float | None = None  # what its disturbance cuts off; None if it has no disturbance
    lost_generation_mw: float | None = None
    simulations: int = 0  # the runs in the time domain that it took
    weak_spot: Hashable = None  # the machines, bus or branch that decide it, which others may share
    is_first_look: bool = False  # its margin only ranks it: a search must assess it again, from this one
    is_cliff: bool = False  # no quicker clearing meets it, so only the grid that is left matters
    is_beyond_reach: bool = False  # no set-points along its gradient meet it, so it may well have no cure
    # The point that was judged, if that was done as strictly as by `verify`, which need not repeat it there.
    verified_at: OperatingPoint | None = field(default=None, repr=False, compare=False)

    @property
    def outcome(self) -> Verdict:
        if self.failed or self.doubt or isnan(self.margin):
            return "undetermined"
        return "holds" if self.ok else "fails"


@dataclass(frozen=True)
class Cut:
    """The linear constraint margin + gradient·(point - point assessed) >= 0, in the scale of Assessment."""

    key: Hashable  # the same from one point to the next while it stands for the same mode or swing
    margin: float
    gradient: PointGradient
    margin_per_limit: float = 0.0  # change of the margin as the user's limit rises by one; gives the price
    exact: bool = True  # False if the gradient is a proxy for the margin's, so that it tells no curvature
    simulations: int = 0  # the runs in the time domain that it took


class Criterion(Protocol):
    @property
    def name(self) -> str:
        """The `criterion` of a result's checks, such as "damping"."""

    @property
    def contingency(self) -> str | None:
        """The criterion's own disturbance, such as a fault. One with none also holds under each outage."""

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        """Judge a point. The assessment of a nearby point may be used to save work."""

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        """Cuts for all that is violated, or nearly so, at the point assessed."""

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        """Judge a point in full and from scratch, with no shortcut."""


class Disturbed(Criterion, Protocol):
    """A criterion on what happens when its own contingency strikes."""

    def outage(self, case: Case) -> Outage:
        """All that is out in the end."""


def is_disturbed(criterion: Criterion) -> TypeGuard[Disturbed]:
    return criterion.contingency is not None and hasattr(criterion, "outage")


def judge_near(
    criterion: Criterion, case: Case, point: OperatingPoint, known: Assessment | None = None
) -> Any:
    """What judges states near this one: the criterion, or the quicker form that its `near` gives."""
    return criterion.near(case, point, known) if hasattr(criterion, "near") else criterion
