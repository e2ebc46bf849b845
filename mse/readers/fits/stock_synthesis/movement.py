"""The shares of the fish that move between areas."""

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.readers.fits.report_sso import Row
from mse.readers.fits.stock_synthesis.parts import Parts

# Versions head these columns differently.
_COLUMNS = "season", "growth pattern", "source area", "destination area"


def movement_of(parts: Parts) -> Floats:
    """By year, season, source, destination, and the age that the fish had during the season.

    The report lists the last year's rates, for each growth pattern. They are pooled by the fish
    that each pattern has in the source. At the end of the year, Stock Synthesis first ages the fish
    and then moves them, so those of age a take its rate for a + 1.
    """
    population, areas = parts.population, parts.areas.tolist()
    years, seasons, _, ages = population.shape
    moving = np.zeros((years, seasons, len(areas), len(areas), ages))
    rows = population.report.optional_rows("MOVEMENT", "minage", "0") if len(areas) > 1 else []
    left = parts.survivors_by_group
    for row in rows:
        start = Row.of(row.place, dict(zip(_COLUMNS, row.cells, strict=False)))
        season, pattern = start.whole("season", 1, seasons) - 1, start.whole("growth pattern")
        source, destination = (start.whole(column, 1, len(areas)) for column in _COLUMNS[2:])
        rates = row.at(population.ages)
        if source == destination:
            continue
        if season == seasons - 1:
            rates = np.append(rates[1:], rates[-1])
        in_source = population.having("Area", source)
        of_pattern = in_source & population.having("Bio_Pattern", pattern)
        share = ratio(
            (left[:, season] * of_pattern).sum(axis=1),
            (left[:, season] * in_source).sum(axis=1),
            of_pattern.sum() / max(in_source.sum(), 1),
        )
        moving[:, season, source - 1, destination - 1] += share * rates
    for area in range(len(areas)):
        moving[:, :, area, area] = (1 - moving[:, :, area].sum(axis=2)).clip(0)
    return moving
