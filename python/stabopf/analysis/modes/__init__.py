"""Small-signal analysis: the modes of a grid at an operating point, and how dispatch moves them."""

from stabopf.analysis.modes.eigensolvers import NEUTRAL, Coverage, damping_ratio
from stabopf.analysis.modes.mode import Mode, ModeSensitivities
from stabopf.analysis.modes.reduction import ReducedSystem, reduced_system
from stabopf.analysis.modes.spectrum import Spectrum, find_modes, least_damped, spectrum_of
from stabopf.analysis.modes.tracking import follow, match

__all__ = [
    "NEUTRAL",
    "Coverage",
    "Mode",
    "ModeSensitivities",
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
