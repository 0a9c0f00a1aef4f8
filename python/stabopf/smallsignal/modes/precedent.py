"""What a search for modes can take over from a system like its own. It saves time, and hides nothing."""

from dataclasses import dataclass

import numpy as np

from stabopf.grid.table import Complexes, Floats, Ints
from stabopf.smallsignal.modes.eigensolvers import balancing
from stabopf.smallsignal.modes.reduction import ReducedSystem


@dataclass(frozen=True, eq=False)
class Scales:
    """Of the variables, which balance the state matrix."""

    values: Floats
    generators: Ints  # the owner of each; -1 for a bus or a load

    @classmethod
    def of(cls, system: ReducedSystem) -> "Scales":
        # A held limiter leaves a state's scale open, which would serve badly once it comes free.
        coupled, values = system.freed or system, np.ones(system.dynamic.size)
        values[coupled.states] = balancing(coupled.resolvent())
        return cls(values, system.dynamic.variable_generator)


@dataclass(frozen=True, eq=False)
class Precedent:
    estimates: Complexes  # of the whole spectrum
    scales: Scales | None = None

    def scales_for(self, system: ReducedSystem) -> Scales:
        """Its own, less those of generators that have stopped; new ones if they still do not fit."""
        if known := self.scales:
            if len(known.values) == system.dynamic.size:
                return known
            left = np.isin(known.generators, system.dynamic.variable_generator)
            if np.count_nonzero(left) == system.dynamic.size:
                return Scales(known.values[left], known.generators[left])
        return Scales.of(system)
