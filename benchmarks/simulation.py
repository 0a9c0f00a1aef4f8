"""Time-domain simulation at a step of 1/120 s, through a fault. Against ANDES, each side's CPU time runs from
its solved power flow to its last step, initialisation included; ours also holds SIME and the verdict, for
which a run may go on beyond 5 s, and is also timed without them. ANDES is timed at its default tolerance, and
checked at a tight one. A network solve is one forward and backward pass with our block LU of the admittance
matrix, repeated so that its factors stay in the cache.
"""

import time
from dataclasses import replace

import numpy as np
from harness import Report, compare, main, median_seconds, peak_memory_mb, public_data
from power_flow import network_blocks

import stabopf as so
from stabopf._core.block_lu import RealMatrix
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import FaultOff, FaultOn
from stabopf.powerflow.solve import solve_power_flow
from stabopf.transient.simulation import simulate
from stabopf.transient.trajectory import integrate
from support import andes_peer
from support.matpower_cases import matpower_case

STEP = 1 / 120
FAULT_REACTANCE = 0.02  # ANDES does not get through a bolted fault on WECC 179
AGAINST_ANDES = {"npcc": 5, "wecc": 85}  # the faulted bus
BY_SIZE = ("case1354pegase", "case2869pegase", "case9241pegase", "case13659pegase")


def against_andes(report: Report, name: str, bus: int) -> None:
    raw, dyr = andes_peer.case_files(name)
    fault = {"bus": bus, "at": 1.0, "clear": 0.05, "reactance": FAULT_REACTANCE}
    case = so.load(raw, dyr=dyr, rotor="textbook")
    point, row = solve_power_flow(case).require(), case.bus_row(bus)
    events = [FaultOn(1.0, row, FAULT_REACTANCE), FaultOff(1.05, row)]

    def ours(step=STEP):
        return simulate(case, replace(point), events, until=5, step=step, thin=True)  # initialised anew

    def curves_alone():
        return integrate(DynamicSystem(case, point), events, 5, STEP)

    def peer_seconds():
        system = andes_peer.load(raw, dyr, fault=fault)
        began = time.process_time()
        report.check(andes_peer.simulate(system, 5, STEP).completed, f"ANDES completes {name}")
        return time.process_time() - began

    run, rounds = ours(), 1 if report.quick else 3
    works = ours, curves_alone, lambda: ours(None)
    times = [(*(median_seconds(work, 7) for work in works), peer_seconds()) for _ in range(rounds)]
    own, alone, growing, theirs = np.median(times, axis=0)
    swings = andes_peer.simulate(andes_peer.load(raw, dyr, fault=fault), 5, STEP, 1e-7)
    units = case.generators
    columns = [swings.machines.index((case.buses.number[units.bus[g]], units.id[g])) for g in run.generators]
    angles = np.array([np.interp(swings.time, run.time, angle) for angle in run.angle.T]).T
    gap = np.degrees(abs(angles - swings.angle[:, columns]).max())
    report.check(gap < 0.5, f"the rotor angles of {name} agree with ANDES's within 0.5°")
    report.add(
        "5 s against ANDES",
        case=name,
        buses=len(case.buses),
        ours_ms=1e3 * own,
        verdict_at_s=run.course.end,
        without_verdict_ms=1e3 * alone,
        growing_step_ms=1e3 * growing,
        ANDES_ms=1e3 * theirs,
        times_faster=theirs / own,
        largest_difference_deg=gap,
    )
    report.target(f"{name}: times faster than ANDES", theirs / own, at_least=100)
    report.target(f"{name}: the same, with the default step", theirs / growing, at_least=300)
    report.target(f"{name}: the same, for the 5 s alone", theirs / alone, at_least=300)


def step_cost(report: Report, case: so.Case, until: float, q_limits: bool = False) -> tuple[float, float]:
    """Seconds a step, and the same in network solves, for a bolted fault of 0.1 s at the busiest bus."""
    system = DynamicSystem(case, solve_power_flow(case, q_limits=q_limits).require())
    y, blocks = network_blocks(case)
    bus = int(np.argmax(np.bincount(y.row)))
    network, currents = RealMatrix(len(case.buses), y.row, y.col, blocks), np.ones(2 * len(case.buses))
    network.factorize()

    def whole_run():
        return integrate(system, [FaultOn(1, bus), FaultOff(1.1, bus)], until, STEP)

    run, solves = whole_run(), 1000
    report.check(run.status == "completed", f"the run of {case.name} completes")
    seconds = compare(
        {"run": whole_run, "solves": lambda: [network.solve(currents)[0] for _ in range(solves)]}, 5
    )
    step, solve = seconds["run"] / len(run.time), seconds["solves"] / solves
    report.add(
        "The cost of a step",
        case=case.name,
        states=len(system.states),
        simulated_s=until,
        run_s=seconds["run"],
        iterations_a_step=run.effort.iterations / len(run.time),
        step_us=1e6 * step,
        network_solve_us=1e6 * solve,
        solves_a_step=step / solve,
    )
    return step, step / solve


def run(report: Report) -> None:
    for name in filter(report.wants, list(AGAINST_ANDES)[: 1 if report.quick else None]):
        against_andes(report, name, AGAINST_ANDES[name])
    if report.wants("ACTIVSg2000") and (raw := public_data(report, "activsg2000/ACTIVSg2000.RAW")):
        _, solves = step_cost(report, so.load(raw), 10, q_limits=True)
        report.target("ACTIVSg2000: network solves a step", solves, at_most=15)
    steps = {
        name: step_cost(report, so.load(matpower_case(name), dynamics="typical"), 5)[0]
        for name in filter(report.wants, () if report.quick else BY_SIZE)
    }
    if len(steps) == len(BY_SIZE):
        report.note("The PEGASE cases have invented, typical dynamic data.")
        growth = steps[BY_SIZE[-1]] / steps[BY_SIZE[0]]
        report.target("growth of a step from 1,354 to 13,659 buses", growth, at_most=20)
        report.target("peak memory, MB", peak_memory_mb(), at_most=2000)


if __name__ == "__main__":
    main(run, __doc__)
