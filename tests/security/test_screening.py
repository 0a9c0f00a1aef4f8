import json
from dataclasses import dataclass, replace

import pytest

from stabopf.api.study import problem_of
from stabopf.criteria.criterion import Assessment
from stabopf.criteria.damping import Damping
from stabopf.security.screening import screen, trials
from stabopf.support import effort, parallel, stopping
from stabopf.support.errors import FileError, InputError
from support.interrupting import interrupt_at
from support.published_screening import TABLE_I

FEW = ["1-2", "3-4", "4-5", "12-13", "21-22", "17-27"]


def stressed(outages=FEW, **settings):
    return problem_of("ne39-stressed", **{"damping": 0, "outages": outages, "jobs": 1} | settings)


def by_name(screening):
    return {each.name: each for each in screening.contingencies}


@pytest.fixture
def tested(monkeypatch):
    """The names of the outages that get tested, in order."""
    names, call = [], trials.OutageTrial.__call__
    monkeypatch.setattr(trials.OutageTrial, "__call__", lambda self, x: names.append(x.name) or call(self, x))
    return names


def test_the_outages_of_the_paper_are_selected_with_its_margins():
    screening = screen(stressed("all", loading_margin=0.07))
    found = by_name(screening)
    assert len(found) == 35 and len(screening.skipped) == 11
    for name, (margin, mode) in TABLE_I.items():
        assert found[name].selected and "damping fails at maximum loading" in found[name].reason
        assert round(found[name].loading_margin, 4) == margin
        assert abs(found[name].critical_mode - mode) < 0.11
    assert [outage.name for outage in screening.selected_outages] == list(found)[:8]
    assert list(found)[:2] == ["21-22", "28-29"]
    assert "islands bus 30" in screening.skipped[0].reason


def test_generators_and_faults_are_ranked_with_the_branches():
    problem = stressed(["g31", "3-4"], fault=["16:0.3", "12:0.03"], loading_margin=0.05)
    found = by_name(screen(problem))
    assert {name: (each.kind, each.selected) for name, each in found.items()} == {
        "16:0.3": ("fault", True),
        "g31": ("generator", True),
        "3-4": ("branch", False),
        "12:0.03": ("fault", False),
    }
    assert [each.selected for each in found.values()] == [True, True, False, False]
    assert found["g31"].loading_margin < 0 and "is under 0.05" in found["g31"].reason
    assert found["16:0.3"].sime_margin < 0 and found["16:0.3"].clearing_time < 0.3


@dataclass(frozen=True)
class BreaksWithout:
    row: int
    name = "fragile"
    contingency = None

    def verify(self, case, point):
        return Assessment(True, 1 / int(case.branches.in_service[self.row]), 0.0, 1.0, "")


def test_one_failure_is_selected_reported_and_stops_nothing():
    problem = stressed()
    screening = screen(replace(problem, criteria=(BreaksWithout(problem.case.branch_row(4, 5)),)))
    first, *rest = screening.contingencies
    assert (first.name, first.failed, first.selected) == ("4-5", True, True)
    assert first.reason.startswith("ZeroDivisionError") and "1 of 6" in screening.warnings[-1]
    assert len(rest) == 5 and not any(each.failed or each.selected for each in rest)


def test_a_study_that_would_fail_everywhere_is_bad_input():
    problem = stressed()
    with pytest.raises(InputError, match="no dynamic data"):
        screen(replace(problem, case=problem.case.replace(dynamics=None)))


def test_what_the_time_limit_leaves_untested_is_selected():
    found = screen(replace(stressed(), time_limit=0.0)).contingencies
    assert len(found) == 6 and all(each.selected and "time limit" in each.reason for each in found)


def test_the_time_limit_also_stops_the_work_on_the_intact_grid(monkeypatch):
    def endless(*_):
        stopping.check()
        raise AssertionError("nothing would stop this")

    monkeypatch.setattr(Damping, "verify", endless)
    assert all(each.selected for each in screen(replace(stressed(), time_limit=0.0)).contingencies)


@pytest.mark.parametrize("worth", [0, 10**9])
def test_the_answers_are_the_same_for_any_number_of_jobs(monkeypatch, worth):
    monkeypatch.setattr(effort, "FILTERED_BUS_OUTAGES", worth)
    for name in ("_WORTH_PROCESSES", "_WORTH_THREADS"):
        monkeypatch.setattr(parallel, name, 0.0)
    problem, steps = stressed(fault=["16:0.3", "12:0.03", "4:0.1"]), []
    alone = screen(problem).contingencies
    assert screen(replace(problem, jobs=2, progress=lambda *step: steps.append(step))).contingencies == alone
    assert steps == [("screening", done, 9) for done in range(10)]
    assert all(each.full_test for each in alone) == bool(worth)


def test_an_interrupted_screening_resumes_where_it_stopped(tmp_path, tested):
    problem, journal = stressed(), tmp_path / "out" / "journal"
    with pytest.raises(KeyboardInterrupt):
        screen(replace(problem, progress=interrupt_at("screening", 4)), journal=journal)
    journal.write_text(journal.read_text()[:-20])  # as a crash would leave it
    resumed = screen(problem, journal=journal)
    assert tested == FEW[:4] + FEW[3:]
    assert any(note.startswith("resumed: 3 ") for note in resumed.warnings)
    assert resumed.contingencies == screen(problem).contingencies


def test_a_journal_serves_only_its_own_study(tmp_path, tested):
    problem, journal = stressed(["3-4"]), tmp_path / "journal"
    journal.write_text("\n".join(["junk", "7", json.dumps(["x", {}])]))
    lines = problem.case.branches
    studies = [
        problem,
        replace(problem, criteria=(Damping(0.01),)),
        replace(problem, loading_margin=0.01),
        replace(problem, ramp_minutes=1),
        replace(problem, case=problem.case.replace(branches=lines.replace(r=1.01 * lines.r))),
        stressed(["3-4"], loads="z"),
    ]
    notes = [screen(study, journal=journal).warnings for study in studies * 2]
    said = [note.partition(":")[0] for each in notes for note in each if "resumed" in note]
    assert said == ["not resumed"] * len(studies) + ["resumed"] * len(studies)
    assert len(tested) == len(studies)
    with pytest.raises(FileError, match="cannot be written"):
        screen(problem, journal=journal / "below a file")
