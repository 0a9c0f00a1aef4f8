"""Zárate-Miñano, Milano and Conejo, "An OPF Methodology to Ensure Small-Signal Stability" (2011)."""

from dataclasses import replace
from math import inf

import numpy as np
from harness import Report, eigenvalue_text, public_data

from stabopf.api.study import problem_of
from stabopf.grid.contingency import LoadStep
from stabopf.methods import auto
from stabopf.methods.published import sssc
from stabopf.optimisation.dispatch import shed_load
from stabopf.powerflow.outages import parse_outages
from stabopf.security.outcome import Condition, Outcome
from stabopf.security.problem import Problem
from stabopf.security.screening import screen
from stabopf.smallsignal.modes import find_modes
from stabopf.transient.simulation import Simulator
from support.paths import STUDY_145
from support.published_screening import TABLE_I

# By outage: the loading margin, and the critical eigenvalue there.
TABLE_IV = {
    "67-124": (0.0659, 0.2165 + 9.7872j),
    "102-117": (0.0671, 0.0702 + 6.4852j),
    "119-130": (0.0415, -0.0454 + 9.4041j),
    "119-131": (0.0392, -0.1010),
    "121-125": (0.0521, 0.2882 + 9.5961j),
}
# By outage: the critical eigenvalue at the first iteration, and at the last.
TABLE_II = {
    "1-2": (-0.0350 + 2.6911j, -0.1580 + 2.7349j),
    "1-39": (-0.0206 + 2.6725j, -0.1631 + 2.7043j),
    "2-25": (-0.1605 + 2.7804j, -0.3038 + 2.5579j),
    "8-9": (-0.1451, -0.1449),
    "9-39": (-0.1477, -0.1476),
    "21-22": (0.3330 + 2.6865j, -0.0127 + 2.5056j),
    "28-29": (0.2134 + 3.0076j, -0.1049 + 3.0415j),
}
TABLE_III = {
    "1-2": (0.1389 + 2.5837j, -0.1032 + 2.7958j),
    "1-39": (0.1576 + 2.5766j, -0.1018 + 2.7746j),
    "2-25": (0.1817 + 2.7639j, -0.3902 + 2.5315j),
    "8-9": (-0.0088 + 2.6779j, -0.3711 + 2.3574j),
    "9-39": (0.0159 + 2.6705j, -0.3540 + 2.3731j),
    "21-22": (0.7161 + 2.4874j, -0.0096 + 2.7604j),
    "28-29": (0.4228 + 2.9157j, -0.2930 + 3.3282j),
}
TABLE_V = {
    "67-124": (0.2740 + 9.7602j, -0.5177 + 9.3964j),
    "102-117": (-0.1009, -0.1009),
    "119-130": (-0.1009, -0.1009),
    "119-131": (-0.1010, -0.1010),
    "121-125": (-0.1010, -0.1010),
}
# By study: the iterations, the load shed in MW, and the table of its eigenvalues.
REDISPATCHES = {
    "sssc-ne39-07": (10, 0.0, ("Table II", TABLE_II)),
    "sssc-ne39-09": (14, 0.0, ("Table III", TABLE_III)),
    "sssc-ne39-11": (1, 482.0, None),
}


def run(report: Report) -> None:
    if report.wants("ne39"):
        new_england(report)
    if report.wants("ieee145") and not report.quick and (file := public_data(report, "ieee145/data50m.m")):
        fifty_machines(report, problem_of(STUDY_145, case=file))


def new_england(report: Report) -> None:
    found = {each.name: each for each in screen(problem_of("sssc-ne39-all"), exhaustive=True).contingencies}
    add_screening(report, "sssc: Table I, screening on 39 buses", TABLE_I, found)
    report.check(len(found) == 35, "39 buses: 35 outages island nothing")
    for name, (margin, _) in TABLE_I.items():
        report.check(found[name].selected, f"Table I: {name} is selected")
        report.check(round(found[name].loading_margin, 4) == margin, f"Table I: the margin of {name}")
    for study, (iterations, shed, table) in list(REDISPATCHES.items())[: 1 if report.quick else None]:
        problem = problem_of(study)
        outcome = sssc.solve(problem)
        if table:
            add_path(report, f"sssc: {table[0]}, margin {problem.loading_margin}", table[1], outcome)
        ours = shed_load(problem.terms, outcome.point)
        report.check(outcome.status == "secure", f"{study} is secure")
        report.check(abs(ours - shed) <= 0.02 * shed + 1e-3, f"{study} sheds within 2 % of {shed} MW")
        report.add(
            "sssc: section III-A, redispatch on 39 buses",
            margin=problem.loading_margin,
            published_iterations=iterations,
            ours_iterations=outcome.iterations,
            published_shed_mw=shed,
            ours_shed_mw=round(ours, 1),
            objective=outcome.cost,
            **({} if report.quick else rivals(report, study, problem, outcome)),
        )


def rivals(report: Report, study: str, problem: Problem, outcome: Outcome) -> dict[str, object]:
    """The same study with no bound on the scale factor (41), and by auto."""
    unbounded, best = sssc.solve(problem, sssc.Options(largest_scale=inf)), auto.solve(problem)
    report.check(unbounded.status == best.status == "secure", f"{study} is secure in each way")
    report.check(best.cost <= outcome.cost * (1 + 1e-6), f"{study}: auto costs no more than sssc")
    return {"iterations_with_f_unbounded": unbounded.iterations, "objective_by_auto": best.cost}


def fifty_machines(report: Report, problem: Problem) -> None:
    options, five = sssc.Options(aim=0.05), parse_outages(problem.case, TABLE_IV)[0]
    named = replace(problem, outages=five, candidate_outages=())
    runs = {"all": sssc.solve(problem, options), "Table IV's": sssc.solve(named, options)}
    selected = parse_outages(problem.case, [each["name"] for each in runs["all"].details["selected"]])[0]
    found = screen(
        replace(named, outages=tuple(dict.fromkeys(five + selected))), exhaustive=True
    ).contingencies
    add_screening(report, "sssc: Table IV, screening on 145 buses", TABLE_IV, {x.name: x for x in found})
    add_path(report, "sssc: Table V, with the five outages of Table IV", TABLE_V, runs["Table IV's"])
    table = "sssc: section III-B, redispatch on 145 buses"
    report.add(table, outages="published", screened=434, enforced=5, iterations=9, shed_mw=240.8)
    for outages, outcome in runs.items():
        report.check(outcome.status == "secure", f"145 buses, {outages} outages: secure")
        report.add(
            table,
            outages=outages,
            screened=outcome.details.get("screened"),
            enforced=len(outcome.conditions),
            iterations=outcome.iterations,
            shed_mw=round(shed_load(problem.terms, outcome.point), 1),
            objective=outcome.cost,
        )
    first = sssc.solve(replace(named, outages=selected), replace(options, max_iterations=1))
    add_simulations(report, problem, first, runs["all"])


def add_simulations(report: Report, problem: Problem, first: Outcome, last: Outcome) -> None:
    """Figure 3, for each stressed point that oscillates without bound at first."""
    after = {condition.name: condition for condition in last.conditions}
    growing = {x["condition"] for x in first.history[0]["modes"] if x["real"] > 0.01 and x["imag"] > 0}
    report.check(growing, "145 buses: some stressed point starts unstable")
    for before in (condition for condition in first.conditions if condition.name in growing):
        row = {}
        for when, condition in (("before", before), ("after", after[before.name])):
            row[f"real_part_{when}"], row[f"swing_ratio_{when}"] = response(problem, condition)
        report.add("sssc: Figure 3, the swing at 22 s over that at 10 s", outage=before.name, **row)
        report.check(
            row["swing_ratio_before"] > 1 > row["swing_ratio_after"], f"{before.name}: grows, and then dies"
        )


def response(problem: Problem, condition: Condition) -> tuple[float, float]:
    """The real part of the least damped mode, and how its chief machine's swing grows after a 1 MW pulse."""
    case = condition.outage.apply(problem.terms.case)
    mode = find_modes(case, condition.point).mode(0)
    simulator, unit = Simulator(case, condition.point), int(np.argmax(mode.generator_participation()))
    bus = int(case.generators.bus[unit])
    run = simulator.run([LoadStep(0.0, bus, 0.01), LoadStep(0.1, bus, -0.01)], until=23.0)
    inertia = simulator.system.machines.inertia
    swing = run.speed[:, list(run.generators).index(unit)] - run.speed @ inertia / inertia.sum()
    early, late = (np.ptp(swing[abs(run.time - middle) <= 1]) for middle in (10, 22))
    return mode.eigenvalue.real, late / early


def add_screening(report: Report, title: str, published: dict, found: dict) -> None:
    for name in dict.fromkeys([*published, *(name for name, each in found.items() if each.selected)]):
        margin, mode = published.get(name, (None, None))
        ours = found[name]
        report.add(
            title,
            outage=name,
            published_margin=margin and f"{margin:.4f}",
            ours_margin=None if ours.loading_margin is None else f"{ours.loading_margin:.4f}",
            published_mode=eigenvalue_text(mode, 4),
            ours_mode=eigenvalue_text(ours.critical_mode, 4),
            selected="yes" if ours.selected else "no",
        )


def add_path(report: Report, title: str, published: dict, outcome: Outcome) -> None:
    first, last = (
        {mode["condition"]: complex(mode["real"], mode["imag"]) for mode in outcome.history[row]["modes"]}
        for row in (0, -1)
    )
    for name, (start, end) in published.items():
        report.add(
            title,
            outage=name,
            published_first=eigenvalue_text(start, 4),
            ours_first=eigenvalue_text(first[name], 4),
            published_last=eigenvalue_text(end, 4),
            ours_last=eigenvalue_text(last[name], 4),
        )
