"""The power between a fishery's catch rate and a survey, by analysis of covariance (Bence 2006)."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError


class PowerFit(NamedTuple):
    slope: float
    """Of log catch rate on log index: 1 is proportional. It is 1 - the power of catchability."""
    standard_error: float

    @property
    def effort_weight(self) -> float:
        """min(slope, 1 / slope), which falls to nothing as the slope goes to 0 or to infinity."""
        return max(min(self.slope, 1 / self.slope), 1e-3) if self.slope > 0 else 1e-3


def power_ancova(catch_rate: Floats, index: Floats, blocks: Integers | None = None) -> PowerFit:
    """One slope, with an intercept for each age and block and a variance for each age.

    The tables are by year and age, and `blocks` labels the years. Cells that are zero or missing
    are left out. Error in the index pulls the slope towards zero.
    """
    catch_rate, index = (np.reshape(table, (len(table), -1)) for table in (catch_rate, index))
    blocks = np.zeros(len(index), dtype=int) if blocks is None else np.asarray(blocks)
    # Centring within each group removes its intercept. Rows: xx, xy, yy, degrees of freedom.
    sums = np.zeros((4, index.shape[1]))
    for age in range(index.shape[1]):
        for block in np.unique(blocks):
            rows = (blocks == block) & (catch_rate[:, age] > 0) & (index[:, age] > 0)
            if rows.any():
                x, y = (np.log(table[rows, age]) for table in (index, catch_rate))
                x, y = x - x.mean(), y - y.mean()
                sums[:, age] += x @ x, x @ y, y @ y, rows.sum() - 1
    xx, xy, yy, freedom = sums[:, sums[3] >= 2]
    if xx.sum() < 1e-10:
        raise InputError("the index has no contrast within any age and block; use more years")
    weights, slope = np.ones(len(xx)), 0.0
    for _ in range(20):
        slope = float(weights @ xy / (weights @ xx))
        left = freedom - weights * xx / (weights @ xx)
        weights = left / np.maximum(yy - 2 * slope * xy + slope**2 * xx, 1e-12)
    return PowerFit(slope, 1 / math.sqrt(weights @ xx))
