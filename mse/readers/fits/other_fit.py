"""What another program's fit must give, and its completion into an `Estimate`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mse.contracts.estimate import Estimate
from mse.core.arrays import Floats, Integers
from mse.data.observations import FleetData, IndexData, Observations, pooled
from mse.population.reference_points import summary_f
from mse.readers.fits.divided_fit import DividedFit
from mse.readers.shared.assembly import shares


@dataclass(frozen=True, kw_only=True)
class OtherFit:
    """Tables have the years and ages of `data`."""

    data: Observations
    numbers: Floats
    f_at_age: Mapping[str, Floats]
    index_selectivity: Mapping[str, Floats] = field(default_factory=dict)
    """A change in its height over the years is one of catchability. For the other indices it is
    worked out from their samples."""
    recruitment: Mapping[str, object] = field(default_factory=dict)
    """The program's own curve, as the operating model's keys, and its unfished SSB as `ssb0`."""
    divided: DividedFit | None = None
    """The same fit by sex, area and season, if it has several."""
    why_collapsed: str = ""
    """If it has several but no `divided`, the cause, in words that follow "because"."""

    def collapsed(self, why: str) -> Self:
        """Without the tables by sex, area and season."""
        return replace(self, divided=None, why_collapsed=why) if self.divided else self

    def estimate(self) -> Estimate:
        data, biology = self.data, self.data.biology
        f = np.sum(list(self.f_at_age.values()), axis=0)
        z = f + biology.natural_mortality
        before = biology.f_before_spawning * f + biology.m_before_spawning * (z - f)
        selectivity = {name: _peaked(f) for name, f in self.f_at_age.items()}
        fish = {n: f * self.numbers * mean_survival(z) for n, f in self.f_at_age.items()}
        catchability = {}
        for name, index in data.indices.items():
            start, end = index.timing
            alive = self.numbers * np.exp(-start * z) * mean_survival((end - start) * z)
            alive *= (data.ages >= index.ages[0]) & (data.ages <= index.ages[1])
            given = selectivity[index.fleet] if index.fleet else self.index_selectivity.get(name)
            selectivity[name] = _peaked(
                _sampled(index, alive, data.ages) if given is None else given
            )
            height = _heights(self.index_selectivity.get(name, selectivity[name]))
            met = alive * selectivity[name] * height[:, None]
            ratios = index.values / (met * data.weight_in(index, biology)).sum(axis=1).clip(1e-300)
            level = np.exp(np.log(ratios[ratios > 0]).mean()) if (ratios > 0).any() else 1.0
            fish[name], catchability[name] = level * met, level * height
        gears = data.gears
        return Estimate(
            years=data.years,
            ssb=(self.numbers * biology.weight * biology.maturity * np.exp(-before)).sum(axis=1),
            biomass=(self.numbers * biology.weight).sum(axis=1),
            recruits=self.numbers[:, 0],
            fbar=summary_f(f, data.ages, data.fbar_ages),
            biology=biology,
            numbers=self.numbers,
            f_at_age=self.f_at_age,
            selectivity=selectivity,
            catchability=catchability,
            fitted_totals={
                n: (fish[n] * data.weight_in(g, biology)).sum(1) for n, g in gears.items()
            },
            fitted_compositions={
                name: _as_sampled(fish[name], gear, data.ages) for name, gear in gears.items()
            },
        )


def mean_survival(z: Floats) -> Floats:
    return np.asarray(-np.expm1(-z.clip(1e-12)) / z.clip(1e-12))


def _peaked(rates: Floats) -> Floats:
    """A year with no fishing takes the mean pattern."""
    rates = np.where(rates.any(axis=1, keepdims=True), rates, rates.mean(axis=0) + 1e-100)
    return np.asarray(rates / rates.max(axis=1, keepdims=True))


def _heights(selectivity: Floats) -> Floats:
    """Relative to the highest. Rounding is no change, and a year that selects nothing has 1."""
    heights = selectivity.max(axis=1) / max(selectivity.max(), 1e-300)
    heights[heights == 0] = 1
    return np.asarray(heights) if heights.min() < 0.999 else np.ones_like(heights)


def _as_sampled(fish: Floats, gear: FleetData | IndexData, ages: Integers) -> Floats:
    """The shares that its samples would show."""
    return shares(np.where(np.isnan(gear.composition), np.nan, pooled(fish, ages, gear.plus_group)))


def _sampled(index: IndexData, alive: Floats, ages: Integers) -> Floats:
    """The shares at age that the index saw, over those in the stock."""
    if np.isnan(index.composition).all():
        return np.ones_like(alive) * alive.any(axis=0)
    pattern = np.ones(len(ages))
    counted_at = (
        np.minimum(ages, ages[-1] if index.plus_group is None else index.plus_group) - ages[0]
    )
    for _ in range(50):  # iterative proportional fitting, which gives the multinomial's optimum
        expected = np.nansum(_as_sampled(alive * pattern, index, ages), axis=0)
        pattern *= (np.nansum(index.composition, axis=0) / expected.clip(1e-300))[counted_at]
    return pattern * np.ones_like(alive)
