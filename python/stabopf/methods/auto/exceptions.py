"""What to give up when a search stalls short of security, and how the result says so."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from stabopf.criteria import select
from stabopf.criteria.criterion import UNSTABLE_RUN, is_disturbed
from stabopf.criteria.static_limits import LIMITS
from stabopf.grid.point import OperatingPoint
from stabopf.methods.auto.causes import ALONE, FOLLOWS, Cause, GivenUp, conflict, nearest_reached
from stabopf.methods.auto.iterate import Iterate, Requirement, followers
from stabopf.methods.auto.optimiser import Found, Optimiser
from stabopf.methods.auto.outages import Outages
from stabopf.methods.auto.step import Multipliers
from stabopf.optimisation.limits import violations
from stabopf.optimisation.ratings import has_emergency_ratings
from stabopf.security.outcome import Outcome, Unmet
from stabopf.security.post_contingency import PostContingencyState, examine_limits
from stabopf.security.problem import Problem
from stabopf.security.verification import Verification
from stabopf.support.notes import Kind, Note
from stabopf.support.wording import counted

_EMERGENCY = "the file has emergency ones, which --outage-ratings emergency uses"
_UNFINISHED = Cause("the search ended before it was cured, or was shown to have no cure")
_FAR_SHORT, _FEW = -0.1, 3  # of margin; requirements
_PATIENCE = 2  # conflicts among many disturbances, after which all that are unmet are given up
_DOUBTFUL = -0.3  # of margin: if many fall so short, each is first tried alone
_NEAR = 0.05  # of margin
_UNPRICED = 1e-4  # of the steepest price


class Diagnosis:
    """Tries each unmet requirement alone. One that fails alone is given up, and else one that conflicts."""

    def __init__(self, optimiser: Optimiser, outages: Outages) -> None:
        self._optimiser, self._outages = optimiser, outages
        self._alone: dict[Requirement, Found | None] = {}
        self._restarted: set[Requirement] = set()
        self._conflicts = 0  # so far
        self.given_up = GivenUp(optimiser.plain.model.terms.case)

    def of(
        self, stalled: Iterate, multipliers: Multipliers, trouble: str
    ) -> dict[Requirement, Cause] | Iterate:
        """What to give up, and why; or a point from which the whole search should try again."""
        led = followers(stalled.constraints)
        found = self._of_leaders(stalled, led, multipliers, trouble)
        return found if isinstance(found, Iterate) else _with_followers(found, led)

    def _of_leaders(
        self, stalled: Iterate, led: set[Requirement], multipliers: Multipliers, trouble: str
    ) -> dict[Requirement, Cause] | Iterate:
        unmet = sorted(
            (key for key, found in stalled.constraints.items() if not (found.ok or key in led)),
            key=stalled.margin,
        )
        prices = {
            key: sum(by_cut_row.values()) for key, by_cut_row in multipliers.items() if key in stalled.asked
        }
        steepest = max(prices.values(), default=0.0)
        pressing = [
            key for key in sorted(prices, key=lambda key: -prices[key]) if prices[key] > _UNPRICED * steepest
        ]
        cuts = [f"outage {outage.name}" for outage in self._outages.binding(stalled.solution)]
        involved = list(dict.fromkeys([*unmet, *pressing]))
        if len(involved) == 1 and not (cuts or stalled.model.outages):
            return self._afresh(unmet[0], stalled) or {unmet[0]: nearest_reached(stalled, trouble)}
        # What the intact grid lacks, every contingency may lack for the same cause.
        if hopeless := self._hopeless([key for key in unmet if key.contingency is None], stalled):
            return hopeless
        hopeless = self._hopeless(unmet, stalled)
        # Of many that fall far short, most go at once: a search for each would take too long.
        disturbed = [key for key in unmet if is_disturbed(key.criterion) and key not in hopeless]
        if sum(is_disturbed(key.criterion) for key in stalled.asked) > _FEW:
            self._conflicts += 1
            far = [key for key in disturbed if stalled.margin(key) < _FAR_SHORT]
            if victims := disturbed if self._conflicts > _PATIENCE else far[:-_FEW]:
                rivals = [*(str(key) for key in involved if key not in victims), *cuts]
                return dict.fromkeys(victims, conflict(rivals or ["the other contingencies"])) | hopeless
        if hopeless:
            return hopeless
        worst = unmet[0]
        if (found := self._alone[worst]) and not worst.point and worst not in self._restarted:
            self._restarted.add(worst)
            return found.best
        victim = next((key for key in involved if key.contingency), worst)
        rivals = [*(str(key) for key in involved if key != victim), *cuts]
        rivals = rivals or [
            f"outage {outage.name}" for outage in stalled.model.outages if outage.name != victim.contingency
        ]
        cause = conflict(rivals or ["the limits of the intact grid"])
        return {victim: replace(cause, margin=stalled.margin(victim))}

    def of_newcomers(self, start: Iterate, stalled: Iterate) -> dict[Requirement, Cause]:
        """The start met all but these. To give up only some of them keeps what a long study has gained."""
        led = followers(start.constraints)
        new = [key for key, found in start.constraints.items() if not (found.ok or key in led)]
        unmet = [key for key in new if not stalled.assessments[key].ok]
        found = self._hopeless(unmet, stalled)
        if not found or self._conflicts:
            worst = sorted(new, key=start.margin)[: -(-len(new) // 2)]
            victims = [key for key in unmet or worst if key not in found]
            rivals = (
                x
                for x in sorted(stalled.asked, key=stalled.margin)
                if x not in new and stalled.margin(x) < _NEAR
            )
            cause = conflict(list(map(str, rivals)) or ["the other contingencies"])
            found |= dict.fromkeys(victims, cause)
            self._conflicts += 1
        return _with_followers(found, led)

    def hopeless_intact(self, plain: Iterate) -> dict[Requirement, Cause]:
        """What the intact grid cannot meet, if contingencies fail too. Finding that takes no simulation."""
        unmet = [key for key in plain.asked if not plain.assessments[key].ok]
        if not any(key.contingency for key in unmet):
            return {}
        return self._hopeless([key for key in unmet if key.contingency is None], plain)

    def beyond_reach(self, here: Iterate) -> dict[Requirement, Cause]:
        """Of what may well have no cure, that which has none: it would only drag a search along."""
        led = followers(here.constraints)
        unmet = {
            key: x
            for key, x in here.constraints.items()
            if key.criterion.contingency and not (x.ok or key in led)
        }
        far = [key for key, found in unmet.items() if found.margin < _DOUBTFUL]
        doubtful = [
            key for key, found in unmet.items() if found.is_beyond_reach or (key in far and len(far) > _FEW)
        ]
        return self._hopeless(doubtful, here)

    def _hopeless(self, keys: Iterable[Requirement], stalled: Iterate) -> dict[Requirement, Cause]:
        found: dict[Requirement, Cause] = {}
        for key in sorted(keys, key=lambda key: not select.synchronism([key.criterion])):
            if cause := self.given_up.shared_by(key, stalled.assessments[key]):
                found[key] = cause
            elif (alone := self._tried_alone(key, stalled)) and not alone.best.secure:
                found[key] = _best_of(key, stalled, alone)
                self.given_up.note(key, found[key])
        return found

    def _afresh(self, key: Requirement, stalled: Iterate) -> Iterate | None:
        """Cuts from simulations can stall a search by their errors, so it gets one more try without them."""
        if not key.criterion.contingency or key in self._restarted or stalled.assessments[key].failed:
            return None
        if stalled.solution is self._optimiser.plain.solution:
            return None  # the search never left its start, and would only be repeated
        self._restarted.add(key)
        best = self._optimiser.alone([key], stalled).best
        return best if best.secure else None

    def _tried_alone(self, key: Requirement, stalled: Iterate) -> Found | None:
        if key not in self._alone:
            if key.point:
                outage = stalled.model.outages[key.point - 1]
                self._alone[key] = self._outages.alone(stalled.point(), outage, stalled.point(key.point))[0]
            else:
                self._alone[key] = self._optimiser.alone([key])
        return self._alone[key]


def _with_followers(found: dict[Requirement, Cause], led: set[Requirement]) -> dict[Requirement, Cause]:
    lost = {key.contingency for key in found if is_disturbed(key.criterion)}
    return found | {key: FOLLOWS for key in led if key.contingency in lost}


def _best_of(key: Requirement, stalled: Iterate, alone: Found) -> Cause:
    cause = nearest_reached(alone.best, alone.trouble)
    if cause.margin >= stalled.margin(key):
        return cause
    return replace(cause, values={key.name: stalled.assessments[key].value}, margin=stalled.margin(key))


def explained(
    problem: Problem,
    outcome: Outcome,
    found: Verification,
    causes: Mapping[tuple[str | None, str | None], Cause],
) -> Outcome:
    """The outcome with the cause of each exception, its best value, and what else might cure it."""
    advice, blocked = dict(_advice(problem, found)), _blocked_by_normal_ratings(problem, found)
    summary = list(advice.values())
    if blocked:
        advice |= {(LIMITS, name): f"normal ratings are what blocks; {_EMERGENCY}" for name in blocked}
        summary.append(f"normal ratings are what blocks {counted(len(blocked), 'outage')}; {_EMERGENCY}")

    undetermined = {(check.criterion, check.contingency) for check in outcome.checks if check.undetermined}

    pairs = zip(problem.criteria, found.assessments, strict=False)
    unstable = {(each.name, each.contingency) for each, own in pairs if own.weak_spot == UNSTABLE_RUN}

    def with_cause(unmet: Unmet) -> Unmet:
        place = unmet.contingency
        cause = causes.get((unmet.criterion, place)) or causes.get((None, place))
        if unmet.criterion == LIMITS and place is None and problem.waived:
            cause = Cause("no dispatch keeps every limit of the intact grid")
        cause = cause or (FOLLOWS if (unmet.criterion, place) in unstable else None)
        cause = cause or (None if (unmet.criterion, place) in undetermined else _UNFINISHED)
        reason = "; ".join(
            filter(None, (unmet.reason, cause.text if cause else "", advice.get((unmet.criterion, place))))
        )
        best = cause.values.get(unmet.criterion) if cause else None
        if (
            best is not None
            and unmet.value is not None
            and abs(best - unmet.limit) > abs(unmet.value - unmet.limit)
        ):
            best = None
        return replace(unmet, value=unmet.value if best is None else best, reason=reason)

    static = any(check.criterion == LIMITS and check.outcome == "fails" for check in outcome.checks)
    given_up = problem.waived or any((None, check.contingency) in causes for check in outcome.checks)
    first = next(
        (
            causes.get((x.criterion, x.contingency)) or causes.get((None, x.contingency))
            for x in outcome.exceptions
        ),
        None,
    )
    why = [first.text] if first and first.text != ALONE else []
    return replace(
        outcome,
        status="infeasible" if static and given_up else outcome.status,
        reason="; ".join([outcome.reason, *why, *summary]),
        exceptions=tuple(map(with_cause, outcome.exceptions)),
        warnings=(*outcome.warnings, *_corrective_moves(found.states)),
    )


def beyond_reach(problem: Problem, nearest: OperatingPoint) -> tuple[Unmet, ...]:
    """The limits to blame where there is no dispatch to show."""
    return tuple(
        Unmet(None, LIMITS, *each.in_own_unit, f"there is no dispatch; the nearest breaks {each.text}")
        for each in violations(problem.terms.case, nearest)
    )


def _advice(problem: Problem, found: Verification) -> Iterator[tuple[tuple[str, str | None], str]]:
    for criterion, assessment in zip(problem.criteria, found.assessments, strict=False):
        advise = getattr(criterion, "advice", None) if assessment.outcome == "fails" else None
        if advise and (advice := advise(problem.terms.case, found.point, assessment)):
            yield (criterion.name, criterion.contingency), advice


def _blocked_by_normal_ratings(problem: Problem, found: Verification) -> list[str]:
    """The outages that break a limit, and that emergency ratings would clear or make curable."""
    broken = {state.outage: state for state in found.states if state.obstacle and not state.failed}
    if problem.outage_ratings != "normal" or not (
        broken and found.point and has_emergency_ratings(problem.case)
    ):
        return []
    states = examine_limits(replace(problem, outage_ratings="emergency"), found.point, broken)
    return [
        x.outage.name
        for x in states
        if x.ok or (broken[x.outage].is_incurable and not (x.is_incurable or x.failed))
    ]


def _corrective_moves(states: tuple[PostContingencyState, ...]) -> Iterator[Note]:
    if moved := sum(state.ok and state.moved for state in states):
        yield Note(
            f"{moved} of {counted(len(states), 'outage')} were verified after corrective moves "
            "of the set-points, within the ramps",
            Kind.ANSWER,
        )
