"""The stock's long-term state under one intended F. Every F meets the same luck."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mse.conditioning.stochastic.recruitment import ResampledCurves
from mse.conditioning.stochastic.settings import Settings
from mse.conditioning.stochastic.year_pools import YearPools
from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws

YEARS, COUNTED_YEARS = 200, 50
WIDEST_DEVIATION = 3.0
"""Of log recruits, in standard deviations."""


class Luck(NamedTuple):
    """Each by year and replicate."""

    biology: Integers
    selectivity: Integers
    """These two are positions in the pools of years."""
    recruit_factor: Floats
    f_factor: Floats

    @classmethod
    def of(cls, curves: ResampledCurves, pools: YearPools, given: Settings, draws: Draws) -> Self:
        """Both factors have a median of 1. Fcv is the sd of the innovations in log F."""
        deviations = _autoregressive(draws.normal("recruitment").T, curves.autocorrelation)
        deviations = deviations.clip(-WIDEST_DEVIATION, WIDEST_DEVIATION)
        f_sd = given.fcv / np.sqrt(1 - given.fphi**2)
        return cls(
            biology=(draws.uniform("biology").T * len(pools.biology_years)).astype(int),
            selectivity=(draws.uniform("selectivity").T * len(pools.selectivity_years)).astype(int),
            recruit_factor=np.exp(curves.sd * deviations),
            f_factor=np.exp(f_sd * _autoregressive(draws.normal("advice").T, given.fphi)),
        )


def _autoregressive(normals: Floats, correlation: float | Floats) -> Floats:
    """x[t] = r x[t - 1] + sqrt(1 - r^2) e[t], which has an sd of 1 from its first year."""
    series = normals.copy()
    for year in range(1, len(series)):
        series[year] = correlation * series[year - 1] + np.sqrt(1 - correlation**2) * normals[year]
    return series


class LongTerm(NamedTuple):
    """Each by counted year and replicate."""

    catch: Floats
    landings: Floats
    ssb: Floats
    recruits: Floats


@dataclass(frozen=True)
class Projection:
    first_age: int
    curves: ResampledCurves
    pools: YearPools
    luck: Luck

    def under(self, target: float, trigger: float | None = None) -> LongTerm:
        """F = target x min(1, SSB / trigger) x error, and Z = M + F x selectivity.

        Catch = sum of N F selectivity weight (1 - exp(-Z)) / Z, and N exp(-Z) survive. Recruits
        follow from the SSB of the year in which they were spawned.
        """
        pools, luck = self.pools, self.luck
        ssb, recruits = np.empty((2, *luck.f_factor.shape))
        catch, landings = np.empty((2, COUNTED_YEARS, ssb.shape[1]))
        numbers, f = self._first_numbers(target), np.full(ssb.shape[1], target)
        for year in range(YEARS):
            biology, pattern = luck.biology[year], luck.selectivity[year]
            if 0 < self.first_age <= year:
                numbers[:, 0] = self._recruits(year, ssb[year - self.first_age])
            # The rule needs SSB before F is known, so it takes last year's F until spawning.
            cut = 1.0 if trigger is None else (self._ssb(year, numbers, f) / trigger).clip(max=1)
            f = target * cut * luck.f_factor[year]
            ssb[year] = self._ssb(year, numbers, f)
            if self.first_age == 0:
                numbers[:, 0] = self._recruits(year, ssb[year])
            recruits[year] = numbers[:, 0]

            z = pools.natural_mortality[biology] + f[:, None] * pools.selectivity[pattern]
            survivors = numbers * np.exp(-z)
            if (counted := year - (YEARS - COUNTED_YEARS)) >= 0:
                exposed = f[:, None] * (numbers - survivors) / z.clip(min=1e-12)
                catch[counted] = (exposed * pools.catch_weight[biology, pattern]).sum(axis=1)
                landings[counted] = (exposed * pools.landed_weight[biology, pattern]).sum(axis=1)
            numbers[:, 1:] = survivors[:, :-1]
            numbers[:, -1] += survivors[:, -1]
        return LongTerm(catch, landings, ssb[-COUNTED_YEARS:], recruits[-COUNTED_YEARS:])

    def _recruits(self, year: int, parents: Floats) -> Floats:
        return np.asarray(self.curves.median_recruits(parents) * self.luck.recruit_factor[year])

    def _ssb(self, year: int, numbers: Floats, f: Floats) -> Floats:
        """The sum of N x spawning weight x exp(-pF F selectivity)."""
        pools, biology = self.pools, self.luck.biology[year]
        if pools.f_before_spawning.any():
            early = (
                pools.f_before_spawning[biology] * pools.selectivity[self.luck.selectivity[year]]
            )
            numbers = numbers * np.exp(-f[:, None] * early)
        return np.asarray(np.einsum("ra,ra->r", numbers, pools.spawning_weight[biology]))

    def _first_numbers(self, f: float) -> Floats:
        """The equilibrium of the mean past recruitment, under this F and the mean rates."""
        z = self.pools.natural_mortality.mean(axis=0) + f * self.pools.selectivity.mean(axis=0)
        alive = self.curves.pairs.recruits.mean() * np.exp(z - np.cumsum(z))
        alive[-1] /= -np.expm1(-z[-1])
        return np.tile(alive, (len(self.curves.sd), 1))
