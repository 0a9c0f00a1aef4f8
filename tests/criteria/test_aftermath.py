from dataclasses import replace

import numpy as np
import pytest

import stabopf as so
from stabopf.criteria import post_fault
from stabopf.criteria.post_fault import WeakModes
from stabopf.criteria.settled import SettledStates
from stabopf.criteria.transient import Fault, Synchronism
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import Contingency
from stabopf.grid.dynamics import Device, Dynamics
from stabopf.methods import auto
from stabopf.powerflow.solve import power_flow_at
from stabopf.security.problem import Problem
from stabopf.transient.trajectory import integrate
from support.transient_cases import at_opf, one_machine_grid

SYNCHRONOUS, LINE, SOURCE = 1.8, 0.4, 0.01
OPENING = Contingency("open", [{"time": 0.0, "open": "1-2-1"}])


def unregulated(power):
    """A round rotor with a fixed field voltage, and the most that it can send over one of its lines."""
    case, point, _ = one_machine_grid(power)
    rotor = Device(
        "GENROU", (30, 0.05, 1, 0.05, 5, 20, SYNCHRONOUS, SYNCHRONOUS, 0.3, 0.5, 0.2, 0.1, 0, 0), 0
    )
    case = case.replace(
        generators=case.generators.replace(source_impedance=[0.2j, SOURCE * 1j]),
        dynamics=Dynamics((rotor, case.dynamics.devices[1])),
    )
    current = (point.voltage[0] - point.voltage[1]) / (0.5j * LINE)
    emfs = abs(point.voltage + 1j * current * np.array([SYNCHRONOUS, -SOURCE]))
    return case, point, emfs.prod() / (SYNCHRONOUS + LINE + SOURCE)


def after_minutes(case, point, disturbance):
    return integrate(DynamicSystem(case, point), disturbance.events(case), 300.0, 0.02, grow=True).status


@pytest.mark.parametrize(("power", "beyond"), [(0.8, False), (1.1, True)])
def test_a_unit_beyond_its_steady_limit_fails_though_its_swing_returns(power, beyond):
    case, point, most = unregulated(power)
    assert (power > most) == beyond
    assert Synchronism(OPENING, aftermath=False).verify(case, point).ok
    assert Synchronism(OPENING).verify(case, point).outcome == ("fails" if beyond else "holds")
    assert Synchronism(OPENING).is_stable(case, point) != beyond


@pytest.mark.parametrize("wanted", [0.02, 10.0], ids=["by decay", "by damping"])
def test_the_cut_of_a_settled_mode_matches_finite_differences(monkeypatch, wanted):
    monkeypatch.setattr(post_fault, "_NEAR", 1.0)
    monkeypatch.setattr(post_fault, "_WANTED", wanted)
    monkeypatch.setattr(post_fault, "_STATES", SettledStates("none"))
    (case, point), fault = at_opf("ne39"), Fault(21, 0.1, (21, 22))
    cuts = WeakModes.after(fault, case, point, safely=True).cuts(case, point, to_blame=True)
    move = 1e-4 * np.random.default_rng(1).normal(size=len(point.p))
    ends = [power_flow_at(case, replace(point, p=point.p + side * move)).require() for side in (-1, 1)]
    low, high = (WeakModes.after(fault, case, end, safely=True).found.margin for end in ends)
    slopes = min(cuts, key=lambda cut: cut.margin).gradient.flat()
    assert slopes @ (ends[1].flat() - ends[0].flat()) == pytest.approx(high - low, rel=1e-3)


@pytest.mark.parametrize("preventive", [False, True])
def test_a_small_unit_that_slips_after_two_minutes_is_cured(data, preventive):
    """A settled state that has only just no growing mode does not exclude that."""
    folder, fault = data / "activsg2000", Fault.parse("5164:0.1:5164-5464")
    problem = Problem(
        case=so.load(folder / "ACTIVSg2000.RAW", costs=folder / "case_ACTIVSg2000.m"), criteria=(fault,)
    )
    if preventive:
        problem = replace(problem, criteria=(so.Damping(0.0), fault), preventive=True, outage_ratings="none")
    outcome, case = auto.solve(problem), problem.terms.case
    assert outcome.status == "secure"
    assert after_minutes(case, outcome.base_point, fault) == "lost_synchronism"
    assert after_minutes(case, outcome.point, fault) == "completed"


@pytest.mark.parametrize("prior", ["g3", "8-9"])
def test_what_is_out_beforehand_is_not_taken_out_again(prior):
    events = [{"fault": 5}, {"time": 0.03, "clear": 5}, {"time": 0.03, "open": "4-6"}]
    result = so.secure("wscc9", so.Contingency("with a prior outage", events, prior=prior), jobs=1)
    assert result.checks.reason[0].count("synchronism is kept") == 1
