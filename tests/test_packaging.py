"""What pip is told to install on each system, and what the oldest of it must be able to do."""

import tomllib

import pytest
from packaging.requirements import Requirement
from threadpoolctl import threadpool_info

from stabopf.support.parallel import Workers, map_each
from support.paths import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIRED = {each.name: each for each in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize(
    ("python", "system", "machine", "expected"),
    [
        ("3.11", "linux", "x86_64", "cyipopt-wheels"),
        ("3.13", "darwin", "arm64", "cyipopt-wheels"),
        ("3.13", "darwin", "x86_64", "cyipopt"),
        ("3.14", "linux", "x86_64", "cyipopt"),
    ],
)
def test_each_system_gets_one_ipopt_that_exists_for_it(python, system, machine, expected):
    there = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    assert [name for name in ("cyipopt", "cyipopt-wheels") if REQUIRED[name].marker.evaluate(there)] == [
        expected
    ]


def test_the_one_thread_guard_finds_numpys_blas():
    assert "3.4" not in REQUIRED["threadpoolctl"].specifier  # it does not know the library's present name

    def threads(_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    assert map_each(threads, [0, 1], Workers(1), threads=True) == [{1}, {1}]
