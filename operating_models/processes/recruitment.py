"""True recruitment: a stock-recruit curve times lognormal AR(1) deviations."""

from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.core.options import Number, Positive
from mse.core.parameters import Autocorrelation, LogSd, Parameter, PositiveParameter, Within
from mse.core.plugins.slots import Plugin
from mse.population.recruitment import CurveName


class Recruitment(Plugin):
    """R = curve(SSB) exp(d - c), with d' = autocorrelation d + noise, and sd(d) = `sd` throughout.

    c is sd^2 / 2 with `bias_correction`, so that the curve is the mean; without, it is the median.
    """

    kind = "recruitment"
    form: ClassVar[CurveName]
    r0: PositiveParameter
    sd: LogSd = 0.0
    autocorrelation: Autocorrelation = 0.0
    bias_correction: bool = True
    deviations: tuple[Number, ...] = ()
    """Known values of d, from the first year on."""
    recruits: tuple[Positive, ...] = ()
    """Known values of R, from the first year on."""

    @model_validator(mode="after")
    def _one_known_series(self) -> Self:
        if self.deviations and self.recruits:
            raise OptionError("recruits", "cannot be given with deviations; keep one")
        return self

    def shape(self, draws: Draws) -> Floats:
        """As `mse.population.recruitment.level_and_scale` takes it."""
        return draws.value("shape", 0.0)


class Mean(Recruitment):
    """r0, whatever the SSB."""

    form = "mean"


class BevertonHolt(Recruitment):
    form = "beverton_holt"
    steepness: Annotated[Parameter, Within(0.2, 1, open_low=True)]

    def shape(self, draws: Draws) -> Floats:
        return draws.value("steepness", self.steepness)


class Ricker(Recruitment):
    form = "ricker"
    steepness: Annotated[Parameter, Within(0.2, 10, open_low=True)]

    def shape(self, draws: Draws) -> Floats:
        return draws.value("steepness", self.steepness)


class HockeyStick(Recruitment):
    """r0 above `breakpoint`, a share of unfished SSB, and proportional to SSB below it."""

    form = "hockey_stick"
    breakpoint: Annotated[Parameter, Within(0, 1, open_low=True)]

    def shape(self, draws: Draws) -> Floats:
        return draws.value("breakpoint", self.breakpoint)
