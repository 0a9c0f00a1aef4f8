"""Why a requirement was given up, in words, and what shares its fate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import inf

from stabopf.criteria import select
from stabopf.criteria.criterion import Assessment
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.methods.auto.iterate import Iterate, Requirement
from stabopf.support.wording import listing

ALONE = "it cannot be cured alone either"
_NAMED = 5


@dataclass(frozen=True)
class Cause:
    text: str
    values: Mapping[str, float | None] = field(default_factory=dict)  # the best reached, by criterion
    margin: float = -inf  # the best reached


FOLLOWS = Cause("it needs a stable run first")


class GivenUp:
    """What needs no search: faults at both ends of a branch leave one grid, and limits need a stable run."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._causes: dict[tuple[str, Outage], Cause] = {}  # by criterion, and by the grid that decides it
        self._unstable: set[str | Outage | None] = set()  # contingencies, and grids

    def note(self, key: Requirement, found: Assessment | None, cause: Cause) -> None:
        grid = self._deciding_grid(key, found)
        if select.synchronism([key.criterion]):
            self._unstable |= {key.contingency, grid} - {None}
        if grid:
            self._causes.setdefault((key.name, grid), cause)

    def shared_by(self, key: Requirement, found: Assessment) -> Cause | None:
        if found.ok or key.criterion.contingency is None:
            return None
        if not select.synchronism([key.criterion]) and {key.contingency, self._grid(key)} & self._unstable:
            return FOLLOWS
        grid = self._deciding_grid(key, found)
        cause = self._causes.get((key.name, grid)) if grid else None
        return cause and Cause(cause.text)

    def _deciding_grid(self, key: Requirement, found: Assessment | None) -> Outage | None:
        """The grid that is left, if the place of the fault does not matter."""
        is_cliff = found is not None and found.is_cliff
        is_settled = not select.unsettled([key.criterion])
        return self._grid(key) if is_settled or (is_cliff and select.synchronism([key.criterion])) else None

    def _grid(self, key: Requirement) -> Outage | None:
        outage = select.grid_left(key.criterion, self._case)
        return None if outage is None or outage.is_empty else replace(outage, name="")


def nearest_reached(best: Iterate, trouble: str) -> Cause:
    """For a search that had nothing else to secure, and ended here."""
    short = {key: found for key, found in best.constraints.items() if not found.ok}
    trouble = next(
        (found.doubt or found.reason for found in short.values() if found.failed or found.doubt), trouble
    )
    text = f"no cure was found for it alone: {trouble}" if trouble else ALONE
    values = {key.name: found.value for key, found in short.items() if not found.doubt}
    return Cause(text, values, min(map(best.margin, short), default=0.0))


def conflict(rivals: Iterable[str]) -> Cause:
    return Cause(f"it conflicts with {listing(rivals, _NAMED)}")
