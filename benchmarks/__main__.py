"""Runs the benchmarks, each in a process of its own and on one thread, and prints their results.

Exit status 1 means that answers disagreed or a script broke; a missed target of speed is only shown.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE))

from harness import add_flags, as_markdown, as_text  # noqa: E402
from machine import describe  # noqa: E402

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def find_scripts() -> dict[str, Path]:
    found = {path.stem: path for path in HERE.glob("[a-z]*.py")}
    found |= {path.parent.name: path for path in HERE.glob("*/__main__.py")}
    return {name: path for name, path in sorted(found.items()) if _has(path, r" +main\(run, __doc__\)")}


def _has(script: Path, line: str) -> bool:
    return bool(re.search(f"^{line}", script.read_text(encoding="utf-8"), re.MULTILINE))


def run_script(path: Path, flags: argparse.Namespace) -> dict | None:
    """Its summary; None if it broke, which it has told on stderr."""
    options = ["--quick"] * flags.quick + ["--profile"] * flags.profile
    options += [f"--case={flags.case}"] if flags.case else []
    command = [sys.executable, str(path), "--json", *options]
    output = subprocess.run(command, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD).stdout
    # A peer's compiled code may print around it.
    summary = re.search(rb'\{"method": .*', output)
    return json.loads(summary[0]) if summary else None


def section(name: str, summary: dict) -> str:
    return f"## {name.replace('_', ' ').capitalize()}\n\n{as_text(summary)}"


def write_section(page: Path, name: str, body: str) -> None:
    """Replaces what stands between the section's markers, or adds the section at the end of the page."""
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    opening, closing = f"<!-- benchmark {name} -->", "<!-- end -->"
    before, _, rest = text.partition(opening)
    old, closed, after = rest.partition(closing)
    if opening not in text:
        before, after = text.rstrip("\n") + "\n\n" * bool(text), "\n"
    elif not closed or "<!-- benchmark " in old:
        sys.exit(f"{page}: {opening} has no {closing}")
    draft = page.with_name(page.name + ".new")
    draft.write_text(f"{before}{opening}\n{body}\n{closing}{after}", encoding="utf-8")
    draft.replace(page)


def parse_flags(scripts: dict[str, Path]) -> argparse.Namespace:
    usual = [name for name, path in scripts.items() if not _has(path, "BY_NAME_ONLY = True")]
    others = ", ".join(name for name in scripts if name not in usual)
    parser = argparse.ArgumentParser(prog="python benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", default=usual, help=f"by default {', '.join(usual)}; only by name: {others}"
    )
    add_flags(parser)
    parser.add_argument("--write", type=Path, metavar="PAGE", help="renew these sections of a Markdown page")
    flags = parser.parse_args()
    if unknown := [name for name in flags.names if name not in scripts]:
        parser.error(f"no benchmark is named {unknown[0]}; there are {', '.join(scripts)}")
    if flags.write and (flags.case or flags.profile):
        parser.error("--write needs whole, unprofiled runs: leave out --case and --profile")
    if flags.write and not flags.write.parent.is_dir():
        parser.error(f"there is no folder {flags.write.parent}")
    return flags


def run_all() -> int:
    scripts, machine, summaries = find_scripts(), describe(), {}
    flags = parse_flags(scripts)

    def show(name: str, body: str) -> None:
        if not flags.json:
            print(body, end="\n\n", flush=True)
        if flags.write:
            write_section(flags.write, name, body)

    show(
        "machine", "## Machine\n\n" + as_markdown([{"part": k, "measured on": v} for k, v in machine.items()])
    )
    for name in flags.names:
        print(f"running {name}", file=sys.stderr)
        summaries[name] = summary = run_script(scripts[name], flags)
        if summary and (summary["tables"] or summary["failures"] or not flags.case):
            show(name, section(name, summary))
    if flags.json:
        print(json.dumps({"machine": machine, "benchmarks": summaries}, indent=1))
    if failed := [name for name, summary in summaries.items() if summary is None or summary["failures"]]:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(run_all())
