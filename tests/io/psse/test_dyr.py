import numpy as np
import pytest

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.dynamics import Device
from stabopf.powerflow.solve import solve_power_flow
from stabopf.support.errors import FileError, UnsupportedModelError
from support.raw_files import DYR, GENROU, SECTIONS, SEXS, raw_file, warned

RAW = raw_file()


def models(case):
    return [(device.generator, device.model) for device in case.dynamics.devices]


def test_records_attach_by_bus_and_id_with_their_values_as_written(read):
    case = read(RAW, DYR)
    assert models(case) == [(0, "GENROU"), (0, "SEXS"), (0, "TGOV1"), (1, "GENCLS")]
    assert case.dynamics.devices[1] == Device("SEXS", (0.1, 10, 100, 0.05, -4, 5), generator=0)
    assert (case.dynamics.rotor, case.warnings) == ("psse", ())
    assert [source.format for source in case.sources] == ["raw33", "dyr"]


@pytest.mark.parametrize(
    "text",
    [
        DYR.replace(" 0.05 ", ",\n  0.50000E-01,\n\n"),
        DYR.replace("/", "/ it's 5 'GENCLS'\n/ a comment\n// another\n/"),
        DYR.replace("'SEXS' 1", "'sexs  ' '1 '").replace("'TGOV1'", "TGOV1"),
        "\n".join(reversed(DYR.split("\n"))),
        "a heading without a slash\n" + DYR,
    ],
    ids=["wrapped", "comments", "spelling", "order", "heading"],
)
def test_the_layout_of_records_is_free(read, text):
    assert text != DYR
    assert set(read(RAW, text).dynamics.devices) == set(read(RAW, DYR).dynamics.devices)


def test_an_id_of_letters_needs_no_quotes(read):
    case = read(RAW.replace("2,'1 ',60", "2,'GF',60"), DYR.replace("'GENCLS' 1", "'GENCLS' gf"))
    assert (1, "GENCLS") in models(case)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DYR.replace("-4.0 ", ""), "line 2: SEXS at bus 1 has 5 values, but takes 6"),
        (DYR.replace("5.0 /", "5.0"), "line 2: the SEXS record has no closing / before the record on line 3"),
        (DYR.replace("5.0 /\n", "5.0 "), "line 2: .* 16 values, but takes 6; a closing / may be missing"),
        (DYR.replace("2.0 /", "2.0"), "line 4: the file ends inside this GENCLS record"),
        (DYR.replace("100.0", "l00"), "line 2: SEXS at bus 1: K is 'l00', not a number"),
        (DYR + "0.5 0.2 /", "line 5: these values belong to no record"),
        (DYR.replace("2 'GENCLS'", "'SOUTH' 'GENCLS'"), "line 4: .* needs a bus number"),
        ("7 'GENCLS' 1 4 0 /", "no record matches a generator"),
        ("/ nothing", "no record"),
    ],
    ids=range(9),
)
def test_a_broken_file_is_refused_with_line_and_cause(read, text, message):
    with pytest.raises(FileError, match=f"grid.dyr.*{message}"):
        read(RAW, text)


UNKNOWN = DYR + "2 'XYZGOV' 1 1 2 3 /\n1 'USRMDL' 1 'MYPSS' 3 0 0 2 1 0 1.0 2.0 /\n3 'CLODBL' 1 5 /\n"


def test_unknown_and_user_models_are_refused_with_count_and_power(read):
    with pytest.raises(UnsupportedModelError) as refusal:
        read(RAW, UNKNOWN)
    for part in ("XYZGOV (1 record, 60.0 MW)", "MYPSS (user model) (1 record, 90.0 MW)", "CLODBL", "drop"):
        assert part in str(refusal.value)


def test_unknown_models_can_be_left_out_and_nothing_takes_their_place(read):
    case = read(RAW, UNKNOWN, unsupported="drop")
    assert case.dynamics.dropped == (("CLODBL", 1), ("MYPSS (user model)", 1), ("XYZGOV", 1))
    assert models(case) == models(read(RAW, DYR))
    assert warned(case, "left out unsupported", "XYZGOV")


def test_records_about_other_things_are_listed(read):
    case = read(RAW, "'DC 1' 'CDC4T' 1 2\n3 /\nLine 'Toggle' Line_8 2.0 /\n3 'CLODBL' * 1 0 /\n" + DYR)
    assert len(models(case)) == 4
    assert warned(case, "'CDC4T' (1, from line 1)", "'TOGGLE' (1, from line 3)", "'CLODBL' (1, from line 4)")


@pytest.mark.parametrize(
    ("record", "model"),
    [
        ("2 'USRBUS' 'MYPLANT' 504 0 1 2 0 0 '1' 0.5 1 /", "MYPLANT (user model)"),
        ("2 'USRBRN' 3 'A1' 'MYRELAY' 19 0 0 1 0 0 0.5 /", "MYRELAY (user model)"),
        ("1 'USRMSC' 'MYWATCH' 512 0 0 1 0 0 2 /", "MYWATCH (user model)"),
        ("2 'DISTR1' 3 '1' 1 0.5 /", "DISTR1"),
        ("1 'VTGTPAT' 1 1 '1' 0.5 5 0.1 0 /", "VTGTPAT"),
    ],
    ids=range(5),
)
def test_a_record_at_a_real_bus_that_names_no_machine_is_listed(read, record, model):
    case = read(RAW, DYR + record)
    assert len(models(case)) == 4
    assert warned(case, "name no machine", model)


@pytest.mark.parametrize("mark", ["/", "//", "@!"])
def test_a_record_with_only_its_first_line_commented_out_is_skipped(read, mark):
    case = read(RAW, f"{mark} 2 'TGOV1' 1 0.05 0.5\n 1 0\n 2 7 0 /\n" + DYR)
    assert len(models(case)) == 4
    assert warned(case, "commented-out record", "line 2")
    with pytest.raises(FileError, match="belong to no record"):
        read(RAW, f"{mark} 2 'TGOV1' 1 0.05 0.5 1 0 2 7 0 /\n 2 7 0 /\n" + DYR)


def test_a_spare_value_is_ignored_with_a_warning(read):
    case = read(RAW, DYR.replace("4.0 2.0 /", "4.0 2.0 0.3 /"))
    assert case.dynamics == read(RAW, DYR).dynamics
    assert warned(case, "spare values", "GENCLS at bus 2 (line 4) has 3 and takes 2")


def test_no_model_hides_among_many_relay_records(read):
    relays = "".join(f"{100 + k} 'VTGTPAT' 1 1 '1' 0.5 5 0.1 0 /\n" for k in range(20))
    case = read(RAW, relays + "0 'CLODAL' * 30 30 /\n" + DYR)
    assert warned(case, "'VTGTPAT' (20, from line 1)", "'CLODAL'")


def test_controls_go_with_an_unknown_machine_and_the_unit_is_netted(read):
    case = read(RAW, DYR.replace("GENROU", "GENXYZ"), unsupported="drop")
    assert models(case) == [(1, "GENCLS")]
    assert warned(case, "g1-1 SEXS (no machine)", "g1-1 TGOV1")
    assert warned(case, "netted", "90.0 MW", "g1")


def test_a_generator_without_a_record_is_netted_with_its_power(read):
    assert warned(read(RAW, DYR.rsplit("2 'GENCLS'")[0]), "netted as negative load 1 generator (60.0 MW)")


def test_records_of_idle_and_absent_units_are_counted_even_if_unknown(read):
    raw = raw_file(generator=SECTIONS["generator"].replace("0.3,0,0,1,1", "0.3,0,0,1,0"))
    case = read(raw, DYR + "2 'XYZGOV' 1 0 /\n9 'GENCLS' 1 3 0 /\n1 'GENCLS' 7 3 0 /\n1 'XYZGOV' 7 0 /")
    assert len(models(case)) == 3
    assert warned(case, "2 DYR records of units out of service: g2-1")
    assert warned(case, "3 DYR records of units not in the network: g9-1, g1-7")


def test_the_later_of_two_exciters_is_used(read):
    case = read(RAW, DYR + f"1 'SEXS' 1 {SEXS.replace('100.0', '50')} /")
    assert [device.values[2] for device in case.dynamics.devices if device.model == "SEXS"] == [50]
    assert warned(case, "later record", "g1-1 SEXS (line 5)")


def test_a_source_reactance_that_differs_is_reported(read):
    case = read(RAW, DYR.replace(GENROU, GENROU.replace("0.25", "0.22")))
    assert warned(case, "ZX", "g1-1")


def at_rest(case):
    return DynamicSystem(case, solve_power_flow(case).require())


def test_a_lag_of_zero_has_no_state_and_is_the_limit_of_a_short_one(read):
    def eigenvalues(lag):
        system = at_rest(read(RAW, DYR.replace(SEXS, SEXS.replace("0.05", lag))))
        return np.linalg.eigvals(system.state_matrix())

    none, short = eigenvalues("0"), eigenvalues("1e-7")
    assert len(none) == len(short) - 1
    assert np.abs(none[:, None] - short).min(axis=1).max() < 1e-3


def test_no_rate_feedback_needs_no_time_constant(read):
    def swing_mode(tf):
        exciter = f"1 'IEEET1' 1 0 20 0.2 9 -9 1 0.3 0 {tf} 0 0 0 0 0 /"
        found = np.linalg.eigvals(at_rest(read(RAW, DYR + exciter)).state_matrix())
        return found[found.imag.argmax()]

    assert swing_mode(0) == pytest.approx(swing_mode(1), rel=1e-9)


def test_a_unit_that_starts_beyond_a_limit_is_named_with_the_excess(read):
    case = read(RAW, DYR + "2 'TGOV1' 1 0.05 0.5 0.4 0 2.1 7 0 /")  # 60 MW is 0.5 of its base
    assert warned(at_rest(case), "VMAX of TGOV1", "widened", "g2 by 0.1")


def test_the_step_up_transformer_of_a_generator_record_lies_in_series_in_dynamics(read):
    def eigenvalues(impedances):
        case = read(RAW.replace("0.0,0.3,0,0,1", impedances), DYR)
        return np.sort(np.linalg.eigvals(at_rest(case).state_matrix()).imag)

    assert eigenvalues("0,0.3,0,0.15,1") == pytest.approx(eigenvalues("0,0.45,0,0,1"), abs=1e-8)
    assert eigenvalues("0,0.3,0,0.15,1")[-1] < 0.95 * eigenvalues("0,0.3,0,0,1")[-1]


def test_a_former_user_model_is_read_as_the_library_model_that_it_became(read):
    values = "1 0.02 10 0.9 0.4 1.22 1.2 0.8 0.4 -1.3 0.02 0.7 99 -99 0.7"
    former = read(RAW, DYR + f"2 'USRMDL' 1 'REGCAU1' 101 1 1 14 3 4 {values} /")
    assert former.dynamics == read(RAW, DYR + f"2 'REGCA1' 1 {values} /").dynamics
    assert models(former)[-1] == (1, "REGCA1")
