"""The modes of small grids against a textbook and ANDES."""

import numpy as np
import pytest

from stabopf.io.load import load_case
from stabopf.smallsignal.modes import spectrum_of
from support import andes_peer
from support.modal import SAUER_AND_PAI, andes_case, solved_system, with_conjugates
from support.spectra import assert_same_spectrum


def without_the_zero(values):
    return np.delete(values, np.argmin(np.abs(values)))


def test_the_nine_bus_system_has_the_eigenvalues_of_sauer_and_pai():
    spectrum = spectrum_of(solved_system(load_case("wscc9", loads="p")))
    assert spectrum.states == 21
    assert_same_spectrum(SAUER_AND_PAI, spectrum.eigenvalues, 0.005)
    assert (np.diff(spectrum.damping) >= 0).all()


@pytest.mark.parametrize("name, count", [("kundur", 3), ("npcc", 42)])
def test_the_modes_agree_with_andes(name, count):
    peer = andes_peer.load(*andes_peer.case_files(name))
    ours = with_conjugates(spectrum_of(solved_system(andes_case(name, rotor="textbook"))).eigenvalues)
    assert_same_spectrum(without_the_zero(andes_peer.eigenvalues(peer)), ours, 1e-4)
    swings = andes_peer.swing_modes(peer)
    assert len(swings) == count
    assert (np.abs(ours - swings[:, None]).min(axis=1) < 1e-5 * np.abs(swings)).all()


def test_the_eleven_bus_system_has_the_stored_eigenvalues_of_andes(data):
    folder = data / "kundur11_eigs"
    lines = (folder / "eigs_tgov_andes.csv").read_text().replace("im", "j").replace(" ", "").split()
    case = load_case(folder / "11BUS_KUNDUR.raw", rotor="textbook", loads="p")
    spectrum = spectrum_of(solved_system(case))
    assert_same_spectrum(
        without_the_zero(np.array(list(map(complex, lines)))), with_conjugates(spectrum.eigenvalues), 1e-3
    )
    assert spectrum.damping[0] < 0


def test_the_swings_of_the_two_areas_have_the_shapes_that_kundur_describes():
    spectrum = spectrum_of(solved_system(andes_case("kundur")))
    between, *local = (spectrum.mode(k) for k in range(3))
    assert 0.55 < between.frequency_hz < 0.7
    assert (np.sign(between.shape().real) * np.sign(between.shape()[0].real)).tolist() == [1, 1, -1, -1]
    assert between.describe().startswith("the 0.65 Hz mode of g")
    areas = sorted(mode.generator_participation()[:2].sum() for mode in local)
    assert areas[0] < 0.15 and areas[1] > 0.85
    assert between.participation().sum() == pytest.approx(1)
