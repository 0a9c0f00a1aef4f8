"""What a case holds, what was assumed in reading it, and what looks wrong in it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.case import Case
from stabopf.grid.catalogue import catalogue
from stabopf.grid.mismatch import Balance, stored_balance
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Bools
from stabopf.grid.topology import islands
from stabopf.io.units import netted_rows, with_netting_noted
from stabopf.optimisation.limits import listed, violations
from stabopf.powerflow.stored import stored_power_flow
from stabopf.results.steady import BusMismatch
from stabopf.support.errors import StabopfError
from stabopf.support.wording import counted, listing

_WORST_BUSES = 5
_ROUNDING = 10  # tolerances by which a printed value may lie beyond its limit
_USUAL_TAPS = (0.75, 1.25)
_HIGHEST_INTERNAL_VOLTAGE = 2.0  # p.u.; full load behind a reactance of 1 p.u., the default, gives 1.7
# Values of a machine that cannot rise along each chain.
_FALLING = (("Xd", "X'd", "X''d", "Xl"), ("Xq", "X'q", "X''d"))


@dataclass(frozen=True)
class Examination:
    counts: dict[str, int]  # of buses, generators and branches in service, without star points
    out_of_service: dict[str, int]
    models: dict[str, int]
    unsupported: dict[str, int]
    netted: tuple[str, ...]  # generators in service that dynamic studies take as negative load
    netted_mw: float
    islands: int
    load_mw: float
    generation_mw: float
    mismatch_mva: float  # the largest at any bus, with the voltages and outputs that the file stores
    solved: bool  # whether rounding explains every mismatch
    worst_buses: tuple[BusMismatch, ...]
    assumed: tuple[str, ...]
    findings: tuple[str, ...]


def examine(case: Case) -> Examination:
    """Data that no calculation could use make a finding here, not an error."""
    buses, branches, units, dynamics = case.buses, case.branches, case.generators, case.dynamics
    balance, netted = stored_balance(case), netted_rows(case)
    excess = balance.excess * case.base_mva
    worst = np.argsort(-np.abs(excess), kind="stable")[:_WORST_BUSES]
    findings = [
        *_stored_solution(case, balance),
        *_network_data(case),
        *_machine_data(case),
        *_operation(case),
    ]
    return Examination(
        counts={
            "buses": int(np.sum(~buses.internal)),
            "generators": int(units.in_service.sum()),
            "branches": int(branches.in_service.sum()),
        },
        out_of_service={
            "generators": int(np.sum(~units.in_service)),
            "branches": int(np.sum(~branches.in_service)),
        },
        models=dict(Counter(device.model for device in dynamics.devices).most_common()) if dynamics else {},
        unsupported=dict(dynamics.dropped) if dynamics else {},
        netted=tuple(map(case.generator_name, netted)),
        netted_mw=float(units.p[netted].sum() * case.base_mva),
        islands=int(islands(case).max()) + 1,
        load_mw=float(buses.load(buses.vm).real.sum() * case.base_mva),
        generation_mw=float(units.p[units.in_service].sum() * case.base_mva),
        mismatch_mva=float(np.abs(excess).max()),
        solved=not balance.unexplained.any(),
        worst_buses=tuple(
            BusMismatch(bus=buses.number[row], mw=excess[row].real, mvar=excess[row].imag) for row in worst
        ),
        assumed=with_netting_noted(case).warnings,
        findings=tuple(finding for finding in findings if finding not in case.warnings),
    )


def _stored_solution(case: Case, balance: Balance) -> Iterator[str]:
    rows = np.flatnonzero(balance.unexplained)
    if len(rows) == 0:
        return
    size = np.abs(balance.excess) * case.base_mva
    buses = listing(
        f"{case.buses.number[row]} ({size[row]:.1f} MVA)" for row in rows[np.argsort(-size[rows])]
    )
    if np.isin(rows, balance.node[case.generators.bus]).all():
        yield f"the stored generator outputs do not fit the stored voltages; buses: {buses}"
    else:
        yield f"the stored voltages do not solve the power flow at {counted(len(rows), 'bus')}: {buses}"


def _units(case: Case, what: str, wrong: Bools) -> Iterator[str]:
    if len(rows := np.flatnonzero(wrong & case.generators.in_service)):
        yield f"{what}: {listing(map(case.generator_name, rows.tolist()))}"


def _branches(case: Case, what: str, wrong: Bools) -> Iterator[str]:
    if len(rows := np.flatnonzero(wrong & case.branches.in_service)):
        yield f"{what}: {listing(map(case.branch_name, rows.tolist()))}"


def _network_data(case: Case) -> Iterator[str]:
    buses, branches, units = case.buses, case.branches, case.generators
    yield from _units(case, "the lower power limit is above the upper", units.p_min > units.p_max)
    yield from _units(case, "the lower reactive limit is above the upper", units.q_min > units.q_max)
    yield from _branches(case, "negative resistance", (branches.r < 0) & ~buses.internal[branches.to_bus])
    unusual = (branches.tap < _USUAL_TAPS[0]) | (branches.tap > _USUAL_TAPS[1])
    yield from _branches(case, "a ratio outside {} to {}".format(*_USUAL_TAPS), unusual)
    load = (buses.load(np.ones(len(buses))) - buses.injection).real.sum() * case.base_mva
    capacity = units.p_max[units.in_service].sum() * case.base_mva
    if load > capacity:
        yield f"the load of {load:.1f} MW is more than the {capacity:.1f} MW that the running units can give"


def _machine_data(case: Case) -> Iterator[str]:
    units = case.generators
    rated = np.zeros(len(units), bool)
    disorder: dict[str, Bools] = {}
    for device in case.dynamics.devices if case.dynamics else ():
        model = catalogue()[device.model]
        if model.role != "machine" or device.generator is None:
            continue
        values = dict(zip(model.parameters, device.values, strict=True))
        # Textbook data put every machine on the system's base, which then says nothing of its size.
        rated[device.generator] = model.in_dyr and device.model != "GENCLS"
        for chain in _FALLING:
            for larger, smaller in pairwise(name for name in chain if name in values):
                if float(values[larger]) < float(values[smaller]):
                    wrong = disorder.setdefault(
                        f"{larger} is less than {smaller}", np.zeros(len(units), bool)
                    )
                    wrong[device.generator] = True
    for what, wrong in disorder.items():
        yield from _units(case, what, wrong)
    overloaded = rated & (units.p * case.base_mva > 1.1 * units.base_mva)
    yield from _units(case, "the output is over 110 % of the machine's base, which may be wrong", overloaded)


def _operation(case: Case) -> Iterator[str]:
    try:
        flow = stored_power_flow(case, explain=False)
        point = flow.require()
        yield from flow.warnings
        yield from _limits(case, point)
        if case.dynamics is not None:
            yield from _internal_voltages(case, point)
            yield from DynamicSystem(case, point).warnings
    except StabopfError as error:
        yield str(error)


def _internal_voltages(case: Case, point: OperatingPoint) -> Iterator[str]:
    """A classical machine's base need not be its size, but a wrong one shows in the voltage behind X'd."""
    units = case.generators
    devices = case.dynamics.devices if case.dynamics else ()
    classical = np.zeros(len(units), bool)
    classical[[each.generator or 0 for each in devices if each.model == "GENCLS"]] = True
    impedance = (units.source_impedance + units.step_up_impedance) * case.base_mva / units.base_mva
    vm = point.vm[units.bus]
    internal = np.where(
        classical & units.in_service, np.abs(vm + impedance * (point.p - 1j * point.q) / vm), 0
    )
    yield from _units(
        case,
        f"GENCLS needs an internal voltage of up to {internal.max():.3g} p.u., so MBASE or ZX may be wrong",
        internal > _HIGHEST_INTERNAL_VOLTAGE,
    )


def _limits(case: Case, point: OperatingPoint) -> Iterator[str]:
    """One finding for each kind of limit."""
    by_kind = defaultdict(list)
    for violation in violations(case, point):
        if violation.severity > _ROUNDING:
            by_kind[violation.text.partition(" of ")[0]].append(violation)
    for found in by_kind.values():
        yield f"the power flow exceeds {listed(found)}"
