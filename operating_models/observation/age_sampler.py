"""From the fish that a gear meets to the ages that it reports."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.core.arrays import Floats, Integers, Keys
from mse.core.draws import Draws
from mse.data.observations import pooled
from operating_models.observation.kernels.multinomial import multinomial_shares
from operating_models.options.gears import Fleet, Index
from operating_models.processes.changes import autocorrelated


@dataclass(frozen=True)
class AgeSampler:
    """Its draws are made for all years at once. Tables are by replicate, year and age."""

    size: int
    """Of a count of fish, or 0 if the shares are reported as they are."""
    keys: Keys
    factors: Floats | None
    """Of the multivariate logistic."""
    dirichlet: tuple[Floats, Floats] | None
    """Its concentration, and the uniform draws behind its gammas."""
    ageing_sd: Floats | None
    covered: slice
    classes: int | None
    """How many ages it tells apart, if the last is a plus group."""

    @classmethod
    def draw(cls, gear: Fleet | Index, ages: Integers, with_errors: bool, draws: Draws) -> Self:
        factors = dirichlet = ageing_sd = None
        if gear.age_sd is not None and with_errors:
            carried = draws.value("error_autocorrelation", gear.error_autocorrelation)
            deviates = [autocorrelated(draws.normal(f"age {age}"), carried) for age in ages]
            factors = np.exp(
                draws.value("age_sd", gear.age_sd)[:, :, None] * np.stack(deviates, axis=2)
            )
        if gear.theta is not None and with_errors:
            uniforms = np.stack([draws.uniform(f"share of age {age}") for age in ages], axis=2)
            dirichlet = draws.value("theta", gear.theta) * gear.sample_size, uniforms
        if gear.ageing_sd:
            ageing_sd = draws.by_age("ageing_sd", gear.ageing_sd, len(ages))
        counts_fish = with_errors and gear.age_errors.endswith("multinomial")
        first, last = gear.aged_range or (ages[0], ages[-1])
        return cls(
            size=gear.sample_size if counts_fish else 0,
            keys=draws.keys("ages").T.copy(),
            factors=factors,
            dirichlet=dirichlet,
            ageing_sd=ageing_sd,
            covered=slice(first - ages[0], last - ages[0] + 1),
            classes=None if gear.plus_group is None else gear.plus_group - first + 1,
        )

    def shares(self, fish: Floats, year: int) -> Floats:
        """By replicate and age, and NaN outside the sampled ages or with no fish."""
        shares = np.full(fish.shape, np.nan)
        sample = self._sample(fish[:, self.covered].copy(), year)
        if self.classes is not None:
            sample = pooled(sample, np.arange(sample.shape[1]), self.classes - 1)
        shares[:, self.covered] = sample
        return shares

    def _sample(self, fish: Floats, year: int) -> Floats:
        cells = slice(None), year, self.covered
        if self.ageing_sd is not None:
            fish = (fish[:, :, None] * _readings(self.ageing_sd[cells])).sum(axis=1)
        if self.factors is not None:
            fish = fish * self.factors[cells]
        if self.dirichlet is not None:
            from scipy.special import gammaincinv

            concentration, uniforms = self.dirichlet
            shapes = concentration * np.nan_to_num(_shares(fish))
            gammas = np.maximum(gammaincinv(np.maximum(shapes, 1e-12), uniforms[cells]), 1e-300)
            fish = np.where(shapes > 0, gammas, 0.0)
        return multinomial_shares(fish, self.keys[year], self.size) if self.size else _shares(fish)


def _readings(sd: Floats) -> Floats:
    """By replicate, true age and age read. A normal error is rounded, and kept within the ages."""
    from scipy.special import ndtr

    ages = np.arange(sd.shape[1])
    edges = np.concatenate([[-np.inf], ages[:-1] + 0.5, [np.inf]])
    below: Floats = ndtr((edges - ages[:, None]) / np.maximum(sd, 1e-9)[:, :, None])
    return np.diff(below, axis=2)


def _shares(fish: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(fish / fish.sum(axis=1, keepdims=True))
