"""Seeded random studies for `secure`, by every method, with damping and gain limits, faults, outages and
loading margins. Every target is one that the plain OPF misses and some random feasible dispatch meets, so an
answer exists, but for the outages of the N-1 studies. All that a verdict says holds is rechecked from the
set-points: by a plain Newton's method, the dense spectrum, and SciPy's Runge-Kutta method or ANDES. Faults on
models that neither has are rechecked at a tenth of the step, and counted apart.

`--case "#17."` runs one study, and `--case ne39` or `--case tsc` those of one system or method.
"""

import numpy as np
from harness import Report, main, public_data, with_seconds

from support.drawing import KINDS, draw, kind_of
from support.recheck import NoVerdictError, simulator_for

BY_NAME_ONLY = True


def run(report: Report) -> None:
    groups, answerable = {}, []
    for number in range(len(KINDS) * (1 if report.quick else 6)):
        method, asked, system = kind_of(number)
        if not report.wants(f"{method} {asked} {system} #{number}.") or (
            system == "ACTIVSg200" and not public_data(report, "activsg200")
        ):
            continue
        if (study := draw(number)) is None:
            report.note(f"Left out: study #{number}, for which nothing could be drawn.")
            continue
        outcome, seconds = with_seconds(study.solve)
        secure = outcome.status == "secure"
        try:
            wrong = study.objection(outcome)
        except NoVerdictError as error:
            report.note(f"Left out: study #{number}, since {error}.")
            continue
        report.check(not wrong, f"study #{number} ends {outcome.status}, but fails {wrong}")
        excepted = {each.contingency for each in outcome.exceptions}
        partly = bool(excepted) and None not in excepted
        dearer = secure and not study.problem.outages and outcome.cost > study.known_cost * (1 + 1e-4)
        simulator = simulator_for(study.problem.case) if "faults" in asked else ""
        row = (secure, partly, bool(wrong), dearer, outcome.iterations, seconds)
        groups.setdefault((method, asked, simulator), []).append(row)
        if method == "auto" and "N-1" not in asked:
            answerable.append(secure)
        print(f"#{number} {method}, {asked}, {system}: {outcome.status}", wrong or "", flush=True)
        if not secure:
            report.add("Studies that did not end secure", study=number, method=method, reason=outcome.reason)
    everything = {("all", "", ""): [row for rows in groups.values() for row in rows]} if groups else {}
    for (method, asked, simulator), rows in (groups | everything).items():
        secure, partly, wrong, dearer, iterations, seconds = np.transpose(rows)
        report.add(
            "Random studies",
            method=method,
            criteria=asked,
            faults_rechecked_by=simulator,
            studies=len(rows),
            secure=int(secure.sum()),
            with_exceptions=int(partly.sum()),
            false_verdicts=int(wrong.sum()),
            dearer_than_the_draw=int(dearer.sum()),
            median_iterations=np.median(iterations),
            median_seconds=np.median(seconds),
        )
    if answerable:
        report.check(np.mean(answerable) >= 0.95, "auto secures 95 % of the studies that have an answer")


if __name__ == "__main__":
    main(run, __doc__)
