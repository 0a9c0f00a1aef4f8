"""The induction motor beside its equivalent circuit, running and stalled."""

import numpy as np
import pytest

from stabopf.grid.contingency import FaultOn
from stabopf.support.errors import SolverError
from support.phasors import with_phasors
from support.validation import LOAD_BUS, Sample, on_stiff_rig, unit_variables

MOTORS = [Sample("PSTIND", index) for index in range(3)]


def circuit(record, voltage, slip):
    """The current, the air-gap power and the voltage behind the transient reactance."""
    rs, xs, xm, rr, xr = (record[name] for name in ("RS", "XS", "XM", "RR", "XR"))
    if record["DBF"]:
        depth = (1 + 1j) * record["DBF"] * np.sqrt(slip) / 2
        cage = rr / slip * depth / np.tanh(depth)
    elif record["R2"]:
        cage = 1 / (slip / rr + 1 / (record["R2"] / slip + 1j * record["X2"]))
    else:
        cage = rr / slip + 0j

    def leakage(reactance, current):
        angle = np.arcsin(min(record["ISAT"] / current, 1)) if record["ISAT"] else np.pi / 2
        return reactance * (0.5 + (angle + np.sin(2 * angle) / 2) / np.pi)

    current = 1.0
    for _ in range(100):
        stator = leakage(xs, abs(current))
        rotor = cage + 1j * leakage(xr, abs(current) * xm / np.hypot(rr, xm + xr))
        gap = 1 / (1 / (1j * xm) + 1 / rotor)
        current = voltage / (rs + 1j * stator + gap)
    transient = stator + xm * rotor.imag / (xm + rotor.imag)
    return current, abs(current) ** 2 * gap.real, voltage - (rs + 1j * transient) * current


def load_torque(record, slip):
    return record["F1"] * slip ** record["N1"] + record["F2"] * (1 - slip) ** record["N2"]


def states(system, run):
    found = unit_variables(system, "load 2")
    internal = run.variables[:, found["e1r"]] + 1j * run.variables[:, found["e1i"]]
    return run.voltage[:, LOAD_BUS], run.variables[:, found["slip"]], internal


@pytest.mark.parametrize("sample", MOTORS, ids=str)
def test_it_starts_with_its_share_and_settles_where_the_torques_meet(sample):
    system, record = on_stiff_rig(sample), sample.record
    run = with_phasors(system, [FaultOn(0.1, LOAD_BUS, 0.4)], 8, 0.01, variables=range(system.size))
    voltage, slip, internal = states(system, run)
    (current, first_torque, first), (_, last_torque, last) = (
        circuit(record, voltage[i], slip[i]) for i in (0, -1)
    )
    load = system.case.buses.load(system.point.vm)[LOAD_BUS].real * system.case.base_mva
    assert (voltage[0] * current.conjugate()).real * record["MVA"] == pytest.approx(record["SHARE"] * load)
    assert slip[-1] > 1.1 * slip[0]
    np.testing.assert_allclose(internal[[0, -1]], [first, last], rtol=1e-6)
    assert last_torque / first_torque == pytest.approx(
        load_torque(record, slip[-1]) / load_torque(record, slip[0])
    )


@pytest.mark.parametrize("sample", MOTORS, ids=str)
def test_a_stalled_motor_is_its_circuit_at_that_slip(sample):
    changes = {"H": 0.05, "F1": 0.0, "F2": 1.0, "N2": 0.3}
    system = on_stiff_rig(sample, **changes)
    run = with_phasors(system, [FaultOn(0.1, LOAD_BUS, 0.04)], 3, 0.002, variables=range(system.size))
    voltage, slip, internal = states(system, run)
    current, _, expected = circuit(sample.record, voltage[-1], slip[-1])
    assert slip[-1] > 0.5
    assert abs(current) > sample.record["ISAT"]
    assert internal[-1] == pytest.approx(expected, rel=1e-4)


def test_a_load_beyond_the_pull_out_torque_is_refused():
    with pytest.raises(SolverError, match=r"cannot rest.*PSTIND of load 2"):
        on_stiff_rig(MOTORS[0], MVA=5.0)
