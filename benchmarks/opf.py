"""The AC OPF on PGLib cases, in CPU time, from a case that has been read. Ours includes all set-up. CasADi's
is its Ipopt solve alone, of the polar model with exact derivatives, whose building is shown apart. PYPOWER
runs once. All start from the file's point, and their objectives must agree within 0.01 %."""

from harness import Report, compare, main, with_seconds

from stabopf.io.matlab.data import read_data
from stabopf.io.matpower.reader import read_matpower
from stabopf.optimisation.dispatch import solve_opf
from stabopf.security.problem import Problem
from support.opf_peers import CasadiOpf, pypower_cost
from support.pglib import baselines


def ours(case, **options):
    fresh = case.replace(branches=case.branches.replace())  # so that nothing is cached
    return solve_opf(Problem(case=fresh, criteria=()).terms, options=options)


def race(report: Report, name: str) -> None:
    baseline = baselines()[name]
    case, data = read_matpower(baseline.path), read_data(baseline.path)
    casadi, building = with_seconds(lambda: CasadiOpf(case))
    found = {}
    rivals = {
        "ours": lambda: found.update(ours=ours(case)),
        "MUMPS": lambda: found.update(MUMPS=ours(case, linear_solver="mumps").cost),
        "CasADi": lambda: found.update(CasADi=casadi.cost()),
    }
    seconds = compare(rivals, repeats=3)
    tables = {key: data.fields[key].copy() for key in ("bus", "gen", "branch", "gencost")}
    pypower, seconds["PYPOWER"] = with_seconds(lambda: pypower_cost(tables | {"baseMVA": case.base_mva}))
    result, solution = found["ours"], found["ours"].solution
    costs = {"ours": result.cost, "MUMPS": found["MUMPS"], "CasADi": found["CasADi"], "PYPOWER": pypower}
    if pypower is None:
        report.note(f"PYPOWER does not converge on {name}: its time is that until it gives up.")
        del costs["PYPOWER"]
    for who, cost in costs.items():
        report.check(abs((cost or 0) / baseline.cost - 1) < 1e-4, f"{who} gives the objective of {name}")
    report.add(
        "AC OPF",
        case=name,
        ours_s=seconds["ours"],
        iterations=solution.iterations,
        in_ipopt_percent=100 * (1 - solution.callback_seconds / solution.seconds),
        ours_with_MUMPS_s=seconds["MUMPS"],
        casadi_solve_s=seconds["CasADi"],
        casadi_build_s=building,
        pypower_s=seconds["PYPOWER"],
    )
    if baseline.buses > 1000:
        report.target(f"{name}: MUMPS over our linear solver", seconds["MUMPS"] / seconds["ours"], at_least=2)
        report.target(f"{name}: CasADi's solve over our OPF", seconds["CasADi"] / seconds["ours"], at_least=1)
        report.target(f"{name}: PYPOWER over our OPF", seconds["PYPOWER"] / seconds["ours"], at_least=30)


def run(report: Report) -> None:
    ours(read_matpower(baselines()["case14_ieee"].path))  # imports are no part of any time
    for name in ["case118_ieee"] if report.quick else ["case1354_pegase", "case2869_pegase"]:
        if report.wants(name):
            race(report, name)


if __name__ == "__main__":
    main(run, __doc__)
