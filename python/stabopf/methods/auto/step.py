"""One step: the exact AC problem with the criteria linearised.

    minimise    cost(x) + ½ |F (x - centre)|² + penalty Σ slack
    subject to  the AC equations and limits of every point
                cut(x) + slack ≥ AIM for each cut, with one slack for each requirement
                every set-point within radius·width of the centre's

F holds the curvature of the cuts, weighted by their multipliers in the step before. On a large grid it
also holds a restraint on every set-point, which fades with the centre's violation. The search may ask
for such a restraint on any grid.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stabopf.methods.auto.curvature import convex_factor
from stabopf.methods.auto.cut_rows import CutRow, add_cut_rows
from stabopf.methods.auto.iterate import AIM, Iterate, Requirement
from stabopf.methods.auto.set_points import SetPoints
from stabopf.optimisation import ipopt
from stabopf.optimisation.dispatch import DispatchModel, solve_with_retry
from stabopf.optimisation.nlp import Nlp
from stabopf.optimisation.objectives import Polynomials
from stabopf.support.deadline import Deadline

Multipliers = Mapping[Requirement, Mapping[Hashable, float]]  # by the key of each cut
_BRIEF = {"max_iter": 60}
_BINDING = 1e-5  # of the steepest price
_SHARING = 1e-6  # of the scale: enough to settle a choice that is otherwise free
_UNPRICED_BACK_OFF = 0.01  # of margin
# Far from security the penalty would drive hundreds of units to the edge of the region for slight gains, and
# turn prices negative, which makes the programme so far from convex that Ipopt crawls.
_RESTRAINT = 0.1  # of the penalty on the violation, for a move of one width


@dataclass(frozen=True, eq=False)
class Step:
    solution: ipopt.Solution
    value: float  # foreseen, with the curvature
    violation: float  # foreseen
    unguided: float  # the part of that from requirements with no cuts
    length: float  # in widths, like the radius
    squared_length: float  # the sum over all set-points
    multipliers: Multipliers

    @property
    def steepest_price(self) -> float:
        """The most that any requirement costs for each unit of its margin."""
        prices = (sum(by_key.values()) for key, by_key in self.multipliers.items() if key.role != "goal")
        return max(prices, default=0.0)

    @property
    def priced(self) -> set[Requirement]:
        least = _BINDING * self.steepest_price
        return {key for key, by_key in self.multipliers.items() if sum(by_key.values()) > least}


@dataclass(frozen=True, eq=False)
class Stepper:
    model: DispatchModel
    controls: Sequence[SetPoints]  # by point
    options: ipopt.Options
    deadline: Deadline
    scale: float  # of what is minimised
    restrained: bool = False
    persist: bool = True  # whether a solve that goes badly is seen through, and repeated

    def step(
        self,
        centre: Iterate,
        radius: float,
        penalty: float,
        weights: Multipliers,
        allowance: float = 0.0,
        stiffness: float = 0.0,
    ) -> Step:
        """`allowance` is what may be spent on aiming further inside the cuts that have been optimistic."""
        nlp, x = self.model.nlp.copy(), centre.solution.x
        if centre.has_goal:
            nlp.clear_objective()
        rows, slacks = {}, dict[Requirement, int]()
        for key, cut_rows in _backed_off(centre, weights, allowance).items():
            if cut_rows:
                slack = nlp.variables(("slack", key), 0.0, -np.inf if key.role == "goal" else 0.0)
                nlp.add_price(slack, 1.0 if key.role == "goal" else penalty)
                rows[key] = add_cut_rows(nlp, key, cut_rows, 0.0 if key.role == "goal" else AIM)
                nlp.add_linear(rows[key], slack)
                slacks |= {} if key.role == "goal" else {key: slack[0]}
        known = self.controls[: len(centre.model.points)]
        for index, controls in enumerate(known):
            controls.confine(nlp, x, radius)
            controls.keep_shares(nlp, x, _SHARING * self.scale)
            _add_curvature(nlp, index, controls, centre, weights)
            if restraint := max(stiffness, self.restrained * _RESTRAINT * penalty * centre.violation):
                controls.restrain(nlp, x, restraint)
        solve, options = (solve_with_retry, {}) if self.persist else (ipopt.solve, _BRIEF)
        solution = solve(
            nlp, warm=centre.solution, options={**options, **self.options}, deadline=self.deadline
        )
        used = {key: max(float(solution.x[column]), 0.0) for key, column in slacks.items()}
        # To fall short of a cut that was backed off is no violation, and puts no price on it.
        short = {
            key: min(each, max(0.0, *(AIM - row.at(solution.x) for row in centre.cut_rows[key])))
            for key, each in used.items()
        }
        prices = {
            key: {
                cut_row.key: max(0.0, -solution.multipliers[row])
                for cut_row, row in zip(centre.cut_rows[key], at, strict=True)
            }
            for key, at in rows.items()
        }
        kept = {key: weights[key] for key in used if short[key] < AIM / 2 < used[key] and key in weights}
        beyond_reach = sum(
            max(0.0, AIM - centre.margin(key)) for key in centre.constraints if key not in rows
        )
        return Step(
            solution,
            solution.objective - penalty * sum(used.values()),
            sum(short.values()) + beyond_reach,
            beyond_reach,
            max(controls.distance(solution.x, x) for controls in known),
            sum(controls.squared_distance(solution.x, x) for controls in known),
            {**prices, **kept},
        )


def _backed_off(centre: Iterate, weights: Multipliers, allowance: float) -> dict[Requirement, list[CutRow]]:
    """Aiming right at a curved limit lands just outside it, step after step."""
    prices = {key: sum(by_cut_row.values()) for key, by_cut_row in weights.items()}
    least = _BINDING * max(prices.values(), default=0.0)
    binding = {key: price for key, price in prices.items() if price > least and key.role != "goal"}

    def lowered(key: Requirement, cut_row: CutRow) -> CutRow:
        price = binding.get(key)
        most = (
            allowance / len(binding) / price
            if price
            else min(max(AIM - cut_row.margin, 0.0), _UNPRICED_BACK_OFF)
        )
        return replace(cut_row, margin=cut_row.margin - min(cut_row.optimism, most) * (key.role != "goal"))

    return {key: [lowered(key, cut_row) for cut_row in cut_rows] for key, cut_rows in centre.cut_rows.items()}


def _add_curvature(nlp: Nlp, point: int, controls: SetPoints, centre: Iterate, weights: Multipliers) -> None:
    parts = [
        (-weights.get(key, {}).get(cut_row.key, 0.0), cut_row.curvature)
        for key, cut_rows in centre.cut_rows.items()
        for cut_row in cut_rows
        if key.point == point
    ]
    factor = convex_factor([part for part in parts if part[0]])
    if len(factor) == 0:
        return
    # Unit rows and a weight for each keep the programme well scaled.
    sizes = np.linalg.norm(factor, axis=1)
    directions = factor / sizes[:, None] / controls.widths
    level = directions @ centre.solution.x[controls.columns]
    key = object()  # no other step has these directions, so nothing carries over to them
    along, rows = nlp.variables(key, np.zeros(len(level))), nlp.constraints(key, len(level), level, level)
    nlp.add_linear(rows[:, None], controls.columns, directions)
    nlp.add_linear(rows, along, -1.0)
    nlp.add_cost(along, Polynomials(np.outer([0.0, 0.0, 0.5], sizes**2)))
