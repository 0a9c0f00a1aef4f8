"""The terms on which a case is dispatched, and what is assumed where the study is silent."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.grid.monitored import Monitored
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Bools, Floats
from stabopf.optimisation import wording
from stabopf.optimisation.ratings import Limit, OutageRatings, rated, with_limits, without_network_limits
from stabopf.optimisation.transfer import Transfer
from stabopf.support.errors import InputError
from stabopf.support.notes import Kind, Note
from stabopf.support.wording import listing

Objective = Literal["cost", "redispatch"]

INTACT = Outage(wording.INTACT)  # stands for no outage, where there is a loading margin
VOLTAGE_LIMITS = (0.9, 1.1)
OFFER = 10.0  # $ per p.u. and hour, as is the next
VOLTAGE_PRICE = 100.0
RAMP_MINUTES = 5.0
PROBABILITY = 0.01
TOTAL_PROBABILITY = 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """None, like NaN in the case, means that a default is assumed."""

    given: Case
    reference: OperatingPoint  # the stored point, which moves are measured from
    chosen_objective: Objective | None = None
    transfer: Transfer | None = None  # a flow whose worth is taken off the objective
    loading_margin: float = 0.0
    probabilities: Mapping[str, float] = field(default_factory=dict)
    usual_probability: float | None = None  # of an outage that has none of its own
    ramp_minutes: float | None = None
    voltage_price: float | None = None
    shed_price: float | None = None
    governed: tuple[Floats, Floats] | None = None  # by unit: Pmin and Pmax, as far as its governor reaches
    # By unit: whether it is already below, or above, its governor's limits, so that it cannot ramp that way.
    overrun: tuple[Bools, Bools] | None = None
    outage_ratings: OutageRatings = "normal"
    monitored: Monitored | None = None
    waived: tuple[tuple[Limit, float], ...] = ()  # limits that no dispatch keeps, and what stands in for each

    def __post_init__(self) -> None:
        by_cost = self.chosen_objective == "cost" or not (self.chosen_objective or self._has_offers)
        if by_cost and self.given.costs is None and self.given.cost_error:
            raise self.given.cost_error
        if self.chosen_objective == "cost" and self.given.costs is None:
            raise InputError(f"{self.given.name} has no costs: give some, or use the redispatch objective")
        for name in ("loading_margin", "ramp_minutes", "voltage_price", "shed_price"):
            if not 0 <= (getattr(self, name) or 0.0) < np.inf:
                raise InputError(f"{name} must be zero or more, not {getattr(self, name)}")

    @cached_property
    def case(self) -> Case:
        """The case with voltage limits, offers and ramps wherever it had none, and what governors hold."""
        buses, units, stored = self.given.buses, self.given.generators, self.reference.vm
        lowest = _filled(buses.vm_min, np.minimum(VOLTAGE_LIMITS[0], stored))
        highest = _filled(buses.vm_max, np.maximum(VOLTAGE_LIMITS[1], stored))
        span = units.p_max - units.p_min
        p_min, p_max = self.governed or (units.p_min, units.p_max)
        completed = self.given.replace(
            buses=buses.replace(
                vm_min=np.where(buses.internal, 0.0, lowest), vm_max=np.where(buses.internal, np.inf, highest)
            ),
            generators=units.replace(
                p_min=p_min,
                p_max=p_max,
                offer_up=_filled(units.offer_up, OFFER),
                offer_down=_filled(units.offer_down, OFFER),
                ramp_up=_filled(units.ramp_up, span),
                ramp_down=_filled(units.ramp_down, span),
            ),
        )
        return with_limits(completed, self.waived)

    def after(self, outage: Outage) -> Case:
        """The grid that an outage leaves, with the limits that hold there."""
        return outage.apply(self.limited_after(outage))

    def limited_after(self, outage: Outage) -> Case:
        """The intact grid, with those limits."""
        return self.case if outage == INTACT else self._rated

    def first_twins(self, outages: Iterable[Outage]) -> dict[Outage, Outage]:
        """For each, the first that leaves the same network and limits, as like parallel circuits do."""
        columns = [values for name, values in self._rated.branches.columns().items() if name != "circuit"]
        firsts: dict[Hashable, Outage] = {}

        def likeness(outage: Outage) -> Hashable:
            if self.monitored or not outage.is_branches_only or len(outage.branches) != 1:
                return outage
            return tuple(values[outage.branches[0]].tobytes() for values in columns)

        return {outage: firsts.setdefault(likeness(outage), outage) for outage in outages}

    @cached_property
    def _rated(self) -> Case:
        # A limit that the intact grid cannot keep would otherwise condemn every outage.
        waived = (limit for limit, _ in self.waived)
        case = rated(self.case, self.outage_ratings)
        return without_network_limits(self.monitored.apply(case) if self.monitored else case, waived)

    @property
    def frees_voltages(self) -> bool:
        """Whether a bus may have no voltage limits after an outage."""
        return self.outage_ratings == "none" or self.monitored is not None

    @property
    def objective(self) -> Objective:
        unpriced = self._has_offers or self.given.costs is None
        return self.chosen_objective or ("redispatch" if unpriced else "cost")

    @property
    def _has_offers(self) -> bool:
        units = self.given.generators
        return bool(np.isfinite([units.offer_up, units.offer_down]).any())

    @property
    def voltage_move_price(self) -> float:
        return VOLTAGE_PRICE if self.voltage_price is None else self.voltage_price

    def ramp_limits(self) -> tuple[Floats, Floats]:
        """How far each unit can fall, and how far it can rise, within the window after an outage."""
        units = self.case.generators
        hours = (RAMP_MINUTES if self.ramp_minutes is None else self.ramp_minutes) / 60
        if hours == 0:
            return np.zeros(len(units)), np.zeros(len(units))
        below, above = self.overrun or (False, False)
        return np.where(below, 0.0, units.ramp_down * hours), np.where(above, 0.0, units.ramp_up * hours)

    def probabilities_of(self, names: Sequence[str]) -> list[float]:
        silent = sum(name not in self.probabilities for name in names)
        assumed = min(PROBABILITY, TOTAL_PROBABILITY / max(silent, 1))
        usual = assumed if self.usual_probability is None else self.usual_probability
        chances = [self.probabilities.get(name, usual) for name in names]
        if not (min(chances, default=0.0) >= 0 and sum(chances) < 1):
            raise InputError("the probabilities of the outages must be zero or more, and sum to less than 1")
        return chances

    def assumptions(self, conditions: Sequence[str] = (), *, ramps: bool = False) -> tuple[str, ...]:
        """The defaults that enter a dispatch with these conditions after it, or with ramps, in words."""
        ramps = ramps or bool(conditions)
        buses, units = self.given.buses, self.given.generators
        open_buses = np.count_nonzero(np.isnan(buses.vm_min + buses.vm_max) & ~buses.internal)
        unpriced = np.count_nonzero(np.isnan(units.offer_up + units.offer_down) & units.in_service)
        unramped = np.count_nonzero(np.isnan(units.ramp_up + units.ramp_down) & units.in_service)
        held = self.case.generators
        narrowed = np.flatnonzero(
            ((held.p_min > units.p_min) | (held.p_max < units.p_max)) & units.in_service
        )
        named = listing(narrowed, 3, name=self.given.generator_name)
        moves = (self.objective == "redispatch" or bool(conditions)) and not self.transfer
        chances = dict(zip(conditions, self.probabilities_of(conditions), strict=True))
        assumed = [chance for name, chance in chances.items() if name not in self.probabilities]
        limits = {
            f"assumed voltage limits of {VOLTAGE_LIMITS[0]} to {VOLTAGE_LIMITS[1]} p.u., widened to hold the "
            f"stored point, at {open_buses} buses": open_buses,
            "Pmin or Pmax was narrowed to what the governor can hold "
            f"for {len(narrowed)} units: {named}": named,
            f"assumed ramps of Pmax - Pmin an hour for {unramped} units": ramps and unramped,
            f"assumed {RAMP_MINUTES:g} minutes for ramping": ramps and self.ramp_minutes is None,
        }
        prices = {
            f"assumed offers of {OFFER:g} $/p.u.h either way for {unpriced} units": moves and unpriced,
            f"assumed {VOLTAGE_PRICE:g} $/p.u.h for moving a voltage set-point": moves
            and self.voltage_price is None,
            f"assumed a probability of {max(assumed, default=0):.3g} for each outage enforced": assumed
            and self.usual_probability is None,
            "assumed that the added load is every load in proportion, at its power factor, met by the "
            "generators within their ramps": self.loading_margin > 0,
            "no price is given for shed load, so none is shed": ramps and self.shed_price is None,
        }
        groups = ((Kind.ASSUMED_LIMIT, limits), (Kind.ASSUMED_PRICE, prices))
        return tuple(Note(text, kind) for kind, notes in groups for text, applies in notes.items() if applies)


def _filled(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)
