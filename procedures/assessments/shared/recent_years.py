"""The biology and the pattern of fishing that a forecast takes from an assessment's last years."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.data.observations import Biology, StockData
from mse.population.fleets import Fleets
from mse.population.reference_points import Schedule, summary_f


class RecentFishing(NamedTuple):
    schedule: Schedule
    pattern: Floats
    """F by fleet and age, when the summary F is 1."""
    removed_weight: Floats | None
    fleets: Fleets | None
    """These two are as a `Forecast` has them."""


def recent_fishing(
    data: StockData, biology: Biology, f: Floats, count: int, guessed_years: int
) -> RecentFishing:
    """Means over the last `count` years. F, by fleet, year and age, ends in `guessed_years`."""
    pattern = _pattern(data, f, count, guessed_years)
    landed, discarded = np.zeros(pattern[..., 0, :].shape), None
    for position, fleet in enumerate(data.fleets.values()):
        removed = pattern[..., position, :] * _mean_of_last(fleet.weight, count)
        if fleet.landed_share is not None:
            lost = removed * (1 - _mean_of_last(fleet.landed_share, count))
            removed = removed - lost
            discarded = lost if discarded is None else discarded + lost
        landed += removed
    return RecentFishing(
        schedule=mean_schedule(biology, count, pattern.sum(axis=-2), landed),
        pattern=pattern,
        removed_weight=None if discarded is None else landed + discarded,
        fleets=_fleets(data, f, pattern, count) if len(data.fleets) > 1 else None,
    )


def mean_schedule(
    biology: Biology, count: int, selectivity: Floats, selected_weight: Floats
) -> Schedule:
    """With the mean biology of the last `count` years."""
    return Schedule(
        natural_mortality=_mean_of_last(biology.natural_mortality, count),
        weight=_mean_of_last(biology.weight, count),
        maturity=_mean_of_last(biology.maturity, count),
        f_before_spawning=_mean_of_last(biology.f_before_spawning, count),
        m_before_spawning=_mean_of_last(biology.m_before_spawning, count),
        selectivity=selectivity,
        selected_weight=selected_weight,
    )


def _mean_of_last(table: Floats, count: int) -> Floats:
    recent = table[..., -count:, :]
    return np.asarray(np.add.reduce(recent, axis=-2) / recent.shape[-2])


def _pattern(data: StockData, f: Floats, count: int, guessed_years: int) -> Floats:
    """A closure or a guessed F says nothing of it, so it comes from the last years without."""
    is_fished = summary_f(f.sum(axis=-3), data.ages, data.fbar_ages) > 0
    if guessed_years:
        has_others = is_fished[..., :-guessed_years].any(axis=-1, keepdims=True)
        is_fished[..., -guessed_years:] &= ~has_others
    fished_since = np.cumsum(is_fished[..., ::-1], axis=-1)[..., ::-1]
    is_used = is_fished & (fished_since <= count)
    summed = np.where(is_used[..., None, :, None], f, 0.0).sum(axis=-2)
    unit = summary_f(summed.sum(axis=-2), data.ages, data.fbar_ages)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(summed / unit[..., None, None])


def _fleets(data: StockData, f: Floats, pattern: Floats, count: int) -> Fleets:
    """A fleet that has been idle selects as when it last fished, or else as all do."""
    is_active, has_fished = np.asarray(pattern.any(axis=-1)), f.any(axis=-1)
    last_fished = (has_fished * np.arange(1, len(data.years) + 1)).argmax(axis=-1)
    last_f = np.take_along_axis(f, last_fished[..., None, None], axis=-2)[..., 0, :]
    of_all = pattern.sum(axis=-2, keepdims=True)
    when_idle = np.where(has_fished.any(axis=-1, keepdims=True), last_f, of_all)
    selectivity = np.where(is_active[..., None], pattern, when_idle)
    return replace(Fleets.of(data, selectivity, count), f=is_active.astype(float))
