"""The biology and the pattern of fishing that a forecast takes from an assessment's last years."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.data.observations import Biology, StockData
from mse.population.fleets import Fleets
from mse.population.reference_points import Schedule, summary_f
from procedures.assessments.shared.forecast_choices import ForecastChoices


class RecentFishing(NamedTuple):
    schedule: Schedule
    pattern: Floats
    """F by fleet and age, when the summary F is 1."""
    removed_weight: Floats | None
    fleets: Fleets | None
    """These two are as a `Forecast` has them."""
    bycatch_f: Floats | None
    """By age. The other fields leave it out."""


def recent_fishing(
    data: StockData,
    biology: Biology,
    f: Floats,
    count: int,
    guessed_years: int,
    choices: ForecastChoices,
) -> RecentFishing:
    """Means over the chosen years, or else the last `count`.

    F, by fleet, year and age, ends in `guessed_years`.
    """
    years = choices.positions("biology_years", data.years) or slice(-count, None)
    chosen, bycatch_f = choices.positions("selectivity_years", data.years), None
    if not data.is_managed.all():
        end = len(data.years) - guessed_years
        bycatch = f[..., ~data.is_managed, :, :].sum(axis=-3)
        bycatch_f = _mean_over(bycatch, chosen or slice(max(end - count, 0), end))
        f = f * data.is_managed[:, None, None]
    is_fished = summary_f(f.sum(axis=-3), data.ages, data.fbar_ages) > 0
    if chosen:
        pattern = _pattern(data, f, fished_within(is_fished, chosen))
    else:
        pattern = _pattern(data, f, _last_fished(is_fished, count, guessed_years))
    landed, discarded = np.zeros(pattern[..., 0, :].shape), None
    for position, fleet in enumerate(data.fleets.values()):
        removed = pattern[..., position, :] * _mean_over(fleet.weight, years)
        if fleet.landed_share is not None:
            lost = removed * (1 - _mean_over(fleet.landed_share, years))
            removed = removed - lost
            discarded = lost if discarded is None else discarded + lost
        landed += removed
    return RecentFishing(
        schedule=mean_schedule(biology, years, pattern.sum(axis=-2), landed),
        pattern=pattern,
        removed_weight=None if discarded is None else landed + discarded,
        fleets=_fleets(data, f, pattern, years) if len(data.fleets) > 1 else None,
        bycatch_f=bycatch_f,
    )


def mean_schedule(
    biology: Biology, years: slice, selectivity: Floats, selected_weight: Floats
) -> Schedule:
    """With the mean biology of these years."""
    return Schedule(
        natural_mortality=_mean_over(biology.natural_mortality, years),
        weight=_mean_over(biology.weight, years),
        maturity=_mean_over(biology.maturity, years),
        f_before_spawning=_mean_over(biology.f_before_spawning, years),
        m_before_spawning=_mean_over(biology.m_before_spawning, years),
        selectivity=selectivity,
        selected_weight=selected_weight,
    )


def _mean_over(table: Floats, years: slice) -> Floats:
    recent = table[..., years, :]
    return np.asarray(np.add.reduce(recent, axis=-2) / recent.shape[-2])


def fished_within(is_fished: Flags, years: slice) -> Flags:
    """By year. If all of these years were closed, the last fished one before them stands in."""
    positions = np.arange(is_fished.shape[-1])
    so_far = is_fished & (positions < years.stop)
    return np.asarray((so_far & (positions >= years.start)) | _last_fished(so_far, 1, 0))


def _last_fished(is_fished: Flags, count: int, guessed_years: int) -> Flags:
    """A closure or a guessed F says nothing of the pattern, so these are the last years without."""
    if guessed_years:
        has_others = is_fished[..., :-guessed_years].any(axis=-1, keepdims=True)
        is_fished[..., -guessed_years:] &= ~has_others
    fished_since = np.cumsum(is_fished[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(is_fished & (fished_since <= count))


def _pattern(data: StockData, f: Floats, is_used: Flags) -> Floats:
    summed = np.where(is_used[..., None, :, None], f, 0.0).sum(axis=-2)
    unit = summary_f(summed.sum(axis=-2), data.ages, data.fbar_ages)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(summed / unit[..., None, None])


def _fleets(data: StockData, f: Floats, pattern: Floats, years: slice) -> Fleets:
    """A fleet that has been idle selects as when it last fished, or else as all do."""
    is_active, has_fished = np.asarray(pattern.any(axis=-1)), f.any(axis=-1)
    last_fished = (has_fished * np.arange(1, len(data.years) + 1)).argmax(axis=-1)
    last_f = np.take_along_axis(f, last_fished[..., None, None], axis=-2)[..., 0, :]
    of_all = pattern.sum(axis=-2, keepdims=True)
    when_idle = np.where(has_fished.any(axis=-1, keepdims=True), last_f, of_all)
    selectivity = np.where(is_active[..., None], pattern, when_idle)
    return replace(Fleets.of(data, selectivity, years), f=is_active.astype(float))
