"""Of many contingencies only the worst are enforced, and all are verified."""

import pytest

import stabopf as so
from stabopf.methods.auto.deferred import Deferred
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
