"""From the runs of one disturbance at one point to its assessment."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

from stabopf.criteria.criterion import Assessment
from stabopf.criteria.fault_boundary import Boundary
from stabopf.criteria.fault_cuts import AIM, Evidence, Linearisation
from stabopf.criteria.fault_gradients import FAR, BoundaryDirection, Severity
from stabopf.criteria.fault_shift import Loss
from stabopf.criteria.post_fault import WeakModes
from stabopf.support import effort
from stabopf.support.notes import Note
from stabopf.transient.clearing_time import COARSE_STEP, ClearingSearch, Trial, latest_clearing
from stabopf.transient.shared_run import Plan, already_run
from stabopf.transient.simulation import DEFAULT_STEP
from stabopf.transient.stability_tests import is_classical
from stabopf.transient.verdict import DEFAULT_SECONDS

GUARD = 1e-4  # covers the error that is left at the finer step of verification
_PRECISION, _ROUGH, _CLOSE = 3e-4, 0.3, 0.02  # of the boundary: in seconds, and as shares of its distance
_CLOSE_BY = 0.004  # a boundary this near is sought at a finer step
_SLACK = 0.005  # one that is foreseen to stay this far away is not sought again
_NEAR = 0.035  # nor is one that lies farther than this
_MODEST_SWING = math.radians(90)
_LEAP, _SHORTFALL = 0.1, 0.8  # of margin, and of the change that was foreseen
_ORDINARY = 0.25  # of the clearing required: a first swing that holds so long is no cliff
_SURPRISE = 0.15  # the share of a foreseen change by which it is often wrong
_UNCHECKED = {
    "angle": "later swings of undamped machines",
    "frequency": "the drift of frequency where there is no governor",
    "oscillation": "small oscillations that neither grow nor die away",
}


def _weak_spot(trial: Trial) -> Hashable:
    swings = trial.course.sime
    if swings is None or trial.cause == "voltage":
        return trial.cause, trial.course.weakest_bus
    return swings.critical


class MarginSearch:
    """The margin is the time from the clearing required to the earliest that is not stable."""

    def __init__(
        self, search: ClearingSearch, required: float, size: float, earlier: Evidence | None = None
    ) -> None:
        self._search, self._required, self._earlier = search, required, earlier or Evidence()
        self._size, self._is_first = size, earlier is None
        self._simulator, self._timed = search.simulator, search.disturbance.clear is not None
        self._target = required + 1.5 * GUARD * self._timed
        last = self._earlier.last
        self._foreseen = last.at(self._simulator.point) if last else None
        # A first or a last value is shown to the user, and on a small grid it costs little to find well.
        self._closely = earlier is None and self._size <= effort.CLOSE_CLEARING_BUSES
        self._boundary = Boundary(search, self._target)
        if last and last.in_time and self._foreseen is not None:
            surprise = max(_SURPRISE * FAR * abs(self._foreseen - last.margin), self._earlier.miss / 2)
            self._boundary = Boundary(search, self._target, self._target + FAR * self._foreseen, surprise)

    def assess(self) -> Assessment:
        search, earlier, expected = self._search, self._earlier, self._boundary.expected
        if self._size > effort.CLOSE_CLEARING_BUSES and not earlier.rounds:
            search.first_swing = earlier.first_swing or None
        near = self._closely or (
            expected is not None and abs(expected - self._target) + self._boundary.stride < _CLOSE_BY
        )
        finer = search.step / (min(search.step, DEFAULT_STEP) if near else COARSE_STEP)
        self._boundary = replace(self._boundary, finer=finer)
        if not len(search):
            far = earlier.distant and search.run(self._target + _NEAR, finer, quick=True).stable
            if not (far or self._is_far_in_the_shared_run(finer)):
                search.run(self._target, finer, quick=True)
        elif earlier.rounds > 1 and self._holds and expected is not None and expected < self._required:
            # The losses that the sweep once met may only have moved between its times.
            search.run(min(expected + 2 * _PRECISION, self._required), finer, quick=True)
        if not (self._is_slack if self._holds else earlier.modes_to_blame and self._are_modes_lasting()):
            self._locate()
        return self._judge(earlier.rounds)

    def loss(self) -> Loss | None:
        """The latest among the clearing times asked for, by one more run at most."""
        search = self._search
        if self._holds:
            search.run(self._target, search.step / COARSE_STEP, quick=True)
        lost = [each for each in search.lost if each.clear <= self._target + 1e-9]
        return Loss(search, lost[-1]) if lost else None

    def by_shift(self, boundary: Linearisation) -> Assessment:
        """After `loss`."""
        evidence = Evidence(margin=boundary.margin, last=boundary, rounds=self._earlier.rounds, by_shift=True)
        found = self._assessment(evidence)
        return replace(found, value=None)

    def conclude(self, failing_round: int) -> Assessment:
        """After the rounds of verification."""
        if failing_round or self._closely:
            self._locate()
        return self._judge(failing_round)

    def _is_far_in_the_shared_run(self, finer: float) -> bool:
        """Other criteria read the run at the fault's own clearing time, which then costs nothing."""
        search, own = self._search, self._search.disturbance.clear
        if own is None or self._closely or self._required - own > _SLACK + GUARD:
            return False
        plan = Plan(
            search.disturbance.events(self._simulator.case),
            search.until,
            search.step / finer,
            math.inf,
            grows=True,
        )
        return bool(already_run(self._simulator.system, plan)) and self._is_far(
            search.run(own, finer, quick=True)
        )

    def _is_far(self, trial: Trial) -> bool:
        """By this run alone. Where runs are dear, a modest swing will do until verification."""
        is_dear = self._size > effort.ONE_RUN_BUSES and not self._earlier.last
        return trial.is_wide or (is_dear and trial.settled and trial.course.spread.max() < _MODEST_SWING)

    @property
    def _holds(self) -> bool:
        above = self._search.above
        return above is None or above.clear > self._target + 1e-9

    @property
    def _is_slack(self) -> bool:
        last, below = self._earlier.last, self._search.below
        if below and self._is_far(below) and not self._closely:
            return True
        return bool(last and self._foreseen and self._foreseen >= max(_SLACK / FAR, last.margin / 2))

    def _locate(self) -> None:
        if self._timed:
            latest = latest_clearing(self._search.until) if self._closely else self._target + _NEAR
            if not self._closely and self._holds and self._boundary.expected is None:
                self._search.run(latest, self._boundary.finer, quick=True)
            self._boundary.locate(_PRECISION, _CLOSE if self._closely else _ROUGH, max(latest, self._target))

    def _judge(self, rounds: int) -> Assessment:
        margin = replace(self._margin(), rounds=rounds, first_swing=self._search.first_swing_decides)
        found = self._assessment(evidence := self._with_weak_modes(margin))
        if evidence.weak_modes and evidence.modes_to_blame:
            return replace(found, margin=min(evidence.weak_modes.found.margin, found.margin))
        if not found.ok and evidence.direction is None:
            return replace(found, value=None, margin=-math.inf, failed=True)
        return found

    def _assessment(self, evidence: Evidence) -> Assessment:
        search, ok, deciding = self._search, self._holds, self._deciding()
        below, label = search.below, search.disturbance.label
        latest = below.clear if below else 0.0  # a wide margin in the shared run tells no time
        return Assessment(
            ok=ok,
            value=latest if self._timed and not (ok and latest < self._required - 1e-9) else None,
            limit=self._required,
            margin=max(evidence.margin, 0.0) if ok else min(evidence.margin, -GUARD / FAR),
            reason=self._lead(deciding) + deciding.reason,
            warnings=tuple(Note(f"under {label}, {each}", each.kind) for each in deciding.remarks),
            evidence=evidence,
            doubt=deciding.doubt and self._lead(deciding) + deciding.doubt,
            not_checked=tuple(_UNCHECKED[cause] for cause in deciding.unchecked if cause in _UNCHECKED),
            lost_load_mw=deciding.lost_load_mw,
            lost_generation_mw=deciding.lost_generation_mw,
            simulations=self._simulator.runs,
            weak_spot=_weak_spot(search.above or deciding),
            is_cliff=evidence.is_cliff or evidence.by_shift,
            is_first_look=evidence.is_cliff and self._is_first,
        )

    def _deciding(self) -> Trial:
        """The run that the verdict quotes: a certain loss before a doubtful one, and the latest of either."""
        search = self._search
        if self._holds:
            return next(
                (each for each in search.stable if each.clear > self._required - 1e-9 + GUARD * self._timed),
                search.stable[-1],
            )
        lost = [each for each in search.lost if each.clear <= self._target + 1e-9]
        certain = [each for each in lost if not each.doubt] or lost
        return certain[0] if certain[0].clear == 0 else certain[-1]

    def _lead(self, trial: Trial) -> str:
        when = (
            f"cleared at {trial.clear:.3f} s, "
            if trial.clear or trial.stable
            else "even with instant clearing, "
        )
        return when * self._timed + "with a wide margin, " * trial.is_wide

    def _margin(self) -> Evidence:
        search, last, foreseen = self._search, self._earlier.last, self._foreseen
        below, above = search.below, search.above
        if above and below:
            direction = BoundaryDirection(below, above)
            time, expected = self._boundary.time, self._boundary.expected
            miss = 0.0 if expected is None else abs(time - expected)
            margin = (time - self._target) / FAR
            return Evidence(
                margin=margin, direction=direction, last=last, miss=miss, is_cliff=self._has_leapt(margin)
            )
        if above:
            severity = Severity.of(self._simulator, search.disturbance, above)
            size = severity.size if severity else 0.0
            return Evidence(
                margin=-self._target / FAR - size, direction=severity, is_cliff=severity is not None
            )
        assert below is not None
        known = (below.clear - self._target) / FAR
        if below.is_wide or foreseen is None:
            margin = max(known, 1.0 if below.is_wide else _NEAR / FAR)
            return Evidence(margin=margin, distant=self._timed and not self._is_far(below))
        return Evidence(margin=max(known, foreseen, AIM), last=last)

    def _has_leapt(self, margin: float) -> bool:
        """Whether the clearing time fails where its gradient foresaw much better, and so is no guide."""
        last, foreseen = self._earlier.last, self._foreseen
        if self._holds or not (last and last.in_time) or foreseen is None:
            return False
        below, above = self._search.below, self._search.above
        if below and above and above.energy is not None and below.clear > _ORDINARY * self._target:
            return False  # another machine has come to slip first, whose own clearing time will guide
        return foreseen - margin > max(_LEAP, _SHORTFALL * abs(foreseen - last.margin))

    def _with_weak_modes(self, evidence: Evidence) -> Evidence:
        """Where the grid that is left is all but unstable, that is what to cure, and not the swing."""
        below, lasting = self._search.below, self._are_modes_lasting()
        # If most of the clearing time is stable, the fault hardly excites them, and the swing is the cure.
        if lasting and (below is None or below.clear < self._target / 2):
            kept = self._earlier.last if self._boundary.expected is not None else None
            margin = 0.0 if self._foreseen is None else self._foreseen
            return Evidence(
                margin=margin, last=kept, weak_modes=self._modes, modes_to_blame=True, rounds=evidence.rounds
            )
        fading = evidence.direction and below and below.course.fades_slowly
        watched = self._earlier.weak_modes or lasting or fading
        return replace(evidence, weak_modes=self._modes) if watched else evidence

    def _are_modes_lasting(self) -> bool:
        """Asked only after a loss that such modes could explain."""
        first = self._search.above
        if first is None or self._holds:
            return False
        slow = first.lost_later and first.course.end > DEFAULT_SECONDS
        suspect = slow or (self._boundary.is_hopeless and first.energy is None)
        return suspect and self._modes is not None and self._modes.are_lasting

    @cached_property
    def _modes(self) -> WeakModes | None:
        simulator = self._simulator
        if is_classical(simulator.system):
            return None
        modes = WeakModes.after(self._search.disturbance, simulator.case, simulator.point)
        return modes if modes.are_known else None
