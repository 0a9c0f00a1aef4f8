"""The kernels on matrices whose eigenvalues are known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse

from stabopf.smallsignal.modes import eigensolvers
from stabopf.smallsignal.modes.eigensolvers import (
    damping_ratio,
    eigenvalues_near,
    eigenvectors_at,
    refine_eigenpair,
    search_from,
    search_sector,
)
from stabopf.support.errors import InputError, SolverError
from support.spectra import assert_same_spectrum, covers


def toeplitz(size, lower, diagonal, upper):
    matrix = scipy.sparse.diags([lower, diagonal, upper], [-1, 0, 1], (size, size))
    angles = np.pi * np.arange(1, size + 1) / (size + 1)
    return matrix, diagonal + 2 * np.sqrt(complex(lower * upper)) * np.cos(angles)


def with_eigenvalues(values):
    """A sparse, far from normal matrix: each value with imag > 0 comes with its conjugate."""
    blocks = [
        [[z.real, 20 * z.imag], [-z.imag / 20, z.real]] if z.imag else [[z.real]]
        for z in map(complex, values)
    ]
    matrix = scipy.sparse.block_diag(blocks, "csr")
    size, random = matrix.shape[0], np.random.default_rng(0)
    rows, columns = random.integers(0, size // 2, size), random.integers(size // 2, size, size)
    mixing = scipy.sparse.coo_array((random.normal(size=size), (rows, columns)), (size, size))
    identity = scipy.sparse.identity(size)
    return (identity + mixing) @ matrix @ (identity - mixing)  # mixing² = 0


def grid_like(seed, swings=40, lags=150):
    """A cloud of oscillations, slow and fast real modes, and many equal washouts."""
    random = np.random.default_rng(seed)
    cloud = random.uniform(2, 15, swings) * np.exp(1j * (np.pi / 2 + random.uniform(0.02, 0.4, swings)))
    return np.concatenate([cloud, -(10 ** random.uniform(-2, 3, lags)), np.full(20, -0.1)])


def under(values, damping):
    values = np.asarray(values, complex)
    return values[(damping_ratio(values) < damping) & (values.imag >= 0)]


@pytest.mark.parametrize("shift, count", [(-1 + 0.7j, 1), (-0.9 + 0.2j, 12), (0.5 + 2.1j, 5)])
def test_arnoldi_finds_the_nearest_eigenvalues_of_a_toeplitz_matrix(shift, count):
    matrix, exact = toeplitz(120, -1.0, -1.0, 1.05)
    nearest = exact[np.argsort(np.abs(exact - shift))[:count]]
    np.testing.assert_allclose(eigenvalues_near(matrix, shift, count), nearest, rtol=0, atol=1e-9)


def test_arnoldi_finds_every_copy_of_a_repeated_eigenvalue():
    line, exact = toeplitz(12, 1.0, -2.0, 1.0)
    laplacian, exact = scipy.sparse.kronsum(line, line), np.add.outer(exact, exact).ravel()
    nearest = exact[np.argsort(np.abs(exact + 3.99))[:14]]  # -4 twelve times, then a double one
    assert_same_spectrum(nearest, eigenvalues_near(laplacian, -3.99, 14), 1e-10)


def test_arnoldi_takes_a_shift_that_is_an_eigenvalue_and_the_whole_of_a_small_matrix():
    assert_same_spectrum([2, 1, 4], eigenvalues_near(np.diag([1.0, 2.0, 4.0]), 2.0, 3), 1e-9)


def test_rayleigh_iteration_finds_both_vectors_from_a_rough_guess():
    matrix, exact = toeplitz(40, -1.0, -1.0, 1.2)
    (true,) = eigenvectors_at(matrix, exact[7])
    noise = 1 + 0.2 * np.random.default_rng(1).standard_normal(40)
    found = refine_eigenpair(matrix, exact[7] + 0.03, true.right * noise, true.left * noise)
    assert abs(found.value - exact[7]) < 1e-12
    np.testing.assert_allclose(matrix @ found.right, found.value * found.right, atol=1e-10)
    np.testing.assert_allclose(found.left @ matrix, found.value * found.left, atol=1e-9)
    assert found.left @ found.right == pytest.approx(1)


def test_the_vectors_of_a_repeated_eigenvalue_are_biorthogonal():
    matrix = with_eigenvalues([-0.2 + 7j] * 3 + list(grid_like(0, 5, 10)))
    triples = eigenvectors_at(matrix, -0.2 + 7j, 3)
    right, left = (np.column_stack([getattr(t, side) for t in triples]) for side in ("right", "left"))
    np.testing.assert_allclose(left.T @ right, np.eye(3), atol=1e-9)
    np.testing.assert_allclose(left.T @ matrix @ right, (-0.2 + 7j) * np.eye(3), atol=1e-8)


@pytest.mark.parametrize(
    "hidden",
    [
        pytest.param([], id="nothing"),
        pytest.param([2e-6], id="real, next to zero"),
        pytest.param([3e4, 0.5 + 900j], id="far out"),
        pytest.param([1e-4 + 0.02j, 40 + 3j], id="slow, and deep inside"),
        pytest.param([0.01 + 8j] * 5 + [0.01 + 8.00001j], id="repeated"),
        pytest.param([0.3, 0.3, 0.0, 0.0, 0.0], id="repeated and real"),
    ],
)
def test_the_search_misses_nothing(hidden):
    values = np.concatenate([grid_like(len(hidden)), hidden])
    found = search_sector(with_eigenvalues(values), 0.1)
    assert_same_spectrum(under(values, 0.1), found.eigenvalues, 1e-8 * max(1, np.abs(hidden).max(initial=0)))
    assert found.coverage.bounded
    assert found.coverage.radius > np.abs(values).max()


def test_the_search_finds_a_defective_eigenvalue():
    jordan = np.array([[0.2, 1.0], [0.0, 0.2]])
    matrix = scipy.sparse.block_diag([with_eigenvalues(grid_like(3)), jordan])
    found = search_sector(matrix, 0.0).eigenvalues
    assert 1 <= len(found) <= 2  # rounding splits it into two real ones, or into a pair
    np.testing.assert_allclose(found, 0.2, atol=1e-6)


def test_the_search_finds_undamped_modes_on_the_edge_of_its_region():
    matrix, exact = toeplitz(60, -5.0, 0.0, 5.0)
    assert_same_spectrum(exact[exact.imag > 0], search_sector(matrix, 1e-9).eigenvalues, 1e-9)


def test_the_discs_cover_the_region():
    values = grid_like(4)
    coverage = search_sector(with_eigenvalues(values), 0.1).coverage
    assert coverage.damping == 0.1 and covers(coverage, values)
    assert not covers(replace(coverage, radii=coverage.radii / 2), values)


def test_the_search_gives_the_same_bits_on_any_number_of_threads():
    matrix = with_eigenvalues(grid_like(5))
    one, three = (search_sector(matrix, 0.15, jobs=jobs) for jobs in (1, 3))
    assert np.array_equal(one.eigenvalues, three.eigenvalues)
    assert np.array_equal(one.coverage.centres, three.coverage.centres)


def test_a_search_that_cannot_cover_its_region_fails(monkeypatch):
    monkeypatch.setattr(eigensolvers, "_MOST_SHIFTS", 1)
    with pytest.raises(SolverError, match="not covered"):
        search_sector(with_eigenvalues(grid_like(6)), 0.1)


@pytest.mark.parametrize("solve", [None, lambda x, transposed: x * np.nan])
def test_a_solver_that_fails_fails_the_search(solve):
    with pytest.raises(SolverError):
        search_sector(eigensolvers.Resolvent(5, lambda shift: solve), 0.1, jobs=2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: search_sector(np.ones((2, 3)), 0.1),
        lambda: search_sector(np.full((2, 2), np.nan), 0.1),
        lambda: search_sector(np.eye(2), 1.0),
        lambda: eigenvalues_near(np.eye(2), np.nan),
        lambda: eigenvalues_near(np.eye(2), 0.0, 3),
        lambda: refine_eigenpair(np.eye(2), 1.0, np.ones(3), np.ones(2)),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize(
    "hidden",
    [
        pytest.param([], id="nothing"),
        pytest.param([2e-4], id="real, next to zero"),
        pytest.param([3e3, 0.5 + 900j], id="far out"),
        pytest.param([1e-4 + 0.02j, 40 + 3j], id="slow, and deep inside"),
        pytest.param([0.01 + 8j] * 3 + [0.01 + 8.001j], id="repeated"),
        pytest.param([-0.2999 + 10j], id="just inside"),
    ],
)
def test_a_search_from_estimates_finds_what_they_do_not_foretell(hidden):
    known = grid_like(len(hidden))
    earlier = search_sector(with_eigenvalues(known), 0.08)
    moved = known.real + 1j * known.imag * np.random.default_rng(0).normal(1, 0.003, len(known))
    values = np.concatenate([moved, hidden])
    found = search_from(
        with_eigenvalues(values), 0.03, np.concatenate([earlier.eigenvalues, earlier.outline])
    )
    assert found.coverage.damping >= 0.03 and len(found.eigenvalues) > len(hidden)
    assert_same_spectrum(under(values, found.coverage.damping), found.eigenvalues, 1e-6)
    assert hidden or found.coverage.solves < earlier.coverage.solves


@pytest.mark.parametrize("hidden", [[], [2e-5], [1e-4 + 0.02j, 3e3], [1e-3 + 8j] * 2])
def test_a_search_for_growth_alone_finds_just_that(hidden):
    known = grid_like(2, 10, 30)
    known = known[known.real < 0]
    found = search_from(with_eigenvalues(np.concatenate([known, hidden])), 0.0, known, widen=False)
    assert found.coverage.damping == 0
    assert_same_spectrum(np.array(hidden, complex), found.eigenvalues, 1e-6)


@pytest.mark.parametrize("estimates", [[], [-1.0], [0.0, 5j, 3.0], grid_like(9)])
def test_wrong_estimates_never_hide_an_eigenvalue(estimates):
    values = np.append(grid_like(1, 10, 30), 0.01 + 4j)
    try:
        found = search_from(with_eigenvalues(values), 0.05, np.array(estimates, complex))
    except SolverError as error:
        assert "did not cover" in str(error) and len(estimates) < 4
    else:
        assert_same_spectrum(under(values, found.coverage.damping), found.eigenvalues, 1e-6)
