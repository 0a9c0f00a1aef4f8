"""Bus angles that run on through ±180°, where many tools store them wrapped."""

import numpy as np

from stabopf.grid.network import Branches, Buses, BusKind
from stabopf.grid.table import Floats

_TURN = 2 * np.pi


def unwrapped(va: Floats, buses: Buses, lines: Branches) -> Floats:
    """The same phasors, with no jump of a whole turn along a branch. An island's slack keeps its angle."""
    across = va[lines.from_bus] - va[lines.to_bus] - (lines.shift - _TURN * np.rint(lines.shift / _TURN))
    jumps = np.rint(across / _TURN) * lines.in_service
    if not jumps.any():
        return va
    neighbours: list[list[tuple[int, float]]] = [[] for _ in va]
    for row in np.flatnonzero(lines.in_service):
        near, far = lines.from_bus[row], lines.to_bus[row]
        neighbours[near].append((far, jumps[row]))
        neighbours[far].append((near, -jumps[row]))
    turns: dict[int, float] = {}
    for root in np.argsort(buses.kind != BusKind.SLACK, kind="stable"):
        reached = [(root, 0.0)]
        for bus, count in reached:  # the list grows as the search spreads
            if bus not in turns:
                turns[bus] = count
                reached += [(other, count + jump) for other, jump in neighbours[bus]]
    return va + _TURN * np.array([turns[bus] for bus in range(len(va))])
