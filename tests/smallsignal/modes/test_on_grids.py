"""The sparse solvers against the dense spectrum, and sensitivities against finite differences."""

import pickle
import threading
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from stabopf.grid.contingency import Outage
from stabopf.io.load import load_case
from stabopf.powerflow.solve import power_flow_at
from stabopf.smallsignal.modes import follow, least_damped, reduced_system, spectrum_of
from stabopf.smallsignal.modes.eigensolvers import SectorSearch, eigenvalues_near
from stabopf.support import effort
from stabopf.support.errors import InputError
from support.modal import andes_case, solved_system, with_conjugates
from support.spectra import assert_same_spectrum

PUBLIC = {"activsg200": "activsg200/ACTIVSg200.RAW", "wecc240": "wecc240/240busWECC_2018_PSS33.raw"}


@cache
def dense_spectrum(name, folder=None):
    if name in PUBLIC:
        return spectrum_of(solved_system(load_case(folder / PUBLIC[name])))
    return spectrum_of(solved_system(load_case(name, loads="p") if name == "ne39" else andes_case(name)))


@pytest.fixture
def dense(request):
    name = request.param
    return dense_spectrum(name, request.getfixturevalue("data")) if name in PUBLIC else dense_spectrum(name)


def on(*names):
    return pytest.mark.parametrize("dense", names, indirect=True)


@on("ne39", "npcc", "wecc", "wecc240")
def test_the_search_finds_what_the_dense_spectrum_has_as_it_widens(dense):
    search = SectorSearch(dense.system.resolvent())
    for below in (0.0, 0.06, 0.12):
        found = search.below(below)
        assert_same_spectrum(dense.eigenvalues[dense.damping < below], found.eigenvalues, 1e-8)
    assert len(found.eigenvalues) > 5
    assert found.coverage.bounded and found.coverage.radius > np.abs(dense.eigenvalues).max()
    assert search.below(below).coverage.solves == found.coverage.solves
    assert np.abs(dense.eigenvalues).min() > 1e-3


@on("wecc")
def test_threads_change_no_bit(dense):
    one, two = (spectrum_of(dense.system, below=0.15, jobs=jobs) for jobs in (1, 2))
    assert one.coverage is not None
    assert np.array_equal(one.eigenvalues, two.eigenvalues)


@on("wecc")
def test_the_least_damped_mode_is_found_above_the_limit_too(dense):
    found = least_damped(dense.system, dense.damping[0] - 0.01)
    assert found.coverage is not None
    assert found.eigenvalues[0] == pytest.approx(dense.eigenvalues[0], abs=1e-8)


@on("kundur", "npcc", "wecc240")
@pytest.mark.parametrize("shift", [-0.2 + 4j, 9j])
def test_arnoldi_finds_the_nearest_modes(dense, shift):
    values = with_conjugates(dense.eigenvalues)
    nearest = values[np.argsort(np.abs(values - shift))[:4]]
    assert_same_spectrum(nearest, eigenvalues_near(dense.system.resolvent(), shift, 4), 1e-8)


def moved(system, p=0.0, vm=0.0, outage=None):
    case, point = system.dynamic.case, system.dynamic.point
    case = outage.apply(case) if outage else case
    setpoints = replace(point, p=(point.p + p) * case.generators.in_service, vm=point.vm + vm)
    return reduced_system(case, power_flow_at(case, setpoints).require())


@on("npcc")
@pytest.mark.parametrize(
    "change", [{"p": 0.05}, {"outage": Outage("line", (40,))}, {"outage": Outage("unit", generators=(9,))}]
)
def test_rayleigh_iteration_follows_modes_to_the_dense_values(dense, change):
    modes, there = [dense.mode(k) for k in range(6)], moved(dense.system, **change)
    assert modes[0].eigenvalue.imag == 0  # a slow real one, beside the structural zero
    exact, (a, e) = spectrum_of(there).eigenvalues, there.dynamic.pencil()
    for old, new in zip(modes, follow(modes, there), strict=True):
        assert np.abs(exact - new.eigenvalue).min() < 1e-8
        assert abs(new.eigenvalue - old.eigenvalue) < 0.05 * abs(old.eigenvalue) + 0.01
        np.testing.assert_allclose(a @ new.right, new.eigenvalue * e * new.right, atol=1e-6)
        assert new.left @ (e * new.right) == pytest.approx(1)


@on("npcc")
def test_a_mode_between_two_units_is_lost_with_one_of_them(dense):
    assert "g23-1" in dense.mode(0).describe()
    assert follow([dense.mode(0)], moved(dense.system, outage=Outage("g23-1", generators=(2,)))) == [None]


@on("ne39", "kundur", "npcc", "wecc", "activsg200", "wecc240")
def test_sensitivities_agree_with_finite_differences(dense):
    system, random, step = dense.system, np.random.default_rng(0), 1e-4
    case = system.dynamic.case
    units = case.generators
    swings = np.flatnonzero(dense.eigenvalues.imag > 1)
    modes = [dense.mode(k) for k in {0, swings[0], swings[np.argmin(dense.eigenvalues.imag[swings])]}]
    _, leaders = np.unique(np.where(units.in_service, units.bus, -1), return_index=True)
    p, vm = random.standard_normal(len(units)) * (units.p > 0), 0.1 * random.standard_normal(len(case.buses))
    for dp, dv in ((p, 0 * vm), (0 * p, vm)):
        up, down = (follow(modes, moved(system, h * dp, h * dv)) for h in (step, -step))
        for mode, above, below in zip(modes, up, down, strict=True):
            found, by_unit = mode.sensitivities(), dv[units.bus[leaders]]
            eigenvalue = found.eigenvalue_by_p @ dp + found.eigenvalue_by_vm[leaders] @ by_unit
            damping = found.damping_by_p @ dp + found.damping_by_vm[leaders] @ by_unit
            slope = (above.eigenvalue - below.eigenvalue) / (2 * step)
            assert eigenvalue == pytest.approx(slope, rel=1e-5, abs=1e-10)  # its last bit alone gives 1e-12
            assert damping == pytest.approx((above.damping - below.damping) / (2 * step), rel=1e-5, abs=1e-9)


@on("kundur")
def test_a_mode_survives_pickling(dense):
    copy = pickle.loads(pickle.dumps(dense.mode(0)))
    assert copy.describe() == dense.mode(0).describe()
    assert np.array_equal(copy.gradient().flat(), dense.mode(0).gradient().flat())


@on("kundur")
def test_a_limit_that_is_no_damping_ratio_is_refused(dense):
    with pytest.raises(InputError, match="between -1 and 1"):
        spectrum_of(dense.system, below=5)


@on("kundur")
def test_ctrl_c_does_not_wait_for_lapack(dense, monkeypatch, request, ctrl_c):
    released, finished = threading.Event(), []
    request.addfinalizer(released.set)

    def slow(matrix):
        ctrl_c()
        released.wait(timeout=30)
        finished.append(matrix)

    monkeypatch.setattr(effort, "INTERRUPTIBLE_STATES", 0)
    monkeypatch.setattr(np.linalg, "eigvals", slow)
    with pytest.raises(KeyboardInterrupt):
        spectrum_of(dense.system)
    assert not finished
