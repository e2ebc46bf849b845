"""Tables by year, season and sex, as the fewest keys that state them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse.conditioning.fitted_model import RECENT_YEARS
from mse.conditioning.setups import Table
from mse.core.arrays import Floats
from mse.readers.fits.divided_fit import DividedFit
from operating_models.real_stocks.history_keys import HistoryKeys

# Values that come from several of a report's six-digit numbers differ this much by rounding.
_ROUNDING, _NEGLIGIBLE = 3e-5, 1e-12


def is_same(one: Floats, other: Floats) -> bool:
    return bool((abs(one - other) <= _ROUNDING * other + _NEGLIGIBLE * other.max()).all())


def carried(table: Floats, is_known: Any) -> Floats:
    """A value that is not known takes that of the last year that is, or else of the first."""
    is_known = np.broadcast_to(is_known, table.shape)
    years = np.arange(len(table)).reshape(-1, *[1] * (table.ndim - 1))
    nearest = np.maximum.accumulate(np.where(is_known, years, is_known.argmax(axis=0)), axis=0)
    return np.take_along_axis(table, nearest, axis=0)


@dataclass(frozen=True)
class PartTables:
    first_year: int
    seasons: list[str]
    areas: list[str]
    averaged: slice
    """The years whose mean biology and selectivity the projection keeps."""

    @classmethod
    def of(cls, history: HistoryKeys, divided: DividedFit) -> Self:
        first_year, averaged = int(history.fitted.years[0]), slice(-RECENT_YEARS, None)
        if history.is_averaged and (span := history.fitted.resample_years):
            averaged = slice(span[0] - first_year, span[1] - first_year + 1)
        _, seasons, areas, _ = divided.recruits.shape
        return cls(
            first_year,
            [f"season_{number + 1}" for number in range(seasons)],
            [f"area_{number + 1}" for number in range(areas)],
            averaged,
        )

    def by_year(self, table: Floats, is_resampled: bool = True) -> Any:
        """One row if it never changes; otherwise each change, and then the projection's mean."""
        recent = table[self.averaged if is_resampled else slice(-RECENT_YEARS, None)]
        changes, last = {}, None
        for year, row in enumerate([*table, recent.mean(axis=0)], start=self.first_year):
            if last is None or not is_same(row, last):
                changes[str(year)] = last = row
        return {"by_year": changes} if len(changes) > 1 else table[0]

    def shares(self, amounts: Floats, names: Sequence[str]) -> Table | list[str]:
        """From amounts by year and name. A year with none keeps the last shares."""
        totals = amounts.sum(axis=1, keepdims=True)
        shares = carried(amounts / totals.clip(1e-300), totals > 0)
        used = {name: own for name, own in zip(names, shares.T, strict=True) if own.any()}
        if len(used) < 2:
            return list(used)
        return {name: self.by_year(own, is_resampled=False) for name, own in used.items()}

    def by_part(
        self,
        key: str,
        table: Floats,
        seasons: Sequence[int] | None = None,
        wrapped: Callable[[Any], Any] = lambda values: values,
    ) -> Table:
        """The females' value of the first of `seasons`, and those that differ from it.

        `table` is by year, season, sex and age.
        """
        seasons = range(table.shape[1]) if seasons is None else seasons
        has_males = not is_same(table[:, seasons, -1], table[:, seasons, 0])
        keys: Table = {}
        for sex, path in enumerate([(), ("male",)][: 1 + has_males]):
            usual = table[:, seasons[0], sex]
            _table_at(keys, path)[key] = wrapped(self.by_year(usual))
            for season in seasons[1:]:
                if not is_same(own := table[:, season, sex], usual):
                    place = "by_season", self.seasons[season], *path
                    _table_at(keys, place)[key] = wrapped(self.by_year(own))
        return keys


def _table_at(keys: Table, path: Sequence[str]) -> Table:
    for name in path:
        keys = keys.setdefault(name, {})
    return keys
