"""What every benchmark script shares: its flags, timing, peak memory, and output as a table or JSON.

A script defines `run(report)` and ends with `main(run, __doc__)`.
"""

import argparse
import cProfile
import json
import math
import pstats
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field


def median_seconds(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> float:
    """The median time of `work`. It is CPU time; pass `time.perf_counter` for work on several cores."""
    return compare({"work": work}, repeats, clock)["work"]


def compare(
    rivals: dict[str, Callable[[], object]], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> dict[str, float]:
    """Median times of several calls, taken in turns so that a busy spell of the machine slows them alike."""
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(repeats):
        for name, work in rivals.items():
            start = clock()
            work()
            times[name].append(clock() - start)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def peak_memory_mb() -> float:
    """The most memory that this process has held so far."""
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


@dataclass
class Report:
    """Rows of figures by table, and the checks that failed."""

    quick: bool
    only: str | None = None
    tables: dict[str, list[dict[str, object]]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    def wants(self, case: str) -> bool:
        """Whether `--case` lets this case run."""
        return self.only is None or self.only.lower() in case.lower()

    def add(self, table: str, **row: object) -> None:
        """Add a row. Name a column with its unit, as in `ours_ms`."""
        self.tables.setdefault(table, []).append({name: _plain(value) for name, value in row.items()})

    def check(self, holds: object, claim: str) -> None:
        """Record a claim, such as that two answers agree. One that is false gives exit status 1."""
        if not holds:
            self.failures.append(claim)


def main(run: Callable[[Report], None], description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="fewer and smaller cases")
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")
    parser.add_argument("--case", help="only the cases whose name holds this text")
    parser.add_argument("--profile", action="store_true", help="print the costliest calls on stderr")
    flags = parser.parse_args()
    report = Report(flags.quick, flags.case)
    if flags.profile:
        with cProfile.Profile() as profile:
            run(report)
        pstats.Stats(profile, stream=sys.stderr).sort_stats("tottime").print_stats(25)
    else:
        run(report)
    summary = {"tables": report.tables, "failures": report.failures, "peak_memory_mb": peak_memory_mb()}
    print(json.dumps(summary, indent=1) if flags.json else as_text(report, peak_memory_mb()))
    sys.exit(1 if report.failures else 0)


def as_text(report: Report, memory_mb: float) -> str:
    parts = [f"### {title}\n\n{as_markdown(rows)}" for title, rows in report.tables.items()]
    parts += [f"FAILED: {claim}" for claim in report.failures]
    return "\n\n".join([*parts, f"Peak memory: {memory_mb:.0f} MB"])


def as_markdown(rows: list[dict[str, object]]) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [names, *([_cell(row.get(name)) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def _plain(value: object) -> object:
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if value is None else str(value)
