"""What the modes leave out where limiters rest on a limit.

Such a limiter stays there under a disturbance in one direction, and comes off under one in the other. The
modes are those with it held, so a mode that grows only with it free leaves their verdict in doubt.
"""

import numpy as np

from stabopf.smallsignal.modes.eigensolvers import NEUTRAL
from stabopf.smallsignal.modes.precedent import Precedent
from stabopf.smallsignal.modes.reduction import ReducedSystem
from stabopf.smallsignal.modes.spectrum import spectrum_of
from stabopf.support.wording import listing


def held_warnings(system: ReducedSystem) -> list[str]:
    dynamic = system.dynamic
    names = [
        f"{limit} of {model} at {dynamic.case.generator_name(row)}" for row, model, limit in dynamic.held
    ]
    return (
        [f"the modes are those with these limiters held on their limits: {listing(names)}"] if names else []
    )


def growth_if_freed(system: ReducedSystem, jobs: int = 1, precedent: Precedent | None = None) -> str:
    """For a system with no growing mode: in words, one that grows once its exceeded limiters come free."""
    if (free := system.freed) is None:
        return ""
    held, spectrum = system.dynamic, spectrum_of(free, below=0.0, jobs=jobs, precedent=precedent)
    if not np.any(spectrum.eigenvalues.real > NEUTRAL):
        if spectrum.coverage and not spectrum.coverage.bounded:
            return (
                "with the limiters that start beyond their limits free, the search has not shown that no "
                f"mode lies beyond {spectrum.coverage.radius:g} rad/s"
            )
        return ""
    index = int(np.argmax(spectrum.eigenvalues.real))
    unit = held.case.generator_name(int(np.argmax(spectrum.mode(index).generator_participation())))
    return (
        f"a mode of {unit} at {spectrum.frequency_hz[index]:.3g} Hz grows, with "
        f"{100 * spectrum.damping[index]:.3g} % damping, if the limiters that start beyond their limits come "
        "off them; correct those limits, or simulate a small step each way"
    )
