"""A complex of stocks that share a fishery, after Thorson (2009), equations 3.2 to 3.8."""

from collections.abc import Collection
from typing import Annotated

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import OptionError, suggest
from mse.core.options import Name, Options, Whole
from mse.core.parameters import Autocorrelation, LogSd, Parameter, Within
from mse.core.plugins.slots import Slot
from operating_models.processes.catchability import CatchabilityChange, DrawnCatchability, OverTime
from operating_models.processes.catchability.feedbacks import DensityResponse, Feedback
from operating_models.processes.changes import check_years

Power = Annotated[Parameter, Within(-5, 5)]


class Companion(Options):
    """Its log abundance is a line plus a stationary AR(1). No procedure manages it."""

    growth: Annotated[Parameter, Within(-0.5, 0.5)] = 0.0
    """Of log abundance, each year."""
    sd: LogSd = 0.3
    autocorrelation: Autocorrelation = 0.7
    start: Whole | None = None
    """The first year of its data."""


class Focal(Options):
    """How the managed stock takes part."""

    gears: tuple[str, ...] = ()
    """Its fleets and indices that have the complex's technology and density dependence."""
    power_offset: Power = 0.0
    shares_technology: bool = True


class Complex(Options):
    stocks: dict[Name, Companion] = Field(min_length=1, max_length=200)
    series: Annotated[Whole, Field(ge=1, le=50)] = 4
    """Of CPUE, for each companion."""
    technology: tuple[Annotated[CatchabilityChange, Slot()], ...] = ()
    power: Power = 0.0
    stock_sd: LogSd = 0.0
    series_sd: LogSd = 0.0
    """Of the power: between stocks, and between the series of one stock."""
    cpue_sd: LogSd = 0.2
    cpue_autocorrelation: Autocorrelation = 0.0
    abundance_sd: LogSd = 0.1
    abundance_autocorrelation: Autocorrelation = 0.0
    focal: Focal = Focal()

    def check(self, years: Integers, gears: Collection[str]) -> None:
        for name, companion in self.stocks.items():
            with OptionError.within("stocks", name):
                check_years(companion, years)
        try:
            OverTime(changes=self.technology).check(years)
        except OptionError as error:
            raise OptionError(("technology", *error.path[1:]), error.message) from None
        for name in self.focal.gears:
            if name not in gears:
                mend = suggest(name, gears)
                raise OptionError(
                    ("focal", "gears"), f"'{name}' has no catchability of its own; {mend}"
                )

    def join(self, drawn: DrawnCatchability, gear: str, draws: Draws) -> DrawnCatchability:
        """A focal gear's catchability, with the complex's on top."""
        if gear not in self.focal.gears:
            return drawn
        power = self.powers(draws, draws.within("focal"), [gear])[:, 0]
        power += draws.within("focal").value("power_offset", self.focal.power_offset)[:, 0]
        technology = self.technology_factors(draws) if self.focal.shares_technology else 1.0
        feedbacks: list[Feedback] = [*drawn.feedbacks, DensityResponse(power)]
        return drawn._replace(planned=drawn.planned * technology, feedbacks=feedbacks)

    def technology_factors(self, draws: Draws) -> Floats:
        """By replicate and year."""
        return OverTime(changes=self.technology).build(draws.within("technology")).planned

    def powers(self, draws: Draws, stock: Draws, gears: list[str]) -> Floats:
        """Of density dependence, by replicate and gear."""
        once = np.zeros(1, np.int64)
        of_stock = draws.value("stock_sd", self.stock_sd) * stock.normal("power", once)
        of_gears = np.hstack([stock.within(gear).normal("power", once) for gear in gears])
        of_gears *= draws.value("series_sd", self.series_sd)
        return draws.value("power", self.power) + of_stock + of_gears
