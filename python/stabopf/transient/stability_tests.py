"""What can still be wrong with a run that keeps synchronism: its frequencies, its voltages and its trend."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from stabopf.dynamics.settled_state import FREQUENCY_BAND
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.table import Floats, Ints
from stabopf.transient.equivalent import Swings
from stabopf.transient.islanding import Islanding, machine_names
from stabopf.transient.sime import Sime
from stabopf.transient.trajectory import Trajectory
from stabopf.transient.trends import Oscillation, Quarters, keeps_rising

WIDE_SWING = math.radians(60)  # machines that never move farther apart than this have a wide margin
RESTLESS = math.radians(120)  # and those that still move this far apart may yet slip
_STRAINED = math.radians(30)  # if they stay this far apart, a swing that fades can hide a slow slide
_FREQUENCY_FORESIGHT = 300.0  # seconds, after which operators and secondary control have acted
_COLLAPSED, _DEPRESSED = 0.75, 0.9  # shares of the voltage before the disturbance
_RECOVERY_SECONDS = 2.0  # longer than a swing can hold a voltage down
TREND_SECONDS = 3.0  # a shorter run shows no trend
_FAINT_SLIP, _LARGE_SLIP = 3e-4, 1.5e-3  # p.u.: swings of about 1° and 5° at 1 Hz
_FAINT_RIPPLE, _LARGE_RIPPLE = 0.01, 0.05  # of a voltage
_CREEP, _SLIDE = np.radians(1), 0.005  # of the angles and of a voltage, in a quarter of the run
_AT_REST = 1e-5  # radians and p.u.
_WANDER = 0.02  # a mean voltage that still moves so far may be in a slow cycle

Cause = Literal["angle", "voltage", "frequency", "oscillation", "solver"]
Stage = Literal["early", "late", "last"]  # from "late" on, a run outlasts the beats between its modes
Weight = Literal["fails", "open", "remark"]  # what is open, a longer run can settle


def is_classical(system: DynamicSystem) -> bool:
    """Whether nothing moves but the rotors."""
    return bool(len(system.states) <= 2 * np.isfinite(system.machines.inertia).sum())


class Finding(NamedTuple):
    weight: Weight
    cause: Cause
    text: str


@dataclass(frozen=True, eq=False, kw_only=True)
class StabilityTests:
    trajectory: Trajectory
    swings: Swings
    sime: Sime
    islanding: Islanding
    asked: float  # the end of the run that the user asked for; this one may be longer
    stage: Stage

    def findings(self) -> Iterator[Finding]:
        yield from self._frequencies()
        yield from self._voltages()
        if self._span < TREND_SECONDS:
            yield from self._unfinished()
        elif is_classical(self.trajectory.system):
            yield from self._classical_trend()
        elif self.stage == "early":
            yield from self._early_trend()
        else:
            yield from self._late_trend()

    def collapses(self) -> Iterator[Finding]:
        """Of a frequency or a voltage, which need no trend to show."""
        findings = (*self._frequencies(), *self._voltages(), *self._late_dips())
        return (each for each in findings if each.weight == "fails")

    def _frequencies(self) -> Iterator[Finding]:
        """Without a governor nothing stops a drift, so it is judged only over the time asked for."""
        time, hertz, unbalanced = self.swings.time, self.swings.frequency, self.islanding.is_unbalanced
        for machines in self.islanding.loaded():
            inertia = self.swings.inertia[machines]
            if not np.isfinite(inertia).all():
                continue
            drift = self.swings.speed @ self.islanding.hertz_per_speed(machines) / hertz
            governed = self.islanding.has_governor(machines)
            end = drift[-1] if governed else np.interp(self.asked, time, drift)
            rate = drift[-1] - np.interp(time[-1] - 1.0, time, drift)
            at_extreme = drift[-1] == (drift.max() if end > 0 else drift.min())
            subject = f"the frequency of {self._names(machines)}"
            if abs(end) > FREQUENCY_BAND:
                # A mere fault leaves the powers in balance: the drift is then the model's, or will pass.
                judged = unbalanced or (governed and self.stage != "early")
                weight: Weight = "fails" if judged else "open" if governed else "remark"
                yield Finding(weight, "frequency", f"{subject} ends at {(1 + end) * hertz:.1f} Hz")
            elif unbalanced and at_extreme and abs(end + _FREQUENCY_FORESIGHT * rate) > FREQUENCY_BAND:
                moving = f"{subject} still {'rises' if rate > 0 else 'falls'} by {abs(rate) * hertz:.2g} Hz/s"
                if governed:
                    yield Finding("open", "frequency", moving)
                else:
                    yield Finding("remark", "frequency", f"{moving}, with no governor to stop it")

    def _voltages(self) -> Iterator[Finding]:
        time, sag = self.swings.time, self.trajectory.sag
        words = (
            f"the voltage does not recover: {self._weakest} ends at {100 * sag[-1]:.0f} % of its first value"
        )
        if self._span < _RECOVERY_SECONDS:
            return
        if (recent := sag[time >= time[-1] - _RECOVERY_SECONDS]).max() < _DEPRESSED:
            yield Finding("fails" if recent.max() < _COLLAPSED else "remark", "voltage", words)
        elif recent.min() > 1 / _COLLAPSED:
            yield Finding(
                "fails", "voltage", f"the voltages run away, to over {sag[-1]:.1f} times their first values"
            )

    def _unfinished(self) -> Iterator[Finding]:
        """Even a swing that has returned may hide a slower one that has not."""
        if max(self.sime.spread, np.abs(self.trajectory.sag - 1).max()) > _AT_REST:
            yield Finding("open", "angle", "the run is too short to show that every swing returns")

    def _classical_trend(self) -> Iterator[Finding]:
        """Classical machines have nothing that feeds a swing, so a trend in theirs is only a beat."""
        if self.sime.first_return is None and self._is_creeping:
            yield Finding("open", "angle", "the run ends before the first swing has returned")
        elif self._is_restless:
            words = "the machines still swing widely at the end: a longer run may lose synchronism"
            yield Finding("remark", "angle", words)

    def _early_trend(self) -> Iterator[Finding]:
        for machines, slip in self._slips:
            if slip.is_growing or not (slip.is_faint or (slip.has_halved and slip.is_falling)):
                yield Finding("open", "oscillation", f"{self._swings_of(machines)} have not died away")
        ripple, dips = self._ripple, -self._quarters.peaks(-self.trajectory.sag)
        lasting = not (ripple.is_faint or ripple.is_falling) or (ripple.is_large and not ripple.has_halved)
        wanders = abs(np.diff(self._quarters.means(self.trajectory.sag))[-1]) > _WANDER
        if (
            lasting
            or wanders
            or ripple.is_growing
            or dips[3] < max(min(dips[2] - _SLIDE, _DEPRESSED), _COLLAPSED)
        ):
            yield Finding("open", "voltage", f"the voltage near {self._weakest} has not settled")
        if self._is_creeping:
            yield Finding("open", "angle", "the machines still creep apart")
        elif self._spread[self._quarters.starts[3] :].min() > _STRAINED:
            yield Finding("open", "angle", "the machines stay far apart")

    def _late_trend(self) -> Iterator[Finding]:
        sag, means = self.trajectory.sag, self._quarters.means
        for machines, slip in self._slips:
            swings = self._swings_of(machines)
            yield from self._sustained(slip, "oscillation", f"{swings} do not die away", self._is_restless)
        yield from self._late_dips()
        yield from self._sustained(
            self._ripple, "oscillation", f"the voltage near {self._weakest} keeps cycling"
        )
        if keeps_rising(means(self._spread), _CREEP):
            yield Finding("open", "angle", "the machines still creep apart")
        if means(sag)[3] < _DEPRESSED and keeps_rising(-means(sag), _SLIDE):
            yield Finding("open", "voltage", f"the voltage near {self._weakest} still slides")

    def _late_dips(self) -> Iterator[Finding]:
        if (dip := self.trajectory.sag[self._quarters.starts[3] :].min()) < _COLLAPSED:
            words = f"the voltage near {self._weakest} keeps dipping to {100 * dip:.0f} % of its first value"
            yield Finding("fails", "voltage", words)

    def _sustained(
        self, oscillation: Oscillation, cause: Cause, words: str, restless: bool = False
    ) -> Iterator[Finding]:
        last = self.stage == "last"
        if (oscillation.is_lasting or restless) and oscillation.is_large:
            yield Finding("fails", cause, words)
        elif oscillation.is_growing:
            yield Finding(
                "fails" if last or not oscillation.is_faint else "open", cause, f"{words}, and grow"
            )
        elif oscillation.is_lasting:
            yield Finding("remark" if last else "open", cause, words)
        elif oscillation.is_large and not (oscillation.is_falling_now or last):
            yield Finding("open", cause, words)

    @property
    def _span(self) -> float:
        return float(self.swings.time[-1] - self.swings.cleared)

    @cached_property
    def _quarters(self) -> Quarters:
        return Quarters(self.swings.time, self.swings.first_free)

    @cached_property
    def _slips(self) -> list[tuple[Ints, Oscillation]]:
        return [
            (
                machines,
                Oscillation(self._quarters.peaks(self.swings.slip(machines)), _FAINT_SLIP, _LARGE_SLIP),
            )
            for machines, _ in self.swings.spreads
        ]

    @property
    def _ripple(self) -> Oscillation:
        """It shows what no machine swings against another in, such as an oscillation of inverters."""
        return Oscillation(self._quarters.ripples(self.trajectory.sag), _FAINT_RIPPLE, _LARGE_RIPPLE)

    @cached_property
    def _spread(self) -> Floats:
        return self.swings.widest_spread()

    @property
    def _is_creeping(self) -> bool:
        peaks = self._quarters.peaks(self._spread)
        return bool(peaks[3] > peaks[2] + _CREEP)

    @property
    def _is_restless(self) -> bool:
        return bool(self._quarters.peaks(self._spread)[3] > RESTLESS)

    @property
    def _weakest(self) -> str:
        return f"bus {self.trajectory.system.case.buses.number[self.trajectory.weakest_bus]}"

    def _swings_of(self, machines: Ints) -> str:
        speed = self.swings.speed[self._quarters.starts[3] :, machines]
        widest = machines[np.argmax(np.ptp(speed - speed.mean(axis=1, keepdims=True), axis=0))]
        return f"the swings of {self._names(widest[None])}"

    def _names(self, machines: Ints) -> str:
        return machine_names(self.trajectory.system, machines)
