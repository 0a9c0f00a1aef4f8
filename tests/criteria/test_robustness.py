import dataclasses

import numpy as np
import pytest

from stabopf.criteria.damping import Damping
from stabopf.criteria.robustness import Abscissa, Hinf
from stabopf.grid.case import Case
from stabopf.grid.dynamics import Device, Dynamics
from stabopf.grid.network import Branches, Buses, BusKind, Generators
from stabopf.io.load import load_case
from stabopf.powerflow.solve import power_flow_at, solve_power_flow
from stabopf.security.problem import Problem
from stabopf.security.verification import verify
from stabopf.smallsignal.modes import reduced_system
from stabopf.smallsignal.pseudospectra import line_bound, subspace
from stabopf.smallsignal.robustness import Measures, robustness
from stabopf.support import effort
from stabopf.support.errors import InputError
from support.differences import either_side

OMEGA = 2 * np.pi * 60


def solved(name, **options):
    case = load_case(name, **options)
    return case, solve_power_flow(case).require()


def one_machine(damping):
    """H = 5 s, with no load, behind 0.5 p.u. in all from an infinite bus: the synchronising power is 2."""
    case = Case(
        name="one machine",
        base_mva=100,
        buses=Buses(number=[1, 2], kind=[BusKind.SLACK, BusKind.GENERATOR]),
        branches=Branches(from_bus=[0], to_bus=[1], x=0.2),
        generators=Generators(bus=[0, 1], base_mva=100, source_impedance=[0.1j, 0.2j]),
        dynamics=Dynamics((Device("GENCLS", (0, 0), 0), Device("GENCLS", (5, damping), 1))),
    )
    return case, solve_power_flow(case).require()


def unstable_point():
    case = load_case("ne39-stressed")
    case = case.replace(branches=case.branches.replace(x=1.6 * case.branches.x))
    point = solve_power_flow(case).require()
    assert not Damping(0).verify(case, point).ok
    return case, point


def test_gain_of_one_machine_is_that_of_its_swing_equation():
    matrix = np.array([[0, OMEGA], [-2 / 10, -4 / 10]])
    shifted = matrix - 1j * np.linspace(8, 9.5, 15001)[:, None, None] * np.eye(2)
    sigma = np.linalg.svd(shifted, compute_uv=False)[:, -1]
    case, point = one_machine(4)
    found = robustness(reduced_system(case, point))
    assert found.hinf_db == pytest.approx(-20 * np.log10(sigma.min()), abs=1e-5)
    assert found.frequency_hz == pytest.approx(np.sqrt(0.2 * OMEGA) / (2 * np.pi), rel=1e-3)
    assert found.exact
    assert not found.warnings
    assert Hinf(found.hinf_db + 0.001).verify(case, point).ok
    assert not Hinf(found.hinf_db - 0.001).verify(case, point).ok
    assert Abscissa(0).verify(case, point).value == pytest.approx(-0.2)
    assert Abscissa(0, sigma.min()).verify(case, point).value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("damping", [0, -1])
def test_a_mode_that_does_not_decay_meets_no_gain_limit(damping):
    case, point = one_machine(damping)
    found = Hinf(120).verify(case, point)
    assert (found.ok, found.failed, found.value) == (False, False, None)
    assert found.margin <= -1
    assert "does not decay" in found.reason
    assert "unbounded" in robustness(reduced_system(case, point)).warnings[0]


def test_margin_passes_smoothly_through_the_loss_of_stability():
    before, after = (Hinf(60).assess(*one_machine(damping)).margin + 1 for damping in (0.01, -0.01))
    assert before > 0
    assert after == pytest.approx(-before, rel=1e-3)


def slope_and_difference(case, point, measure, gradient):
    rng = np.random.default_rng(0)
    by_p, by_vm = 1e-4 * rng.standard_normal(len(point.p)), 1e-5 * rng.standard_normal(len(point.vm))
    ahead, behind = either_side(case, point, by_p, by_vm)
    return gradient.flat() @ (ahead.flat() - behind.flat()), measure(ahead) - measure(behind)


@pytest.mark.parametrize("criterion", [Hinf(50), Abscissa(0, 1e-3), Abscissa(0)])
@pytest.mark.parametrize(("name", "rotor"), [("wscc9", "textbook"), ("ne39", "psse"), ("two-area", None)])
def test_cuts_match_finite_differences(name, rotor, criterion):
    case, point = solved(name, rotor=rotor)
    found = criterion.assess(case, point)
    cut = criterion.linearise(case, point, found)[0]
    assert cut.margin == pytest.approx(found.margin)
    slope, difference = slope_and_difference(
        case, point, lambda moved: criterion.assess(case, moved).margin, cut.gradient
    )
    assert slope == pytest.approx(difference, rel=1e-4)
    looser = dataclasses.replace(criterion, limit=criterion.limit + 1e-5).assess(case, point)
    assert cut.margin_per_limit == pytest.approx((looser.margin - found.margin) / 1e-5, rel=1e-4)


def test_an_unstable_point_gets_a_cut_that_leads_back():
    case, point = unstable_point()
    found = Hinf(60).assess(case, point)
    cut = Hinf(60).linearise(case, point, found)[0]
    assert cut.margin == pytest.approx(found.margin)
    slope, growth = slope_and_difference(
        case, point, lambda moved: Abscissa(0).assess(case, moved).value, cut.gradient
    )
    assert slope * growth < 0


def test_peaks_keep_their_keys_at_a_nearby_point():
    case, point = solved("ne39")
    criterion = Abscissa(0)
    first = criterion.assess(case, point)
    shuffled = dict(zip([7, 3, *range(20, 40)], first.evidence.peaks.values(), strict=False))
    first = dataclasses.replace(first, evidence=dataclasses.replace(first.evidence, peaks=shuffled))
    moved = power_flow_at(case, dataclasses.replace(point, p=point.p * 1.001)).require()
    assert list(criterion.assess(case, moved, first).evidence.peaks)[:2] == [7, 3]


def assert_dense_and_sparse_agree(case, point):
    dense, sparse = (Measures(reduced_system(case, point), method) for method in ("dense", "sparse"))
    assert sparse.robustness().hinf_db == pytest.approx(dense.robustness().hinf_db, abs=1e-6)
    for epsilon in (0.0, 1e-3):
        assert sparse.abscissa(epsilon).value == pytest.approx(dense.abscissa(epsilon).value, abs=1e-8)


@pytest.mark.parametrize(("name", "rotor"), [("wscc9", "textbook"), ("ne39", "textbook"), ("two-area", None)])
def test_dense_and_sparse_agree(name, rotor):
    assert_dense_and_sparse_agree(*solved(name, rotor=rotor))


def test_dense_and_sparse_agree_on_200_buses(data):
    assert_dense_and_sparse_agree(*solved(data / "activsg200/ACTIVSg200.RAW"))


@pytest.fixture
def as_if_large(monkeypatch):
    """The exact gain of a grid, which from then on counts as too large for the dense methods."""
    case, point = solved("wscc9")
    gain = Hinf(50).verify(case, point).value
    monkeypatch.setattr(effort, "DENSE_GAIN_STATES", 0)
    monkeypatch.setattr(effort, "DENSE_STATES", 0)
    return case, point, gain


def test_a_lower_bound_passes_once_no_higher_peak_is_shown_to_be_left(as_if_large):
    case, point, gain = as_if_large
    assert "lower bound" in robustness(reduced_system(case, point)).warnings[0]
    found = verify(Problem(case=case, criteria=(Hinf(gain + 1e-3), Abscissa(-0.05, 1e-3))), point)
    settled = [check.criterion for check in found.checks if check.ok and "no peak is beyond" in check.reason]
    assert settled == ["hinf", "abscissa"]


def test_a_peak_that_the_sparse_method_misses_still_fails(as_if_large, monkeypatch):
    case, point, gain = as_if_large
    monkeypatch.setattr(subspace, "lowest_points", lambda operator, x, *_: [operator.triplet(x + 100j)])
    assert Hinf(gain - 1e-3).assess(case, point).ok
    assert Hinf(gain - 1e-3).verify(case, point).outcome == "fails"


def test_a_slow_mode_right_of_the_limit_is_found_however_well_damped(as_if_large):
    system = reduced_system(*as_if_large[:2])
    exact = np.linalg.eigvals(system.matrix())
    found = Measures(system).points_beyond(-0.6, 0.0)
    assert np.sort(found) == pytest.approx(np.sort(exact[(exact.real > -0.6) & (exact.imag >= 0)]))
    assert (-found.real / abs(found)).max() > 0.5


def test_a_lower_bound_that_cannot_be_settled_is_undetermined(as_if_large, monkeypatch):
    monkeypatch.setattr(line_bound, "_MOST_STRETCHES", 3)
    found = Hinf(50).verify(*as_if_large[:2])
    assert (found.ok, found.outcome) == (False, "undetermined") and "lower bound" in found.doubt


@pytest.mark.parametrize(
    "make", [lambda: Hinf(np.nan), lambda: Hinf(1e3), lambda: Abscissa(np.inf), lambda: Abscissa(0, -1)]
)
def test_bad_limits_are_refused(make):
    with pytest.raises(InputError):
        make()
