"""A monitor file decides which limits a dispatch must keep after an outage."""

import pytest

from stabopf.api.study import problem_of
from stabopf.methods import auto
from stabopf.powerflow.solve import fresh_power_flow

# With 5-7 out, all of g2's output flows into 7-8, through a transformer with no losses.
RATED = {
    "branch": [{"branch": "7-8", "max_mva": 90}],
    "generator": [{"unit": "all", "ramp_up": 120, "ramp_down": 120}],
}


@pytest.fixture
def secured(tmp_path):
    def secure(statements):
        (tmp_path / "a.mon").write_text(statements)
        settings = {"dynamics": "typical", "damping": 0, "outages": "5-7", "edit": RATED, "jobs": 1}
        problem = problem_of("wscc9", monitor=tmp_path / "a.mon", **settings)
        return problem, auto.solve(problem)

    return secure


def test_a_rating_counts_only_if_its_branch_is_monitored(secured):
    free, held = (secured(f"MONITOR BRANCHES\n{branch}\nEND")[1] for branch in ("4 5", "7 8"))
    assert free.status == held.status == "secure"
    assert "the limits that are not monitored after an outage" in free.not_checked
    assert free.cost == pytest.approx(free.base_cost, rel=1e-4) and free.point.p[1] > 1.1
    assert held.point.p[1] == pytest.approx(0.9 + 0.1, abs=0.01)  # the rating, and five minutes of its ramp


def test_an_interface_keeps_its_rating(secured):
    outcome = secured("MONITOR INTERFACE EAST RATING 90 MW\n7 8\n7 5\nEND")[1]
    assert outcome.status == "secure"
    assert outcome.point.p[1] == pytest.approx(0.9 + 0.1, abs=1e-3)


def test_a_voltage_keeps_near_its_value_before_the_outage(secured):
    problem, outcome = secured("MONITOR VOLTAGE DEVIATION BUS 5 0.01\nMONITOR VOLTAGE RANGE BUS 6 1.0 1.05")
    assert outcome.status == "secure"
    (state,) = outcome.conditions
    after = fresh_power_flow(state.outage.apply(problem.case), state.point).require()
    assert outcome.point.vm[4] - after.vm[4] == pytest.approx(0.01, abs=1e-3)
    assert 1.0 <= after.vm[5] <= 1.05 + 1e-5


def test_an_interface_that_no_dispatch_relieves_is_named(secured):
    outcome = secured("MONITOR INTERFACE TOWN RATING 90 MW\n4 5\nEND")[1]  # bus 5 draws 125 MW
    assert outcome.status != "secure"
    assert "interface TOWN" in outcome.exceptions[0].reason
