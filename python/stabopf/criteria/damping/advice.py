"""What could damp a mode that the dispatch cannot."""

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.catalogue import units_with
from stabopf.smallsignal.modes import Mode

_LEADING_SHARE = 0.25  # of the largest participation
_MOST_NAMED = 5


def advice(mode: Mode) -> str:
    """Names the units that lead the mode, and what control of it each has."""
    case, shares = mode.system.dynamic.case, mode.generator_participation()
    order = np.argsort(-shares, kind="stable")[:_MOST_NAMED]
    leading = order[shares[order] > _LEADING_SHARE * shares[order[0]]].tolist()
    if not leading:
        return "motors lead this mode, so no stabiliser acts on it: check the loads' models"
    if not mode.is_electromechanical:
        return (
            f"this is no swing of rotors but a mode of controls or voltages, {mode.who()}: "
            f"check the settings and the reactive support of {_names(case, leading)}"
        )
    stabilised, excited = (units_with(case.dynamics, role) for role in ("stabilizer", "exciter"))
    tunable = [row for row in leading if row in stabilised]
    free = [row for row in leading if row in excited - stabilised]
    bare = [row for row in leading if row not in excited | stabilised]
    parts = [
        f"{_names(case, rows)} {'has' if len(rows) == 1 else 'have'} {what}"
        for rows, what in (
            (tunable, "a stabiliser that could be retuned"),
            (free, "an exciter and no stabiliser"),
            (bare, "no exciter for a stabiliser to act through"),
        )
        if rows
    ]
    return "of the machines that lead this mode, " + "; ".join(parts)


def _names(case: Case, rows: list[int]) -> str:
    return ", ".join(map(case.generator_name, rows))
