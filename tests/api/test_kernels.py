"""The public kernels agree with one another, and answer bad arguments with an InputError."""

import dataclasses

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import stabopf as so
from stabopf import kernels
from support.modal import SWING_MODE


@pytest.fixture(scope="module")
def case():
    return so.load("wscc9", loads="p")


def test_the_pencil_the_state_matrix_and_arnoldi_share_a_mode(case):
    matrix, mass, names = kernels.pencil(case)
    dense = kernels.state_matrix(case)
    assert len(names) == len(mass) == matrix.shape[0] and dense.shape == (19, 19)
    for values in (scipy.linalg.eigvals(matrix.toarray(), np.diag(mass)), np.linalg.eigvals(dense)):
        assert np.nanmin(abs(values - SWING_MODE)) < 0.005
    for source in (case, dense, scipy.sparse.csr_array(dense)):
        pair, _ = kernels.eigenpairs(source, 8.3j, 2)
        assert pair.value == pytest.approx(SWING_MODE, abs=0.005)
        np.testing.assert_allclose(dense @ pair.right, pair.value * pair.right, atol=1e-7)
        np.testing.assert_allclose(pair.left @ dense, pair.value * pair.left, atol=1e-6)


def test_sensitivities_match_finite_differences(case):
    def mode(shift):
        moved = case.replace(
            generators=case.generators.replace(p=case.generators.p + np.array([0, shift, 0]))
        )
        return kernels.eigenpairs(moved, SWING_MODE)[0].value

    slope = kernels.sensitivities(case, SWING_MODE).eigenvalue_by_p[1]
    assert slope == pytest.approx((mode(1e-4) - mode(-1e-4)) / 2e-4, rel=1e-5)


def assert_refused(call, *arguments):
    with pytest.raises(so.InputError):
        call(*arguments)


BAD_MATRICES = [
    *(np.zeros((2, 3)), np.zeros((0, 0)), np.zeros(3), np.zeros((2, 2, 2)), np.full((2, 2), np.nan)),
    *(scipy.sparse.csr_array(np.full((2, 2), np.inf)), None, "text", [[1, 2], [3]]),
]


@pytest.mark.parametrize("matrix", BAD_MATRICES, ids=lambda matrix: repr(matrix)[:20])
def test_a_bad_matrix_is_refused(matrix):
    assert_refused(kernels.eigenpairs, matrix, 1j)
    assert_refused(kernels.pseudospectral_abscissa, matrix, 0.1)
    assert_refused(kernels.hinf_norm, matrix)
    assert_refused(kernels.smallest_singular_values, matrix, [0], [1])


def test_a_sparse_matrix_with_an_index_out_of_range_is_refused():
    matrix = scipy.sparse.csr_array(-np.eye(3))
    matrix.indices[1] = 10**8
    assert_refused(kernels.eigenpairs, matrix, 1j)
    assert_refused(kernels.stability_radius, matrix)


@pytest.mark.parametrize(
    ("shift", "count"), [(np.nan, 1), ("1j", 1), (1j, 0), (1j, -1), (1j, 1.5), (1j, 2**40)]
)
def test_a_bad_shift_or_count_is_refused(shift, count):
    assert_refused(kernels.eigenpairs, -np.eye(3), shift, count)


def test_a_bad_point_is_refused(case):
    point = kernels.operating_point(case)
    wrong = [dataclasses.replace(point, va=[0.0]), dataclasses.replace(point, q=point.q * np.nan), point.vm]
    for each in wrong:
        assert_refused(kernels.state_matrix, case, each)


@pytest.mark.parametrize("value", [-2, 9, 2**40])
@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("branches", "from_bus"),
        ("branches", "to_bus"),
        ("generators", "bus"),
        ("generators", "regulated_bus"),
    ],
)
def test_a_case_with_a_row_out_of_range_is_refused(case, table, column, value):
    rows = getattr(getattr(case, table), column).copy()
    rows[-1] = value
    broken = case.replace(**{table: getattr(case, table).replace(**{column: rows})})
    for call in (kernels.pencil, so.opf, so.simulate):
        assert_refused(call, broken)


def test_a_case_with_a_value_that_is_no_number_is_refused(case):
    broken = case.replace(branches=case.branches.replace(x=np.nan))
    for call in (kernels.pencil, so.opf, so.simulate):
        assert_refused(call, broken)
