"""The AC OPF on PGLib: objectives against the published ones, and time against CasADi and PYPOWER."""

import sys
import time
from pathlib import Path

import numpy as np
from harness import Report, main

from stabopf.io.matpower import read_matpower
from stabopf.methods.problem import Problem
from stabopf.opf.dispatch import solve_opf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.pglib import baselines


def ours(case):
    return solve_opf(Problem(case=case.replace(branches=case.branches.replace()), criteria=()).terms)


def objectives(report: Report) -> None:
    for name, baseline in baselines().items():
        if baseline.buses > (600 if report.quick else 3000) or not report.wants(f"objective {name}"):
            continue
        case, began = read_matpower(baseline.path), time.process_time()
        result = ours(case)
        seconds, solution = time.process_time() - began, result.solution
        difference = 100 * ((result.cost or np.inf) / baseline.cost - 1)
        report.check(abs(difference) < 0.01, f"{name} is within 0.01 % of the published objective")
        report.add(
            "PGLib objectives",
            case=name,
            published=baseline.cost,
            ours=result.cost,
            difference_percent=difference,
            iterations=solution.iterations,
            seconds=seconds,
            in_callbacks_percent=100 * solution.callback_seconds / solution.seconds,
        )


def run(report: Report) -> None:
    import cyipopt  # noqa: F401  (its import is no part of any time)

    objectives(report)


if __name__ == "__main__":
    main(run, __doc__)
