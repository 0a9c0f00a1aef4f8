"""Outages by name, and those that cannot be studied because they split the grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage, outage_of
from stabopf.grid.contingency.lists import WHOLE_GRID, Scope
from stabopf.grid.table import Bools
from stabopf.grid.topology import buses_cut_off, islands
from stabopf.powerflow.voltage_control import bus_list
from stabopf.support.errors import InputError


@dataclass(frozen=True)
class Skipped:
    name: str
    reason: str


def parse_outages(
    case: Case, names: str | Iterable[str], scope: Scope = WHOLE_GRID
) -> tuple[tuple[Outage, ...], tuple[Outage, ...]]:
    """The outages that are named, and the others that `all` (branches) or `generators` stand for."""
    words = [
        word.strip() for text in ([names] if isinstance(names, str) else names) for word in text.split(",")
    ]
    groups = {"all": branch_outages, "generators": generator_outages}
    named = dict.fromkeys(parse_outage(case, word) for word in words if word.lower() not in groups)
    wanted = {word.lower() for word in words}
    others = (outage for word, group in groups.items() if word in wanted for outage in group(case, scope))
    return tuple(named), tuple(outage for outage in others if outage not in named)


def parse_outage(case: Case, name: str) -> Outage:
    """The outage of one element, which bears the case's own spelling of it."""
    return outage_of(case, [name])


def branch_outages(case: Case, scope: Scope = WHOLE_GRID) -> tuple[Outage, ...]:
    return tuple(_branch_outage(case, row) for row in scope.branches(case).tolist())


def generator_outages(case: Case, scope: Scope = WHOLE_GRID) -> tuple[Outage, ...]:
    return tuple(_generator_outage(case, row) for row in scope.generators(case).tolist())


def without_islanding(
    case: Case, outages: Iterable[Outage]
) -> tuple[tuple[Outage, ...], tuple[Skipped, ...]]:
    """The outages that can be studied, and why each of the others cannot."""
    kept, skipped, bridges = [], [], buses_cut_off(case) > 0
    for outage in outages:
        harmless = outage.is_branches_only and len(outage.branches) == 1 and not bridges[outage.branches[0]]
        if harmless or not (reason := _islanding(case, outage)):
            kept.append(outage)
        else:
            skipped.append(Skipped(outage.name, reason))
    return tuple(kept), tuple(skipped)


def with_islands_lost(case: Case, outages: Sequence[Outage]) -> tuple[Outage, ...]:
    """Each with the buses that it cuts off as dead, so that the rest of the grid can be studied."""
    splitting = {each.name for each in without_islanding(case, outages)[1]}

    def widened(outage: Outage) -> Outage:
        cut = np.flatnonzero(_cut_off(case, outage.apply(case))).tolist()
        return replace(outage, buses=tuple(dict.fromkeys([*outage.buses, *cut])))

    return tuple(widened(each) if each.name in splitting else each for each in outages)


def refuse_islanding(case: Case, outages: Iterable[Outage]) -> None:
    """For outages that must be enforced, where leaving one out would not do."""
    for skipped in without_islanding(case, outages)[1]:
        raise InputError(f"outage {skipped.name} cannot be enforced: it {skipped.reason}")


def _branch_outage(case: Case, row: int) -> Outage:
    return Outage(case.branch_name(row), branches=(row,))


def _generator_outage(case: Case, row: int) -> Outage:
    return Outage(case.generator_name(row), generators=(row,))


def _cut_off(case: Case, after: Case) -> Bools:
    """By bus. Of the parts of each island, the largest is the one that goes on."""
    whole, parts = islands(case), islands(after)
    by_size = np.argsort(-np.bincount(parts)[parts], kind="stable")
    return ~np.isin(parts, parts[by_size[np.unique(whole[by_size], return_index=True)[1]]])


def _islanding(case: Case, outage: Outage) -> str:
    after = outage.apply(case)
    whole, parts, units = islands(case), islands(after), after.generators
    if parts.max() > whole.max():
        cut = _cut_off(case, after)
        generation = case.base_mva * units.p[units.in_service & cut[units.bus]].sum()
        load = case.base_mva * case.buses.load(case.buses.vm).real[cut].sum()
        return (
            f"islands {bus_list(case, np.flatnonzero(cut))}, "
            f"with {generation:.0f} MW of generation and {load:.0f} MW of load"
        )
    fed = parts[units.bus[units.in_service]]
    if not np.isin(parts[units.bus[case.generators.in_service & ~units.in_service]], fed).all():
        return "leaves its island with no generator"
    return ""
