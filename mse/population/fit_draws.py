"""Draws of the stock at the end of a fit, and of what befalls it afterwards.

Arrays are by replicate first in a batch. Draws are their last axis.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats, Integers, Keys
from mse.core.batches import Pick, per_age, picked
from mse.population.recruitment import StockRecruit
from mse.population.reference_points import Schedule


class Paths(NamedTuple):
    """The draws at the start of a year."""

    numbers: Floats
    """By age and draw."""
    f: Floats
    """The summary F of the year before."""
    past_ssb: tuple[Floats, ...]
    """Of the last years, as far back as the parents of the coming recruits."""


@dataclass(frozen=True, kw_only=True)
class FitDraws:
    """log state = log estimate + loadings x standard normals, for the fit's last years."""

    count: int
    keys: Keys
    """One for each replicate, from which all of its draws follow."""
    last_year: int
    first_age: int
    numbers: Floats
    """By year and age. The years end in `last_year`."""
    number_loadings: Floats
    f: Floats
    """In the last year, by fleet and age."""
    f_loadings: Floats
    """Both loadings have one more axis than their estimates, for the normals."""
    fbar_ages: slice | None
    """Their positions."""
    is_managed: tuple[bool, ...]
    """By fleet: whether its F counts in the summary F."""
    biology: Schedule
    """Of the last year. Its pattern of fishing is not used."""
    past_ssb: Floats
    survival_sd: Floats
    """At each age after the first."""
    recruit_pool: Floats | None
    """The recruits that are resampled. With None they scatter around `curve`, with `recruit_sd`."""
    curve: StockRecruit[Any] | None = None
    recruit_sd: Floats | None = None

    def picked(self, members: Pick) -> Self:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            k: v[members] for k, v in given.items() if isinstance(v, np.ndarray)
        }
        return replace(
            self,
            **arrays,
            biology=Schedule(*(picked(values, members) for values in self.biology)),
            curve=self.curve and self.curve.picked(members),
        )

    def at_start_of(self, year: int, recent_f: float | Floats) -> Paths:
        """In one of the fit's last years, or the year after them."""
        if year > self.last_year:
            return self._after_the_fit
        f = np.broadcast_to(per_age(recent_f), self._normals[..., 0, :].shape)
        return Paths(self._numbers_in(year), f, self._ssb_before(year))

    def a_year_on(
        self, paths: Paths, year: int, life: Schedule, f_at_age: Floats, f: Floats
    ) -> Paths:
        """From `year`: N[y + 1, a + 1] = N[y, a] exp(-M - F + sd e), with new recruits."""
        alive = paths.numbers * np.exp(-life.natural_mortality[..., None] - f_at_age)
        numbers = np.zeros(alive.shape)
        numbers[..., 1:, :] = alive[..., :-1, :]
        numbers[..., -1, :] += alive[..., -1, :]
        errors = self._standard_normals(year + 1, np.size(numbers, -2))
        numbers[..., 1:, :] *= np.exp(self.survival_sd[..., None] * errors[..., 1:, :])
        past_ssb = (*paths.past_ssb, spawning_biomass(paths.numbers, life, f_at_age))
        if year < self.last_year:
            numbers[..., 0, :] = self._numbers_in(year + 1)[..., 0, :]
        elif self.recruit_pool is not None:
            numbers[..., 0, :] = self._resampled(self.recruit_pool, errors[..., 0, :])
        else:
            # Fish of age 0 come from the new year's SSB, whose own F is not yet known.
            lag = min(self.first_age, len(past_ssb))
            parents = past_ssb[-lag] if lag else spawning_biomass(numbers, life, f_at_age)
            numbers[..., 0, :] = self._around_curve(parents, errors[..., 0, :])
        return Paths(numbers, f, past_ssb)

    @cached_property
    def _after_the_fit(self) -> Paths:
        by_fleet = self._drawn(self.f, self.f_loadings)
        f_at_age, managed = by_fleet.sum(axis=-3), by_fleet[..., self.is_managed, :, :].sum(axis=-3)
        f = (
            managed[..., self.fbar_ages, :].mean(axis=-2)
            if self.fbar_ages
            else managed.max(axis=-2)
        )
        last = Paths(self._numbers_in(self.last_year), f, self._ssb_before(self.last_year))
        return self.a_year_on(last, self.last_year, self.biology, f_at_age, f)

    def _numbers_in(self, year: int) -> Floats:
        row = year - self.last_year - 1
        return self._drawn(self.numbers[..., row, :], self.number_loadings[..., row, :, :])

    def _ssb_before(self, year: int) -> tuple[Floats, ...]:
        earlier = self.past_ssb[..., : year - self.last_year - 1, None]
        return tuple(np.moveaxis(earlier, -2, 0)[-self.first_age - 1 :])

    def _drawn(self, estimate: Floats, loadings: Floats) -> Floats:
        """Each replicate has its own matrix product, so its rounding is the same in any batch."""
        normals = self._normals
        rows = loadings.reshape(*normals.shape[:-2], -1, normals.shape[-2])
        shifts = (np.ascontiguousarray(rows) @ normals).reshape(*estimate.shape, self.count)
        return np.asarray(estimate[..., None] * np.exp(shifts))

    @cached_property
    def _normals(self) -> Floats:
        return self._standard_normals(-1, self.number_loadings.shape[-1])

    def _standard_normals(self, stream: int, rows: int) -> Floats:
        """In pairs either side of 0, which steadies a median or a mean."""
        shape, half = np.shape(self.keys), (self.count + 1) // 2
        rngs = (np.random.default_rng([key, stream + 1]) for key in np.ravel(self.keys).tolist())
        normals = np.array([rng.standard_normal((rows, half)) for rng in rngs])
        both = np.concatenate([normals, -normals[..., : self.count - half]], axis=-1)
        return both.reshape(*shape, rows, self.count)

    def _resampled(self, pool: Floats, normals: Floats) -> Floats:
        """A draw's normal sets the rank of its recruits, so each year is equally likely."""
        from scipy.special import ndtr

        size = pool.shape[-1]
        ranks: Integers = (ndtr(normals) * size).astype(np.int64).clip(max=size - 1)
        return np.take_along_axis(np.sort(pool, axis=-1), ranks, axis=-1)

    def _around_curve(self, parents: Floats, normals: Floats) -> Floats:
        assert self.curve is not None
        assert self.recruit_sd is not None
        level, scale = (
            np.full(normals.shape, per_age(value)).ravel()
            for value in (self.curve.level, self.curve.scale)
        )
        by_draw = StockRecruit(self.curve.form, level, scale)
        expected = by_draw.recruits(np.full(normals.shape, parents).ravel()).reshape(normals.shape)
        return np.asarray(expected * np.exp(per_age(self.recruit_sd) * normals))


def spawning_biomass(numbers: Floats, life: Schedule, f_at_age: Floats) -> Floats:
    """By draw: the sum over ages of N weight maturity exp(-pM M - pF F)."""
    per_fish = (
        life.weight * life.maturity * np.exp(-life.m_before_spawning * life.natural_mortality)
    )
    spawners = numbers * per_fish[..., None]
    if life.f_before_spawning.any():
        spawners *= np.exp(-life.f_before_spawning[..., None] * f_at_age)
    return np.asarray(spawners.sum(axis=-2))
