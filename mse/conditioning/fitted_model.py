"""A fit, as an operating model is conditioned on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.choices import Choices
from mse.conditioning.recruitment import FittedRecruitment
from mse.contracts.estimate import CatchabilityProcess, Estimate
from mse.core.arrays import Floats, Integers
from mse.readers.fits.divided_fit import DividedFit

RECENT_YEARS = 3
"""The projection keeps the mean biology and selectivity of these last years."""


def with_recent_mean(history: Floats) -> Floats:
    return np.vstack([history, history[-RECENT_YEARS:].mean(axis=0)])


def process_of(estimate: Estimate, gear: str) -> CatchabilityProcess:
    if gear in estimate.catchability_process:
        return estimate.catchability_process[gear]
    series = estimate.catchability[gear]
    return CatchabilityProcess(level=float(series[np.isfinite(series)][-1]))


@dataclass(frozen=True)
class FittedModel:
    stock: AssessedStock
    years: Integers
    """The history: up to the last year with a known catch."""
    recruitment: FittedRecruitment
    resample_years: tuple[int, int] | None = None
    """From which the projection draws its biology and selectivity."""
    is_mean_of_draws: bool = False
    """Of another program's. Each of them may have process error, though their mean shows none."""

    @classmethod
    def of(
        cls,
        stock: AssessedStock,
        stated: Mapping[str, Any],
        choices: Choices,
        is_mean_of_draws: bool = False,
        divided: DividedFit | None = None,
    ) -> Self:
        data = stock.data
        known = np.any([np.isfinite(fleet.catch) for fleet in data.fleets.values()], axis=0)
        count = int(np.flatnonzero(known)[-1]) + 1
        years = data.years[:count]
        choices.check_resampling(years)
        recruitment = choices.recruitment(stock, count, stated, is_mean_of_draws, divided)
        return cls(stock, years, recruitment, choices.resample_years, is_mean_of_draws)

    @property
    def divided(self) -> DividedFit | None:
        """The fit by sex, area and season, if the operating model is to keep those."""
        return self.recruitment.divided

    @property
    def natural_mortality(self) -> Floats:
        return self.natural_mortality_of(self.stock.estimate)

    def natural_mortality_of(self, estimate: Estimate) -> Floats:
        """By age, in each year of the fit, and then its mean in the projection."""
        assert estimate.biology is not None
        table = estimate.biology.natural_mortality
        first, last = self.resample_years or (self.years[-RECENT_YEARS:][0], self.years[-1])
        is_recent = (estimate.years >= first) & (estimate.years <= last)
        return np.vstack([table, table[is_recent].mean(axis=0)])

    @property
    def recent_f(self) -> float:
        assert self.stock.estimate.fbar is not None
        return float(self.stock.estimate.fbar[: len(self.years)][-RECENT_YEARS:].mean())

    def follows_its_cohorts(self) -> bool:
        """False for a state-space fit, or wherever numbers do not follow from F and M alone."""
        estimate = self.stock.estimate
        assert estimate.numbers is not None
        assert estimate.biology is not None
        z = estimate.biology.natural_mortality + sum(estimate.f_at_age.values())
        left = (estimate.numbers * np.exp(-z))[:-1]
        left[:, -2] += left[:, -1]
        follows = np.allclose(left[:, :-1], estimate.numbers[1:, 1:], rtol=1e-3, atol=0)
        return bool(follows) and not self.is_mean_of_draws
