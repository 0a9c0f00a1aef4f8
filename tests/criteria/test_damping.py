import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from stabopf.criteria.damping import BAND, Damping
from stabopf.criteria.damping.target import Target
from stabopf.grid.catalogue import catalogue
from stabopf.grid.contingency import Outage
from stabopf.io.load import load_case
from stabopf.powerflow.solve import power_flow_at, solve_power_flow
from stabopf.smallsignal.modes import eigensolvers, find_modes
from stabopf.support import effort
from stabopf.support.errors import InputError
from support.devices import with_devices, with_values
from support.differences import either_side
from support.modal import SWING_MODE, andes_case


@cache
def solved(name):
    case = andes_case(name) if name in ("npcc", "kundur") else load_case(name, loads="p")
    return case, solve_power_flow(case).require()


def nudged(case, point, size):
    """To either side, in one random direction."""
    random = np.random.default_rng(0)
    p, vm = random.standard_normal(len(point.p)), 0.05 * random.standard_normal(len(point.vm))
    return either_side(case, point, size * p, size * vm)


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(effort, "DENSE_STATES", 0)
    monkeypatch.setattr(effort, "WARM_SEARCH_STATES", 0)


@pytest.fixture(params=["dense", "sparse"])
def either_way(request):
    if request.param == "sparse":
        request.getfixturevalue("as_if_large")


@pytest.mark.usefixtures("either_way")
def test_the_verdict_turns_at_the_least_damping_of_sauer_and_pai():
    least = -SWING_MODE.real / abs(SWING_MODE)
    below, above, far = (Damping(ratio).verify(*solved("wscc9")) for ratio in (least - 1e-4, least + 1e-4, 0))
    assert (below.ok, above.ok, far.ok) == (True, False, True)
    assert above.margin < 0 < below.margin
    assert far.value == pytest.approx(least, abs=5e-5)
    assert "1.33 Hz mode of g2" in above.reason


@pytest.mark.usefixtures("either_way")
def test_a_slow_real_mode_that_grows_fails_a_target_of_zero():
    found = Damping(0).verify(*solved("npcc"))
    assert (found.ok, found.failed, found.value) == (False, False, -1)
    assert found.reason.startswith("the real mode +0.01")


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("friction, ok", [(0.0, True), (-0.01, False)])
def test_undamped_machines_meet_a_target_of_zero_and_no_more(friction, ok):
    case = with_values(load_case("ne39", dynamics="classical"), "GENCLS", D=friction)
    point = solve_power_flow(case).require()
    assert Damping(0).verify(case, point).ok == ok
    assert not Damping(0.001).verify(case, point).ok


@pytest.mark.parametrize("name, ratio", [("ne39", 0.04), ("npcc", 0.0)])
def test_cuts_cover_the_band_and_predict_the_margins_of_their_own_modes(name, ratio):
    (case, point), criterion = solved(name), Damping(ratio)
    here = criterion.assess(case, point)
    cuts = criterion.linearise(case, point, here)
    assert len(cuts) >= np.count_nonzero(find_modes(case, point).damping < ratio + BAND) > 3
    assert min(cut.margin for cut in cuts) == pytest.approx(here.margin)

    def margins(criterion, point):
        return {
            c.key: c.margin for c in criterion.linearise(case, point, criterion.assess(case, point, here))
        }

    ahead, behind = nudged(case, point, 1e-4)
    above, below, stricter = margins(criterion, ahead), margins(criterion, behind), Damping(ratio + 1e-3)
    for cut in cuts:
        change = cut.gradient.flat() @ (ahead.flat() - behind.flat())
        assert above[cut.key] - below[cut.key] == pytest.approx(change, rel=1e-4, abs=1e-11)
    first = cuts[0]
    assert margins(stricter, point)[first.key] - first.margin == pytest.approx(
        1e-3 * first.margin_per_limit, abs=2e-5
    )


@pytest.mark.usefixtures("as_if_large")
def test_a_search_from_an_earlier_assessment_keeps_its_keys_and_still_finds_a_new_mode():
    (case, point), criterion = solved("ne39"), Damping(0.04)
    before, there = criterion.assess(case, point), nudged(case, point, 0.1)[0]
    warm, cold = criterion.assess(case, there, before), criterion.verify(case, there)
    assert warm.evidence.spectrum.coverage.radius == np.inf > cold.evidence.spectrum.coverage.radius
    assert warm.evidence.spectrum.eigenvalues == pytest.approx(cold.evidence.spectrum.eigenvalues, abs=1e-8)
    assert warm.evidence.watched.keys() == before.evidence.watched.keys()
    (model,) = {
        device.model for device in case.dynamics.devices if "KA" in catalogue()[device.model].parameters
    }
    hunting = with_values(case, model, rows=[2], KA=400, KF=0)
    warm, cold = criterion.assess(hunting, point, before), criterion.verify(hunting, point)
    assert warm.value == pytest.approx(cold.value, abs=1e-8) and warm.value < 0


@pytest.mark.usefixtures("as_if_large")
def test_a_search_that_gives_up_goes_to_the_dense_method_or_fails(monkeypatch):
    searched = Damping(0).verify(*solved("kundur"))
    monkeypatch.setattr(eigensolvers, "_MOST_SHIFTS", 0)
    dense = Damping(0).verify(*solved("kundur"))
    assert searched.evidence.spectrum.coverage and not dense.evidence.spectrum.coverage
    assert dense.value == pytest.approx(searched.value, abs=1e-9)
    monkeypatch.setattr(effort, "MOST_DENSE_STATES", 0)
    found = Damping(0).verify(*solved("kundur"))
    assert (found.ok, found.failed, found.value) == (False, True, None)
    assert Damping(0).linearise(*solved("kundur"), found) == []


def test_a_failure_of_lapack_is_never_a_pass(monkeypatch):
    def fail(matrix):
        raise np.linalg.LinAlgError("forced")

    monkeypatch.setattr(np.linalg, "eigvals", fail)
    found = Damping(0).verify(*solved("kundur"))
    assert (found.ok, found.failed) == (False, True)


@pytest.mark.parametrize("ratio", [-0.01, 1, 5, float("nan")])
def test_a_ratio_out_of_range_is_refused(ratio):
    with pytest.raises(InputError, match="damping ratio"):
        Damping(ratio)


@pytest.mark.parametrize("ratio", [0.0, 0.05, 0.5])
def test_a_mode_that_grows_is_worse_than_any_that_decays(ratio):
    random, margins = np.random.default_rng(0), Damping(ratio).margins
    rates, speeds = 10 ** random.uniform(-5, 1, (2, 300))
    speeds[:100] = 0
    assert margins(rates + 1j * speeds).max() < margins(-rates + 1j * speeds).min()


@pytest.mark.parametrize("value", [0.3, -0.3, 0.2 + 0.7j, -0.2 + 0.7j, -0.1 + 6j])
def test_the_slopes_of_a_margin_match_finite_differences(value):
    weight, per_limit = Target(0.05).slopes(complex(value))
    for step in (1e-6, 1e-6j):
        ahead, behind = Target(0.05).margins(np.array([value + step, value - step]))
        assert (ahead - behind) / 2e-6 == pytest.approx((weight * step).real / 1e-6, abs=1e-7)
    above, below = (Target(ratio).margins(np.array([value + 0j])).item() for ratio in (0.06, 0.04))
    assert (above - below) / 0.02 == pytest.approx(per_limit)


@pytest.mark.usefixtures("either_way")
def test_the_slowest_real_mode_gets_a_cut():
    case, point = solved("kundur")
    exact = np.linalg.eigvals(find_modes(case, point).system.matrix())
    cuts = Damping(0).linearise(case, point, Damping(0).verify(case, point))
    assert pytest.approx(-10 * exact[exact.imag == 0].real.max(), abs=1e-4) in [cut.margin for cut in cuts]


@pytest.mark.usefixtures("as_if_large")
def test_a_search_that_has_not_bounded_the_spectrum_decides_nothing():
    found = Damping(0).verify(*solved("kundur")).evidence.spectrum
    unbounded = replace(found, coverage=replace(found.coverage, bounded=False))
    assert [Target(0).of_spectrum(each, {}).outcome for each in (found, unbounded)] == [
        "holds",
        "undetermined",
    ]


@pytest.mark.usefixtures("either_way")
def test_near_a_known_state_the_verdicts_are_those_of_a_full_search():
    (case, point), criterion = solved("ne39"), Damping(0.036)
    near = pickle.loads(pickle.dumps(criterion.near(case, point, criterion.verify(case, point))))
    verdicts = []
    for ends in [(8, 9), (3, 4), (21, 22), (1, 2), (28, 29), (17, 18)]:
        opened = Outage("", (case.branch_row(*ends),)).apply(case)
        state = opened, power_flow_at(opened, point).require()
        exact, quick, sure = criterion.verify(*state), near.assess(*state), near.verify(*state)
        assert quick.ok == sure.ok == exact.ok and sure.value == pytest.approx(exact.value, abs=1e-8)
        assert min(cut.margin for cut in criterion.linearise(*state, quick)) == pytest.approx(quick.margin)
        verdicts.append(exact.ok)
    assert any(verdicts) and not all(verdicts)


@pytest.mark.usefixtures("as_if_large")
def test_and_so_are_they_after_a_generator_stops():
    (case, point), criterion = solved("ne39"), Damping(0.0)
    near, running = criterion.near(case, point), np.arange(len(case.generators)) != 0
    fewer = case.replace(generators=case.generators.replace(in_service=running))
    state = fewer, power_flow_at(fewer, point).require()
    found = near.verify(*state)
    assert found.value == pytest.approx(criterion.verify(*state).value, abs=1e-8)
    assert np.isin(found.evidence.spectrum.scales.values, near.precedent.scales.values).all()


def test_advice_names_the_leading_machines_and_what_controls_they_have():
    def advice(case, ratio):
        point = solve_power_flow(case).require()
        return Damping(ratio).advice(case, point, Damping(ratio).verify(case, point))

    case = solved("wscc9")[0]
    assert advice(case, 0.0) == ""
    assert "g2, g1 have an exciter and no stabiliser" in advice(case, 0.05)
    idle = {"ICS": 1, "T5": 10, "T6": 10, "KS": 1e-3, "LSMAX": 0.1, "LSMIN": -0.1}
    assert "g2 has a stabiliser" in advice(with_devices(case, ("IEEEST", 1, idle)), 0.05)
    assert "no exciter" in advice(load_case("wscc9", dynamics="classical"), 0.05)
    assert "no swing of rotors" in advice(solved("npcc")[0], 0.0)
