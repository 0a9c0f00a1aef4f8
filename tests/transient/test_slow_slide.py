from dataclasses import replace

import numpy as np

import stabopf as so
from stabopf.dynamics.system import DynamicSystem
from stabopf.powerflow.solve import power_flow_at
from stabopf.powerflow.stored import stored_power_flow
from stabopf.transient.simulation import simulate
from stabopf.transient.trajectory import integrate


def test_a_swing_that_fades_does_not_hide_a_slow_loss(data):
    """The spread falls until 5 s, and a stable settled state exists, but the machines slide away from it."""
    folder = data / "nets_nyps68/tdcosim"
    case = so.load(folder / "case68.raw", dyr=folder / "case68.dyr", unsupported="drop")
    stored, power, voltage = stored_power_flow(case).require(), np.zeros(16), np.zeros(len(case.buses))
    power[[3, 5, 6, 9, 13]] = -0.6, -0.08, -0.45, 3.97, -5.2
    voltage[case.generators.bus[[3, 5, 6, 8, 10, 13, 14, 15]]] = [49, 50, 7, 29, 10, -22, -71, 38]
    point = power_flow_at(case, replace(stored, p=stored.p + power, vm=stored.vm + voltage / 1000)).require()
    events = so.Fault.parse("41:0.105:40-41").events(case)
    whole = integrate(DynamicSystem(case, point), events, 30.0, 0.002)
    assert whole.status == "lost_synchronism" and whole.time[-1] > 10
    assert not simulate(case, point, events).stable
