from collections.abc import Sequence

from numpy.typing import ArrayLike

from stabopf.grid.table import Floats, Ints

ANCHORS_ANGLE: int
RESPONDS_TO_FREQUENCY: int

class Layout:
    unknowns: int
    names: list[str | None]
    def __init__(
        self,
        buses: int,
        from_bus: ArrayLike,
        to_bus: ArrayLike,
        unit_buses: ArrayLike,
        base_ratios: ArrayLike,
        source_impedances: ArrayLike,
        step_up_impedances: ArrayLike,
        step_up_taps: ArrayLike,
        base_mva: float,
        omega: float,
        speed_in_equations: bool,
        devices: Sequence[tuple[str, int, Sequence[float], tuple[int, bool, float]]],
        observe: bool,
        /,
    ) -> None: ...
    def signal_slots(self, name: str, /) -> Ints: ...
    def time_constants(self) -> Floats: ...
    def owners(self) -> Ints: ...
    def traits(self) -> Ints: ...
    def settings(self) -> list[tuple[int, str]]: ...
    def limits(self) -> list[tuple[int, str, str]]: ...
    def reports(self) -> list[tuple[int, str, bool]]: ...

class System:
    def __init__(
        self,
        layout: Layout,
        branches: ArrayLike,
        shunts: ArrayLike,
        vm: ArrayLike,
        va: ArrayLike,
        p: ArrayLike,
        q: ArrayLike,
        hold: bool,
    ) -> None: ...
    def values(self) -> Floats: ...
    def rates(self) -> Floats: ...
    def rates_at(self, unknowns: ArrayLike, /) -> Floats: ...
    def rotation(self) -> Floats: ...
    def held(self) -> Ints: ...
    def limit_room(self) -> Floats: ...
    def limit_room_at(self, limits: Ints, vm: Floats, p: Floats, q: Floats) -> Floats: ...
    def pencil_entries(self) -> tuple[Floats, Ints, Ints]: ...
    def jacobian_gradient(
        self, left: ArrayLike, right: ArrayLike, /
    ) -> tuple[Floats, Floats, Floats, Floats, Floats]: ...
