"""Each parser, with the inputs that fuzzing starts from and the work that follows a successful read."""

import io
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fuzzing import samples

import stabopf as so
from stabopf.api import names
from stabopf.api.doctor import examine
from stabopf.api.study import problem_of
from stabopf.grid.case import Case
from stabopf.grid.catalogue import catalogue
from stabopf.io.builtin import builtin_case, builtin_folder
from stabopf.io.casefile import case_file_text
from stabopf.io.contingencies import read_contingencies, read_monitored
from stabopf.io.load import load_case
from stabopf.io.matlab.data import evaluate
from stabopf.io.write import export_case, write_case
from stabopf.powerflow.outages import parse_outages
from stabopf.results.dispatch import with_dispatch
from stabopf.support.errors import StabopfError
from stabopf.transient.faults import ShortCircuit
from support import contingency_files as lists
from support.raw_files import DYR, raw_file

# Writing a case and drawing a report take much longer than reading, so only one input in so many gets them.
WRITTEN_SHARE, DRAWN_SHARE = 8, 64


class Target(NamedTuple):
    suffix: str
    seeds: Callable[[Path], list[bytes]]  # given the folder of the inputs, where it may put what they need
    read: Callable[[Path], Iterable[str]]  # gives the warnings
    binary: bool = False


def texts(*contents: str) -> Callable[[Path], list[bytes]]:
    return lambda _: [content.encode() for content in contents]


def is_one_in(share: int, path: Path) -> bool:
    """Chosen by content, so that a finding repeats. Long inputs get only the time of one read."""
    content = path.read_bytes()
    return sum(content) % share == 0 and len(content) < 50_000


def used(case: Case, path: Path) -> Iterable[str]:
    found = examine(case)
    if is_one_in(WRITTEN_SHARE, path):
        write_case(case, path.parent / "out")
        for suffix in (".raw", ".m", ".case"):
            export_case(case, path.parent / "out" / f"exported{suffix}")
    return found.assumed + found.findings


def read_case(path: Path) -> Iterable[str]:
    return used(load_case(path), path)


@cache
def three_buses(folder: Path) -> Case:
    (folder / "grid.raw").write_text(raw_file())
    return load_case(folder / "grid.raw")


def dyr_seeds(_: Path) -> list[bytes]:
    """An untidy file, and one for each model, which has 1 for every number."""
    seeds = [DYR + samples.UNTIDY_DYR] * 5
    for model in catalogue().values():
        if model.in_dyr:
            kinds = model.kinds[: -2 if model.shares_load else None]  # no record holds these
            values = ({"number": "1", "bus": "0", "text": "'1'"}[kind] for kind in kinds)
            seeds.append(f"{DYR}1 '{model.name}' 1 {' '.join(values)} /\n")
    return [seed.encode() for seed in seeds]


def read_dyr(path: Path) -> Iterable[str]:
    return used(load_case(three_buses(path.parent), dyr=path, unsupported="drop"), path)


def read_costs(path: Path) -> Iterable[str]:
    case = load_case(three_buses(path.parent), costs=path)
    for cost in case.costs:
        cost(50.0)
    return case.warnings


def mat_seeds(_: Path) -> list[bytes]:
    from scipy.io import savemat

    def saved(variables: dict, **options) -> bytes:
        savemat(stream := io.BytesIO(), variables, **options)
        return stream.getvalue()

    mpc, toolbox = (dict(evaluate(text, Path()).variables) for text in (samples.MATPOWER, samples.TOOLBOX))
    plain = {name: mpc[name] for name in ("baseMVA", "bus", "gen", "branch")}
    structure = [saved({"mpc": mpc})] * 3
    return [*structure, saved({"mpc": mpc}, do_compression=True), saved(toolbox), saved(plain, format="4")]


def case_file_seeds(folder: Path) -> list[bytes]:
    seeds = [(builtin_folder() / "wscc9" / "wscc9.case").read_bytes()]
    for name, text in (("a.raw", samples.RAW[-2]), ("b.m", samples.MATPOWER), ("c.m", samples.TOOLBOX)):
        (folder / name).write_text(text)
        (folder / "a.txt").write_text(DYR)
        case = load_case(folder / name, dyr=folder / "a.txt" if name == "a.raw" else None)
        seeds.append(case_file_text(case).encode())
    return seeds


@cache
def nine_buses() -> Case:
    return builtin_case("wscc9")


def read_study(path: Path) -> Iterable[str]:
    return problem_of(path).case.warnings


def result_seeds(_: Path) -> list[bytes]:
    fault = {"fault": "7:0.1:7-5", "until": 0.2}
    commands = {
        "info": {},
        "pf": {},
        "modes": {"below": 0.03},
        "simulate": fault,
        "secure": {"damping": 0.02},
    }
    commands |= {"cct": fault | {"until": 1}, "screen": {"outages": "5-7"}}
    return [so.run(name, "wscc9", **settings).to_json().encode() for name, settings in commands.items()]


def read_result(path: Path) -> Iterable[str]:
    with suppress(StabopfError):
        with_dispatch(nine_buses(), path)
    result = so.Result.load(path)
    if is_one_in(DRAWN_SHARE, path):
        result.to_html()
    return [result.command, result.status]


def read_names(path: Path) -> Iterable[str]:
    case, accepted = nine_buses(), []
    parsers = {
        "fault": lambda name: ShortCircuit.parse(name).events(case),
        "outage": lambda name: parse_outages(case, name),
        "load step": lambda name: names.load_step(case, name, 0.0),
        "reference step": lambda name: names.reference_step(case, name, 0.0, "voltage"),
    }
    text = path.read_bytes().decode(errors="surrogateescape")  # as arguments are decoded
    for name in text.split("\n", 20):
        for kind, parse in parsers.items():
            with suppress(StabopfError):
                parse(name)
                accepted.append(kind)
    return accepted


@cache
def six_buses(folder: Path) -> Case:
    for name, text in (("six.raw", lists.GRID), ("six.sub", lists.SUB), ("six.con", lists.CON)):
        (folder / name).write_text(text)
    return load_case(folder / "six.raw")


def applied(case: Case, listed: Path, subsystems: Path | None = None) -> Iterable[str]:
    contingencies, _, warnings = read_contingencies(listed, case, subsystems)
    for each in contingencies[:50]:
        each.outage(case).apply(case)
    return warnings


def read_mon(path: Path) -> Iterable[str]:
    case = six_buses(path.parent)
    monitored, _, warnings = read_monitored(path, case, path.with_name("six.sub"))
    monitored.apply(case, case.buses.vm)
    for interface in monitored.interfaces:
        interface.flow(case, case.stored_point())
    return warnings


TARGETS = {
    "con": Target(
        ".con", texts(lists.CON), lambda x: applied(six_buses(x.parent), x, x.with_name("six.sub"))
    ),
    "sub": Target(
        ".sub", texts(lists.SUB), lambda x: applied(six_buses(x.parent), x.with_name("six.con"), x)
    ),
    "mon": Target(".mon", texts(lists.MON), read_mon),
    "change-table": Target(".m", texts(lists.CHANGES), lambda path: applied(nine_buses(), path)),
    "raw": Target(".raw", texts(*samples.RAW), read_case),
    "dyr": Target(".txt", dyr_seeds, read_dyr),
    "cost-table": Target(".csv", texts(*samples.COSTS), read_costs),
    "matlab": Target(
        ".m", texts(samples.MATPOWER.partition("mpc.gencost")[0] + samples.STATEMENTS), read_case
    ),
    "matpower": Target(".m", texts(samples.MATPOWER), read_case),
    "toolbox": Target(".m", texts(samples.TOOLBOX), read_case),
    "mat-file": Target(".mat", mat_seeds, read_case, binary=True),
    "case-file": Target(".case", case_file_seeds, read_case),
    "study": Target(".toml", texts(samples.STUDY), read_study),
    "result": Target(".json", result_seeds, read_result),
    "names": Target(".txt", texts(samples.NAMES), read_names),
}
