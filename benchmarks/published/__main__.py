"""The experiments of the four papers, with our figures beside the published ones.

Each method has a file here that defines `run(report)`. `--case sssc` runs one method's experiments, and
`--case ieee145` those on one system.
"""

import importlib
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))

from harness import Report, main  # noqa: E402

BY_NAME_ONLY = True


def run(report: Report) -> None:
    methods = sorted(path.stem for path in HERE.glob("[a-z]*.py"))
    if report.only in methods:
        methods, report.only = [report.only], None
    for method in methods:
        importlib.import_module(method).run(report)


if __name__ == "__main__":
    main(run, __doc__)
