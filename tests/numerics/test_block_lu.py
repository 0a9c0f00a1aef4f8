import numpy as np
import pytest

from stabopf._core.block_lu import ComplexMatrix, RealMatrix


def random_matrix(size, edges, kind, seed):
    """Rows, columns and blocks of a matrix whose pattern is symmetric and whose values are not."""
    rng = np.random.default_rng(seed)
    one, other = rng.integers(size, size=(2, edges))
    rows, columns = np.r_[np.arange(size), one, other], np.r_[np.arange(size), other, one]
    blocks = rng.normal(size=(len(rows), 2, 2)).astype(kind)
    if kind is complex:
        blocks += 1j * rng.normal(size=blocks.shape)
    blocks[:size] += [[0, 8], [-8, 0]]  # like an inductive network: no scalar pivot on the diagonal would do
    return rows, columns, blocks


def both_forms(size, rows, columns, blocks):
    dense = np.zeros((size, size, 2, 2), blocks.dtype)
    np.add.at(dense, (rows, columns), blocks)
    ours = (ComplexMatrix if np.iscomplexobj(blocks) else RealMatrix)(size, rows, columns, blocks)
    return ours, dense.transpose(0, 2, 1, 3).reshape(2 * size, 2 * size)


def solve_error(matrix, dense, refined):
    """Relative to LAPACK's solution; the larger of the plain and the transposed solve's."""
    b, errors = np.cos(np.arange(len(dense))).astype(dense.dtype), []
    for transposed, reference in ((False, dense), (True, dense.T)):
        expected = np.linalg.solve(reference, b)
        errors.append(abs(matrix.solve(b, transposed, refined) - expected).max() / abs(expected).max())
    return np.max(errors)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize(("size", "edges"), [(1, 0), (7, 0), (12, 60), (80, 50), (150, 260)])
def test_solves_agree_with_lapack(size, edges, kind):
    matrix, dense = both_forms(size, *random_matrix(size, edges, kind, seed=size))
    assert matrix.factorize() and not matrix.used_pivoting()
    assert solve_error(matrix, dense, refined=False) < 1e-10


def chain_with_weak_diagonal(weakness, kind):
    rng = np.random.default_rng(1)
    rows, columns = np.r_[0:6, 0:5, 1:6], np.r_[0:6, 1:6, 0:5]
    blocks = rng.normal(size=(16, 2, 2)).astype(kind)
    blocks[:6] *= weakness
    return both_forms(6, rows, columns, blocks)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("weakness", [0.0, 1e-13])
def test_pivoting_takes_over_from_an_unsafe_pivot(weakness, kind):
    matrix, dense = chain_with_weak_diagonal(weakness, kind)
    assert matrix.factorize() and matrix.used_pivoting()
    assert solve_error(matrix, dense, refined=False) < 1e-10


def test_refinement_wins_back_the_digits_that_a_weak_pivot_costs():
    matrix, dense = chain_with_weak_diagonal(1e-6, float)
    assert matrix.factorize() and not matrix.used_pivoting()
    assert solve_error(matrix, dense, refined=True) < 1e-12 < solve_error(matrix, dense, refined=False)


@pytest.mark.parametrize("entry", [0.0, np.nan, np.inf])
def test_a_matrix_with_no_inverse_gives_no_numbers(entry):
    matrix = RealMatrix(2, [0, 1], [0, 1], [np.eye(2), [[1, 0], [0, entry]]])
    assert not matrix.factorize()
    assert np.isnan(matrix.solve(np.ones(4))).all()


def test_bad_shapes_are_refused():
    with pytest.raises(ValueError, match="outside"):
        RealMatrix(2, [0], [2], np.ones(4))
    with pytest.raises(ValueError, match="wrong size"):
        RealMatrix(2, [0], [1], np.ones(4)).solve(np.ones(3))
