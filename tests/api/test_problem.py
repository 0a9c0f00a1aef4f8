import pytest

import stabopf as so
from stabopf.api.problem import security_problem
from stabopf.api.study import read_job, study_of


def problem_of(source, *criteria, **settings):
    return security_problem(read_job("secure", source, study_of(source, settings), criteria=criteria))


@pytest.mark.parametrize(
    ("field", "own", "key", "setting"),
    [
        ("reactance", 0.0, "fault_x", 0.1),
        ("until", 5.0, "until", 1.0),
        ("margin", 0.0, "clearing_margin", 0.02),
        ("step", 0.005, "step", 0.01),
    ],
)
def test_what_a_fault_states_wins_even_if_it_is_the_default(field, own, key, setting):
    stated, silent = problem_of(
        "wscc9", so.Fault(7, 0.1, **{field: own}), so.Fault(9, 0.1), **{key: setting}
    ).criteria
    assert (getattr(stated, field), getattr(silent, field)) == (own, setting)


def nine_buses():
    """With base voltages, and with buses 2 and 7 in an area of their own."""
    case = so.load("wscc9")
    kv = [{1: 16.5, 2: 18.0, 3: 13.8}.get(bus, 230.0) for bus in case.buses.number]
    areas = [1 + (bus in (2, 7)) for bus in case.buses.number]
    return case.replace(buses=case.buses.replace(base_kv=kv, area=areas))


def contingencies(problem):
    timed = [each.contingency for each in problem.criteria if each.contingency]
    return list(dict.fromkeys(timed)), [each.name for each in problem.outages + problem.candidate_outages]


def test_all_faults_are_at_each_end_of_each_branch_and_named_as_the_flag_takes_them():
    problem = problem_of("wscc9", faults="all", fault="7:0.1:7-5")
    assert len(problem.criteria) == 18 and {"7:0.1:7-5", "5:0.1:5-7", "2:0.1:2-7"} <= set(
        contingencies(problem)[0]
    )
    assert problem_of("wscc9", fault=contingencies(problem)[0]).criteria == problem.criteria


@pytest.mark.parametrize("clearing", [{"230": 0.07, 18: 0.12}, "0.07@230, 0.12@18"])
def test_a_clearing_time_holds_from_its_voltage_up(clearing):
    times = {
        each.bus: each.clear for each in problem_of(nine_buses(), faults="all", clearing=clearing).criteria
    }
    unknown = problem_of("wscc9", faults="all", clearing=clearing).case.warnings
    assert "9 buses with no base voltage" in unknown[-1]
    assert times == {1: 0.12, 2: 0.12, 3: 0.12} | dict.fromkeys(range(4, 10), 0.07)


def test_all_is_kept_to_a_voltage_and_to_areas():
    found = problem_of(nine_buses(), faults="all", outages="all,generators,4-6", min_kv=100, areas="2")
    assert [set(names) for names in contingencies(found)] == [
        {"7:0.1:2-7", "7:0.1:5-7", "7:0.1:7-8"},
        {"4-6", "2-7", "5-7", "7-8", "g2"},
    ]


def test_any_kind_of_contingency_can_be_skipped_however_it_is_spelt():
    listed = [{"name": "tower, east", "outage": "5-7,g3"}, {"name": "Two", "outage": ["load5", "7-8"]}]
    asked = {"fault": "9:0.2", "faults": "all", "outages": "all,4-6", "contingency": listed}
    every = contingencies(problem_of("wscc9", so.Fault(5, 0.3), **asked))
    fewer = problem_of("wscc9", so.Fault(5, 0.3), skip="5:0.30,7:.1:7-5,tower, east,two,6-4,7-5", **asked)
    gone = {"5:0.3", "7:0.1:5-7", "tower, east", "Two", "4-6", "5-7"}
    assert set(fewer.skipped) == gone
    assert list(contingencies(fewer)) == [[name for name in names if name not in gone] for names in every]
    assert contingencies(problem_of("wscc9", only="9:0.2,Two", **asked)) == (["9:0.2"], ["Two"])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"faults": "all", "skip": "7:0.2:7-5"}, "no contingency '7:0.2:7-5'"),
        ({"outages": "4-6", "skip": "7-5"}, "no contingency '7-5'; it has 4-6"),
        ({"faults": "all", "min_kv": 500}, "no bus of 500 kV"),
        ({"faults": "all", "areas": 9}, "no area 9"),
        ({"faults": "all", "clearing": "0.1@"}, "write a number"),
        ({"faults": "every"}, "does not name a fault"),
        ({"unit_trips": "7-5"}, "does not name a generator"),
        ({"outages": "4-6", "contingency": [{"name": "4-6", "outage": "5-7"}]}, "two different outages"),
    ],
)
def test_a_list_that_cannot_be_meant_is_refused(settings, cause):
    with pytest.raises(so.InputError, match=cause):
        problem_of("wscc9", **settings)


def test_a_mistake_in_a_file_of_contingencies_has_its_line(tmp_path):
    path = tmp_path / "list.toml"
    path.write_text(
        '[[contingency]]\nname = "a"\noutage = "7-5"\n\n[[contingency]]\nname = "b"\noutage = "7-4"\n'
    )
    with pytest.raises(so.FileError, match=r"list.toml, line 5: .*contingency b: .*no branch 7-4"):
        problem_of("wscc9", contingencies=path)


@pytest.mark.parametrize("idle", [{"clearing": 0.2}, {"areas": 2}])
def test_a_setting_that_changes_nothing_is_told(idle):
    assert "not used" in problem_of(nine_buses(), fault="7:0.1", **idle).case.warnings[-1]
    assert not any(
        "not used" in each for each in problem_of(nine_buses(), faults="all", **idle).case.warnings
    )
