"""The set-points of a point, which the trust region bounds and the cuts are written in."""

from dataclasses import dataclass, field

import numpy as np

from stabopf.grid.point import OperatingPoint, PointGradient
from stabopf.grid.table import Floats, Ints
from stabopf.optimisation.network import PointVariables
from stabopf.optimisation.nlp import Nlp
from stabopf.optimisation.objectives import add_pull
from stabopf.powerflow.voltage_control import reactive_weights

_VOLTAGE_WIDTH = 0.2


@dataclass(frozen=True, eq=False)
class SetPoints:
    """Active powers, generator voltages, and load that may be shed.

    Nobody sets how the units of one bus share their Q, so that follows the rule of the power flow.
    """

    entries: Ints  # in the flat point
    columns: Ints
    scales: Floats  # an entry is its column times this
    widths: Floats  # of each column: the move that counts as one
    sharing: Ints = field(default_factory=lambda: np.zeros(0, int))  # the columns of those units' Q
    shares: Floats = field(default_factory=lambda: np.zeros(0))  # their parts of a change at their bus

    @classmethod
    def of(cls, nlp: Nlp, point: PointVariables, stored: OperatingPoint) -> "SetPoints":
        units, buses = point.case.generators, len(point.vm)
        output = np.abs(stored.p)
        size = np.maximum(np.maximum(output, output.mean()), units.base_mva / point.case.base_mva)
        shares = reactive_weights(point.case)
        sharing = (shares > 0) & (shares < 1)
        voltage = np.zeros(buses)
        voltage[point.generator_buses] = _VOLTAGE_WIDTH
        active = np.minimum(size, units.p_max - units.p_min)
        widths = np.concatenate([voltage, np.zeros(buses), active, np.zeros(len(size)), np.ones(buses)])
        columns = point.columns
        entries = np.flatnonzero((widths > 0) & (nlp.lower[columns] < nlp.upper[columns]))
        return cls(
            entries,
            columns[entries],
            point.scales[entries],
            widths[entries],
            point.q[sharing],
            shares[sharing],
        )

    def slopes(self, reduced: PointGradient) -> Floats:
        """By column."""
        return reduced.flat()[self.entries] * self.scales

    def distance(self, x: Floats, other: Floats) -> float:
        return float(np.max(np.abs(x[self.columns] - other[self.columns]) / self.widths, initial=0.0))

    def squared_distance(self, x: Floats, other: Floats) -> float:
        return float(np.sum(((x[self.columns] - other[self.columns]) / self.widths) ** 2))

    def confine(self, nlp: Nlp, x: Floats, radius: float) -> None:
        centre, reach = x[self.columns], radius * self.widths
        nlp.tighten(self.columns, centre - reach, centre + reach)

    def restrain(self, nlp: Nlp, x: Floats, weight: float) -> None:
        """Charge half the weight for each squared width of a move from x."""
        add_pull(nlp, self.columns, x[self.columns], weight / 2 / self.widths**2)

    def keep_shares(self, nlp: Nlp, x: Floats, weight: float) -> None:
        """A small charge, which is least where each unit takes its part of a change of Q."""
        if len(self.sharing):
            add_pull(nlp, self.sharing, x[self.sharing], weight / 2 / self.shares)
