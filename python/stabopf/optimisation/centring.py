"""Set-points near a dispatch that keep clear of every limit.

An optimal dispatch rests on its limits, so that most outages push it over one. From these, few do. They are
where Ipopt's barrier, held at one strength, balances a pull towards the dispatch.
"""

import numpy as np

from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.optimisation import ipopt
from stabopf.optimisation.dispatch import add_post_outage_point
from stabopf.optimisation.monitored import add_monitored
from stabopf.optimisation.nlp import Nlp
from stabopf.optimisation.objectives import add_pull
from stabopf.optimisation.terms import Terms
from stabopf.optimisation.unit_limits import UnitLimits

_NOTHING = Outage("centre")  # the intact grid, with the limits that hold after an outage
_BARRIER = 1e-3
_OPTIONS: ipopt.Options = {
    "mu_strategy": "monotone",
    **dict.fromkeys(("mu_init", "mu_target", "tol", "compl_inf_tol"), _BARRIER),
    "nlp_scaling_method": "none",
    "max_iter": 40,
}
# How far a set-point comes off a limit of its own: a share of its ramp, or in p.u.
_POWER_CLEARANCE, _VOLTAGE_CLEARANCE = 0.15, 0.0075


def centred(
    terms: Terms, base: OperatingPoint, near: OperatingPoint, limits: UnitLimits | None
) -> OperatingPoint | None:
    """Within the ramps of the base point, and at its load with the margin. None if there are none."""
    nlp, (down, up) = Nlp(), terms.ramp_limits()
    served = nlp.variables("served", base.load_factor, base.load_factor, base.load_factor)
    point = add_post_outage_point(nlp, terms, _NOTHING, near, served)
    nlp.tighten(point.p, base.p - down, base.p + up)
    if terms.monitored:
        add_monitored(nlp, terms.monitored, point, base)
    if limits:
        limits.add_to(nlp, point)
    reach = np.minimum((nlp.upper - nlp.lower)[point.p], abs(base.p).sum() + 1)
    units, buses = np.flatnonzero(reach > 1e-6), point.generator_buses
    add_pull(nlp, point.p[units], near.p[units], _BARRIER / 2 / (_POWER_CLEARANCE * reach[units]) ** 2)
    add_pull(nlp, point.vm[buses], near.vm[buses], _BARRIER / 2 / _VOLTAGE_CLEARANCE**2)
    solution = ipopt.solve(nlp, options=_OPTIONS)
    return point.value(solution.x) if solution.solved else None
