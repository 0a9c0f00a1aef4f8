"""The state after an outage, beside the end of a long simulation, closed forms and finite differences."""

from dataclasses import replace

import numpy as np
import pytest

import stabopf as so
from stabopf.dynamics.settled_state import PrimaryControl
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import Contingency, Element
from stabopf.grid.dynamics import Device
from stabopf.grid.mismatch import stored_balance
from stabopf.grid.point import PointGradient
from stabopf.io.load import load_case
from stabopf.optimisation.dispatch import solve_opf
from stabopf.powerflow.solve import power_flow_at, solve_power_flow
from stabopf.security.problem import Problem
from stabopf.transient.trajectory import integrate
from support.devices import with_only, with_values
from support.differences import shifted
from support.phasors import with_phasors
from support.validation import Sample


def typical(loads="z", change=lambda case: case):
    case = change(load_case("wscc9", dynamics="typical", loads=loads))
    return case, solve_power_flow(case).require()


def limited(case):
    """After the loss of g3, g2's valve and field are at their limits."""
    return with_values(with_values(case, "TGOV1", [1], VMAX=0.5), "SEXS", [1], EMAX=1.13)


def widened(case):
    """g2 starts beyond the limit of its valve, and g1 beyond that of its field."""
    return with_values(with_values(case, "TGOV1", [1], VMAX=0.3), "SEXS", [0], EMAX=1.0)


def static():
    case = load_case("wscc9")
    units = case.generators.replace(p_max=[2.5, 1.9, 2.7], q_max=[3, 3, 0.05])
    case = case.replace(dynamics=None, generators=units)
    return case, solve_power_flow(case).require()


def on_rig(model):
    """With governors on the other machines, so that the frequency settles off its nominal value."""
    case, point = Sample(model, 0).on_rig()
    governors = tuple(Device("TGOV1", (0.05, 0.5, 9.0, -9.0, 2.1, 7.0, 0.0), generator=row) for row in (1, 2))
    return with_only(case, case.dynamics.devices + governors), point


def classical():
    case = with_values(load_case("wscc9", dynamics="classical", rotor="textbook"), "GENCLS", D=0.0)
    return case, solve_power_flow(case).require()


def with_infinite_bus():
    case, point = typical()
    kept = tuple(device for device in case.dynamics.devices if device.generator != 0)
    return with_only(case, [*kept, Device("GENCLS", (0.0, 0.0), generator=0)]), point


LESS_LOAD = Element("load", (2,), share=0.1)
STUDIES = {
    "branch": (typical, ["5-7"]),
    "unit, with constant power": (lambda: typical("p"), ["g3"]),
    "unit, with limiters": (lambda: typical("i", limited), ["g3"]),
    "load, and a unit's transformer": (typical, [Element("load", (5,), share=0.5), "3-9"]),
    "more load": (typical, [Element("load", (7,), share=0, power=0.2 + 0.1j)]),
    "two islands": (typical, ["4-5", "6-9"]),
    "dead bus": (typical, ["bus6"]),
    "infinite bus": (with_infinite_bus, ["g3"]),
    **{
        model: (lambda model=model: on_rig(model), [LESS_LOAD])
        for model in ("GGOV1", "HYGOV", "ESST4B", "ST2CUT", "REPCA1", "REGFMA1", "CIM5BL", "PSTIND")
    },
}


def settled(case, point, elements):
    return PrimaryControl(case, point).after(Contingency("test", outage=elements).outage(case))


@pytest.mark.parametrize("name", STUDIES)
def test_it_is_where_a_long_simulation_ends(name):
    make, elements = STUDIES[name]
    case, point = make()
    state, events = settled(case, point, elements), Contingency("test", outage=elements).events(case)
    run = with_phasors(DynamicSystem(case, point), events, 600, 0.01, grow=True)
    live = ~np.isin(np.arange(len(case.buses)), state.outage.buses)
    rows = run.system.machines.generator
    running = state.case.generators.in_service[rows]
    assert run.status == "completed"
    assert state.point.vm[live] == pytest.approx(abs(run.voltage[-1, live]), abs=1e-4)
    assert state.frequency[case.generators.bus[rows]][running] == pytest.approx(
        run.speed[-1, running], abs=1e-5
    )
    lines = state.case.branches.take(state.case.branches.in_service)
    across, expected = (
        v[lines.from_bus] / v[lines.to_bus] for v in (state.point.voltage, run.voltage[-1] + ~live)
    )
    carrying = live[lines.from_bus] & live[lines.to_bus]
    assert across[carrying] == pytest.approx(expected[carrying], abs=1e-4)
    assert abs(stored_balance(state.case.dispatched(state.point)).excess).max() < 1e-6


def test_a_governor_and_an_exciter_stop_at_their_limits():
    (case, point), free = typical("i", limited), settled(*typical("i"), ["g3"]).point
    state = settled(case, point, ["g3"])
    held, driven = state.point, 0.5 - 2 * state.frequency[1]  # the machine's damping is 2
    assert held.p[1] == pytest.approx(driven * case.generators.base_mva[1] / case.base_mva, abs=1e-5)
    assert held.p[1] < free.p[1] - 0.05 and held.vm[1] < free.vm[1] - 0.005


def test_with_nothing_to_hold_the_frequency_machines_share_a_branch_outage_by_inertia():
    case, point = classical()
    state, inertia = settled(case, point, ["5-7"]), DynamicSystem(case, point).machines.inertia
    shares = (state.point.p - point.p) / inertia
    assert shares == pytest.approx(shares[0], rel=1e-4) and abs(shares[0]) > 1e-4
    assert "inertia" in state.notes[0]
    assert "nothing holds the frequency" in settled(case, point, ["g3"]).reason


def test_governors_that_cannot_carry_the_load_settle_nowhere():
    case, point = typical("p", lambda case: with_values(case, "TGOV1", R=0.05, T1=0.5, VMAX=0.1))
    state = settled(case, point, ["g2"])
    assert state.point is None and "frequency falls" in state.reason


def test_without_dynamics_units_share_by_their_size_within_their_limits():
    case, point = static()
    state = settled(case, point, [Element("load", (5,), share=0.5)])
    speed = state.frequency[0]
    assert state.point.p - point.p == pytest.approx(-speed / 0.05 * case.generators.p_max)
    assert state.point.vm[:3] == pytest.approx(point.vm[:3]) and "droop of 5 %" in state.notes[0]
    short = settled(case, point, ["g1"]).point
    assert (short.p[1], short.q[2]) == pytest.approx((1.9, 0.05))
    case = case.replace(generators=case.generators.replace(p_max=[1, 1.9, 1]))
    assert "MW unbalanced" in settled(case, point, ["g1"]).reason


def test_a_unit_with_no_upper_limit_shares_by_its_rating():
    case, point = static()
    units = case.generators.replace(p_max=[np.inf, 2, 1], base_mva=3 * case.base_mva)
    state = settled(case.replace(generators=units), point, [Element("load", (5,), share=0.5)])
    assert state.point.p - point.p == pytest.approx(-state.frequency[0] / 0.05 * np.array([3, 2, 1]))


GRADIENTS = {
    **{name: STUDIES[name] for name in (*list(STUDIES)[:8], "GGOV1", "REGFMA1", "PSTIND")},
    "limits that the start exceeds": (lambda: typical("z", widened), ["g3"]),
    "drifting": (classical, ["5-7"]),
    "static branch": (static, ["5-7"]),
    "static unit, with limits": (static, ["g1"]),
    "static islands": (static, ["4-5", "6-9"]),
}


@pytest.mark.parametrize("name", GRADIENTS)
def test_the_gradient_matches_finite_differences(name):
    make, elements = GRADIENTS[name]
    (case, point), rng = make(), np.random.default_rng(1)
    buses, state = len(case.buses), settled(case, point, elements)
    weights = PointGradient.from_flat(rng.normal(size=point.flat().size), buses)
    # The factor stands for the load that is drawn, which a motor does not change along one line.
    weights = replace(weights, load_factor=weights.load_factor * (name not in ("PSTIND", "more load")))

    def value(before):
        after = settled(case, before, elements)
        loads = after.case.buses.load_power.real * after.point.load_factor
        factor = np.divide(
            loads, state.case.buses.load_power.real, out=np.zeros(buses), where=abs(loads) > 1e-9
        )
        return weights.flat() @ replace(after.point, load_factor=factor).flat()

    (gradient,) = state.gradients(
        [replace(weights, load_factor=weights.load_factor * (state.case.buses.load_power != 0))]
    )
    for _ in range(2):
        move = 1e-5 * rng.normal(size=point.flat().size)
        low, high = (power_flow_at(case, shifted(point, sign * move)).require() for sign in (-1, 1))
        assert gradient.flat() @ (high.flat() - low.flat()) == pytest.approx(
            value(high) - value(low), rel=1e-4
        )


def test_no_machine_is_left_with_its_rotor_reversed(data):
    """After this one, Newton's method alone turns g3133-NG by 225°."""
    case = so.load(data / "wecc240/240busWECC_2018_PSS33.raw", dyr=data / "wecc240/240busWECC_2018_PSS.dyr")
    terms = Problem(case=case, criteria=(), objective="redispatch").terms
    case, point, fault = terms.case, solve_opf(terms).point, so.Fault.parse("3204:0.1:3204-3234")
    state = PrimaryControl(case, point).after(fault.outage(case))
    run = integrate(DynamicSystem(case, point), fault.events(case), 200, 0.02, grow=True, voltages=True)
    live = ~np.isin(np.arange(len(case.buses)), state.outage.buses)
    assert state.point.vm[live] == pytest.approx(run.voltage[-1, live], abs=1e-3)
