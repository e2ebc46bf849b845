"""What each index sees of a stock that keeps its sexes, areas and seasons."""

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.readers.fits.divided_fit import DividedIndex
from mse.readers.fits.stock_synthesis.indices import ReadIndex
from mse.readers.fits.stock_synthesis.parts import Parts

# The report's seasons have six digits, so a time this near the start of one belongs to it.
_ROUNDING = 1e-5


def divided_index(parts: Parts, index: ReadIndex, fecundity: Floats) -> DividedIndex:
    """Its selectivity is the fish that it meets over those alive in its area at its usual time."""
    starts = parts.lengths.cumsum() - parts.lengths
    areas, time = parts.areas.tolist(), index.data.timing[0]
    area = areas.index(index.area) if index.area in areas else None
    is_of_recruits = index.met is None and index.data.unit == "numbers"
    if is_of_recruits:  # of the whole stock, once the last have arrived
        area, time = None, starts[np.flatnonzero(parts.arrivals[..., 0].any(axis=(0, 2, 3)))[-1]]
    season = int(np.searchsorted(starts, time + _ROUNDING)) - 1
    time = max(time, starts[season])
    alive = parts.alive(season, (time - starts[season]) / parts.lengths[season])
    alive = alive.sum(axis=1) if area is None else alive[:, area]
    selectivity, weight = np.ones_like(alive), None
    if index.met is not None:
        numbers, biomass = (parts.summed(table).sum(axis=1) for table in index.met)
        selectivity = ratio(numbers, alive)
        selectivity /= max(selectivity.max(), 1e-300)
        weight = ratio(biomass, numbers) if index.data.unit == "biomass" else None
        seen = (alive * selectivity * (1 if weight is None else weight)).sum(axis=(1, 2))
    elif is_of_recruits:
        selectivity[..., 1:] = 0
        seen = alive[..., 0].sum(axis=1)
    else:
        seen = (alive[:, 0] * fecundity).sum(axis=1)
    return DividedIndex(
        area=area,
        time=float(time),
        selectivity=selectivity,
        weight=weight,
        catchability=_catchability(index, seen),
    )


def _catchability(index: ReadIndex, seen: Floats) -> Floats:
    """The report's expected value over `seen`, interpolated between the years that have one.

    If the report states none, it is the geometric mean of the real values over `seen`.
    """
    values = index.data.values if index.expected is None else index.expected
    years = np.flatnonzero((values > 0) & (seen > 1e-100))
    if not len(years):
        return np.ones(len(seen))
    logs = np.log(values[years]) - np.log(seen[years])
    if index.expected is None:
        logs[:] = logs.mean()
    return np.asarray(np.exp(np.interp(np.arange(len(seen)), years, logs)))
