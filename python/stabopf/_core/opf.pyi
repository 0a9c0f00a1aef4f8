from stabopf.grid.table import Complexes, Floats, Ints

class _Function:
    @property
    def jacobian_pattern(self) -> tuple[Ints, Ints]: ...
    @property
    def hessian_pattern(self) -> tuple[Ints, Ints]: ...
    def values(self, x: Floats, /) -> Floats: ...
    def jacobian(self, x: Floats, /) -> Floats: ...
    def hessian(self, x: Floats, weights: Floats, /) -> Floats: ...

class BusPowers(_Function):
    def __init__(
        self, demand: Complexes, near: Ints, far: Ints, own: Complexes, mutual: Complexes, /
    ) -> None: ...

class BranchFlows(_Function):
    def __init__(
        self,
        buses: int,
        kind: str,
        scales: Floats,
        near: Ints,
        far: Ints,
        own: Complexes,
        mutual: Complexes,
        /,
    ) -> None: ...
