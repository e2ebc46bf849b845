"""From estimated numbers and F at age to SSB, and to the forecast that rules use."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mse.arrays import Floats, as_floats
from mse.contracts.observations import Biology, Observations
from mse.kernels.history import recent_state, summarise_history
from mse.population.forecast import Forecast
from mse.population.recruitment import StockRecruit
from mse.population.reference_points import (
    ReferencePoints,
    Schedule,
    unfished_ssb_per_recruit,
)
from procedures.assessments.forecasting import RecruitmentCurve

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
    ) -> Forecast:
        data, ssb, first_age = self.data, self.ssb, int(self.data.ages[0])
        rows, pattern, numbers = recent_state(
            self._tables, self.numbers, self.f, self.fbar, *self._span, recent_years
        )
        removed = self._weigh(pattern, recent_years, rows[-1])
        schedule = Schedule(*rows)
        curve = (
            recruitment
            if isinstance(recruitment, StockRecruit)
            else self._curve(recruitment, schedule)
        )
        numbers[0] = curve.recruits(ssb[-min(first_age, len(ssb))]) if first_age else 0.0
        forecast = Forecast(
            year=int(data.years[-1]) + 1,
            numbers=numbers,
            first_age=first_age,
            past_ssb=ssb,
            recent_f=float(self.fbar[-1]),
            reference_points=ReferencePoints(schedule, curve),
            mean_recruits=sum(self.numbers[:-1, 0].tolist()) / max(len(ssb) - 1, 1),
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

    def _curve(self, recruitment: RecruitmentCurve, schedule: Schedule) -> StockRecruit:
        ssb, first_age = self.ssb, int(self.data.ages[0])
        # The last year's recruits are left out: at most one sample has seen them.
        lag = min(first_age, len(ssb) - 1)
        recruits = self.numbers[lag : max(len(ssb) - 1, lag + 1), 0].copy()
        slope = recruitment.steepness and recruitment.slope(unfished_ssb_per_recruit(schedule))
        return StockRecruit.fit(recruitment.model, ssb[: len(recruits)], recruits, slope)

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
