"""What an iSCAM data file holds, whatever its layout."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from mse.core.arrays import Floats, Integers
from mse.core.errors import joined

FEMALE, MALE = 1, 2
WEIGHT, NUMBERS, ROE = 1, 2, 3


class Row(NamedTuple):
    """A row of any table. Sex 0 is both sexes."""

    year: int
    values: Floats
    gear: int = 1
    area: int = 1
    group: int = 1
    sex: int = 0
    catch_type: int = WEIGHT

    @property
    def part(self) -> tuple[int, int, int]:
        return self.area, self.group, self.sex


class Survey(NamedTuple):
    """Each row has the index, then its relative weight or two standard errors, then its timing."""

    kind: int
    rows: list[Row]


class Samples(NamedTuple):
    """A table of compositions. Its last column is a plus group."""

    youngest: int
    oldest: int
    effective_size: float
    is_by_age: bool
    rows: list[Row]


class Growth(NamedTuple):
    """Each by part of the stock: by area, within that by group, and within that by sex."""

    longest: Floats
    rate: Floats
    age_at_no_length: Floats
    scale: Floats
    power: Floats
    age_at_maturity: Floats
    maturity_spread: Floats


@dataclass(frozen=True, kw_only=True)
class Shape:
    years: Integers
    ages: Integers
    gears: int
    has_parts: bool = False
    """Whether this is the later layout, whose rows name an area, a group and a sex."""
    areas: int = 1
    groups: int = 1
    sexes: int = 1

    @property
    def parts(self) -> int:
        return self.areas * self.groups * self.sexes

    def within(self, rows: list[Row], what: str, notes: list[str]) -> list[Row]:
        """Other years are left out, as iSCAM leaves them."""
        first, last = int(self.years[0]), int(self.years[-1])
        if outside := [row.year for row in rows if not first <= row.year <= last]:
            notes.append(
                f"Outside {first} to {last}, and so left out: {what} of {named_years(outside)}."
            )
        return [row for row in rows if first <= row.year <= last]


@dataclass(frozen=True, kw_only=True)
class DataFile:
    shape: Shape
    growth: Growth
    natural_mortality: float | None = None
    maturity: Floats | None = None
    """Of females by age, in place of the curve."""
    catch_types: tuple[int, ...] = ()
    has_ageing_errors: bool = False
    weighs_surveys_apart: bool = False
    """The newest versions scale each survey's weights to a mean of 1, and not all together."""
    catches: tuple[Row, ...] = ()
    """Each row has the catch, and in some versions its log-scale sd."""
    surveys: tuple[Survey, ...] = ()
    samples: tuple[Samples, ...] = ()
    weights: tuple[Row, ...] = ()
    unused: tuple[str, ...] = ()


def named_years(years: Iterable[int]) -> str:
    """Such as "1990 to 1994 and 2001"."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and runs[-1][-1] == year - 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return joined([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])
