"""Sequential redispatch for damping (Golzari-Kolur, Bathaee and Amraee, 2023)."""

from stabopf.methods.sequential.loop import solve
from stabopf.methods.sequential.options import Options

__all__ = ["Options", "solve"]
