"""Newton's power flow against lightsim2grid with KLU, on MATPOWER's cases, from a flat start to a mismatch of
1e-8 p.u. Each time is the median CPU time of one whole call from Python, the units' outputs included. Reading
the case, setting up its equations and ordering their matrix, which both sides do once, are left out.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse
from harness import Report, compare, main, median_seconds
from scipy.sparse.linalg import splu

from stabopf._core.block_lu import ComplexMatrix, RealMatrix
from stabopf.grid.admittance import admittance_matrix
from stabopf.grid.network import BusKind
from stabopf.io.matlab.data import read_data
from stabopf.powerflow.solve import solve_power_flow
from support.matpower_cases import FOLDER, matpower_case

CASES = ("case118", "case1354pegase", "case_ACTIVSg2000", "case9241pegase")
WITH_A_TARGET = ("case118", "case1354pegase", "case9241pegase")
TOLERANCE = 1e-8


def against_lightsim2grid(report: Report, name: str, repeats: int) -> None:
    from lightsim2grid.algorithm import AlgorithmType
    from lightsim2grid.network import init_from_matpower

    case, tables = matpower_case(name), read_data(FOLDER / f"{name}.m").fields
    peer = init_from_matpower(
        {"baseMVA": case.base_mva} | {key: tables[key] for key in ("bus", "gen", "branch")}
    )
    peer.change_algorithm(AlgorithmType.NRSing_KLU)
    stored = case.stored_point()
    angle = stored.va[case.buses.kind == BusKind.SLACK][0]
    flat = replace(stored, vm=np.ones(len(case.buses)), va=np.full(len(case.buses), angle))
    guess = flat.voltage
    rivals = {
        "ours": lambda: solve_power_flow(case, start=flat, tolerance=TOLERANCE),
        "peer": lambda: peer.ac_pf(guess.copy(), 20, TOLERANCE),
    }
    flow, theirs = rivals["ours"](), rivals["peer"]()
    difference = abs(flow.require().voltage - theirs).max() if len(theirs) else np.inf
    report.check(difference < 1e-7, f"the voltages of {name} agree with lightsim2grid's")
    seconds = compare(rivals, repeats)
    report.add(
        "Power flow against lightsim2grid",
        case=name,
        iterations=flow.iterations,
        peer_iterations=peer.get_algo().get_nb_iter(),
        ours_ms=1e3 * seconds["ours"],
        peer_ms=1e3 * seconds["peer"],
        times_faster=seconds["peer"] / seconds["ours"],
        largest_difference_pu=float(f"{difference:.0e}"),
    )
    if name in WITH_A_TARGET:
        report.target(
            f"{name}: times faster than lightsim2grid", seconds["peer"] / seconds["ours"], at_least=1
        )


def network_blocks(case):
    """The admittance matrix, with a shunt at every bus as loads would give; and its real 2×2 blocks."""
    y = (admittance_matrix(case) + scipy.sparse.identity(len(case.buses))).tocoo()
    return y, np.stack([y.data.real, -y.data.imag, y.data.imag, y.data.real], axis=1)


def block_lu(report: Report, name: str, repeats: int) -> None:
    case = matpower_case(name)
    size, (y, blocks) = len(case.buses), network_blocks(case)
    whole = scipy.sparse.csc_matrix(
        scipy.sparse.kron(y.real, np.eye(2)) + scipy.sparse.kron(y.imag, [[0, -1], [1, 0]])
    )
    for kind, scale, matrix_type in (("real", 1.0, RealMatrix), ("complex", 1 + 0.5j, ComplexMatrix)):
        ours, peer = matrix_type(size, y.row, y.col, scale * blocks), splu(scale * whole, "MMD_AT_PLUS_A")
        right_side = scale * np.cos(np.arange(2 * size))
        ours.factorize()
        error = abs(ours.solve(right_side) - peer.solve(right_side)).max()
        report.check(error < 1e-8, f"the {kind} block LU of {name} agrees with SuperLU")
        solves = [_each(lambda lu=lu, b=right_side: lu.solve(b), repeats) for lu in (ours, peer)]
        report.add(
            "Block LU of the network",
            case=name,
            values=kind,
            factorise_us=_each(ours.factorize, repeats),
            solve_us=solves[0],
            SuperLU_solve_us=solves[1],
            times_faster=solves[1] / solves[0],
        )


def _each(work, repeats: int) -> float:
    """Microseconds a call, from runs of ten."""
    return 1e5 * median_seconds(lambda: [work() for _ in range(10)], repeats)


def run(report: Report) -> None:
    for name in filter(report.wants, CASES[:2] if report.quick else CASES):
        against_lightsim2grid(report, name, 11 if report.quick else 41)
        block_lu(report, name, 7)


if __name__ == "__main__":
    main(run, __doc__)
