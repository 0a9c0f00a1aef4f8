"""Size may change how much work a study takes, and never its verdict."""

import ast
import re
from functools import cache

import pytest

import stabopf as so
from stabopf.support import effort
from support.paths import ROOT

THRESHOLDS = {name: value for name, value in vars(effort).items() if name.isupper()}
STUDIES = {
    "damping": ("ne39", {"damping": 0.04}),
    "gain": ("wscc9", {"hinf": 37}),
    "outages": ("wscc9", {"damping": 0.05, "outages": "all", "outage_ratings": "none"}),
    "faults": ("wscc9", {"dynamics": "classical", "fault": ["7:0.3:7-5", "9:0.27:9-6"], "damping": 0}),
    "limits": ("wscc9", {"dynamics": "classical", "fault": "7:0.3:7-5", "max_rocof": 20}),
}
# The studies that reach each threshold, and any other threshold that they must first be beyond.
REACHED_BY = {
    "LONG_TASK_BUSES": ("outages",),
    "CAUTIOUS_STEP_BUSES": ("damping",),
    "DENSE_STATES": ("damping",),
    "WARM_SEARCH_STATES": ("outages",),
    "DENSE_CLASSICAL_STATES": ("faults", "DENSE_STATES"),
    "DENSE_GAIN_STATES": ("gain",),
    "MOST_DENSE_STATES": ("damping", "DENSE_STATES"),
    "INTERRUPTIBLE_STATES": ("damping",),
    "FINE_STEP_BUSES": ("faults",),
    "CLOSE_CLEARING_BUSES": ("faults",),
    "ONE_RUN_BUSES": ("limits",),
    "LISTED_CONTINGENCIES": ("faults",),
    "ENFORCED_CONTINGENCIES": ("faults",),
    "LINEARISED_CONTINGENCIES": ("faults",),
    "CENTRED_OUTAGES": ("outages",),
    "REUSED_BUS_OUTAGES": ("outages",),
    "LAZY_LIMITS": ("damping",),
}
NOT_OF_AUTO = {
    "SETTINGS_PROGRAMME_BUSES",
    "STEADY_BARRIER_BUSES",
    "REDUCED_NETWORK_MACHINES",
    "EXACT_MARGIN_BUSES",
    "FILTERED_BUS_OUTAGES",
}


def test_the_manual_has_every_threshold_at_its_value():
    table = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([A-Z_]+)` \| ([\d,]+) ", table, re.MULTILINE)
    assert {name: int(value.replace(",", "")) for name, value in rows} == THRESHOLDS


def test_every_threshold_of_auto_is_tried_on_both_sides():
    assert REACHED_BY.keys() | NOT_OF_AUTO == THRESHOLDS.keys()


def test_no_size_of_a_grid_is_compared_with_a_number_from_elsewhere():
    size = re.compile(r"len\([\w.]*\b(buses|branches|generators|machines|states)\)|(system|operator)\.size")
    constant = re.compile(r"_?[A-Z_]+|\d\d+")
    hidden = [
        f"{path.name}: {ast.unparse(node)}"
        for path in (ROOT / "python/stabopf").rglob("*.py")
        if "report" not in path.parts and size.search(text := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Compare) and (sides := [*map(ast.unparse, (node.left, *node.comparators))])
        if any(map(size.fullmatch, sides)) and any(map(constant.fullmatch, sides))
    ]
    assert hidden == []


class Crossed(int):
    """A threshold that everything is above, and that notes being compared with."""

    asked = False

    def _compare(self, answer):
        self.asked = True
        return answer

    def __lt__(self, _):
        return self._compare(True)

    def __le__(self, _):
        return self._compare(True)

    def __gt__(self, _):
        return self._compare(False)

    def __ge__(self, _):
        return self._compare(False)


def run(study):
    name, settings = STUDIES[study]
    return so.secure(name, jobs=1, **settings)


as_small = cache(run)


@pytest.mark.parametrize("name", REACHED_BY)
def test_auto_gives_one_answer_on_both_sides(name, monkeypatch):
    study, *before = REACHED_BY[name]
    small = as_small(study)
    for each in (*before, name):
        monkeypatch.setattr(effort, each, Crossed(1))
    large = run(study)
    assert getattr(effort, name).asked or name == "LINEARISED_CONTINGENCIES"  # which is a slice
    assert (small.status, large.status) == ("secure", "secure")
    security = small.cost - small.base_cost
    assert security > 0 and large.cost - large.base_cost == pytest.approx(security, rel=0.02)
