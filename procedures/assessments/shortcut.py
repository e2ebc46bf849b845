"""The shortcut that other tools use in place of an assessment: the truth, with error."""

import math
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context
from mse.core.options import Number, Positive
from mse.data.observations import Observations
from mse.population.forecast import Forecast
from procedures.assessments.perfect import Perfect


class Shortcut(Perfect):
    """The true stock x bias x exp(a stationary AR(1)), with the true reference points."""

    bias: Positive = 1.0
    """The median of estimate over truth."""
    sd: Annotated[Number, Field(ge=0, le=5)] = 0.2
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = 0.7
    _error: tuple[int, float] | None = None

    def assess(self, data: Observations, context: Context) -> Estimate:
        truth = super().assess(data, context)
        factor = self.bias * math.exp(self.sd * self._deviate(context))
        forecast = truth.forecast
        if isinstance(forecast, Forecast):
            forecast = _misjudged(forecast, factor)
        sizes = {k: getattr(truth, k) * factor for k in ("ssb", "biomass", "recruits", "numbers")}
        fbar = None if truth.fbar is None else truth.fbar / factor
        return replace(truth, forecast=forecast, fbar=fbar, catchability={}, **sizes)

    def _deviate(self, context: Context) -> float:
        """It steps through every year, so that its luck does not depend on the interval."""
        year, error = self._error or (context.year, float(context.rng.normal()))
        for later in range(year + 1, context.year + 1):
            fresh = replace(context, year=later).rng.normal() * math.sqrt(
                1 - self.autocorrelation**2
            )
            error = self.autocorrelation * error + float(fresh)
        self._error = context.year, error
        return error


def _misjudged(true: Forecast, factor: float) -> Forecast:
    """Too many fish behind the same catch also mean too low an F for each unit of effort."""

    def effort_for(_: Forecast, f: float) -> dict[str, float]:
        return true.effort_at(f * factor)

    return replace(
        true,
        numbers=true.numbers * factor,
        past_ssb=true.past_ssb * factor,
        recent_f=true.recent_f / factor,
        effort_model=true.effort_model and effort_for,
    )
