"""The files that release a43a744 wrote still open, and the Python examples of its manual still run."""

import json
import re
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import stabopf as so
from stabopf.api.study import problem_of
from stabopf.grid.contingency import Outage
from stabopf.security.screening.fingerprint import fingerprint
from stabopf.security.screening.journal import Journal
from support.command_line import answer, stabopf

RELEASED = Path(__file__).parent / "a43a744"
STORED = json.loads((RELEASED / "result.json").read_text(encoding="utf-8"))
PAGES = dict(
    re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", (RELEASED / "examples.md").read_text("utf-8"), re.M | re.S)
)


@pytest.mark.parametrize("page", PAGES)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code in re.findall(r"^```python\n(.*?)^```$", PAGES[page], re.M | re.S):
        exec(compile(code, page, "exec"), namespace)
    plt.close("all")
    assert "result" not in namespace or namespace["result"].status in ("solved", "secure")


def test_a_result_opens_and_makes_its_report(tmp_path):
    result = so.Result.load(RELEASED)
    assert (result.status, result.cost, result.warnings) == ("secure", STORED["cost"], STORED["warnings"])
    assert result.checks.after.tolist() == [check["after"] for check in STORED["checks"]]
    assert {key: value for key, value in result.to_dict().items() if key in STORED} == STORED
    assert STORED["reason"] in " ".join(str(result).split())
    assert stabopf("report", RELEASED, "--out", tmp_path).status == 0
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<svg") >= 5


@pytest.mark.parametrize("source", [[RELEASED / "wscc9_secured.case"], ["wscc9", "--dispatch", RELEASED]])
def test_a_case_and_a_dispatch_give_the_point_that_was_secured(source):
    flow = answer("pf", *source)
    for table, key in (("generators", "p_mw"), ("buses", "v_pu"), ("buses", "angle_deg")):
        assert [row[key] for row in flow[table]] == pytest.approx(
            [row[key] for row in STORED[table]], abs=1e-4
        )


def test_a_study_means_what_it_meant():
    problem = problem_of(RELEASED / "study.toml")
    assert [criterion.name for criterion in problem.criteria] == ["damping", "fault"]
    assert [outage.name for outage in problem.outages] == ["7-8", "8-9"]
    assert (problem.loading_margin, problem.ramp_minutes) == (0.02, 10)
    assert problem.case.buses.load_power.real.sum() == pytest.approx(1.05 * 3.15)
    assert problem.case.generators.p_max[2] == pytest.approx(0.9)


@pytest.fixture
def screened():
    """The point is stored, since the last bits of a power flow differ between machines."""
    problem = problem_of(RELEASED / "study.toml")
    values = np.array(json.loads((RELEASED / "screened_point.json").read_text(encoding="utf-8")))
    return problem, so.OperatingPoint.from_flat(values, 9)


def test_a_journal_is_known_as_that_of_its_study(screened, tmp_path):
    path = Path(shutil.copy(RELEASED / "screen.journal", tmp_path))
    done = Journal(path, *screened, (False, False)).read()
    assert {found.name: found.selected for found in done.values()} == {"7-8": True, "8-9": False}


def test_screening_goes_on_from_a_journal(tmp_path):
    shutil.copy(RELEASED / "screen.journal", tmp_path)
    found = answer("screen --jobs 1", RELEASED / "study.toml", "--out", tmp_path)
    # It is resumed only where the power flow has the last bits that the release had.
    assert any(note.startswith(("resumed: 2", "not resumed")) for note in found["warnings"])
    rows = found["contingencies"]
    assert {row["name"]: row["selected"] for row in rows if row["kind"] == "branch"} == {
        "7-8": True,
        "8-9": False,
    }


def test_a_later_field_changes_the_fingerprint_only_where_it_is_set(screened):
    @dataclass(frozen=True)
    class Later(so.Damping):
        band: tuple[float, ...] = field(default_factory=tuple)

    Later.__qualname__ = "Damping"
    problem, point = screened

    def with_criterion(criterion):
        return fingerprint(replace(problem, criteria=(criterion,)), point, None)

    assert (
        with_criterion(so.Damping(0.03)) == with_criterion(Later(0.03)) != with_criterion(Later(0.03, (2.0,)))
    )


def test_an_outage_with_a_name_of_the_users_is_known_by_its_elements(screened):
    problem, point = screened
    first, second = (replace(problem, outages=(Outage("north", (row,)),)) for row in (4, 5))
    assert fingerprint(first, point, None) != fingerprint(second, point, None)
