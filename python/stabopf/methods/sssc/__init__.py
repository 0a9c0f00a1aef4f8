"""The small-signal stability constrained OPF (Zárate-Miñano, Milano and Conejo, 2011)."""

from stabopf.methods.sssc.loop import solve
from stabopf.methods.sssc.options import Options

__all__ = ["Options", "solve"]
