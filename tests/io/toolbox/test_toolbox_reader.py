"""The toolbox's tables, on a small file of our own."""

from dataclasses import replace

import numpy as np
import pytest

from stabopf.grid.catalogue import catalogue
from stabopf.grid.dynamics import LOAD_MODELS, Device, LoadModel
from stabopf.grid.network import BusKind
from stabopf.io.load import load_case
from stabopf.io.matlab.update import updated_matlab
from stabopf.powerflow.solve import solve_power_flow
from stabopf.smallsignal.modes import find_modes
from stabopf.support.errors import FileError, UnsupportedModelError
from support.cases import assert_same_case, redispatched
from support.devices import values_of

GRID = """disp('three machines')
basmva = 100; sys_freq = 50;
bus = [...
  1 1.03 0 1.0 0.2 0   0   0 0   1 3 -1 20  1.1 0.9;
  2 1.02 0 1.5 0.3 0   0   0 0   2 0  0 20  0   0;
  7 1.0  0 0   0   2.0 0.5 0 0.2 3 0  0 230 1.1 0.9;
  8 1.0  0 0   0   0.5 0.1 0 0   3 0  0 230 1.1 0.9];
line = [
  1 7 0    0.06 0   1.02 0;
  2 8 0    0.05 0   0    0;
  7 8 0.01 0.1  0.1 0    0];
mac_con = [
  5 1 300 0.2 0.003 1.8 0.3 0.25 8 0.03 1.7 0.55 0.25 0.4 0.05 6.5 1 0.5 1 0 0 0 0 % no semicolon
  6 2 150 0.2 0     1.6 0.3 0    7 0    1.5 0.4  0    0.5 0    4   2 0   2 0 0 0.6 0.5;
  9 2 100 0   0.01  0   0.4 0    0 0    0   0    0    0   0    3   3 0   2 0 0 0.4 0.5];
exc_con = [
  0 5 0.01 100 0.05 0 0 6 -5 0 0   0 0    0 0   0    0;
  1 6 0    20  0.1  0 0 9 -9 1 0.4 2 0.05 3 0.2 0.06 0.5];
pss_con = [1 5 100 10 0.05 0.02 0.08 0.01 0.2 -0.05];
tg_con = [1 5 1 25 0.9 0.1 0.5 0 1.25 5];
"""
MOTOR = """ind_con = [1 7 50 .03 .1 3.2 .018 .18 0.7 0 0 0 0 0 0.2];
mld_con = [1 7 0.1 1 0.7 2];
"""


@pytest.fixture
def read(write):
    def read(more="", old="", new="", encoding="utf-8", **options):
        assert old in GRID
        return load_case(write("grid.m", GRID.replace(old, new) + more, encoding), **options)

    return read


def values(case, model):
    (device,) = (device for device in case.dynamics.devices if device.model == model)
    return values_of(device)


def eigenvalues(case):
    return find_modes(case, solve_power_flow(case).require()).eigenvalues


def test_the_network_is_in_per_unit_with_the_toolboxs_bus_types(read):
    case = read()
    assert (case.frequency, case.warnings) == (50, ())
    assert case.buses.kind.tolist() == [BusKind.SLACK, BusKind.GENERATOR, BusKind.LOAD, BusKind.LOAD]
    assert (case.buses.load_power[2], case.buses.shunt[2]) == (2 + 0.5j, 0.2j)
    assert case.branches.tap.tolist() == [1.02, 1, 1]
    np.testing.assert_array_equal(case.buses.vm_max, [1.1, np.nan, 1.1, 1.1])


def test_machines_share_their_bus_and_zero_means_no_limit(read):
    units = read().generators
    assert units.id.tolist() == ["1", "1", "2"]
    np.testing.assert_allclose(units.p + 1j * units.q, [1 + 0.2j, 0.9 + 0.15j, 0.6 + 0.15j])
    assert units.q_max.tolist() == [3, np.inf, np.inf]
    np.testing.assert_allclose(units.p_max, [2.7, np.inf, np.inf])  # the governor's limit


def test_zero_reactances_choose_the_machine_model(read):
    case = read()
    machines = [d.model for d in case.dynamics.devices if catalogue()[d.model].role == "machine"]
    assert machines == ["GENROU", "TWOAXIS", "GENCLS"]
    assert case.generators.source_impedance.tolist() == [0.003 + 0.25j, 0.3j, 0.4j]
    assert values(case, "GENROU")["D"] == 1.5
    assert values(read("ibus_con = [0 0 1];"), "GENCLS")["H"] == 0


def test_the_saturated_machines_are_the_usual_ones_when_saturation_vanishes(read):
    saturated = read("mac_con(1:2, 21) = 1e-12;")
    assert {"PSTSUB", "PSTTRA"} <= {device.model for device in saturated.dynamics.devices}
    ours, usual = eigenvalues(saturated), eigenvalues(read())
    assert abs(ours[:, None] - usual).min(axis=0).max() < 1e-7


def test_a_dc_exciters_saturation_passes_through_its_two_points(read):
    found = values(read(), "IEEEX1E")
    np.testing.assert_allclose(found["AEX"] * np.exp(found["BEX"] * np.array([2, 3])), [0.05, 0.2])
    stated = values(read("exc_con(2, [1 14]) = [2 0];"), "EXDC2E")
    assert (stated["AEX"], stated["BEX"]) == (0.05, 0.2)


def test_an_st3_exciter_has_columns_of_its_own(read):
    row = "[3 6 0 8 0.4 6 1 1 0 0.2 -0.2 200 4.4 20 4.8 0.09 1.1 6.5 1 7]"
    found = values(read(f"exc_con(2, 1:20) = {row};"), "PSTST3")
    expected = {"VIMAX": 0.2, "KJ": 200, "THETAP": 20, "KC": 1.1, "EFDMAX": 6.5, "VGMAX": 7}
    assert {name: found[name] for name in expected} == expected


def test_the_stabilisers_column_is_its_gain_times_its_washout_time(read):
    found = values(read(), "IEEEST")
    assert [found[name] for name in ("ICS", "KS", "T5", "T6", "LSMIN")] == [1, 10, 10, 10, -0.05]


def test_a_compensator_is_a_unit_of_no_power_with_its_gain_on_its_own_base(read):
    case = read("svc_con = [1 8 200 1 -1 10 0.05];")
    assert case.generators.p_max[case.generator_row(8)] == 0
    assert values(case, "PSTSVC")["K"] == 5
    assert eigenvalues(case).real.max() < 0


def test_a_motor_takes_its_load_from_the_row_of_its_number(read):
    found = values(read(MOTOR + "mld_con = [4 8 1 1 1 1; mld_con];"), "PSTIND")
    assert [found[name] for name in ("MVA", "SHARE", "F1", "N2")] == [50, 0.2, 0.1, 2]


def test_loads_are_impedances_but_for_the_shares_listed(read):
    shares = LoadModel((0.25, 0.5, 0.25), (0.5, 0, 0.5))
    assert read().dynamics.loads == LOAD_MODELS["z"]
    assert read("load_con = [7 .25 .5 .5 0; 8 .25 .5 .5 0];").dynamics.loads == shares
    most = read("bus(1, 6) = 0.1; load_con = [7 .25 .5 .5 0; 8 .25 .5 .5 0];")
    assert most.dynamics.loads == shares
    assert most.dynamics.devices[-1] == Device("LOADZIP", (1, 0, 0, 1, 0, 0), bus=0)


def test_a_load_model_that_is_asked_for_holds_at_every_bus(read):
    case = read("load_con = [7 .25 .5 .5 0];", loads="p")
    assert case.dynamics == replace(read().dynamics, loads=LOAD_MODELS["p"])


def test_generation_without_a_machine_stays_an_impedance(read):
    case = read("bus(4, 4) = 0.1; load_con = [7 1 1 0 0; 8 1 1 0 0];")
    assert case.dynamics.loads == LOAD_MODELS["z"]
    assert "g8" in case.warnings[-1]


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ("exc_con(1, 1) = 4;", "exc_con type 4"),
        ("tg_con(1, 1) = 2;", "tg_con type 2"),
        ("tcsc_con = [1 7 8];", "tcsc_con"),
    ],
)
def test_a_model_that_we_lack_is_refused_or_dropped_in_the_open(read, more, name):
    with pytest.raises(UnsupportedModelError, match=name):
        read(more)
    case = read(more, unsupported="drop")
    assert case.dynamics.dropped == ((name, 1),)
    assert name in " ".join(case.warnings)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("0.2 3 0", "0.2 4 0", 6, "the type is 4"),
        ("2 8 0 ", "2 9 0 ", 10, "there is no bus 9"),
        ("0.05 0   0 ", "0    0   0 ", 10, "no impedance"),
        ("9 2 100", "6 2 100", 15, "machine 6 appears twice"),
        ("9 2 100", "9 2 0", 15, "not positive"),
        ("0 0.4 0.5]", "0 0.1 0.5]", 14, "take 0.7 of its power"),
        ("1 6 0    20", "1 4 0    20", 18, "machine 4 is not in mac_con"),
        ("2 0.05 3", "2 0    3", 18, "no exponential passes"),
        ("100 10 0.05", "100 0 0.05", 19, "washout"),
        ("1 5 1 25", "1 5 1.01 25", 20, "would not start at rest"),
        ("tg_con", "svc_con = [1 2 100 1 -1 10 0.05];\ntg_con", 20, "bus 2 has a machine"),
        ("tg_con", MOTOR.replace("[1 7 0.1", "[2 7 0.1") + "tg_con", 20, "no row in mld_con"),
        ("tg_con", "dcsp_con = [1 7 8];\ntg_con", 20, "DC links are not modelled"),
    ],
)
def test_bad_data_are_refused_with_line_and_cause(read, old, new, line, cause):
    with pytest.raises(FileError, match=cause) as caught:
        read(old=old, new=new)
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-8-sig"),
        (lambda text: text.replace("\n", "\r\n").replace(" ", "\t"), "utf-16"),
        (lambda text: text.replace("three", "três").upper(), "cp1252"),
    ],
)
def test_the_way_a_file_is_saved_does_not_matter(read, change, encoding):
    assert_same_case(read(old=GRID, new=change(GRID), encoding=encoding), read(), but=("warnings",))


@pytest.mark.parametrize("seed", range(3))
def test_a_dispatch_written_back_is_read_again(read, seed):
    moved = redispatched(read(MOTOR), np.random.default_rng(seed))
    again = read(old=GRID, new=updated_matlab(moved, moved.sources[0])[0].decode())
    assert_same_case(again, moved)
