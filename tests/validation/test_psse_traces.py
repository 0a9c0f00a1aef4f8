"""Our simulations beside traces made by PSS/E.

A [[trace]] names its `raw`, `dyr` and `csv` files under psse_benchmarks, one event (`open`, `trip`, `load` or
`reference`) and what each column holds. The event is at 1 s and the step is 5 ms, unless `at` and `step` say
otherwise. `records` take the place of those that do the same job in the DYR, and `unit` adds one with no
output.

Where a trace is not matched, its folder says why. `lagging` gives the rows after the event in which a channel
of PSS/E's is stale. `differs` gives a column's gap as a multiple of the tolerance. Where the cause is PSS/E's
integration rule, `explicit` names the column, which our equations must then match under that rule.
A current in `apparent` contradicts the file's own P, Q and V, and is compared with |P + jQ| / V of those.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.admittance import branch_admittances
from stabopf.grid.catalogue import catalogue
from stabopf.grid.contingency import BranchTrip, GeneratorTrip, LoadStep, Outage, ReferenceStep
from stabopf.grid.dynamics import Device
from stabopf.grid.network import BusKind
from stabopf.io.load import load_case
from stabopf.powerflow.solve import solve_power_flow
from support.phasors import with_phasors
from support.validation import folders, unit_variables

EVENT_TIME = 1.0
STEP = 0.005
TRACES = [trace for folder in folders().values() for trace in folder.get("trace", [])]


def read_case(trace, folder):
    case = load_case(folder / trace["raw"], dyr=folder / trace["dyr"], loads=trace.get("loads"))
    if "unit" in trace:
        case = with_idle_unit(case, **trace["unit"])
    given = [
        Device(model, tuple(map(float, values)), generator=case.generator_row(int(bus)))
        for bus, model, *values in map(str.split, trace.get("records", "").split("/")[:-1])
    ]
    by_job = {(d.generator, catalogue()[d.model].role): d for d in (*case.dynamics.devices, *given)}
    dynamics = replace(case.dynamics, devices=tuple(by_job.values()))
    return case.replace(dynamics=dynamics, frequency=trace.get("frequency", case.frequency))


def with_idle_unit(case, bus, mva):
    """It holds the voltage that the file stores, at which it gives next to nothing."""
    row = case.bus_row(bus)
    unit = case.generators.take([0]).replace(bus=[row], p=0, q=0, vm_set=case.buses.vm[row], base_mva=mva)
    kinds = np.where(np.arange(len(case.buses)) == row, BusKind.GENERATOR, case.buses.kind)
    return case.replace(generators=case.generators.append(unit), buses=case.buses.replace(kind=kinds))


def event_of(trace, system):
    case = system.case
    if "load" in trace:
        bus, megawatts = trace["load"]
        return LoadStep(trace["at"], case.bus_row(bus), megawatts / case.base_mva)
    if "open" in trace:
        return BranchTrip(EVENT_TIME, case.branch_row(*trace["open"]))
    if "trip" in trace:
        return GeneratorTrip(EVENT_TIME, case.generator_row(*trace["trip"]))
    bus, target = trace["reference"]
    row = case.generator_row(bus)
    slot = system.layout.core.signal_slots("voltage_reference")[system.layout.generator_unit(row)]
    return ReferenceStep(EVENT_TIME, row, "voltage", target - system.core.values()[slot])


def channel(run, column):
    """A column is "QUANTITY PLACE", with an optional factor and offset."""
    quantity, place, *scaling = column.split()
    factor, offset = map(float, [*scaling, *["1", "0"][len(scaling) :]])
    return factor * raw_channel(run, quantity, place) + offset


def raw_channel(run, quantity, place):
    case = run.system.case
    if place.startswith("g"):
        values = run.variables[:, unit_variables(run.system, place)[quantity]]
        return np.degrees(values) if quantity == "delta" else values
    numbers = list(map(int, place.split("-")))
    near, *far = (run.voltage[:, case.bus_row(number)] for number in numbers)
    if quantity == "v":
        return abs(near)
    if quantity == "angle":
        return np.degrees(np.unwrap(np.angle(near / far[0] if far else near)))
    row, y = case.branch_row(*numbers), branch_admittances(case)
    forward = case.branches.from_bus[row] == case.bus_row(numbers[0])
    own, mutual = (y.ff[row], y.ft[row]) if forward else (y.tt[row], y.tf[row])
    power = case.base_mva * near * np.conj(own * near + mutual * far[0])
    return {"p": power.real, "q": power.imag}[quantity]


def trapezoidal(system, event, until, step):
    run = with_phasors(system, [event], until, step, variables=range(system.size))
    assert run.status == "completed"
    return run


def adams_bashforth(system, event, until, step):
    """PSS/E's explicit rule on our equations, for a branch that opens."""
    after = DynamicSystem(Outage("", (event.branch,)).apply(system.case), system.point, observe=True)
    a, e = after.pencil()
    network = np.linalg.inv(a.toarray()[np.ix_(e == 0, e == 0)])
    time = np.arange(round(until / step) + 1) * step
    z, last_slope = system.core.values()[: system.size], None
    rows = [z.copy() for _ in time[time <= EVENT_TIME + 1e-9]]
    for _ in time[time >= EVENT_TIME - 1e-9]:
        while abs((rates := after.core.rates_at(z))[e == 0]).max() > 1e-8:
            z[e == 0] -= network @ rates[e == 0]
        rows.append(z.copy())
        slope = rates[e > 0] / e[e > 0]
        z[e > 0] += step * (slope if last_slope is None else 1.5 * slope - 0.5 * last_slope)
        last_slope = slope
    values = np.array(rows)
    voltage = np.ascontiguousarray(values[:, : 2 * len(system.case.buses)]).view(complex)
    return SimpleNamespace(
        system=system, time=np.sort([*time, EVENT_TIME]), variables=values, voltage=voltage
    )


def gaps(trace, folder, rule=trapezoidal):
    """By column: the largest difference, as a multiple of 2 % of the swing or of 1e-4."""
    case = read_case(trace, folder)
    expected = np.loadtxt(
        folder / trace["csv"], delimiter=",", skiprows=trace.get("header", 0), encoding="utf-8-sig"
    )
    step = trace.get("step", STEP)
    time = np.round(expected[:, 0] / step) * step
    system = DynamicSystem(case, solve_power_flow(case).point, observe=True)
    event = event_of(trace, system)
    run = rule(system, event, time[-1], step)
    # Where a time comes twice, the second row is after the event.
    rows = np.searchsorted(run.time, time - 1e-9) + np.append(False, np.diff(time) == 0)
    switched = np.searchsorted(time, event.time - 1e-9) + 1
    found = {}
    for column, theirs in zip(trace["columns"], expected[:, 1:].T, strict=True):
        if column:
            if column in trace.get("apparent", {}):
                p, q, v = (
                    expected[:, 1 + trace["columns"].index(name)] / float([*name.split(), 1][2])
                    for name in trace["apparent"][column]
                )
                assert abs(np.hypot(p, q) / v - theirs).max() > 1e-3, "the file agrees with itself"
                theirs = np.hypot(p, q) / v
            stale = switched + np.arange(trace.get("lagging", {}).get(column, 0))
            gap = np.delete(channel(run, column)[rows] - theirs, stale)
            found[column] = abs(gap).max() / max(0.02 * np.ptp(theirs), 1e-4)
    return found


@pytest.mark.parametrize("trace", TRACES, ids=lambda trace: trace["csv"])
def test_the_columns_beyond_two_percent_of_the_swing_are_those_stated(trace, data):
    found, stated = gaps(trace, data / "psse_benchmarks"), trace.get("differs", {})
    beyond = {column: gap for column, gap in found.items() if not gap <= 1}
    assert beyond == pytest.approx(stated, abs=0.1)


@pytest.mark.parametrize("trace", [t for t in TRACES if "explicit" in t], ids=lambda trace: trace["csv"])
def test_a_gap_that_is_laid_to_the_integration_rule_closes_under_that_rule(trace, data):
    found = gaps(trace, data / "psse_benchmarks", adams_bashforth)
    assert all(found[column] <= 1 for column in trace["explicit"]), found
