from dataclasses import replace

import numpy as np
import pytest

from stabopf.api.study import problem_of
from stabopf.powerflow.solve import power_flow_at
from stabopf.security import filtering
from stabopf.security.post_contingency import examine, required_outages
from stabopf.security.screening import screen
from stabopf.security.verification import verify
from stabopf.smallsignal.mode_forecast import Forecast, Forecaster
from stabopf.smallsignal.modes import find_modes, reduced_system
from stabopf.support import effort
from support.paths import STUDY_145


@pytest.fixture(autouse=True)
def on_any_grid(monkeypatch):
    monkeypatch.setattr(effort, "FILTERED_BUS_OUTAGES", 0)


def assert_drops_nothing(problem, every=1):
    """Tests in full what the filter left unselected; a sample, with the most affected, if `every` > 1."""
    quick = screen(problem).contingencies
    passed = [each for each in quick if not each.selected]
    chosen = {each.name: each for each in passed[: len(passed) // every] + passed[::every]}
    outages = tuple(each for each in problem.candidate_outages if each.name in chosen)
    for exact in screen(replace(problem, candidate_outages=outages), exhaustive=True).contingencies:
        assert not exact.selected, exact
        assert chosen[exact.name].loading_margin <= exact.loading_margin + 1e-6
    assert len(passed) < len(quick) and not any(each.failed for each in quick)
    return np.mean([not each.full_test for each in quick])


@pytest.mark.parametrize(
    "settings",
    [{"damping": 0}, {"damping": 0.025, "loading_margin": 0.07}, {"damping": 0, "loading_margin": 0.0995}],
)
def test_it_drops_nothing_on_39_buses(settings):
    problem = problem_of("ne39-stressed", outages=["all", "generators"], jobs=1, **settings)
    assert assert_drops_nothing(problem) > 0.1


def test_it_drops_nothing_on_145_buses(data):
    problem = problem_of(STUDY_145, case=str(data / "ieee145" / "data50m.m"), jobs=1)
    assert assert_drops_nothing(problem, every=12) > 0.7


def test_it_drops_nothing_on_200_buses(data):
    problem = problem_of(data / "activsg200" / "ACTIVSg200.RAW", damping=0.08, outages="all", jobs=1)
    assert assert_drops_nothing(problem, every=12) > 0.5


def test_a_grid_that_fails_intact_has_its_outages_selected_without_their_full_test():
    problem = problem_of("ne39-stressed", damping=0.06, outages="all", jobs=1)
    screening = screen(problem)
    found = screening.contingencies
    assert all(each.selected for each in found)
    assert any(note.startswith("damping fails at the point that is screened") for note in screening.warnings)
    assert sum(each.reason.startswith("by the filter, damping fails") for each in found) > 5


def test_a_grid_that_lacks_the_margin_intact_takes_the_full_test():
    screening = screen(problem_of("ne39-stressed", damping=0, outages="3-4", loading_margin=0.2))
    assert screening.contingencies[0].full_test and screening.contingencies[0].selected
    assert "the intact grid lacks" in screening.warnings[-1]


@pytest.mark.parametrize("dense_states", [400, 0])
def test_the_search_finds_the_same_binding_outages_with_it_as_without(monkeypatch, dense_states):
    problem = problem_of("ne39-stressed", damping=0.034, outages="all", loading_margin=0.03, jobs=1)
    base, outages = problem.terms.reference, required_outages(problem)[0]
    with monkeypatch.context() as patch:
        patch.setattr(effort, "DENSE_STATES", dense_states)
        quick = examine(problem, base, outages, "filter")
    exact = [
        state.ok and not state.moved_for_stability for state in examine(problem, base, outages, "verify")
    ]
    assert [state.ok and not state.moved_for_stability for state in quick] == exact and 3 < sum(exact) < len(
        exact
    ) - 3


def test_a_forecast_errs_by_the_square_of_the_change():
    problem = problem_of("ne39-stressed", damping=0)
    case, point = problem.case, problem.terms.reference
    spectrum = find_modes(case, point, below=0.1)
    known, errors, shocks = Forecaster(spectrum), [], []
    for change in (0.0, 0.01, 0.1):
        x = case.branches.x * (1 + change * (np.arange(46) == case.branch_row(21, 22)))
        weaker = case.replace(branches=case.branches.replace(x=x))
        system = reduced_system(weaker, power_flow_at(weaker, point).require())
        forecast, exact = Forecast(known, system), np.linalg.eigvals(system.matrix())
        errors.append(
            max(abs(exact - value).min() for value in np.ravel(forecast.eigenvalues(len(spectrum))))
        )
        shocks.append(forecast.shock)
    assert errors[0] < 1e-8 and shocks[0] < 1e-8
    assert errors[2] / errors[1] == pytest.approx(100, rel=0.3)
    assert shocks[2] / shocks[1] == pytest.approx(10, rel=0.3)


def test_verification_never_takes_it(monkeypatch):
    monkeypatch.setattr(filtering.ContingencyFilter, "about", None)
    problem = problem_of("ne39-stressed", outages="3-4", damping=0)
    assert verify(problem, problem.terms.reference).secure


@pytest.mark.parametrize("small_grid", [0, 500])
def test_an_overload_that_no_move_relieves_is_selected_with_the_branch(monkeypatch, small_grid):
    """With 21-22 out, over 1,000 MW from g35 and g36 must pass through 23-24."""
    monkeypatch.setattr(effort, "EXACT_MARGIN_BUSES", small_grid)
    problem = problem_of("ne39-stressed", damping=0, outages="21-22,3-4")
    case = problem.case
    limits = np.where(np.arange(46) == case.branch_row(23, 24), 7.0, np.inf)
    limited = case.replace(branches=case.branches.replace(power_max=limits))
    worst, other = screen(replace(problem, case=limited)).contingencies
    assert worst.selected and not worst.failed and "the rating of branch 23-24" in worst.reason
    assert other.name == "3-4" and not other.selected
