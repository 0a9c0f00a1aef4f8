"""Studies in which not everything can be met, on a grid small enough to solve by hand."""

import numpy as np
import pytest

import stabopf as so
from support.matpower_cases import FOLDER
from support.two_plants import WIDE, two_plants


def secured(case, **settings):
    return so.secure(case, **{"outages": "all", "damping": 0, "jobs": 1} | settings)


def outputs(result):
    return [unit["p_mw"] for unit in result.to_dict()["generators"]]


def exceptions(result):
    return {each["contingency"]: each for each in result.to_dict()["exceptions"]}


def assert_the_rest_holds_as_shown(result, **settings):
    again = secured(result.case, skip=list(exceptions(result)), objective="redispatch", **settings)
    assert again.status == "secure" and outputs(again) == pytest.approx(outputs(result), abs=1e-3)


def test_cuts_hold_a_plant_to_one_circuit_and_its_ramp(tmp_path):
    result = secured(two_plants(tmp_path, 70, WIDE))
    assert result.status == "secure" and not exceptions(result)
    assert outputs(result) == pytest.approx([80, 70], abs=0.2)
    assert result.cost - result.base_cost == pytest.approx((120 - 80) * (20 - 10), rel=0.005)
    (condition, _) = result.to_dict()["conditions"]
    assert [unit["move_mw"] for unit in condition["generators"]] == pytest.approx([-10, 10], abs=0.2)


def test_an_outage_that_no_dispatch_cures_is_an_exception_with_its_best_value(tmp_path):
    """The west plant must give 30 MW at least, since the east one has 120."""
    result = secured(two_plants(tmp_path, 25, 112))
    found = exceptions(result)
    assert result.status == "infeasible" and found.keys() == {"1-3-1", "1-3-2"}
    assert (found["1-3-1"]["value"], found["1-3-1"]["limit"]) == pytest.approx((30, 25), abs=0.05)
    assert "alone" in found["1-3-1"]["reason"] and "1-3-2" in found["1-3-1"]["reason"]
    assert outputs(result) == pytest.approx([50, 100], abs=0.2)
    assert_the_rest_holds_as_shown(result)


@pytest.mark.parametrize("outages", ["all", "1-3-1,2-3-1"])
def test_outages_that_conflict_name_each_other(tmp_path, outages):
    """Either plant could be held to 70 MW, but not both."""
    case = two_plants(tmp_path, 60, 60)
    result = secured(case, outages=outages)
    found = exceptions(result)
    (given_up,) = {name[:3] for name in found}
    kept = "2-3" if given_up == "1-3" else "1-3"
    assert result.status == "infeasible"
    assert all(f"conflicts with outage {kept}" in each["reason"] for each in found.values())
    assert outputs(result)[int(kept[0]) - 1] < 70.01
    for name in found:
        assert (alone := secured(case, outages=name)).status == "secure", alone.reason
    assert_the_rest_holds_as_shown(result, outages=outages)


def test_a_limit_that_the_intact_grid_cannot_keep_is_named_and_the_rest_secured(tmp_path):
    result = secured(two_plants(tmp_path, 70, WIDE, spur=15))
    (only,) = exceptions(result).values()
    assert (result.status, only["contingency"], only["criterion"]) == ("infeasible", None, "limits")
    assert (only["value"], only["limit"]) == pytest.approx((20, 15), abs=0.01)
    assert "branch 3-4" in only["reason"] and "4 outages" in result.reason
    assert outputs(result) == pytest.approx([80, 70], abs=0.2)


def test_such_a_limit_is_lifted_after_the_outages_of_a_preventive_study_too(tmp_path):
    result = secured(two_plants(tmp_path, WIDE, WIDE, spur=15), post_contingency="preventive")
    assert exceptions(result).keys() == {None} and "4 outages" in result.reason


def test_load_that_is_shed_to_keep_a_limit_is_in_the_verdict(tmp_path):
    result = secured(two_plants(tmp_path, WIDE, WIDE, spur=15), shed_price=1000)
    assert result.status == "secure" and "sheds 5.0 MW of load" in result.reason


def test_emergency_ratings_are_offered_and_then_used(tmp_path):
    case = two_plants(tmp_path, 25, WIDE, emergency=35.0)
    case = case.replace(branches=case.branches.replace(emergency_rating=[0.35, 0.35, *[np.nan] * 3]))
    normal, emergency, unlimited = (secured(case, outage_ratings=x) for x in ("normal", "emergency", "none"))
    assert normal.status == "infeasible" and "--outage-ratings emergency" in normal.reason
    assert emergency.status == "secure" and outputs(emergency)[0] == pytest.approx(35 + 10, abs=0.2)
    assert unlimited.status == "secure" and outputs(unlimited)[0] == pytest.approx(2 * 25, abs=0.2)
    assert "flow and voltage limits after an outage" in unlimited.to_dict()["not_checked"]


def test_a_target_out_of_reach_leaves_the_outages_secured(tmp_path):
    result = secured(two_plants(tmp_path, 70, WIDE), damping=0.9)
    ((place, only),) = exceptions(result).items()
    assert (result.status, place, only["criterion"]) == ("insecure", None, "damping")
    assert outputs(result)[0] < 80.01 and "damping after an outage" in result.to_dict()["not_checked"]


def test_a_fault_that_cannot_be_cured_leaves_the_others_secured():
    curable, hopeless = "7:0.35:7-5", "3:1"
    case = so.load("wscc9", dynamics="classical")
    case = case.replace(generators=case.generators.replace(p_min=0.5))
    result, without = (so.secure(case, fault=faults, jobs=1) for faults in ([curable, hopeless], [curable]))
    (only,) = exceptions(result).values()
    assert (result.status, only["contingency"]) == ("insecure", hopeless)
    assert "alone" in only["reason"] and only["value"] < only["limit"]
    assert without.cost > without.base_cost + 1
    assert result.cost - result.base_cost == pytest.approx(without.cost - without.base_cost, rel=0.03)


def test_progress_carries_the_best_cost_so_far(tmp_path):
    seen = []
    result = secured(two_plants(tmp_path, 70, WIDE), progress=lambda *report: seen.append(report))
    costs = [stage.best_cost for stage, *_ in seen if stage == "screening outages"]
    assert (costs[0], costs[-1]) == pytest.approx((result.base_cost, result.cost))
    assert ("verifying outages", 4, 4) in seen


def test_a_dispatch_does_not_count_on_units_to_ramp_past_their_valves(data):
    """Eleven units start beyond their valves. A dispatch that is read back shows only its own excess."""
    result = secured(
        so.load(data / "hawaii40/Hawaii40_20231026.RAW"), outages="generators", objective="redispatch"
    )
    assert result.cost > result.base_cost + 1
    again = secured(result.case, outages="generators", skip=list(exceptions(result)), objective="redispatch")
    assert again.status == "secure" and again.cost < 1e-3


def test_an_outage_comes_back_once_its_rivals_are_given_up():
    """Each unit can be covered by the ramps of the other two, if it gives little enough; not all can."""
    case = so.load(FOLDER / "case9.m", dynamics="typical")
    study = {"outages": "all,generators"}
    found = exceptions(secured(case, **study))
    assert 0 < len(found.keys() & {"g1", "g2", "g3"}) < 3
    for name, each in found.items():
        assert not any(f"outage {other}" in each["reason"] for other in found)
        assert secured(case, skip=list(found.keys() - {name}), **study).status == "infeasible"


def test_a_loading_margin_out_of_reach_can_be_skipped(tmp_path):
    result = secured(two_plants(tmp_path, WIDE, WIDE), outages=[], loading_margin=0.5)
    assert result.status == "infeasible" and exceptions(result).keys() == {"intact"}
    assert_the_rest_holds_as_shown(result, outages=[], loading_margin=0.5)


def test_a_target_that_the_intact_grid_cannot_meet_costs_a_fault_few_simulations():
    study = {"dynamics": "classical", "fault": "7:0.3:7-5", "jobs": 1}
    alone, both = so.secure("wscc9", **study), so.secure("wscc9", damping=0.3, **study)
    assert [(each["contingency"], each["criterion"]) for each in exceptions(both).values()] == [
        (None, "damping")
    ]
    runs = [max(check["simulations"] or 0 for check in each.to_dict()["checks"]) for each in (alone, both)]
    assert alone.status == "secure" and 0 < runs[1] <= 1.5 * runs[0]
