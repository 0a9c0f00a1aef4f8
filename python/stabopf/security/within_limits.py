"""The search, after an outage, for a point within the static limits, the ramps and the units' limiters."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter, itemgetter
from typing import NamedTuple, Self

from stabopf.criteria.headroom import Limiters
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats
from stabopf.optimisation.centring import centred
from stabopf.optimisation.correction import Correction, solve_correction
from stabopf.optimisation.limits import Violation, listed
from stabopf.security.corrective import AIM, CorrectiveMoves
from stabopf.support.errors import StabopfError

_MOST_MOVES = 8  # for the limiters
# What is lacking may be owed to a local optimum if it is this little: in ramps, and in tolerances.
_NO_STRETCH, _SLIGHT_STRETCH, _SLIGHT_EXCESS = 1e-6, 0.2, 100.0


class Reached(NamedTuple):
    point: OperatingPoint | None  # within the static limits and the ramps
    obstacle: str = ""  # why there is none, or why it is beyond a limiter unless the dispatch moves
    broken: tuple[Violation, ...] = ()
    correction: Correction | None = None  # where the power flows found no point
    start: OperatingPoint | None = None  # the set-points that many outages share, if it keeps those
    moved_for_limiters: bool = False


class _Start(NamedTuple):
    set_points: OperatingPoint
    ceiling: Floats | None = None  # of each unit's Q, where some exciter gives less than Qmax

    @classmethod
    def of(cls, case: Case, point: OperatingPoint, limiters: Limiters | None) -> Self:
        with suppress(StabopfError):  # the ceiling only guides the search
            if (
                limiters
                and ((ceiling := limiters.reactive_ceiling(case, point)) < case.generators.q_max).any()
            ):
                return cls(point, ceiling)
        return cls(point)

    def capped(self, case: Case) -> Case:
        units = case.generators
        return case if self.ceiling is None else case.replace(generators=units.replace(q_max=self.ceiling))


@dataclass(frozen=True, eq=False)
class LimitSearch:
    """By a power flow from each start, then by linear corrections, and last by a programme."""

    moves: CorrectiveMoves
    starts: tuple[_Start, ...]
    limiters: Limiters | None

    @classmethod
    def of(
        cls,
        moves: CorrectiveMoves,
        origin: OperatingPoint,
        limiters: Limiters | None,
        *,
        centre: bool,
        origin_first: bool,
    ) -> Self:
        """With `centre`, set-points near the origin's that keep clear of the limits are a start too."""
        case = moves.terms.case
        limits = limiters.as_limits(case, origin) if limiters and centre else None
        clear = centred(moves.terms, moves.base, origin, limits) if centre else None
        points = [origin] if clear is None else [origin, clear] if origin_first else [clear]
        return cls(moves, tuple(_Start.of(case, point, limiters) for point in points), limiters)

    def __call__(self, outage: Outage, case: Case, hint: OperatingPoint | None) -> Reached:
        moves, hinted = (
            self.moves,
            [_Start(replace(hint, load_factor=self.moves.load_factor))] if hint else [],
        )
        tried: list[tuple[float, Case, OperatingPoint]] = []
        for start in (*hinted, *self.starts):
            if flow := moves.balanced(limited := start.capped(case), start.set_points, moves.load_factor):
                if severity := sum(each.severity for each in moves.broken(case, flow.point)):
                    tried.append((severity, limited, flow.point))
                elif hinted and start is hinted[0]:
                    return self.within_limiters(outage, case, flow.point)
                else:  # the ceiling stands in for a test of the limiters
                    return Reached(flow.point, start=start.set_points)
        point, within = moves.nearest(*min(tried, key=itemgetter(0))[1:]) if tried else (None, False)
        if point and within:
            return self.within_limiters(outage, case, point)
        first = (*hinted, *self.starts)[0].set_points
        unlimited = None if point else moves.balanced(case, first, moves.load_factor, q_limits=False)
        return self._by_programme(outage, case, point, unlimited.point if unlimited else point, not hint)

    def within_limiters(
        self, outage: Outage, case: Case, given: OperatingPoint, start: OperatingPoint | None = None
    ) -> Reached:
        """From a point that keeps the static limits. That stands, if none is found within the limiters."""
        point: OperatingPoint | None = given
        for _ in range(_MOST_MOVES):
            if point is None:
                break
            if not self.limiters or (found := self.limiters.assess(case, point)).ok:
                return (
                    Reached(point, start=start) if point is given else Reached(point, moved_for_limiters=True)
                )
            if found.failed:
                return Reached(given)
            point = self.moves.eased(case, point, [(self.limiters, found)], AIM)
        reached = self._by_programme(outage, case, None, given, False)
        if reached.point:
            return reached._replace(moved_for_limiters=True)
        if reached.correction and reached.correction.holds_limiters and not reached.correction.unavoidable:
            return reached._replace(point=given)
        return Reached(given)

    def _by_programme(
        self,
        outage: Outage,
        case: Case,
        nearest: OperatingPoint | None,
        start: OperatingPoint | None,
        is_first: bool,
    ) -> Reached:
        moves, limiters = self.moves, self.limiters.as_limits if self.limiters else None
        solve = partial(solve_correction, moves.terms, moves.base, outage, start, limiters)
        correction = solve()
        excess, stretch = correction.shortfall
        if is_first and (0 < excess < _SLIGHT_EXCESS if excess else _NO_STRETCH < stretch < _SLIGHT_STRETCH):
            correction = min(correction, solve(careful=True), key=attrgetter("shortfall"))
        if correction.point is None:
            return Reached(None, correction.failure, (), correction)
        if broken := correction.unavoidable:
            obstacle = f"whatever the dispatch, the nearest point breaks {listed(list(broken))}"
            return Reached(None, obstacle, broken, correction)
        if beyond := moves.broken(case, correction.point):
            # The programme keeps each limit exactly, and what the ramps lack may fit within its tolerance.
            point = moves.within_limits(case, correction.point) if stretch < _SLIGHT_STRETCH else None
            held = self.limiters if correction.holds_limiters else None
            if point and (held is None or held.assess(case, point).ok):
                return Reached(point, correction=correction)
            left = (moves.broken(case, nearest) if nearest else []) or beyond
            longer = f"the ramps would have to be {100 * correction.stretch:.3g} % longer"
            obstacle = f"from this dispatch {longer}, and the nearest point found breaks {listed(left)}"
            return Reached(None, obstacle, tuple(left), correction)
        return Reached(correction.point, correction=correction)
