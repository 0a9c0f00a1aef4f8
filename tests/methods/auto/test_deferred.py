"""Of many contingencies only the worst are enforced, and all are verified."""

from dataclasses import replace

import pytest

import stabopf as so
from stabopf.methods.auto.deferred import Deferred
from stabopf.methods.auto.optimiser import Optimiser
from stabopf.methods.auto.options import Options
from stabopf.methods.auto.study import AutoRun
from stabopf.security.problem import Problem
from stabopf.support import effort

FAULTS = ["7:0.3:7-5", "7:0.3:7-8", "7:0.29", "9:0.3:9-6", "9:0.3:9-8", "4:0.1:4-5"]


def secured():
    return so.secure(so.load("wscc9", dynamics="classical"), faults=FAULTS, jobs=1)


def test_filtering_ends_at_the_same_cost_with_fewer_runs(monkeypatch):
    whole = secured()
    monkeypatch.setattr(effort, "ENFORCED_CONTINGENCIES", 1)
    filtered = secured()
    assert (whole.status, filtered.status) == ("secure", "secure")
    assert filtered.cost == pytest.approx(whole.cost, rel=1e-3)
    assert filtered.checks.simulations.sum() < whole.checks.simulations.sum()
    assert list(filtered.checks.before) == pytest.approx(list(whole.checks.before))


def test_a_contingency_that_waits_joins_the_search_once_it_fails(monkeypatch):
    """All are taken for one weak spot, though g2 decides some and g3 the others."""
    monkeypatch.setattr(effort, "ENFORCED_CONTINGENCIES", 1)
    monkeypatch.setattr("stabopf.methods.auto.deferred._spot", lambda key, found: None)
    joined, review = [], Deferred.review
    monkeypatch.setattr(Deferred, "review", lambda *given: joined.append(review(*given)) or joined[-1])
    result = secured()
    assert result.status == "secure" and joined[0] and not joined[-1]
    assert {name[0] for name in result.checks.contingency[result.checks.price > 0]} == {"7", "9"}


@pytest.mark.parametrize("enforced", [1, 30])
def test_the_limits_under_a_fault_with_no_cure_are_given_up_with_it(monkeypatch, enforced):
    monkeypatch.setattr(effort, "ENFORCED_CONTINGENCIES", enforced)
    case = so.load("wscc9", dynamics="classical")
    case = case.replace(generators=case.generators.replace(p_min=[0.1, 0.6, 0.1]))
    result = so.secure(case, faults=["7:1.2:7-5", "9:0.3:9-6"], voltage_recovery="0.2@1", jobs=1)
    unmet = result.exceptions.set_index("criterion")
    assert (
        set(unmet.contingency) == {"7:1.2:7-5"} and "needs a stable run" in unmet.reason["voltage recovery"]
    )


def test_of_two_faults_that_leave_one_grid_only_one_is_searched_alone(monkeypatch):
    case = so.load("wscc9")
    case = case.replace(generators=case.generators.replace(p_min=[0.1, 1.5, 0.1]))
    tried, alone = [], Optimiser.alone
    monkeypatch.setattr(Optimiser, "alone", lambda *given: tried.extend(given[1]) or alone(*given))
    result = so.secure(case, faults=["2:0.1:2-7", "7:0.1:2-7", "5:0.05:4-5"], jobs=1)
    assert set(result.exceptions.contingency) == {"2:0.1:2-7", "7:0.1:2-7"}
    assert len(tried) == 1


def test_what_joins_a_list_and_conflicts_is_given_up_and_the_rest_stays_secure(monkeypatch):
    """With no governors, each unit can be lost only if it makes little, and they cannot all."""
    monkeypatch.setattr(effort, "ENFORCED_CONTINGENCIES", 1)
    monkeypatch.setattr("stabopf.methods.auto.deferred._spot", lambda key, found: None)
    result = so.secure("wscc9", unit_trips="all", jobs=1)
    lost = list(result.exceptions.contingency)
    assert 0 < len(lost) < 3 and result.exceptions.reason.str.contains("conflicts with").any()
    assert so.secure("wscc9", unit_trips="all", skip=lost, jobs=1).status == "secure"


def test_room_that_a_step_cannot_reach_is_no_violation():
    problem = Problem(case=so.load("ne39"), criteria=(so.Damping(0.0),))
    study = AutoRun(problem, Options(), None)
    plain = study.plain_optimum()
    centre = study._optimiser.linearised(plain)
    (key,) = centre.asked
    weights = {key: {row.key: 1.0 for row in centre.cut_rows[key]}}
    centre = replace(centre, cut_rows={key: [replace(row, optimism=5.0) for row in centre.cut_rows[key]]})
    step = study._optimiser._stepper(centre.model).step(centre, 1e-4, 1e4, weights, allowance=100.0)
    assert centre.secure and step.violation == 0 and step.multipliers == weights
