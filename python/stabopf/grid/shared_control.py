"""Plants that hold one bus together split their Q by fixed shares, which a new dispatch does not keep."""

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.network import BusKind
from stabopf.grid.table import Bools
from stabopf.support.wording import listing

_LEAST_SHARE = 1e-3
_SAME_Q = 1e-8  # p.u.


def with_repeatable_control(case: Case) -> tuple[Case, tuple[str, ...]]:
    """The case with shares under which a power flow repeats its stored Q, and notes on what changed.

    Shares are positive, so where one plant absorbs what another gives, each holds its own terminal instead.
    """
    units, buses = case.generators, case.buses
    rows = np.flatnonzero(units.in_service & (buses.kind[units.bus] != BusKind.LOAD))
    plants, first, plant_of = np.unique(units.bus[rows], return_index=True, return_inverse=True)
    _, group = np.unique(units.held_bus[rows[first]], return_inverse=True)
    q, weight = np.bincount(plant_of, units.q[rows]), units.q_share[rows[first]]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(group, values)[group]

    def of_units(chosen: Bools) -> Bools:
        return units.in_service & np.isin(units.bus, plants[chosen])

    with np.errstate(divide="ignore", invalid="ignore"):
        differs = total(abs(q - total(q) * weight / total(weight)) > _SAME_Q) > 0
        share = q / total(q)
    if not differs.any():
        return case, ()
    can_share = total(~(share >= _LEAST_SHARE)) == 0
    by_unit = units.q_share.copy()
    by_unit[rows] = share[plant_of]
    shared = of_units(differs & can_share)
    local = of_units(differs & ~can_share) & (units.held_bus != units.bus)
    changed = units.replace(
        q_share=np.where(shared, by_unit, units.q_share),
        regulated_bus=np.where(local, -1, units.regulated_bus),
        vm_set=np.where(local, buses.vm[units.bus], units.vm_set),
    )
    notes = tuple(
        f"in the case at this dispatch, plants that shared the control of a bus {change}, so that a power "
        f"flow repeats it; buses: {listing(buses.number[np.unique(units.bus[which])])}"
        for change, which in (("have new shares", shared), ("hold their own voltage", local))
        if which.any()
    )
    return case.replace(generators=changed), notes
