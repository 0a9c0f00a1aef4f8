"""Seeded studies of faults and damping on public grids, each known to have an answer. A random dispatch
within about 15 % of the stored one is drawn, and the targets are ones that it meets and the plain OPF does
not. Each verdict is rechecked from the set-points alone, over 15 s at a 0.5 ms step.

`--case "#17."` runs one study, and `--case Saudi` those of one grid. FIRST_SEED in the environment moves the
seeds on, for studies that no change has been tried on.
"""

import math
import os
import time
from dataclasses import replace
from functools import cache

import numpy as np
from harness import Report, main
from public_grids import files_of

import stabopf as so
from stabopf.criteria.fault_boundary import Boundary
from stabopf.criteria.transient import DEFAULT_MARGIN
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.topology import buses_cut_off
from stabopf.methods import auto
from stabopf.methods.auto.plain import solve_plain
from stabopf.optimisation.dispatch import cost_with_conditions, dispatch_model
from stabopf.optimisation.objectives import Polynomials
from stabopf.security.problem import Problem
from stabopf.security.verification import verify
from stabopf.support.deadline import Deadline
from stabopf.transient.clearing_time import COARSE_STEP, ClearingSearch
from stabopf.transient.simulation import Simulator
from stabopf.transient.trajectory import integrate
from support.recheck import least_damping

BY_NAME_ONLY = True
# Study number n is on the grid n % 9.
GRIDS = ("Kundur", "IEEE 14", "IEEE 39", "Nordic 44", "68 buses")
GRIDS += ("WECC 179", "ACTIVSg200", "Saudi 225", "WECC 240")
MOST_DRAWS = 40


@cache
def grid(raw, dyr):
    """The case and its plain optimum."""
    case = so.load(raw, dyr=dyr, unsupported="drop")
    problem = Problem(case=case, criteria=(so.Damping(0.0),))
    return problem, solve_plain(
        dispatch_model(problem.terms), problem.limiters, None, Deadline.after(None)
    ).point


def random_dispatch(rng, problem, stored):
    """The feasible point nearest to random set-points, and its cost."""
    model = dispatch_model(problem.terms)
    base, buses = model.base, model.base.generator_buses
    model.nlp.clear_objective()
    wishes = [
        (base.p, stored.p * rng.uniform(0.85, 1.15, len(stored.p)), 1 / np.maximum(np.abs(stored.p), 0.1)),
        (base.vm[buses], stored.vm[buses] + rng.normal(0, 0.005, len(buses)), 100.0),
    ]
    for columns, wished, weight in wishes:
        model.nlp.add_cost(columns, Polynomials(weight * np.array([wished**2, -2 * wished, wished**0])))
    result = solve_plain(model, problem.limiters, None, Deadline.after(None))
    if result.point is None or not verify(replace(problem, criteria=()), result.point).secure:
        return None, None
    return result.point, cost_with_conditions(problem.terms, result.point, [])


def random_faults(rng, case, stored, point):
    """At large plants, more often at those that make less than they did; a third open a nearby branch."""
    units, branches, numbers = case.generators, case.branches, case.buses.number
    output, relief = (np.bincount(units.bus, each) for each in (stored.p, stored.p - point.p))
    plants = np.argsort(-output)[: min(10, np.count_nonzero(output > 0))]
    chances = np.where(relief[plants] > 0, 4.0, 1.0)
    meshed = branches.in_service & (buses_cut_off(case) == 0)
    for bus in rng.choice(
        plants, min(rng.integers(1, 4), len(plants)), replace=False, p=chances / chances.sum()
    ):
        own = branches.in_service & ((branches.from_bus == bus) | (branches.to_bus == bus))
        ends = np.union1d(branches.from_bus[own], branches.to_bus[own])
        rows = np.flatnonzero(meshed & (np.isin(branches.from_bus, ends) | np.isin(branches.to_bus, ends)))
        if len(rows) and rng.random() < 1 / 3:
            row = rng.choice(rows)
            pair = sorted((branches.from_bus[row], branches.to_bus[row]), key=lambda end: end not in ends)
            yield so.Fault(int(numbers[pair[0]]), 0.2, (*numbers[pair].tolist(), str(branches.circuit[row])))
        else:
            yield so.Fault(int(numbers[bus]), 0.2)


def just_met(rng, case, point, fault):
    """The fault, cleared 1 to 4 ms sooner than the point allows; None if that is no time to speak of."""
    search = ClearingSearch(Simulator(case, point), fault, fault.until, COARSE_STEP, 1e-4)
    search.run(0.25, quick=True)
    Boundary(search, 0.0, stride=0.1).locate(0.002, 0.0, 1.0)
    if search.above is None or search.below is None or search.below.clear < 0.04:
        return None
    return replace(fault, clear=round(search.below.clear - DEFAULT_MARGIN - rng.uniform(0.001, 0.004), 3))


def draw(files, seed):
    """The problem, and the cost of the dispatch that is known to solve it."""
    (problem, plain), rng = grid(*files), np.random.default_rng(seed)
    case = problem.terms.case
    for _ in range(MOST_DRAWS):
        point, cost = random_dispatch(rng, problem, plain)
        if point is None:
            continue
        faults = [just_met(rng, case, point, each) for each in random_faults(rng, case, plain, point)]
        faults = list({each.label: each for each in faults if each}.values())
        if all(
            Simulator(case, plain).run(x.events(case, clear=x.required), step=COARSE_STEP).stable
            for x in faults
        ):
            continue
        damping = so.Damping(0.0).verify(case, point)
        if damping.ok and all(each.is_survived(case, point) for each in faults):
            target = [so.Damping(math.floor(1000 * damping.value) / 1000)] if rng.random() < 2 / 3 else []
            return replace(problem, criteria=(*target, *faults)), cost
    return None, None


def objection(problem, point):
    """What a plain integration and the dense spectrum have against a dispatch, if anything."""
    system = DynamicSystem(problem.terms.case, point)
    for each in problem.criteria:
        if each.contingency is None:
            holds = least_damping(system) >= each.ratio - 1e-8
        else:
            runs = (each.events(system.case, clear=clear) for clear in (each.clear, each.required))
            holds = all(integrate(system, events, 15.0, 0.0005).status == "completed" for events in runs)
        if not holds:
            return repr(each)
    return None


def run(report: Report) -> None:
    first, rows = int(os.environ.get("FIRST_SEED", 0)), {}
    for seed in range(first, first + (9 if report.quick else 100)):
        name = GRIDS[seed % len(GRIDS)]
        if not report.wants(f"{name} #{seed}."):
            continue
        files = files_of(report, name)
        problem, known = draw(files, seed) if files else (None, None)
        if problem is None:
            report.note(f"Left out: studies on {name}, for lack of its files or of a draw.")
            continue
        began = time.process_time()
        outcome = auto.solve(problem)
        seconds, secure = time.process_time() - began, outcome.status == "secure"
        wrong = secure and objection(problem, outcome.point)
        report.check(not wrong, f"study #{seed} is called secure, but fails {wrong}")
        runs = [check.simulations for check in outcome.checks if check.criterion == "fault"]
        rows.setdefault(name, []).append(
            (secure, bool(wrong), secure and outcome.cost > known, seconds, runs)
        )
        asked = [each.contingency or each.ratio for each in problem.criteria]
        print(
            f"#{seed} {name} {asked} {outcome.status}, {outcome.iterations} iterations, {seconds:.1f} s,",
            end=" ",
        )
        print(f"{runs} runs, cost {outcome.cost:.2f} of {known:.2f}", wrong or "", flush=True)
        if not secure:
            report.add("Studies that did not end secure", study=seed, grid=name, reason=outcome.reason)
    everything = [row for each in rows.values() for row in each]
    for name, studies in (rows | {"all": everything} if rows else {}).items():
        secure, wrong, dearer, seconds, runs = zip(*studies, strict=True)
        report.add(
            "Drawn studies",
            grid=name,
            studies=len(studies),
            secure=sum(secure),
            false_verdicts=sum(wrong),
            dearer_than_the_draw=sum(dearer),
            median_simulations_a_fault=np.median(np.concatenate(runs)),
            median_seconds=np.median(seconds),
        )
    if everything:
        report.target("the share that end secure", np.mean([row[0] for row in everything]), at_least=0.98)


if __name__ == "__main__":
    main(run, __doc__)
