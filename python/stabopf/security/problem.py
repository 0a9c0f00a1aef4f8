"""What a method is asked to do."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from stabopf.criteria.criterion import Criterion
from stabopf.criteria.headroom import Limiters
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.contingency.lists import WHOLE_GRID, Scope
from stabopf.grid.controls import Controls
from stabopf.grid.monitored import Monitored
from stabopf.optimisation.ratings import Limit, OutageRatings
from stabopf.optimisation.terms import Objective, Terms
from stabopf.optimisation.transfer import Transfer
from stabopf.powerflow.stored import reference_point
from stabopf.support import effort

Progress = Callable[[str, int, int | None], None]  # the stage, the steps done and, if known, their total


class Stage(str):
    """The name of a stage, which also carries the cost of the best dispatch so far, if there is one."""

    best_cost: float | None

    def __new__(cls, name: str, best_cost: float | None = None) -> Self:
        stage = super().__new__(cls, name)
        stage.best_cost = best_cost
        return stage


def silent(stage: str, done: int, total: int | None) -> None:
    """The progress callback that shows nothing."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """None means that the study is silent: the case's own terms hold, or else a stated default."""

    case: Case
    stored: Case | None = None  # the case before its shunts and taps were set; None if they were not
    criteria: tuple[Criterion, ...]
    objective: Objective | None = None
    transfer: Transfer | None = None  # a flow to make as large as may be
    outages: tuple[Outage, ...] = ()  # all enforced
    candidate_outages: tuple[Outage, ...] = ()  # must hold too; a method enforces those that bind
    skipped: tuple[str, ...] = ()  # the contingencies that the study leaves out, by name
    scope: Scope = field(default=WHOLE_GRID, repr=False)  # to which `all` was kept
    preventive: bool = False  # no set-point may move after an outage, and `made_preventive` is yet to apply
    settled: tuple[str, ...] = ()  # the contingencies whose settled states are criteria
    outage_ratings: OutageRatings = "normal"
    waived: tuple[tuple[Limit, float], ...] = ()  # limits that no dispatch keeps, and what stands in for each
    intact_only: tuple[str, ...] = ()  # criteria that the intact grid cannot meet, so no outage need
    monitored: Monitored | None = None  # the limits that count after an outage; None is all
    loading_margin: float = 0.0
    probabilities: tuple[tuple[str, float], ...] = ()  # by outage name
    ramp_minutes: float | None = None
    voltage_price: float | None = None  # $ per p.u. and hour
    shed_price: float | None = None  # with none here or in the case, no load is shed
    jobs: int = 1
    scheduler: str | Executor | None = None
    time_limit: float | None = None  # seconds
    progress: Progress = silent

    @property
    def is_large(self) -> bool:
        return len(self.case.buses) > effort.LONG_TASK_BUSES

    def with_settings(self, controls: Controls) -> Self:
        """With other shunts and taps. Moves and assumed limits still go by the stored point."""
        return replace(self, case=controls.apply(self.case), stored=self.stored or self.case)

    @cached_property
    def terms(self) -> Terms:
        """The economic side of the problem, with the defaults that are assumed."""
        stated = self._stated_terms
        held = self.limiters and self.limiters.output_range(self._as_stored, stated.reference)
        overrun = self.limiters and self.limiters.overrun(stated.case, stated.reference)
        return replace(stated, governed=held or None, overrun=overrun or None, waived=self.waived)

    @cached_property
    def limiters(self) -> Limiters | None:
        """What governors and exciters can hold, which every dispatch must respect."""
        return Limiters.of(self._as_stored, self._stated_terms.reference) if self.case.dynamics else None

    @property
    def _as_stored(self) -> Case:
        """The case that the stored point solves."""
        stated = self._stated_terms
        return (replace(stated, given=self.stored) if self.stored else stated).case

    @cached_property
    def _stated_terms(self) -> Terms:
        own = self.case.terms
        return Terms(
            given=self.case,
            reference=reference_point(self.stored or self.case),
            chosen_objective=self.objective,
            transfer=self.transfer,
            outage_ratings=self.outage_ratings,
            monitored=self.monitored,
            loading_margin=self.loading_margin,
            probabilities=dict(self.probabilities),
            usual_probability=own.outage_probability,
            ramp_minutes=_given(self.ramp_minutes, own.ramp_minutes),
            voltage_price=_given(self.voltage_price, own.voltage_price),
            shed_price=_given(self.shed_price, own.shed_price),
        )


def _given(study: float | None, case: float | None) -> float | None:
    return case if study is None else study
