"""Preventive studies, in which only governors and regulators act after a contingency."""

from dataclasses import replace

import numpy as np
import pytest

import stabopf as so
from stabopf.criteria.static_limits import StaticLimits
from stabopf.dynamics.settled_state import PrimaryControl
from stabopf.grid.monitored import Interface
from stabopf.powerflow.outages import parse_outage
from stabopf.powerflow.stored import reference_point
from stabopf.security.preventive import made_preventive
from stabopf.security.problem import Problem
from support.differences import either_side, shifted

CASE = so.load("wscc9", dynamics="typical")


def preventive(case, **settings):
    return so.secure(case, post_contingency="preventive", jobs=1, **settings)


def test_the_voltage_that_a_long_simulation_ends_at_is_lifted_to_its_limit():
    lowest = np.where(CASE.buses.number == 6, 0.985, 0.9)
    case = CASE.replace(buses=CASE.buses.replace(vm_min=lowest, vm_max=1.1))
    result = preventive(case, outages="4-6", objective="redispatch")

    def final_voltage(grid):
        run = so.simulate(grid, open="4-6", until=60, voltages=True).to_dict()
        return next(bus["v_pu"][-1] for bus in run["buses"] if bus["bus"] == 6)

    assert final_voltage(case) < 0.98
    assert result.status == "secure" and result.cost > 0
    assert final_voltage(result.case) == pytest.approx(0.985, abs=1e-3)


def test_the_grid_that_a_fault_leaves_is_judged_only_then():
    study = {"fault": "21:0.16:21-22", "damping": 0.04, "outage_ratings": "none"}
    corrective, strict = so.secure("ne39", jobs=1, **study), preventive("ne39", **study)
    left = [
        so.modes(each.case, open="21-22").to_dict()["modes"][0]["damping"] for each in (corrective, strict)
    ]
    assert (corrective.status, strict.status) == ("secure", "secure")
    assert left[0] < 0.038 and left[1] == pytest.approx(0.04, abs=0.002)
    assert "the grid that 21:0.16:21-22 leaves" in corrective.reason and "leaves" not in strict.reason


def test_the_cuts_of_the_static_limits_agree_with_finite_differences():
    point, lines = reference_point(CASE), CASE.branches
    across = point.va[lines.from_bus] - point.va[lines.to_bus]
    first = np.arange(len(lines)) == 4
    cases = [
        CASE,
        CASE.replace(buses=CASE.buses.replace(vm_min=point.vm + 0.5, vm_max=9.0)),
        CASE.replace(branches=lines.replace(angle_max=np.where(first, across, np.inf))),
        CASE.replace(branches=lines.replace(current_max=0.3)),
    ]
    step = 1e-6 * np.random.default_rng(1).normal(size=len(point.flat()))
    kinds = set()
    for case in cases:
        limits = StaticLimits((Interface("tie", (3, 4), (True, False), 0.01),) * (case is CASE))
        above, at, below = (
            {cut.key: cut for cut in limits.linearise(case, moved, limits.assess(case, moved))}
            for moved in (shifted(point, side * step) for side in (1, 0, -1))
        )
        for key in at.keys() & above.keys() & below.keys():
            kinds.add(key[0])
            expected = (above[key].margin - below[key].margin) / 2
            assert at[key].gradient.flat() @ step == pytest.approx(expected, rel=1e-5)
    assert kinds >= {("vm", 1), ("angle", -1), "current", "interface"}
    assert not limits.assess(CASE, replace(point, vm=point.vm * np.nan)).ok


def settled_limits(case, point, outage):
    problem = made_preventive(Problem(case=case, criteria=(), outages=(outage,), preventive=True))
    (criterion,) = problem.criteria
    return criterion, criterion.verify(case, point)


def test_a_regulator_gets_no_credit_for_reactive_power_beyond_qmax():
    """With 4-6 out g3 feeds bus 6 alone. Its exciter could hold that voltage, but its Qmax cannot."""
    point, outage = reference_point(CASE), parse_outage(CASE, "4-6")
    free = PrimaryControl(CASE, point).after(outage).point
    case = CASE.replace(
        buses=CASE.buses.replace(vm_min=np.where(CASE.buses.number == 6, free.vm[5] - 0.005, 0.5))
    )
    assert settled_limits(case, point, outage)[1].ok
    units = case.generators
    case = case.replace(generators=units.replace(q_max=np.where(np.arange(3) == 2, point.q[2], units.q_max)))
    criterion, found = settled_limits(case, point, outage)
    assert found.outcome == "fails" and "with its units held to their limits" in found.reason

    step = 1e-5 * np.random.default_rng(2).normal(size=12)
    up, down = either_side(case, point, step[:3], step[3:])
    cut = min(criterion.linearise(case, point, found), key=lambda each: each.margin)
    difference = criterion.verify(case, up).margin - criterion.verify(case, down).margin
    assert cut.gradient.flat() @ (up.flat() - down.flat()) == pytest.approx(difference, rel=1e-4)


@pytest.mark.parametrize(("room", "outcome"), [(0.6, "holds"), (0.3, "fails")])
def test_a_governor_gets_no_credit_for_power_beyond_pmax(room, outcome):
    """g3 made 85 MW, for which g1 has 30 MW of room and g2 this much. Their valves would open further."""
    point, free = reference_point(CASE), CASE.buses.replace(vm_min=0.5, vm_max=1.5)
    case = CASE.replace(
        buses=free, generators=CASE.generators.replace(p_max=np.add(point.p, [0.3, room, 1.0]))
    )
    assert settled_limits(case, point, parse_outage(case, "g3"))[1].outcome == outcome


@pytest.mark.parametrize("mode", ["corrective", "preventive"])
def test_what_a_listed_outage_cuts_off_is_lost_and_the_rest_is_studied(mode):
    case = CASE.replace(
        buses=CASE.buses.replace(vm_min=0.8, vm_max=1.2), generators=CASE.generators.replace(p_max=2.0)
    )
    listed = [so.Contingency("load", outage=["4-5", "5-7"]), so.Contingency("slack", outage="1-4")]
    result = so.secure(case, listed, post_contingency=mode, ramp_minutes=60, jobs=1)
    assert result.status == "secure" and "islanding" not in result.reason
    assert "load cuts off 125 MW of load" in result.reason
    slack = result.checks[result.checks.contingency == "slack"].lost_generation_mw
    assert list(slack.unique()) == pytest.approx([result.generators.p_mw[0]])
    screened = so.screen(case, listed, ramp_minutes=60, jobs=1).contingencies.set_index("name")
    assert screened.lost_load_mw.to_dict() == pytest.approx({"load": 125, "slack": 0})
