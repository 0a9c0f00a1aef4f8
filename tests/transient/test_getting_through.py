"""Runs in which the network's equations lose their solution, or part of the grid its source."""

from dataclasses import replace

import numpy as np
import pytest

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import BranchTrip, FaultOff, FaultOn, GeneratorTrip
from stabopf.grid.dynamics import LOAD_MODELS
from stabopf.transient.trajectory import integrate
from support.differences import shifted
from support.validation import LOAD_BUS, rig, unit_variables


def unlocked():
    """An inverter that keeps its active current at any voltage, behind a fault that leaves it no phase."""
    case, point = rig("REGCA1", Lvplsw=0, Lvpnt1=0.02, Lvpnt0=0.01)
    return case, point, [FaultOn(0.02, LOAD_BUS, 0.012), FaultOff(0.12, LOAD_BUS), BranchTrip(0.12, 1)]


def test_an_inverter_with_no_phase_to_lock_to_gets_through_at_any_step():
    case, point, events = unlocked()
    system = DynamicSystem(case, point)
    current = [unit_variables(system, "g1")["ip"]]
    runs = [integrate(system, events, 1.5, step, variables=current) for step in (0.01, 0.005, 0.001)]
    assert [run.status for run in runs] == ["completed"] * 3
    assert 0 < runs[0].lagged < 0.25
    for run in runs:
        assert run.variables[-1, 0] == pytest.approx(170 / 250, rel=0.05)
        assert np.degrees(abs(np.diff(run.angle[-1] - runs[-1].angle[-1]))) < 0.5


def test_the_adjoint_holds_through_a_spell_of_lag():
    case, point, events = unlocked()
    direction = np.random.default_rng(5).uniform(-1, 1, len(point.flat()))

    def swing(length):
        near = shifted(point, length * direction)
        return integrate(DynamicSystem(case, near), events, 0.4, 0.005, tolerance=1e-11, tape=True)

    run = swing(0)
    weights = np.zeros_like(run.speed)
    weights[-1] = 1, -2
    expected = (swing(1e-6).speed[-1] - swing(-1e-6).speed[-1]) @ weights[-1] / 2e-6
    assert run.lagged > 0
    assert run.gradient(speed=weights).flat() @ direction == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("loads", ["z", "i", "p"])
@pytest.mark.parametrize("model", ["GENROU", "REGCA1"])
def test_a_bus_with_no_source_of_voltage_is_dead_under_any_load_model(model, loads):
    case, point = rig(model)
    own = np.array([0.4 + 0.1j, 0, 0, 0])
    case = case.replace(
        buses=case.buses.replace(load_power=case.buses.load_power + own),
        dynamics=replace(case.dynamics, loads=LOAD_MODELS[loads]),
    )
    point = replace(point, p=point.p + own.real[:3], q=point.q + own.imag[:3])
    events = [BranchTrip(0.05, 0), *([GeneratorTrip(0.05, 0)] if model == "GENROU" else [])]
    run = integrate(DynamicSystem(case, point), events, 0.5, 0.01, voltages=True)
    assert run.status == "completed"
    assert abs(run.voltage[run.time > 0.05, 0]).max() < 1e-8
    assert abs(run.voltage[-1, 1:]).min() > 0.7


def test_a_run_that_cannot_go_on_says_when_and_where():
    system = DynamicSystem(*rig("GENROU"))
    run = integrate(system, [FaultOn(0.05, LOAD_BUS, 0.1)], 0.2, 0.01, tolerance=1e-300)
    assert run.status == "failed"
    assert f"failed at {run.time[-1]:.3f} s: Newton's method found no solution" in run.failure
    assert " bus " in run.failure or " of g" in run.failure
