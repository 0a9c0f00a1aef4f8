"""Disturbances that no quicker clearing saves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import stabopf as so
from stabopf.criteria.transient import Fault, Synchronism
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import Contingency
from stabopf.methods import auto
from stabopf.powerflow.solve import power_flow_at
from stabopf.security.problem import Problem
from stabopf.transient.trajectory import integrate
from support.transient_cases import at_opf, one_machine_grid

OPENING = Synchronism(Contingency("open", [{"time": 0.0, "open": "1-2-1"}]))


def area_left(power):
    """By equal areas, once one of the two lines has opened, with both terminals at 1 p.u."""
    machine = one_machine_grid(power)[2]
    peak = machine.peak * 0.51 / 0.71
    unstable = np.pi - np.arcsin(power / peak)
    return peak * (np.cos(machine.start) - np.cos(unstable)) - power * (unstable - machine.start)


def test_the_cut_leads_to_the_limit_of_equal_areas():
    case, point, _ = one_machine_grid(2.0)
    case = case.replace(buses=case.buses.replace(vm_min=1.0, vm_max=1.0))
    found = OPENING.assess(case, point)
    assert found.is_first_look and not found.ok
    for _ in range(5):
        found = OPENING.assess(case, point, found)
        (cut,) = OPENING.linearise(case, point, found)
        point = power_flow_at(case, replace(point, p=point.p - [cut.margin / cut.gradient.p[0], 0])).require()
    assert point.p[0] == pytest.approx(brentq(area_left, 1.0, 1.6), rel=0.005)


def test_an_island_exports_no_more_than_its_frequency_bears(data):
    folder, fault = data / "ieee39_steps", Fault.parse("6:0.1:6-31")
    problem = Problem(case=so.load(folder / "IEEE39.raw"), criteria=(fault,), objective="redispatch")
    outcome, case = auto.solve(problem), problem.terms.case
    assert outcome.status == "secure" and outcome.iterations < 10

    def overspeed(share):
        """With that share of the redispatch undone."""
        there, back = outcome.point, outcome.base_point
        point = power_flow_at(case, replace(there, p=there.p + share * (back.p - there.p))).require()
        runs = (integrate(DynamicSystem(case, point), fault.events(case), end, 0.002) for end in (5, 10, 20))
        return max(run.speed[-1].max() for run in runs)

    assert overspeed(0.0) < 0.05 < overspeed(0.02)


def test_a_fault_that_no_shift_saves_says_so():
    (case, point), fault = at_opf("wscc9"), Fault(7, 0.1, (2, 7))
    case = case.replace(generators=case.generators.replace(p_min=[0.1, 1.5, 0.1]))
    assert fault.assess(case, point, fault.assess(case, point)).is_beyond_reach
