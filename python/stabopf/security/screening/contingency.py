"""What screening finds out about one contingency."""

from dataclasses import dataclass
from typing import Literal

from stabopf.security.outcome import Check

Key = tuple[str, bool]  # the name, and whether it is simulated: a unit can be both an outage and a trip


@dataclass(frozen=True, kw_only=True)
class Screened:
    name: str
    kind: Literal["branch", "generator", "fault", "trip"]  # a trip is simulated, but has no fault
    selected: bool  # it needs enforcing, or its test failed
    reason: str
    margin: float  # what it is ranked by: the least over its tests, scaled as an Assessment's
    failed: bool = False
    full_test: bool = True  # False: the filter decided, so the loading margin is only a lower bound
    loading_margin: float | None = None
    critical_mode: complex | None = None  # at maximum loading
    damping: float | None = None
    sime_margin: float | None = None  # at the fault's own clearing time, in (rad/s)²
    clearing_time: float | None = None  # the latest that was seen to be stable
    lost_load_mw: float | None = None  # None for an outage that takes out no bus or load
    lost_generation_mw: float | None = None
    checks: tuple[Check, ...] = ()  # of each criterion under a fault or a trip

    @property
    def key(self) -> Key:
        return self.name, self.kind in ("fault", "trip")
