import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.network import Branches, Buses, Generators
from stabopf.grid.topology import buses_cut_off, islands


def graph(size, start, end, in_service=True):
    return Case(
        name="graph",
        base_mva=100.0,
        buses=Buses(number=np.arange(size)),
        branches=Branches(from_bus=start, to_bus=end, x=0.1, in_service=in_service),
        generators=Generators(bus=[0], base_mva=100.0),
    )


def components(case):
    lines = case.branches.take(case.branches.in_service)
    links = coo_array((np.ones(len(lines)), (lines.from_bus, lines.to_bus)), shape=(len(case.buses),) * 2)
    return connected_components(links, directed=False)[1]


@pytest.mark.parametrize("seed", range(5))
def test_islands_and_bridges_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    case = graph(30, *rng.integers(30, size=(2, 36)), in_service=rng.random(36) < 0.9)
    assert np.array_equal(islands(case), components(case))
    for row, found in enumerate(buses_cut_off(case)):
        parts = components(Outage("", (row,)).apply(case))
        one, other = parts[case.branches.from_bus[row]], parts[case.branches.to_bus[row]]
        splits = one != other and case.branches.in_service[row]
        assert found == (min(np.sum(parts == one), np.sum(parts == other)) if splits else 0)


def test_a_long_feeder_does_not_overflow_the_stack():
    size = 300_000
    assert buses_cut_off(graph(size, np.arange(size - 1), np.arange(1, size))).max() == size // 2


def test_a_branch_to_nowhere_is_refused():
    with pytest.raises(ValueError, match="does not exist"):
        islands(graph(2, [0], [2]))
