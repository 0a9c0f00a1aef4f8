"""The core's range of each row, beside NumPy's."""

import numpy as np
import pytest

from stabopf._core.integrator import spreads


@pytest.mark.parametrize("columns", [[3], [0, 4], [6, 1, 2, 5, 0]])
def test_it_is_the_range_of_the_moves_in_any_view(columns):
    table = np.random.default_rng(1).normal(size=(9, 14))
    table[4, 0] = np.nan
    for series in (table[:, :7], table[::-1, ::2], table.T[:, :7], np.zeros((0, 7))):
        origin = np.arange(7.0)
        expected = np.ptp((series - origin)[:, columns], axis=1)
        np.testing.assert_array_equal(spreads(series, origin, columns), expected)


@pytest.mark.parametrize("columns", [[], [-1], [7]])
def test_columns_outside_the_series_are_refused(columns):
    with pytest.raises(ValueError, match="machines that are in the series"):
        spreads(np.zeros((2, 7)), np.zeros(7), columns)
