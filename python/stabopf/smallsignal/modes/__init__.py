"""Small-signal analysis: the modes of a grid at an operating point, and how dispatch moves them."""

from stabopf.smallsignal.modes.eigensolvers import NEUTRAL, Coverage, damping_ratio
from stabopf.smallsignal.modes.mode import Mode, ModeSensitivities
from stabopf.smallsignal.modes.precedent import Precedent
from stabopf.smallsignal.modes.reduction import ReducedSystem, reduced_system
from stabopf.smallsignal.modes.spectrum import Spectrum, find_modes, least_damped, spectrum_of
from stabopf.smallsignal.modes.tracking import follow, match

__all__ = [
    "NEUTRAL",
    "Coverage",
    "Mode",
    "ModeSensitivities",
    "Precedent",
    "ReducedSystem",
    "Spectrum",
    "damping_ratio",
    "find_modes",
    "follow",
    "least_damped",
    "match",
    "reduced_system",
    "spectrum_of",
]
