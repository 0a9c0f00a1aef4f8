"""What static loads draw, at any voltage and frequency."""

from dataclasses import replace

import numpy as np
import pytest

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.admittance import admittance_matrix
from stabopf.grid.contingency import LoadStep
from stabopf.grid.dynamics import LOAD_MODELS
from support.phasors import with_phasors
from support.validation import LOAD_BUS, Sample, load_power

LOAD = 3.2 + 0.7j
PLACE = slice(2 * LOAD_BUS, 2 * LOAD_BUS + 2)


def with_loads(name):
    case, point = Sample("GENROU", 0).on_rig()
    return DynamicSystem(case.replace(dynamics=replace(case.dynamics, loads=LOAD_MODELS[name])), point)


def drawn(system, vm):
    """By the load, with its bus held at this voltage."""
    z, voltage = system.core.values()[: system.size].copy(), system.point.voltage.copy()
    voltage[LOAD_BUS] *= vm / abs(voltage[LOAD_BUS])
    z[PLACE] = voltage[LOAD_BUS].real, voltage[LOAD_BUS].imag
    z[[name.startswith("v_squared") for name in system.variable_names]] = vm**2
    into_branches = (admittance_matrix(system.case) @ voltage)[LOAD_BUS]
    return -voltage[LOAD_BUS] * np.conj(complex(*system.core.rates_at(z)[PLACE]) + into_branches)


@pytest.mark.parametrize("vm", [0.06, 0.15, 0.231, 0.35, 0.45, 0.55, 0.69, 0.8])
def test_at_low_voltage_loads_follow_the_fits_of_openipsl_to_psse(vm):
    current = 1.502 * 1.769 * vm**0.769 * np.exp(-1.502 * vm**1.769) if vm < 0.5 else 1
    power = 0.4881 - 0.4999 * np.cos(3.964 * vm) + 0.1389 * np.sin(3.964 * vm) if vm < 0.7 else 1
    system = with_loads("i")
    assert drawn(system, vm) / vm * system.point.vm[LOAD_BUS] / LOAD == pytest.approx(current, rel=0.004)
    assert drawn(with_loads("p"), vm) / LOAD == pytest.approx(power, abs=0.015)


@pytest.mark.parametrize("model", ["i", "p", "IEELBL"])
def test_the_current_falls_to_zero_with_no_step_in_value_or_slope(model):
    system = with_loads(model) if model in LOAD_MODELS else DynamicSystem(*Sample(model, 0).on_rig())
    assert abs(drawn(system, 1e-9)) < 1e-16
    for knee in (0.05, 0.4961, 0.7):
        below, at, above = (drawn(system, vm) / vm for vm in knee + np.array([-1e-6, 0, 1e-6]))
        assert (above - at) / 1e-6 == pytest.approx((at - below) / 1e-6, abs=1e-3)


def ieel(record, vm, deviation=0.0):
    p, q = (sum(record[f"a{i}"] * vm ** record[f"n{i}"] for i in terms) for terms in ((1, 2, 3), (4, 5, 6)))
    return np.array([p * (1 + record["a7"] * deviation), q * (1 + record["a8"] * deviation)])


@pytest.mark.parametrize("sample", [Sample("IEELBL", 0), Sample("IEELBL", 1)], ids=str)
def test_ieel_draws_its_share_by_its_formula_and_leaves_the_rest_to_the_load_model(sample):
    system, record = DynamicSystem(*sample.on_rig()), sample.record
    first, shares = system.point.vm[LOAD_BUS], np.array([record["PSHARE"], record["QSHARE"]])
    for vm in (0.75, 1.1):
        p, q = shares * ieel(record, vm) / ieel(record, first) + (1 - shares) * (vm / first) ** 2
        assert drawn(system, vm) == pytest.approx(complex(p * LOAD.real, q * LOAD.imag), abs=1e-8)


def test_ieel_follows_the_frequency_and_takes_a_step_of_its_load():
    sample = Sample("IEELBL", 0)
    system = DynamicSystem(*sample.on_rig())
    run = with_phasors(system, [LoadStep(0, LOAD_BUS, 0.4)], 40, 0.01)
    voltage, deviation = run.voltage[-1], run.speed[-1, 0]
    power = load_power(system.case, voltage)
    p, q = ieel(sample.record, abs(voltage[LOAD_BUS]), deviation) / ieel(
        sample.record, system.point.vm[LOAD_BUS]
    )
    assert deviation < -0.005
    assert power == pytest.approx(complex(3.6 * p, 0.7 * q), abs=1e-3)
