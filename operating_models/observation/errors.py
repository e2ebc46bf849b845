"""One gear's errors of observation, and any real data that stand in for its samples."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.draws import Draws
from operating_models.observation.age_sampler import AgeSampler
from operating_models.options.age_correlation import correlation_root
from operating_models.options.gears import Fleet, Index
from operating_models.options.observed import Observed
from operating_models.processes.changes import autocorrelated


class RealData(NamedTuple):
    """By year, from the first. Each is empty if not given, and NaN where a value is missing."""

    totals: Floats
    composition: Floats
    effort: Floats

    @classmethod
    def of(cls, observed: Observed) -> Self:
        return cls(*(observed.known(key) for key in cls._fields))


@dataclass(frozen=True)
class GearErrors:
    """Drawn for all years at once. Tables are by replicate and year."""

    total: Floats
    effort: Floats
    at_age: Floats | None
    """These three are lognormal factors with median 1. `at_age` takes the place of `total`."""
    autocorrelation: Floats
    """By replicate, and 0 if there are no errors."""
    age_sampler: AgeSampler
    is_sampled: Flags
    """By year."""
    real: RealData | None
    stated_sd: Floats
    stated_sample_size: Floats
    """By year."""
    stated_effort_sd: Floats
    """By replicate."""
    stated_variance_at_age: Floats | None
    """By year and age."""

    @classmethod
    def draw(cls, gear: Fleet | Index, ages: Integers, with_errors: bool, draws: Draws) -> Self:
        years = draws.years
        autocorrelation = draws.value("error_autocorrelation", gear.error_autocorrelation)

        def factors(process: str, sd: Floats) -> Floats:
            deviates = autocorrelated(draws.normal(process), autocorrelation)
            return np.exp(with_errors * sd * deviates)

        if isinstance(gear, Fleet):
            sd = draws.value("catch_sd", gear.catch_sd)
            effort_sd = draws.value("effort_sd", gear.effort_sd)
            is_sampled = np.ones(len(years), dtype=bool)
        else:
            sd = draws.value("sd", gear.sd)
            effort_sd = np.zeros_like(sd)
            is_sampled = gear.is_sampled(years)
        at_age = None
        if gear.sd_at_age is not None or gear.age_correlation != 0:
            at_age = np.exp(with_errors * _errors_at_age(gear, ages, sd, autocorrelation, draws))
        elif gear.age_errors == "lognormal":
            at_age = np.stack([factors(f"age {age}", sd) for age in ages], axis=2)
        stated_sd = sd * np.ones(len(years))
        stated_sample_size = np.full(len(years), float(gear.sample_size))
        real = stated_variances = None
        if gear.observed:
            real = RealData.of(gear.observed)
            is_sampled[: len(real.totals)] = np.isfinite(real.totals)[: len(years)]
            stated_variances = gear.observed.stated_variances(len(years))
            stated_sd = gear.observed.stated("sd", stated_sd)
            stated_sample_size = gear.observed.stated("sample_size", stated_sample_size)
        return cls(
            total=factors("totals", sd),
            effort=factors("effort", effort_sd) if effort_sd.any() else np.ones_like(stated_sd),
            at_age=at_age,
            autocorrelation=autocorrelation[:, 0] * with_errors,
            age_sampler=AgeSampler.draw(gear, ages, with_errors, draws),
            is_sampled=is_sampled,
            real=real,
            stated_sd=stated_sd,
            stated_sample_size=stated_sample_size,
            stated_effort_sd=effort_sd[:, 0],
            stated_variance_at_age=stated_variances,
        )

    def scaled(self, on_sd: Floats, on_sd_at_age: Floats) -> Self:
        """With these factors on each replicate's true sds, which are powers of exp(sd z)."""
        at_age = None if self.at_age is None else self.at_age ** (on_sd * on_sd_at_age)[:, None]
        return replace(self, total=self.total**on_sd, at_age=at_age)


def _errors_at_age(
    gear: Fleet | Index, ages: Integers, sd: Floats, autocorrelation: Floats, draws: Draws
) -> Floats:
    """sd x L z, by replicate, year and age, where L L' is the correlation and z standard normal.

    The ages of a plus group have one error, since the gear reports only their sum.
    """
    root = correlation_root(gear.age_correlation, len(ages))
    errors = np.zeros((len(draws.replicates), len(draws.years), len(ages)))
    for loadings, age in zip(root.T, ages, strict=True):
        errors += autocorrelated(draws.normal(f"age {age}"), autocorrelation)[..., None] * loadings
    if gear.sd_at_age is None:
        errors *= sd[..., None]
    else:
        errors *= draws.by_age("sd_at_age", gear.sd_at_age, len(ages))
    last = ages[-1] if gear.plus_group is None else gear.plus_group
    return np.asarray(errors.take(np.minimum(ages, last) - ages[0], axis=-1))
