"""What a search for modes can take over from a system like its own. It saves time, and hides nothing."""

from dataclasses import dataclass

import numpy as np

from stabopf.grid.table import Complexes, Floats
from stabopf.smallsignal.modes.eigensolvers import balancing
from stabopf.smallsignal.modes.reduction import ReducedSystem


@dataclass(frozen=True, eq=False)
class Precedent:
    estimates: Complexes  # of the whole spectrum
    scales: Floats | None = None  # by variable, which balance the state matrix

    def suited_to(self, system: ReducedSystem) -> "Precedent":
        """With scales for the variables of this system."""
        if self.scales is not None and len(self.scales) == system.dynamic.size:
            return self
        # A held limiter leaves a state's scale open, which would serve badly once it comes free.
        coupled, scales = system.freed or system, np.ones(system.dynamic.size)
        scales[coupled.states] = balancing(coupled.resolvent())
        return Precedent(self.estimates, scales)
