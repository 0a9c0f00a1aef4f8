"""All the contingencies that a job names, in flags, tables, files and objects, less those that it skips."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stabopf.api.job import Job
from stabopf.criteria.disturbed import own_disturbances, told_apart
from stabopf.grid.case import Case, Source
from stabopf.grid.contingency import Contingency, Element, Outage, outage_of
from stabopf.grid.contingency.lists import WHOLE_GRID, Clearing, Scope, after_a_fault, unit_trip
from stabopf.grid.monitored import Monitored
from stabopf.io.contingencies import Content, read_contingencies, read_monitored
from stabopf.io.study.contingencies import contingencies_of, read_contingency_tables
from stabopf.io.study.schema import Settings
from stabopf.optimisation.terms import INTACT
from stabopf.powerflow.outages import parse_outage, parse_outages
from stabopf.support.errors import InputError
from stabopf.support.notes import Kind, Note
from stabopf.support.wording import counted, listing
from stabopf.transient.faults import ShortCircuit

Timed = ShortCircuit | Contingency


@dataclass(frozen=True, kw_only=True)
class Contingencies:
    case: Case  # with the files that were read, and the notes on them
    faults: tuple[ShortCircuit, ...]  # those named one by one
    timed: tuple[Timed, ...]  # those of lists, and sequences
    untimed: tuple[Contingency, ...]  # the outages of files and tables
    faulted: Mapping[str, str]  # by the name of such an outage, that of the fault which goes with it
    outages: tuple[Outage, ...]  # those named one by one
    grouped: tuple[Outage, ...]  # those that `all` and `generators` stand for
    criteria: tuple[Any, ...]  # the job's other objects
    scope: Scope  # to which the groups were kept, if there are any
    skipped: tuple[str, ...] = ()
    had_disturbances: bool = False  # whether there was one to simulate, before any was skipped

    @property
    def only_outages(self) -> list[Contingency]:
        """Those of files and tables that no fault stands for."""
        kept = {each.label for each in self.timed}
        return [each for each in self.untimed if self.faulted.get(each.name) not in kept]


def names_lists(job: Job) -> bool:
    """Whether the job has a contingency other than single faults and those of `outages`."""
    settings = job.settings
    lists = settings.faults, settings.unit_trips, settings.contingencies, settings.contingency
    return any(lists) or any(isinstance(each, Contingency) for each in job.criteria)


def names_any(job: Job) -> bool:
    """Whether it has any but those of `outages`."""
    own = any(getattr(each, "contingency", None) for each in job.criteria)
    return own or bool(job.settings.fault) or names_lists(job)


def gather(job: Job, case: Case, outages: Sequence[str]) -> Contingencies:
    settings, scope = job.settings, _scope(job, case)
    unrated = case.buses.number[(case.buses.base_kv <= 0) & ~case.buses.internal]
    if len(unrated) and (settings.min_kv or len(settings.clearing or ()) > 1):
        text = f"0 kV is taken for {counted(len(unrated), 'bus')} with no base voltage: {listing(unrated)}"
        case = case.warned(Note(text, Kind.DOUBT))
    case = case.warned(*_unused(settings, outages))
    with job.study.blaming("outages"):
        named, grouped = parse_outages(case, outages, scope)
    with job.study.blaming("fault"):
        faults = [_checked_fault(case, text, settings) for text in settings.fault]
    own_faults, records, others = told_apart(job.criteria)
    faults = [*own_faults, *faults]
    given: list[Timed] = [*faults, *records]
    for each in given:
        each.outage(case)  # an unknown bus is an error now, not a failed simulation later
    in_file = None if "contingency" in job.study.overridden else job.study.file
    records += contingencies_of(settings.contingency, case, in_file)
    case, filed = _read_list(job, case)
    known = {_identity(case, fault) for fault in faults}
    timed: list[Timed] = [x for x in _listed_faults(job, case, scope) if _identity(case, x) not in known]
    timed += [*_unit_trips(job, case, scope), *(each for each in records + filed if each.sequence)]
    faulted = {
        each.name: after_a_fault(case, each, _clearing(settings), settings.fault_x)
        for each in filed
        if settings.clearing is not None and each.elements
    }
    labels = {each.label for each in (*faults, *timed)}
    timed += [each for each in own_disturbances(others) if each.label not in labels]
    everything = Contingencies(
        case=case,
        faults=tuple(faults),
        timed=_distinct([*timed, *faulted.values()]),
        untimed=tuple(dict.fromkeys(each for each in records + filed if not each.sequence)),
        faulted={name: each.name for name, each in faulted.items()},
        outages=named,
        grouped=grouped,
        criteria=tuple(others),
        scope=scope if _has_groups(settings, outages) else WHOLE_GRID,
    )
    _distinct(everything.untimed)
    return _chosen(job, everything)


def _has_all(*lists: Sequence[str]) -> bool:
    return any(word.lower() in ("all", "generators") for words in lists for word in words)


def _has_groups(settings: Settings, outages: Sequence[str]) -> bool:
    return _has_all(settings.faults, settings.unit_trips, settings.outages, outages)


def _unused(settings: Settings, outages: Sequence[str]) -> Iterator[str]:
    if settings.clearing is not None and not (_has_all(settings.faults) or settings.contingencies):
        yield "clearing was not used: it is for the faults of `all` and of a file of contingencies"
    if (settings.min_kv or settings.areas) and not _has_groups(settings, outages):
        yield "min_kv and areas were not used: they narrow `all`, and no contingency that is named"


def _scope(job: Job, case: Case) -> Scope:
    settings, buses = job.settings, case.buses
    with job.study.blaming("areas"):
        if unknown := sorted(set(settings.areas) - set(buses.area.tolist())):
            there = listing(sorted(set(buses.area.tolist())), 20)
            raise InputError(f"{case.name} has no area {unknown[0]}; it has {there}")
    scope = Scope(settings.min_kv or 0.0, tuple(settings.areas))
    with job.study.blaming("min_kv"):
        if not scope.buses(case).any():
            where = " in those areas" if settings.areas else ""
            raise InputError(f"{case.name} has no bus of {settings.min_kv:g} kV or more{where}")
    return scope


def _clearing(settings: Settings) -> Clearing:
    return Clearing() if settings.clearing is None else Clearing(settings.clearing)


def _checked_fault(case: Case, text: str, settings: Settings) -> ShortCircuit:
    fault = ShortCircuit.parse(text, reactance=settings.fault_x)
    fault.events(case)
    return fault


def _listed_faults(job: Job, case: Case, scope: Scope) -> Iterator[ShortCircuit]:
    settings, clearing = job.settings, _clearing(job.settings)
    for text in settings.faults:
        if text.lower() != "all":
            with job.study.blaming("faults"):
                fault = _checked_fault(case, text, settings)
            yield fault
            continue
        for bus, row in scope.branch_ends(case):
            name = f"{case.buses.number[bus]}:{clearing.at(case, bus)!r}:{case.branch_name(row)}"
            yield ShortCircuit.parse(name, reactance=settings.fault_x)


def _unit_trips(job: Job, case: Case, scope: Scope) -> list[Contingency]:
    rows: list[int] = []
    with job.study.blaming("unit_trips"):
        for name in job.settings.unit_trips:
            is_all = name.lower() == "all"
            rows += (
                scope.generators(case).tolist() if is_all else [Element.parse(name, "generator").row(case)]
            )
    return [unit_trip(case, row) for row in rows]


def _read_list(job: Job, case: Case) -> tuple[Case, list[Contingency]]:
    settings = job.settings
    if settings.contingencies is None:
        if settings.subsystems is not None and settings.monitor is None:
            raise InputError("subsystems are for a file of contingencies or of monitored elements: give one")
        return case, []
    path = Path(settings.contingencies)
    if path.suffix.lower() == ".toml":
        return _with_files(case, *read_contingency_tables(path, case))
    return _with_files(case, *read_contingencies(path, case, settings.subsystems))


def monitored_of(job: Job, case: Case) -> tuple[Case, Monitored | None]:
    """The case with the files that were read, and what they monitor."""
    if job.settings.monitor is None:
        return case, None
    return _with_files(case, *read_monitored(job.settings.monitor, case, job.settings.subsystems))


def _with_files(
    case: Case, content: Content, sources: Iterable[Source], warnings: Iterable[str]
) -> tuple[Case, Content]:
    return case.replace(sources=tuple(dict.fromkeys((*case.sources, *sources)))).warned(*warnings), content


def _distinct(contingencies: Iterable[Timed]) -> tuple[Timed, ...]:
    named: dict[str, Timed] = {}
    for each in contingencies:
        if named.setdefault(each.label, each) != each:
            raise InputError(f"two different contingencies are named {each.label}")
    return tuple(named.values())


def _identity(case: Case, fault: ShortCircuit) -> Hashable:
    """The same however its branch is spelt."""
    return fault.bus, f"{fault.clear:g}", fault.trip and case.branch_row(*fault.trip)


def _chosen(job: Job, every: Contingencies) -> Contingencies:
    settings, case, faulted = job.settings, every.case, every.faulted
    with job.study.blaming("skip_outages"):
        ungrouped = {parse_outage(case, name).name for name in settings.skip_outages}
    # The added load with no outage can be an exception, so it can be skipped. `only` leaves it be.
    names, loaded = _names(every), [INTACT.name] * (settings.loading_margin > 0)
    out: set[str] = set()
    for key, written in (("only", settings.only), ("skip", settings.skip)):
        with job.study.blaming(key):
            meant = set(_meant(every, names + loaded, written))
        meant |= {faulted[name] for name in meant & faulted.keys()}
        out |= meant if key == "skip" else set(names) - meant if written else set()
    skipped = [name for name in names + loaded if name in out]
    skipped += [each.name for each in every.grouped if each.name in ungrouped - out]
    if skipped:
        lead = "outages" if not out else counted(len(skipped), "contingency")
        text = f"{lead} that the study leaves out, and that were not checked: {listing(skipped, 100)}"
        case = case.warned(Note(text, Kind.DOUBT))
    return replace(
        every,
        case=case,
        faults=tuple(each for each in every.faults if each.label not in out),
        timed=tuple(each for each in every.timed if each.label not in out),
        untimed=tuple(each for each in every.untimed if each.name not in out),
        outages=tuple(each for each in every.outages if each.name not in out),
        grouped=tuple(each for each in every.grouped if each.name not in out | ungrouped),
        criteria=tuple(each for each in every.criteria if getattr(each, "contingency", None) not in out),
        skipped=tuple(skipped),
        had_disturbances=bool(every.faults or every.timed),
    )


def _names(every: Contingencies) -> list[str]:
    names = [each.label for each in (*every.faults, *every.timed, *every.untimed)]
    names += [each.name for each in (*every.outages, *every.grouped)]
    names += [name for each in every.criteria if (name := getattr(each, "contingency", None))]
    return list(dict.fromkeys(names))


def _meant(every: Contingencies, names: list[str], written: Sequence[str]) -> Iterator[str]:
    """The contingencies that these words name. A list is split at commas, which a name may hold too."""
    by_words = {tuple(word.strip() for word in name.split(",")): name for name in names}
    longest, words = max(map(len, by_words), default=1), tuple(written)
    while words:
        count = next((k for k in range(longest, 0, -1) if words[:k] in by_words), 0)
        found = [by_words[words[:count]]] if count else _respelt(every, names, words[0])
        if not found:
            there = f"it has {listing(names)}" if names else "it has none"
            raise InputError(f"the study has no contingency {words[0]!r}; {there}")
        yield from found
        words = words[count or 1 :]


def _respelt(every: Contingencies, names: list[str], word: str) -> list[str]:
    case, spellings = every.case, {" ".join(word.lower().split())}
    with suppress(InputError):
        spellings.add(outage_of(case, [word]).name.lower())
    with suppress(InputError):
        wanted = ShortCircuit.parse(word)
        faults = (x for x in told_apart((*every.faults, *every.timed))[0] if x.bus == wanted.bus)
        spellings |= {x.label.lower() for x in faults if _identity(case, x) == _identity(case, wanted)}
    return [name for name in names if name.lower() in spellings]
