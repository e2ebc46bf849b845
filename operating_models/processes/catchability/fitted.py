"""A catchability that an assessment estimated, and that goes on as the assessment modelled it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.core.options import NonNegative, Number, Options, Positive
from operating_models.processes.catchability.feedbacks import DensityResponse, Feedback


class FittedCatchability(Options):
    """With t the years since the last of `history`, the factor on `base` is

    exp(rate t + walk + AR(1) + noise) x (abundance / its value at t = 0)^-power.
    """

    history: tuple[Positive, ...] = Field(min_length=1)
    """The factor in each year, from the first on."""
    rate: Number = 0.0
    noise_sd: NonNegative = 0.0
    walk_sd: NonNegative = 0.0
    ar1_sd: NonNegative = 0.0
    """The marginal one."""
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    ar1_deviation: Number = 0.0
    """At t = 0, where the walk is 0."""
    power: Number = 0.0
    abundance: Literal["available", "numbers", "biomass"] = "available"

    def log_factors(self, draws: Draws) -> Floats:
        """By replicate and year, without the effect of abundance."""
        known = len(self.history)
        noise, steps, shocks = (draws.normal(name)[:, known:] for name in ("noise", "walk", "ar1"))
        future = self.rate * np.arange(1, noise.shape[1] + 1) + self.noise_sd * noise
        future += self.walk_sd * np.cumsum(steps, axis=1)
        shocks *= self.ar1_sd * np.sqrt(1 - self.autocorrelation**2)
        deviation = np.full(len(noise), self.ar1_deviation)
        for year in range(noise.shape[1]):
            deviation = self.autocorrelation * deviation + shocks[:, year]
            future[:, year] += deviation
        past = np.tile(np.log(self.history[: len(draws.years)]), (len(noise), 1))
        return np.hstack([past, future])

    def feedbacks(self, draws: Draws) -> list[Feedback]:
        power = np.full(len(draws.replicates), self.power)
        start = len(self.history) - 1
        return [DensityResponse(power, self.abundance, start=start)] if self.power else []
