import re
import shutil
from pathlib import Path

import pytest

from stabopf.api.study import problem_of
from support.command_line import answer, stabopf
from support.paths import EXAMPLES


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "my grids")
    monkeypatch.chdir(tmp_path)


def test_the_study_runs_as_written_from_any_folder(monkeypatch):
    assert stabopf("init 'my grids/grid.raw' --costs 'my grids/costs.csv' --loads i --out a/b").status == 0
    monkeypatch.chdir("a")
    found = answer("secure b/study.toml --jobs 1")
    assert found["status"] == "secure" and found["options"]["loads"]["active"] == [0, 1, 0]
    assert [Path(source["path"]).name for source in found["inputs"]] == [
        "grid.raw",
        "grid.dyr",
        "costs.csv",
        "study.toml",
    ]


@pytest.mark.parametrize("case", ["ne39", "'my grids/grid.raw'"])
def test_every_example_in_it_fits_the_case(case):
    assert stabopf(f"init {case}").out.endswith("Wrote study.toml\n")
    study = Path("study.toml")
    study.write_text(re.sub(r"^# (?=\w+ = |\[\[)", "", study.read_text("utf-8"), flags=re.M), "utf-8")
    problem = problem_of(study)
    assert problem.candidate_outages and "delayed clearing" in {each.contingency for each in problem.criteria}


def test_nothing_is_written_over():
    Path("study.toml").write_text("mine")
    ran = stabopf("init wscc9")
    assert (ran.status, Path("study.toml").read_text()) == (2, "mine") and "exists" in ran.err
    assert stabopf("init tsc-wscc9-a --out other.toml").status == 2 and not Path("other.toml").exists()
