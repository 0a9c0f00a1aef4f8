import dataclasses

import numpy as np
import pytest

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.catalogue import catalogue
from stabopf.grid.costs import PolynomialCost
from stabopf.grid.dynamics import Device, Dynamics
from stabopf.io.load import load_case
from stabopf.io.psse.fields import split_fields
from stabopf.io.write import export_case, write_case
from stabopf.powerflow.solve import power_flow_at, solve_power_flow
from stabopf.support.errors import FileError
from support import andes_peer
from support.cases import assert_same_case, assert_same_network, random_case, redispatched
from support.raw_files import DYR, raw_file
from support.raw_versions import FILES

STAR = "1,2,3,T,1,2,1,0.001,-0.002,2,'AUTO',1\n0,0.1,200, 0,0.12,100, 0,0.04,50\n1,0,0,200\n1.02,0,3\n1"


@pytest.fixture
def read(write):
    def load(raw, dyr=None):
        if dyr:
            write("grid.dyr", dyr)
        return load_case(write("grid.raw", raw))

    return load


def moved(case, shed=1.0):
    """The case at the solution for other set-points."""
    point = solve_power_flow(case).require()
    vm = point.vm + 0.004 * np.arange(len(point.vm))
    target = dataclasses.replace(point, p=0.9 * point.p, vm=vm, load_factor=shed * point.load_factor)
    return case.dispatched(power_flow_at(case, target).require())


def assert_power_flow_repeats(path, case):
    point, stored = solve_power_flow(load_case(path)).require(), case.stored_point()
    np.testing.assert_allclose(point.flat(), stored.flat(), atol=1e-7)


@pytest.mark.parametrize("version", ["23", "29 unstated", "30", "32 unstated", "34", "35"])
def test_a_raw_file_of_any_version_gives_the_dispatch_and_the_shed_load_back(read, tmp_path, version):
    case = moved(read(FILES[version]), shed=0.95)
    paths, warnings = write_case(case, tmp_path / "out")
    assert ([path.name for path in paths], warnings) == (["grid_secured.raw"], ())
    assert load_case(paths[0]).sources[0].format == case.sources[0].format
    assert_same_network(load_case(paths[0]), case)
    assert_power_flow_repeats(paths[0], case)


def test_only_the_dispatch_and_the_solved_state_change(read, tmp_path):
    text = raw_file(add={"transformer": STAR}).replace("TOWN", "MALMÖ").replace("\n", "\r\n")
    case = moved(read(text.encode("cp1252"), DYR))
    raw, dyr = write_case(case, tmp_path / "out").paths
    changed = {}
    lines = zip(text.split("\r\n"), raw.read_bytes().decode("cp1252").split("\r\n"), strict=True)
    for number, (old, new) in enumerate(lines, 1):
        if old != new:
            before, after = (dict(enumerate(split_fields(line)[0], 1)) for line in (old, new))
            changed[number] = [at for at in after if before.get(at) != after[at]]
    # VM and VA, but for the slack's; PG, QG and VS; VMSTAR and ANSTAR.
    assert changed == {5: [8, 9], 6: [8, 9], 12: [3, 4], 13: [3, 4, 7], 22: [10, 11]}
    assert dyr.read_text() == DYR
    assert load_case(raw).dynamics == case.dynamics
    assert_power_flow_repeats(raw, case)


def remote_unit(bus):
    return f"{bus},'1',30,5,90,-90,1.0,3,100,0,0.2,0,0,1,1,50,90,0"


def test_remote_control_is_kept_with_the_new_voltage_of_its_bus(read, tmp_path):
    case = moved(read(raw_file(generator=f"1,1,0,0,99,-99,1.02\n{remote_unit(2)}")))
    (path,), warnings = write_case(case, tmp_path / "out")
    assert (load_case(path).generators.regulated_bus[1], warnings) == (2, ())
    assert_power_flow_repeats(path, case)


def test_plants_that_share_a_remote_bus_repeat_their_outputs_and_the_user_is_told(read, tmp_path):
    units = f"1,1,0,0,99,-99,1.02\n{remote_unit(2)}\n{remote_unit(4)}"
    case = moved(read(raw_file(generator=units, add={"bus": "4,'FAR',230,2", "branch": "3,4,1,0,0.1"})))
    (path,), (warning,) = write_case(case, tmp_path / "out")
    assert warning.endswith("buses: 2, 4")
    assert_power_flow_repeats(path, case)


def test_a_case_changed_in_other_ways_is_also_written_whole(read, tmp_path):
    case = moved(read(raw_file()))
    case = load_case(case.replace(branches=case.branches.replace(power_max=1.75)), dynamics="typical")
    (raw, whole), (warning,) = write_case(case, tmp_path / "out")
    assert "keeps its own branch data, generator data, dynamic models" in warning
    assert load_case(raw).branches.power_max.tolist() == [2.5, 3]
    assert_same_case(load_case(whole), case)


@pytest.mark.parametrize("suffix", [".m", ".case"])
def test_other_formats_come_back_as_they_came(tmp_path, suffix):
    rng = np.random.default_rng(1)
    case = redispatched(load_case(export_case(random_case(rng), tmp_path / f"a{suffix}").paths[0]), rng)
    paths, warnings = write_case(case, tmp_path)
    assert (paths, warnings) == ((tmp_path / f"a_secured{suffix}",), ())
    assert_same_network(load_case(paths[0]), case)


def test_a_case_from_no_file_is_written_as_a_case_file_inside_the_folder(tmp_path):
    case = random_case(np.random.default_rng(2)).replace(name="../my grid")
    (path,) = write_case(case, tmp_path).paths
    assert path.parent == tmp_path
    assert_same_case(load_case(path), case)


def test_nothing_is_written_if_one_output_is_an_input(read, tmp_path):
    case = read(raw_file(), DYR)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("grid.raw", "grid.RAW"):  # the second's DYR file is the input
        with pytest.raises(FileError, match="input file"):
            export_case(case, tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_source_that_changed_since_it_was_read_is_not_patched(read, tmp_path):
    case = read(raw_file())
    (tmp_path / "grid.raw").write_text(raw_file().replace("150.0", "151.0"))
    with pytest.raises(FileError, match="has changed"):
        write_case(case, tmp_path / "out")


def random_dynamics(case, rng):
    """A random model of each role that a machine takes, with random values."""
    devices = []
    for row in np.flatnonzero(case.generators.in_service).tolist():
        for role in ("machine", "exciter", "governor", "stabilizer"):
            models = [model for model in catalogue().values() if model.in_dyr and model.role == role]
            model = models[rng.integers(len(models))]
            values = {"number": lambda: round(rng.uniform(-9, 9), 9), "bus": float, "text": lambda: "1"}
            devices.append(Device(model.name, tuple(values[kind]() for kind in model.kinds), row))
    return Dynamics(tuple(devices), rotor="psse")


@pytest.mark.parametrize("seed", range(12))
def test_any_case_written_as_raw_and_dyr_is_read_as_the_same_case(tmp_path, seed):
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    lines, units = case.branches, case.generators
    case = case.replace(
        buses=case.buses.replace(
            name=[name.replace('"', "") for name in case.buses.name],
            load_current=rng.normal(size=8) + 1j * rng.normal(size=8),
            load_admittance=rng.normal(size=8) + 1j * rng.normal(size=8),
        ),
        branches=lines.replace(b=lines.b * ~lines.transformer, angle_min=-np.inf, angle_max=np.inf),
        generators=units.replace(
            vm_set=case.buses.vm[units.bus],
            ramp_up=np.nan,
            ramp_down=np.nan,
            step_up_impedance=0.002 + 0.1j,
            source_impedance=0.003 + 0.2j,
        ),
        reactive_costs=None,
        dynamics=random_dynamics(case, rng),
    )
    (raw, _, costs), warnings = export_case(case, tmp_path / "random.raw")
    again = load_case(raw, costs=costs)
    lines_first = np.argsort(lines.transformer, kind="stable")
    assert warnings == ()
    assert_same_case(again, case.replace(branches=case.branches.take(lines_first)), but=["warnings"])


def test_a_source_reactance_that_was_never_given_is_written_as_the_machine_has_it(read, tmp_path):
    case = read(raw_file(), DYR)
    case = case.replace(generators=case.generators.replace(source_impedance=1j))
    again = load_case(export_case(case, tmp_path / "new.raw").paths[0])
    assert again.generators.source_impedance.tolist() == [0.25j, 1j]


def test_three_windings_are_written_as_one_transformer(read, tmp_path):
    case = read(raw_file(add={"transformer": STAR}))
    assert_same_network(load_case(export_case(case, tmp_path / "new.raw").paths[0]), case)


def test_what_raw_cannot_hold_is_told_and_the_power_flow_is_the_same(tmp_path):
    case = load_case("wscc9")
    case = case.replace(
        branches=case.branches.replace(b=0.1, tap=np.where(case.branches.transformer, 1.02, 1), angle_max=1),
        buses=case.buses.replace(injection=0.01j),
        costs=(PolynomialCost((1, 0, 0, 0)),) * 3,
    )
    (path,), warnings = export_case(case, tmp_path / "nine.raw")
    for loss in ("angle limits", "DC links", "fixed shunt", "no DYR form: IEEET1E, TWOAXIS", "no cost table"):
        assert loss in " ".join(warnings)
    assert_power_flow_repeats(path, case.dispatched(solve_power_flow(case).require()))


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(FileError, match=r"\.raw, \.m or \.case"):
        export_case(load_case("wscc9"), tmp_path / "nine.sav")


def test_andes_reads_exported_files_as_the_same_grid(tmp_path):
    case = load_case("ne39", dynamics="classical")
    peer = andes_peer.load(*export_case(case, tmp_path / "ne39.raw").paths[:2])
    point = solve_power_flow(case).require()
    assert peer.Bus.v.v * np.exp(1j * peer.Bus.a.v) == pytest.approx(point.voltage, abs=1e-5)
    assert peer.GENCLS.M.v == pytest.approx(DynamicSystem(case, point).machines.inertia)


@pytest.mark.parametrize("setting", [{"loads": "p"}, {"rotor": "textbook"}])
def test_the_load_model_and_rotor_form_of_a_study_are_written(read, tmp_path, setting):
    case = load_case(read(raw_file(), DYR), **setting)
    written = write_case(case, tmp_path / "out")
    assert "the case as it was studied is in grid_secured.case" in written.warnings[-1]
    again = load_case(written.paths[-1]).dynamics
    assert (again.loads, again.rotor) == (case.dynamics.loads, case.dynamics.rotor)


@pytest.mark.parametrize("suffix", [".raw", ".case"])
@pytest.mark.parametrize(("terminal", "keeps_remote"), [(1.06, True), (0.97, False)])
def test_shared_control_repeats_a_dispatch_in_every_format(tmp_path, suffix, terminal, keeps_remote):
    case = load_case("wscc9")
    held = {"regulated_bus": [-1, 7, 7], "vm_set": [1.04, 1.03, 1.03], "q_share": [1, 0.75, 0.25]}
    (path, *_) = export_case(
        case.replace(generators=case.generators.replace(**held)), tmp_path / f"a{suffix}"
    )[0]
    case = load_case(path)
    start = solve_power_flow(case).require()
    vm = np.concatenate([[1.0, 1.06, terminal], start.vm[3:]])
    point = power_flow_at(case, dataclasses.replace(start, vm=vm)).require()
    written = write_case(case.dispatched(point), tmp_path / "out")
    assert len(written.warnings) == 1 and written.paths[0].suffix == suffix
    again = load_case(written.paths[0])
    assert (again.generators.regulated_bus[2] == 7) == keeps_remote
    assert solve_power_flow(again).require().q == pytest.approx(point.q, abs=1e-6)
    for other in (".raw", ".m", ".case"):
        exported = load_case(export_case(again, tmp_path / f"b{other}").paths[0])
        assert solve_power_flow(exported).require().q == pytest.approx(point.q, abs=1e-5)
