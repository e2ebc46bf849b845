"""Data that state the means of the years that are resampled, and not each year's own values."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags
from operating_models.observation.design import Stated
from operating_models.options.resampling import Span


class StatedMeans(NamedTuple):
    """For a divided stock, whose pooled values are known only once those years have passed."""

    biology: Span | None
    fishing: Span | None
    counts_ages: Flags
    """By gear: it has no total of its own, only the sum of its ages at the stated weights."""

    def restate(self, stated: Stated, year: int) -> None:
        if self.biology and year >= self.biology.start:
            pool = self.biology.pool
            for table in (*stated.biology.values(), stated.catch_weight):
                table[:, year] = table[:, pool].mean(axis=1)
            weight = stated.reported_weight
            mean = weight[:, pool].mean(axis=1)
            weight[:, year] = np.where(self.counts_ages[:, None], mean, weight[:, year])
        if self.fishing and year >= self.fishing.start:
            stated.landed_share[:, year] = stated.landed_share[:, self.fishing.pool].mean(axis=1)
