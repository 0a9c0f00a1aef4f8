"""A limit on a trajectory, under one disturbance, as a criterion."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from stabopf.criteria.criterion import UNSTABLE_RUN, Assessment, Cut
from stabopf.criteria.traces import Trace, TraceValue, TrajectoryMeasure
from stabopf.criteria.transient import Synchronism
from stabopf.grid.case import Case
from stabopf.grid.contingency import Disturbance, Outage
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.support import effort
from stabopf.transient.clearing_time import COARSE_STEP, LOOSEST_TOLERANCE
from stabopf.transient.shared_run import Plan, SharedRun, gradients, shared_run
from stabopf.transient.simulation import DEFAULT_STEP, TOLERANCE
from stabopf.transient.stability_tests import TREND_SECONDS
from stabopf.transient.trajectory import Trajectory

_LONGER_RUNS = (10.0, 20.0, 40.0, 80.0, 120.0)  # seconds after the last event
_NEGLIGIBLE = 1e-3  # of margin, for a further fall
_FAR = 0.3  # of margin: beyond it a gradient is not worth its run
_ROUGH = 0.8  # the share of a wide margin that a further fall may take, with no longer run
_NEAR = 0.15  # of margin: so near its limit, a verdict rests on the finer run
_LATER = 0.0101  # seconds: a clearing that is no more late than this tells of the fault's own
_RIVAL, _MOST_CUTS = 0.1, 4  # other troughs within this margin of the worst get cuts too
_MOST_DEAR_CUTS = 2
_LOST = -10.0  # the margin of a run that breaks down; no run that goes on is likely to be worse


@dataclass(frozen=True)
class Scenario:
    """A disturbance, and how it is simulated for all the criteria of a study."""

    disturbance: Disturbance
    until: float
    step: float | None = None
    voltages: bool = False  # some criterion reads them
    in_step: Synchronism | None = None  # the criterion of synchronism under it

    def plans(self, case: Case) -> tuple[Plan, Plan]:
        """The run for a limit that is far, which synchronism can share, and that for one that is near."""
        step = min(self.step or COARSE_STEP, COARSE_STEP)
        events = self.disturbance.events(case)
        last = max((event.time for event in events), default=0.0)
        until = self.until if self.until > last else math.ceil(last + TREND_SECONDS)
        fine = Plan(events, until, min(step, DEFAULT_STEP), TOLERANCE)
        tolerance = TOLERANCE * (step / fine.step) ** 3 if self._is_small(case) else LOOSEST_TOLERANCE
        grows = self.step is None and not self._is_small(case)
        return replace(fine, step=step, tolerance=tolerance, grows=grows, grows_later=step > fine.step), fine

    def first_plan(self, case: Case) -> Plan:
        """With no nearby point to go by. Its value is shown, so a small grid takes the finer run."""
        return self.plans(case)[self._is_small(case)]

    def _is_small(self, case: Case) -> bool:
        return (self.in_step.size(case) if self.in_step else len(case.buses)) <= effort.FINE_STEP_BUSES

    def verifying_plan(self, case: Case) -> Plan | None:
        """The finer run that verifies synchronism, where it can vouch for limits that are far too.

        A fault is cleared a little later in it, which shows in their values, so only a large grid takes that.
        """
        in_step, clear = self.in_step, self.disturbance.clear
        if in_step is None:
            return None
        if clear is not None and (
            in_step.size(case) <= effort.ONE_RUN_BUSES or in_step.required - clear > _LATER
        ):
            return None
        own = self.first_plan(case)
        return replace(in_step.deciding_plan(case), tail=(own.step, own.grows_later))


@dataclass(frozen=True, eq=False)
class _Evidence:
    plan: Plan
    readings: dict[Hashable, TraceValue]  # the worst first


class UnderScenario:
    """A criterion whose contingency is the disturbance of its scenario."""

    scenario: Scenario

    @property
    def contingency(self) -> str:
        return self.scenario.disturbance.label

    def outage(self, case: Case) -> Outage:
        return self.scenario.disturbance.outage(case)


@dataclass(frozen=True)
class OnTrajectory(UnderScenario):
    measure: TrajectoryMeasure
    scenario: Scenario

    @property
    def name(self) -> str:
        return self.measure.name

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        coarse, fine = self.scenario.plans(case)
        is_far = abs(previous.margin) > _NEAR if previous else self.scenario.first_plan(case) == coarse
        runs = 0
        for plan in dict.fromkeys((coarse, fine) if is_far else (fine,)):
            run = shared_run(case, point, plan, self._voltages)
            found, runs = judge(self.measure, run), runs + run.count()
            if abs(found.margin) > _NEAR and found.evidence and not found.doubt:
                break
        is_strict = plan in (fine, self.scenario.first_plan(case))
        return replace(found, simulations=runs, verified_at=point if is_strict else None)

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        runs, in_step = 0, self.scenario.in_step
        if in_step and (plan := self.scenario.verifying_plan(case)):
            run = shared_run(case, point, plan, self._voltages)
            runs, is_own = run.count(), in_step.disturbance.clear is None
            found = judge(self.measure, run) if is_own or run.verdict.is_moderate else None
            if found and found.outcome == "holds" and found.margin >= _FAR:
                lead = "" if is_own else f"cleared at {in_step.required:.3f} s, "
                return replace(found, reason=lead + found.reason, simulations=runs, verified_at=point)
        found = self.assess(case, point)
        return replace(found, simulations=runs + found.simulations)

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        evidence = assessment.evidence
        if not isinstance(evidence, _Evidence) or assessment.margin >= _FAR:
            return ()
        readings, per_limit = evidence.readings, self.measure.margin_per_limit(case.frequency)
        plan = evidence.plan
        if len(case.buses) > effort.CAUTIOUS_STEP_BUSES:  # each backward pass costs as much as several runs
            plan, readings = self.scenario.plans(case)[0], dict(islice(readings.items(), _MOST_DEAR_CUTS))
        slopes = gradients(case, point, plan, [each.seed for each in readings.values()])
        first, *others = [
            Cut((self.contingency, key), reading.margin, _completed(gradient, reading), per_limit)
            for (key, reading), gradient in zip(readings.items(), slopes, strict=True)
        ]
        return [replace(first, simulations=1), *others]

    @property
    def _voltages(self) -> bool:
        return self.scenario.voltages or self.measure.needs_voltages


def judge(measure: TrajectoryMeasure, run: SharedRun) -> Assessment:
    """The run goes on until it shows the extreme, or that this is far from the limit."""
    return if_stable(_judged(measure, run, thorough=False), run)


def judge_all(measures: Sequence[TrajectoryMeasure], run: SharedRun) -> list[Assessment]:
    """The run goes on until it shows every extreme, however far from its limit."""
    found = [_judged(measure, run, thorough=True) for measure in measures]
    return [if_stable(each, run) for each in found]


def if_stable(found: Assessment, run: SharedRun) -> Assessment:
    """No limit holds on a run that is not stable. To save that run is the business of synchronism."""
    verdict = run.verdict_so_far
    found = replace(found, lost_load_mw=verdict.lost_load_mw, lost_generation_mw=verdict.lost_generation_mw)
    if verdict.stable or (found.margin < 0 and found.evidence):
        return found
    found = replace(found, weak_spot=UNSTABLE_RUN)
    if found.margin < 0:
        return found
    words = "is not known to be stable" if verdict.doubt else "is not stable"
    reason = f"{found.reason}, but the run {words}: {verdict.doubt or verdict.reason}"
    return replace(found, ok=False, margin=_LOST, reason=reason, doubt=verdict.doubt, evidence=None)


def _judged(measure: TrajectoryMeasure, run: SharedRun, thorough: bool) -> Assessment:
    # A longer run would tell nothing more of a limit that cannot hold, unless its own value is the trouble.
    is_lost = not (thorough or run.verdict.stable or run.verdict.cause == "frequency")
    for end in [run.verdict.course.end] if is_lost else _ends(run, measure.seconds(run, thorough)):
        trajectory = run.to(end, measure.needs_voltages)
        samples = int(np.searchsorted(trajectory.time, end + 1e-9))
        traces = measure.traces(run, samples)
        if trajectory.status != "completed" and (is_lost or samples == len(trajectory.time)):
            return broken_off(trajectory, measure.limit, _worst(traces) if traces else None)
        if not traces:
            words = "it was not measured" if is_lost else "the disturbance leaves no load to judge"
            return Assessment(True, None, measure.limit, 1.0, words)
        worst = _worst(traces)
        reach = min(trace.reach(run.last_event) for trace in traces)
        may_fail = reach < -_NEGLIGIBLE and worst.margin >= 0 and not is_lost
        matters = thorough or worst.margin < 2 * _FAR or run.islanding.is_unbalanced
        precision = measure.precision if matters else _ROUGH
        if not may_fail and worst.margin - reach <= max(_NEGLIGIBLE, precision * worst.margin):
            break
    evidence = _Evidence(run.plan, _rivals(traces, worst))
    found = Assessment(
        worst.margin >= 0,
        worst.value,
        measure.limit,
        worst.margin,
        worst.words,
        evidence=evidence,
        weak_spot=worst.key,
    )
    if not may_fail:
        return found
    doubt = f"it still moves towards its limit after {end:g} s; a longer `until` would settle that"
    return replace(found, ok=False, margin=reach, reason=f"{worst.words}, and {doubt}", doubt=doubt)


def _ends(run: SharedRun, seconds: float) -> Iterator[float]:
    """Whole seconds, so that a run in stages takes the steps of one in a piece."""
    end = (
        run.plan.until if run.last_event + seconds <= run.plan.until else math.ceil(run.last_event + seconds)
    )
    yield end
    yield from (later for more in _LONGER_RUNS if (later := math.ceil(run.last_event + more)) > end + 1)


def _worst(traces: Sequence[Trace]) -> TraceValue:
    return min((trace.read(trace.worst) for trace in traces), key=lambda reading: reading.margin)


def _rivals(traces: Sequence[Trace], worst: TraceValue) -> dict[Hashable, TraceValue]:
    """The deepest troughs, each known by its bus or island and its turn among that one's."""
    level = worst.margin + (_RIVAL if worst.margin < 2 * _RIVAL else 1e-12)
    troughs = [(trace, int(k)) for trace in traces for k in trace.troughs(level)]
    deepest: dict[tuple[int, Hashable], TraceValue] = {}
    for trace, sample in sorted(troughs, key=lambda each: each[0].margin[each[1]]):
        if len(deepest) < _MOST_CUTS:
            reading = trace.read(sample)
            deepest[sample, reading.key] = reading
    turns: Counter[Hashable] = Counter()
    keyed: dict[Hashable, TraceValue] = {}
    for _, reading in sorted(deepest.items(), key=lambda item: item[0][0]):
        keyed[reading.key, turns[reading.key]] = reading
        turns[reading.key] += 1
    return dict(sorted(keyed.items(), key=lambda item: item[1].margin))


def broken_off(trajectory: Trajectory, limit: float, worst: TraceValue | None = None) -> Assessment:
    """It has no cuts: to save the run is the business of the criterion of synchronism."""
    end = trajectory.time[-1]
    if trajectory.status == "lost_synchronism":
        return Assessment(False, None, limit, _LOST, f"synchronism is lost by {end:.2f} s")
    failure = f"the simulation failed at {end:.3f} s"
    if worst and worst.margin < 0:
        return Assessment(False, worst.value, limit, min(worst.margin, _LOST), f"{worst.words}; {failure}")
    return Assessment(False, None, limit, -math.inf, failure, failed=True)


def _completed(gradient: PointGradient, reading: TraceValue) -> PointGradient:
    if reading.by_first_voltage is None:
        return gradient
    bus, slope = reading.by_first_voltage
    return replace(gradient, vm=gradient.vm + slope * (np.arange(len(gradient.vm)) == bus))
