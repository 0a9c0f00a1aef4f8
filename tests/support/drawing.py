"""Seeded random studies. The plain OPF misses each target, and a random feasible dispatch meets it."""

import os
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np

import stabopf as so
from stabopf.criteria.transient import DEFAULT_MARGIN
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.topology import buses_cut_off
from stabopf.methods import method_named
from stabopf.optimisation.dispatch import dispatch_model, solve_model, solve_opf
from stabopf.optimisation.objectives import Polynomials
from stabopf.optimisation.terms import INTACT
from stabopf.powerflow.outages import parse_outages
from stabopf.security import post_contingency
from stabopf.security.problem import Problem
from stabopf.security.verification import verify
from stabopf.transient.simulation import DEFAULT_STEP, Simulator
from support import recheck
from support.andes_peer import case_files

SMALL = ("wscc9", "ne39")
# The method, what it is asked for, and the systems that take turns. Study n is of the kind n % 13.
KINDS = (
    ("auto", "damping", (*SMALL, "ACTIVSg200")),
    ("auto", "classical faults", (*SMALL, "ACTIVSg200")),
    ("auto", "damping and faults", SMALL),
    ("auto", "faults", ("Kundur",)),
    ("auto", "gain", ("wscc9", "Kundur")),
    ("auto", "damping, outages", SMALL),
    ("auto", "damping, outages, margin", SMALL),
    ("auto", "gain, outages, margin", ("wscc9",)),
    ("auto", "damping, N-1", SMALL),
    ("sssc", "damping, outages, margin", SMALL),
    ("sequential", "damping", SMALL),
    ("tsc", "classical faults", SMALL),
    ("dyn", "gain", ("wscc9", "Kundur")),
)
_DISPATCHES = 4  # that are tried on each random case
_MOST_CASES = 25


@dataclass(frozen=True)
class Study:
    """The known dispatch meets everything, but for the outages of an N-1 study."""

    method: str
    problem: Problem
    plain: object
    known_cost: float
    passed: dict = field(default_factory=dict)  # by outage: the last point after it

    def solve(self):
        """A result keeps few of the points after outages, so they are noted as verification passes them."""
        judged = post_contingency._Examiner._judged

        def noting(examiner, outage, *arguments):
            state, assessments = judged(examiner, outage, *arguments)
            if examiner.depth == "verify" and state.ok:
                self.passed[outage] = state.point
            return state, assessments

        with patch.object(post_contingency._Examiner, "_judged", noting):
            return method_named(self.method).solve(self.problem)

    def objection(self, outcome):
        """To all that the outcome says holds: everything, or everything but its exceptions."""
        excepted = {each.contingency for each in outcome.exceptions}
        if outcome.status != "secure" and (not excepted or None in excepted):
            return None
        criteria = tuple(x for x in self.problem.criteria if x.contingency not in excepted)
        problem, islanding = replace(self.problem, criteria=criteria), buses_cut_off(self.problem.case)
        asked = [*problem.outages, *problem.candidate_outages, *[INTACT] * (problem.loading_margin > 0)]
        held = (x for x in asked if x.name not in excepted and not islanding[list(x.branches)].any())
        after = {each: self.passed.get(each) for each in held}
        return recheck.objection(problem, outcome.point, after)


def kind_of(number):
    """The method, what is asked, and the system."""
    turn, place = divmod(number, len(KINDS))
    method, asked, systems = KINDS[place]
    return method, asked, systems[turn % len(systems)]


@cache
def _grid(name, loads, dynamics):
    files = {}
    if name == "Kundur":
        (name, files["dyr"]), files["rotor"] = case_files("kundur"), "textbook"  # as ANDES has it
    elif name == "ACTIVSg200":
        folder = Path(os.environ["STABOPF_DATA"]) / "activsg200"
        name, files["costs"] = folder / "ACTIVSg200.RAW", folder / "case_ACTIVSg200.m"
    return so.load(name, loads=loads, dynamics=dynamics, **files)


def _random_case(rng, name, asked):
    loads = "z" if "faults" in asked else str(rng.choice(["z", "i", "p"]))
    case = _grid(name, loads, "classical" if "classical" in asked else None)
    factors = rng.uniform(0.85, 1.1) * rng.uniform(0.85, 1.15, len(case.buses))
    return case.replace(buses=case.buses.replace(load_power=factors * case.buses.load_power))


def _random_dispatch(rng, terms):
    """The feasible point nearest to random set-points, with its cost; None if a limiter cannot hold it."""
    model, units = dispatch_model(terms), terms.case.generators
    costs, base = model.nlp.copy(), model.base
    model.nlp.clear_objective()
    voltages = base.vm[base.generator_buses]
    wishes = [
        (base.p, rng.uniform(units.p_min, units.p_max), 1.0),
        (voltages, rng.uniform(0.98, 1.05) + rng.normal(0, 0.01, len(voltages)), 100.0),
    ]
    for columns, wished, weight in wishes:
        model.nlp.add_cost(columns, Polynomials(weight * np.array([wished**2, -2 * wished, wished**0])))
    result = solve_model(replace(model, terms=replace(terms, chosen_objective="redispatch")))
    if result.point is None or np.any(DynamicSystem(terms.case, result.point).headroom().room < -1e-6):
        return None, None
    return result.point, costs.objective(result.solution.x)


def _random_fault(rng, case):
    """At one end of a branch that then opens, or at a generator's bus with no trip."""
    numbers, branches, units = case.buses.number, case.branches, case.generators
    if rng.random() < 0.3:
        largest = np.argsort(-units.p_max * units.in_service)[:10]
        return so.Fault(int(numbers[units.bus[rng.choice(largest)]]), 0.2)
    row = rng.choice(np.flatnonzero(branches.in_service & (buses_cut_off(case) == 0)))
    ends = rng.permutation(numbers[[branches.from_bus[row], branches.to_bus[row]]]).tolist()
    return so.Fault(ends[0], 0.2, (*ends, str(branches.circuit[row])))


def _rough_clearing_time(case, point, fault):
    """Stable, and within 2 ms of one that is not, by bisection."""
    simulator, low, high = Simulator(case, point), 0.0, 1.0
    while high - low > 0.002:
        middle = (low + high) / 2
        run = simulator.run(fault.events(case, clear=middle), until=2.0, step=2 * DEFAULT_STEP)
        low, high = (middle, high) if run.stable else (low, middle)
    return low


def _faults(rng, case, plain, point, margin):
    # After a long bolted fault, ANDES seldom finds its way back to the real voltages.
    reactance = 0.01 if recheck.simulator_for(case) == "ANDES" else 0.0
    for drawn in sorted({_random_fault(rng, case) for _ in range(3)}, key=str):
        fault = replace(drawn, reactance=reactance)
        start, reached = (_rough_clearing_time(case, each, fault) - margin for each in (plain, point))
        start = max(start + 0.002, 0.02)
        if reached > start:
            fault = replace(
                fault, clear=round(start + rng.uniform(0.3, 1.0) * (reached - start), 4), margin=margin
            )
            if not fault.is_survived(case, plain) and fault.is_survived(case, point):
                yield fault


def _with_outages(rng, problem, point, asked):
    """Up to three that the point's corrective moves cure, of six that are tried; None if there is none."""
    branches, units = (parse_outages(problem.case, each)[1] for each in ("all", "generators"))
    if "N-1" in asked:
        return replace(problem, candidate_outages=branches)
    meshed = buses_cut_off(problem.case) == 0
    pool = [*(each for each in branches if meshed[each.branches[0]]), *units]
    margin = round(rng.uniform(0.005, 0.03), 3) if "margin" in asked else 0.0
    tried = tuple(pool[k] for k in rng.choice(len(pool), 6, replace=False))
    problem = replace(problem, outages=tried, loading_margin=margin)
    cured = [state.outage for state in verify(problem, point).states if state.ok]
    outages = tuple(each for each in cured if each != INTACT)[: rng.integers(1, 4)]
    return replace(problem, outages=outages) if outages and (INTACT in cured or not margin) else None


def _with_target(rng, problem, plain, point, asked):
    """Between the worst values at the two dispatches; None unless the drawn one is the better."""
    sign, make, loosest = (-1, so.Hinf, 120.0) if "gain" in asked else (1, so.Damping, 0.0)
    probe = replace(problem, criteria=(make(loosest),), candidate_outages=())
    found = [verify(probe, each) for each in (plain, point)]
    start, reached = (
        min(sign * (check.after if check.ok else loosest) for check in each.checks) for each in found
    )
    if not found[1].secure or reached < start + 1e-3:
        return None
    if "gain" in asked:
        start = max(start, reached - 10)
    return replace(problem, criteria=(make(sign * (start + rng.uniform(0.3, 1.0) * (reached - start))),))


def _problem(rng, problem, plain, point, method, asked):
    if "outages" in asked or "N-1" in asked:
        problem = _with_outages(rng, problem, point, asked)
    if problem and ("damping" in asked or "gain" in asked):
        problem = _with_target(rng, problem, plain, point, asked)
    if problem and "faults" in asked:
        faults = tuple(_faults(rng, problem.terms.case, plain, point, DEFAULT_MARGIN * (method != "tsc")))
        problem = replace(problem, criteria=problem.criteria + faults) if faults else None
    return problem


def draw(number):
    """None if no draw gave such a study."""
    rng, (method, asked, system) = np.random.default_rng(number), kind_of(number)
    for _ in range(_MOST_CASES):
        case = _random_case(rng, system, asked)
        bare = Problem(case=case, criteria=(), objective="redispatch" if method == "sssc" else None)
        plain = solve_opf(bare.terms).point
        for _ in range(_DISPATCHES if plain else 0):
            point, cost = _random_dispatch(rng, bare.terms)
            if point and (problem := _problem(rng, bare, plain, point, method, asked)):
                return Study(method, problem, plain, cost)
    return None
