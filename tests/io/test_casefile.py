import dataclasses
import re

import numpy as np
import pytest

from stabopf.grid.case import CaseTerms
from stabopf.grid.catalogue import catalogue
from stabopf.grid.costs import PiecewiseCost, PolynomialCost
from stabopf.grid.dynamics import Device, Dynamics, LoadModel
from stabopf.grid.network import Branches, Buses, Generators
from stabopf.io.casefile import case_file_text, read_case_file, schema, updated_case_file
from stabopf.io.load import load_case
from stabopf.support.errors import FileError
from support.cases import assert_same_case, random_case, redispatched
from support.paths import ROOT

# Files of format 1 must open in every release, so this text only ever grows.
FORMAT_1 = """format = 1
base_mva = 50
frequency_hz = 50

buses = '''
bus  name        kind   load_mw  load_mvar  v_min
1    "North #1"  slack  -        -          0.95   # the strong end

7    South       load   40       10         -
'''

branches = '''
from  to  x    tap   shift_deg  max_mva
1     7   0.1  -     -          100
7     1   0.2  1.05  30         inf
'''

generators = '''
bus  p_mw  v_pu  base_mva  cost
1    25    1.02  200       0.01,20,5
1    15    1.02  -         0:0,10:100,30:500
'''

[terms]
shed_price = 1000

[dynamics]
loads = { active = [0.5, 0, 0.5] }

[dynamics.models]
GENCLS = '''
bus  id  D  H
1    2   1  4.5
'''
"""


@pytest.fixture
def read(write):
    return lambda text, encoding="utf-8": read_case_file(write("grid.case", text, encoding))


def test_a_file_of_format_1_opens(read):
    case = read(FORMAT_1)
    assert (case.name, case.frequency, case.terms, case.warnings) == (
        "grid",
        50,
        CaseTerms(shed_price=1000),
        (),
    )
    assert case.buses.name.tolist() == ["North #1", "South"]
    assert case.buses.load_power.tolist() == [0, 0.8 + 0.2j]
    np.testing.assert_array_equal(case.buses.vm_min, [0.95, np.nan])
    assert case.branches.circuit.tolist() == case.generators.id.tolist() == ["1", "2"]
    assert case.branches.transformer.tolist() == [False, True]
    assert case.branches.power_max.tolist() == [2, np.inf]
    assert case.branches.shift[1] == pytest.approx(np.pi / 6)
    assert case.generators.base_mva.tolist() == [200, 50]
    assert case.costs == (PolynomialCost((0.01, 20, 5)), PiecewiseCost((0, 10, 30), (0, 100, 500)))
    assert case.dynamics == Dynamics((Device("GENCLS", (4.5, 1), 1),), LoadModel((0.5, 0, 0.5)))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("format = 1", "format = 2", 1, "this release reads format 1"),
        ("format = 1", "", None, "format: it is missing"),
        ("base_mva = 50", "base_mwa = 50", 2, "base_mwa: there is no such key"),
        ("base_mva = 50", "base_mva = -5", 2, "greater than 0"),
        ("base_mva = 50", "base_mva = 5 0", 2, "not valid TOML"),
        ("load_mvar", "load_mvr", 6, "did you mean load_mvar"),
        ("load   40", "load   4O", 9, "load_mw is 4O: it should be a valid number"),
        ("load   40", "load   nan", 9, "finite"),
        ("load   40", "load", 9, "5 values for 6 columns"),
        ("load   40", "lode   40", 9, "'load', 'generator' or 'slack'"),
        ("7    South", "1    South", 9, "bus 1 appears twice"),
        ("South", '"South', 9, "not a complete quoted text"),
        ("7     1   0.2", "8     1   0.2", 15, "there is no bus 8"),
        ("7     1   0.2", "7     1   0", 15, "no impedance"),
        ("7     1   0.2", "7     1   -", 15, "x needs a value"),
        ("shed_price = 1000", 'shed_price = "high"', 25, "terms.shed_price"),
        ("0, 0.5]", "0, 0.6]", 28, "add up to 1"),
        ("GENCLS", "GENCLZ", 32, "did you mean GENCLS"),
        ("1    2   1  4.5", "1    -   1  4.5", 33, "more than one generator at bus 1"),
        ("1    2   1  4.5", "1    3   1  4.5", 33, "no generator 3 at bus 1"),
        ("4.5\n", "4.5\n1 2 0 3\n", 34, "GENCLS is already the machine"),
        ("D  H\n1    2   1", "H\n1    2", 32, "column D is missing"),
    ],
)
def test_errors_name_the_line_and_the_cause(read, old, new, line, cause):
    assert old in FORMAT_1
    with pytest.raises(FileError, match=cause) as caught:
        read(FORMAT_1.replace(old, new))
    assert caught.value.line == line


def test_the_way_a_file_is_saved_does_not_matter(read):
    text = (
        FORMAT_1.replace("  ", "\t")
        .replace("\n", "\r\n")
        .replace("load_mw", "LOAD_MW")
        .replace("slack", "Slack")
    )
    assert_same_case(read(text.replace("GENCLS", "gencls"), "utf-16"), read(FORMAT_1))


def test_letter_case_tells_apart_only_the_names_that_need_it(read):
    rows = "bus id r R TR tf tg velm gmax gmin tw at dturb qnl\n1 2 0.3 0.05 5 1 1 1 1 0 1 1 0 0"
    table = f"HYGOV = '''\n{rows}\n'''\n"
    assert read(FORMAT_1 + table).dynamics.devices[1].values[:3] == (0.05, 0.3, 5)
    with pytest.raises(FileError, match="column R is missing"):
        read(FORMAT_1 + table.replace(" R ", " ").replace(" 0.05 ", " "))


def test_every_field_of_the_network_has_a_column():
    tables = (
        (Buses, schema.BUS_COLUMNS),
        (Branches, schema.BRANCH_COLUMNS),
        (Generators, schema.GENERATOR_COLUMNS),
    )
    for record, columns in tables:
        assert {column.field for column in columns} == {field.name for field in dataclasses.fields(record)}


def with_every_field(case, rng):
    def filled(table, names, **given):
        parts = {name: rng.uniform(0.1, 2, (2, len(table))) for name in names.split()}
        complexes = {name for name in parts if np.iscomplexobj(getattr(table, name))}
        return table.replace(
            **{n: a + 1j * b if n in complexes else a for n, (a, b) in parts.items()}, **given
        )

    def device(model):
        values = tuple("A 1" if kind == "text" else float(rng.normal()) for kind in model.kinds)
        place = {"bus" if model.role in ("motor", "load") else "generator": int(rng.integers(5))}
        return (model.role, *place.values()), Device(model.name, values, **place)

    devices = dict(map(device, rng.permutation(list(catalogue().values()))))
    units = "q_share source_impedance step_up_impedance step_up_tap ramp_down offer_up offer_down"
    return case.replace(
        buses=filled(case.buses, "load_current load_admittance injection", internal=rng.random(8) < 0.2),
        branches=filled(
            case.branches, "from_shunt to_shunt active_max current_max", circuit="@1", transformer=True
        ),
        generators=filled(
            case.generators, units, id=["G", "2", "a b", "-", ""], regulated_bus=[-1, 3, 0, -1, 7]
        ),
        dynamics=Dynamics(tuple(devices.values()), LoadModel((0.2, 0.3, 0.5)), "psse", True, (("WT3 G", 2),)),
        terms=CaseTerms(5.0, 100.0, 1000.0, 0.01),
        description='Two\nlines, "quoted"',
        warnings=("one ''' warning",),
    )


@pytest.mark.parametrize("seed", range(10))
def test_writing_and_reading_gives_the_same_case(read, seed):
    rng = np.random.default_rng(seed)
    case = with_every_field(random_case(rng), rng) if seed % 3 else random_case(rng)
    assert_same_case(read(case_file_text(case)), case)
    moved = redispatched(read(case_file_text(case)), rng)
    assert_same_case(read(updated_case_file(moved, moved.sources[0])[0].decode()), moved)


def test_writing_back_keeps_comments_and_adds_the_columns_that_it_needs(read):
    moved = redispatched(read(FORMAT_1), np.random.default_rng(0))
    text = updated_case_file(moved, moved.sources[0])[0].decode()
    assert "# the strong end\n\n7 " in text
    assert text.partition("[terms]")[2] == FORMAT_1.partition("[terms]")[2]
    assert_same_case(read(text), moved)


def test_the_manual_names_every_column_and_key():
    manual = (ROOT / "docs" / "case-files.md").read_text(encoding="utf-8")
    sections = schema.Document, schema.TermsSection, schema.DynamicsSection
    names = [
        name
        for listed in (*schema.COLUMN_NAMES.values(), *(s.model_fields for s in sections))
        for name in listed
    ]
    assert [name for name in names if not re.search(rf"[`\[.]{name}\b", manual)] == []


@pytest.mark.parametrize("name", ["wecc240/240busWECC_2018_PSS33.raw", "nets_nyps68/data16m.m"])
def test_real_cases_come_back_the_same(read, data, name):
    case = load_case(data / name)
    assert_same_case(read(case_file_text(case)), case)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [("30:500", "30:150", 21, "not convex"), ("0.01,20,5", "0.01;20", 20, "write coefficients as")],
)
def test_a_bad_cost_is_kept_as_an_error_for_what_needs_it(read, old, new, line, cause):
    case = read(FORMAT_1.replace(old, new))
    assert (case.costs, case.cost_error.line) == (None, line)
    assert cause in case.cost_error.cause
