"""Time blocks, for catchability and selectivity alike."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError
from mse.core.options import Count, Options, Whole


class BlockSchedule(Options):
    """A new block in each of `years`, or `every` so many years from the first."""

    years: Annotated[tuple[Whole, ...], Field(min_length=1)] | None = None
    every: Count | None = None

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        if (self.years is None) == (self.every is None):
            raise ValueError("give either years = [first year of each new block] or every = n")
        return self

    def membership(self, years: Integers) -> Floats:
        """By year and block. Blocks that these years do not reach are left out."""
        if self.every:
            block = (years - years[0]) // self.every
        else:
            block = np.searchsorted(sorted(self.years or ()), years, side="right")
        return np.asarray(block[:, None] == np.unique(block), dtype=float)

    def check(self, years: Integers) -> None:
        for year in self.years or ():
            if not years[0] <= year <= years[-1]:
                raise OptionError("years", f"should lie from {years[0]} to {years[-1]}, not {year}")
