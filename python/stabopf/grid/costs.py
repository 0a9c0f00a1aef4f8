"""Cost curves of one unit, in $/h against MW (or Mvar), so that they do not depend on the base."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class PolynomialCost:
    coefficients: tuple[float, ...]  # highest power first

    def __call__(self, mw: float) -> float:
        return float(np.polyval(self.coefficients, mw))


@dataclass(frozen=True)
class PiecewiseCost:
    """A convex curve through points of rising power, continued along its end segments."""

    mw: tuple[float, ...]
    cost: tuple[float, ...]

    def __call__(self, mw: float) -> float:
        slopes = np.diff(self.cost) / np.diff(self.mw)
        return float(np.max(self.cost[:-1] + slopes * (mw - np.array(self.mw[:-1]))))


Cost = PolynomialCost | PiecewiseCost
