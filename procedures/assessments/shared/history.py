"""From estimated numbers and F at age to SSB, and to the forecast that rules use."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mse.core.arrays import Floats, as_floats
from mse.data.delays import delay_of, without_last
from mse.data.observations import Biology, Observations
from mse.population.fleets import Fleets
from mse.population.forecast import Forecast, OpenYear
from mse.population.recruitment import StockRecruit
from mse.population.reference_points import (
    ReferencePoints,
    Schedule,
    unfished_ssb_per_recruit,
)
from procedures.assessments.shared.forecasting import RecruitmentCurve
from procedures.assessments.shared.kernels.history import recent_state, summarise_history

CatchabilityModel = Callable[[Forecast, int], float]
"""A fleet's catchability in a forecast's year, at its most selected age."""


class History:
    """A stock by year and age, as an assessment has reconstructed it. `f` is by fleet first."""

    def __init__(self, data: Observations, biology: Biology, numbers: Floats, f: Floats) -> None:
        self.data, self.biology, self.numbers, self.f = (
            data,
            biology,
            as_floats(numbers),
            as_floats(f),
        )
        self._tables, youngest = np.array(list(vars(biology).values()), float), int(data.ages[0])
        first, last = data.fbar_ages or (youngest - 1, youngest - 1)
        self._span = int(first) - youngest, int(last) - youngest
        at_age, totals = summarise_history(self._tables, self.numbers, self.f, *self._span)
        self.f_at_age, self.ssb_at_age = at_age[0], at_age[1]
        self.ssb, self.biomass, self.fbar = totals[0], totals[1], totals[2]

    def forecast(
        self,
        recruitment: RecruitmentCurve | StockRecruit,
        recent_years: int,
        catchability: CatchabilityModel,
        unseen: int = 0,
    ) -> Forecast:
        """The last `unseen` cohorts are no estimates, and take the curve's expectation instead."""
        data, ssb, first_age = self.data, self.ssb, int(self.data.ages[0])
        open_years, fbar = self._open_years(), self.fbar
        if open_years and fbar[: -len(open_years)].any():
            # A guessed F says nothing of the pattern of fishing.
            fbar = np.append(fbar[: -len(open_years)], np.zeros(len(open_years)))
        rows, pattern, numbers = recent_state(
            self._tables, self.numbers, self.f, fbar, *self._span, recent_years
        )
        removed = self._weigh(pattern, recent_years, rows[-1])
        schedule = Schedule(*rows)
        curve = (
            recruitment
            if isinstance(recruitment, StockRecruit)
            else self._curve(recruitment, schedule, unseen)
        )
        first = (
            0 if isinstance(recruitment, StockRecruit) else self._first_counted(recruitment, unseen)
        )
        counted = self.numbers[first : -max(unseen, 1), 0].tolist()
        mean_recruits = sum(counted) / max(len(counted), 1)
        if unseen:
            forecast = self._expecting(curve, unseen).forecast(curve, recent_years, catchability)
            for year in open_years.keys() & data.years[-unseen:].tolist():
                open_years[year] = forecast.open_years[year]._replace(has_recruits=False)
            return replace(forecast, mean_recruits=mean_recruits, open_years=open_years)
        numbers[0] = curve.recruits(ssb[-min(first_age, len(ssb))]) if first_age else 0.0
        forecast = Forecast(
            year=int(data.years[-1]) + 1,
            numbers=numbers,
            first_age=first_age,
            past_ssb=ssb,
            recent_f=float(self.fbar[-1]),
            reference_points=ReferencePoints(schedule, curve),
            mean_recruits=mean_recruits,
            fleets=self._fleets(pattern, recent_years) if len(pattern) > 1 else None,
            open_years=open_years,
            removed_weight=removed,
            effort_model=partial(self._effort_for, pattern, catchability),
        )
        return forecast if first_age else forecast.with_expected_recruits()

    def recent_catchability(self, fleet: int, count: int) -> float:
        """The geometric mean of F over effort."""
        effort, f = list(self.data.fleets.values())[fleet].effort, self.f[fleet].max(axis=1)
        if effort is None:
            raise ValueError("a fleet that reports no effort cannot be managed by effort")
        years = np.flatnonzero((effort > 0) & (f > 0))[-count:]
        return float(np.exp(np.log(f[years] / effort[years]).mean()))

    def _curve(
        self, recruitment: RecruitmentCurve, schedule: Schedule, unseen: int
    ) -> StockRecruit:
        ssb, first_age = self.ssb, int(self.data.ages[0])
        # The last year's recruits are left out: at most one sample has seen them.
        lag = min(first_age, len(ssb) - 1)
        first = max(lag, self._first_counted(recruitment, unseen))
        recruits = self.numbers[first : max(len(ssb) - max(unseen, 1), first + 1), 0].copy()
        slope = recruitment.steepness and recruitment.slope(unfished_ssb_per_recruit(schedule))
        return StockRecruit.fit(
            recruitment.model, ssb[first - lag :][: len(recruits)], recruits, slope
        )

    def _first_counted(self, recruitment: RecruitmentCurve, unseen: int) -> int:
        """The position of the first recruits that count. At least the last few do."""
        if recruitment.since is None:
            return 0
        return max(min(recruitment.since - int(self.data.years[0]), len(self.ssb) - unseen - 4), 0)

    def _expecting(self, curve: StockRecruit, count: int) -> "History":
        """With the last cohorts scaled to the curve's recruits."""
        numbers, first_age = self.numbers.copy(), int(self.data.ages[0])
        for year in range(len(numbers) - count, len(numbers)):
            ages = np.arange(len(numbers) - year)
            expected = curve.recruits(self.ssb[max(year - first_age, 0)])
            numbers[year + ages, ages] *= expected / max(numbers[year, 0], 1e-300)
        return History(self.data, self.biology, numbers, self.f)

    def _open_years(self) -> dict[int, OpenYear]:
        data, fleets = self.data, self.data.fleets.values()
        if not any(fleet.assumed_years or math.isnan(fleet.catch[-1]) for fleet in fleets):
            return {}
        count = max(fleet.assumed_years or delay_of(data, fleet.catch) for fleet in fleets)
        removals = np.transpose([without_last(f.catch_biomass(), f.assumed_years) for f in fleets])
        return {
            int(data.years[year]): OpenYear(self.numbers[year].copy(), removals[year].copy(), True)
            for year in range(-count, 0)
        }

    def _fleets(self, pattern: Floats, recent_years: int) -> Fleets:
        """A fleet that has been idle selects as when it last fished, or else as all do."""
        is_active, selectivity = pattern.any(axis=1), pattern.copy()
        for fleet in np.flatnonzero(~is_active):
            fished = self.f[fleet][self.f[fleet].any(axis=1)]
            selectivity[fleet] = fished[-1] if len(fished) else pattern.sum(axis=0)
        return replace(Fleets.of(self.data, selectivity, recent_years), f=is_active.astype(float))

    def _weigh(self, pattern: Floats, count: int, landed: Floats) -> Floats | None:
        """Add to the schedule's selected weight, and give `Forecast.removed_weight`."""
        count, discarded = min(count, len(self.ssb)), None
        for position, fleet in enumerate(self.data.fleets.values()):
            removed = pattern[position] * np.add.reduce(fleet.weight[-count:]) / count
            if fleet.landed_share is not None:
                lost = removed * (1 - fleet.landed_share[-count:].mean(axis=0))
                removed, discarded = removed - lost, lost if discarded is None else discarded + lost
            landed += removed
        return None if discarded is None else landed + discarded

    def _effort_for(
        self, pattern: Floats, catchability: CatchabilityModel, forecast: Forecast, f: float
    ) -> dict[str, float]:
        peaks = enumerate(zip(self.data.fleets, (f * pattern.max(axis=1)).tolist(), strict=True))
        return {name: peak and peak / catchability(forecast, n) for n, (name, peak) in peaks}
