"""Which zeros are taken out, and that nothing else is, checked against QZ on the whole pencil."""

from dataclasses import replace

import numpy as np
import pytest

from stabopf.criteria.damping import Damping
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import Outage
from stabopf.io.load import load_case
from stabopf.smallsignal.modes import spectrum_of
from stabopf.smallsignal.modes.eigensolvers import search_from, search_sector
from support.devices import with_devices, with_values
from support.modal import andes_case, pencil_eigenvalues, solved_system, with_conjugates
from support.rewritten import split
from support.spectra import assert_same_spectrum

PI_EXCITER = {
    "TR": 0.02, "KPR": 4.0, "KIR": 3.0, "VRMAX": 9.0, "VRMIN": -9.0, "TA": 0.03, "KPM": 1.0,
    "VMMAX": 9.0, "VMMIN": -9.0, "KP": 6.0, "VBMAX": 99.0,
}  # fmt: skip
ISOCHRONOUS = {
    "maxerr": 1.0, "minerr": -1.0, "Kpgov": 5.0, "Kigov": 1.0, "Vmax": 9.0, "Vmin": -9.0, "Tact": 0.5,
    "Kturb": 1.5, "Tb": 0.1, "Ropen": 1.0, "Rclose": -1.0,
}  # fmt: skip


def nine_bus():
    return load_case("wscc9", loads="p")


def with_infinite_bus():
    return with_values(load_case("wscc9", dynamics="classical"), "GENCLS", [0], H=0.0)


def islands(case):
    ties = [case.branch_row(5, 7), case.branch_row(6, 9)]
    return Outage("ties", tuple(ties)).apply(case.replace(generators=case.generators.replace(p=0.5)))


def twins_with(**exciter):
    case = with_devices(
        nine_bus(), *(("ESST4B", k, PI_EXCITER | exciter) for k in range(3)), without=["exciter"]
    )
    return split(case, np.random.default_rng(0))


def governed(rows, **values):
    return with_devices(nine_bus(), *(("GGOV1", row, ISOCHRONOUS | values) for row in rows))


# Each with the zeros of its symmetries, and those of its integrators.
CASES = {
    "nothing answers the speed": (nine_bus, 2, 0),
    "damping answers it": (
        lambda: with_values(load_case("wscc9", dynamics="classical"), "GENCLS", D=2.0),
        1,
        0,
    ),
    "governors answer it": (lambda: andes_case("kundur", rotor="textbook"), 1, 0),
    "torque is power over speed": (lambda: load_case("wscc9", rotor="psse"), 1, 0),
    "an infinite bus": (with_infinite_bus, 0, 0),
    "two islands": (lambda: islands(load_case("wscc9")), 4, 0),
    "two islands, one with an infinite bus": (lambda: islands(with_infinite_bus()), 2, 0),
    "two integrators of one voltage": (twins_with, 2, 1),
    "two double integrators of one voltage": (lambda: twins_with(KIM=2.0), 2, 2),
    "one isochronous governor": (lambda: governed([1]), 1, 0),
    "three isochronous governors": (lambda: governed([0, 1, 2]), 1, 2),
}


@pytest.mark.parametrize("name", CASES)
def test_exactly_the_structural_zeros_are_taken_out(name):
    make, symmetries, integrators = CASES[name]
    system = solved_system(make())
    assert (len(system.references), system.neutral_integrators) == (symmetries, integrators)
    whole, zeros = pencil_eigenvalues(system), symmetries + integrators
    assert np.abs(whole[:zeros]).max(initial=0) < 1e-4 < 1e-2 < abs(whole[zeros])
    spectrum = spectrum_of(system)
    assert_same_spectrum(whole[zeros:], with_conjugates(spectrum.eigenvalues), 1e-6)
    found = search_sector(system.resolvent(), 0.3).eigenvalues
    assert_same_spectrum(spectrum.eigenvalues[spectrum.damping < 0.3], found, 1e-8)


@pytest.mark.parametrize("name", CASES)
def test_a_search_from_estimates_finds_the_modes_that_they_leave_out(name):
    system = solved_system(CASES[name][0]())
    spectrum = spectrum_of(system)
    outside = spectrum.damping >= 0.3
    found = search_from(system.resolvent(), 0.3, np.append(spectrum.eigenvalues[outside], -1), widen=False)
    assert_same_spectrum(spectrum.eigenvalues[~outside], found.eigenvalues, 1e-8)
    assert not outside.all()


@pytest.mark.parametrize("name", ["two double integrators of one voltage", "three isochronous governors"])
def test_the_solves_and_the_vectors_belong_to_the_reduced_matrix(name):
    system = solved_system(CASES[name][0]())
    matrix, resolvent, x = system.matrix(), system.resolvent(), np.cos(np.arange(system.size)) + 0j
    assert resolvent.set_shift(0.3 + 2j)
    shifted = (0.3 + 2j) * np.eye(system.size) - matrix
    np.testing.assert_allclose(shifted @ resolvent.solve(x), x, atol=1e-9)
    np.testing.assert_allclose(resolvent.solve_transposed(x) @ shifted, x, atol=1e-9)
    mode = spectrum_of(system).mode(0)
    right, left = system.reduce(mode.right), system.reduce_left(mode.left)
    np.testing.assert_allclose(matrix @ right, mode.eigenvalue * right, atol=1e-7)
    np.testing.assert_allclose(left @ matrix, mode.eigenvalue * left, atol=1e-7 * np.abs(left).max())
    assert left @ right == pytest.approx(1)


def test_the_idle_and_parallel_plant_controllers_of_inverters_are_taken_out(data):
    system = solved_system(load_case(data / "psse_benchmarks/MultiGen/FourBusMulti.raw"))
    whole = pencil_eigenvalues(system)
    zeros = np.count_nonzero(np.abs(whole) < 1e-7)
    assert zeros == 1 + system.neutral_integrators > 1
    theirs, ours = whole[zeros:], with_conjugates(spectrum_of(system).eigenvalues)
    assert len(ours) == len(theirs)
    # Equal lags in series make a defective eigenvalue at -50, which no method gets to many digits.
    assert_same_spectrum(theirs[np.abs(theirs + 50) > 0.01], ours[np.abs(ours + 50) > 0.01], 1e-6)


@pytest.mark.parametrize("gain", [1e-4, -1e-4, -1e-9])
def test_a_real_mode_stays_however_near_zero_it_is(gain):
    """A slow integrator with the wrong sign drives the voltage away at a rate of about its own gain."""
    case = with_devices(nine_bus(), ("ESST4B", 2, PI_EXCITER | {"KIR": gain}), without=["exciter"])
    system = solved_system(with_values(case, "TWOAXIS", D=2.0))
    values = spectrum_of(system).eigenvalues
    slowest = values[np.argmin(np.abs(values))]
    assert system.neutral_integrators == 0
    assert 0.1 < abs(slowest / gain) < 1
    assert np.sign(slowest.real) == -np.sign(gain)


def test_a_mode_that_creeps_away_fails_the_criterion():
    case = with_values(load_case("wscc9"), "TWOAXIS", D=2.0)
    exciters = [("ESST4B", row, PI_EXCITER | {"KIR": 1.0 if row else -1e-4}) for row in range(3)]
    system = solved_system(with_devices(case, *exciters, without=["exciter"]))
    found = Damping(0).verify(system.dynamic.case, system.dynamic.point)
    assert not found.ok
    assert "real mode +" in found.reason and "ESST4B of g1" in found.reason


def test_a_speed_is_kept_if_a_model_answers_it_without_saying_so(monkeypatch):
    honest = solved_system(andes_case("kundur"))
    claimed = tuple(replace(symmetry, speed_is_free=True) for symmetry in honest.dynamic.symmetries)
    monkeypatch.setattr(DynamicSystem, "symmetries", claimed)
    assert solved_system(andes_case("kundur")).size == honest.size
