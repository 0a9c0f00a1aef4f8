"""Whether a run is stable, for which it is followed until that is certain."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from stabopf.grid.contingency import Event
from stabopf.support.notes import Kind, Note, noted
from stabopf.transient.course import Course
from stabopf.transient.equivalent import Swings
from stabopf.transient.islanding import Islanding, machine_names
from stabopf.transient.sime import Sime, returned, sime
from stabopf.transient.stability_tests import (
    RESTLESS,
    TREND_SECONDS,
    WIDE_SWING,
    Cause,
    Finding,
    StabilityTests,
    Stage,
)
from stabopf.transient.trajectory import Trajectory

DEFAULT_SECONDS = 5.0  # of a run; one that was too short to show a trend goes on to this
_FURTHER_SECONDS: tuple[tuple[float, Stage], ...] = ((5, "early"), (15, "late"), (35, "late"), (75, "last"))
_MINUTES: tuple[tuple[float, Stage], ...] = ((145, "last"), (295, "last"))  # until operators have acted

Further = Callable[[float, Trajectory], Trajectory]  # a run, continued to that time


@dataclass(frozen=True, eq=False, kw_only=True)
class RunVerdict:
    stable: bool
    cause: Cause | None = None  # of its not being stable
    doubt: str = ""  # if it is neither stable nor shown to be unstable: why, and what would settle that
    lost_later: bool = False  # it is not stable by what a longer run shows
    reason: str
    sime: Sime | None  # over the time asked for; None if the run failed
    course: Course
    lagged: float  # seconds, as in a Trajectory
    lost_load_mw: float
    lost_generation_mw: float
    remarks: tuple[Note, ...] = ()  # which do not alter the verdict
    unchecked: tuple[Cause, ...] = ()  # what those of them that cast doubt are about
    is_cut_short: bool = False  # only its first swing was followed

    @property
    def is_wide(self) -> bool:
        """Whether it is stable with a wide margin."""
        return self.stable and self.course.sime is not None and self.course.sime.spread < WIDE_SWING

    @property
    def is_moderate(self) -> bool:
        """Whether it is stable, and no swing comes near to slipping."""
        return self.stable and self.course.sime is not None and self.course.sime.spread < RESTLESS

    def as_keywords(self) -> dict[str, Any]:
        """For a record that adds to it."""
        return {each.name: getattr(self, each.name) for each in fields(RunVerdict)}


def verdict_of(
    first: Trajectory,
    further: Further,
    events: Sequence[Event],
    islanding: Islanding,
    until: float,
    coarser: Course | None = None,
    for_minutes: bool = False,
) -> RunVerdict:
    """`coarser` is a stable run of the same events at a longer step. Once the two agree, this one stops.

    With `for_minutes`, even a run that has settled goes on.
    """
    asked = last = _judged(first, events, islanding, until, "early")
    lead = ""
    for end, stage in _longer_runs(events, until, for_minutes):
        if last.is_open and coarser and coarser.leads_on(last.course):
            last = replace(last, findings=[each for each in last.findings if each.weight != "open"])
        if not (last.is_open or (for_minutes and last.flaw is None)):
            break
        last = _judged(further(end, last.trajectory), events, islanding, until, stage)
        lead = f"in a longer run, of {end:g} s, "
    left, flaw = islanding.at_end_of(last.trajectory), last.flaw
    remarks = list(noted(Kind.ANSWER, left.remarks()))
    remarks += [Note(lead + each.text, Kind.DOUBT) for each in last.findings if each.weight == "remark"]
    if lagged := max(first.lagged, last.trajectory.lagged):
        words = f"to get a solution, inverters and loads sensed a lagged voltage for {lagged:.3g} s"
        remarks.append(Note(words, Kind.RUN))
    reason = lead + flaw.text if flaw else _describe(last.trajectory, last.course.sime)
    return RunVerdict(
        stable=flaw is None,
        cause=flaw.cause if flaw else None,
        doubt=f"{reason}; {_remedy(flaw)}" if flaw and flaw.weight == "open" else "",
        lost_later=bool(flaw and lead),
        reason=reason,
        sime=asked.course.sime,
        course=last.course,
        lagged=lagged,
        lost_load_mw=left.lost_load_mw,
        lost_generation_mw=left.lost_generation_mw,
        remarks=tuple(remarks),
        unchecked=tuple(each.cause for each in last.findings if each.weight == "remark"),
    )


def first_swing_verdict(first: Trajectory, events: Sequence[Event], islanding: Islanding) -> RunVerdict:
    """Of a run that was stopped as its widest swing came back. It says nothing of what follows."""
    swings = swings_of(first, events, islanding)
    found = returned(swings)
    return RunVerdict(
        stable=True,
        reason=_describe(first, found),
        sime=found,
        course=Course.of(first, swings, found),
        lagged=first.lagged,
        lost_load_mw=islanding.lost_load_mw,
        lost_generation_mw=islanding.lost_generation_mw,
        is_cut_short=True,
    )


def with_late_collapse(
    stable: RunVerdict, longer: Trajectory, events: Sequence[Event], islanding: Islanding, until: float
) -> RunVerdict:
    """The verdict of a stable run that was then followed further for another reason."""
    left, swings = islanding.at_end_of(longer), swings_of(longer, events, islanding)
    stable = replace(stable, lost_load_mw=left.lost_load_mw)
    if longer.status == "completed":
        assert stable.course.sime is not None
        tests = StabilityTests(
            trajectory=longer,
            swings=swings,
            sime=stable.course.sime,
            islanding=left,
            asked=until,
            stage="late",
        )
        flaw = next(tests.collapses(), None)
    else:
        flaw = _judged(longer, events, islanding, until, "late").flaw
    if flaw is None:
        return stable
    reason = f"in a longer run, of {longer.time[-1]:.3g} s, {flaw.text}"
    doubt = f"{reason}; {_remedy(flaw)}" if flaw.weight == "open" else ""
    return replace(stable, stable=False, cause=flaw.cause, doubt=doubt, lost_later=True, reason=reason)


def swings_of(trajectory: Trajectory, events: Sequence[Event], islanding: Islanding) -> Swings:
    times = [event.time for event in events] or [0.0]
    return Swings(
        time=trajectory.time,
        angle=trajectory.angle,
        speed=trajectory.speed,
        accelerating_power=trajectory.accelerating_power,
        inertia=trajectory.system.machines.inertia,
        island=islanding.by_machine,
        frequency=trajectory.system.case.frequency,
        disturbed=min(times),
        cleared=max(times),
    )


@dataclass(frozen=True, eq=False)
class _Judged:
    trajectory: Trajectory
    course: Course
    findings: list[Finding]

    @property
    def flaw(self) -> Finding | None:
        return next((x for weight in ("fails", "open") for x in self.findings if x.weight == weight), None)

    @property
    def is_open(self) -> bool:
        """Whether a longer run could alter the verdict."""
        return self.flaw is not None and self.flaw.weight == "open" and self.trajectory.status == "completed"


def _judged(
    trajectory: Trajectory, events: Sequence[Event], islanding: Islanding, asked: float, stage: Stage
) -> _Judged:
    swings = swings_of(trajectory, events, islanding)
    if trajectory.status == "failed":
        failure = Finding("open", "solver", trajectory.failure)
        return _Judged(trajectory, Course.of(trajectory, swings, None), [failure])
    verdict, left = (
        sime(swings, lost=trajectory.status == "lost_synchronism"),
        islanding.at_end_of(trajectory),
    )
    tests = StabilityTests(
        trajectory=trajectory, swings=swings, sime=verdict, islanding=left, asked=asked, stage=stage
    )
    findings = (
        tests.findings() if verdict.stable else [Finding("fails", "angle", _describe(trajectory, verdict))]
    )
    return _Judged(trajectory, Course.of(trajectory, swings, verdict), list(findings))


def _describe(trajectory: Trajectory, verdict: Sime | None) -> str:
    assert verdict is not None
    if verdict.time is None or verdict.angle is None:
        return "synchronism is kept" if verdict.stable else "synchronism is lost"
    group = machine_names(trajectory.system, verdict.critical)
    place = f"{math.degrees(verdict.angle):.1f}° at {verdict.time:.2f} s"
    if verdict.stable:
        return f"synchronism is kept: the first swing of {group} returns from {place}"
    swing = "the first swing" if verdict.verdict == "first-swing" else "a later swing"
    way = "falling behind" if verdict.falls_behind else "running ahead"
    return f"synchronism is lost in {swing}, with {group} {way} past {place}"


def _longer_runs(events: Sequence[Event], until: float, for_minutes: bool) -> Iterator[tuple[float, Stage]]:
    last = max((event.time for event in events), default=0.0)
    if until < last + TREND_SECONDS:
        until = math.ceil(last + DEFAULT_SECONDS - 0.5)
        yield until, "early"
    for more, stage in _FURTHER_SECONDS + _MINUTES * for_minutes:
        yield until + more, stage


def _remedy(flaw: Finding) -> str:
    if flaw.cause == "solver":
        return "a shorter step, or a fault through some reactance, may get through"
    return "a longer `until` would settle that"
