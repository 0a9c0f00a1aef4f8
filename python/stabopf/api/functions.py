"""The public functions. Each takes a `Case`, or the name of a built-in case, a case file or a study file.

Their keywords are the keys of a study, and None leaves a key as the study has it, or at its default.
"""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, TypeVar

from stabopf.api import files, results
from stabopf.api.study import case_of, perform, read_job, study_of
from stabopf.criteria.criterion import Criterion
from stabopf.criteria.traces import TrajectoryLimit
from stabopf.grid.case import Case
from stabopf.grid.contingency import Contingency
from stabopf.grid.dynamics import Rotor
from stabopf.io.study.schema import Method, Objective, SweptLimit
from stabopf.io.text import StrPath
from stabopf.results.dispatch import with_result_dispatch
from stabopf.security.problem import Progress, silent

Source = Case | StrPath
Names = str | Sequence[str]
Asked = Criterion | Contingency | TrajectoryLimit
Criteria = Asked | Iterable[Asked]
Faults = Asked | str | Iterable[Asked | str]
Answer = TypeVar("Answer", bound=results.Result)


def load(
    source: Source | Mapping[str, Any],
    *,
    dyr: StrPath | None = None,
    costs: StrPath | None = None,
    dynamics: Literal["classical", "typical", "typical-classical"] | None = None,
    loads: Literal["z", "i", "p"] | Mapping[str, Sequence[float]] | None = None,
    rotor: Rotor | None = None,
    unsupported: Literal["refuse", "drop"] | None = None,
    raw_version: int | None = None,
    dispatch: StrPath | results.Result | None = None,
    edit: Mapping[str, Any] | None = None,
) -> Case:
    """A case from a built-in name, a case or study file, a PYPOWER dict or a pandapower network."""
    stored = dispatch if isinstance(dispatch, results.Result) else None
    settings = {
        **{"dyr": dyr, "costs": costs, "dynamics": dynamics, "loads": loads, "rotor": rotor, "edit": edit},
        **{"unsupported": unsupported, "raw_version": raw_version, "dispatch": None if stored else dispatch},
    }
    case = case_of(study_of(source, settings), source)
    return with_result_dispatch(case, stored._document) if stored else case


def export(case: Source, path: StrPath) -> results.Result:
    """Write a case as .raw (with a .dyr beside it), .m or .case. The warnings say what the format lacks."""
    return files.export(read_job("export", case, study_of(case, {})), path)


def info(case: Source) -> results.InfoResult:
    """What was read, what was assumed or left out, and what looks wrong in the data."""
    return _call(results.InfoResult, "info", case)


def power_flow(
    case: Source, *, q_limits: bool | None = None, open: Names | None = None
) -> results.PointResult:
    """The AC power flow of the stored set-points, with the branches in `open` out."""
    return _call(results.PointResult, "pf", case, q_limits=q_limits, open=open)


def opf(case: Source, *, objective: Objective | None = None, **settings: Any) -> results.PointResult:
    """The cheapest dispatch within the static limits, with no regard to stability."""
    return _call(results.PointResult, "opf", case, objective=objective, **settings)


def modes(
    case: Source,
    *,
    below: float | None = None,
    all: bool | None = None,
    state_matrix: bool | None = None,
    robustness: bool | None = None,
    **settings: Any,
) -> results.ModesResult:
    """The modes, least damped first, with the shapes and the sensitivities of the first few."""
    settings |= {"below": below, "all": all, "state_matrix": state_matrix, "robustness": robustness}
    return _call(results.ModesResult, "modes", case, **settings)


def simulate(
    case: Source,
    fault: Faults = (),
    *,
    at: float | None = None,
    until: float | None = None,
    step: float | None = None,
    voltages: bool | None = None,
    record: str | Sequence[str] | None = None,
    **settings: Any,
) -> results.SimulationResult:
    """One disturbance: a fault, or `open`, `trip`, `load_step`, `vref_step` or `pref_step`, or none.

    Each contingency of a list has a run of its own and rows in `checks`; the curves are those of the worst.
    """
    settings |= {"at": at, "until": until, "step": step, "voltages": voltages, "record": record}
    return _call(results.SimulationResult, "simulate", case, fault, **settings)


def cct(case: Source, fault: Faults = (), **settings: Any) -> results.ClearingResult:
    """The critical clearing time of each fault. Its own clearing time is only a first guess."""
    return _call(results.ClearingResult, "cct", case, fault, **settings)


def screen(
    case: Source,
    criteria: Criteria = (),
    *,
    outages: Names | None = None,
    loading_margin: float | None = None,
    method: Literal["auto", "sssc"] | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> results.ScreenResult:
    """Assess and rank outages and faults. With none named, the outages are those of every branch."""
    settings |= {"outages": outages, "loading_margin": loading_margin, "method": method}
    return _call(results.ScreenResult, "screen", case, criteria, executor, progress, **settings)


def secure(
    case: Source,
    criteria: Criteria = (),
    *,
    outages: Names | None = None,
    loading_margin: float | None = None,
    objective: Objective | None = None,
    method: Method | None = None,
    options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> results.SecureResult:
    """The cheapest dispatch that meets the criteria. Its status is "secure" only if it was verified."""
    settings |= {"outages": outages, "loading_margin": loading_margin, "objective": objective}
    settings |= {"method": method, "options": options, "time_limit": time_limit}
    return _call(results.SecureResult, "secure", case, criteria, executor, progress, **settings)


def sweep(
    case: Source,
    criterion: SweptLimit,
    limits: Iterable[float],
    criteria: Criteria = (),
    *,
    executor: Executor | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> results.SweepResult:
    """`secure` at each of these limits of one criterion, with the other criteria held."""
    settings["sweep"] = {
        "criterion": criterion,
        "limits": limits if isinstance(limits, str) else list(limits),
    }
    return _call(results.SweepResult, "sweep", case, criteria, executor, progress, **settings)


def transfer(
    case: Source,
    interface: Names | None = None,
    criteria: Criteria = (),
    *,
    source: Names | int | Sequence[int] | None = None,
    sink: Names | int | Sequence[int] | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> results.TransferResult:
    """The most MW across these branches that is verified secure. `source` and `sink` are areas or units."""
    settings |= {"interface": interface, "source": source, "sink": sink}
    return _call(results.TransferResult, "transfer", case, criteria, executor, progress, **settings)


def _call(
    kind: type[Answer],
    command: str,
    source: Source,
    criteria: Any = (),
    executor: Executor | None = None,
    progress: Progress = silent,
    /,
    **settings: Any,
) -> Answer:
    given = list(criteria) if isinstance(criteria, Iterable) and not isinstance(criteria, str) else [criteria]
    if written := [each for each in given if isinstance(each, str)]:
        named = settings.get("fault") or []
        settings["fault"] = [*written, *(named if isinstance(named, list | tuple) else [named])]
    listed = settings.get("contingencies")
    if isinstance(listed, list | tuple) and all(isinstance(each, Contingency) for each in listed):
        given += settings.pop("contingencies")
    objects = tuple(each for each in given if not isinstance(each, str))
    study = study_of(source, settings)
    result = perform(read_job(command, source, study, criteria=objects, executor=executor, progress=progress))
    assert isinstance(result, kind)
    if study.settings.out is not None and "out" in settings:
        result.save(study.settings.out)
    return result
