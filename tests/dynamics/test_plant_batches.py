"""Solves through plants that are eliminated side by side, checked by their residuals."""

import numpy as np
import pytest

from stabopf.smallsignal.modes import reduced_system
from support.validation import folders, rig


@pytest.mark.parametrize("model", sorted(folders())[::3])
def test_unlike_plants_share_a_batch_at_any_shift(model):
    """A small shift leaves integrators with weak pivots, and those rows then keep their helpers."""
    system = reduced_system(*rig(model))
    matrix, resolvent, x = system.matrix(), system.resolvent(), np.cos(np.arange(system.size)) + 0j
    for shift in (0.3 + 2j, 0.01 + 0.01j, 1e3j, 0.3 + 2j):
        assert resolvent.set_shift(shift)
        shifted = shift * np.eye(system.size) - matrix
        for found, side in ((resolvent.solve(x), shifted), (resolvent.solve_transposed(x), shifted.T)):
            assert abs(side @ found - x).max() < 1e-7 * (abs(side) @ abs(found)).max()
