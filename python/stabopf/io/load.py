"""One way in for every kind of case. A reader is imported only when its format comes up."""

import dataclasses
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, get_args

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.catalogue import catalogue
from stabopf.grid.classical import with_classical_dynamics
from stabopf.grid.dynamics import LOAD_MODELS, LoadModel, Rotor
from stabopf.grid.point import OperatingPoint
from stabopf.grid.typical import with_typical_dynamics
from stabopf.io.network_rules import with_unusable_costs
from stabopf.io.ranges import require_in_range
from stabopf.io.text import StrPath, read_bytes
from stabopf.io.units import with_netting_noted
from stabopf.support.errors import FileError, InputError
from stabopf.support.notes import Kind, Note
from stabopf.support.wording import counted, listing

_UNREADABLE = {
    ".sav": "PSS/E's binary format cannot be read; save the case as a RAW file",
    ".rawx": "the RAWX format cannot be read; save the case as a RAW file",
    ".epc": "PSLF's own format cannot be read; export the case as a RAW file",
    ".pwb": "PowerWorld's binary format cannot be read; save the case as a RAW file",
    ".dyr": "a DYR file holds no network; give the RAW file as the case, and this one with --dyr",
}


def load_case(
    source: object,
    *,
    dyr: StrPath | None = None,
    costs: StrPath | None = None,
    dynamics: str | None = None,
    loads: str | LoadModel | None = None,
    rotor: str | None = None,
    unsupported: str = "refuse",
    raw_version: int | None = None,
    solve: Callable[[Case], OperatingPoint] = Case.stored_point,
    needs_costs: bool = True,
) -> Case:
    """A case from a built-in name, a file, a PYPOWER dict, a pandapower network or a `Case`.

    `solve` gives the point whose outputs typical machines must hold, besides those within their limits.
    Without `needs_costs`, a file of `costs` that cannot be used gives a warning, as a case's own costs do.
    """
    _check_choice("dynamics", dynamics, ("classical", "typical", "typical-classical"))
    _check_choice("loads", None if isinstance(loads, LoadModel) else loads, LOAD_MODELS)
    _check_choice("rotor", rotor, get_args(Rotor))
    _check_choice("unsupported", unsupported, ("refuse", "drop"))
    case, steps = read_network(source, raw_version), (dynamics or "").split("-")
    if dyr is not None:
        case = _with_dyr(case, dyr, unsupported)
    elif "typical" not in steps and not isinstance(source, Case):
        case = _with_own_dynamics(case, unsupported)
    if costs is not None:
        case = _with_costs(case, costs, needs_costs)
    if "typical" in steps:
        case = with_typical_dynamics(case, solve(case))
    if "classical" in steps:
        case = with_classical_dynamics(case)
    return with_netting_noted(_with_settings(case, loads, rotor))


def _check_choice(option: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in list(choices):
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}")


def _with_own_dynamics(case: Case, unsupported: str) -> Case:
    kind = case.sources[0].format if case.sources else ""
    if kind == "toolbox":
        from stabopf.io.toolbox import with_unsupported_settled

        return with_unsupported_settled(case, drop=unsupported == "drop")
    return _with_dyr_beside(case, unsupported) if kind.startswith("raw") else case


def read_network(source: Any, raw_version: int | None = None) -> Case:
    """What the source itself holds, without the files beside it."""
    if isinstance(source, Case):
        return source
    with np.errstate(all="ignore"):  # whatever overflows is refused below
        case = _network(source, raw_version)
    try:
        require_in_range(case)
    except InputError as error:
        raise (FileError(case.sources[0].path, None, str(error)) if case.sources else error) from None
    return case


def _network(source: Any, raw_version: int | None) -> Case:
    if isinstance(source, str | os.PathLike):
        return _named(Path(source), raw_version)
    if isinstance(source, Mapping):
        from stabopf.io.matpower.reader import from_pypower
        from stabopf.io.pandapower import from_pandapower, is_pandapower

        return from_pandapower(source) if is_pandapower(source) else from_pypower(source)
    raise InputError(
        "a case is a built-in name, a file, a PYPOWER dict or a pandapower network, "
        f"not {type(source).__name__}"
    )


def _named(path: Path, raw_version: int | None) -> Case:
    suffix = path.suffix.lower()
    if not suffix and not os.path.isfile(path) and len(path.parts) == 1:
        from stabopf.io.builtin import builtin_case

        return builtin_case(path.name)
    if suffix in (".m", ".mat"):
        from stabopf.io.matlab.case import read_matlab_case

        return read_matlab_case(path)
    if suffix == ".case":
        from stabopf.io.casefile import read_case_file

        return read_case_file(path)
    if suffix in _UNREADABLE:
        raise FileError(path, None, _UNREADABLE[suffix])
    if suffix.startswith(".raw") or raw_version is not None:
        from stabopf.io.psse.raw import read_raw

        return read_raw(path, raw_version)
    read_bytes(path)  # a missing file is the likelier mistake, and should be told first
    raise FileError(path, None, "the name of a case file must end in .raw, .m, .mat or .case")


def _with_costs(case: Case, path: StrPath, needed: bool) -> Case:
    from stabopf.io.costs.attach import with_costs

    try:
        return with_costs(case, path)
    except FileError as error:
        if needed or not os.path.isfile(path):
            raise
        return with_unusable_costs(case, error)


def _with_dyr(case: Case, path: StrPath, unsupported: str) -> Case:
    from stabopf.io.psse.dyr import with_dyr

    return with_dyr(case, path, drop_unsupported=unsupported == "drop")


def _with_dyr_beside(case: Case, unsupported: str) -> Case:
    """The DYR file of the RAW file's name, or else the only one in its folder."""
    raw = case.sources[0].path
    found = sorted(raw.parent.glob("[!.]*.[dD][yY][rR]"))
    found = [path for path in found if path.stem.lower() == raw.stem.lower()] or found
    if not found:
        return case
    if len(found) > 1:
        names = listing(path.name for path in found)
        text = f"read no dynamic data; choose one of the files beside the RAW with --dyr: {names}"
        return case.warned(Note(text, Kind.NO_DYNAMICS))
    try:
        noted = case.warned(
            Note(f"took the dynamic data from {found[0].name}, beside the RAW file", Kind.MODEL)
        )
        return _with_dyr(noted, found[0], unsupported)
    except FileError as error:
        if error.line is not None or found[0].stem.lower() == raw.stem.lower():
            raise
        # A file that nobody named, and that is about another grid, must not stop a power flow.
        text = f"read no dynamic data from {found[0].name}, beside the RAW file: {error.cause}"
        return case.warned(Note(text, Kind.NO_DYNAMICS))


def _with_settings(case: Case, loads: str | LoadModel | None, rotor: str | None) -> Case:
    if (dynamics := case.dynamics) is None:
        return case
    given: dict[str, Any] = {"loads": LOAD_MODELS[loads] if isinstance(loads, str) else loads, "rotor": rotor}
    changes = {name: value for name, value in given.items() if value is not None}
    if loads is not None:  # it holds for every load, also those that had a model of their own
        devices = dynamics.devices
        changes["devices"] = tuple(device for device in devices if catalogue()[device.model].role != "load")
        if replaced := len({device.bus for device in devices if device.model == "IEELBL"}):
            text = f"the load model that was stated replaces IEEL at {counted(replaced, 'bus')}"
            case = case.warned(Note(text, Kind.MODEL))
    changed = dataclasses.replace(dynamics, **changes)
    return case if changed == dynamics else case.replace(dynamics=changed)  # the old one keeps its layouts
