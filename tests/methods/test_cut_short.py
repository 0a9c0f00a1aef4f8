"""One Ctrl-C, or the time limit, stops a search that runs its method several times."""

import pytest

import stabopf as so
from stabopf.support.deadline import Deadline
from stabopf.support.stopping import OutOfTime, stopping_at
from support.interrupting import InterruptAtReport
from support.paths import EXAMPLES
from support.transient_cases import one_machine_grid

RAW = EXAMPLES / "grid.raw"
TUNING = {"tune": "stabilizers", "stabilizer_bounds": {"gain_factor": 1.1, "time_factor": 1}}
STUDIES = {
    "tuning": lambda **more: so.secure(RAW, damping=0.03, **TUNING, **more),
    "transfer": lambda **more: so.transfer(RAW, "7-8-1,7-8-2", damping=0.02, **more),
}


@pytest.mark.parametrize("study", STUDIES)
def test_nothing_goes_on_after_ctrl_c(study):
    stages = []
    STUDIES[study](jobs=1, progress=lambda stage, *_: stages.append(str(stage)))
    starts = [k for k, stage in enumerate(stages) if stage == "optimal power flow"]
    assert len(starts) >= 2
    for run, last in enumerate([*starts[:2], len(stages) - 1]):
        progress = InterruptAtReport(last)
        found = STUDIES[study](jobs=1, progress=progress)
        assert progress.reports == last + 1
        if found.status == "secure":
            assert run > 0 and any("cut short" in note for note in found.warnings)
        else:
            assert found.status == "failed" and "interrupted" in found.reason
    assert found.status == "secure"


def test_the_core_stops_at_a_deadline():
    with pytest.raises(OutOfTime), stopping_at(Deadline.after(0.3)):
        so.simulate(one_machine_grid()[0], "1:0.05", until=1900, step=0.001)
