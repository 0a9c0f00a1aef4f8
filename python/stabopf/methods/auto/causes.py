"""Why a requirement was given up, in words, and what shares its fate."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import inf

from stabopf.criteria import select
from stabopf.criteria.criterion import Assessment
from stabopf.grid.case import Case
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
        self._by_grid: dict[Hashable, Cause] = {}
        self._unstable: set[str | None] = set()  # contingencies

    def note(self, key: Requirement, cause: Cause) -> None:
        if select.synchronism([key.criterion]):
            self._unstable.add(key.contingency)
        if grid := self._grid_left(key):
            self._by_grid.setdefault(grid, cause)

    def shared_by(self, key: Requirement, found: Assessment) -> Cause | None:
        if found.ok or key.criterion.contingency is None:
            return None
        if key.contingency in self._unstable and not select.synchronism([key.criterion]):
            return FOLLOWS
        # Where a quicker clearing would help, the place of the fault matters.
        depends_on_the_fault = select.synchronism([key.criterion]) and not (
            found.is_first_look or found.is_beyond_reach
        )
        cause = None if depends_on_the_fault else self._by_grid.get(self._grid_left(key))
        return cause and Cause(cause.text)

    def _grid_left(self, key: Requirement) -> Hashable:
        outage = select.grid_left(key.criterion, self._case)
        return None if outage is None or outage.is_empty else (key.name, replace(outage, name=""))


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
