"""How well the voltages and outputs stored in a case satisfy the power flow equations."""

from typing import NamedTuple

import numpy as np

from stabopf.grid.admittance import admittance_matrix
from stabopf.grid.case import Case
from stabopf.grid.network import Branches, BusKind
from stabopf.grid.table import Bools, Complexes, Floats, Ints
from stabopf.grid.topology import islands

TIE_REACTANCE = 1e-4  # PSS/E solves the two ends of a line with no more than this, and no R, as one bus

_VOLTAGE_ROUNDING = 1e-5  # files hold five decimals
_OFF_SET_POINT = 1e-3
_SOLVER_TOLERANCE_MVA = 0.5  # what planning tools commonly leave at a bus
_SOLVER_TOLERANCE_SHARE = 0.02  # of the mean load or output of a bus, where that comes to less
_SMALL_EDITS, _FEW_EDITS = 0.02, 0.25  # shares of all load and output; a flat start misses all of it


class Balance(NamedTuple):
    """By bus, in p.u. Of the buses that ties join, the first stands for all."""

    excess: Complexes  # the power that flows away from a bus beyond what is fed in
    allowance: Floats  # how much of that the rounding of a solved case can explain
    node: Ints  # the bus that stands for this one

    @property
    def unexplained(self) -> Bools:
        return ~(np.abs(self.excess) <= self.allowance)


def ties(branches: Branches) -> Bools:
    return ~branches.transformer & (branches.r == 0) & (np.abs(branches.x) <= TIE_REACTANCE)


def tied_nodes(case: Case) -> Ints:
    """By bus: the first of the buses that ties join it to."""
    lines = case.branches
    label = islands(case.replace(branches=lines.replace(in_service=lines.in_service & ties(lines))))
    _, first, group = np.unique(label, return_index=True, return_inverse=True)
    return first[group]


def stored_balance(case: Case) -> Balance:
    buses, branches, point, node = case.buses, case.branches, case.stored_point(), tied_nodes(case)
    voltage = point.voltage
    by_bus = voltage * np.conj(admittance_matrix(case) @ voltage) + buses.load(buses.vm) - buses.injection
    excess = np.zeros(len(buses), complex)
    np.add.at(excess, node, by_bus)
    np.subtract.at(excess, node[case.generators.bus], point.p + 1j * point.q)

    lines = branches.take(branches.in_service & ~ties(branches))
    allowance = np.full(len(buses), solver_tolerance(case))
    for end in () if _is_flat(case) else (lines.from_bus, lines.to_bus):
        np.add.at(allowance, node[end], 2 * _VOLTAGE_ROUNDING / np.hypot(lines.r, lines.x))
    return Balance(excess, allowance, node)


def solver_tolerance(case: Case) -> float:
    """The power, in p.u., by which the program that solved a grid of this scale may have missed."""
    powers = _scheduled_powers(case)
    usual = _SOLVER_TOLERANCE_MVA / case.base_mva
    return min(usual, _SOLVER_TOLERANCE_SHARE * float(powers.mean())) if len(powers) else usual


def stems_from_a_solution(case: Case, balance: Balance, unknown: Ints) -> bool:
    """Whether the voltages are those of a solution, though the file may have been edited since.

    Edits leave many equations balanced, or all of them nearly so; guessed voltages do neither. The balance of
    the `unknown` buses says nothing either way.
    """
    known = np.setdiff1d(balance.node, unknown)
    parts = np.abs([balance.excess.real[known], balance.excess.imag[known]])
    beyond = np.maximum(parts - balance.allowance[known], 0)
    if _is_flat(case) or not beyond.any():
        return not beyond.any()
    share = _FEW_EDITS if np.mean(beyond == 0) >= _FEW_EDITS else _SMALL_EDITS
    return bool(beyond.sum() <= share * _scheduled_powers(case).sum())


def solved_with_reactive_limits(case: Case) -> bool:
    """Whether the case stores plants that have left their set-points for reactive limits.

    A power flow without those limits then finds another point than the one that the file describes. No
    mismatch enters, so that editing a load or opening a branch cannot change the answer. Where most such
    plants are at no limit, the set-points are just not those of the stored voltages, as after an OPF.
    """
    buses, units = case.buses, case.generators.take(case.generators.in_service)
    sag = units.vm_set - buses.vm[units.held_bus]
    room = np.where(sag > 0, units.q_max - units.q, units.q - units.q_min)
    off = (buses.kind[units.bus] == BusKind.GENERATOR) & (np.abs(sag) > _OFF_SET_POINT)
    at_limit = np.count_nonzero(off & (np.abs(room) < solver_tolerance(case)))
    return bool(0 < np.count_nonzero(off) <= 2 * at_limit) and not _is_flat(case)


def _is_flat(case: Case) -> bool:
    return bool(np.ptp(case.buses.va) == 0 or np.all(case.buses.vm == 1))


def _scheduled_powers(case: Case) -> Floats:
    """The size of each load and output that is not zero."""
    buses, units = case.buses, case.generators
    powers = np.abs(np.concatenate([buses.load(buses.vm), (units.p + 1j * units.q)[units.in_service]]))
    return powers[powers > 0]
