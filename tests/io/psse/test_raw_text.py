"""How a RAW file is cut into fields, records and sections."""

import re

import numpy as np
import pytest

from stabopf.io.psse.fields import split_fields, with_fields
from stabopf.support.errors import FileError
from support.cases import assert_same_network
from support.raw_files import DYR, HEAD, SECTIONS, raw_file, warned

PLAIN = raw_file()


def test_the_plain_file_is_read_in_per_unit_without_warnings(read):
    case = read(PLAIN)
    assert case.warnings == ()
    assert case.description == "Three buses second title"
    assert case.buses.name.tolist() == ["NORTH", "SOUTH", "TOWN"]
    assert case.buses.kind.tolist() == [3, 2, 1]
    assert (case.buses.load_power[2], case.buses.shunt[2]) == (1.5 + 0.4j, 0.2j)
    assert (case.buses.vm_min[2], case.buses.vm_max[2], case.buses.va[2]) == (0.95, 1.05, np.radians(-4))
    first = {name: values[0] for name, values in case.generators.columns().items()}
    assert [first[name] for name in ("p", "q", "p_min", "p_max", "q_min", "q_max")] == [
        0.9,
        0.1,
        0.2,
        1.8,
        -0.6,
        0.8,
    ]
    assert (first["base_mva"], first["source_impedance"], first["vm_set"]) == (200, 0.003 + 0.25j, 1.02)
    assert case.branches.x.tolist() == [0.08, 0.06]
    assert case.branches.power_max.tolist() == [2.5, 3.0]


SAME_FILE = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: text.replace(" /", " / PSS®E").encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CRLF twice": lambda text: text.replace("\n", "\r\r\n"),
    "tabs": lambda text: re.sub("[, ]+", "\t", text),
    "blanks": lambda text: text.replace(",", " "),
    "blanks around commas": lambda text: text.replace(",", " , "),
    "lower case": str.lower,
    "upper case": str.upper,
    "double quotes": lambda text: text.replace("'", '"'),
    "curly quotes": lambda text: text.replace("'", "’"),
    "unquoted ids": lambda text: text.replace("'1 '", "1"),
    "Fortran exponents": lambda text: text.replace("0.25", "2.5D-1"),
    "comment lines": lambda text: (
        "@!IC, SBASE\n" + re.sub("(END OF.*)", r"\1\n@! I, 'ID\n / it's a note", text)
    ),
    "blank titles": lambda text: text.replace("Three buses\nsecond title", "\n"),
    "blank lines": lambda text: "\n" + text.replace("0 / END", "\n0 / END"),
    "bare section ends": lambda text: re.sub(" / END.*", "", text),
    "misleading section ends": lambda text: re.sub("END OF.*", "END OF LOAD DATA, BEGIN ZONE DATA", text),
    "no Q": lambda text: text.removesuffix("Q\n"),
    "early Q": lambda text: text.replace("0 / END OF TRANSFORMER", "Q"),
    "stops after a section": lambda text: text.split("0 / END OF AREA")[0],
    "DOS end mark": lambda text: text + "\x1a",
}


@pytest.mark.parametrize("change", SAME_FILE.values(), ids=SAME_FILE)
def test_the_same_files_saved_another_way_give_the_same_case(read, change):
    assert change(PLAIN) != PLAIN
    plain, changed = read(PLAIN, DYR), read(change(PLAIN), change(DYR))
    assert_same_network(plain, changed, but=["name"])
    assert plain.dynamics == changed.dynamics


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("1, 'A/B, C' ,2 / it's a note", ["1", "'A/B, C'", "2"]),
        ("1,'O'NEIL 1',2", ["1", "'O'NEIL 1'", "2"]),
        ("1 'O'NEIL 1' 2 'X'", ["1", "'O'NEIL 1'", "2", "'X'"]),
        ("1,'JONES' 1',2", ["1", "'JONES' 1'", "2"]),
        ("1 'GENROU' '1', 2", ["1", "'GENROU'", "'1'", "2"]),
        ("1'GENROU'1 2/", ["1", "'GENROU'", "1", "2"]),
        ("1,, ,4 5 ,6,", ["1", "", "", "4", "5", "6"]),
    ],
)
def test_fields(line, fields):
    assert split_fields(line)[0] == fields


def test_a_comment_changes_no_field_of_any_line():
    rng = np.random.default_rng(0)
    pieces = ["1", "-2.5", "AB", "' A/B '", "''", "'\"'", ",", ",", ",", " ", "  "]
    for _ in range(3000):
        line = "".join(rng.choice(pieces, 7))
        assert split_fields(line + " / note") == (split_fields(line)[0], True), line


def test_changing_fields_keeps_the_rest_of_the_line():
    assert with_fields("  1, 'A,B' ,, 4 / 5", {2: "x", 3: "y", 5: "z"}) == "  1, 'A,B' ,x, y,,z / 5"


@pytest.mark.parametrize("titles", ["", "\nOne title"])
def test_missing_titles_lose_no_bus(read, titles):
    case = read(raw_file(HEAD.split("\n")[0] + titles))
    assert case.buses.number.tolist() == [1, 2, 3]
    assert warned(case, "title line is missing")


def test_empty_header_fields_take_defaults_and_the_frequency_is_reported(read):
    case = read(raw_file("0, 100.00, 33, , ,\n\n"))
    assert case.frequency == 60
    assert warned(case, "60 Hz")


def test_any_base_and_frequency(read):
    case = read(raw_file("0, 1000, 33, 0, 0, 50\n\n"))
    assert (case.base_mva, case.frequency, case.buses.load_power[2]) == (1000, 50, 0.15 + 0.04j)


def test_a_change_case_is_read_with_a_warning(read):
    assert warned(read("1" + PLAIN[1:]), "IC")


def test_zeros_inside_a_record_do_not_end_the_section(read):
    case = read(
        raw_file(transformer=SECTIONS["transformer"].replace("0.002,", "0, "), switched="3,0,0,1,,,,,,5")
    )
    assert (case.branches.r[1], case.branches.x[1], case.buses.shunt[2]) == (0, 0.06, 0.25j)


def test_short_records_take_defaults(read):
    case = read(raw_file(add={"bus": "4", "branch": "3,4,,,0.1", "generator": "2,'B'"}))
    assert (case.buses.kind[3], case.buses.vm[3], case.branches.circuit[1]) == (1, 1, "1")
    units = case.generators
    assert (units.in_service[2], units.base_mva[2], units.source_impedance[2], units.q_max[2]) == (
        True,
        100,
        1j,
        np.inf,
    )


def test_extra_fields_give_one_warning_for_the_section(read):
    case = read(raw_file(bus=SECTIONS["bus"].replace("\n", ",7,7\n")))
    assert case.warnings == ("ignored fields of the bus data that version 33 does not have",)


def test_a_transformer_on_one_line(read):
    head, *rest = SECTIONS["transformer"].split("\n")
    assert_same_network(read(raw_file(transformer=",".join([head + ",0,1" * 3, *rest]))), read(PLAIN))


@pytest.mark.parametrize("name", ["'TOWN'", "'town        230.00'", "'-TOWN'", "'3'"])
def test_a_bus_may_be_given_by_name(read, name):
    assert_same_network(read(PLAIN.replace("2,3,'1 '", f"2,{name},'1 '")), read(PLAIN))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("function mpc = case9\n", "line 1: a RAW file starts with IC"),
        (PLAIN.replace("150.0", "15O.0"), r"line 8: load data: PL \(field 6\) is '15O.0', not a number"),
        (PLAIN.replace("150.0", "nan"), "line 8: .* not a number"),
        (PLAIN.replace("150.0", "1_50"), "line 8: .* not a number"),
        (PLAIN.replace("0.01,0.08,", "0.01,,"), "line 15: branch data: X is missing"),
        (PLAIN.replace("'TOWN'", "'TOWN"), "line 6: .* quote is not closed"),
        (PLAIN.replace("3,'TOWN'", "-3,'TOWN'"), "line 6: .* not a positive bus number"),
        (PLAIN.replace("2,3,'1 '", "2,'CITY','1 '"), "line 15: .* no bus is named 'CITY'"),
        (PLAIN.replace("SOUTH", "TOWN").replace("2,3,'1 '", "2,'TOWN',1"), "more than one bus is named"),
        (PLAIN.split("0.98,0,0")[0], "line 17: the file ends inside this transformer record"),
        (PLAIN.split("0 / END OF BRANCH")[0], "line 15: .* may be cut short"),
        (PLAIN.replace(", 33,", ", 37,", 1), "line 1: this is RAW version 37"),
        (PLAIN.replace("100.0", "0", 1), "line 1: .* SBASE"),
    ],
    ids=range(14),
)
def test_a_broken_file_is_refused_with_line_and_cause(read, text, message):
    with pytest.raises(FileError, match=f"grid.raw.*{message}"):
        read(text)
