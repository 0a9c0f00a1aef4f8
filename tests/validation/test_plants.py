"""What a plant's controller measures, and the records of a wind plant of several units."""

import numpy as np
import pytest

import stabopf as so
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import BranchTrip, FaultOff, FaultOn, LoadStep, ReferenceStep
from stabopf.io.psse.export_dyr import dyr_text
from stabopf.powerflow.stored import stored_power_flow
from stabopf.transient.trajectory import integrate
from support.validation import (
    LOAD_BUS,
    RIG,
    Sample,
    record,
    rig,
    series,
    unit_variables,
)

STEP = 0.005


def at_rest(name, **changes):
    system = DynamicSystem(*rig("REPCA1", 1, **changes), observe=True)
    return system.core.values()[unit_variables(system, "g1")[name]], system.warnings


def test_a_flow_that_runs_against_the_unit_is_reported_and_a_negative_from_bus_reverses_it():
    backwards, warnings = at_rest("p_filter", FROM=2, TO=1)
    assert backwards == pytest.approx(-170 / 250, rel=0.01)
    assert any("runs against" in text for text in warnings)
    assert at_rest("p_filter", FROM=-2, TO=1) == (-backwards, ())


@pytest.mark.parametrize("changes", [{"TO": 3}, {"TO": 99}, {"CKT": "7"}])
def test_with_its_branch_missing_it_measures_its_unit_and_says_so(changes):
    measured, warnings = at_rest("p_filter", **changes)
    assert measured == pytest.approx(170 / 250)
    assert any("its branch is not in the network" in text for text in warnings)


def test_a_branch_that_opens_carries_nothing():
    seen = series(rig("REPCA1", 1, FROM=2, TO=3, Tp=0.02), [BranchTrip(0.05, 1)], 0.5, STEP)
    assert abs(seen["p_filter"][0]) > 0.1
    assert abs(seen["p_filter"][-1]) < 1e-6


@pytest.mark.parametrize("dbd1", [0.02, -0.02])
def test_dbd1_is_a_magnitude(dbd1):
    inside, beyond = (
        series(rig("REPCA1", dbd1=dbd1), [ReferenceStep(0, 0, "voltage", change)], 0.2, STEP)["q_order"]
        for change in (-0.015, -0.03)
    )
    assert np.ptp(inside) < 1e-9 < 0.01 < beyond[0] - beyond[-1]


def test_plntbu1_restores_the_power_factor():
    seen = series(rig("PLNTBU1", 1, FFLAG=0), [LoadStep(0, LOAD_BUS, 0.3j)], 8, STEP)
    ratio = seen["qe"] / seen["pe"]
    assert abs(ratio - ratio[0]).max() > 1e-3 > 1e-4 > abs(ratio[-1] - ratio[0])


def test_a_turbine_stores_what_a_fault_keeps_it_from_delivering_and_pitches_against_it():
    seen = series(rig("WTPTA1"), [FaultOn(0.05, 0), FaultOff(0.2, 0)], 1, STEP)
    h, share = (Sample("WTDTA1", 0).record[name] for name in ("H", "Htfrac"))
    energy = h * (share * seen["turbine_speed"] ** 2 + (1 - share) * seen["generator_speed"] ** 2)
    surplus = seen["pm"] - seen["pe"]
    supplied = np.sum((surplus[1:] + surplus[:-1]) / 2 * np.diff(seen["t"]))
    assert energy[-1] - energy[0] == pytest.approx(supplied, rel=0.1)  # the shaft holds or loses the rest
    assert np.ptp(seen["torque_integral"][(seen["t"] > 0.06) & (seen["t"] < 0.19)]) < 1e-9
    assert seen["pitch"].max() > seen["pitch"][0] + 0.5


def plant(tmp_path, controller_bus=1):
    text = "3 'GENCLS' 1 6 4 /\n"
    for bus, share in ((1, "REAX3BU1"), (4, "REAX4BU1")):
        text += "".join(record(f"{bus} '{model}' 1", model) for model in ("REGCA1", "REECA1"))
        text += record(f"{bus} 'USRMDL' 1 '{share}' 107 0 1 7 2 4", share)
    text += "".join(record(f"1 '{model}' 1", model) for model in ("WTTQA1", "WTARA1", "WTPTA1", "WTDTA1"))
    text += record(f"{controller_bus} 'USRBUS' 'PLNTBU1' 504 0 7 28 7 15", "PLNTBU1")
    (tmp_path / "plant.dyr").write_text(text)
    return so.load(RIG, dyr=tmp_path / "plant.dyr")


def test_the_units_of_a_plant_are_asked_for_the_same_mvar_and_written_with_one_controller(tmp_path):
    case = plant(tmp_path)
    system = DynamicSystem(case, stored_power_flow(case).require())
    orders = [unit_variables(system, unit)["q_order"] for unit in ("g1", "g4")]
    run = integrate(system, [LoadStep(0, LOAD_BUS, 0.2j)], 1, 0.01, variables=orders, tolerance=1e-10)
    assert run.variables[-1, 0] > 0.001
    np.testing.assert_allclose(250 * run.variables[:, 0], 120 * run.variables[:, 1], atol=1e-6)

    text, _ = dyr_text(case, case.dynamics)
    assert text.count("PLNTBU1") == 1
    (tmp_path / "again.dyr").write_text(text)
    assert set(so.load(RIG, dyr=tmp_path / "again.dyr").dynamics.devices) == set(case.dynamics.devices)


def test_the_names_that_these_models_have_in_the_library_are_read_too(tmp_path):
    expected, path = plant(tmp_path).dynamics.devices, tmp_path / "plant.dyr"
    text = path.read_text().replace("'USRBUS' 'PLNTBU1' 504 0 7 28 7 15", "'PLNTB1'")
    path.write_text(text.replace("'USRMDL' 1 'REAX4BU1' 107 0 1 7 2 4", "'REAXB1' 1"))
    assert so.load(RIG, dyr=path).dynamics.devices == expected


def test_shares_of_a_controller_that_is_not_there_are_left_out_with_a_warning(tmp_path):
    case = plant(tmp_path, controller_bus=2)
    assert not {device.model for device in case.dynamics.devices} & {"PLNTBU1", "REAX3BU1", "REAX4BU1"}
    assert sum("PLNTBU1" in text for text in case.warnings) == 2


def test_texas7k_rests_with_nothing_dropped(data):
    case = so.load(data / "texas7k/Texas7k_20210309.raw", dyr=data / "texas7k/Texas7k_20210309_Dynamics.dyr")
    run = integrate(DynamicSystem(case, stored_power_flow(case).require()), [], 10, 0.01, grow=True)
    assert (run.status, case.dynamics.dropped) == ("completed", ())
    assert abs(run.speed).max() < 1e-8
