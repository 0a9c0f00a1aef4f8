import pytest

from stabopf.grid.costs import PiecewiseCost, PolynomialCost
from stabopf.io.load import load_case
from stabopf.support.errors import FileError
from support.raw_files import raw_file, warned

TABLE = "bus,id,a,b,c\n1,1,0.02,21.5,1200.5\n2,1,0.035,18,0\n"
COSTS = (PolynomialCost((0.02, 21.5, 1200.5)), PolynomialCost((0.035, 18, 0)))
SEMICOLONS = TABLE.replace(",", ";")
SPARE_UNIT = {"generator": "2,'2',0,0,9,-9,1.01,0,10,0,1,0,0,1,0,100,10,0"}


@pytest.fixture
def priced(write):
    def load(text, name="costs.csv", add=None):
        return load_case(write("grid.raw", raw_file(add=add)), costs=write(name, text))

    return load


SAME_TABLE = {
    "plain": TABLE,
    "byte-order mark and CRLF": TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "code page": ("Coûts en €\n" + TABLE).encode("cp1252"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands with decimal commas": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "thousands and currency": TABLE.replace("1200.5", '"$1,200.50"'),
    "blank rows": TABLE.replace("\n", "\n\n,,,,\n"),
    "title": "Costs by bus, winter\n\n" + TABLE,
    "separator line": "sep=;\n" + SEMICOLONS,
    "case, units and order": "C2 ($/MW²h), BUS, C1 ($/MWh), C0\n0.02, 1, 21.5, 1200.5\n3.5e-2, 2.0, 18,\n",
    "a row of units": TABLE.replace("c\n", "c\n-,-,$/MW2h,$/MWh,$/h\n"),
    "blanks": TABLE.replace(",", "   "),
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_table_saved_another_way_gives_the_same_costs(priced, text):
    assert priced(text).costs == COSTS


def test_several_rows_are_the_points_of_a_curve(priced):
    case = priced("bus,mw,cost,b\n1,100,2500,\n1,0,0,\n1,50,1000,\n2,,,18\n")
    assert case.costs == (PiecewiseCost((0, 50, 100), (0, 1000, 2500)), PolynomialCost((0, 18, 0)))


def test_what_the_table_has_beyond_the_case_is_reported(priced):
    case = priced("bus,id,b,fuel\n1,1,20,coal\n2,1,30,gas\n7,1,5,sun\n", add=SPARE_UNIT)
    assert [cost(1.0) for cost in case.costs] == [20, 30, 0]
    assert warned(case, "columns", "fuel")
    assert warned(case, "took 0", "no column", "a, c")
    assert warned(case, "lacks: g7-1")


def test_empty_cells_and_columns_in_the_other_order_are_reported(priced):
    assert priced(TABLE).warnings == ()
    assert warned(priced(TABLE.replace("0.035", "")), "took 0", "lines: 3")
    assert warned(priced("bus,a,b,c\n1,1200,21.5,0.02\n2,600,18,0.035\n"), "a and c are swapped")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.split("\n", 1)[1], "no header"),
        (TABLE.replace("2,1,", "2,2,"), "no cost matches these units in service: g2"),
        (TABLE.replace("18", "n/a"), "line 3: b is 'n/a', not a number"),
        (TABLE.replace(".", ","), "line 2: .* more cells than the header"),
        (TABLE.replace("0.035,", ""), "line 3: the row has 4 cells"),
        (TABLE.replace("0.035,18,0", ",,"), "line 3: this row gives no cost"),
        (TABLE + "2,1,0,1,0\n", "line 4: .* more than one cost"),
        ("bus;b;c\n1;20;1.200\n2;18;0\n", "line 2: c is '1.200', which may be thousands or decimals"),
        ("bus;b;c\n1;20.5;1,200\n2;18,5;0\n", "decimal mark"),
        ("bus,mw,cost\n1,0,0\n1,50,2000\n1,100,2500\n", "line 4: .* not convex"),
    ],
    ids=range(10),
)
def test_a_doubtful_table_is_refused(priced, text, message):
    with pytest.raises(FileError, match=f"costs.csv.*{message}"):
        priced(text)


def test_matpower_costs_are_matched_by_bus_and_order_among_running_units(priced):
    donor = """function mpc = donor
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 20 1 1.1 0.9; 2 2 0 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [2 0 0 9 -9 1 100 1 99 0; 1 0 0 9 -9 1 100 1 99 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
mpc.gencost = [2 0 0 3 0.035 18 0; 2 0 0 3 0.02 21.5 1200.5];
"""
    assert priced(donor, "donor.m", add=SPARE_UNIT).costs[:2] == COSTS
