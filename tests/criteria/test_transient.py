from dataclasses import replace

import numpy as np
import pytest

import stabopf as so
from stabopf.criteria import transient
from stabopf.criteria.fault_gradients import FAR
from stabopf.criteria.transient import Fault, Synchronism
from stabopf.grid.contingency import Contingency
from stabopf.methods import auto
from stabopf.powerflow.solve import power_flow_at, solve_power_flow
from stabopf.security.problem import Problem
from stabopf.support import effort
from stabopf.transient import sensitivity, simulation
from stabopf.transient.clearing_time import ClearingSearch, critical_clearing_time
from stabopf.transient.simulation import Simulator
from stabopf.transient.trajectory import integrate
from support import andes_peer, small_grids
from support.classical_reference import survives
from support.transient_cases import at_opf, classical_case, one_machine_grid


def moved(case, point, power):
    return power_flow_at(case, replace(point, p=point.p + power)).require()


def foreseen(cut, start, point):
    return cut.gradient.flat() @ (point.flat() - start.flat())


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(effort, "FINE_STEP_BUSES", 0)
        monkeypatch.setattr(effort, "CLOSE_CLEARING_BUSES", 0)


@pytest.mark.parametrize("late", [-0.02, -0.002, 0.002, 0.05])
def test_the_margin_and_its_cut_are_those_of_equal_areas(size, late):
    case, point, machine = one_machine_grid(0.8)
    _, lighter, less = one_machine_grid(0.79)
    fault = Fault(1, machine.critical_clearing_time + late, margin=0.0)
    found = fault.assess(case, point)
    assert found.ok == fault.verify(case, point).ok == (late < 0)
    assert found.margin * FAR == pytest.approx(-late, rel=0.25, abs=5e-4)
    (cut,) = fault.linearise(case, point, found)
    gain = less.critical_clearing_time - machine.critical_clearing_time
    assert foreseen(cut, point, lighter) * FAR == pytest.approx(gain, rel=0.06)


def test_the_cut_of_a_later_swing_foresees_the_clearing_time():
    """On WECC 179 a machine far from this fault slips after 3 s. The first swing says nothing of it."""
    raw, dyr = andes_peer.case_files("wecc")
    case = so.load(raw, dyr=dyr)
    point, fault = solve_power_flow(case).require(), Fault(78, 0.19)

    def first_loss(point):
        search = ClearingSearch(Simulator(case, point), fault, 5.0, 0.01, 1e-4)
        search.run(0.205)
        search.narrow(5e-4, 0.03)
        return search.above

    cut, *_ = fault.linearise(case, point, fault.assess(case, point))
    before = first_loss(point)
    assert "a later swing, with g111" in before.reason
    other = moved(case, point, -1.0 * np.eye(len(point.p))[case.generator_row(111)])
    gain = first_loss(other).clear - before.clear
    assert gain > 0.003
    assert foreseen(cut, point, other) * FAR == pytest.approx(gain, rel=0.25)


def test_a_nearby_point_takes_few_runs_and_one_with_room_takes_one():
    case, point, machine = one_machine_grid(0.8)
    for late, most in ((0.0, 3), (-0.03, 1)):
        fault = Fault(1, machine.critical_clearing_time + late, margin=0.0)
        found = fault.assess(case, point)
        assert sum(cut.simulations for cut in fault.linearise(case, point, found)) == 1
        assert 1 <= fault.assess(case, one_machine_grid(0.795)[1], found).simulations <= most


def test_a_fault_with_a_wide_margin_takes_one_run_on_a_large_grid(monkeypatch):
    monkeypatch.setattr(effort, "CLOSE_CLEARING_BUSES", 0)
    (case, point), fault = at_opf("wscc9"), Fault(5, 0.03)
    assert [each(case, point).simulations for each in (fault.assess, fault.verify)] == [1, 1]


def test_a_loss_that_the_search_for_the_margin_meets_counts():
    """Stability is not monotonic here: the clearing required is stable, and an earlier one is not."""
    case, point = classical_case("B")
    bare, swept = Fault(9, 0.218, (9, 6), margin=0.0), Fault(9, 0.217, (9, 6), margin=0.001)
    assert survives(case, point, bare)
    found = swept.verify(case, point)
    assert found.outcome == "fails"
    assert not survives(case, point, bare, float(found.reason.split()[2]))
    assert not swept.assess(case, point, found).ok


def test_with_no_margin_an_earlier_clearing_that_is_unstable_is_named():
    result = so.secure("tsc-wscc9-a")
    assert result.status == "secure"
    point = solve_power_flow(result.case).require()
    (named,) = (each for each in result.to_dict()["not_checked"] if "cleared earlier" in each)
    assert named in result.reason
    earlier = float(named.split()[-2])
    assert earlier < 0.35
    assert not survives(result.case, point, Fault(7, earlier, (7, 5)))


@pytest.mark.parametrize(("name", "text"), [("two-area", "3:0.05:3-4"), ("ne39", "2:0.1:2-30")])
def test_what_a_fault_cuts_off_is_in_its_assessment(name, text):
    case, point = at_opf(name)
    found = Fault.parse(text).verify(case, point)
    load, plant = (976, 0) if name == "two-area" else (0, 100 * point.p[case.generator_row(30, "1")])
    assert (found.lost_load_mw, found.lost_generation_mw) == pytest.approx((load, plant), abs=0.5)


def test_a_run_that_fails_is_a_doubt_with_a_way_out(monkeypatch):
    case, point, machine = one_machine_grid()

    def fragile(system, events, *arguments, **options):
        run = integrate(system, events, *arguments, **options)
        return replace(run, status="failed") if run.status == "lost_synchronism" else run

    monkeypatch.setattr(simulation, "integrate", fragile)
    fault = Fault(1, machine.critical_clearing_time + 0.01)
    found = fault.verify(case, point)
    assert (found.outcome, found.ok) == ("undetermined", False)
    assert found.margin * FAR == pytest.approx(-0.015, abs=1e-3)
    (cut,) = fault.linearise(case, point, found)
    assert foreseen(cut, point, one_machine_grid(0.79)[1]) > 0


def test_each_like_unit_of_a_plant_gets_a_cut(tmp_path):
    case = so.load(small_grids.three_like_units(tmp_path))
    point, fault = solve_power_flow(case).require(), Fault(2, 0.3)
    cuts = fault.linearise(case, point, fault.assess(case, point))
    assert [int(np.argmin(cut.gradient.p)) for cut in cuts] == [1, 2, 3]
    assert cuts[0].margin < min(cut.margin for cut in cuts[1:])


def test_a_unit_trip_beyond_the_reserve_is_not_secure(tmp_path):
    """The other turbine stops at 65 MW, and the load is 120 MW."""
    case = so.load(small_grids.short_of_reserve(tmp_path, 0.26), loads="p")
    trip = Synchronism(Contingency("g2", [{"time": 0.0, "trip": "g2"}]))
    outcome = auto.solve(Problem(case=case, criteria=(trip,)))
    assert outcome.status != "secure"
    assert "frequency" in outcome.reason


def test_an_opening_with_no_fault_is_cured_near_its_limit():
    case, point, _ = one_machine_grid(power=2.0)
    opening = Synchronism(Contingency("open", [{"time": 0.0, "open": "1-2-1"}]))
    assert opening.verify(case, point).outcome == "fails"
    outcome = auto.solve(Problem(case=case, criteria=(opening,)))
    assert outcome.status == "secure"

    def status(more):
        system = Simulator(case, moved(case, outcome.point, np.array([more, 0.0]))).system
        return integrate(system, opening.disturbance.events(case), 10.0, 0.002).status

    assert (status(0.0), status(0.1)) == ("completed", "lost_synchronism")


def test_a_study_counts_every_run_of_each_fault(monkeypatch):
    starts = []

    def counted(*arguments, after=None, **options):
        starts.append(after is None)
        return integrate(*arguments, after=after, **options)

    for module in (simulation, sensitivity):
        monkeypatch.setattr(module, "integrate", counted)
    raw, dyr = andes_peer.case_files("kundur")
    outcome = auto.solve(Problem(case=so.load(raw, dyr=dyr), criteria=(Fault(3, 0.524),)))
    assert outcome.status == "secure"
    assert outcome.checks[0].simulations == sum(starts) <= 60


def test_the_units_of_a_plant_keep_their_shares_of_its_reactive_power(tmp_path):
    case = so.load(small_grids.three_like_units(tmp_path))
    outcome = auto.solve(Problem(case=case, criteria=(Fault(2, 0.3),)))
    assert (outcome.status, outcome.iterations > 0) == ("secure", True)
    change = (outcome.point.q - outcome.base_point.q)[1:]
    assert np.ptp(change) < 0.01 * abs(change.mean())


def test_faults_beyond_the_worst_wait_for_their_cuts(monkeypatch):
    monkeypatch.setattr(effort, "LINEARISED_CONTINGENCIES", 1)
    case, _ = classical_case("A")
    faults = Fault(7, 0.35, (7, 5)), Fault(9, 0.3, (9, 6)), Fault(7, 0.34, (7, 8))
    outcome = auto.solve(Problem(case=case, criteria=faults))
    assert outcome.status == "secure"
    assert all(survives(case, outcome.point, fault) for fault in faults)


def test_the_cut_of_a_voltage_that_does_not_recover_foresees_the_clearing_time(tmp_path):
    case = so.load(small_grids.motor_load(tmp_path))
    point, fault = solve_power_flow(case).require(), Fault(3, 0.3)
    found = fault.assess(case, point)
    assert "the voltage does not recover" in found.reason
    (cut,) = fault.linearise(case, point, found)
    raised = power_flow_at(case, replace(point, vm=point.vm + 0.02)).require()
    gain = critical_clearing_time(case, raised, fault).cct - critical_clearing_time(case, point, fault).cct
    assert gain > 0.002
    assert foreseen(cut, point, raised) * FAR == pytest.approx(gain, rel=0.25)


def test_a_narrow_margin_on_a_large_grid_does_not_rest_on_half_the_coarse_step(data, monkeypatch):
    """With no guard, the error of that step shows at any fault whose boundary it puts too late."""
    monkeypatch.setattr(transient, "GUARD", 0.0)
    folder = data / "wecc240"
    case = so.load(folder / "240busWECC_2018_PSS33.raw", dyr=folder / "240busWECC_2018_PSS.dyr")
    point = solve_power_flow(case).require()
    search = ClearingSearch(Simulator(case, point), Fault(1034, 0.1), 5.0, 0.01, 1e-4)
    early, late = 0.1, 0.15
    while late - early > 1e-5:
        middle = round((early + late) / 2, 9)
        early, late = (middle, late) if search.run(middle, finer=2).stable else (early, middle)
    fault = Fault(1034, early, margin=0.0)
    assert integrate(search.simulator.system, fault.events(case), 5.0, 0.0005).status == "lost_synchronism"
    assert not fault.is_survived(case, point)
