"""Comparing sets of eigenvalues, and probing the region that a search says it has covered."""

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


def covers(coverage, eigenvalues):
    """Tries points all over the region, and those of its edge that lie nearest the eigenvalues outside."""
    random, edge = np.random.default_rng(0), np.arccos(-coverage.damping)
    sizes = np.append(coverage.radius * 10 ** random.uniform(-8, 0, 2000), random.uniform(0, 20, 1500))
    points = sizes * np.exp(1j * np.clip(random.uniform(-0.3, edge + 1, len(sizes)), 0, edge))
    beside = eigenvalues[
        (eigenvalues.imag > 0) & (-eigenvalues.real < 3 * coverage.damping * abs(eigenvalues))
    ]
    points = np.concatenate([points, np.abs(beside) * np.exp(1j * edge)])
    return all((np.abs(point - coverage.centres) <= coverage.radii * (1 + 1e-9)).any() for point in points)
