from collections.abc import Sequence
from typing import ClassVar, Literal

from numpy.typing import ArrayLike

from stabopf._core.dynamics import System
from stabopf.grid.table import Floats

class EventKind:
    set_fault: ClassVar[EventKind]
    open_branch: ClassVar[EventKind]
    trip_unit: ClassVar[EventKind]
    add_to_slot: ClassVar[EventKind]
    set_branch_entry: ClassVar[EventKind]
    add_shunt: ClassVar[EventKind]

class Run:
    def __init__(
        self,
        system: System,
        events: Sequence[tuple[float, EventKind, int, complex]],
        until: float,
        step: float,
        tolerance: float,
        error_bound: float,
        thinning: int,
        recorded: ArrayLike,
        recorded_slopes: ArrayLike,
        records_magnitudes: bool,
        watched_angles: ArrayLike,
        watched_groups: ArrayLike,
        stop_spread: float,
        return_spread: float,
        watched_buses: ArrayLike,
        tape_until: float,
        earlier: Run | None,
        /,
    ) -> None: ...
    def status(self) -> Literal["completed", "lost_synchronism", "failed"]: ...
    def time(self) -> Floats: ...
    def sag(self) -> Floats: ...
    def weakest_bus(self) -> int: ...
    def lagged(self) -> float: ...
    def obstacle(self) -> tuple[bool, int]: ...
    def values(self) -> Floats: ...
    def slopes(self) -> Floats: ...
    def magnitudes(self) -> Floats: ...
    def effort(self) -> tuple[int, int, int]: ...
    def gradient(
        self, points: int, value_weights: ArrayLike, slope_weights: ArrayLike, /
    ) -> tuple[tuple[Floats, Floats, Floats, Floats, Floats], Floats] | None: ...

def spreads(series: Floats, origin: ArrayLike, columns: ArrayLike, /) -> Floats: ...
