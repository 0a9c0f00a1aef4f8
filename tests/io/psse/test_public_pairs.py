"""Real RAW and DYR files. The solutions that PSS/E and PowerWorld stored in them are the reference."""

from collections import Counter

import numpy as np
import pytest

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import FaultOff, FaultOn
from stabopf.grid.mismatch import solved_with_reactive_limits, stored_balance
from stabopf.io.load import load_case, read_network
from stabopf.io.units import netted_rows
from stabopf.powerflow.solve import solve_power_flow
from stabopf.transient.trajectory import integrate
from support.andes_peer import cases_folder

SOLVED = [
    ("activsg200/ACTIVSg200.RAW", "ACTIVSg200_dynamics.dyr"),
    ("activsg2000/ACTIVSg2000.RAW", "ACTIVSg2000_dynamics.dyr"),
    ("wecc240/240busWECC_2018_PSS33.raw", "240busWECC_2018_PSS.dyr"),
    ("kundur11_eigs/11BUS_KUNDUR.raw", "11BUS_KUNDUR_TGOV.dyr"),
    ("andes/ieee14/ieee14.raw", "ieee14.dyr"),
    ("andes/ieee14/ieee14_ieeevc.raw", "ieee14_ieeevc.dyr"),
    ("andes/npcc/npcc.raw", "npcc_full.dyr"),
    ("andes/wecc/wecc.raw", "wecc_full.dyr"),
    ("andes/wecc/wecc.raw", "wecc_gencls.dyr"),
]
# Their generator records are not those of their stored voltages.
STALE_OUTPUTS = [
    ("andes/kundur/kundur.raw", "kundur_full.dyr"),
    ("andes/kundur/kundur.raw", "kundur_gencls.dyr"),
    ("andes/nordic44/N44_BC.raw", "N44_BC.dyr"),
]
UNSOLVED = [("ieee118/tdcosim/case118.raw", "case118.dyr"), ("ieee118/uc3m/ieee118.raw", "ieee118.dyr")]


@pytest.fixture
def pair(request):
    def load(raw, dyr):
        of_andes = raw.startswith("andes/")
        path = (
            cases_folder() / raw.removeprefix("andes/") if of_andes else request.getfixturevalue("data") / raw
        )
        return load_case(path, dyr=path.with_name(dyr))

    return load


@pytest.mark.parametrize(("raw", "dyr"), SOLVED)
def test_the_power_flow_finds_the_stored_solution(pair, raw, dyr):
    case = pair(raw, dyr)
    assert not stored_balance(case).unexplained.any()
    point = solve_power_flow(case, q_limits=solved_with_reactive_limits(case)).require()
    assert np.abs(point.vm - case.buses.vm).max() < 5e-5
    assert np.degrees(np.abs(point.va - case.buses.va).max()) < 0.02


@pytest.mark.parametrize(("raw", "dyr"), STALE_OUTPUTS)
def test_the_stored_voltages_balance_every_bus_without_a_generator(pair, raw, dyr):
    case = pair(raw, dyr)
    assert not np.delete(stored_balance(case).unexplained, case.generators.bus).any()
    assert solve_power_flow(case).converged


@pytest.mark.parametrize(("raw", "dyr"), UNSOLVED)
def test_the_118_bus_sets_solve_and_have_a_model_for_each_unit(pair, raw, dyr):
    case = pair(raw, dyr)
    assert (len(case.buses), len(case.branches), netted_rows(case)) == (118, 186, [])
    assert solve_power_flow(case).converged


def test_the_texas_grid_is_its_matpower_twin_and_nets_what_has_no_record(pair, data):
    case, twin = pair(*SOLVED[1]), read_network(data / "activsg2000" / "case_ACTIVSg2000.m")
    assert case.buses.load_power == pytest.approx(twin.buses.load_power, abs=1e-4)
    assert np.sort(case.branches.x) == pytest.approx(np.sort(twin.branches.x), abs=1e-5)
    netted = netted_rows(case)
    assert (len(netted), round(case.generators.p[netted].sum() * case.base_mva)) == (98, 9364)
    machines = Counter(device.model[:3] for device in case.dynamics.devices)["GEN"]
    assert machines == 432 - 98


@pytest.mark.parametrize(("raw", "dyr"), SOLVED + STALE_OUTPUTS + UNSOLVED)
def test_it_stays_at_rest_and_runs_through_a_bolted_fault(pair, raw, dyr):
    case = pair(raw, dyr)
    point = solve_power_flow(case, q_limits=solved_with_reactive_limits(case)).require()
    system = DynamicSystem(case, point)
    assert case.dynamics.dropped == ()
    at_rest = integrate(system, [], 10, 1 / 120)
    assert (at_rest.status, at_rest.time[-1]) == ("completed", 10)
    assert abs(at_rest.speed).max() < 1e-8

    bus = int(case.generators.bus[np.argmax(point.p)])
    run = integrate(
        system, [FaultOn(0.1, bus), FaultOff(0.15, bus)], 2, 1 / 120, stop_spread=np.inf, voltages=True
    )
    assert run.status == "completed"
    assert abs(run.voltage[:, bus]).min() < 1e-5
