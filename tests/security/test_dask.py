import os
import re
import shutil
from dataclasses import replace

import pytest

import stabopf as so
from stabopf.api.study import problem_of
from stabopf.security.screening import screen
from support.command_line import answer
from support.manual import NEED_MORE
from support.paths import EXAMPLES

distributed = pytest.importorskip("distributed")
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **LOOPBACK) as cluster:
        yield cluster


def test_a_screening_outlives_a_worker_that_is_killed_midway(cluster):
    problem, lost = problem_of("ne39-stressed", damping=0, outages="all", jobs=1), []

    def kill_a_busy_worker(stage, done, total):
        if done == 8:
            workers = list(cluster.scheduler.workers.values())
            busiest = max(workers, key=lambda worker: len(worker.processing))
            lost.append(len(busiest.processing))
            os.kill(cluster.workers[busiest.name].pid, 9)

    remote = screen(replace(problem, scheduler=cluster.scheduler_address, progress=kill_a_busy_worker))
    assert lost[0] > 0
    assert remote.contingencies == screen(problem).contingencies


def test_the_command_of_the_manual(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))
    (line,) = (each for each in NEED_MORE if "--scheduler" in each)
    done = cluster.scheduler.n_tasks
    rows = answer(re.sub(r"tcp://\S+", cluster.scheduler_address, line))["contingencies"]
    assert rows and not any(row["failed"] for row in rows) and cluster.scheduler.n_tasks > done


def test_a_client_s_executor_verifies_outages_and_faults(cluster):
    criteria, outages = [so.Damping(0.0), so.Fault(bus=12, clear=0.03)], ["3-4", "4-5"]
    with distributed.Client(cluster, set_as_default=False) as client:
        done = cluster.scheduler.n_tasks
        result = so.secure("ne39", criteria, outages=outages, executor=client.get_executor())
    assert result.status == "secure" and cluster.scheduler.n_tasks >= done + 3
