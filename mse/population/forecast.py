"""The short-term forecast, which carries an estimate across the data lag."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.arrays import Floats
from mse.population.reference_points import ReferencePoints


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """The stock at the start of `year`. Its schedule and curve are those of `reference_points`."""

    year: int
    numbers: Floats
    first_age: int
    past_ssb: Floats
    """SSB up to the year before, which produces the coming recruits."""
    recent_f: float
    reference_points: ReferencePoints

    @property
    def ssb(self) -> float:
        """SSB in `year`, with `recent_f` acting before spawning."""
        return self._fish(self.recent_f)[0]

    def catch_at(self, f: float) -> float:
        return self._fish(f)[1]

    def f_for(self, catch: float) -> float:
        """The F that takes this catch in `year`, up to 5."""
        from mse.kernels.catch import solve_f
        from mse.kernels.equilibrium import HIGHEST_F, MORTALITY, SELECTED_WEIGHT, SELECTIVITY

        rows, f = self.reference_points.rows, np.zeros(1)
        pattern = rows[SELECTIVITY][None], rows[SELECTED_WEIGHT][None]
        limits = np.full(1, float(catch)), np.full(1, HIGHEST_F)
        solve_f(self.numbers, rows[MORTALITY], *pattern, *limits, f)
        return float(f[0])

    def to_year(self, year: int, catches: Mapping[int, float]) -> Self:
        """Move on to `year`. A year without an entry in `catches` keeps the F before it."""
        forecast = self
        while forecast.year < year:
            catch = catches.get(forecast.year)
            forecast = forecast._next(forecast.recent_f if catch is None else forecast.f_for(catch))
        return forecast

    def with_expected_recruits(self) -> Self:
        """Replace the youngest age by what the stock-recruit curve expects."""
        lag = min(self.first_age, len(self.past_ssb))
        parents = self.past_ssb[-lag] if lag else self.ssb
        numbers = self.numbers.copy()
        numbers[0] = self.reference_points.curve.recruits(parents)
        return replace(self, numbers=numbers)

    def _next(self, f: float) -> Self:
        ssb, _, survivors = self._fish(f)
        past_ssb = np.append(self.past_ssb, ssb)
        moved = replace(self, year=self.year + 1, numbers=survivors, past_ssb=past_ssb, recent_f=f)
        return moved.with_expected_recruits()

    def _fish(self, f: float) -> tuple[float, float, Floats]:
        from mse.kernels.equilibrium import fish_one_year

        return fish_one_year(self.reference_points.rows, self.numbers, float(f))
