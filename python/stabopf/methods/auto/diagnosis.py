"""What to give up when a search stalls short of security."""

from collections.abc import Iterable
from dataclasses import replace

from stabopf.criteria import select
from stabopf.criteria.criterion import is_disturbed
from stabopf.methods.auto.causes import FOLLOWS, Cause, GivenUp, conflict, nearest_reached
from stabopf.methods.auto.iterate import Iterate, Requirement, followers
from stabopf.methods.auto.optimiser import Found, Optimiser
from stabopf.methods.auto.outages import Outages
from stabopf.methods.auto.step import Multipliers

_THE_OTHERS = "the other contingencies"
_FEW = 3  # requirements
_PATIENCE = 400  # assessments of contingencies
_DOUBTFUL = -0.3  # of margin: if many fall so short, each is first tried alone
_NEAR = 0.05  # of margin
_UNPRICED = 1e-4  # of the steepest price


class Diagnosis:
    """Tries each unmet requirement alone. One that fails alone is given up, and else one that conflicts."""

    def __init__(self, optimiser: Optimiser, outages: Outages) -> None:
        self._optimiser, self._outages = optimiser, outages
        self._alone: dict[Requirement, Found | None] = {}
        self._restarted: set[Requirement] = set()
        self._in_vain = 0  # assessments, by searches that did not end secure
        self.given_up = GivenUp(optimiser.plain.model.terms.case)

    def note_vain_search(self, stalled: Iterate, steps: int) -> None:
        self._in_vain += steps * sum(bool(key.criterion.contingency) for key in stalled.asked)

    @property
    def _is_out_of_patience(self) -> bool:
        return self._in_vain > _PATIENCE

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
        # Once searches have long been in vain, one more for each of the unmet would take too long.
        victims = [key for key in unmet if key.criterion.contingency and key not in hopeless]
        if victims and self._is_out_of_patience:
            rivals = [*(str(key) for key in involved if key not in victims), *cuts]
            return dict.fromkeys(victims, conflict(rivals or [_THE_OTHERS])) | hopeless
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
        if not found or self._is_out_of_patience:
            worst = sorted(new, key=start.margin)[: -(-len(new) // 2)]
            victims = [key for key in unmet or worst if key not in found]
            rivals = (
                x
                for x in sorted(stalled.asked, key=stalled.margin)
                if x not in new and stalled.margin(x) < _NEAR
            )
            cause = conflict(list(map(str, rivals)) or [_THE_OTHERS])
            found |= dict.fromkeys(victims, cause)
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
        is_dear = self._optimiser.assessor.large  # then one that has a clearing time waits for the search
        far = [key for key, x in unmet.items() if x.margin < _DOUBTFUL and (x.is_cliff or not is_dear)]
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
                self.given_up.note(key, stalled.assessments[key], found[key])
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
