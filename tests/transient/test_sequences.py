"""Each kind of event against another way of saying the same, and a whole sequence against equal areas."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import stabopf as so
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.admittance import admittance_matrix
from stabopf.grid.contingency import BranchState, LoadStep
from stabopf.grid.network import Branches, Buses
from stabopf.io.builtin import builtin_case
from stabopf.powerflow.solve import solve_power_flow
from stabopf.transient.clearing_time import critical_clearing_time
from stabopf.transient.switched_branch import switched_admittances
from support.equal_area import OMEGA
from support.phasors import with_phasors
from support.transient_cases import one_machine_grid


def run(case, events, until=1.0):
    events = so.Contingency("x", events).events(case) if isinstance(events[0], dict) else events
    return with_phasors(DynamicSystem(case, solve_power_flow(case).require()), events, until, 0.01)


@pytest.mark.parametrize("closed", [(True, True), (True, False), (False, True)])
def test_a_faulted_branch_is_two_branches_with_a_fault_between(closed):
    along, fault, case = 0.3, 0.02 + 0.05j, builtin_case("wscc9")
    ends = {"tap": 1.05, "shift": 0.1, "from_shunt": -0.2j, "to_shunt": 0.01 - 0.1j}
    whole = Branches(from_bus=[0], to_bus=[1], r=0.02, x=0.2, b=0.3, **ends)
    shares = np.array([along, 1 - along])
    halves = Branches(
        from_bus=[0, 2],
        to_bus=[2, 1],
        **{name: getattr(whole, name) * shares for name in "rxb"},
        tap=[1.05, 1],
        shift=[0.1, 0],
        from_shunt=[-0.2j, 0],
        to_shunt=[0, 0.01 - 0.1j],
    )
    y = admittance_matrix(
        case.replace(buses=Buses(number=[1, 2, 3], shunt=[0, 0, 1 / fault]), branches=halves)
    )
    kept, expected = np.ix_(*[np.flatnonzero(closed)] * 2), np.zeros((2, 2), complex)
    expected[kept] = np.linalg.inv(np.linalg.inv(y.toarray())[kept])
    found = switched_admittances(case.replace(branches=whole), BranchState(0, 0, *closed, fault, along))
    assert found == pytest.approx(expected.ravel(), abs=1e-8)


@pytest.mark.parametrize("loads", ["z", "p"])
def test_a_bolted_fault_at_the_end_of_a_line_is_one_at_its_bus(loads):
    case = so.load("wscc9", loads=loads)
    on_line = run(case, [{"fault": "7-5", "along": 0}, {"time": 0.05, "open": "7-5"}])
    at_bus = run(case, so.Fault(7, 0.05, (7, 5)).events(case))
    assert on_line.status == "completed" and on_line.voltage == pytest.approx(at_bus.voltage, abs=1e-5)


def test_a_fault_through_a_resistance_draws_what_a_load_would():
    case = builtin_case("wscc9")
    bus = case.bus_row(5)
    power = solve_power_flow(case).require().vm[bus] ** 2 / (2 - 1j)
    stepped = run(case, [LoadStep(0, bus, power), LoadStep(0.2, bus, -power)])
    faulted = run(case, [{"fault": 5, "r": 2, "x": 1}, {"time": 0.2, "clear": 5}])
    assert np.ptp(stepped.speed) > 1e-4 and faulted.voltage == pytest.approx(stepped.voltage, abs=1e-6)


@pytest.mark.parametrize("trip", [{"trip": "load5", "share": 0.4}, {"trip": "shunt5"}])
def test_a_lost_load_or_shunt_is_a_step_down_by_what_it_drew(trip):
    case = builtin_case("wscc9")
    bus = case.bus_row(5)
    case = case.replace(buses=case.buses.replace(shunt=0.2j * (np.arange(9) == bus)))
    drawn = 0.4 * (1.25 + 0.5j) if "share" in trip else -0.2j * solve_power_flow(case).require().vm[bus] ** 2
    assert run(case, [trip]).voltage == pytest.approx(run(case, [LoadStep(0, bus, -drawn)]).voltage, abs=1e-6)


def test_reclosing_brings_back_the_first_voltages():
    case = builtin_case("wscc9")
    events = [{"fault": "7-5", "along": 0.5}, {"time": 0.05, "open": "7-5"}, {"time": 0.3, "clear": "7-5"}]
    reclosed, left_open = (
        abs(run(case, each, 15).voltage) for each in ([*events, {"time": 0.4, "close": "7-5"}], events)
    )
    assert abs(reclosed[-1] - reclosed[0]).max() < 2e-3 and abs(left_open[-1] - left_open[0]).max() > 0.02


def test_two_stage_clearing_of_a_mid_line_fault_has_the_equal_area_clearing_time():
    case, point, one = one_machine_grid(power=1.0)
    emfs, first_stage = one.peak * 0.51, 0.06
    # Transfer reactances, by star-delta steps. With both ends closed, each bus has 0.2 to the fault.
    near, far, earth = 0.3 + 0.4 * 0.2 / 0.8, 0.01 + 0.4 * 0.2 / 0.8, 0.2 * 0.2 / 0.8
    both_ends, one_end = near + far + near * far / earth, 0.3 + 0.41 + 0.3 * 0.41 / 0.2
    peaks = emfs / np.array([both_ends, one_end, 0.71])

    def area(stage, start, end):
        return one.power * (end - start) + peaks[stage] * (np.cos(end) - np.cos(start))

    def seconds(stage, start, end, energy):
        def slowness(root):  # of the angle past the start, which takes the singularity away
            return (
                2 * root / np.sqrt(2 * OMEGA / one.inertia * (energy + area(stage, start, start + root**2)))
            )

        return quad(slowness, 0, np.sqrt(end - start))[0]

    opened = brentq(lambda angle: seconds(0, one.start, angle, 0) - first_stage, one.start + 1e-4, 1.5)
    energy, unstable = area(0, one.start, opened), np.pi - np.arcsin(one.power / peaks[2])
    critical = brentq(
        lambda angle: energy + area(1, opened, angle) + area(2, angle, unstable), opened, unstable
    )
    expected = first_stage + seconds(1, opened, critical, energy)
    events = [
        {"fault": "1-2-1", "along": 0.5},
        {"time": first_stage, "open": "1-2-1", "end": 2},
        {"time": 0.1, "open": "1-2-1", "end": 1},
    ]
    found = critical_clearing_time(case, point, so.Contingency("two stages", events))
    assert expected > 2 * first_stage and found.cct == pytest.approx(expected, abs=2e-4)
