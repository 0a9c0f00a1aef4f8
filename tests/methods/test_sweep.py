import dataclasses
from concurrent.futures import ThreadPoolExecutor

import pytest

from stabopf.criteria.damping import Damping
from stabopf.criteria.robustness import Abscissa
from stabopf.criteria.transient import Fault
from stabopf.methods import auto
from stabopf.methods.sweep import sweep
from stabopf.support.errors import InputError
from support.cases import nine_buses


def column(found, name):
    return [row[name] for row in found.rows()]


def test_the_damping_curve_has_the_reference_costs():
    found = sweep(nine_buses(Damping(0.2)), "damping", [0.06, 0.03, 0.05, 0.3])
    assert column(found, "status") == ["secure", "secure", "secure", "insecure"]
    assert column(found, "cost")[:3] == pytest.approx([1147.67, 1132.18, 1137.24], abs=0.05)
    assert column(found, "value")[:3] == pytest.approx([0.06, 0.0387, 0.05], abs=1e-4)
    assert column(found, "found_at") == [None] * 4


def test_the_price_is_the_slope_of_the_curve():
    found = sweep(nine_buses(), "hinf", [36.1, 36.0, 35.9])
    cheap, _, dear = column(found, "cost")
    assert column(found, "price")[1] == pytest.approx((dear - cheap) / 0.2, rel=0.05)


def seen_by(problem, criterion, limit):
    seen = []
    sweep(
        problem, criterion, [limit], lambda varied: seen.append(varied) or auto.solve(nine_buses(Damping(0)))
    )
    return seen[0]


def test_only_the_limit_changes():
    fault = Fault(bus=7, clear=0.1)
    problem = nine_buses(Abscissa(0, 1e-3), fault)
    assert seen_by(problem, "abscissa", -0.1).criteria == (Abscissa(-0.1, 1e-3), fault)
    assert seen_by(problem, "clearing_margin", 0.02).criteria[1] == dataclasses.replace(fault, margin=0.02)
    assert seen_by(problem, "loading_margin", 0.04).terms.loading_margin == 0.04


def test_a_poor_optimum_gives_way_to_the_answer_at_a_tighter_limit():
    def overshooting(problem):
        poor = problem.criteria[0].ratio == 0.045
        return auto.solve(dataclasses.replace(problem, criteria=(Damping(0.06),)) if poor else problem)

    found = sweep(nine_buses(), "damping", [0.045, 0.05], overshooting)
    assert column(found, "found_at") == [0.05, None]
    assert column(found, "cost") == pytest.approx([1137.24] * 2, abs=0.05)
    assert found.points[0].outcome.checks[0].limit == 0.045


def test_an_executor_gives_the_same_curve():
    here = sweep(nine_buses(), "damping", [0.045, 0.05])
    with ThreadPoolExecutor(2) as executor:
        there = sweep(nine_buses(scheduler=executor), "damping", [0.045, 0.05])
    assert there.rows() == here.rows()


def test_the_time_limit_ends_the_whole_sweep():
    found = sweep(nine_buses(time_limit=0), "damping", [0.045, 0.05])
    assert column(found, "status") == ["failed", "failed"]
    assert "time limit" in column(found, "reason")[0]


@pytest.mark.parametrize(
    ("criterion", "limits", "cause"),
    [
        ("cost", [1], "varies one of"),
        ("damping", [], "at least one"),
        ("damping", [0.04, 5], "damping ratio"),
        ("loading_margin", [-1], "zero or more"),
        ("clearing_margin", [0.01], "needs a fault"),
    ],
)
def test_bad_input_is_refused(criterion, limits, cause):
    with pytest.raises(InputError, match=cause):
        sweep(nine_buses(), criterion, limits)
