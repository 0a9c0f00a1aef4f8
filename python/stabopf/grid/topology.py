"""Which buses the branches in service join."""

from stabopf._core import network
from stabopf.grid.case import Case
from stabopf.grid.table import Ints


def islands(case: Case) -> Ints:
    """By bus: its island, numbered from 0 in the order of their first buses."""
    lines = case.branches
    return network.islands(len(case.buses), lines.from_bus, lines.to_bus, lines.in_service)


def buses_cut_off(case: Case) -> Ints:
    """By branch: how many buses its outage cuts off (the smaller side); 0 for one that splits nothing."""
    lines = case.branches
    return network.buses_cut_off(len(case.buses), lines.from_bus, lines.to_bus, lines.in_service)
