"""What --out writes, and how a run ends when it is stopped."""

import csv
import hashlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import stabopf as so
from support.command_line import answer, stabopf
from support.interrupting import interrupt_at
from support.raw_files import DYR, raw_file


@pytest.fixture
def raw(tmp_path):
    (tmp_path / "grid.dyr").write_text(DYR)
    (tmp_path / "grid.raw").write_text(raw_file().replace("'TOWN'", "'=SUM(A1)'"))
    return tmp_path / "grid.raw"


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_out_stores_what_json_prints_with_tables_and_the_secured_case(raw, tmp_path):
    out = tmp_path / "new/folder"
    found = answer("secure --damping 0", raw, "--out", out)
    assert json.loads((out / "result.json").read_text()) == found
    assert found["version"] == so.__version__ and found["options"]["damping"] == 0
    assert found["inputs"][0]["sha256"] == hashlib.sha256(raw.read_bytes()).hexdigest()
    assert any("assumed offers" in warning for warning in found["warnings"])
    stored = [float(row["p_mw"]) for row in rows_of(out / "generators.csv")]
    assert stored == [unit["p_mw"] for unit in found["generators"]]
    assert rows_of(out / "buses.csv")[2]["name"] == "'=SUM(A1)"
    again = answer("pf", out / "grid_secured.raw")
    assert [unit["p_mw"] for unit in again["generators"]] == pytest.approx(stored, abs=1e-3)

    page = (out / "report.html").read_text()
    (out / "report.html").unlink()
    assert stabopf("report", out / "result.json").status == 0
    assert (out / "report.html").read_text() == page

    later = answer("info", raw, "--out", out)
    assert "grid_secured.raw" in later["warnings"][-1] and "not of this result" in later["warnings"][-1]


def test_an_input_is_never_written_over(tmp_path):
    stored = tmp_path / "result.json"
    stored.write_text(text := stabopf("pf wscc9 --json").out)
    for ran in (
        stabopf("pf wscc9 --dispatch", stored, "--out", tmp_path),
        stabopf("pf wscc9 --out", stored),
        stabopf("report", stored, "--out", stored),
    ):
        assert ran.status == 2 and str(stored) in ran.err
    assert stored.read_text() == text and os.listdir(tmp_path) == ["result.json"]


def test_the_answer_outlives_a_case_that_cannot_be_written(raw, tmp_path):
    result = so.secure(raw)
    raw.write_text(raw_file())
    with pytest.raises(so.FileError, match=r"grid\.raw"):
        result.save(tmp_path / "out")
    stored = so.Result.load(tmp_path / "out")
    assert stored.cost == result.cost and "was not written" in stored.warnings[-1]


def test_ctrl_c_while_the_figures_are_prepared_keeps_the_answer(monkeypatch):
    def interrupted(problem, outcome):
        raise KeyboardInterrupt

    monkeypatch.setattr("stabopf.api.security.evidence_of", interrupted)
    found = answer("secure wscc9")
    assert found["status"] == "secure" and "evidence" not in found


def test_export_writes_a_case_that_reads_back(raw, tmp_path):
    assert stabopf("export", raw, raw).status == 2
    assert stabopf("export", raw, tmp_path / "copy/grid.case").status == 0
    assert answer("modes", tmp_path / "copy/grid.case")["modes"][0]["real"] == pytest.approx(
        answer("modes", raw)["modes"][0]["real"]
    )


def test_invented_and_dropped_models_are_labelled_in_every_output(raw, tmp_path):
    raw.with_suffix(".dyr").write_text(DYR + "2 'NOSUCH' 1 1.0 /\n")
    refused = stabopf("modes", raw)
    assert refused.status == 2 and "NOSUCH" in refused.err
    assert answer("info", raw)["unsupported"] == {"NOSUCH": 1}
    for flags, label in (
        ("--unsupported drop", "DROPPED MODELS"),
        ("--dynamics typical", "INVENTED DYNAMICS"),
    ):
        out = tmp_path / label
        ran = stabopf(f"pf {flags} --quiet", raw, "--out", out)
        texts = [ran.out, (out / "buses.csv").read_text(), (out / "report.html").read_text()]
        assert all(label in text for text in texts)


def test_a_unit_without_a_model_is_labelled_beside_a_dynamic_verdict(raw):
    assert "NETTED" not in stabopf("modes --quiet", raw).out
    raw.with_suffix(".dyr").write_text("1 'GENCLS' 1 5.0 2.0 /\n")
    assert "NETTED UNITS: 1 " in stabopf("modes --quiet", raw).out
    assert "NETTED" not in stabopf("pf --quiet", raw).out


def test_a_name_cannot_steer_the_terminal(raw):
    raw.write_text(raw_file().replace("'TOWN'", "'\x1b[2JTOWN'"))
    out = stabopf("pf", raw).out
    assert "TOWN" in out and "\x1b" not in out


def test_help_imports_no_heavy_library():
    script = """
import sys
from stabopf.cli import main
try:
    main(["secure", "--help"])
finally:
    print(*{"numpy", "scipy", "pandas", "pydantic", "matplotlib", "rich"} & set(sys.modules), file=sys.stderr)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "--damping" in ran.stdout and ran.stderr.strip() == ""


def test_a_time_limit_leaves_no_verdict():
    assert answer("secure ne39 --damping 5% --time-limit 1e-6", status=1)["status"] == "failed"
    found = answer("simulate ne39 --fault 4:0.05 --until 1000 --step 0.001 --time-limit 0.05", status=1)
    assert found["stable"] is False and "time limit" in found["reason"]


def test_ctrl_c_keeps_the_best_point_as_unverified(tmp_path, ctrl_c):
    def interrupt(stage, done, total):
        if (stage, done) == ("iterating", 2):
            ctrl_c()

    result = so.secure("ne39", so.Damping(0.05), progress=interrupt)
    assert result.status == "failed" and "unverified" in result.reason and len(result.generators) == 10
    assert not result.checks.ok.any()
    assert not any("secured" in path.name for path in result.save(tmp_path))


def test_an_interrupted_screen_resumes(tmp_path):
    interrupt = interrupt_at("screening", 2)
    with pytest.raises(KeyboardInterrupt):
        so.screen("ne39-stressed", outages="21-22,3-4,8-9", out=tmp_path, progress=interrupt)
    found = answer("screen ne39-stressed --outages 21-22,3-4,8-9 --out", tmp_path)
    assert len(found["contingencies"]) == 3 and any("resumed: 2" in note for note in found["warnings"])


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal to one process")
def test_ctrl_c_stops_the_core_without_a_traceback():
    script = """
import signal, sys
import stabopf.api.time_domain, stabopf.cli.commands
signal.signal(signal.SIGINT, signal.default_int_handler)
print(flush=True)
sys.exit(stabopf.cli.main("simulate ne39 --fault 4:0.05 --until 1500 --step 0.001 --quiet".split()))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        process.stdout.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out, err) == (130, "", "stabopf: interrupted\n")
