"""Grids for the tests of modes, and a separate route to their eigenvalues."""

from functools import cache

import numpy as np
import scipy.linalg

from stabopf.io.load import load_case
from stabopf.powerflow.solve import solve_power_flow
from stabopf.smallsignal.modes import reduced_system
from support.andes_peer import case_files

# Sauer and Pai, Power System Dynamics and Stability, Table 8.1, less its two zeros.
SAUER_AND_PAI = [
    -0.7209 + 12.7486j, -0.1908 + 8.3672j, -5.4875 + 7.9487j, -5.3236 + 7.9220j, -5.2218 + 7.8161j,
    -0.4445 + 1.2104j, -0.4394 + 0.7392j, -0.4260 + 0.4960j, -5.1761, -3.3995, -3.2258,
]  # fmt: skip
SWING_MODE = SAUER_AND_PAI[1]  # the least damped


@cache
def andes_case(name, **options):
    raw, dyr = case_files(name)
    return load_case(raw, dyr=dyr, **options)


def solved_system(case):
    return reduced_system(case, solve_power_flow(case, tolerance=1e-11).require())


def pencil_eigenvalues(system):
    """Every finite eigenvalue, structural zeros included, by the QZ algorithm on the whole pencil."""
    a, e = system.dynamic.pencil()
    values = scipy.linalg.eigvals(a.toarray(), np.diag(e))
    return values[np.argsort(np.abs(values))][: np.count_nonzero(e)]


def with_conjugates(upper):
    return np.concatenate([upper, upper[upper.imag > 0].conj()])
