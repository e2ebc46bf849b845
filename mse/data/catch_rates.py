"""Catch rates of the stocks of a region, beside estimates of their abundance."""

from dataclasses import dataclass, replace
from typing import Self

from mse.core.arrays import Floats, Integers
from mse.core.batches import Pick, picked

_TABLES = ("cpue", "abundance", "cpue_sd", "abundance_sd")


@dataclass(frozen=True, kw_only=True)
class CatchRates:
    """Tables are by series and year, with NaN where missing. A series is one gear on one stock."""

    years: Integers
    """Consecutive."""
    stocks: tuple[str, ...]
    """Of each series."""
    gears: tuple[str, ...]
    cpue: Floats
    abundance: Floats
    """Estimated without the catch rates. Any unit, if it stays the same within a series."""
    cpue_sd: Floats
    abundance_sd: Floats
    """These two are on the log scale, and NaN where not stated."""
    abundance_autocorrelation: float = 0.0
    """Of the errors in log abundance."""

    def until(self, year: int) -> Self:
        """As copies: a view would lead back to later years."""
        count = (self.years <= year).sum()
        series = {name: getattr(self, name)[..., :count].copy() for name in ("years", *_TABLES)}
        return replace(self, **series)

    def picked(self, members: Pick) -> Self:
        """In a batch, the tables and the autocorrelation are by replicate first."""
        names = (*_TABLES, "abundance_autocorrelation")
        return replace(self, **{name: picked(getattr(self, name), members) for name in names})
