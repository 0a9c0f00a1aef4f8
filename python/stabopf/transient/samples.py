"""The samples that a thinned run left out, for curves that are shown or stored."""

import numpy as np

from stabopf.grid.table import Floats


class AllSamples:
    """Every multiple of the step. Each comes from the cubic through the next sample and the three before.

    A step grows only after three of its own since an event, so no cubic reaches across one.
    """

    def __init__(self, time: Floats, step: float) -> None:
        missing = np.maximum(np.round(np.diff(time, prepend=time[0]) / step).astype(int) - 1, 0)
        self._kept = np.arange(len(time)) + np.cumsum(missing)
        self._added = np.setdiff1d(np.arange(self._kept[-1] + 1), self._kept)
        after = np.repeat(np.arange(len(time)), missing)
        added = (np.round(time[after] / step) - (self._kept[after] - self._added)) * step
        self.time = np.insert(time, after, added)
        self._nodes = after - np.arange(4)[:, None]
        at = time[self._nodes]
        self._weights = [
            np.prod([(added - at[j]) / (at[i] - at[j]) for j in range(4) if j != i], axis=0) for i in range(4)
        ]

    def of(self, series: Floats) -> Floats:
        """With time along its last axis."""
        if len(self._added) == 0:
            return series
        whole = np.empty((*series.shape[:-1], len(self.time)))
        whole[..., self._kept] = series
        terms = zip(self._weights, self._nodes, strict=True)
        whole[..., self._added] = sum(weight * series[..., nodes] for weight, nodes in terms)
        return whole
