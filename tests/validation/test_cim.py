"""CIM5BL and CIM6BL beside their equivalent circuits: running, in their modes, and stalled."""

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import brentq

from stabopf.grid.admittance import admittance_matrix
from stabopf.grid.contingency import FaultOff, FaultOn, LoadLoss
from stabopf.support.errors import SolverError
from stabopf.transient.simulation import simulate
from support.phasors import with_phasors
from support.validation import LOAD_BUS, Sample, load_power, on_stiff_rig, unit_variables

CIM5 = [Sample("CIM5BL", index) for index in range(3)]
CIM6 = Sample("CIM6BL", 0)
OMEGA = 120 * np.pi


def circuit(record, voltage, slip):
    """The current and the air-gap power."""
    first, second = record["R1"] / slip, record["R2"] / slip + 1j * record["X2"]
    if not record["R2"]:
        rotor = first + 1j * record["X1"]
    elif record["IT"] == 1:
        rotor = 1 / (1 / (first + 1j * record["X1"]) + 1 / second)
    else:
        rotor = 1j * record["X1"] + 1 / (1 / first + 1 / second)
    gap = 1 / (1 / rotor + 1 / (1j * record["XM"]))
    current = voltage / (record["RA"] + 1j * record["XA"] + gap)
    return current, abs(current) ** 2 * gap.real


def size(record):
    return record["MBASE"] / 100 or record["PMULT"] * 0.2 * 3.2


def load_torque(record, speed):
    if "C0" not in record:
        return speed ** record["D"]
    return record["A"] * speed**2 + record["B"] * speed + record["C0"] + record["D"] * speed ** record["E"]


def first_slip(system):
    return system.core.values()[unit_variables(system, "load 2")["slip"]]


def motor_current(system, record, voltage):
    """What the bus draws, less its static load and the motor's shunt, which are both admittances."""
    first = system.point.voltage[LOAD_BUS]
    slip = first_slip(system)
    admittance = np.conj(3.2 + 0.7j) / abs(first) ** 2 - size(record) * circuit(record, 1, slip)[0]
    total = -(admittance_matrix(system.case) @ voltage)[LOAD_BUS]
    return (total - admittance * voltage[LOAD_BUS]) / size(record)


@pytest.mark.parametrize("sample", CIM5, ids=str)
def test_it_starts_at_the_slip_at_which_its_circuit_draws_its_load(sample):
    system, record = on_stiff_rig(sample), sample.record
    vm = system.point.vm[LOAD_BUS]
    slip = brentq(lambda s: size(record) * vm * circuit(record, vm, s)[0].real - 0.64, 1e-6, 0.04, xtol=1e-14)
    assert first_slip(system) == pytest.approx(slip, rel=1e-9)


@pytest.mark.parametrize("sample", CIM5[1:], ids=str)
def test_the_modes_of_its_rotor_are_those_of_its_coupled_coils(sample):
    system, record = on_stiff_rig(sample), sample.record
    coils = [unit_variables(system, "load 2")[name] for name in ("e1r", "e1i", "ekr", "eki")]
    a, e = system.pencil()
    ours = scipy.linalg.eigvals(a.toarray()[np.ix_(coils, coils)] / e[coils, None])

    xm, x1, x2 = record["XM"], record["X1"], record["X2"]
    own = np.diag([x1, x2]) if record["IT"] == 1 else np.array([[x1, x1], [x1, x1 + x2]])
    reactances = own + xm - 1j * xm**2 / (record["RA"] + 1j * (record["XA"] + xm))  # the stator is shorted
    decays = scipy.linalg.eigvals(np.diag([record["R1"], record["R2"]]), reactances)
    theirs = -OMEGA * (decays + 1j * first_slip(system))
    assert abs(ours[:, None] / theirs - 1).min(axis=0).max() < 1e-9


@pytest.mark.parametrize("sample", [*CIM5[:2], CIM6], ids=str)
@pytest.mark.parametrize(("reactance", "stalls"), [(0.4, False), (0.03, True)])
def test_under_a_lasting_sag_it_settles_where_its_circuit_gives_the_torque_of_its_load(
    sample, reactance, stalls
):
    changes = {"SE1": 0, "SE2": 0, "C0": 0} if sample == CIM6 else {}
    system, record = on_stiff_rig(sample, **changes), sample.record | changes
    events, slip = [FaultOn(0, LOAD_BUS, reactance)], unit_variables(system, "load 2")["slip"]
    run = with_phasors(system, events, 60, 0.02, variables=[slip], tolerance=1e-9)
    (first, last), voltage = run.variables[[0, -1], 0], run.voltage[-1]
    current, torque = circuit(record, voltage[LOAD_BUS], last)
    usual = circuit(record, system.point.vm[LOAD_BUS], first)[1]
    assert (last > 0.5) == stalls
    assert torque / usual == pytest.approx(
        load_torque(record, 1 - last) / load_torque(record, 1 - first), rel=1e-3
    )
    into_fault = voltage[LOAD_BUS] / (1j * reactance) / size(record)
    assert motor_current(system, record, voltage) - into_fault == pytest.approx(current, rel=1e-3)


@pytest.mark.parametrize(("cycles", "trips"), [(5, False), (7, True)])
def test_its_relay_trips_it_once_the_voltage_has_been_low_for_long_enough(cycles, trips):
    system = on_stiff_rig(CIM5[0], VI=0.6, TI=6, TB=3)
    events = [FaultOn(0, LOAD_BUS, 0.01), FaultOff(cycles / 60, LOAD_BUS)]
    run = with_phasors(system, events, 1.5, 1 / 600)
    power = load_power(system.case, run.voltage)
    static = 0.8 * 3.2 * abs(run.voltage[:, LOAD_BUS]) ** 2 / system.point.vm[LOAD_BUS] ** 2
    stopped = run.time[abs(power.real - static) < 1e-4]
    assert list(stopped[stopped > 0.1][:1]) == pytest.approx([9 / 60] * trips, abs=0.004)


@pytest.mark.parametrize(("cycles", "shed", "lost"), [(5, 0, 0), (7, 0, 64), (7, 0.5, 160 + 32)])
def test_a_motor_that_its_relay_trips_is_lost_load(cycles, shed, lost):
    """It is a fifth of 320 MW."""
    system = on_stiff_rig(CIM5[0], VI=0.6, TI=6, TB=3)
    events = [FaultOn(0, LOAD_BUS, 0.01), FaultOff(cycles / 60, LOAD_BUS), LoadLoss(0.3, LOAD_BUS, shed)]
    run = simulate(system.case, system.point, events)
    assert run.lost_load_mw == pytest.approx(lost)
    assert any("relays trip" in each for each in run.remarks) == (lost > 0)


def test_a_load_that_would_stall_its_motor_is_named():
    with pytest.raises(SolverError, match=r"cannot rest .* CIM5BL of load 2"):
        on_stiff_rig(CIM5[0], PMULT=0.2)
