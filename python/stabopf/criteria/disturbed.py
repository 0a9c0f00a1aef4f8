"""The criteria that a study holds under each of its disturbances."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from stabopf.criteria.after_outage import after_prior_outage
from stabopf.criteria.criterion import Criterion
from stabopf.criteria.custom import Custom, CustomOnTrajectory
from stabopf.criteria.frequency import Frequency, Rocof
from stabopf.criteria.on_trajectory import OnTrajectory, Scenario
from stabopf.criteria.traces import TrajectoryMeasure
from stabopf.criteria.transient import Fault, Synchronism
from stabopf.criteria.voltage_recovery import VoltageRecovery
from stabopf.grid.case import Case
from stabopf.grid.contingency import Contingency
from stabopf.powerflow.outages import refuse_islanding
from stabopf.support.errors import InputError
from stabopf.support.unstated import is_stated
from stabopf.transient.faults import ShortCircuit

_AFTER_LAST_EVENT = 3.0  # seconds for which a sequence is followed at least


@dataclass(frozen=True, kw_only=True)
class Defaults:
    """The study's settings, for what a contingency does not state itself."""

    reactance: float
    margin: float | None
    until: float
    step: float | None

    def seconds(self, contingency: Contingency) -> float:
        last = contingency.sequence[-1].time if contingency.sequence else 0.0
        needed = math.ceil(last + _AFTER_LAST_EVENT) if last > self.until / 3 else 0.0
        return contingency.until or max(self.until, needed)


@dataclass(frozen=True)
class Wanted:
    """A study's objects, by how they come to be criteria."""

    measures: list[TrajectoryMeasure]  # for every disturbance; those that read voltages come first
    timed: list[Custom]  # each reads the run of its own disturbance
    others: list[Any]

    @classmethod
    def of(cls, given: Iterable[object], case: Case) -> Self:
        named: dict[str, TrajectoryMeasure] = {}
        timed, others = [], []
        for each in given:
            if isinstance(each, VoltageRecovery | Frequency | Rocof):
                for measure in each.measures:
                    measure.margin_per_limit(case.frequency)  # it refuses a limit on the wrong side
                    if named.setdefault(measure.name, measure) != measure:
                        raise InputError(f"the criterion {measure.name} is given twice, in different ways")
            elif isinstance(each, Custom) and each.is_timed:
                timed.append(each)
            else:
                others.append(each)
                if isinstance(each, Custom) and each.record:
                    refuse_islanding(case, [each.outage(case)])
        return cls(sorted(named.values(), key=lambda measure: not measure.needs_voltages), timed, others)


def told_apart(given: Sequence[object]) -> tuple[list[ShortCircuit], list[Contingency], list[Any]]:
    """A user's objects as faults, other contingencies, and the rest."""
    faults = [each for each in given if isinstance(each, ShortCircuit)]
    records = [each for each in given if isinstance(each, Contingency)]
    return faults, records, [each for each in given if not isinstance(each, ShortCircuit | Contingency)]


def own_disturbances(given: Iterable[object]) -> list[ShortCircuit | Contingency]:
    """The timed contingencies of users' criteria. The grid must be stable through those too."""
    return [each.record for each in given if isinstance(each, Custom) and each.record and each.is_timed]


def criteria_under(
    case: Case, disturbance: ShortCircuit | Contingency, wanted: Wanted, defaults: Defaults
) -> list[Criterion]:
    """Synchronism comes last, since it can use the others' run and they cannot use its."""
    in_step: Fault | Synchronism
    if isinstance(disturbance, Contingency):
        in_step = Synchronism(disturbance, defaults.margin, defaults.seconds(disturbance), defaults.step)
    else:
        stated = {key: value for key, value in asdict(disturbance).items() if is_stated(value)}
        in_step = disturbance = Fault(**(asdict(defaults) | stated))
    own, timing = (
        [x for x in wanted.timed if x.contingency == disturbance.label],
        (in_step.until, in_step.step),
    )
    voltages = bool(own) or any(x.needs_voltages for x in wanted.measures)
    scenario = Scenario(disturbance, *timing, voltages, Synchronism(disturbance, in_step.margin, *timing))
    criteria: list[Criterion] = [OnTrajectory(measure, scenario) for measure in wanted.measures]
    criteria += [CustomOnTrajectory(x, scenario) for x in own]
    return [after_prior_outage(case, disturbance, criterion) for criterion in (*criteria, in_step)]
