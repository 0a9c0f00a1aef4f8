"""The toolbox's `bus` and `line` tables as a case."""

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.network import Branches, Buses, BusKind, Generators
from stabopf.grid.table import Floats
from stabopf.io.matlab.data import MatlabData
from stabopf.io.matlab.table import BusNumbers, NamedTable
from stabopf.io.network_rules import circuit_ids, find_fault, unit_ids
from stabopf.io.toolbox.dynamics import with_dynamics
from stabopf.io.toolbox.tables import table

_KINDS = np.array([0, BusKind.SLACK, BusKind.GENERATOR, BusKind.LOAD])


def is_toolbox(data: MatlabData) -> bool:
    return data.has("bus") and "line" in data.fields


def toolbox_case(data: MatlabData, name: str) -> Case:
    if data.has("dcsp_con"):
        raise data.error("dcsp_con", None, "the toolbox's DC links are not modelled")
    bus, line = table(data, "bus"), table(data, "line")
    data.require("bus", np.isin(bus["type"], (1, 2, 3)), "the type is {}, not 1, 2 or 3", bus["type"])
    data.require("bus", bus["vm"] > 0, "the voltage is {}, which is not positive", bus["vm"])
    numbers = BusNumbers(bus, "number")
    base = data.positive("basmva", 100.0)
    case = Case(
        name=name,
        base_mva=base,
        frequency=data.positive("sys_freq", 60.0),
        buses=_buses(bus),
        branches=_branches(line, numbers),
        generators=_generators(bus, table(data, "mac_con"), table(data, "svc_con"), numbers, base),
        warnings=_warnings(data, line),
    )
    if fault := find_fault(case):
        raise data.error("line" if fault.table == "branches" else "bus", fault.row, fault.cause)
    if data.has("mac_con"):
        case = with_dynamics(case, data, numbers)
    return data.finished(case, "toolbox", np.zeros(len(bus), bool))


def _buses(bus: NamedTable) -> Buses:
    return Buses(
        number=bus.whole("number"),
        kind=_KINDS[bus.whole("type")],
        base_kv=np.abs(bus["kv"]),
        vm=bus["vm"],
        va=np.radians(bus["va"]),
        vm_min=_given(bus.limit("v_min"), np.nan),
        vm_max=_given(bus.limit("v_max"), np.nan),
        load_power=bus["p_load"] + 1j * bus["q_load"],
        shunt=bus["g"] + 1j * bus["b"],
    )


def _branches(line: NamedTable, numbers: BusNumbers) -> Branches:
    start, end = numbers.rows(line, "from"), numbers.rows(line, "to")
    tap = _given(line["tap"], 1.0)
    return Branches(
        from_bus=start,
        to_bus=end,
        circuit=circuit_ids(start, end),
        r=line["r"],
        x=line["x"],
        b=line["b"],
        tap=tap,
        shift=np.radians(line["shift"]),
        transformer=(tap != 1) | (line["shift"] != 0) | (line["tap_step"] != 0),
    )


def _generators(
    bus: NamedTable, machine: NamedTable, svc: NamedTable, numbers: BusNumbers, base: float
) -> Generators:
    """A unit for each machine, then for each compensator, then for each other bus that generates."""
    data = machine.data
    for rated in (machine, svc):
        data.require(rated.name, rated["MVA"] > 0, "the base is {} MVA, which is not positive", rated["MVA"])
    generating = (bus["type"] != 3) | (bus["p_gen"] != 0) | (bus["q_gen"] != 0)
    modelled = np.concatenate([numbers.rows(machine, "bus"), numbers.rows(svc, "bus")])
    alone = np.bincount(modelled)[modelled[len(machine) :]] == 1
    data.require("svc_con", alone, "bus {} has a machine or another compensator too", svc["bus"])
    rows = np.concatenate([modelled, np.setdiff1d(np.flatnonzero(generating), modelled)])
    unshared = (machine["p_share"] == 0) & (machine["q_share"] == 0)
    shares = []
    for column in ("p_share", "q_share"):
        share = np.concatenate([np.where(unshared, 1.0, machine[column]), np.ones(len(rows) - len(machine))])
        total = np.bincount(rows, share)[rows]
        data.require(
            "mac_con", abs(total - 1) < 0.01, "the machines of this bus take {} of its power, not 1", total
        )
        shares.append(share / total)
    p, q = bus["p_gen"][rows] * shares[0], bus["q_gen"][rows] * shares[1]
    # Without a machine, a load bus's generation is a fixed injection, and a generator bus of no power is
    # a compensator.
    has_machine = np.arange(len(rows)) < len(machine)
    injection = ~has_machine & (bus["type"][rows] == 3)
    fixed_p = injection | (~has_machine & (bus["type"][rows] == 2) & (p == 0))
    return Generators(
        bus=rows,
        id=unit_ids(rows),
        p=p,
        q=q,
        vm_set=bus["vm"][rows],
        p_min=np.where(fixed_p, p, np.minimum(p, 0)),
        p_max=np.where(fixed_p, p, np.inf),
        q_min=np.where(injection, q, _given(bus.optional("q_min")[rows] * shares[1], -np.inf)),
        q_max=np.where(injection, q, _given(bus.optional("q_max")[rows] * shares[1], np.inf)),
        base_mva=np.concatenate([machine["MVA"], svc["MVA"], np.full(len(rows) - len(modelled), base)]),
    )


def _warnings(data: MatlabData, line: NamedTable) -> tuple[str, ...]:
    changers = np.count_nonzero((line["tap_step"] != 0) & (line["tap_max"] > line["tap_min"]))
    notes = {
        "the file gives no base (basmva), so 100 MVA is assumed": not data.has("basmva"),
        "the file gives no frequency (sys_freq), so 60 Hz is assumed": not data.has("sys_freq"),
        f"tap changers held at their stored ratio: {changers}": changers,
    }
    return tuple(note for note, applies in notes.items() if applies)


def _given(values: Floats, otherwise: float) -> Floats:
    """The toolbox writes zero for what is not given."""
    return np.where(values == 0, otherwise, values)
