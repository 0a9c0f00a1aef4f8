"""Study files: their keys, their changes to a case, and the errors that name a line."""

import numpy as np
import pytest

import stabopf as so
from stabopf.api.study import problem_of
from stabopf.cli.parser import COMMANDS, build_parser
from stabopf.io.study.reader import builtin_studies, read_study
from stabopf.io.study.schema import Settings
from support.raw_files import DYR, raw_file


@pytest.fixture
def study(write):
    return lambda text, case="wscc9", encoding="utf-8": write(
        "study.toml", f'case = "{case}"\n{text}\n', encoding
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_a_key(command):
    flags = set(vars(build_parser().parse_args([command, "x"]))) - {
        "command",
        "source",
        "criterion",
        "limits",
    }
    flags = {"source" if flag == "senders" else flag for flag in flags}  # --source, beside the operand
    assert flags <= {field.alias or name for name, field in Settings.model_fields.items()}


def test_every_built_in_study_is_valid():
    assert "tsc-wscc9-a" in builtin_studies()
    assert all(read_study(name, {}).settings.description for name in builtin_studies())


def test_flags_override_the_file(study):
    path = study('damping = "4%"\nloading-margin = 0.05\nfault = "7:0.1"\n[options]\nradius = 0.1')
    settings = read_study(path, {"damping": 0.03, "until": None, "options": {"tolerance": 0.01}}).settings
    assert (settings.damping, settings.loading_margin, settings.fault) == (0.03, 0.05, ["7:0.1"])
    assert settings.options == {"radius": 0.1, "tolerance": 0.01}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_paths_count_from_the_study_in_any_encoding(study, tmp_path, encoding):
    (tmp_path / "réseau").mkdir()
    (tmp_path / "réseau/grid.raw").write_text(raw_file())
    (tmp_path / "other.dyr").write_text(DYR)
    case = so.load(study("dyr = 'other.dyr'\r", "réseau/grid.raw", encoding))
    assert len(case.dynamics.devices) == 4
    assert [source.path.name for source in case.sources] == ["grid.raw", "other.dyr", "study.toml"]


def test_edits_are_in_the_users_units(study):
    text = """
loads = { active = [0.5, 0.0, 0.5], reactive = [1, 0, 0] }
edit.load_scale = 1.1
[[edit.bus]]
bus = 5
load_mw = 100
v_max = 1.02
[[edit.branch]]
branch = "7-5"
max_mva = 80
[[edit.generator]]
unit = ["g2", "g3"]
p_max_mw = 120
ramp_up = 60
offer_down = 3
cost = [0.01, 2, 5]
drop = "exciter"
"""
    case = so.load(study(text))
    np.testing.assert_allclose(case.buses.load_power[4:6], [1 + 0.55j, 0.99 + 0.33j])
    assert case.buses.vm_max[4] == 1.02 and case.branches.power_max[case.branch_row(5, 7)] == 0.8
    units = case.generators
    assert (units.p_max[2], units.ramp_up[2], units.offer_down[2]) == pytest.approx((1.2, 0.6, 300))
    assert case.costs[1](10) == 26 and len(case.dynamics.devices) == 4
    assert case.dynamics.loads.active == (0.5, 0, 0.5)
    assert any("the study changes the case" in warning for warning in case.warnings)


def test_terms_reach_the_problem(study):
    text = 'outages = "all, 5-7"\nshed_price = 10\n[probabilities]\n"7-5" = 0.02\nall = "0.1%"'
    problem = problem_of(study(text))
    assert [outage.name for outage in problem.outages] == ["5-7"] and len(problem.candidate_outages) == 8
    assert problem.terms.probabilities_of(["5-7", "4-5"]) == [0.02, 0.001] and problem.shed_price == 1000


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("dampng = 0.05", 2, "did you mean damping?"),
        ("\ndamping = 5", 3, "write 0.05 or 5%"),
        ("damping = 0,05", 2, "decimals with a point"),
        ("damping = 5%", 2, "quotes"),
        ("damping = true", 2, "damping"),
        ('dyr = "C:\\grids\\x.dyr"', 2, "single quotes"),
        ("until = nan", 2, "until"),
        ("format = 2", 2, "format 2"),
        ('method = "best"', 2, "'auto'"),
        ('fault = ["7:0.1", "70:0.1"]', 2, "no bus 70"),
        ("[options]\nradius = 0.1\nwidth = 2", 4, "no option width"),
        ("[[edit.bus]]\nbus = 5\n[[edit.bus]]\nbus = 50", 4, "no bus 50"),
        ("[[edit.bus]]\nbus = 5\n[[edit.bus]]\nbus = 6\nvmax = 1", 6, "did you mean v_max?"),
        ('[[edit.generator]]\nunit = "g2"\nmodels.SEXS = [1]', 2, "SEXS takes 6 values"),
        ("x = " + "[" * 5000, None, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_mistake_is_told_with_its_line(study, text, line, cause):
    with pytest.raises(so.FileError, match=r"study\.toml") as caught:
        so.run("secure", study(text))
    assert caught.value.line == line and cause in caught.value.cause


def test_the_voltage_of_a_plant_may_be_set_at_any_of_its_units():
    case = so.load("wscc9")
    columns = {name: column[[0, 1, 2, 1]] for name, column in case.generators.columns().items()}
    units = type(case.generators)(**columns).replace(id=list("1112"), p=columns["p"] * [1, 0.5, 1, 0.5])
    case = case.replace(generators=units, costs=None, dynamics=None)
    flow = so.power_flow(so.load(case, edit={"generator": [{"unit": "g2-2", "v_pu": 1.05}]}))
    assert flow.buses.v_pu[1] == pytest.approx(1.05)
