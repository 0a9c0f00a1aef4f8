"""What every benchmark script shares: its flags, timing, peak memory, and output as a table or JSON.

A script defines `run(report)` and ends with `main(run, __doc__)`. The first paragraph of its docstring states
its method. One that sets `BY_NAME_ONLY = True` is left out of `python benchmarks` unless it is named.
"""

import argparse
import cProfile
import json
import math
import os
import pstats
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))  # its `support` runs the peers

Rows = list[dict[str, object]]
Value = TypeVar("Value")


def with_seconds(work: Callable[[], Value]) -> tuple[Value, float]:
    """What `work` gives, and its CPU time."""
    began = time.process_time()
    return work(), time.process_time() - began


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time of `work`."""
    return compare({"work": work}, repeats)["work"]


def compare(
    rivals: dict[str, Callable[[], object]], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> dict[str, float]:
    """Median times of several calls, taken in turns so that a busy spell of the machine slows them alike.

    They are CPU times; pass `time.perf_counter` for work on several cores.
    """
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
    """Rows of figures by table, the targets with what was measured, and the checks that failed."""

    quick: bool
    only: str | None = None
    tables: dict[str, Rows] = field(default_factory=dict)
    targets: Rows = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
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

    def target(
        self, claim: str, value: float, *, at_least: float = -math.inf, at_most: float = math.inf
    ) -> None:
        """Record a figure of speed or memory beside its aim. A miss is shown, but is no failure."""
        aim = f"≥ {at_least:g}" if at_least > -math.inf else f"≤ {at_most:g}"
        result = "met" if at_least <= value <= at_most else "missed"
        self.targets.append({"target": claim, "aim": aim, "measured": _plain(value), "result": result})

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def public_data(report: Report, name: str) -> Path | None:
    """A file or folder of the public data. If it is missing, the report says so."""
    folder = os.environ.get("STABOPF_DATA")
    if folder and (path := Path(folder, name)).exists():
        return path
    report.note(f"Left out: the cases that need `{name}` in the folder that STABOPF_DATA names.")
    return None


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="fewer and smaller cases")
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")
    parser.add_argument("--case", help="only the cases whose name holds this text")
    parser.add_argument("--profile", action="store_true", help="print the costliest calls on stderr")


def main(run: Callable[[Report], None], description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    add_flags(parser)
    flags = parser.parse_args()
    report, began, profile = Report(flags.quick, flags.case), time.perf_counter(), cProfile.Profile()
    with redirect_stdout(sys.stderr):  # peers print
        profile.runcall(run, report) if flags.profile else run(report)
    if flags.profile:
        pstats.Stats(profile, stream=sys.stderr).sort_stats("tottime").print_stats(25)
    summary = {
        "method": " ".join((description or "").strip().partition("\n\n")[0].split()),
        **vars(report),
        "seconds": time.perf_counter() - began,
        "peak_memory_mb": peak_memory_mb(),
    }
    print(json.dumps(summary) if flags.json else as_text(summary))
    sys.exit(1 if report.failures else 0)


def as_text(summary: dict) -> str:
    """One script's results, as Markdown."""
    parts = [summary["method"]]
    parts += [f"### {title}\n\n{as_markdown(rows)}" for title, rows in summary["tables"].items()]
    parts += [as_markdown(summary["targets"])] if summary["targets"] else []
    parts += [*summary["notes"], *(f"FAILED: {claim}" for claim in summary["failures"])]
    mode = "quick run" if summary["quick"] else "run"
    parts.append(
        f"This {mode} took {summary['seconds']:.0f} s and at most {summary['peak_memory_mb']:.0f} MB, "
        "any peers in its process included."
    )
    return "\n\n".join(parts)


def as_markdown(rows: Rows) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row))
    heads = [name.replace("_", " ") for name in names]
    cells = [heads, *([_cell(row.get(name)) for name in names] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def eigenvalue_text(value: complex | None, decimals: int) -> str | None:
    if value is None:
        return None
    real = f"{value.real:z.{decimals}f}"
    return f"{real} ± j{value.imag:.{decimals}f}" if value.imag else real


def _plain(value: object) -> object:
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if value is None else str(value).replace("|", "\\|")
