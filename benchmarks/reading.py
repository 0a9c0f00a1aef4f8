"""Reading a RAW file with its DYR file into a case, against ANDES parsing the same pair, in CPU time. Imports
are left out, and so is ANDES's building of its empty system. The 10,000-bus pair is MATPOWER's ACTIVSg10k
with typical dynamics, written by `export`; ANDES is not run on it.
"""

import tempfile
from pathlib import Path

import andes
from harness import Report, main, median_seconds
from public_grids import files_of

from stabopf.io.load import load_case
from stabopf.io.write import export_case, write_case
from support.matpower_cases import matpower_case

PUBLIC = ("WECC 240", "ACTIVSg2000")


def measure(report: Report, name: str, raw: Path, dyr: Path, folder: Path) -> None:
    case = load_case(raw, dyr=dyr)
    row = {
        "case": name,
        "buses": len(case.buses),
        "read_s": median_seconds(lambda: load_case(raw, dyr=dyr), 3),
    }
    row["write_back_s"] = median_seconds(lambda: write_case(case, folder), 1)
    if name in PUBLIC:
        peer = andes.System(case=str(raw), addfile=str(dyr), no_output=True, default_config=True)
        seconds = median_seconds(lambda: andes.io.parse(peer), 1)
        counts = len(case.buses), len(case.branches), len(case.generators)
        report.check(counts == (peer.Bus.n, peer.Line.n, peer.StaticGen.n), f"{name} has ANDES's counts")
        row |= {"andes_read_s": seconds, "speedup": seconds / row["read_s"]}
    report.add("RAW and DYR", **row)


def run(report: Report) -> None:
    andes.config_logger(stream_level=50, file=False)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name in PUBLIC[: 1 if report.quick else None]:
            if report.wants(name) and (files := files_of(report, name)):
                measure(report, name, *map(Path, files), folder)
        if not report.quick and report.wants("ACTIVSg10k"):
            case = load_case(matpower_case("case_ACTIVSg10k"), dynamics="typical")
            measure(report, "ACTIVSg10k", *export_case(case, folder / "large.raw").paths[:2], folder)


if __name__ == "__main__":
    main(run, __doc__)
