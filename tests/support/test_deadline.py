import time

from stabopf.support.deadline import Deadline


def test_a_deadline_counts_down_and_stays_passed(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    limited, unlimited = Deadline.after(5.0), Deadline.after(None)
    for now, remaining in [(102.0, 3.0), (105.0, 0.0), (1e9, 0.0)]:
        monkeypatch.setattr(time, "monotonic", lambda now=now: now)
        assert (limited.passed, limited.remaining) == (remaining == 0, remaining)
        assert (unlimited.passed, unlimited.remaining) == (False, None)
