"""One way out for every kind of case: back into the format that it came in, or into another."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stabopf.grid.case import Case, Source
from stabopf.grid.shared_control import with_repeatable_control
from stabopf.io.casefile import case_file_text, updated_case_file
from stabopf.io.costs.table import cost_table_text
from stabopf.io.load import load_case, read_network
from stabopf.io.matlab.update import updated_matlab
from stabopf.io.matpower.export import matpower_text
from stabopf.io.psse.export_dyr import dyr_text
from stabopf.io.psse.export_raw import raw_text
from stabopf.io.psse.update import updated_raw
from stabopf.io.psse.update_dyr import updated_dyr
from stabopf.io.text import StrPath, refuse_inputs, write_atomic
from stabopf.io.units import unit_keys
from stabopf.support.errors import FileError
from stabopf.support.wording import listing

_UPDATERS = {
    "raw": updated_raw,
    "matpower": updated_matlab,
    "toolbox": updated_matlab,
    "case": updated_case_file,
}


class Written(NamedTuple):
    paths: tuple[Path, ...]
    warnings: tuple[str, ...]  # what the files do not hold as the case has it


def write_case(case: Case, folder: StrPath) -> Written:
    """The case's own files as NAME_secured.*, with only the controls and the solved state changed.

    A case that came from no file, or that has been changed in other ways, is also written as a `.case` file.
    """
    case, warnings = with_repeatable_control(case)
    source = next((source for source in case.sources if _kind(source) in _UPDATERS), None)
    name = re.sub(r"[^\w.-]", "_", case.name) if source is None else source.path.stem
    whole = Path(folder) / f"{name}_secured.case"
    if source is None:
        return _store(case, {whole: case_file_text(case)}, warnings)
    network = whole.with_suffix(source.path.suffix)
    content, notes = _UPDATERS[_kind(source)](case, source)
    files: dict[Path, str | bytes] = {network: content}
    dyr = next((source for source in reversed(case.sources) if source.format == "dyr"), None)
    if dyr is not None:
        files[whole.with_suffix(".dyr")] = updated_dyr(case, dyr)
    refuse_inputs([*files, whole], _inputs(case))
    written = _store(case, files, (*warnings, *notes))

    version = int(source.format.removeprefix("raw")) if _kind(source) == "raw" else None
    stored = load_case(
        read_network(network, version), dyr=whole.with_suffix(".dyr") if dyr else None, unsupported="drop"
    )
    if not any(_differences(case, stored)):
        return written
    # Some values that a reader assumes follow the dispatch, and are no change by the user.
    if not (changed := listing(_differences(case, stored, read_network(source.path, version)))):
        return written
    write_atomic(whole, case_file_text(case))
    if whole == network:
        return written
    note = f"{network.name} keeps its own {changed}; the case as it was studied is in {whole.name}"
    return Written((*written.paths, whole), (*written.warnings, note))


def export_case(case: Case, path: StrPath) -> Written:
    """A new `.raw`, `.m` or `.case` file. The DYR file and the cost table of a RAW file go beside it."""
    path = Path(path)
    files: dict[Path, str] = {}
    warnings: list[str] = []
    match path.suffix.lower():
        case ".raw":
            files[path], warnings = raw_text(case)
            if case.dynamics is not None:
                text, notes = dyr_text(case, case.dynamics)
                files |= {} if text is None else {path.with_suffix(".dyr"): text}
                warnings += notes
            if case.costs is not None:
                text, notes = cost_table_text(unit_keys(case), case.costs)
                files |= {} if text is None else {path.with_name(f"{path.stem}_costs.csv"): text}
                warnings += notes
        case ".m":
            files[path], losses = matpower_text(case, path.stem)
            warnings += losses
        case ".case":
            files[path] = case_file_text(case)
        case _:
            raise FileError(path, None, "a case can be written to a file that ends in .raw, .m or .case")
    if case.tap_changers or any(shunt.blocks for shunt in case.shunts):
        warnings.append("switched shunts and tap changers are written as fixed, at their present settings")
    return _store(case, files, tuple(warnings))


def _kind(source: Source) -> str:
    return source.format.rstrip("0123456789")


def _inputs(case: Case) -> list[Path]:
    return [source.path for source in case.sources]


def _store(case: Case, files: Mapping[Path, str | bytes], warnings: tuple[str, ...]) -> Written:
    refuse_inputs(files, _inputs(case))
    return Written(tuple(write_atomic(path, content) for path, content in files.items()), warnings)


def _differences(case: Case, stored: Case, *others: Case) -> Iterator[str]:
    """The parts of the case that its written files do not hold. A column may also match one of `others`."""
    for table, word in (("buses", "bus"), ("branches", "branch"), ("generators", "generator")):
        columns = zip(
            *(getattr(one, table).columns().values() for one in (case, stored, *others)), strict=True
        )
        if not all(any(_alike(ours, each) for each in theirs) for ours, *theirs in columns):
            yield f"{word} data"
    if case.costs != stored.costs and not any(source.format == "costs" for source in case.sources):
        yield "costs"
    ours, theirs = (set(one.dynamics.devices if one.dynamics else ()) for one in (case, stored))
    if ours != theirs:
        yield "dynamic models"
    elif case.dynamics and stored.dynamics:
        if case.dynamics.loads != stored.dynamics.loads:
            yield "load model"
        if case.dynamics.rotor != stored.dynamics.rotor:
            yield "rotor equations"


def _alike(one: np.ndarray, other: np.ndarray) -> bool:
    if one.shape != other.shape or one.dtype.kind not in "fc":
        return np.array_equal(one, other)
    return np.allclose(one, other, rtol=1e-7, atol=1e-7, equal_nan=True)
