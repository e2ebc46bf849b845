"""A future whose biology and selectivity are those of historical years, drawn at random."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.core.options import Options, Whole, WholeRange

Fill = Callable[[Floats], Floats]
"""Gives a table by replicate, year and age its future years."""


class Span(NamedTuple):
    """Positions among the years."""

    pool: Integers
    """Those that are drawn from."""
    start: int
    """The first that is drawn."""


class Resampling(Options):
    """Each projected year takes the values of one year, drawn from the first to the last given."""

    biology: WholeRange | None = None
    """For M, maturity, the time of spawning, and the weights of the stock and of every gear."""
    selectivity: WholeRange | None = None
    """For the fleets' selectivity and retention. Its year is drawn apart from that of biology."""
    biology_start: Whole | None = None
    """The first year whose biology is drawn. By default the first projected one."""
    reported: Literal["true", "mean"] = "true"
    """Whether the data state each year's own biology and retention, or the mean of those years."""

    def check(self, years: Years) -> None:
        last = years.first_projected - 1
        for key in ("biology", "selectivity"):
            if (span := getattr(self, key)) and not years.first <= span[0] <= span[1] <= last:
                raise OptionError(key, f"should lie within the history, {years.first} to {last}")
        if self.biology_start is not None and not self.biology:
            raise OptionError("biology_start", "needs the years to draw from; add biology")
        if self.biology_start is not None and self.biology_start <= last:
            raise OptionError("biology_start", f"should be after the history, which ends in {last}")
        if self.reported == "mean" and not (self.biology or self.selectivity):
            raise OptionError("reported", "needs the years to draw from; add biology")

    def span(self, what: Literal["biology", "selectivity"], years: Years) -> Span | None:
        if (given := getattr(self, what)) is None:
            return None
        start = years.first_projected
        if what == "biology" and self.biology_start is not None:
            start = self.biology_start
        return Span(np.arange(given[0], given[1] + 1) - years.first, start - years.first)

    def fill(
        self, what: Literal["biology", "selectivity"], years: Years, draws: Draws, mean: bool
    ) -> Fill:
        """With the drawn years' values, or else with the `mean` of all that could be drawn."""
        if (span := self.span(what, years)) is None:
            return lambda table: table
        pool, future = span.pool, draws.years >= years.first + span.start
        chances = draws.within("resample").uniform(what)[:, future]
        drawn: Integers = pool[(chances * len(pool)).astype(int)]

        def filled(table: Floats) -> Floats:
            table = table.copy()
            if mean:
                table[:, future] = table[:, pool].mean(axis=1, keepdims=True)
            else:
                table[:, future] = np.take_along_axis(table, drawn[..., None], axis=1)
            return table

        return filled
