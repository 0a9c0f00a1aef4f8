"""Cases A to D of Zárate-Miñano, Van Cutsem, Milano and Conejo (2010), and a grid with closed forms."""

from functools import cache

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.dynamics import Device, Dynamics
from stabopf.grid.network import Branches, Buses, BusKind, Generators
from stabopf.io.load import load_case
from stabopf.optimisation.dispatch import solve_opf
from stabopf.powerflow.solve import solve_power_flow
from stabopf.security.problem import Problem
from support.equal_area import OneMachine

FAULTS = {"A": "7:0.35:7-5", "B": "9:0.30:9-6", "C": "4:0.25:4-5", "D": "21:0.16:21-22"}
PUBLISHED_COSTS = {"A": 1134.01, "B": 1137.82, "C": 60934.82, "D": 60937.85}
# Security costs the paper 1.83, 5.64, 16.0 and 19.1 $/h, and tsc that within these factors: see
# docs/validation.md.
_FACTORS = {"A": 1.05, "B": 1.05, "C": 2.0, "D": 2.0}


def has_the_published_cost_of_security(letter, outcome):
    published, factor = PUBLISHED_COSTS[letter] - outcome.base_cost, _FACTORS[letter]
    return published / factor < outcome.cost - outcome.base_cost < published * factor


def classical_case(letter):
    return at_opf("wscc9" if letter in "AB" else "ne39", "classical")


@cache
def at_opf(name, dynamics=None):
    """A built-in case and its cheapest dispatch."""
    case = load_case(name, dynamics=dynamics)
    return case, solve_opf(Problem(case=case, criteria=()).terms).point


def one_machine_grid(power=0.8):
    """A machine on two lossless lines to an infinite bus: the case, its point and its closed forms."""
    case = Case(
        name="one machine",
        base_mva=100.0,
        buses=Buses(number=[1, 2], kind=[BusKind.GENERATOR, BusKind.SLACK]),
        branches=Branches(from_bus=[0, 0], to_bus=[1, 1], circuit=["1", "2"], x=0.4),
        generators=Generators(
            bus=[0, 1],
            p=[power, -power],
            p_min=-5.0,
            p_max=5.0,
            q_min=-2.0,
            q_max=2.0,
            base_mva=100.0,
            source_impedance=[0.3j, 0.01j],
        ),
        dynamics=Dynamics((Device("GENCLS", (5.0, 0.0), 0), Device("GENCLS", (0.0, 0.0), 1))),
    )
    point = solve_power_flow(case).require()
    current = (point.voltage[0] - point.voltage[1]) / 0.2j
    emfs = np.abs(point.voltage + current * np.array([0.3j, -0.01j]))
    return case, point, OneMachine(power, emfs.prod() / 0.51, 10.0)
