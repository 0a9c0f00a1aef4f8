"""Voltage recovery, frequency and its rate of change: their values, and their gradients."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pytest
from scipy import signal

import stabopf as so
from stabopf.api.study import problem_of
from stabopf.criteria.after_outage import after_prior_outage
from stabopf.criteria.curves import curves_under
from stabopf.criteria.on_trajectory import OnTrajectory, Scenario
from stabopf.grid.dynamics import Device, Dynamics
from stabopf.grid.network import Branches, Buses, BusKind, Generators
from stabopf.powerflow.sensitivity import dispatch_sensitivities
from stabopf.powerflow.solve import solve_power_flow
from stabopf.security.verification import verify
from stabopf.support import effort
from stabopf.transient import shared_run, simulation, trajectory
from support.devices import with_values
from support.differences import either_side
from support.paths import EXAMPLES

GRID = EXAMPLES / "grid.raw"
DROOP, VALVE, LEAD, LAG, INERTIA = 0.05, 0.5, 2.1, 7.0, 4.0


def lone_machine(governed=True):
    """It feeds a constant 80 MW over a lossless line, so its frequency has a transfer function."""
    machine = Device("GENCLS", (INERTIA, 0.0), 0)
    governor = Device("TGOV1", (DROOP, VALVE, 2.0, 0.0, LEAD, LAG, 0.0), 0)
    case = so.Case(
        name="lone machine",
        base_mva=100.0,
        buses=Buses(number=[1, 2], kind=[BusKind.SLACK, BusKind.LOAD], load_power=[0, 0.8]),
        branches=Branches(from_bus=[0], to_bus=[1], x=0.05),
        generators=Generators(bus=[0], p=0.8, base_mva=100.0, source_impedance=0.1j),
        dynamics=Dynamics((machine, governor)[: 1 + governed]),
    )
    return so.load(case, loads="p", rotor="textbook")


def response(step):
    turbine = np.polymul([VALVE, 1], [LAG, 1])
    closed = np.polyadd(np.polymul([2 * INERTIA, 0], turbine), np.array([LEAD, 1]) / DROOP)
    return 60 * (1 - step * signal.step((turbine, closed), T=np.arange(0, 30, 0.001))[1])


def values(result):
    return dict(zip(result.checks.criterion, result.checks.after, strict=True))


@pytest.mark.parametrize("mw", [5, -5])
def test_the_frequency_of_one_machine_follows_its_transfer_function_beyond_a_short_run(mw):
    hertz = response(mw / 100)
    limits = [so.Frequency(low=59.7, high=60.5), so.Rocof(1.0, window=0.333)]
    result = so.simulate(lone_machine(), limits, load_step=f"2:{mw}", at=0.2, until=1)
    rocof = abs(hertz[333:] - hertz[:-333]).max() / 0.333
    expected = {"min frequency": hertz.min(), "max frequency": hertz.max(), "rocof": rocof}
    assert values(result) == pytest.approx(expected, abs=2e-5)
    assert list(result.checks.ok) == [mw < 0, True, True]
    assert ("min frequency fails" in result.reason) == (mw > 0) and result.time[-1] == 1


def test_a_frequency_that_never_stops_falling_is_not_passed():
    """With no governor it falls by 3.75 mHz a second, and would reach the limit after 160 s."""
    result = so.simulate(lone_machine(governed=False), load_step="2:0.05", min_frequency=59.4, step=0.02)
    assert list(result.checks.outcome) == ["undetermined"] and result.status == "failed"
    longer = so.simulate(lone_machine(False), load_step="2:0.05", min_frequency=59.4, step=0.02, until=200)
    assert list(longer.checks.outcome) == ["fails"]
    runaway = so.simulate(lone_machine(False), load_step="2:20", min_frequency=59.4, step=0.02).checks.iloc[0]
    assert runaway.after == 48 and "no governor holds, falls past 48 Hz at 8.0" in runaway.reason


@pytest.mark.parametrize(
    ("written", "envelope"), [("0.7@0.2,0.95@1", [(0.2, 0.7), (1, 0.95)]), ("97%@0", [(0, "97%")])]
)
def test_the_room_is_that_of_the_recorded_voltages_of_the_loads(written, envelope):
    result = so.simulate("wscc9", "9:0.1:9-6", at=0.5, voltages=True, voltage_recovery=written)
    loads = result.voltages[["5", "6", "8"]]
    loads, first = loads[~loads.index.duplicated(keep="last")], loads.iloc[0]
    floors = [(seconds, 0.97 * first if isinstance(volts, str) else volts) for seconds, volts in envelope]
    room = min((loads[loads.index > 0.6 + after - 1e-9] - floor).min().min() for after, floor in floors)
    assert values(result) == pytest.approx({"voltage recovery": room}, abs=1e-9)
    assert values(so.simulate("wscc9", ["9:0.1:9-6", so.VoltageRecovery(envelope)], at=0.5)) == values(result)


def test_the_curves_for_a_figure_show_what_was_judged():
    sequence = {"name": "x", "prior": "8-9-1", "events": [{"time": 0.2, "trip": "load9", "share": 0.1}]}
    problem = problem_of(GRID, contingency=[sequence], voltage_recovery="98%@1", max_frequency=61)
    case, point = two_areas()
    curves = curves_under(problem.criteria, "x", case, point)
    room, peak = (each.assess(case, point).value for each in problem.criteria[:2])
    ((start, floor),) = curves.envelope
    assert start == 1.2 and (curves.voltage[curves.time > 1.199] - floor).min() == pytest.approx(room)
    assert curves.hertz.max() == pytest.approx(peak)


def test_a_load_that_is_cut_off_is_reported_and_not_judged():
    lost = so.Contingency("bus 5", [{"open": "4-5"}, {"open": "5-7"}])
    governed = so.load("wscc9", dynamics="typical")
    check = so.simulate(governed, [lost, so.VoltageRecovery([(0.5, 0.9)])]).checks.iloc[0]
    assert check.ok and check.lost_load_mw == pytest.approx(125)


@dataclass(frozen=True)
class Precise(Scenario):
    def plans(self, case):
        return [replace(plan, step=0.01, tolerance=1e-11, grows=False) for plan in super().plans(case)]


@cache
def two_areas(valve=(1.0, 0.2), ceiling=5.0):
    """Kundur's grid, with limits on the valve of g1, which starts at 0.78, and on every field voltage."""
    case = with_values(so.load(GRID), "SEXS", EMAX=ceiling)
    case = with_values(case, "TGOV1", [0], VMAX=valve[0], VMIN=valve[1])
    return case, solve_power_flow(case).require()


def criterion_of(case, limit, contingency):
    return after_prior_outage(case, contingency, OnTrajectory(*limit.measures, Precise(contingency, 5.0)))


MORE_LOAD = so.Contingency("shunt", [{"fault": 7, "r": 0.7}, {"time": 6.0, "clear": 7}], until=8)
LINE_FAULT = [
    {"fault": "7-8-1", "along": 0.4, "r": 0.01, "x": 0.01},
    {"time": 0.06, "open": "7-8-1", "end": 7},
    {"time": 0.1, "open": "7-8-1"},
    {"time": 0.3, "clear": "7-8-1"},
    {"time": 0.5, "close": "7-8-1"},
]


@pytest.mark.parametrize(
    ("limit", "contingency"),
    [
        (so.Frequency(low=59.8), MORE_LOAD),
        (so.Frequency(high=60.2), so.Contingency("load", [{"trip": "load9", "share": 0.1}])),
        (so.Rocof(0.3, 0.333), so.Fault(7, 0.1)),
        (so.VoltageRecovery([(0.123, "97%"), (2, 0.95)]), so.Fault(7, 0.06, "7-8-1")),
        (so.VoltageRecovery([(0, 0.95)]), so.Contingency("reclosed", LINE_FAULT)),
        (
            so.VoltageRecovery([(0.5, "99%")]),
            so.Contingency("prior", [{"fault": 9}, {"time": 0.04, "clear": 9}], prior="8-9-1"),
        ),
    ],
)
def test_gradients_match_finite_differences_with_limiters_acting(limit, contingency):
    case, point = two_areas(valve=(0.8, 0.76), ceiling=2.3)
    criterion, rng = criterion_of(case, limit, contingency), np.random.default_rng(1)
    found = criterion.assess(case, point)
    assert abs(found.margin - criterion.assess(*two_areas(ceiling=99.0)).margin) > 1e-3
    power, voltage = 1e-5 * rng.normal(size=len(point.p)), 1e-6 * rng.normal(size=len(point.vm))
    up, down = either_side(case, point, power, voltage)
    difference = criterion.assess(case, up).margin - criterion.assess(case, down).margin
    foreseen = criterion.linearise(case, point, found)[0].gradient.flat() @ (up.flat() - down.flat())
    assert foreseen == pytest.approx(difference, rel=1e-4)


def test_the_headroom_of_a_governor_shows_in_the_gradient():
    slopes = []
    for valve in (1.0, 0.8):
        case, point = two_areas((valve, 0.2))
        criterion = criterion_of(case, so.Frequency(low=59.8), MORE_LOAD)
        cut = criterion.linearise(case, point, criterion.assess(case, point))[0]
        slopes.append(dispatch_sensitivities(case, point, cut.gradient).p[0])
    assert slopes[1] < -10 * abs(slopes[0])


def runs_of(monkeypatch, study):
    """The time of the last event and the step of each run that the study starts, and its result."""
    starts = []

    def counting(system, events, until, step, **named):
        starts.extend([] if named.get("after") else [(events[-1].time, step)])
        return trajectory.integrate(system, events, until, step, **named)

    for module in (shared_run, simulation):
        monkeypatch.setattr(module, "integrate", counting)
    return starts, study()


def test_all_the_criteria_of_a_unit_trip_share_one_run(monkeypatch):
    limits = {"voltage_recovery": "0.8@1", "min_frequency": 58, "max_frequency": 61, "max_rocof": 2}
    small = so.Contingency("small", [{"trip": "load9", "share": 0.05}])
    starts, result = runs_of(monkeypatch, partial(so.screen, GRID, small, jobs=1, **limits))
    assert len(result.checks) == 5 and len(starts) == 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"min_frequency": 61, "fault": "7:0.1"}, "must be below the case's 60 Hz"),
        ({"max_frequency": 50.5, "fault": "7:0.1"}, "must be above the case's 60 Hz"),
        ({"min_frequency": 59, "outages": "all"}, "needs a disturbance"),
        ({"voltage_recovery": "80@1", "fault": "7:0.1"}, "such as 0.8 or 80%"),
        ({"voltage_recovery": "0.8", "fault": "7:0.1"}, "VOLTAGE@SECONDS"),
        ({"voltage_recovery": "0.8@-1", "fault": "7:0.1"}, "0 s or more"),
        ({"max_rocof": 0, "fault": "7:0.1"}, "greater than 0"),
    ],
)
def test_a_limit_that_cannot_be_meant_is_refused(settings, cause):
    with pytest.raises(so.InputError, match=cause):
        so.secure("wscc9", **settings)


def test_no_limit_holds_on_a_run_whose_voltage_collapses():
    """The frequency of both islands only rises, so by its value alone each of these would hold."""
    fault, case = "9:0.06:9-10", so.load(GRID)
    limits = {"min_frequency": 59, "max_rocof": 3, "voltage_recovery": "0.1@1"}
    for command in (so.simulate, so.screen):
        checks = command(case, fault=fault, **limits).checks
        assert set(checks.outcome) == {"fails"} and checks.reason.str.contains("does not recover").all()
    own = so.Custom("any", lambda *_: 1.0, lambda *_: {}, at_least=0.0, contingency=fault)
    assert own.verify(case, solve_power_flow(case).require()).outcome == "fails"


def test_a_collapse_that_only_a_longer_run_shows_fails_every_limit():
    """The frequency falls by 0.19 Hz a second, and its trend at 5 s is left open. The valve is at its end."""
    case = with_values(lone_machine(), "TGOV1", VMAX=0.801)
    (check,) = so.simulate(case, load_step="2:2.6", max_rocof=1, step=0.02).checks.itertuples()
    assert check.after < 0.2 and check.outcome == "fails" and "in a longer run" in check.reason


def test_verification_repeats_no_run_that_was_made_at_the_very_same_point(monkeypatch):
    small = so.Contingency("small", [{"trip": "load9", "share": 0.05}])
    study = partial(so.secure, GRID, small, voltage_recovery="0.8@1", min_frequency=58, jobs=1)
    starts, result = runs_of(monkeypatch, study)
    assert result.status == "secure" and starts == [(0, 0.005), (0, 0.0025)]
    assert result.checks.simulations.sum() == 2


@pytest.mark.parametrize(("envelope", "runs"), [("0.8@1", 1), ("0.93@1", 2)])
def test_on_a_large_grid_one_run_verifies_all_that_is_far_from_its_limit(monkeypatch, envelope, runs):
    for name in ("ONE_RUN_BUSES", "CLOSE_CLEARING_BUSES"):
        monkeypatch.setattr(effort, name, 0)
    problem = problem_of(GRID, fault="7:0.03", voltage_recovery=envelope, max_rocof=3)
    starts, found = runs_of(monkeypatch, partial(verify, problem, so.opf(GRID).case.stored_point()))
    assert found.secure and starts == [(0.0351, 0.0025), (0.03, 0.005)][:runs]
