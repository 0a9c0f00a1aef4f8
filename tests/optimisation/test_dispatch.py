import numpy as np
import pytest

from stabopf.grid.admittance import branch_flows
from stabopf.grid.contingency import Outage
from stabopf.grid.costs import PiecewiseCost, PolynomialCost
from stabopf.io.builtin import builtin_case
from stabopf.io.matpower.reader import read_matpower
from stabopf.optimisation.correction import solve_correction
from stabopf.optimisation.dispatch import dispatch_model, shed_load, solve_model, solve_opf
from stabopf.security.problem import Problem
from stabopf.support.errors import InputError
from support.cases import with_units
from support.pglib import baselines

WSCC9 = builtin_case("wscc9")
LOSSLESS = WSCC9.replace(branches=WSCC9.branches.replace(r=0.0))


def terms(case, **study):
    return Problem(case=case, criteria=(), **study).terms


def opf(case, **study):
    return solve_opf(terms(case, **study))


def test_the_published_optima_of_the_built_in_cases():
    result = opf(WSCC9)
    assert result.cost == pytest.approx(1132.18, abs=0.005)
    assert 100 * result.point.p == pytest.approx([105.94, 113.04, 99.24], abs=0.005)
    assert result.warnings == ()
    assert opf(builtin_case("ne39")).cost == pytest.approx(60918.79, abs=0.005)


@pytest.mark.parametrize("name", [name for name, baseline in baselines().items() if baseline.buses <= 300])
def test_pglib_objectives(name):
    baseline = baselines()[name]
    assert opf(read_matpower(baseline.path)).cost == pytest.approx(baseline.cost, rel=1e-4)


def test_piecewise_costs_are_filled_in_merit_order():
    costs = (
        PiecewiseCost((0.0, 100.0, 200.0), (0.0, 100.0, 600.0)),
        PiecewiseCost((0.0, 120.0, 150.0), (50.0, 290.0, 500.0)),
        PolynomialCost((3.0, 0.0)),
    )
    result = opf(LOSSLESS.replace(costs=costs))
    assert 100 * result.point.p == pytest.approx([100, 120, 95], abs=1e-3)
    assert result.cost == pytest.approx(100 + 290 + 285)


def test_reactive_costs_are_paid_and_avoided():
    costly = WSCC9.replace(reactive_costs=(PolynomialCost((1.0, 0.0, 0.0)),) + (PolynomialCost((0.0,)),) * 2)
    point, cost = (result := opf(costly)).point, result.cost
    assert abs(point.q[0]) < 0.01 * abs(opf(WSCC9).point.q[0])
    active = sum(curve(100 * p) for curve, p in zip(WSCC9.costs, point.p, strict=True))
    assert cost == pytest.approx(active + (100 * point.q[0]) ** 2)


def test_redispatch_takes_the_cheapest_offer():
    case = with_units(LOSSLESS, offer_up=[7.0, 1.0, 4.0], offer_down=2.0)
    result = opf(case)  # unit 2 is stored 13 MW above its limit
    assert result.objective == "redispatch"
    assert result.point.p == pytest.approx([0.67, 1.5, 0.98], abs=1e-6)
    assert result.cost == pytest.approx(0.13 * (2 + 4), abs=1e-5)


@pytest.mark.parametrize("limit", ["power_max", "active_max", "current_max", "angle_max"])
def test_each_kind_of_branch_limit_binds(limit):
    row, level = WSCC9.branch_row(2, 7), 0.05 if limit == "angle_max" else 0.9
    case = WSCC9.replace(
        branches=WSCC9.branches.replace(**{limit: np.where(np.arange(9) == row, level, np.inf)})
    )
    point = opf(case).point
    flows, ends = np.array(branch_flows(case, point))[:, row], [case.bus_row(2), case.bus_row(7)]
    reached = {
        "power_max": abs(flows).max(),
        "active_max": abs(flows.real).max(),
        "current_max": (abs(flows) / point.vm[ends]).max(),
        "angle_max": -np.diff(point.va[ends])[0],
    }
    assert reached[limit] == pytest.approx(level, abs=1e-6)


def test_islands_are_dispatched_apart_and_a_dead_bus_does_no_harm():
    units, lines = WSCC9.generators, WSCC9.branches
    twins = WSCC9.replace(
        buses=WSCC9.buses.append(WSCC9.buses.replace(number=WSCC9.buses.number + 10)).append(
            WSCC9.buses.take([3]).replace(number=[99])
        ),
        branches=lines.append(lines.replace(from_bus=lines.from_bus + 9, to_bus=lines.to_bus + 9)),
        generators=units.append(units.replace(bus=units.bus + 9)),
        costs=WSCC9.costs * 2,
        dynamics=None,
    )
    assert opf(twins).cost == pytest.approx(2 * 1132.18, abs=0.01)


def test_an_infeasible_case_names_the_limit_to_blame():
    ratings = np.where(np.arange(9) == WSCC9.branch_row(1, 4), 0.3, np.inf)
    result = opf(LOSSLESS.replace(branches=LOSSLESS.branches.replace(active_max=ratings)))
    assert (result.status, result.point, result.cost) == ("infeasible", None, None)
    assert all(words.startswith("Pmax of g") for words in result.blamed)
    assert sum(float(words.split()[-2]) for words in result.blamed) == pytest.approx(315 - 30 - 250, abs=0.05)
    assert result.blamed[0] in result.reason


def test_load_that_is_cut_off_is_blamed_on_its_bus():
    cut_off = Outage("", (WSCC9.branch_row(4, 5), WSCC9.branch_row(5, 7))).apply(WSCC9)
    assert opf(cut_off).blamed[0] == "the power balance at bus 5, by 125 MW"


def test_defaults_are_reported_and_hold_the_stored_point():
    buses = WSCC9.buses.replace(vm_min=np.nan, vm_max=np.nan)
    case = with_units(WSCC9.replace(buses=buses, costs=None), vm_set=[1.12, 1.025, 1.025], p_max=2.0)
    result = opf(case)
    assert result.cost == pytest.approx(0, abs=1e-5)
    assert result.point.vm[0] == pytest.approx(1.12)
    assert [words.split()[1] for words in result.warnings] == ["voltage", "offers", "100"]


def test_a_stored_point_within_every_limit_is_its_own_redispatch():
    study = terms(with_units(WSCC9, p_max=2.0), objective="redispatch")
    result = solve_opf(study)
    assert (result.cost, result.solution.iterations) == (0.0, 0)
    assert np.array_equal(result.point.flat(), study.reference.flat())


def test_contradictions_in_the_input_are_named():
    with pytest.raises(InputError, match="no costs"):
        opf(WSCC9.replace(costs=None), objective="cost")
    with pytest.raises(InputError, match="g2 has Pmin above Pmax"):
        opf(with_units(WSCC9, p_min=[0.0, 1.6, 0.0]))
    with pytest.raises(InputError, match="probabilities"):
        dispatch_model(terms(WSCC9, probabilities=(("a", 1.5),)), [Outage("a", (4,))])


def test_assumed_probabilities_sum_to_a_fifth_at_most():
    assert terms(WSCC9).probabilities_of(list("abc")) == [0.01] * 3
    assert sum(terms(WSCC9).probabilities_of([str(n) for n in range(50)])) == pytest.approx(0.2)


def test_ramps_force_preventive_moves_before_the_loss_of_a_unit():
    study, outage = terms(with_units(LOSSLESS, ramp_up=2.4, ramp_down=2.4)), Outage("g3", generators=(2,))
    # What g3 gave is made up by g2 as far as its Pmax, and by g1, whose ramp is 0.2 p.u.
    plain = solve_opf(study).point
    needed = solve_correction(study, plain, outage, None)
    rise = plain.p[2] - (study.case.generators.p_max[1] - plain.p[1])
    assert needed.stretch == pytest.approx(rise / 0.2 - 1, abs=1e-3) and not needed.unavoidable
    # With no losses and no ratings, a megawatt is worth as much from either.
    assert needed.worth[:3] == pytest.approx([1 / 0.4, 1 / 0.4, 0], abs=1e-2)
    model = dispatch_model(study, [outage])
    result = solve_model(model)
    after = model.conditions[0].value(result.solution.x)
    assert after.p - result.point.p == pytest.approx([0.2, 0.2, -0.4], abs=1e-6)


def test_the_stressed_39_bus_grid_sheds_the_published_load():
    case = builtin_case("ne39-stressed")
    pairs = [(1, 2), (1, 39), (2, 25), (8, 9), (9, 39), (21, 22), (28, 29)]
    study = terms(case, loading_margin=0.11, shed_price=1000.0)
    result = solve_model(
        dispatch_model(study, [Outage(str(pair), (case.branch_row(*pair),)) for pair in pairs])
    )
    assert shed_load(study, result.point) == pytest.approx(482, rel=0.02)
