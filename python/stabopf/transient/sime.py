"""The single-machine equivalent (SIME) verdict on a simulation, after Pavella, Ernst and Ruiz-Vega.

After the last event the equivalent either returns, ω = 0 at (tr, δr), or escapes: its accelerating power
turns positive again while ω > 0, at (tu, δu). The margin is an energy for unit inertia, in (rad/s)²:
-ω²/2 at tu, or the decelerating area left between δr and an extrapolated δu.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from stabopf.grid.table import Floats, Ints
from stabopf.transient.equivalent import Equivalent, Split, Swings

Verdict = Literal["stable", "first-swing", "multi-swing"]

POLE_SLIP = 2 * np.pi  # machines that have moved this far apart have lost synchronism
_AT_REST = 1e-6  # radians; less motion than this is rounding
_LARGE_SWING = np.radians(45)  # an escape from nearer the start than this is an ordinary oscillation
_BACK_SWING = np.radians(20)  # a move the other way that counts as a swing of its own
_FIRST_SWING_SECONDS = 2.0
_LARGE_SHARE = 0.6  # a swing this large, against the largest, can count as the first


@dataclass(frozen=True)
class Turn:
    """Where the equivalent returns or escapes."""

    time: float  # from the start of the disturbance
    angle: float
    speed: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Sime:
    verdict: Verdict
    critical: tuple[int, ...] = ()  # machine indices
    equivalent: Equivalent | None = None  # None when no machine moves against another
    first_swing: Equivalent | None = None  # another only where a later swing parts other groups
    first_return: Turn | None = None  # of the first swing
    escape: Turn | None = None
    runaway: Turn | None = None  # where the equivalent that escapes has moved half a turn
    margin: float | None = None
    spread: float = 0.0  # the farthest that two machines of one island moved apart, in radians
    decay: float = 0.0  # of a stable run: the speed differences of its last quarter over the largest before

    @property
    def stable(self) -> bool:
        return self.verdict == "stable"

    @property
    def falls_behind(self) -> bool:
        return self.equivalent is not None and self.critical == self.equivalent.split.behind

    @property
    def time(self) -> float | None:
        """tu when unstable, else tr."""
        turn = self.escape or self.first_return
        return None if turn is None else turn.time

    @property
    def angle(self) -> float | None:
        """δu when unstable, else δr."""
        turn = self.escape or self.first_return
        return None if turn is None else turn.angle


def sime(swings: Swings, lost: bool = False) -> Sime:
    """Judge the island that fares worst. `lost` says that the run was stopped for a loss of synchronism."""
    spreads = sorted(swings.spreads, key=lambda pair: -pair[1].max())
    if not spreads or spreads[0][1].max() < _AT_REST:
        return Sime(verdict="first-swing" if lost else "stable")
    for machines, spread in spreads:
        slipped = np.flatnonzero(spread >= POLE_SLIP)
        end = int(slipped[0]) if len(slipped) else len(spread) - 1
        if lost or len(slipped) or _is_escaping(swings, machines, spread):
            equivalent = Equivalent.of(swings, Split.at_widest_gap(swings, machines, end))
            return _unstable(swings, machines, spread, equivalent, end)
    return _stable(swings, *spreads[0])


def returned(swings: Swings) -> Sime:
    """Of swings that are known to have come back."""
    return _stable(swings, *max(swings.spreads, key=lambda pair: pair[1].max()))


def _stable(swings: Swings, machines: Ints, spread: Floats) -> Sime:
    equivalent = _driven(swings, machines, spread, len(spread) - 1)
    turn = _first_return(swings, equivalent, len(spread) - 1)
    slip = swings.slip(machines)
    late = int(np.searchsorted(swings.time, (swings.cleared + 3 * swings.time[-1]) / 4 - 1e-9))
    return Sime(
        verdict="stable",
        critical=equivalent.split.critical(swings.inertia),
        equivalent=equivalent,
        first_swing=equivalent,
        first_return=turn,
        margin=None if turn is None else _area_left(swings, equivalent, turn),
        spread=float(spread.max()),
        decay=float(slip[late:].max() / max(slip[: late + 1].max(), 1e-12)),
    )


def _unstable(swings: Swings, machines: Ints, spread: Floats, lost: Equivalent, end: int) -> Sime:
    departure = min(_departure(swings, lost, end), end)
    first, turn = lost, _first_return(swings, lost, departure)
    late = turn is not None or lost.angle[0] - lost.angle[departure] > _BACK_SWING
    if late:
        driven = _driven(swings, machines, spread, departure)
        peak = _first_return(swings, driven, end)
        # The groups that part in the end are the ones to hold back, unless they hardly swing at first.
        if peak and not (turn and 3 * (turn.angle - lost.angle[0]) > peak.angle - driven.angle[0]):
            first, turn = driven, peak
    escape = _escape(swings, lost, departure, end)
    return Sime(
        verdict="multi-swing" if late else "first-swing",
        critical=lost.split.critical(swings.inertia),
        equivalent=lost,
        first_swing=first,
        first_return=turn,
        escape=escape,
        runaway=_runaway(swings, lost, departure, end),
        margin=-(escape.speed**2) / 2,
        spread=float(spread.max()),
    )


def _driven(swings: Swings, machines: Ints, spread: Floats, end: int) -> Equivalent:
    """The equivalent that the disturbance itself drives: the groups at the first large peak of the spread."""
    start = min(swings.first_free, end)
    stop = int(np.searchsorted(swings.time, swings.cleared + _FIRST_SWING_SECONDS))
    window = spread[start : min(stop, end) + 1]
    peaks = np.flatnonzero((np.diff(window, append=0.0) <= 0) & (window >= _LARGE_SHARE * window.max()))
    return Equivalent.of(swings, Split.at_widest_gap(swings, machines, start + int(peaks[0])))


def _first_return(swings: Swings, equivalent: Equivalent, end: int) -> Turn | None:
    """The first peak of the equivalent's angle after the last event, up to sample `end`."""
    speed = equivalent.speed[swings.first_free : end + 1]
    turns = swings.first_free + np.flatnonzero((speed[:-1] > 0) & (speed[1:] <= 0))
    return _turn(swings, equivalent, int(turns[0]), equivalent.speed) if len(turns) else None


def _departure(swings: Swings, equivalent: Equivalent, end: int) -> int:
    """The sample from which the angle only rises, up to `end`."""
    start = swings.first_free
    inward = np.flatnonzero(equivalent.speed[start:end] <= 0)
    return start + int(inward[-1]) + 1 if len(inward) else start


def _escape(swings: Swings, equivalent: Equivalent, departure: int, end: int) -> Turn:
    """Where the last swing stops slowing down; where it speeds up least, if it never slows."""
    acceleration = equivalent.acceleration[departure : end + 1]
    turns = departure + np.flatnonzero((acceleration[:-1] < 0) & (acceleration[1:] >= 0))
    # Beyond a full turn the machines are slipping poles, and meet the next crest of the power curve.
    turns = turns[equivalent.angle[turns] - equivalent.angle[0] < 1.25 * np.pi]
    if len(turns):
        slowest = int(turns[np.argmin(equivalent.speed[turns])])
        return _turn(swings, equivalent, slowest, equivalent.acceleration)
    sample = departure + int(np.argmax(np.diff(acceleration, append=np.inf) > 0))
    time = float(swings.time[sample] - swings.disturbed)
    return Turn(time, float(equivalent.angle[sample]), float(equivalent.speed[sample]))


def _runaway(swings: Swings, equivalent: Equivalent, departure: int, end: int) -> Turn | None:
    beyond = equivalent.angle - equivalent.angle[0] - np.pi
    crossings = departure + np.flatnonzero(
        (beyond[departure:end] < 0) & (beyond[departure + 1 : end + 1] >= 0)
    )
    return _turn(swings, equivalent, int(crossings[0]), beyond) if len(crossings) else None


def _is_escaping(swings: Swings, machines: Ints, spread: Floats) -> bool:
    """Whether a run that ends before any pole has slipped ends on the way there."""
    if spread[-1] < _LARGE_SWING:  # no two groups have moved further apart
        return False
    equivalent = Equivalent.of(swings, Split.at_widest_gap(swings, machines, len(spread) - 1))
    moved = equivalent.angle[-1] - equivalent.angle[0]
    if equivalent.speed[-1] <= 0 or moved < _LARGE_SWING:
        return False
    acceleration = equivalent.acceleration
    # On the stable side of the power curve, the acceleration falls as the angle rises.
    pulling_away = swings.time[-1] > swings.cleared and acceleration[-1] > max(acceleration[-2], 0.0)
    return bool(pulling_away or moved > np.pi)


def _turn(swings: Swings, equivalent: Equivalent, sample: int, signal: Floats) -> Turn:
    """The point between a sample and the next where the signal is zero."""
    share = signal[sample] / (signal[sample] - signal[sample + 1])
    elapsed = share * (swings.time[sample + 1] - swings.time[sample])

    def integrate(value: Floats, rate: Floats) -> float:
        mean_rate = rate[sample] + share * (rate[sample + 1] - rate[sample]) / 2
        return float(value[sample] + elapsed * mean_rate)

    angle = integrate(equivalent.angle, equivalent.speed)
    speed = integrate(equivalent.speed, equivalent.acceleration)
    return Turn(float(swings.time[sample] + elapsed - swings.disturbed), angle, speed)


def _area_left(swings: Swings, equivalent: Equivalent, turn: Turn) -> float:
    """The decelerating area beyond δr, under the curve a + b sin δ + c cos δ fitted to the first swing."""
    stop = int(np.searchsorted(swings.time, swings.disturbed + turn.time)) + 1
    angle, acceleration = (x[swings.first_free : stop] for x in (equivalent.angle, equivalent.acceleration))
    if len(angle) > 3 and np.ptp(angle) > np.radians(5):
        basis = np.column_stack([np.ones(len(angle)), np.sin(angle), np.cos(angle)])
        a, b, c = np.linalg.lstsq(basis, acceleration, rcond=None)[0]
        beyond = turn.angle + np.linspace(0, np.pi, 721)
        fitted = a + b * np.sin(beyond) + c * np.cos(beyond)
        if fitted[0] < 0 < fitted.max():
            return float(-fitted[: np.argmax(fitted > 0)].sum() + fitted[0] / 2) * np.pi / 720
    # Too short a stretch to fit: a triangle up to the mirror image of the starting angle.
    return max(float(-acceleration[-1] * (np.pi - equivalent.angle[0] - turn.angle) / 2), 0.0)
