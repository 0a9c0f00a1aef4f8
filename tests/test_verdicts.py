"""Commands in which a verdict could be false or misleading, run as a user runs them.

tests/transient/test_verdicts.py has the tests of single runs.
"""

from dataclasses import replace

import pytest

import stabopf as so
from stabopf.dynamics.system import DynamicSystem
from stabopf.powerflow.solve import solve_power_flow
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.security.verification import conclude
from stabopf.transient import simulation
from support import small_grids
from support.andes_peer import case_files
from support.cases import at_set_points
from support.classical_reference import survives
from support.command_line import answer, stabopf
from support.recheck import least_damping
from support.transient_cases import at_opf
from support.validation import record


def test_a_run_that_ends_before_the_loss_does_not_pass_the_plain_opf():
    found = answer("secure ne39 --dynamics classical --fault 4:0.25:4-5 --until 0.6")
    (case, plain), fault = at_opf("ne39", "classical"), so.Fault(4, 0.25, (4, 5))
    assert not survives(case, plain, fault)
    assert found["status"] == "secure" and survives(*at_set_points(case, found["generators"]), fault)


def test_a_frequency_that_collapses_is_not_stable(tmp_path):
    found = answer("simulate --trip g2", small_grids.short_of_reserve(tmp_path, 0.3))
    assert not found["stable"] and "frequency" in found["reason"]
    assert found["frequency_hz"][-1] < 0.95 * 50


@pytest.mark.parametrize(("line", "what"), [("two-area", "load"), ("ne39", "generation")])
def test_the_verdict_line_names_what_a_fault_cuts_off(line, what):
    fault = {"two-area": "3:0.05:3-4", "ne39": "2:0.1:2-30"}[line]
    case, plain = at_opf(line)
    cut_off = case.buses.load_power[case.bus_row(4)].real if what == "load" else plain.p[0]
    ran = stabopf(f"secure {line} --fault {fault} --quiet")
    assert f"{fault} cuts off {100 * cut_off:.0f} MW of {what}" in " ".join(ran.out.split())


def test_a_published_answer_says_that_an_earlier_clearing_is_unstable():
    result = so.secure("tsc-wscc9-a")
    (fault,) = so.cct(result.case, "7:0.35:7-5").to_dict()["faults"]
    assert result.status == "secure" and fault["cct"] < 0.35
    assert "it is unstable if cleared earlier" in result.reason


def test_the_states_that_are_not_checked_are_named():
    found = answer("secure ne39 --damping 4% --fault 21:0.16:21-22")
    case, _ = at_set_points(so.load("ne39"), found["generators"])
    left = so.Fault(21, 0.16, (21, 22)).outage(case).apply(case)
    assert least_damping(DynamicSystem(left, solve_power_flow(left).require())) < 0.04
    gap = "limits and damping of the grid that 21:0.16:21-22 leaves"
    assert found["status"] == "secure" and gap in found["not_checked"] and gap in found["reason"]
    between = "the state between an outage and its corrective moves"
    assert between in answer("secure wscc9 --damping 0 --outages 7-8")["reason"]


def test_a_bolted_fault_stays_bolted_whatever_the_study_says():
    fault = so.Fault(7, 0.35, (7, 5), reactance=0.0)
    case, plain = at_opf("wscc9", "classical")
    assert survives(case, plain, replace(fault, reactance=0.1)) and not survives(case, plain, fault)
    result = so.secure("wscc9", [fault], dynamics="classical", fault_x=0.1)
    assert result.status == "secure" and survives(*at_set_points(case, result.to_dict()["generators"]), fault)


@pytest.mark.parametrize("target", [0.05, 0.3])
def test_no_point_is_offered_that_is_worse_than_one_already_seen(target):
    case = so.load(case_files("nordic44")[0], unsupported="drop")
    result = so.secure(case, damping=target, jobs=1, options={"max_iterations": 5})
    found = result.to_dict()
    offered, stored = (
        least_damping(DynamicSystem(each, solve_power_flow(each).require())) for each in (result.case, case)
    )
    assert stored == pytest.approx(0.0215, abs=0.002)
    assert offered > stored and offered == pytest.approx(found["checks"][0]["after"], abs=1e-4)
    assert (found["status"] == "secure") == (offered >= target - 1e-8)


def test_a_longer_run_can_condemn_a_fault_and_keeps_the_step_that_was_asked_for(tmp_path, monkeypatch):
    steps, integrate = {}, simulation.integrate

    def watched(system, events, until, step, **options):
        steps.setdefault(until, set()).add(step)
        return integrate(system, events, until, step, **options)

    monkeypatch.setattr(simulation, "integrate", watched)
    case = so.load(small_grids.fast_exciter(tmp_path, 42))
    assert not so.Fault(3, 0.004, step=0.004).is_survived(case, solve_power_flow(case).require())
    assert max(steps) > 5 and max(steps[max(steps)]) <= 0.004


@pytest.mark.parametrize("gain", [3, 100])
def test_one_machine_beside_inverters_gets_its_trend_tested(tmp_path, gain):
    models = [f"1 {small_grids.GENROU}", f"1 'SEXS' 1 0.001 1.0 {gain} 1.0 -3 3 /"]
    models += [record(f"2 '{model}' 1", model) for model in ("REGCA1", "REECA1")]
    path = small_grids.write_grid(tmp_path, [(1, 35, 100), (2, 5, 10)], 40, models)
    found = answer("simulate --fault 3:0.05 --fault-x 0.5", path)
    assert len(found["machines"]) == len(found["inverters"]) == 1
    assert found["stable"] == answer("modes", path)["stable"] == (gain == 3)


def test_the_cost_is_that_of_the_dispatch_that_was_verified():
    case, plain = at_opf("wscc9")
    too_little = replace(plain, p=plain.p - [0.1, 0, 0])  # the slack makes it up in a fresh power flow
    claim = {"status": "secure", "reason": "", "base_point": plain, "cost": 1.0, "base_cost": 1.0}
    found = conclude(
        Problem(case=case, criteria=()),
        Outcome(method="test", objective="cost", point=too_little, iterations=1, **claim),
    )
    assert found.cost == pytest.approx(so.power_flow(case.dispatched(plain)).cost, rel=1e-6)


def test_no_settled_state_is_said_to_hold_where_none_does():
    """These machines have no governors."""
    found = answer("secure wscc9 --outages g3 --post-contingency preventive --jobs 1", status=1)
    assert "; all else holds: static limits, damping; not checked" in found["reason"]
