"""From estimated numbers and F at age to the forecast that rules use."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mse.arrays import Floats
from mse.contracts.estimate import Estimate
from mse.contracts.observations import Biology, Observations
from mse.errors import OptionError
from mse.population.forecast import Forecast
from mse.population.recruitment import CurveName, StockRecruit
from mse.population.reference_points import (
    ReferencePoints,
    Schedule,
    summary_f,
    unfished_ssb_per_recruit,
)
from mse.study.options import Number, Options

CatchabilityModel = Callable[[Forecast, int], float]
"""A fleet's catchability in a forecast's year, at its most selected age."""


class RecruitmentCurve(Options):
    """The curve fitted to the estimated SSB and recruits, for reference points and forecasts."""

    model: CurveName = "mean"
    steepness: Annotated[Number, Field(gt=0.2)] | None = None
    """Estimated if not given."""

    @model_validator(mode="after")
    def _steepness_suits_model(self) -> Self:
        if self.steepness is None:
            return self
        if self.model not in ("beverton_holt", "ricker"):
            raise OptionError("steepness", 'needs model = "beverton_holt" or "ricker"')
        if self.model == "beverton_holt" and self.steepness >= 1:
            raise OptionError("steepness", 'should be below 1; for 1, use model = "mean"')
        return self

    def slope(self, unfished_ssb_per_recruit: float) -> float | None:
        """Recruits for each unit of SSB at the origin."""
        if (steepness := self.steepness) is None:
            return None
        if self.model == "ricker":
            return float((5 * steepness) ** 1.25 / unfished_ssb_per_recruit)
        return 4 * steepness / (1 - steepness) / unfished_ssb_per_recruit


@dataclass(frozen=True)
class History:
    """A stock by year and age, as an assessment has reconstructed it."""

    data: Observations
    biology: Biology
    numbers: Floats
    f: Floats
    """By fleet, year and age."""

    @cached_property
    def f_at_age(self) -> Floats:
        return np.asarray(self.f.sum(axis=0))

    @cached_property
    def fbar(self) -> Floats:
        return summary_f(self.f_at_age, self.data.ages, self.data.fbar_ages)

    @cached_property
    def ssb_at_age(self) -> Floats:
        biology = self.biology
        before = biology.m_before_spawning * biology.natural_mortality
        before = before + biology.f_before_spawning * self.f_at_age
        return np.asarray(self.numbers * biology.weight * biology.maturity * np.exp(-before))

    @cached_property
    def ssb(self) -> Floats:
        return np.asarray(self.ssb_at_age.sum(axis=1))

    def forecast(
        self,
        recruitment: RecruitmentCurve | StockRecruit,
        recent_years: int,
        catchability: CatchabilityModel,
    ) -> Forecast:
        data, ssb, pattern = self.data, self.ssb, self._recent_pattern(recent_years)
        (schedule, removed), first_age = (
            self._recent_schedule(pattern, recent_years),
            int(data.ages[0]),
        )
        curve = (
            recruitment
            if isinstance(recruitment, StockRecruit)
            else self._curve(recruitment, schedule)
        )
        z = self.biology.natural_mortality[-1] + self.f_at_age[-1]
        survivors, numbers = self.numbers[-1] * np.exp(-z), np.zeros(len(z))
        numbers[1:] = survivors[:-1]
        numbers[-1] += survivors[-1]
        return Forecast(
            year=int(data.years[-1]) + 1,
            numbers=numbers,
            first_age=first_age,
            past_ssb=ssb,
            recent_f=float(self.fbar[-1]),
            reference_points=ReferencePoints(schedule, curve),
            mean_recruits=float(self.numbers[:-1, 0].sum()) / max(len(ssb) - 1, 1),
            removed_weight=removed,
            effort_model=partial(self._effort_for, pattern, catchability),
        ).with_expected_recruits()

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

    def _recent_pattern(self, count: int) -> Floats:
        """F by fleet and age when the summary F is 1."""
        # A closure says nothing of the pattern of fishing, so it comes from the last fished years.
        f = self.f[:, np.flatnonzero(self.fbar > 0)[-count:]].sum(axis=1)
        return np.asarray(f / summary_f(f.sum(axis=0), self.data.ages, self.data.fbar_ages))

    def _recent_schedule(self, pattern: Floats, count: int) -> tuple[Schedule, Floats | None]:
        """With `Forecast.removed_weight`."""
        tables, fleets = vars(self.biology), self.data.fleets.values()
        means = np.array([table[-count:] for table in tables.values()]).mean(axis=1)
        removed = pattern * np.array([fleet.weight[-count:] for fleet in fleets]).mean(axis=1)
        shares = [
            f.landed_share if f.landed_share is None else f.landed_share[-count:] for f in fleets
        ]
        landed = sum(
            own if s is None else own * s.mean(axis=0)
            for own, s in zip(removed, shares, strict=True)
        )
        schedule = Schedule(
            **dict(zip(tables, means, strict=True)),
            selectivity=pattern.sum(axis=0),
            selected_weight=np.asarray(landed),
        )
        return schedule, None if all(own is None for own in shares) else removed.sum(axis=0)

    def _effort_for(
        self, pattern: Floats, catchability: CatchabilityModel, forecast: Forecast, f: float
    ) -> dict[str, float]:
        peaks = enumerate(zip(self.data.fleets, (f * pattern.max(axis=1)).tolist(), strict=True))
        return {name: peak and peak / catchability(forecast, n) for n, (name, peak) in peaks}


def estimate_from(
    data: Observations,
    numbers: Floats,
    f_at_age: Floats,
    *,
    recruitment: RecruitmentCurve | None = None,
    recent_years: int = 3,
) -> Estimate:
    """With reference points and a forecast, from tables by year and age.

    F may be by fleet first. Otherwise the fleets share it as they share the catch at age.
    """
    f = np.asarray(f_at_age, dtype=float)
    history = History(
        data,
        data.biology,
        np.asarray(numbers, dtype=float),
        f if f.ndim == 3 else f * data.fleet_shares(),
    )

    def catchability(_: object, fleet: int) -> float:
        return history.recent_catchability(fleet, recent_years)

    return Estimate(
        years=data.years,
        ssb=history.ssb,
        biomass=np.sum(history.numbers * data.biology.weight, axis=1),
        recruits=history.numbers[:, 0],
        fbar=history.fbar,
        forecast=history.forecast(recruitment or RecruitmentCurve(), recent_years, catchability),
        biology=data.biology,
        numbers=history.numbers,
        f_at_age=dict(zip(data.fleets, history.f, strict=True)),
    )
