"""A user's own criterion, from a value and its gradient."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stabopf.criteria.after_outage import AfterOutage, after_prior_outage
from stabopf.criteria.criterion import Assessment, Criterion, Cut
from stabopf.criteria.on_trajectory import Scenario, UnderScenario, broken_off, if_stable
from stabopf.criteria.transient import DEFAULT_UNTIL
from stabopf.grid.case import Case
from stabopf.grid.contingency import Contingency, Outage
from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Floats, Ints
from stabopf.support.errors import InputError
from stabopf.transient.faults import ShortCircuit
from stabopf.transient.shared_run import Seed, gradients, shared_run

_PARTS = tuple(part.name for part in dataclasses.fields(OperatingPoint))
_CURVES = ("angle", "speed", "voltage")

Slopes = Mapping[str, ArrayLike] | PointGradient


@dataclass(frozen=True, eq=False)
class Curves:
    """A run, as a user's functions get it. The time of an event appears twice."""

    time: Floats
    generators: Ints  # the row of each machine
    angle: Floats  # by time and machine, in radians
    speed: Floats  # the deviation, in p.u.
    voltage: Floats  # by time and bus row


@dataclass(frozen=True)
class Custom:
    """Keeps value(case, point) at least, or at most, at a limit: at the dispatch and after each outage.

    gradient(case, point) gives its partial derivatives by any of "vm", "va", "load_factor" (by bus row),
    "p" and "q" (by generator row), in per unit and radians. `scale` is a change of the value that counts as
    large; by default it is the size of the limit, or 1 for a limit of zero.

    With a `contingency`, it holds under that alone. For an outage, the functions get the grid that is left.
    For a fault or a sequence they get the run's `Curves` as a third argument, and the gradient may also be by
    "angle", "speed" and "voltage".
    """

    name: str
    value: Callable[..., float] = field(repr=False)
    gradient: Callable[..., Slopes] = field(repr=False)
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    scale: float | None = None
    contingency: Any = None  # the name of an outage or a fault, a Fault or a Contingency; then its name
    record: ShortCircuit | Contingency | None = None  # what that name stands for

    def __post_init__(self) -> None:
        if (self.at_least is None) == (self.at_most is None) or not math.isfinite(self.limit):
            raise InputError(f"the criterion {self.name} needs one finite limit: at_least or at_most")
        if self.scale is not None and not 0 < self.scale < math.inf:
            raise InputError(f"the scale of the criterion {self.name} must be above zero")
        record = _record_of(self.contingency, self.record)
        vars(self).update(record=record, contingency=record and record.label)

    @property
    def is_timed(self) -> bool:
        return self.record is not None and not (isinstance(self.record, Contingency) and self.record.elements)

    def outage(self, case: Case) -> Outage:
        return self.record.outage(case) if self.record else Outage("")

    @property
    def limit(self) -> float:
        return next(limit for limit in (self.at_least, self.at_most) if limit is not None)

    @property
    def _margin_per_value(self) -> float:
        return (1.0 if self.at_most is None else -1.0) / (self.scale or abs(self.limit) or 1.0)

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        if self.record:
            return self._under_its_own(case).assess(case, point, previous)
        return self._judged(self.value(case, point))

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        return self.assess(case, point)

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        if assessment.failed:
            return ()
        if self.record:
            return self._under_its_own(case).linearise(case, point, assessment)
        slopes = self._checked(self.gradient(case, point), {name: getattr(point, name) for name in _PARTS})
        return self._cuts(assessment, _point_gradient(slopes))

    def _under_its_own(self, case: Case) -> Criterion:
        assert self.record is not None
        if not self.is_timed:
            alone = dataclasses.replace(self, contingency=None, record=None)
            return AfterOutage(alone, self.outage(case), self.contingency)
        until = getattr(self.record, "until", None) or DEFAULT_UNTIL
        return after_prior_outage(case, self.record, CustomOnTrajectory(self, Scenario(self.record, until)))

    def _judged(self, given: float) -> Assessment:
        value = float(given)
        if not math.isfinite(value):
            return Assessment(False, None, self.limit, -math.inf, f"{self.name} is {value}", failed=True)
        margin = (value - self.limit) * self._margin_per_value
        reason = f"{self.name} is {value:.6g}, against a limit of {self.limit:.6g}"
        return Assessment(margin >= 0, value, self.limit, margin, reason)

    def _cuts(self, assessment: Assessment, gradient: PointGradient) -> list[Cut]:
        scale = self._margin_per_value
        return [Cut(self.name, assessment.margin, gradient.scaled(scale), -scale)]

    def _checked(self, given: Slopes, arrays: Mapping[str, Floats]) -> dict[str, Floats]:
        """The derivatives by each of these arrays, which are zero where none is given."""
        given = {name: getattr(given, name) for name in _PARTS} if isinstance(given, PointGradient) else given
        if not isinstance(given, Mapping) or not set(given) <= set(arrays):
            raise InputError(
                f"the gradient of {self.name} must be a dict with keys among {', '.join(arrays)}"
            )
        parts = {}
        for name, array in arrays.items():
            parts[name] = np.asarray(given.get(name, np.zeros(array.shape)), float)
            if parts[name].shape != array.shape or not np.isfinite(parts[name]).all():
                size = " by ".join(map(str, array.shape))
                raise InputError(f"the gradient of {self.name} by {name} must be {size} finite numbers")
        return parts


@dataclass(frozen=True)
class CustomOnTrajectory(UnderScenario):
    custom: Custom
    scenario: Scenario

    @property
    def name(self) -> str:
        return self.custom.name

    def assess(self, case: Case, point: OperatingPoint, previous: Assessment | None = None) -> Assessment:
        run = shared_run(case, point, self.scenario.plans(case)[1], voltages=True)
        path = run.first
        if path.status == "completed":
            assert path.voltage is not None
            curves = Curves(path.time, run.system.machines.generator, path.angle, path.speed, path.voltage)
            found = dataclasses.replace(
                self.custom._judged(self.custom.value(case, point, curves)), evidence=curves
            )
        else:
            found = broken_off(path, self.custom.limit)
        return dataclasses.replace(if_stable(found, run), simulations=run.count())

    def verify(self, case: Case, point: OperatingPoint) -> Assessment:
        return self.assess(case, point)

    def linearise(self, case: Case, point: OperatingPoint, assessment: Assessment) -> Sequence[Cut]:
        curves = assessment.evidence
        if assessment.failed or not isinstance(curves, Curves):
            return ()
        arrays = {name: getattr(point, name) for name in _PARTS} | {x: getattr(curves, x) for x in _CURVES}
        slopes = self.custom._checked(self.custom.gradient(case, point, curves), arrays)
        angle, speed, voltage = (slopes.pop(name) for name in _CURVES)
        samples = np.flatnonzero(angle.any(axis=1) | speed.any(axis=1) | voltage.any(axis=1))
        buses = np.flatnonzero(voltage.any(axis=0))
        seed = Seed(
            samples=samples,
            times=curves.time[samples],
            angle=angle[samples],
            speed=speed[samples],
            buses=buses,
            voltage=voltage[np.ix_(samples, buses)],
        )
        through_run = gradients(case, point, self.scenario.plans(case)[1], [seed] if len(samples) else [])
        return self.custom._cuts(assessment, sum(through_run, _point_gradient(slopes)))


def _point_gradient(slopes: Mapping[str, Floats]) -> PointGradient:
    return PointGradient.from_flat(np.concatenate([slopes[name] for name in _PARTS]), len(slopes["vm"]))


def _record_of(given: object, known: ShortCircuit | Contingency | None) -> ShortCircuit | Contingency | None:
    if given is None or isinstance(given, ShortCircuit | Contingency):
        return given
    if not isinstance(given, str):
        raise InputError(f"{given!r} is no contingency: give a name, a Fault or a Contingency")
    if known is not None and known.label == given:
        return known
    return ShortCircuit.parse(given) if ":" in given else Contingency(given, outage=given)
