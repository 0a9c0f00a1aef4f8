import numpy as np
import pytest

import stabopf as so
from stabopf.criteria.transient import Fault
from stabopf.dynamics.system import DynamicSystem
from stabopf.io.load import load_case
from stabopf.methods import auto
from stabopf.security.problem import Problem
from stabopf.transient.trajectory import integrate
from support import andes_peer
from support.classical_reference import survives
from support.transient_cases import FAULTS, PUBLISHED_COSTS, classical_case, one_machine_grid


def secure(case, *faults):
    return auto.solve(Problem(case=case, criteria=faults))


@pytest.mark.parametrize(("letter", "best"), [("A", 1135.76), ("B", 1140.07), ("C", 60932.2), ("D", 60946.7)])
def test_the_default_margin_costs_no_more_than_the_best_known(letter, best):
    (case, _), fault = classical_case(letter), Fault.parse(FAULTS[letter])
    outcome = secure(case, fault)
    assert outcome.status == "secure"
    assert outcome.cost - outcome.base_cost == pytest.approx(best - outcome.base_cost, rel=0.1)
    assert all(survives(case, outcome.point, fault, fault.clear + ms / 1000) for ms in range(-20, 6, 5))
    (check,) = outcome.checks
    assert check.before < check.limit <= check.after
    assert check.price > 0


# The published dispatch of A fails at an earlier clearing time, and auto seeks no such point.
@pytest.mark.parametrize(("letter", "factor"), [("A", 1.8), ("B", 1.35), ("C", 1.05), ("D", 1.05)])
def test_no_margin_gives_the_published_cost(letter, factor):
    (case, _), fault = classical_case(letter), Fault.parse(FAULTS[letter], margin=0.0)
    outcome = secure(case, fault)
    assert outcome.status == "secure"
    assert 0 < outcome.cost - outcome.base_cost < factor * (PUBLISHED_COSTS[letter] - outcome.base_cost)
    assert survives(case, outcome.point, fault)


def test_two_faults_are_cured_together():
    case, _ = classical_case("A")
    faults = Fault.parse(FAULTS["A"]), Fault.parse(FAULTS["B"])
    outcome = secure(case, *faults)
    assert outcome.status == "secure"
    assert all(survives(case, outcome.point, fault) for fault in faults)


def test_a_trip_that_no_clearing_time_survives_is_cured():
    case, _, _ = one_machine_grid(power=2.0)
    outcome = secure(case, Fault(1, 0.05, (1, 2, "1")))
    assert outcome.status == "secure"
    assert outcome.checks[0].before == 0
    assert 0.8 < outcome.point.p[0] < 1.6


def test_a_grid_that_is_unstable_once_the_line_is_open_is_cured():
    case, fault = load_case("ne39-stressed", loads="z"), Fault(1, 0.05, (1, 39))
    outcome = secure(case, fault)
    assert outcome.status == "secure"

    def kept_for_a_minute(point):
        return integrate(DynamicSystem(case, point), fault.events(case), 60.0, 0.01).status == "completed"

    assert not kept_for_a_minute(outcome.base_point)
    assert kept_for_a_minute(outcome.point)


def test_a_fault_that_cannot_be_cured_gives_the_best_point_and_is_named():
    case, _ = classical_case("A")
    held = case.replace(generators=case.generators.replace(p_min=[0.0, 1.1, 0.9]))
    outcome = secure(held, Fault(7, 0.5, (7, 5)))
    (check,) = outcome.checks
    assert (outcome.status, check.ok) == ("insecure", False)
    assert check.before + 0.005 < check.after < check.limit
    assert "7:0.5:7-5" in outcome.reason


def test_andes_confirms_the_cure_of_a_fault_on_activsg200(data):
    raw, dyr, costs = (
        data / "activsg200" / name
        for name in ("ACTIVSg200.RAW", "ACTIVSg200_dynamics.dyr", "case_ACTIVSg200.m")
    )
    case = load_case(raw, dyr=dyr, costs=costs, rotor="textbook")
    fault = {"bus": 105, "clear": 0.17, "reactance": 1e-3}
    outcome = secure(case, Fault(**fault))
    assert outcome.status == "secure"
    assert outcome.base_cost < outcome.cost < 1.01 * outcome.base_cost

    def widest_swing(point, until):
        run = andes_peer.simulate(
            andes_peer.load(raw, dyr, andes_peer.dispatch_rows(case, point), fault=fault), until
        )
        assert run.completed
        return np.ptp(run.angle - run.angle[0], axis=1).max()

    assert widest_swing(outcome.base_point, 0.8) > 2 * np.pi
    assert widest_swing(outcome.point, 3.0) < np.pi


def test_asking_that_no_mode_of_undamped_machines_grows_adds_no_cost():
    settings = {"dynamics": "classical", "fault": ["7:0.3:7-5", "9:0.27:9-6"], "jobs": 1}
    without, asked = (so.secure("wscc9", damping=damping, **settings) for damping in (None, 0))
    assert (without.status, asked.status) == ("secure", "secure")
    assert asked.cost - asked.base_cost == pytest.approx(without.cost - without.base_cost, rel=0.005)


def test_plants_whose_units_slip_first_by_turns_are_cured_by_their_clearing_times(data):
    """Each turn belies the last gradient, as the leap of a fault that no clearing saves does."""
    folder = data / "activsg2000"
    case = so.load(folder / "ACTIVSg2000.RAW", costs=folder / "case_ACTIVSg2000.m")
    assert so.secure(case, fault=[f"{bus}:0.22" for bus in (6214, 6215, 6216)]).status == "secure"
