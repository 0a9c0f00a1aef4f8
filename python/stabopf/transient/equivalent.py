"""Two groups of machines, and the one machine against an infinite bus that stands for them.

With shares w_i = M_i / M_ahead for the group ahead and -M_i / M_behind for the other,

    δ = Σ w_i δ_i,    ω = Ω_b Σ w_i ω_i,    dω/dt = Ω_b Σ w_i P_ai / M_i.

A group that holds an infinite bus stays with it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stabopf._core.integrator import spreads
from stabopf.grid.table import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Swings:
    """The motion of the machines, by time and machine. The time of an event appears twice."""

    time: Floats
    angle: Floats  # radians
    speed: Floats  # deviation, p.u.
    accelerating_power: Floats
    inertia: Floats  # by machine: 2H on the base of the powers; infinite for an infinite bus
    island: Ints  # by machine, after the last event; negative for one that has tripped
    frequency: float
    disturbed: float = 0.0  # when the first event happens
    cleared: float = 0.0  # and the last

    @property
    def first_free(self) -> int:
        """The sample just after the last event."""
        return max(int(np.searchsorted(self.time, self.cleared + 1e-9)) - 1, 0)

    @cached_property
    def spreads(self) -> list[tuple[Ints, Floats]]:
        """The machines of each island that has two or more, and how far they have moved apart by time."""
        counts = np.bincount(self.island[self.island >= 0])
        islands = (np.flatnonzero(self.island == label) for label in np.flatnonzero(counts > 1))
        return [(machines, spreads(self.angle, self.angle[0], machines)) for machines in islands]

    def widest_spread(self) -> Floats:
        """At each time, the spread of the island in which it is widest."""
        return np.max([np.zeros(len(self.angle)), *(spread for _, spread in self.spreads)], axis=0)

    @cached_property
    def _slips(self) -> dict[int, Floats]:
        still = np.zeros(len(self.inertia))
        return {int(machines[0]): spreads(self.speed, still, machines) for machines, _ in self.spreads}

    def slip(self, island: Ints) -> Floats:
        """At each time, how far apart the speeds of its machines are."""
        return self._slips[int(island[0])]


@dataclass(frozen=True)
class Split:
    """The machines of one island, by index, on either side of a gap in their angles."""

    ahead: tuple[int, ...]
    behind: tuple[int, ...]

    @classmethod
    def at_widest_gap(cls, swings: Swings, machines: Ints, sample: int) -> "Split":
        # Moves since the start, since in a wide grid the standing angles hide the gap.
        moved = swings.angle[sample, machines] - swings.angle[0, machines]
        order = np.argsort(moved, kind="stable")
        cut = int(np.argmax(np.diff(moved[order]))) + 1
        behind, ahead = (tuple(np.sort(part).tolist()) for part in np.split(machines[order], [cut]))
        return cls(ahead, behind)

    def shares(self, inertia: Floats) -> Floats:
        """The weight of each machine in the angle of the equivalent."""
        shares = np.zeros(len(inertia))
        for group, sign in ((list(self.ahead), 1.0), (list(self.behind), -1.0)):
            infinite = np.isinf(inertia[group])
            weight = infinite.astype(float) if infinite.any() else inertia[group]
            shares[group] = sign * weight / weight.sum()
        return shares

    def critical(self, inertia: Floats) -> tuple[int, ...]:
        """The lighter group: the one that leaves the grid, by running ahead or by falling behind."""
        lighter_ahead = inertia[list(self.ahead)].sum() <= inertia[list(self.behind)].sum()
        return self.ahead if lighter_ahead else self.behind


@dataclass(frozen=True, eq=False)
class Equivalent:
    """The motion of the group ahead against the group behind, over the times of the simulation."""

    split: Split
    angle: Floats  # radians
    speed: Floats  # rad/s
    acceleration: Floats  # rad/s²
    accelerating_power: Floats  # p.u.

    @classmethod
    def of(cls, swings: Swings, split: Split) -> "Equivalent":
        inertia, radians_per_second = swings.inertia, 2 * np.pi * swings.frequency
        shares = split.shares(inertia)
        rate = swings.accelerating_power @ (shares / inertia)
        lightness = sum(1 / inertia[list(group)].sum() for group in (split.ahead, split.behind))
        return cls(
            split,
            swings.angle @ shares,
            swings.speed @ shares * radians_per_second,
            rate * radians_per_second,
            rate / lightness if lightness > 0 else rate,
        )
