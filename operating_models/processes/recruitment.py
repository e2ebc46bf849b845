"""True recruitment: a stock-recruit curve times lognormal AR(1) deviations."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from mse.core.arrays import Flags, Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.core.options import Number, Options, Positive, Whole, WholeRange
from mse.core.parameters import Autocorrelation, LogSd, Parameter, PositiveParameter, Within
from mse.core.plugins.slots import Plugin
from mse.population.recruitment import CurveName
from operating_models.processes.productivity import LargeYearClasses, Regime, regime_factors

_FEWEST_PAIRS = 5


class Refit(Options):
    """Each replicate fits its curve and its deviations to its own historical SSB and recruits."""

    years: WholeRange
    """Of the first and the last recruits that count."""
    skip: tuple[Whole, ...] = ()
    """Years among those to leave out, such as those of large year classes."""
    curves: tuple[CurveName, ...] = ()
    """Each replicate takes the one with the lowest AIC. With none, only the level is fitted."""
    bootstrap: bool = False
    """Resample the pairs of SSB and recruits first, which adds the curve's own uncertainty."""
    residuals: Literal["lognormal", "resampled", "kernel"] = "lognormal"
    """Later deviations are normal with the fit's sd, or its residuals, or those smoothed."""

    @property
    def counted_years(self) -> list[int]:
        return [year for year in range(self.years[0], self.years[1] + 1) if year not in self.skip]

    def check(self, earliest: int, latest: int) -> None:
        first, last = self.years
        if first < earliest or last > latest:
            span = f"{earliest} to {latest}, whose recruits have historical parents"
            raise OptionError("years", f"should lie within {span}")
        if any(not first <= year <= last for year in self.skip):
            raise OptionError("skip", f"should be among the years {first} to {last}")
        if len(self.counted_years) < _FEWEST_PAIRS:
            raise OptionError("years", f"should leave at least {_FEWEST_PAIRS} years to fit")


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
    refit: Refit | None = None
    """After its years, it takes the place of the curve above and of `sd`."""
    regimes: tuple[Regime, ...] = ()
    large_year_classes: LargeYearClasses | None = None

    @model_validator(mode="after")
    def _one_known_series(self) -> Self:
        if self.deviations and self.recruits:
            raise OptionError("recruits", "cannot be given with deviations; keep one")
        return self

    def shape(self, draws: Draws) -> Floats:
        """As `mse.population.recruitment.level_and_scale` takes it."""
        return draws.value("shape", 0.0)

    def check_years(self, years: Integers, first_projected: int, first_age: int) -> None:
        if self.refit:
            with OptionError.within("refit"):
                self.refit.check(years[0] + first_age, first_projected - (first_age == 0))
        first = years[0] + max(len(self.recruits), 1)
        if self.refit:
            first = max(first, self.refit.years[1] + 1)
        starts = [regime.year for regime in self.regimes]
        for position, year in enumerate(starts):
            place = "regimes", position, "year"
            if not first <= year <= years[-1]:
                span = f"{first} to {years[-1]}, after all recruits that are known or refitted"
                raise OptionError(place, f"should be a year from {span}")
            if year in starts[:position]:
                raise OptionError(place, "starts another regime too; keep one")

    def factors(self, years: Integers, is_known: Flags, draws: Draws) -> tuple[Floats, Floats]:
        """On the curve by replicate and year, and their expectation.

        Large year classes come only after the years whose recruits are known or refitted.
        """
        regime = regime_factors(self.regimes, years, draws.within("regimes"))
        if self.large_year_classes is None:
            return regime, regime
        drawn, mean = self.large_year_classes.drawn(years, draws.within("large_year_classes"))
        settled = [years[0] - 1, *years[is_known], *(self.refit.years if self.refit else ())]
        is_open = years > max(settled)
        return regime * np.where(is_open, drawn, 1.0), regime * np.where(is_open, mean, 1.0)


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
