"""A stock-recruit curve for each replicate, chosen by AIC on a resample of the fit's years."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mse.conditioning.recruitment import FEWEST_PAIRS, spawners
from mse.conditioning.stochastic.settings import Settings
from mse.contracts.estimate import Estimate
from mse.core.arrays import Flags, Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import InputError
from mse.population.lognormal_curves import LognormalFit, fit_lognormal
from mse.population.recruitment import CurveName, StockRecruit


@dataclass(frozen=True)
class Pairs:
    """The recruits of each year whose parents are known, and the SSB that spawned them."""

    years: Integers
    ssb: Floats
    recruits: Floats

    @classmethod
    def of(cls, estimate: Estimate, first_age: int, year_count: int) -> Self:
        assert estimate.numbers is not None
        if year_count - first_age < FEWEST_PAIRS:
            raise InputError(
                f"a stock-recruit curve needs {first_age + FEWEST_PAIRS} years of catch, and the "
                f"data have {year_count}; add data"
            )
        recruited = slice(first_age, year_count)
        ssb = spawners(estimate, first_age)[: year_count - first_age]
        return cls(estimate.years[recruited], ssb, estimate.numbers[recruited, 0])

    def chosen(self, settings: Settings) -> Self:
        kept = settings.chosen("recruitment_years", self.years, default=self.years)
        if kept.sum() < FEWEST_PAIRS:
            raise InputError(f"--recruitment-years: should span at least {FEWEST_PAIRS} years")
        if (is_empty := kept & ~((self.ssb > 0) & (self.recruits > 0))).any():
            raise InputError(
                f"the recruits of {self.years[is_empty][-1]}, or the SSB that spawned them, are "
                "0, which has no logarithm; leave that year out with --recruitment-years"
            )
        return type(self)(self.years[kept], self.ssb[kept], self.recruits[kept])

    def fit(self, form: CurveName) -> LognormalFit:
        """To the pairs as they are, as a batch of one."""
        return fit_lognormal(form, self.ssb[None].copy(), self.recruits[None].copy())


@dataclass(frozen=True)
class ResampledCurves:
    pairs: Pairs
    members: dict[CurveName, Flags]
    """By form, the replicates in which it has the lowest AIC."""
    curves: dict[CurveName, StockRecruit[Floats]]
    """For those replicates alone. A form that is never the best is absent."""
    sd: Floats
    """Of log recruits about its curve, in each replicate."""

    @classmethod
    def of(cls, pairs: Pairs, forms: tuple[CurveName, ...], draws: Draws) -> Self:
        count = len(pairs.years)
        resampled = (draws.uniform("pairs", np.arange(count)) * count).astype(int)
        ssb, recruits = pairs.ssb[resampled], pairs.recruits[resampled]
        fits = [fit_lognormal(form, ssb, recruits) for form in forms]
        best = np.argmin([fit.aic for fit in fits], axis=0)
        members = {form: best == position for position, form in enumerate(forms)}
        curves = {
            form: fit.curve.picked(np.flatnonzero(members[form]))
            for form, fit in zip(forms, fits, strict=True)
            if members[form].any()
        }
        return cls(pairs, members, curves, np.choose(best, [fit.sd for fit in fits]))

    def median_recruits(self, ssb: Floats) -> Floats:
        """From each replicate's SSB, by its own curve."""
        recruits = np.empty(len(ssb))
        for form, curve in self.curves.items():
            recruits[self.members[form]] = curve.recruits(ssb[self.members[form]])
        return recruits

    def along(self, levels: Floats) -> Floats:
        """Median recruits by replicate, at each of these levels of SSB."""
        return np.array([self.median_recruits(np.full(len(self.sd), ssb)) for ssb in levels]).T

    @cached_property
    def autocorrelation(self) -> Floats:
        """Of each replicate's residuals over the real years, since a resample has no order."""
        expected = self.along(self.pairs.ssb).clip(min=1e-300)
        return lag_one_correlation(np.log(self.pairs.recruits) - np.log(expected))


def lag_one_correlation(series: Floats) -> Floats:
    """Pearson's, of each row with itself a year later. A row that does not vary has 0."""
    earlier, later = (
        part - part.mean(axis=1, keepdims=True) for part in (series[:, :-1], series[:, 1:])
    )
    spread = np.sqrt((earlier**2).sum(axis=1) * (later**2).sum(axis=1))
    return np.asarray(((earlier * later).sum(axis=1) / spread.clip(min=1e-12)).clip(-1, 1))
