"""The dynamics-aware OPF (Mallada and Tang, 2013): three problems on the pseudospectra of the state matrix.

    (11)        the least gain, 20 log₁₀ ‖(jωI - S)⁻¹‖ at its worst frequency
    (12)        the least abscissa α_ε(S), for a fixed ε
    (13)-(16)   the least cost with a gain of at most h*, and an abscissa of at most a*

Each is subject to the AC equations and limits. The paper hands them to a general solver with numerical
gradients. Here the trust-region search of `auto` solves them, with a cut for each peak that is nearly active.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, get_args

from stabopf.criteria import select
from stabopf.criteria.criterion import Criterion
from stabopf.criteria.damping import Damping
from stabopf.criteria.robustness import Abscissa, Hinf
from stabopf.grid.point import OperatingPoint
from stabopf.methods import auto
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.support.errors import InputError

Aim = Literal["cost", "hinf", "abscissa"]

_USUAL_GAIN = 50.0  # dB; it only scales the search where the stored point has no gain to go by


@dataclass(frozen=True, kw_only=True)
class Options(auto.Options):
    minimise: Aim | None = None  # by default the cost where a gain or an abscissa is limited, else the gain
    epsilon: float = 0.0  # of the abscissa that is minimised and reported

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.minimise not in (None, *get_args(Aim)):
            raise InputError(f"dyn can minimise cost, hinf or abscissa, not {self.minimise!r}")
        if not 0 <= self.epsilon < inf:
            raise InputError(f"epsilon must be a finite number, zero or more, not {self.epsilon}")


def solve(problem: Problem, options: Options | None = None) -> Outcome:
    """A local optimum of one of the three problems, which meets the problem's other criteria too."""
    options = options or Options()
    limited = select.limits_pseudospectrum(problem.criteria)
    aim = options.minimise or ("cost" if limited else "hinf")
    notes = list(_notes(problem, options, aim, limited))
    problem = replace(problem, criteria=problem.criteria or (Damping(0.0),))
    if aim != "cost":
        unshed = problem.case.replace(terms=replace(problem.case.terms, shed_price=None))
        problem = replace(problem, case=unshed, shed_price=None)
    outcome = auto.solve(problem, options, goal=_goal(problem, aim, options.epsilon))
    details: dict[str, object] = {"minimised": aim, "epsilon": options.epsilon}
    if outcome.is_verified:
        for prefix, point in (("", outcome.point), ("base_", outcome.base_point)):
            details |= _measures(problem, point, options.epsilon, prefix)
    return replace(
        outcome, method="dyn", details={**outcome.details, **details}, warnings=(*outcome.warnings, *notes)
    )


def _goal(problem: Problem, aim: Aim, epsilon: float) -> Criterion | None:
    """The criterion whose margin is widened. The stored point's value is its limit, for the sake of scale."""
    case, stored = problem.terms.case, problem.terms.reference
    if aim == "hinf":
        gain = Hinf(_USUAL_GAIN).assess(case, stored).value
        return Hinf(_USUAL_GAIN if gain is None else min(gain, 2 * _USUAL_GAIN))
    if aim == "abscissa":
        return Abscissa(Abscissa(0.0, epsilon).assess(case, stored).value or 0.0, epsilon)
    return None


def _measures(
    problem: Problem, point: OperatingPoint | None, epsilon: float, prefix: str
) -> Mapping[str, float | None]:
    """The paper's Table IV."""
    criteria: dict[str, Criterion] = {
        "hinf_db": Hinf(_USUAL_GAIN),
        "abscissa": Abscissa(0.0, epsilon),
        "damping": Damping(0.0),
    }
    return {
        prefix + name: None if point is None else criterion.verify(problem.terms.case, point).value
        for name, criterion in criteria.items()
    }


def _notes(problem: Problem, options: Options, aim: Aim, limited: bool) -> Iterator[str]:
    if options.minimise is None and not limited:
        yield "no limit on the gain or the abscissa was given, so dyn minimises the gain, whatever the cost"
    if aim != "cost" and problem.terms.shed_price is not None:
        yield "no load is shed, since cost plays no part in this problem"
