"""From estimated numbers and F at age to SSB, and to the forecast that rules use."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.batches import agreed, per_age, plain
from mse.data.delays import delay_of, without_last
from mse.data.observations import Biology, StockData
from mse.population.forecast import Forecast, OpenYear
from mse.population.recruitment import StockRecruit
from mse.population.reference_points import (
    ReferencePoints,
    Schedule,
    summary_f,
    unfished_ssb_per_recruit,
)
from procedures.assessments.shared.forecast_choices import DEFAULT_CHOICES, ForecastChoices
from procedures.assessments.shared.recent_years import recent_fishing
from procedures.assessments.shared.recruitment_curve import RecruitmentCurve

CatchabilityModel = Callable[[Forecast, int], float]
"""A fleet's catchability in a forecast's year, at its most selected age."""


def managed_removals(data: StockData, by_fleet: Sequence[Floats]) -> Floats:
    """By year and fleet. Bycatch has none, since a forecast takes it as background mortality."""
    return np.where(data.is_managed, np.stack(by_fleet, axis=-1), 0.0)


class History:
    """A stock by year and age, as an assessment has reconstructed it. `f` is by fleet first.

    For a batch of data, every array has the replicates before those axes.
    """

    def __init__(self, data: StockData, biology: Biology, numbers: Floats, f: Floats) -> None:
        """SSB is the sum over ages of N x weight x maturity x exp(-(pM M + pF F))."""
        self.data, self.biology, self.numbers, self.f = data, biology, numbers, f
        self.f_at_age: Floats = np.add.reduce(f, axis=-3)
        before_spawning = biology.m_before_spawning * biology.natural_mortality
        before_spawning = before_spawning + biology.f_before_spawning * self.f_at_age
        biomass_at_age = numbers * biology.weight
        self.ssb_at_age: Floats = biomass_at_age * biology.maturity * np.exp(-before_spawning)
        self.ssb: Floats = np.add.reduce(self.ssb_at_age, axis=-1)
        self.biomass: Floats = np.add.reduce(biomass_at_age, axis=-1)
        is_managed = data.is_managed
        managed_f = self.f_at_age if is_managed.all() else f[..., is_managed, :, :].sum(axis=-3)
        self.fbar = summary_f(managed_f, data.ages, data.fbar_ages)

    def forecast(
        self,
        recruitment: RecruitmentCurve | StockRecruit[Any],
        recent_years: int,
        catchability: CatchabilityModel | None,
        unseen: int = 0,
        choices: ForecastChoices = DEFAULT_CHOICES,
    ) -> Forecast[Any]:
        """The last `unseen` cohorts are no estimates, and take the curve's expectation instead."""
        data, open_years = self.data, self._open_years()
        recent = recent_fishing(data, self.biology, self.f, recent_years, len(open_years), choices)
        if isinstance(recruitment, StockRecruit):
            curve, first_counted = recruitment, 0
        else:
            curve = self._curve(recruitment, recent.schedule, unseen)
            first_counted = self._first_counted(recruitment, unseen)
        counted = self.numbers[..., first_counted : -max(unseen, 1), 0].copy()
        mean_recruits = plain(counted.sum(axis=-1) / max(counted.shape[-1], 1))
        coming = None
        if chosen := choices.positions("recruitment_years", data.years, len(data.years) - unseen):
            coming = plain(self.numbers[..., chosen, 0].copy().mean(axis=-1))
        if unseen:
            expecting = self._expecting(
                curve if coming is None else StockRecruit("mean", coming), unseen
            )
            settled = choices.model_copy(update={"recruitment_years": None})
            forecast = expecting.forecast(curve, recent_years, catchability, choices=settled)
            for year in open_years.keys() & data.years[-unseen:].tolist():
                open_years[year] = forecast.open_years[year]._replace(has_recruits=False)
            if coming is not None:
                forecast = replace(forecast, coming_recruits=coming).with_expected_recruits()
            return replace(forecast, mean_recruits=mean_recruits, open_years=open_years)
        # F in a year that took its advice is no guide to the F that is to be kept.
        assumed = sum(known.took_advice for known in open_years.values())
        forecast = Forecast(
            year=int(data.years[-1]) + 1,
            numbers=self._survivors(),
            first_age=int(data.ages[0]),
            past_ssb=self.ssb,
            recent_f=plain(self.fbar[..., -1 if choices.follows_advice else -1 - assumed]),
            reference_points=ReferencePoints(recent.schedule, curve, recent.bycatch_f),
            mean_recruits=mean_recruits,
            fleets=recent.fleets,
            open_years=open_years,
            follows_advice=choices.follows_advice,
            coming_recruits=coming,
            removed_weight=recent.removed_weight,
            effort_model=catchability and partial(self._effort_for, recent.pattern, catchability),
        )
        return forecast.with_expected_recruits()

    def recent_catchability(self, fleet: int, count: int) -> float:
        """The geometric mean of F over effort, for one replicate."""
        effort, f = list(self.data.fleets.values())[fleet].effort, self.f[fleet].max(axis=1)
        if effort is None:
            raise ValueError("a fleet that reports no effort cannot be managed by effort")
        years = np.flatnonzero((effort > 0) & (f > 0))[-count:]
        return float(np.exp(np.log(f[years] / effort[years]).mean()))

    def _survivors(self) -> Floats:
        """N exp(-Z) of the last year, a year older and without recruits."""
        z = self.biology.natural_mortality[..., -1, :] + self.f_at_age[..., -1, :]
        alive = self.numbers[..., -1, :] * np.exp(-z)
        survivors = np.zeros(alive.shape)
        survivors[..., 1:] = alive[..., :-1]
        survivors[..., -1] += alive[..., -1]
        return survivors

    def _curve(
        self, recruitment: RecruitmentCurve, schedule: Schedule, unseen: int
    ) -> StockRecruit[Any]:
        years = len(self.data.years)
        lag = min(int(self.data.ages[0]), years - 1)
        first = max(lag, self._first_counted(recruitment, unseen))
        # The last year's recruits are left out: at most one sample has seen them.
        recruits = self.numbers[..., first : max(years - max(unseen, 1), first + 1), 0].copy()
        parents = self.ssb[..., first - lag :][..., : recruits.shape[-1]]
        slope = None
        if recruitment.steepness:
            slope = recruitment.slope(unfished_ssb_per_recruit(schedule))
        return StockRecruit.fit(recruitment.model, parents, recruits, slope)

    def _first_counted(self, recruitment: RecruitmentCurve, unseen: int) -> int:
        """The position of the first recruits that count. At least the last few do."""
        if recruitment.since is None:
            return 0
        years = self.data.years
        return max(min(recruitment.since - int(years[0]), len(years) - unseen - 4), 0)

    def _expecting(self, curve: StockRecruit[Any], count: int) -> "History":
        """With the last cohorts scaled to the curve's recruits."""
        numbers, years, first_age = self.numbers.copy(), len(self.data.years), self.data.ages[0]
        for year in range(years - count, years):
            ages = np.arange(years - year)
            expected = curve.recruits(self.ssb[..., max(year - first_age, 0)])
            factor = expected / np.maximum(numbers[..., year, 0], 1e-300)
            numbers[..., year + ages, ages] *= per_age(factor)
        return History(self.data, self.biology, numbers, self.f)

    def _open_years(self) -> dict[int, OpenYear]:
        data, fleets = self.data, self.data.fleets.values()
        if not any(f.assumed_years or agreed(np.isnan(f.catch[..., -1])) for f in fleets):
            return {}
        count = max(fleet.assumed_years or delay_of(data, fleet.catch) for fleet in fleets)
        by_fleet = [without_last(f.catch_biomass(), f.assumed_years, axis=-1) for f in fleets]
        removals = managed_removals(data, by_fleet)
        took_advice = any(fleet.assumed_years for fleet in fleets)
        return {
            int(data.years[year]): OpenYear(
                self.numbers[..., year, :].copy(), removals[..., year, :].copy(), True, took_advice
            )
            for year in range(-count, 0)
        }

    def _effort_for(
        self, pattern: Floats, catchability: CatchabilityModel, forecast: Forecast, f: float
    ) -> dict[str, float]:
        """For each fleet that reports effort: its F at its most selected age, over catchability."""
        efforts = {}
        for fleet, (name, reported) in enumerate(self.data.fleets.items()):
            if reported.effort is None:
                continue
            peak_f = float(f * pattern[fleet].max())
            efforts[name] = peak_f / catchability(forecast, fleet) if peak_f else 0.0
        return efforts
