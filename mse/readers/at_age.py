"""Tables by year and age, as every format of catch-at-age data holds them."""

from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Flags, Floats, Integers
from mse.errors import InputError

MOST_YEARS, OLDEST_AGE = 1000, 200


@dataclass(frozen=True)
class Table:
    """NaN is a missing value, which a file writes as NA or as any negative number."""

    source: str
    name: str
    """The source without its folder."""
    years: range
    ages: range
    values: Floats
    place: str
    lines: Integers
    """Of each value, to follow `place`. 0 where the source has no line for it."""
    by_year: bool
    by_age: bool

    def cut_to(self, years: range, ages: range, needed_to: int, notes: list[str]) -> "Table":
        """Exactly these years and ages. Years after `needed_to` may repeat the last row."""
        if self.by_year and (self.years[0] > years[0] or self.years[-1] < needed_to):
            raise self._too_short("years", self.years, range(years[0], needed_to + 1))
        if self.by_age and (self.ages[0] > ages[0] or self.ages[-1] < ages[-1]):
            raise self._too_short("ages", self.ages, ages)
        if self.by_age and self.ages[-1] > ages[-1]:
            notes.append(f"{self.name}: age {ages[-1]} stands for the plus group.")
        if self.by_year and self.years[-1] < years[-1]:
            notes.append(f"{self.name}: {self.years[-1]} is repeated for {years[-1]}.")
        rows = np.clip(np.array(years) - self.years[0], 0, len(self.years) - 1)
        columns = np.clip(np.array(ages) - self.ages[0], 0, len(self.ages) - 1)
        cells = np.ix_(rows, columns)
        return replace(
            self, years=years, ages=ages, values=self.values[cells], lines=self.lines[cells]
        )

    def refuse(self, cells: Flags, problem: str) -> None:
        for row, column in np.argwhere(cells)[:1]:
            line = self.lines[row, column]
            place = f"{self.place} {line}" if line else f"{self.source}, year {self.years[row]}"
            raise InputError(f"{place}: the value for age {self.ages[column]} {problem}")

    def _too_short(self, what: str, own: range, needed: range) -> InputError:
        return InputError(
            f"{self.source}: covers {what} {own[0]} to {own[-1]}, but the catch covers "
            f"{needed[0]} to {needed[-1]}; add the missing {what}"
        )


@dataclass(frozen=True)
class TuningSeries:
    name: str
    years: range
    timing: tuple[float, float]
    ages: range | None
    """None for a biomass index, which declares its ages as -1."""
    values: Floats
    """Catch per unit of effort, by year and age."""
