"""Draws from the uncertainty of the fit to which a model is conditioned."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.core.errors import OptionError, suggest
from mse.core.options import Options

LogFactors = tuple[tuple[Annotated[float, Field(ge=-50, le=50)], ...], ...]


class Uncertainty(Options):
    """Logs of factors on the model's values, with a row for each draw from a fit.
    Replicate r takes row r, and when the rows run out they are used again."""

    initial_numbers: LogFactors = ()
    """By age."""
    known_numbers: dict[int, LogFactors] = Field(default_factory=dict)
    """By year, on `stock.known_numbers`. Each row is by age."""
    recruits: LogFactors = ()
    """On `recruitment.recruits`."""
    curve: LogFactors = ()
    """On the stock-recruit curve's recruits, and on its SSB."""
    history: dict[str, LogFactors] = Field(default_factory=dict)
    """By fleet, on its `history.values`."""
    catchability: dict[str, LogFactors] = Field(default_factory=dict)
    """By gear, with one value in a row."""
    selectivity: dict[str, dict[int, LogFactors]] = Field(default_factory=dict)
    """By gear, and the year from which it holds. Each row is by age."""

    def check(
        self,
        years: Years,
        ages: int,
        recruits: int,
        fleets: Collection[str],
        gears: Collection[str],
    ) -> None:
        tables: list[tuple[tuple[str, ...], LogFactors, int]] = [
            (("initial_numbers",), self.initial_numbers, ages),
            (("recruits",), self.recruits, recruits),
            (("curve",), self.curve, 2),
            *((("history", name), rows, years.history) for name, rows in self.history.items()),
            *((("catchability", name), rows, 1) for name, rows in self.catchability.items()),
        ]
        tables += [
            (("known_numbers", str(y)), rows, ages) for y, rows in self.known_numbers.items()
        ]
        for name, by_year in self.selectivity.items():
            for year, rows in by_year.items():
                tables.append((("selectivity", name, str(year)), rows, ages))
        count = max(len(rows) for _, rows, _ in tables)
        for path, rows, width in tables:
            valid = fleets if path[0] == "history" else gears
            if path[1:] and path[0] != "known_numbers" and path[1] not in valid:
                raise OptionError(path[:2], f"unknown fleet or index; {suggest(path[1], valid)}")
            if rows and (len(rows) != count or any(len(row) != width for row in rows)):
                raise OptionError(path, f"should have {count} rows of {width} values; mend it")


def factors(rows: Sequence[Any] | None, draws: Draws) -> Floats:
    """By replicate, and 1 where there are no draws."""
    if not rows:
        return np.ones((len(draws.replicates), 1))
    return np.asarray(np.exp([rows[replicate % len(rows)] for replicate in draws.replicates]))


def yearly_factors(by_year: Mapping[int, LogFactors] | None, draws: Draws, ages: int) -> Floats:
    """By replicate, year and age."""
    table = np.ones((len(draws.replicates), len(draws.years), ages) if by_year else (1, 1, 1))
    for start, rows in sorted((by_year or {}).items()):
        table[:, max(start - draws.years[0], 0) :] = factors(rows, draws)[:, None]
    return table
