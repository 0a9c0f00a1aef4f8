"""Comparing sets of eigenvalues."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def worst_match(expected, found):
    """The largest distance when each expected value is paired with a found one of its own."""
    assert len(found) >= len(expected), f"{len(found)} values cannot match {len(expected)}"
    distance = np.abs(np.subtract.outer(np.asarray(expected), np.asarray(found)))
    return distance[linear_sum_assignment(distance)].max(initial=0.0)


def assert_same_spectrum(expected, found, tolerance):
    assert len(found) == len(expected)
    assert worst_match(expected, found) <= tolerance
