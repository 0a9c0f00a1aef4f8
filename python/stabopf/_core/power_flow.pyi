from collections.abc import Sequence

from stabopf.grid.table import Bools, Complexes, Floats, Ints

class Network:
    """`values` are ff, ft, tf and tt by branch, then shunt, power and current by bus."""

    def __init__(self, buses: int, edges: Ints, branches: int, /) -> None: ...
    def solve(
        self,
        values: Sequence[Complexes],
        slack: Bools,
        regulates: Ints,
        vm_set: Floats,
        share: Floats,
        q_min: Floats,
        q_max: Floats,
        starts_at: Ints,
        vm: Floats,
        va: Floats,
        tolerance: float,
        /,
    ) -> tuple[int, int, float, int, Floats, Floats, Complexes, Ints]: ...
    def estimate(
        self,
        values: Sequence[Complexes],
        tap: Floats,
        shift: Floats,
        surplus: Floats,
        slack: Bools,
        held: Bools,
        vm: Floats,
        va: Floats,
        /,
    ) -> tuple[Floats, Floats]: ...
    def multipliers(
        self,
        values: Sequence[Complexes],
        slack: Bools,
        plant: Bools,
        vm: Floats,
        va: Floats,
        gradients: Floats,
        /,
    ) -> tuple[bool, Floats, Floats]: ...
