"""Results in Python: tables, figures, notebooks, and storing them."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import stabopf as so
from stabopf.grid.catalogue import catalogue


@pytest.fixture(scope="module")
def secured():
    return so.secure(so.load("wscc9", loads="p"), [so.Damping(0.05)])


@pytest.fixture
def stored(secured, tmp_path):
    (tmp_path / "result.json").write_text(secured.to_json())
    return tmp_path / "result.json"


def test_every_public_name_imports():
    assert all(getattr(so, name) is not None for name in so.__all__) and callable(so.opf)


def test_tables_are_pandas_and_are_copies(secured):
    table = secured.generators
    assert table.bus.tolist() == [1, 2, 3] and table.p_mw.sum() == pytest.approx(315 + secured.losses_mw)
    assert secured.method == "auto" and not hasattr(secured, "nothing")
    table.loc[0, "p_mw"] = secured.warnings.append("changed") or 0.0
    assert secured.generators.p_mw[0] > 0 and "changed" not in secured.warnings


def test_a_result_leads_to_the_next_call(secured, capfd):
    least = secured.checks.after[0]
    assert so.modes(secured.case).modes.damping[0] == pytest.approx(least, abs=1e-8)
    assert so.modes(so.load("wscc9", loads="p", dispatch=secured)).modes.damping[0] == pytest.approx(least)
    assert capfd.readouterr() == ("", "")


def test_a_simulation_is_indexed_by_time():
    run = so.simulate("wscc9", so.Fault(7, 0.05, trip=(7, 5)), until=np.float64(1.0), voltages=True)
    assert run.angles.columns.tolist() == ["g1", "g2", "g3"] and run.angles.index[-1] == 1.0
    assert run.voltages["7"].min() < 1e-6
    assert run.angles.equals(so.simulate("wscc9", "7:0.05:7-5", until=1).angles)


def test_settings_complete_a_fault_that_is_silent():
    case = so.load("wscc9", dynamics="classical")
    faults = [so.Fault(7, 0.05), so.Fault(9, 0.05, margin=0.002)]
    assert so.secure(case, faults, clearing_margin=0.01).checks.limit.tolist() == [0.06, 0.052]


def test_plot_gives_the_figures_named(secured):
    figure = secured.plot("moves", "eigenvalues")
    assert [panel.get_suptitle() for panel in figure.subfigs] == [
        "Moves by generator",
        "Eigenvalues before and after",
    ]
    plt.close(figure)
    with pytest.raises(so.InputError, match="there are moves"):
        secured.plot("nothing")


def test_each_display_gives_the_verdict(secured):
    assert all("SECURE, verified" in text for text in (repr(secured), str(secured), secured._repr_html_()))


def test_a_stored_result_is_the_same(secured, stored):
    loaded = so.Result.load(stored.parent)
    assert type(loaded) is type(secured) and loaded.to_dict() == secured.to_dict()
    assert loaded.checks.equals(secured.checks)
    with pytest.raises(so.InputError, match="dispatch=result"):
        so.modes(loaded.case)


def test_a_result_crosses_to_another_process():
    result = so.secure("wscc9", so.Damping(0.0))
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:900], "not valid JSON"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2"),
        (lambda text: text.replace('"shed_mw": 0.0', '"shed_mw": NaN'), "NaN"),
        (lambda text: text.replace('"checks"', '"cheques"'), "'checks' is missing"),
        (lambda text: "[" * 100_000, "nested too deeply"),
        (lambda text: "[]", "not a result"),
    ],
)
def test_a_damaged_result_is_refused(stored, damage, cause):
    stored.write_text(damage(stored.read_text()))
    with pytest.raises(so.FileError, match=cause):
        so.Result.load(stored)


def test_a_dispatch_needs_only_its_generators(stored):
    stored.write_text(json.dumps({"generators": [{"bus": 2, "id": 1, "p_mw": 120, "v_pu": 1.01}]}))
    flow = so.power_flow(so.load("wscc9", dispatch=stored))
    assert flow.generators.loc[1, ["p_mw", "v_pu"]].tolist() == pytest.approx([120, 1.01])
    assert any("does not list g1, g3" in warning for warning in flow.warnings)
    with pytest.raises(so.FileError, match="not one of this case"):
        so.load("ne39", dispatch=stored)


@pytest.mark.parametrize(
    "call",
    [
        lambda: so.secure("wscc9", [0.05]),
        lambda: so.secure("wscc9", [so.Damping(0.05), so.Damping(0.06)]),
        lambda: so.secure("wscc9", dampng=0.05),
        lambda: so.simulate("wscc9", so.Damping(0.05)),
        lambda: so.modes(None),
        lambda: so.run("solve", "wscc9"),
    ],
)
def test_misuse_is_an_input_error(call):
    with pytest.raises(so.InputError):
        call()


def test_a_dispatch_with_half_a_stabiliser_setting_is_refused(stored):
    stored.write_text(json.dumps({"generators": [{"bus": 2, "p_mw": 120}], "tuned": [{"unit": "g2"}]}))
    with pytest.raises(so.InputError, match=r"tuned\[0\].model: it is missing"):
        so.load("wscc9", dispatch=stored)


def test_a_chain_of_dispatches_keeps_the_changes_of_each(tmp_path):
    plain = so.load("wscc9", dynamics="typical")
    first = json.loads(so.opf(plain).to_json())
    stabiliser = next(x for x in plain.dynamics.devices if catalogue()[x.model].role == "stabilizer")
    unit, parameter = plain.generator_name(stabiliser.generator), catalogue()[stabiliser.model].parameters[-1]
    first["tuned"] = [{"unit": unit, "model": stabiliser.model, "parameter": parameter, "after": -0.0123}]
    first["buses"][4]["served"] = 0.5
    (tmp_path / "first.json").write_text(json.dumps(first))
    changed = so.load(plain, dispatch=tmp_path / "first.json")
    assert changed.dynamics.devices != plain.dynamics.devices
    (tmp_path / "second.json").write_text(so.opf(changed).to_json())
    for start in (plain, changed):
        again = so.load(start, dispatch=tmp_path / "second.json")
        assert again.dynamics.devices == changed.dynamics.devices
        assert again.buses.load_power[4] == pytest.approx(plain.buses.load_power[4] / 2)


@pytest.mark.parametrize("study", [so.opf, lambda case: so.secure(case, damping=0.05, jobs=1)])
def test_the_case_of_a_result_is_its_point_where_plants_share_a_bus(study):
    case = so.load("wscc9")
    held = {"regulated_bus": [-1, 7, 7], "vm_set": [1.04, 1.03, 1.03], "q_share": [1, 75, 25]}
    result = study(case.replace(generators=case.generators.replace(**held)))
    again = so.power_flow(result.case).generators.q_mvar
    assert again.tolist() == pytest.approx(result.generators.q_mvar.tolist(), abs=1e-3)
    assert any("shared the control of a bus" in note for note in result.warnings)


def test_a_loop_of_simulations_sees_a_case_that_was_changed_in_between():
    case = so.load("wscc9")
    lighter = case.replace(generators=case.generators.replace(p=0.5 * case.generators.p))
    verdicts = [so.simulate(each, "7:0.2:7-5").stable for each in (case, lighter, case)]
    assert verdicts == [False, True, False]
