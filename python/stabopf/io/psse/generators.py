"""Generators, with their limits and what each one regulates."""

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.mismatch import stored_balance, tied_nodes
from stabopf.grid.network import BusKind, Generators
from stabopf.grid.table import Bools, Floats, Ints
from stabopf.io.psse.buses import DISCONNECTED
from stabopf.io.psse.reading import MISSING, RawReading
from stabopf.io.psse.rows import Rows
from stabopf.support.wording import listing

NO_LIMIT = 9999.0  # the default of QT and PT, and with a minus sign of QB and PB


def read_generators(reading: RawReading, vm: Floats) -> Generators:
    rows, base = reading.raw.rows("generator"), reading.base_mva
    bus = reading.locate(rows, "I", rows.in_service())
    rows, bus = rows.take(bus != MISSING), bus[bus != MISSING]
    ids, on = rows.ids("ID"), rows.in_service()
    names = np.array([f"g{number}-{unit}" for number, unit in zip(reading.number[bus], ids, strict=True)])
    running = on & (reading.code[bus] != DISCONNECTED)

    p, machine_base = rows.numbers("PG", 0.0), rows.numbers("MBASE", base)
    reading.warn("took SBASE for an MBASE that is not positive", names[running & (machine_base <= 0)])
    p_min, p_max = _limit(rows, "PB", -1), _limit(rows, "PT", 1)
    reading.warn("PT is a placeholder, so power has no upper limit", names[running & np.isinf(p_max)])
    for limit, where in (("0 MW", p >= 0), ("the stored output", p < 0)):
        reading.warn(
            f"PB is a placeholder, so the lower limit is {limit}", names[running & np.isinf(p_min) & where]
        )
    q_min, q_max = _reactive_limits(rows, p)
    regulated, vm_set = _regulation(reading, rows, bus, vm, running)
    step_up_tap = rows.numbers("GTAP", 1.0)
    return Generators(
        bus=bus,
        id=ids,
        in_service=on,
        p=p / base,
        q=np.where((q_min == q_max) & (reading.code[bus] != BusKind.SLACK), q_max, rows.numbers("QG", 0.0))
        / base,
        vm_set=vm_set,
        regulated_bus=regulated,
        q_share=np.maximum(rows.numbers("RMPCT", 100.0), 1e-3) / 100,
        p_min=np.where(np.isinf(p_min), np.minimum(p, 0), p_min) / base,
        p_max=p_max / base,
        q_min=q_min / base,
        q_max=q_max / base,
        base_mva=np.where(machine_base > 0, machine_base, base),
        source_impedance=rows.numbers("ZR", 0.0) + 1j * rows.numbers("ZX", 1.0),
        step_up_impedance=rows.pairs("RT", "XT"),
        step_up_tap=np.where(step_up_tap > 0, step_up_tap, 1.0),
    )


def _limit(rows: Rows, name: str, sign: int) -> Floats:
    values = rows.numbers(name, sign * NO_LIMIT, limit=True)
    rows.refuse_value(sign * values == -np.inf, name, "a limit that can be met")
    # Only these very values are placeholders: an equivalent of many plants may well have more.
    return np.where(np.isin(sign * values, (NO_LIMIT, 99999.0, 999999.0)), sign * np.inf, values)


def _reactive_limits(rows: Rows, p: Floats) -> tuple[Floats, Floats]:
    mode, factor = rows.integers("WMOD", 0), rows.numbers("WPF", 1.0)
    by_factor = (mode == 2) | (mode == 3)
    rows.refuse_value(by_factor & ((np.abs(factor) > 1) | (factor == 0)), "WPF", "a power factor")
    q = p * np.tan(np.arccos(np.where(by_factor, np.abs(factor), 1.0))) * np.sign(factor)
    q_min = np.select([mode == 2, mode == 3], [-np.abs(q), q], _limit(rows, "QB", -1))
    q_max = np.select([mode == 2, mode == 3], [np.abs(q), q], _limit(rows, "QT", 1))
    return q_min, q_max


def _regulation(
    reading: RawReading, rows: Rows, bus: Ints, vm: Floats, running: Bools
) -> tuple[Ints, Floats]:
    """The remote bus of each unit (-1 for none) and its set-point."""
    vm_set, remote = rows.numbers("VS", 1.0), reading.find(rows, "IREG", 0)
    named = np.array([field.strip("+-0.") != "" for field in rows.fields("IREG")], bool) & (remote != bus)
    reachable = (remote != MISSING) & (reading.code[remote] < BusKind.SLACK)
    usable = named & reachable & (reading.code[bus] != BusKind.SLACK)
    held = (named & ~usable) | (vm_set <= 0)
    reading.warn(
        "held the terminal at its stored voltage, as VS or the remote bus IREG cannot be used; buses",
        np.unique(reading.number[bus[held & running]]),
    )
    if "DROOPNAME" in rows.names:
        droops = reading.raw.rows("voltage droop")
        acting = np.char.upper(droops.texts("NAME")[droops.in_service()])
        drooping = np.isin(np.char.upper(rows.texts("DROOPNAME")), acting[acting != ""])
        reading.warn(
            "held the terminal at its stored voltage, in place of a voltage droop control; buses",
            np.unique(reading.number[bus[drooping & running]]),
        )
        held |= drooping
    return np.where(usable & ~held, remote, -1), np.where(held, vm[bus], vm_set)


def with_voltage_control(case: Case) -> Case:
    """The case with only those buses marked as regulating whose units can."""
    buses, units = case.buses, case.generators.take(case.generators.in_service)
    kind = buses.kind[units.bus]
    at_load_bus = units.bus[(kind == BusKind.LOAD) & (units.q_min != units.q_max)]
    fixed = np.setdiff1d(units.bus[kind == BusKind.GENERATOR], units.bus[units.q_min != units.q_max])
    first_set_point = np.zeros(len(buses))
    first_set_point[units.bus[::-1]] = units.vm_set[::-1]
    disagreeing = units.bus[(kind != BusKind.LOAD) & (units.vm_set != first_set_point[units.bus])]
    notes = {
        "units at a load bus (IDE 1) inject their stored P and Q and hold no voltage": at_load_bus,
        "plants with QT = QB inject that Q and hold no voltage": fixed,
        "the units of one bus have different VS, and the first one's is used": disagreeing,
    }
    all_units, all_kinds = case.generators, buses.kind.copy()
    all_kinds[fixed] = BusKind.LOAD
    agreed = all_units.in_service & np.isin(all_units.bus, disagreeing)
    case = case.replace(
        buses=buses.replace(kind=all_kinds),
        generators=all_units.replace(
            vm_set=np.where(agreed, first_set_point[all_units.bus], all_units.vm_set)
        ),
    ).warned(
        *(f"{text}; buses: {listing(buses.number[np.unique(at)])}" for text, at in notes.items() if len(at))
    )
    return _with_one_set_point_a_node(case)


def _with_one_set_point_a_node(case: Case) -> Case:
    """Plants that hold one bus, or buses that ties join, take the VS of the slack among them or the first."""
    buses, units, node = case.buses, case.generators, tied_nodes(case)
    rows = np.flatnonzero(units.in_service & (buses.kind[units.bus] != BusKind.LOAD))
    rows = rows[np.argsort(buses.kind[units.bus[rows]] != BusKind.SLACK, kind="stable")]
    target = units.held_bus
    _, first, group = np.unique(node[target[rows]], return_index=True, return_inverse=True)
    leader = rows[first[group]]
    differs = units.vm_set[rows] != units.vm_set[leader]
    if differs.any():
        # A solution that kept the ties' reactance, as ours do, has set-points that differ by the drop in it.
        unsolved = stored_balance(case).unexplained[node[target]] | (units.vm_set != buses.vm[target])
        differs &= np.isin(group, group[unsolved[rows]])
    vm_set, regulated = units.vm_set.copy(), units.regulated_bus.copy()
    vm_set[rows[differs]] = units.vm_set[leader[differs]]
    remote = (regulated[rows] >= 0) & (target[leader] != units.bus[rows])
    regulated[rows[remote]] = target[leader[remote]]
    case = case.replace(generators=units.replace(vm_set=vm_set, regulated_bus=regulated))
    if not differs.any():
        return case
    return case.warned(
        "plants that hold one bus, or buses joined by zero-impedance lines, have different VS, and the first "
        f"one's is used; buses: {listing(buses.number[np.unique(units.bus[rows[differs]])])}"
    )
