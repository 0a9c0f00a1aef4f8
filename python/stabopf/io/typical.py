"""Invented dynamic data: every unit becomes a steam set of its own size.

The values lie in the ranges of Kundur, Power System Stability and Control, tables 3.2 and 4.2. They depend on
a unit's limits and stored output alone, so that renumbering a case leaves its modes as they were.
"""

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.catalogue import catalogue
from stabopf.grid.dynamics import Device, Dynamics
from stabopf.grid.table import Floats

NOTE = "the dynamic data are invented: typical values sized from each unit's limits, not the real plant's"

_MACHINE = {
    "T'do": 6.5, "T''do": 0.03, "T'qo": 0.6, "T''qo": 0.05, "D": 2.0, "Xd": 1.8, "Xq": 1.7,
    "X'd": 0.3, "X'q": 0.55, "X''d": 0.23, "Xl": 0.15, "S(1.0)": 0.0, "S(1.2)": 0.0,
}  # fmt: skip
_EXCITER = {"TA/TB": 0.2, "TB": 5.0, "K": 100.0, "TE": 0.05, "EMIN": -5.0, "EMAX": 6.5}
_GOVERNOR = {"R": 0.05, "T1": 0.5, "T2": 2.1, "T3": 7.0, "Dt": 0.0}
_STABILIZER = dict.fromkeys(("IB", "A1", "A2", "A3", "A4", "A5", "A6", "VCU", "VCL"), 0.0) | {
    "ICS": 1.0, "T1": 0.15, "T2": 0.03, "T3": 0.15, "T4": 0.03, "T5": 5.0, "T6": 5.0, "KS": 10.0,
    "LSMAX": 0.1, "LSMIN": -0.1,
}  # fmt: skip

# The shares of its rating that a unit may give as active power, give as reactive power, and absorb.
_ACTIVE, _LAGGING, _LEADING = 0.85, 0.6, 0.4
_SMALLEST_MVA = 1.0
_PLACEHOLDER_MW = 9990.0  # such as 9999, which means no limit
_UNLIMITED_MARGIN = 1.5


def with_typical_dynamics(case: Case) -> Case:
    """Each unit gets a machine, an exciter, a stabiliser and, if its power can vary, a governor."""
    units = case.generators
    rating = _ratings(case)
    inertia = np.round(np.clip(6.0 - 0.8 * np.log10(rating), 2.5, 6.0), 3)
    devices = []
    for unit in np.flatnonzero(units.in_service).tolist():
        models = {"GENROU": _MACHINE | {"H": inertia[unit]}, "SEXS": _EXCITER, "IEEEST": _STABILIZER}
        if units.p_max[unit] > max(units.p_min[unit], 0):
            # The valve's range lies beyond the dispatch limits, so that no dispatch starts on a limiter.
            models["TGOV1"] = _GOVERNOR | {"VMAX": 1.0, "VMIN": -1.0 if units.p_min[unit] < 0 else -0.1}
        for name, values in models.items():
            devices.append(
                Device(name, tuple(float(values[key]) for key in catalogue()[name].parameters), unit)
            )
    old = case.dynamics or Dynamics(())
    notes = [NOTE, *(["they replace the case's own dynamic data"] if old.devices else [])]
    return case.replace(
        generators=units.replace(
            base_mva=rating, source_impedance=1j * _MACHINE["X''d"], step_up_impedance=0j, step_up_tap=1.0
        ),
        dynamics=Dynamics(tuple(devices), old.loads, invented=True),
    ).warned(*notes)


def _ratings(case: Case) -> Floats:
    """The least MVA at which every output that a unit's limits allow is an ordinary one for a machine."""
    units = case.generators
    stored = np.hypot(units.p, units.q) * case.base_mva

    def reach(limit: Floats) -> Floats:
        mw = np.abs(limit) * case.base_mva
        return np.where(mw < _PLACEHOLDER_MW, mw, 0.0)

    needs = [
        np.maximum(reach(units.p_max), reach(units.p_min)) / _ACTIVE,
        reach(np.maximum(units.q_max, 0)) / _LAGGING,
        reach(np.minimum(units.q_min, 0)) / _LEADING,
        stored / _ACTIVE,
    ]
    return np.round(np.maximum(np.max(needs, axis=0), _SMALLEST_MVA), 3)
