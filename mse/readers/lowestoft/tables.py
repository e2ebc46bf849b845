"""A Lowestoft table by year and age."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.arrays import Flags, Floats
from mse.errors import InputError
from mse.readers.lowestoft.lines import MOST_YEARS, OLDEST_AGE, Lines

# For each format code: whether values vary by year, and by age.
_FORMATS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


@dataclass(frozen=True)
class Table:
    """NaN is a missing value, which a file writes as NA or as any negative number."""

    path: Path
    years: range
    ages: range
    values: Floats
    line_numbers: list[int]
    """Of each year's row."""
    by_year: bool
    by_age: bool

    def cut_to(self, years: range, ages: range, needed_to: int, notes: list[str]) -> "Table":
        """Exactly these years and ages. Years after `needed_to` may repeat the last row."""
        if self.by_year and (self.years[0] > years[0] or self.years[-1] < needed_to):
            raise self._too_short("years", self.years, range(years[0], needed_to + 1))
        if self.by_age and (self.ages[0] > ages[0] or self.ages[-1] < ages[-1]):
            raise self._too_short("ages", self.ages, ages)
        if self.by_age and self.ages[-1] > ages[-1]:
            notes.append(f"{self.path.name}: age {ages[-1]} stands for the plus group.")
        if self.by_year and self.years[-1] < years[-1]:
            notes.append(f"{self.path.name}: {self.years[-1]} is repeated for {years[-1]}.")
        rows = np.clip(np.array(years) - self.years[0], 0, len(self.years) - 1)
        columns = np.clip(np.array(ages) - self.ages[0], 0, len(self.ages) - 1)
        values, lines = self.values[np.ix_(rows, columns)], [self.line_numbers[r] for r in rows]
        return Table(self.path, years, ages, values, lines, self.by_year, self.by_age)

    def refuse(self, cells: Flags, problem: str) -> None:
        for row, column in np.argwhere(cells)[:1]:
            place = f"{self.path}, line {self.line_numbers[row]}"
            raise InputError(f"{place}: the value for age {self.ages[column]} {problem}")

    def _too_short(self, what: str, own: range, needed: range) -> InputError:
        return InputError(
            f"{self.path}: covers {what} {own[0]} to {own[-1]}, but the catch covers "
            f"{needed[0]} to {needed[-1]}; add the missing {what}"
        )


def read_table(path: Path, notes: list[str]) -> Table:
    lines = Lines(path)
    _skip_title(lines)
    lines.take("the line after the title")
    years, ages = lines.span("year", MOST_YEARS), lines.span("age", OLDEST_AGE)
    if ages[0] < 0:
        raise lines.error("ages start at 0 or above; mend them")
    code = lines.leading_whole_number("the format code")
    if code not in _FORMATS:
        raise lines.error(f"the format code is {code}; use 1, 2, 3 or 5")
    by_year, by_age = _FORMATS[code]
    rows: list[list[float]] = []
    line_numbers, has_extra_columns = [], False
    for year in years if by_year else years[:1]:
        what = f"the row for {year}" if by_year else "the row of values"
        if by_year and lines.peek() is None:
            raise InputError(
                f"{path}: declares the {len(years)} years {years[0]} to {years[-1]} but has "
                f"{len(rows)} rows; add the missing rows, or mend the years"
            )
        values, extra = lines.row(len(ages) if by_age else 1, what)
        rows.append(values)
        line_numbers.append(lines.last_number)
        has_extra_columns |= extra > 0
    if by_year and [row[0] for row in rows] == list(years) and has_extra_columns:
        place = f"{path}, line {line_numbers[0]}"
        raise InputError(f"{place}: the rows start with their year; remove that column")
    if has_extra_columns:
        notes.append(f"{path.name}: columns beyond the declared ages or format were skipped.")
    if (rest := lines.peek()) is not None:
        kind = "rows beyond the declared years" if lines.is_numeric(rest) else "lines of text"
        notes.append(f"{path.name}: {kind} were skipped, from line {rest.number} on.")
    table = np.broadcast_to(rows, (len(years), len(ages)))
    line_numbers *= 1 if by_year else len(years)
    return Table(
        path, years, ages, np.where(table >= 0, table, np.nan), line_numbers, by_year, by_age
    )


def _skip_title(lines: Lines) -> None:
    """The title may be blank, or run over several lines."""
    while lines.peek() is not None and not lines.starts_with_numbers(2):
        lines.take("the title")
