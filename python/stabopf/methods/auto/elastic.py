"""The programme with outages but no criteria, solved with ramps and cuts that give way at a price.

So it always has a solution, and what gives way shows which outages no dispatch holds together.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stabopf.grid.contingency import Outage
from stabopf.grid.table import Floats
from stabopf.methods.auto.optimiser import Optimiser
from stabopf.methods.auto.ramp_cuts import RampCut, cuts_key
from stabopf.optimisation.blame import add_slacks
from stabopf.optimisation.dispatch import DispatchModel, solve_with_retry
from stabopf.optimisation.ipopt import Solution
from stabopf.optimisation.nlp import Nlp
from stabopf.support import stopping

_SLACK_PRICE = 10.0  # times the scale of the cost
_NOTICEABLE = 1e-6
_UNPRICED = 1e-3  # of the strongest pull
_NEARLY_AS_FAR = 0.5  # of the slack of the outage that is farthest off
_OPPOSED = -0.1  # the cosine between two pulls


@dataclass(frozen=True, eq=False)
class Elastic:
    solution: Solution
    slack: Mapping[Outage, float]  # of those that had to give way
    pulls: Mapping[Outage, Floats]  # by unit: how hard each outage draws its output up, of length one

    def rivals(self, outage: Outage) -> list[Outage]:
        """Those that pull against it, the most opposed first; or else all that pull at all."""
        cosines = {other: self._cosine(outage, other) for other in self.pulls if other != outage}
        ranked = sorted(cosines, key=cosines.__getitem__)
        return [x for x in ranked if cosines[x] < 0] or ranked

    def farthest_off(self) -> list[Outage]:
        """The outage with the most slack, and those nearly as far off that it would not make room for."""
        ranked = sorted(self.slack, key=lambda outage: -self.slack[outage])
        chosen = ranked[:1]
        for outage in ranked[1:]:
            apart = all(self._cosine(outage, other) > _OPPOSED for other in chosen)
            if apart and self.slack[outage] > _NEARLY_AS_FAR * self.slack[ranked[0]]:
                chosen.append(outage)
        return chosen

    def _cosine(self, one: Outage, other: Outage) -> float:
        return (
            float(self.pulls[one] @ self.pulls[other]) if one in self.pulls and other in self.pulls else 0.0
        )


def solve_elastic(
    optimiser: Optimiser,
    model: DispatchModel,
    cuts: Mapping[Outage, Sequence[RampCut]],
    warm: Solution,
    *,
    doubtful: bool = False,
    only_whether: bool = False,
) -> Elastic:
    """The cheapest solution or, if something must give way, the one where least does.

    With `doubtful`, it first asks whether something must; with `only_whether`, it asks no more.
    """
    ties: dict[Outage, tuple[Hashable, tuple[int, ...]]] = {
        x: ((x.name, "ramp"), (1, -1)) for x in model.outages
    }
    ties |= {outage: (cuts_key(outage), (-1,)) for outage, each in cuts.items() if each}
    priced = model.nlp.copy()
    columns = {
        outage: np.concatenate(
            [add_slacks(priced, key, side, _SLACK_PRICE * optimiser.scale) for side in sides]
        )
        for outage, (key, sides) in ties.items()
    }

    def solved(nlp: Nlp, start: Solution) -> Elastic:
        # A stored point that needed no solve has no multipliers to start from.
        known, deadline = start if start.iterations else None, optimiser.assessor.deadline
        found = solve_with_retry(nlp, warm=known, options=optimiser.options.ipopt, deadline=deadline)
        stopping.check()
        used = {x: float(found.x[at].max(initial=0.0)) for x, at in columns.items() if nlp is not model.nlp}
        slack = {outage: amount for outage, amount in used.items() if amount > _NOTICEABLE}
        return Elastic(found, slack, _pulls(model, cuts, found) if slack else {})

    cheapest = None if doubtful and ties else solved(priced, warm)
    if cheapest and not (cheapest.solution.solved and cheapest.slack):
        return cheapest
    unpriced = priced.copy()  # it may only be that holding them is very dear
    unpriced.clear_objective()
    unpriced.add_price(np.concatenate(list(columns.values())), 1.0)
    least = solved(unpriced, cheapest.solution if cheapest else warm)
    if not least.solution.solved:
        return cheapest or solved(priced, warm)
    return least if least.slack or only_whether else solved(model.nlp, least.solution)


def _pulls(
    model: DispatchModel, cuts: Mapping[Outage, Sequence[RampCut]], solution: Solution
) -> dict[Outage, Floats]:
    units, groups = len(model.base.p), solution.nlp.constraint_groups
    pulls: dict[Outage, Floats] = {}
    for outage in model.outages:
        ramps = groups[outage.name, "ramp"]
        pulls[outage] = np.bincount(ramps.ids, solution.multipliers[ramps.indices], units).astype(float)
    for outage, each in cuts.items():
        if each:
            weights = -solution.multipliers[groups[cuts_key(outage)].indices] @ [cut.weights for cut in each]
            pulls[outage] = weights[:units] + weights[units : 2 * units]
    sizes = {outage: np.linalg.norm(pull - pull.mean()) for outage, pull in pulls.items()}
    least = _UNPRICED * max(sizes.values())
    return {
        outage: (pull - pull.mean()) / sizes[outage]
        for outage, pull in pulls.items()
        if sizes[outage] > least
    }
