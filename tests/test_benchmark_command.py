import json
import shutil
import subprocess
import sys

import pytest

from support.paths import ROOT

SCRIPT = '''"""Counts sheep."""
from harness import main
{mark}
def run(report):
    print("a peer's chatter")
    for case in filter(report.wants, ["small", "large"]):
        report.add("Sheep", case=case, count=3 if report.quick else 30)
    report.target("sheep", 3, at_least=4)
    report.check({agrees}, "the counts agree")

if __name__ == "__main__":
    main(run, __doc__)
'''


@pytest.fixture
def command(tmp_path):
    """The benchmark command, in a folder that holds only these scripts."""
    for name in ("__main__.py", "harness.py", "machine.py"):
        shutil.copy(ROOT / "benchmarks" / name, tmp_path)
    (tmp_path / "right.py").write_text(SCRIPT.format(mark="", agrees="True"))
    for name, agrees in (("wrong", "False"), ("broken", "1 / 0")):
        (tmp_path / f"{name}.py").write_text(SCRIPT.format(mark="BY_NAME_ONLY = True", agrees=agrees))
    return lambda *words: subprocess.run([sys.executable, tmp_path, *words], capture_output=True, text=True)


def test_flags_reach_the_scripts_and_a_missed_target_is_no_failure(command):
    run = command("--json", "--quick", "--case", "small")
    ((name, summary),) = json.loads(run.stdout)["benchmarks"].items()
    assert (run.returncode, name, summary["tables"]) == (
        0,
        "right",
        {"Sheep": [{"case": "small", "count": 3}]},
    )
    assert summary["targets"][0]["result"] == "missed"


def test_a_disagreement_or_a_crash_fails_the_run_and_stops_nothing(command):
    run = command("broken", "wrong", "right")
    assert run.returncode == 1 and run.stderr.endswith("failed: broken, wrong\n")
    assert "FAILED: the counts agree" in run.stdout and "## Right" in run.stdout


def test_only_the_sections_that_ran_are_rewritten(command, tmp_path):
    page, kept = tmp_path / "page.md", "\nProse.\n<!-- benchmark wrong -->\nkept\n<!-- end -->\n"
    page.write_text("# Title\n<!-- benchmark right -->\nstale\n<!-- end -->" + kept)
    assert command("--write", page).returncode == 0
    text = page.read_text(encoding="utf-8")
    assert text.startswith("# Title\n<!-- benchmark right -->\n## Right\n\nCounts sheep.")
    assert "stale" not in text and kept in text and "| processor" in text
