"""The state that the grid can reach after each outage, from a given dispatch, and how it fares there."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any, Literal, NamedTuple

from stabopf.criteria.criterion import Assessment, Criterion, judge_near
from stabopf.criteria.headroom import Limiters
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats
from stabopf.optimisation.correction import Correction
from stabopf.optimisation.limits import Violation, listed
from stabopf.optimisation.terms import INTACT
from stabopf.powerflow.outages import Skipped, without_islanding
from stabopf.powerflow.solve import fresh_power_flow
from stabopf.security.corrective import AIM, CorrectiveMoves
from stabopf.security.problem import Problem
from stabopf.security.within_limits import LimitSearch
from stabopf.support import effort
from stabopf.support.parallel import Failure, Workers, attempt, map_each

# The static limits alone; the criteria too, by their quick tests; or all of it in full.
Depth = Literal["limits", "filter", "verify"]

_MOST_MOVES = 4
_STAGES = {"limits": "screening outages", "filter": "filtering outages", "verify": "verifying outages"}


@dataclass(frozen=True, eq=False)
class PostContingencyState:
    """The best that was found for an outage, at the load with its margin."""

    outage: Outage
    obstacle: str = ""  # why there is no point within the limits and ramps
    broken: tuple[Violation, ...] = ()  # what the nearest point breaks, if there is none
    # Thousands of points would fill the memory, so one that took no corrective move of its own is not kept.
    point: OperatingPoint | None = None
    outputs: Floats | None = None  # the point's active powers, which are always kept
    assessments: tuple[Assessment, ...] = ()  # of `criteria_after_outages`, without their evidence
    failed: bool = False  # a calculation broke down, so nothing is known
    correction: Correction | None = None  # where the power flows found no point
    lacks_ramps: bool = False  # by that correction, for the static limits or the limiters
    moved: bool = False  # whether the set-points are other than the dispatch's, but for the balance
    moved_for_stability: bool = False

    @property
    def ok(self) -> bool:
        return not self.obstacle and all(is_met(assessment) for assessment in self.assessments)

    @property
    def is_incurable(self) -> bool:
        """Whether a static limit stays broken whatever the dispatch."""
        return bool(self.correction and self.correction.unavoidable)

    @property
    def margin(self) -> float:
        """The least margin of any criterion; -inf without a point."""
        return -inf if self.obstacle else min((found.margin for found in self.assessments), default=inf)


def is_met(assessment: Assessment) -> bool:
    return assessment.outcome == "holds"


def standing_criteria(problem: Problem) -> tuple[Criterion, ...]:
    """Those with no contingency of their own, which must hold after each outage too."""
    standing = (criterion for criterion in problem.criteria if criterion.contingency is None)
    return tuple(criterion for criterion in standing if criterion.name not in problem.intact_only)


def limiters_after_outages(problem: Problem) -> Limiters | None:
    return None if Limiters.name in problem.intact_only else problem.limiters


def criteria_after_outages(problem: Problem) -> tuple[Criterion, ...]:
    """The standing criteria, and then the limiters, if there are any."""
    limiters = limiters_after_outages(problem)
    return standing_criteria(problem) + ((limiters,) if limiters else ())


def workers_of(problem: Problem) -> Workers:
    return Workers(problem.jobs, problem.scheduler)


def required_outages(problem: Problem) -> tuple[tuple[Outage, ...], tuple[Skipped, ...]]:
    """All that must hold, with INTACT for the loading margin alone; and the candidates that island."""
    candidates, skipped = without_islanding(problem.case, problem.candidate_outages)
    intact = (INTACT,) if problem.loading_margin > 0 and INTACT.name not in problem.skipped else ()
    return tuple(dict.fromkeys(intact + problem.outages + candidates)), skipped


class _Task(NamedTuple):
    outage: Outage
    claim: OperatingPoint | None
    hint: OperatingPoint | None


def examine(
    problem: Problem,
    base: OperatingPoint,
    outages: Iterable[Outage],
    depth: Depth,
    *,
    intact: Mapping[str, Assessment] | None = None,
    claims: Mapping[Outage, OperatingPoint] | None = None,
    hints: Mapping[Outage, OperatingPoint] | None = None,
    stabilise: bool = True,
) -> list[PostContingencyState]:
    """Set-points that are claimed for an outage are judged as they are. Otherwise some are searched for,
    from the hint if there is one. `intact` holds the assessments of the base point, by criterion.
    """
    tasks = [_Task(outage, (claims or {}).get(outage), (hints or {}).get(outage)) for outage in outages]
    if not tasks:
        return []
    searched = sum(not (task.claim or task.hint) for task in tasks)
    examiner = attempt(partial(_Examiner.of, problem, base, depth, stabilise, searched), intact or {})
    results: Sequence[PostContingencyState | Failure]
    if isinstance(examiner, Failure):
        results = [examiner] * len(tasks)
    else:
        claimed, progress = all(task.claim for task in tasks), partial(problem.progress, _STAGES[depth])
        results = map_each(examiner, tasks, workers_of(problem), threads=claimed, progress=progress)
    return [
        PostContingencyState(task.outage, found.reason, failed=True) if isinstance(found, Failure) else found
        for task, found in zip(tasks, results, strict=True)
    ]


def examine_limits(
    problem: Problem,
    base: OperatingPoint,
    outages: Iterable[Outage],
    hints: Mapping[Outage, OperatingPoint] | None = None,
) -> list[PostContingencyState]:
    """For a search, which reads no words but those of an incurable outage. Others share a twin's state."""
    firsts = problem.terms.first_twins(outages)
    states = {
        x.outage: x for x in examine(problem, base, dict.fromkeys(firsts.values()), "limits", hints=hints)
    }
    own = [outage for outage, first in firsts.items() if outage != first and states[first].is_incurable]
    states |= {x.outage: x for x in examine(problem, base, own, "limits", hints=hints)}
    return [states.get(outage) or replace(states[first], outage=outage) for outage, first in firsts.items()]


@dataclass(frozen=True, eq=False)
class _Examiner:
    moves: CorrectiveMoves
    search: LimitSearch
    criteria: tuple[Criterion, ...]
    judges: tuple[Any, ...]  # each criterion, or its form that starts from what is known of the intact grid
    depth: Depth
    stabilise: bool  # whether set-points move for the criteria too

    @classmethod
    def of(
        cls,
        problem: Problem,
        base: OperatingPoint,
        depth: Depth,
        stabilise: bool,
        searched: int,
        intact: Mapping[str, Assessment],
    ) -> "_Examiner":
        moves = CorrectiveMoves(problem.terms, base)
        criteria = () if depth == "limits" else criteria_after_outages(problem)
        case, origin, known = moves.terms.case, moves.origin, [intact.get(each.name) for each in criteria]
        # A dispatch that lies on a criterion's limit would cross it after every other outage.
        binding = [
            (each, found)
            for each, found in zip(criteria, known, strict=True)
            if found and found.margin < AIM / 2
        ]
        if moves.terms.loading_margin:
            known = [None] * len(criteria)
        elif stabilise and binding and (eased := moves.eased(case, base, binding, 3 * AIM)):
            origin, known = eased, [None] * len(criteria)
        judges = tuple(
            judge_near(each, case, origin, found) for each, found in zip(criteria, known, strict=True)
        )
        search = LimitSearch.of(
            moves,
            origin,
            limiters_after_outages(problem) if stabilise else None,
            centre=searched > effort.CENTRED_OUTAGES,
            origin_first=depth != "limits",
        )
        return cls(moves, search, criteria, judges, depth, stabilise)

    def __call__(self, task: _Task) -> PostContingencyState:
        outage, case = task.outage, self.moves.terms.after(task.outage)
        if task.claim:
            return self._judged(outage, case, task.claim)[0]
        reached = self.search(outage, case, task.hint)
        if reached.point and reached.start and self.criteria:
            reached = self.search.within_limiters(outage, case, reached.point, reached.start)
        if reached.point is None or (reached.obstacle and not self.criteria):
            found = reached.correction
            failed, incurable = bool(found and not found.point), bool(found and found.unavoidable)
            state = PostContingencyState(outage, reached.obstacle, reached.broken, failed=failed)
            return replace(state, correction=found, lacks_ramps=not (failed or incurable))
        state = self._stabilised(outage, case, reached.point)
        is_shared = reached.start is not None and state.ok and not state.moved_for_stability
        return replace(
            state,
            point=None if is_shared else state.point,
            correction=reached.correction,
            lacks_ramps=bool(reached.obstacle) and not state.ok,
            moved=reached.start is not self.moves.origin or state.moved_for_stability,
            moved_for_stability=state.moved_for_stability or reached.moved_for_limiters,
        )

    def _stabilised(self, outage: Outage, case: Case, point: OperatingPoint) -> PostContingencyState:
        """The state at this point or, if a criterion fails there, at a better one along the gradients."""
        best, assessments = self._judged(outage, case, point)
        # A point at the edge of the tolerance may fall outside it in the fresh power flow.
        if best.broken and best.point and (inside := self.moves.within_limits(case, best.point)):
            best, assessments = self._judged(outage, case, inside)
        for _ in range(_MOST_MOVES * self.stabilise):
            if best.ok or best.failed or best.obstacle or best.point is None:
                break
            pairs = list(zip(self.criteria, assessments, strict=True))
            if (moved := self.moves.eased(case, best.point, pairs, AIM)) is None:
                break
            state, assessments = self._judged(outage, case, moved)
            if not state.margin > best.margin:
                break
            best = replace(state, moved_for_stability=True)
        return best

    def _judged(
        self, outage: Outage, case: Case, point: OperatingPoint
    ) -> tuple[PostContingencyState, list[Assessment]]:
        if thorough := self.depth == "verify":
            flow = fresh_power_flow(case, replace(point, load_factor=self.moves.load_factor))
            if not flow.converged:
                return PostContingencyState(outage, flow.reason, failed=True), []
            point = flow.point
            if broken := self.moves.broken(case, point):
                return PostContingencyState(outage, f"it breaks {listed(broken)}", tuple(broken), point), []
        found = [(each.verify if thorough else each.assess)(case, point) for each in self.judges]
        bare = tuple(replace(assessment, evidence=None) for assessment in found)
        failed = any(assessment.failed for assessment in bare)
        return PostContingencyState(
            outage, point=point, outputs=point.p, assessments=bare, failed=failed
        ), found
