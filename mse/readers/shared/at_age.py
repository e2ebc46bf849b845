"""Tables by year and age, as every format of catch-at-age data holds them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.errors import InputError

MOST_YEARS, OLDEST_AGE = 1000, 200
FLEET = "fishery"
# These formats state no precision, so these stand in.
CATCH_SD, CATCH_SAMPLE_SIZE = 0.1, 100.0
INDEX_SD, INDEX_SAMPLE_SIZE = 0.3, 50.0


class Role(NamedTuple):
    """Of a table."""

    stems: tuple[str, ...]
    """The usual names of its Lowestoft file."""
    code: int
    """On that file's second line, or 0."""
    plain_names: tuple[str, ...] = ()
    is_total: bool = False


ROLES = {
    "catch numbers": Role(("cn", "canum"), 25, ("catch_at_age",)),
    "catch weights": Role(("cw", "weca"), 26, ("catch_weight",)),
    "catch total": Role(("ca", "caton"), 24, ("catch_total",), is_total=True),
    "landed numbers": Role(("ln", "lanum"), 2, ("landings_at_age",)),
    "landed weights": Role(("lw", "wela", "welan", "weland"), 3, ("landings_weight",)),
    "landed total": Role(("la", "laton"), 1, ("landings",), is_total=True),
    "landed fraction": Role(("lf", "landfrac"), 0, ("landed_fraction",)),
    "discarded numbers": Role(("dn", "dinum", "disnum"), 22, ("discards_at_age",)),
    "discarded weights": Role(("dw", "wedi", "wedis"), 23, ("discards_weight",)),
    "stock weights": Role(("sw", "west"), 4, ("stock_weight", "weight")),
    "natural mortality": Role(("nm", "natmor"), 5, ("natural_mortality",)),
    "maturity": Role(("mo", "matprop", "mat"), 6, ("maturity",)),
    "F before spawning": Role(("pf", "fprop"), 7, ("f_before_spawning",)),
    "M before spawning": Role(("pm", "mprop"), 8, ("m_before_spawning",)),
}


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
        return self.laid_on(years, ages, needed_to, notes)

    def laid_on(self, years: range, ages: range, needed_to: int, notes: list[str]) -> "Table":
        """As `cut_to`, but the years and ages that the table lacks are missing values."""
        if self.by_age and self.ages[-1] > ages[-1]:
            notes.append(f"{self.name}: age {ages[-1]} stands for the plus group.")
        rows = np.clip(np.array(years) - self.years[0], 0, len(self.years) - 1)
        columns = np.clip(np.array(ages) - self.ages[0], 0, len(self.ages) - 1)
        cells = np.ix_(rows, columns)
        has_year = np.isin(years, self.years) | (not self.by_year)
        has_age = np.isin(ages, self.ages) | (not self.by_age)
        is_given = np.outer(has_year, has_age)
        values = np.where(is_given, self.values[cells], np.nan)
        for row in range(max(needed_to + 1 - years[0], 1), len(years)):
            is_repeated = np.isnan(values[row]) & ~np.isnan(values[row - 1])
            values[row, is_repeated] = values[row - 1, is_repeated]
            if is_repeated.any():
                notes.append(f"{self.name}: {years[row - 1]} is repeated for {years[row]}.")
        lines = np.where(is_given, self.lines[cells], 0)
        return replace(self, years=years, ages=ages, values=values, lines=lines)

    def refuse(self, cells: Flags, problem: str) -> None:
        if cells.any():
            raise InputError(f"{self.first_of(cells)} {problem}")

    def first_of(self, cells: Flags) -> str:
        """The start of a sentence about the first of these cells."""
        row, column = np.argwhere(cells)[0]
        line = self.lines[row, column]
        place = f"{self.place} {line}" if line else f"{self.source}, year {self.years[row]}"
        return f"{place}: the value for age {self.ages[column]}"

    def _too_short(self, what: str, covered: range, needed: range) -> InputError:
        return InputError(
            f"{self.source}: covers {what} {covered[0]} to {covered[-1]}, but the stock has "
            f"{needed[0]} to {needed[-1]}; add the missing {what}"
        )


@dataclass(frozen=True)
class TuningSeries:
    name: str
    years: range
    timing: tuple[float, float] | None
    """None for an index of SSB at the time of spawning."""
    ages: range | None
    """None for a biomass index, which declares its ages as -1."""
    values: Floats
    """Catch per unit of effort, by year and age."""
    has_plus_group: bool = False
    """Whether the file marks its oldest age as including all older fish."""
    kind: str | None = None
    """One of `index_kinds.KINDS`, if it is stated. Otherwise it is guessed."""


def unique_names(given: Sequence[str], taken: Collection[str] = ()) -> list[str]:
    names: list[str] = []
    for text in given:
        plain = " ".join("".join(c if c.isprintable() else " " for c in text).split()) or "unnamed"
        choices = (plain if n == 1 else f"{plain} ({n})" for n in count(1))
        names.append(
            next(choice for choice in choices if choice not in names and choice not in taken)
        )
    return names


def totals_of(table: Floats) -> Floats:
    return np.where(np.isnan(table).all(axis=1), np.nan, np.nansum(table, axis=1))


def shares(table: Floats) -> Floats:
    totals = totals_of(table)[:, None]
    return table / np.where(totals > 0, totals, np.nan)


def span_of(values: Sequence[int] | Integers) -> str:
    """Years or ages, as a note gives them."""
    return f"{values[0]}" if values[0] == values[-1] else f"{values[0]} to {values[-1]}"


def spans(years: Integers, is_known: Flags) -> str:
    """As in 1990-1994, 1998."""
    runs = [list(run) for known, run in groupby(years, lambda y: is_known[y - years[0]]) if known]
    return ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else str(r[0]) for r in runs) or "none"
