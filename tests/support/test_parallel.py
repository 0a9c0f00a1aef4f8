import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from stabopf.support import parallel, pools, stopping
from stabopf.support.deadline import Deadline
from stabopf.support.errors import InputError, SolverError
from stabopf.support.parallel import Failure, Workers, map_each, run_each


@pytest.fixture
def eager(monkeypatch):
    """Workers start after the first item, however short the job."""
    monkeypatch.setattr(parallel, "_WORTH_PROCESSES", 0.0)
    monkeypatch.setattr(parallel, "_WORTH_THREADS", 0.0)


@pytest.mark.parametrize(("jobs", "threads"), [(1, False), (3, True), (2, False)])
def test_results_keep_their_order_and_an_error_stops_nothing(eager, jobs, threads):
    def task(item):
        if item == 7:
            raise SolverError("no answer")
        return 60 // (item - 3)

    seen = []
    results = map_each(
        task, range(40), Workers(jobs), threads=threads, progress=lambda *step: seen.append(step)
    )
    assert results.pop(7) == Failure("no answer")
    assert results.pop(3).reason.startswith("ZeroDivisionError")
    assert results == [60 // (item - 3) for item in range(40) if item not in (3, 7)]
    assert seen == [(done, 40) for done in range(1, 41)]


def test_long_items_run_side_by_side_from_the_first():
    both = threading.Barrier(2, timeout=30)
    found = map_each(lambda _: both.wait(), range(2), Workers(2), threads=True, long_items=True)
    assert set(found) == {0, 1}


def test_a_short_job_starts_no_process():
    assert set(map_each(lambda _: os.getpid(), range(20), Workers(4))) == {os.getpid()}


def test_an_item_that_kills_its_process_fails_alone(eager):
    parent = os.getpid()
    results = map_each(
        lambda item: os._exit(1) if item == 5 and os.getpid() != parent else item, range(9), Workers(2)
    )
    assert isinstance(results.pop(5), Failure)
    assert results == [0, 1, 2, 3, 4, 6, 7, 8]


def test_closing_cancels_what_has_not_begun(eager):
    begun = []
    task = lambda item: (begun.append(item), time.sleep(0.002))  # noqa: E731
    with closing(run_each(task, range(1000), Workers(2), threads=True)) as results:
        next(results), next(results)
    assert len(begun) < 500


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_deadline_stops_the_work_that_is_under_way_on_every_thread(jobs):
    ended = threading.Semaphore(0)

    def endless(_):
        try:
            while True:
                time.sleep(0.005)
                stopping.check()
        finally:
            ended.release()

    with pytest.raises(stopping.OutOfTime), stopping.stopping_at(Deadline.after(0.5)):
        map_each(endless, range(9), Workers(jobs), threads=True, long_items=True)
    assert all(ended.acquire(timeout=30) for _ in range(jobs))
    assert map_each(abs, [-1], Workers()) == [1]


def test_an_executor_does_all_the_work_and_stays_open():
    with ThreadPoolExecutor(2, "theirs") as executor:
        places = map_each(lambda _: threading.current_thread().name, range(5), Workers(1, executor))
        assert all(place.startswith("theirs") for place in places)
        assert executor.submit(abs, -1).result() == 1


def test_a_task_that_cannot_travel_is_bad_input():
    lock = threading.Lock()
    with ThreadPoolExecutor(1) as executor, pytest.raises(InputError, match="cannot be sent"):
        map_each(lambda _: lock.locked(), [1], Workers(1, executor))


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(InputError, match="no Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        map_each(abs, [1], Workers(1, f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))
