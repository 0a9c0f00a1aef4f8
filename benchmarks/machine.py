"""The hardware and software that a run of the benchmarks had."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path

PACKAGES = "stabopf numpy scipy cyipopt-wheels cyipopt andes pypower casadi lightsim2grid"
WIDEST_FIRST = {"avx512f": "AVX-512", "avx2": "AVX2", "asimd": "NEON"}


def describe() -> dict[str, str]:
    cpu = Path("/proc/cpuinfo")
    facts = cpu.read_text() if cpu.exists() else ""
    model = re.search(r"model name\s*: (.*)", facts)
    vectors = next((name for flag, name in WIDEST_FIRST.items() if flag in facts.split()), None)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processor = [model[1] if model else platform.processor(), f"{cores} cores", vectors]
    return {
        "processor": ", ".join(filter(None, processor)),
        "memory": f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GB",
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "packages": ", ".join(filter(None, map(_version, PACKAGES.split()))),
    }


def _version(package: str) -> str | None:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return None
