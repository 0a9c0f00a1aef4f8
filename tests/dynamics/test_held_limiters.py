"""Modes beside the simulator, where a controller rests on a limit."""

from dataclasses import replace

import numpy as np
import pytest

import stabopf as so
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import LoadStep
from stabopf.smallsignal.modes import find_modes, held, reduced_system, spectrum_of
from stabopf.support import effort
from stabopf.transient.trajectory import integrate
from support.differences import shifted
from support.validation import LOAD_BUS, rig, unit_variables

# Its voltage loop is unstable while it is free, and the unit's reactive power is above 0.05.
HUNTING = {"FFLAG": 0, "Kp": 0, "Ki": 400, "Tfltr": 0.2, "Tft": 0, "Tfv": 0.2}


def growth(case, point, load):
    """Of the unit's reactive current, from the second second to the last of four."""
    system = DynamicSystem(case, point)
    current = [unit_variables(system, "g1")["iq"]]
    run = integrate(system, [LoadStep(0, LOAD_BUS, load)], 4, 0.005, variables=current, tolerance=1e-12)
    early, late = (np.ptp(run.variables[(run.time > start) & (run.time < start + 1)]) for start in (1, 3))
    return late / early


def test_a_loop_that_hunts_while_free_is_found_and_seen():
    case, point = rig("REPCA1", **HUNTING)
    assert DynamicSystem(case, point).held == ()
    assert find_modes(case, point).eigenvalues.real.max() > 0.5
    assert growth(case, point, 1e-7j) > 3


def test_the_same_loop_is_still_where_its_error_can_only_push_it_against_its_limit():
    case, point = rig("REPCA1", **HUNTING, Qmax=0.05, emin=0)
    result = so.modes(case).to_dict()
    assert result["stable"]
    assert {(row["name"], row["model"], row["limit"]) for row in result["held"]} == {
        ("g1", "REPCA1", "Qmax"),
        ("g1", "REPCA1", "emin"),
    }
    assert any("Qmax of REPCA1 at g1" in text for text in result["warnings"])
    assert so.Damping(0.0).verify(case, point).outcome == "holds"
    assert max(growth(case, point, 1e-3j), growth(case, point, -1e-3j)) < 1


def test_a_mode_that_grows_once_a_limiter_comes_off_is_never_verified():
    case, point = rig("REPCA1", **HUNTING, Qmax=0.05)
    assert growth(case, point, -1e-7j) > 0.9  # it hunts on, as far as the limit lets it
    assert so.Damping(0.0).verify(case, point).outcome == "undetermined"
    assert so.Damping(0.0).near(case, point).verify(case, point).outcome == "undetermined"
    assert any("grows" in text for text in so.modes(case).to_dict()["warnings"])


@pytest.mark.parametrize("states", [0, 1000], ids=["searched", "dense"])
@pytest.mark.parametrize("known", [{}, {"Qmax": 0.05}], ids=["free", "held"])
def test_nor_is_it_near_a_state_where_that_loop_is_sound(known, states, monkeypatch):
    monkeypatch.setattr(effort, "WARM_SEARCH_STATES", states)
    sound = HUNTING | {"Ki": 0.5}
    near = so.Damping(0.0).near(*rig("REPCA1", **sound, **known))
    assert near.verify(*rig("REPCA1", **sound, Qmax=0.05)).outcome == "holds"
    found = near.verify(*rig("REPCA1", **HUNTING, Qmax=0.05))
    assert found.outcome == "undetermined" and "grows" in found.doubt


def test_a_search_with_the_limiters_free_that_has_not_bounded_the_spectrum_leaves_doubt(monkeypatch):
    monkeypatch.setattr(effort, "DENSE_STATES", 0)
    system = reduced_system(*rig("REPCA1", **HUNTING | {"Ki": 0.5}, Qmax=0.05))
    assert held.growth_if_freed(system) == ""
    found = spectrum_of(system.freed, below=0.0)
    unbounded = replace(found, coverage=replace(found.coverage, bounded=False))
    monkeypatch.setattr(held, "spectrum_of", lambda *_, **__: unbounded)
    assert "has not shown" in held.growth_if_freed(system)


@pytest.mark.parametrize(
    ("model", "changes"), [("TGOV1", {"VMAX": 0.5}), ("SEXS", {"EMAX": 1.2}), ("ESST4B", {"VRMAX": 0.1})]
)
def test_the_gradient_of_a_held_jacobian_matches_finite_differences(model, changes):
    case, point = rig(model, **changes)
    system = DynamicSystem(case, point)
    assert [limiter.limit for limiter in system.held] == list(changes)
    rng = np.random.default_rng(3)
    left, right = rng.normal(size=(2, system.size, 2)) @ [1, 1j]
    direction = rng.uniform(-1, 1, len(point.flat()))
    near = (shifted(point, d * direction) for d in (1e-5, -1e-5))
    high, low = ((left @ DynamicSystem(case, each).pencil()[0] @ right).real for each in near)
    found = system.jacobian_gradient(left, right).flat() @ direction
    assert found == pytest.approx((high - low) / 2e-5, rel=1e-6)
