"""Modes at scale, in CPU time on one thread unless stated. The search's clock covers linearising the grid
and taking out its structural zeros; LAPACK's leaves out forming the state matrix. Finite differences are
timed one-sided, on a sample of the units, with our own warm-started power flow and Rayleigh iteration. The
PEGASE cases have typical dynamics, which are invented.
"""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from harness import Report, compare, main, median_seconds, peak_memory_mb, public_data

import stabopf as so
from stabopf.grid.catalogue import catalogue
from stabopf.grid.contingency import Outage
from stabopf.kernels import operating_point
from stabopf.powerflow.outages import without_islanding
from stabopf.powerflow.solve import power_flow_at
from stabopf.smallsignal.modes import Mode, follow, least_damped, reduced_system, spectrum_of
from stabopf.smallsignal.modes.eigensolvers import least_damped_first, search_from, search_sector
from stabopf.support.errors import SolverError
from support.matpower_cases import FOLDER
from support.modal import andes_case
from support.spectra import covers, worst_match

PUBLIC = {"WECC 240": "wecc240/240busWECC_2018_PSS33.raw", "ACTIVSg2000": "activsg2000/ACTIVSg2000.RAW"}
LARGER = ["case9241pegase", "case13659pegase"]
BELOW = 0.1
STEP = 1e-6
SOLVES_OF_A_SHIFT = 60


def run(report: Report) -> None:
    if report.wants("sensitivities case1354pegase"):
        sensitivities(report, "case1354pegase")
    if report.wants("growth pegase"):
        growth(report, ["case1354pegase", *(["case2869pegase"] if report.quick else LARGER)])
    if report.wants("random wecc179"):
        random_grids(report, 3 if report.quick else 20)
    for name, file in list(PUBLIC.items())[: 1 if report.quick else None]:
        if report.wants(f"search {name}") and (path := public_data(report, file)):
            search(report, name, so.load(path))
        if report.wants(f"outages {name}") and (path := public_data(report, file)):
            outages(report, name, so.load(path), 20 if report.quick else 200)


def typical(name: str):
    case = so.load(FOLDER / f"{name}.m", dynamics="typical")
    return case, operating_point(case)


def search(report: Report, name: str, case) -> None:
    point = operating_point(case)

    def sparse(jobs=1):
        return spectrum_of(reduced_system(case, point), below=BELOW, jobs=jobs)

    found = sparse()
    system, coverage = found.system, found.coverage
    matrix = system.dynamic.state_matrix()  # with every zero in it, so that the reduction is checked too
    before, began = median_seconds(sparse, 2), time.process_time()
    whole = np.linalg.eigvals(matrix)
    dense = time.process_time() - began
    ours = (before + median_seconds(sparse, 2)) / 2
    wall = compare({1: sparse, 2: lambda: sparse(2)}, 3, time.perf_counter)

    zeros = found.states - system.size
    whole = whole[np.argsort(np.abs(whole))]
    expected = least_damped_first(whole[zeros:], BELOW)
    error = worst_match(expected, found.eigenvalues) if len(found) >= len(expected) else np.inf
    report.check(
        abs(whole[zeros - 1]) < 1e-7 < 1e-4 < abs(whole[zeros]), f"{name}: just the zeros are removed"
    )
    report.check(len(found) == len(expected) and error < 1e-8, f"{name}: the search finds the dense modes")
    report.check(np.array_equal(sparse(2).eigenvalues, found.eigenvalues), f"{name}: threads change no bit")
    report.check(
        coverage.bounded and coverage.radius > abs(whole[-1]), f"{name}: the radius holds every mode"
    )
    report.check(covers(coverage, whole[zeros:]), f"{name}: the discs cover the region")
    report.add(
        f"Every mode with under {100 * BELOW:g} % damping",
        case=name,
        states=found.states,
        zeros=zeros,
        dense_modes=len(expected),
        found=len(found),
        largest_difference=error,
        search_s=ours,
        dense_s=dense,
        ratio=dense / ours,
        gain_on_two_threads=wall[1] / wall[2],
    )
    report.add(
        "What the searches covered",
        case=name,
        shifts=len(coverage.shifts),
        solves=coverage.solves,
        discs=len(coverage.radii),
        radius=coverage.radius,
        largest_eigenvalue=abs(whole[-1]),
    )
    if name == "ACTIVSg2000":
        report.target(f"{name}: times faster than the dense spectrum", dense / ours, at_least=20)


def outages(report: Report, name: str, case, count: int) -> None:
    point, criterion = operating_point(case), so.Damping(0.03)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(case.branches.in_service))
    chosen = without_islanding(case, [Outage(str(row), (row,)) for row in rows.tolist()])[0][:count]
    near, seconds, differences = criterion.near(case, point), np.zeros(2), []
    for after in (outage.apply(case) for outage in chosen):
        if (flow := power_flow_at(after, point)).converged:
            values = []
            for index, judge in enumerate((near, criterion)):
                began = time.process_time()
                values.append(judge.verify(after, flow.point).value)
                seconds[index] += time.process_time() - began
            differences.append(abs(values[0] - values[1]))
    report.check(max(differences) < 1e-7, f"{name}: both searches find the same least damping")
    warm, cold = 1e3 * seconds / len(differences)
    report.add(
        "Verifying the damping after an outage",
        case=name,
        outages=len(differences),
        from_the_intact_grid_ms=warm,
        from_nothing_ms=cold,
        ratio=cold / warm,
    )
    report.target(f"{name}: times faster than a search from nothing", cold / warm, at_least=5)


def random_grids(report: Report, count: int) -> None:
    """Exciters and stabilisers with random gains, some of the wrong sign, put modes all over the region."""
    base, unstable, modes, missed, covered = andes_case("wecc", loads="i"), 0, 0, 0, 0
    point = operating_point(base)
    estimates = spectrum_of(reduced_system(base, point)).eigenvalues
    for seed in range(count):
        random = np.random.default_rng(seed)
        system, below = reduced_system(with_random_gains(base, random), point), random.choice([0, 0.03, 0.1])
        expected = least_damped_first(spectrum_of(system).eigenvalues, below)
        found = search_sector(system.resolvent(), below).eigenvalues
        errors = np.abs(expected[:, None] - found).min(axis=1, initial=np.inf)
        report.check(len(found) == len(expected), f"random grid {seed}: as many modes as the dense spectrum")
        with suppress(SolverError):  # giving up hides nothing
            warm = search_from(system.resolvent(), below, estimates).eigenvalues
            missed += abs(len(expected) - len(least_damped_first(warm, below)))
            covered += 1
        modes, unstable = modes + len(expected), unstable + np.count_nonzero(expected.real > 0)
        missed += np.count_nonzero(errors > 1e-8 * np.maximum(np.abs(expected), 1))
    report.check(missed == 0 < unstable, "random grids: no mode is missed")
    report.check(2 * covered > count, "random grids: most searches from estimates cover their region")
    report.add("WECC 179 with random gains", grids=count, dense_modes=modes, unstable=unstable, missed=missed)


def with_random_gains(case, random):
    def changed(device):
        names = catalogue()[device.model].parameters
        factor = 10 ** random.normal(0, 0.7) * random.choice([1, -1], p=[0.97, 0.03])
        values = [
            v * factor if n in ("KA", "KS", "KF") else v for n, v in zip(names, device.values, strict=True)
        ]
        return replace(device, values=tuple(values))

    return case.replace(dynamics=replace(case.dynamics, devices=tuple(map(changed, case.dynamics.devices))))


def sensitivities(report: Report, name: str) -> None:
    case, point = typical(name)
    mode, units = least_damped(reduced_system(case, point), 0.0).mode(0), case.generators

    def analytic():
        """From the eigenvectors, on a system that has nothing cached."""
        return replace(mode, system=reduced_system(case, point)).sensitivities()

    def moved(field: str, row: int, step: float) -> Mode:
        values = getattr(point, field).copy()
        values[row] += step
        there = power_flow_at(case, replace(point, **{field: values})).require()
        return follow([mode], reduced_system(case, there))[0]

    found = analytic()
    sample = np.argsort(-np.abs(found.eigenvalue_by_p))[: 4 if report.quick else 10]
    moves = [("p", row) for row in sample] + [("vm", units.bus[row]) for row in sample]
    times = compare({"ours": analytic, "differences": lambda: [moved(*move, STEP) for move in moves]}, 5)
    weights = {STEP: 8, -STEP: -8, 2 * STEP: -1, -2 * STEP: 1}  # modes bend sharply with some voltages
    central = [
        sum(w * moved(*move, h).eigenvalue for h, w in weights.items()) / (12 * STEP) for move in moves
    ]
    ours = np.array([found.eigenvalue_by_p[sample], found.eigenvalue_by_vm[sample]])
    error = (np.abs(ours - np.reshape(central, (2, -1))).max(axis=1) / np.abs(ours).max(axis=1)).max()
    setpoints = np.count_nonzero(units.in_service) - 1 + len(np.unique(units.bus[units.in_service]))
    differences = times["differences"] / len(moves) * setpoints
    report.check(error < 1e-5, f"{name}: sensitivities agree with central differences")
    report.add(
        "One mode's sensitivities to every unit's power and voltage",
        case=name,
        set_points=setpoints,
        ours_ms=1e3 * times["ours"],
        differences_ms=1e3 * differences,
        ratio=differences / times["ours"],
        relative_difference=error,
    )
    report.target(f"{name}: times faster than finite differences", differences / times["ours"], at_least=100)


def growth(report: Report, names: list[str]) -> None:
    works, rows = {}, {}
    for name in names:
        case, point = typical(name)
        system, began = reduced_system(case, point), time.process_time()
        spectrum = least_damped(system, 0.05)
        seconds, mode = time.process_time() - began, spectrum.mode(0)
        rows[name] = {"states": spectrum.states, "shifts": len(spectrum.coverage.shifts), "search_s": seconds}
        works[name, "shift"] = partial(one_shift, system.resolvent(), mode)
        works[name, "gradient"] = mode.gradient
    times = compare(works, 7)
    for name, row in rows.items():
        costs = {f"{work}_ms": 1e3 * times[name, work] for work in ("shift", "gradient")}
        report.add("Growth with the size of the grid", case=name, **row, **costs)
    report.note(
        f"A shift is one factorisation and {SOLVES_OF_A_SHIFT} solves. "
        "The search is for the least damped mode, and for all under 5 %."
    )
    if not report.quick:
        for work in ("shift", "gradient"):
            ratio = times[names[-1], work] / times[names[0], work]
            report.target(f"growth of one {work} from 1,354 to 13,659 buses", ratio, at_most=20)
        report.target("MB of memory, up to 13,659 buses", peak_memory_mb(), at_most=2048)


def one_shift(resolvent, mode: Mode) -> None:
    resolvent.set_shift(mode.eigenvalue + 0.1)
    x = np.ones(resolvent.size, complex)
    for _ in range(SOLVES_OF_A_SHIFT):
        resolvent.solve(x)


if __name__ == "__main__":
    main(run, __doc__)
