"""The series on which a VPA is tuned: each age of a survey, or its total if it has no ages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.data.observations import IndexData, Observations, StockData, pooled

_FEWEST_YEARS = 3


class SurveySeries(NamedTuple):
    log_index: Floats
    """By year, and NaN where missing."""
    counted: Floats
    """What one fish adds to it, by year and age."""
    start: float
    duration: float
    survey: int
    """A position among the surveys."""


def survey_series(data: Observations, surveys: Sequence[str], count: int) -> list[SurveySeries]:
    """Over the first `count` years. A series that is too short in those is left out."""
    found = []
    for position, name in enumerate(surveys):
        index = data.indices[name]
        start, end = index.timing
        for values, counted in _split_by_age(index, data, count):
            if (values > 0).sum() >= _FEWEST_YEARS:
                log_index = np.log(np.where(values > 0, values, np.nan))
                found.append(SurveySeries(log_index, counted, start, end - start, position))
    if not found:
        raise InputError(f"no survey has {_FEWEST_YEARS} years within the catch's; add years")
    return found


def _split_by_age(index: IndexData, data: Observations, count: int) -> list[tuple[Floats, Floats]]:
    """Each series' values, and what one fish adds to them."""
    weights = fish_weights(index, data)[:count]
    if not np.isfinite(index.composition).any():
        return [(index.values[:count], weights)]
    composition = index.composition[:count]
    mean_weight = np.nansum(composition * weights, axis=1)
    numbers = index.values[:count] / np.where(mean_weight > 0, mean_weight, np.nan)
    numbers_by_class = (numbers[:, None] * composition).T
    ages_by_class = pooled(np.eye(len(data.ages)), data.ages, index.plus_group, 0.0).T
    return [
        (values, np.broadcast_to(ages, weights.shape))
        for values, ages in zip(numbers_by_class, ages_by_class, strict=True)
    ]


def fish_weights(index: IndexData, data: StockData) -> Floats:
    """What one fish adds to an index that selects all of its ages alike."""
    covered = (data.ages >= index.ages[0]) & (data.ages <= index.ages[1])
    return np.asarray(
        covered * data.weight_in(index, data.biology) * np.ones_like(data.biology.weight)
    )
