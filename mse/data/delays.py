"""Sources of data that arrive later than others."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.data.observations import FleetData, IndexData, Observations, StockData

SAMPLED = ("catch", "landings", "effort", "values", "composition")
"""The fields of a gear that take time to arrive."""
_LONGEST_DELAY = 3


def without_last(series: Floats, years: int, axis: int = 0) -> Floats:
    """A copy with NaN in its last years, which lie along this axis."""
    kept = series.copy()
    kept.swapaxes(0, axis)[max(series.shape[axis] - years, 0) :] = np.nan
    return kept


def delay_of(data: StockData, series: Floats) -> int:
    """How many of its last years have yet to arrive. It is by year, or by year and age.

    The years between two turns of a survey are no delay. Nor is the end of a series that is
    over three years behind the newest catch, since it has stopped. In a batch the replicates must
    lack the same years, as those of one group of `ObservationBatch.alike` do.
    """
    first, years = (0,) * len(data.batch_shape), len(data.years)
    seen = np.flatnonzero(np.isfinite(series[first]).reshape(years, -1).any(axis=1))
    if not len(seen) or seen[-1] == years - 1:
        return 0
    catches = np.isfinite([fleet.catch[first] for fleet in data.fleets.values()])
    interval = min(np.diff(seen[-4:]).tolist(), default=1)
    has_stopped = catches[:, seen[-1] + interval + _LONGEST_DELAY :].any()
    return 0 if has_stopped else max(years - int(seen[-1]) - interval, 0)


def peeled(data: Observations, count: int) -> Observations:
    """As they stood `count` years earlier, when each source was as far behind as it is now."""
    earlier = data.until(data.years[-1] - count)

    def delayed(gear: Any, whole: FleetData | IndexData) -> Any:
        hidden = {}
        for key in SAMPLED:
            if (series := getattr(gear, key, None)) is not None:
                hidden[key] = without_last(series, delay_of(data, getattr(whole, key)))
        return replace(gear, **hidden)

    return replace(
        earlier,
        fleets={n: delayed(fleet, data.fleets[n]) for n, fleet in earlier.fleets.items()},
        indices={n: delayed(index, data.indices[n]) for n, index in earlier.indices.items()},
        companions=data.companions and data.companions.until(data.companions.years[-1] - count),
    )
