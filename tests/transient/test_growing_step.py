"""The step that grows under error control, beside a fine fixed one."""

import numpy as np
import pytest

import stabopf as so
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import BranchTrip, FaultOff, FaultOn, LoadStep
from stabopf.io.load import load_case
from stabopf.powerflow.solve import solve_power_flow
from stabopf.transient.samples import AllSamples
from stabopf.transient.trajectory import integrate
from support.validation import LOAD_BUS, rig

STEP = 0.005
FAULT = [FaultOn(0.5, LOAD_BUS, 0.01), FaultOff(0.583, LOAD_BUS), BranchTrip(0.583, 1)]


def beside_a_fine_run(system, events, until, **options):
    run = integrate(system, events, until, STEP, grow=True, **options)
    fine = integrate(system, events, until, STEP / 5, **options | {"tolerance": 1e-10})
    rows = np.searchsorted(fine.time, run.time - 1e-9) + np.append(False, np.diff(run.time) == 0)
    return run, fine, rows


@pytest.mark.parametrize("model", ["IEEEST", "GGOV1", "REPCA1", "REGFMA1"])
def test_it_gives_the_samples_of_the_fixed_step_for_less_work(model):
    system = DynamicSystem(*rig(model))
    run, fine, rows = beside_a_fine_run(system, FAULT, 10, voltages=True)
    fixed = integrate(system, FAULT, 10, STEP)
    np.testing.assert_allclose(run.time, fixed.time, atol=1e-12)
    assert run.effort.iterations < 0.8 * fixed.effort.iterations
    assert np.degrees(np.ptp(run.angle - fine.angle[rows], axis=1).max()) < 0.5
    assert abs(abs(run.voltage) - abs(fine.voltage[rows])).max() < 0.005


def test_a_small_disturbance_is_followed_as_closely_for_its_size():
    run, fine, rows = beside_a_fine_run(DynamicSystem(*rig("SEXS")), [LoadStep(0.5, LOAD_BUS, 1e-3)], 10)
    swing = np.diff(fine.speed[rows], axis=1)
    assert abs(np.diff(run.speed, axis=1) - swing).max() < 0.01 * np.ptp(swing)


def test_what_is_taped_keeps_the_fixed_step_and_its_gradient():
    system = DynamicSystem(*rig("IEEEST"))
    grown, fixed = (integrate(system, FAULT, 10, STEP, grow=grow, tape=2.0) for grow in (True, False))
    weights = (fixed.time <= 2)[:, None] * np.ones(3)
    assert grown.effort.iterations < fixed.effort.iterations
    np.testing.assert_array_equal(grown.gradient(speed=weights).flat(), fixed.gradient(speed=weights).flat())


def test_a_unit_that_runs_away_in_its_own_island_costs_few_factorisations():
    system = DynamicSystem(*rig("TGOV1"))
    run, fine, rows = beside_a_fine_run(system, [BranchTrip(0.1, 0)], 5, voltages=True)
    assert run.angle[-1, 0] > 50
    assert run.effort.factorizations < 30
    assert abs(abs(run.voltage) - abs(fine.voltage[rows])).max() < 1e-3


def test_a_step_that_is_given_stays_fixed():
    case, point = rig("IEEEST")
    found = so.simulate(case, "2:0.083:2-3-1", at=0.5, fault_x=0.01, until=8, step=STEP).to_dict()
    fixed = integrate(DynamicSystem(case, point), FAULT, 8, STEP)
    np.testing.assert_allclose(found["machines"][0]["delta_deg"], np.degrees(fixed.angle[:, 0]), atol=1e-3)


@pytest.mark.parametrize(("name", "bus", "share"), [("ne39", 16, 0.5), ("wscc9", 7, 1.1)])
def test_an_undamped_swing_is_followed_as_well_as_at_the_fixed_step(name, bus, share):
    """On ne39 the step grows, and keeps the phase better. On wscc9 it must not come and go with the swing."""
    case = load_case(name, dynamics="classical", loads="z")
    system, row = DynamicSystem(case, solve_power_flow(case).require()), case.bus_row(bus)
    events = [FaultOn(0, row), FaultOff(STEP, row)]
    run, fine, rows = beside_a_fine_run(system, events, 10)
    fixed = integrate(system, events, 10, STEP)
    grown_gap, fixed_gap = (np.ptp(each.angle - fine.angle[rows], axis=1).max() for each in (run, fixed))
    assert grown_gap < share * fixed_gap
    assert run.effort.factorizations < 20


def test_a_light_rotor_stays_stable_in_the_longest_steps():
    """Its own swing is too fast for Fox and Goodwin's rule there."""
    system = DynamicSystem(*rig("GENROU", H=0.15, D=2.0))
    run, fine, rows = beside_a_fine_run(system, [LoadStep(0.5, LOAD_BUS, 0.2)], 40)
    assert run.effort.iterations < 1000
    assert abs(run.speed - fine.speed[rows])[run.time > 20].max() < 1e-5


def test_a_loop_of_high_gain_does_not_make_newtons_method_cycle():
    """Held at either end, its amplifier overshoots the other. A step that fails would be halved."""
    gains = dict(KA=1000, TA=0.05, VAMAX=100, VAMIN=-100, KB=1, VRMAX=25, VRMIN=-25, KH=0, KF=0.49, TE=0.55)
    events = [FaultOn(0.08, LOAD_BUS, 0.01), FaultOff(0.24, LOAD_BUS)]
    run = integrate(DynamicSystem(*rig("EXAC2", **gains)), events, 2.0, 0.04)
    assert len(run.time) == round(2.0 / 0.04) + 3


def test_the_samples_that_a_thin_run_leaves_out_can_be_had_later():
    system = DynamicSystem(*rig("IEEEST"))
    whole, thin = (integrate(system, FAULT, 10, STEP, grow=True, thin=each) for each in (False, True))
    samples = AllSamples(thin.time, STEP)
    assert len(thin.time) < 0.6 * len(whole.time)
    np.testing.assert_allclose(samples.time, whole.time, atol=1e-12)
    np.testing.assert_allclose(samples.of(thin.angle.T), whole.angle.T, atol=np.radians(0.005))


def test_a_run_that_goes_on_takes_up_the_step_that_it_had():
    system = DynamicSystem(*rig("IEEEST"))
    first, at_once = (integrate(system, FAULT, until, STEP, grow=True) for until in (10, 15))
    whole = integrate(system, FAULT, 15, STEP, grow=True, after=first)
    assert whole.effort.factorizations <= 5
    np.testing.assert_allclose(whole.angle, at_once.angle, atol=np.radians(0.02))
