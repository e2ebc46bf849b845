"""The report's tables at age, each by year, season, group and age.

A group is the fish of one morph in one area. A morph is one sex, growth pattern, time of
settlement and platoon.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from mse.core.arrays import Flags, Floats, ratio
from mse.core.errors import InputError
from mse.readers.fits.report_sso import FULL_REPORT, Row
from mse.readers.fits.stock_synthesis.outline import Outline
from mse.readers.shared.at_age import OLDEST_AGE

_TRAITS = "Area", "Morph", "Sex", "Bio_Pattern", "Settlement", "BirthSeas"
_MOST_CELLS = 5_000_000
_BIOLOGY = "Biology_at_age_in_endyr"


class Population:
    def __init__(self, outline: Outline) -> None:
        self.outline, self.report, self.years = outline, outline.report, outline.years
        rows = self._at_start_of_seasons("NUMBERS_AT_AGE")
        groups = {(_area(row), row.whole("Morph")): row for row in rows}
        self.traits = {
            trait: np.array([row.whole(trait) for row in groups.values()])
            for trait in _TRAITS
            if rows and trait in rows[0]
        }
        self.group_count = len(groups)
        self.ages = np.arange(sum(str(age) in rows[0] for age in range(OLDEST_AGE)) if rows else 0)
        if len(self.ages) < 2 or math.prod(self.shape) > _MOST_CELLS:
            raise InputError(f"{self.report.path}: NUMBERS_AT_AGE is empty or vast; write it again")
        self._check_areas({area for area, _ in groups})
        numbers = self.table(rows)
        self.ages = self.ages[self._first_age(numbers) :]
        self.numbers = numbers[..., self.ages]
        self.next_numbers = np.vstack([self.numbers[1:, 0].sum(axis=1), self._after_the_end(rows)])
        """At the start of the next year, by year and age. They are 0 if the report has none."""

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.years), len(self.outline.seasons), self.group_count, len(self.ages)

    def having(self, trait: str, value: int) -> Flags:
        """Which groups have it, as a column that spreads over ages."""
        return np.asarray(self.traits.get(trait, np.ones(self.group_count)) == value)[:, None]

    def table(
        self,
        rows: Iterable[Row],
        by: Sequence[str] = ("Area", "Morph"),
        *,
        carried: bool = False,
        gaps: bool = False,
    ) -> Floats:
        """A row serves all groups with its values of `by`.

        With `carried`, it holds until the next, as in the tables that list only changes.
        """
        table, first = np.zeros(self.shape), int(self.years[0])
        dated = [(row.whole("Yr", -9999) - first if "Yr" in row else 0, row) for row in rows]
        traits = [trait for trait in by if dated and trait in dated[0][1] and trait in self.traits]
        members: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for group in range(self.group_count):
            members[tuple(str(self.traits[trait][group]) for trait in traits)].append(group)
        for year, row in sorted(dated, key=lambda pair: pair[0]):
            if 0 <= year < len(table):
                season = row.whole("Seas", 1, self.shape[1]) - 1
                groups = members[tuple(str(row.whole(trait)) for trait in traits)]
                table[year : None if carried else year + 1, season, groups] = row.at(
                    self.ages, gaps
                )
        return table

    @cached_property
    def arrivals(self) -> Floats:
        """The numbers of the first season, and of each settlement in the season that it comes."""
        timing = self.traits.get("Settlement", self.traits.get("BirthSeas", self.traits["Morph"]))
        arrivals = self.numbers.copy()
        for settlement in np.unique(timing):
            groups = timing == settlement
            was_there = self.numbers[:, :-1, groups].any(axis=2, keepdims=True)
            arrivals[:, 1:, groups] *= ~was_there
        return arrivals

    @cached_property
    def weight(self) -> Floats:
        """At the start of each season."""
        if self.report.has("BIOMASS_AT_AGE"):
            biomass = self.table(self._at_start_of_seasons("BIOMASS_AT_AGE"))
            return ratio(biomass, self.numbers)
        if rows := self.report.optional_rows("MEAN_BODY_WT(begin)", "Morph", "0"):
            return self.table(rows, carried=True)
        if (last := self.in_last_year("Wt_Beg")) is None:
            raise InputError(f"{self.report.path}: has no table BIOMASS_AT_AGE; {FULL_REPORT}")
        return last

    def factor_rows(self, name: str, gear: int | None = None) -> list[Row]:
        """Of AGE_SELEX, which holds selectivity, weights in the catch and fecundity."""
        return self._factors.get((name, None if gear is None else str(gear)), [])

    def gear_weight(self, gear: int) -> Floats:
        """Of the fish that it selects. Where the report has none, it is the stock's."""
        if rows := self.factor_rows("bodywt", gear):
            weight: Floats | None = self.table(rows, carried=True, gaps=True)
        else:
            weight = self.in_last_year(f"SelWt:_{gear}")
        return self.weight if weight is None else np.where(weight > 0, weight, self.weight)

    def in_forecast(self, name: str, gear: int) -> Floats:
        """A factor that is listed for the first forecast year only, for all years. Else zeros."""
        table = np.zeros(self.shape)
        with suppress(InputError):  # a forecast that failed is no fault of the fit
            for row in self.factor_rows(name, gear):
                groups = self.traits["Morph"] == row.whole("Morph")
                table[:, row.whole("Seas", 1, self.shape[1]) - 1, groups] = row.at(self.ages)
        return table

    def in_last_year(self, column: str) -> Floats | None:
        """A column of the last year's biology, for all years."""
        if not (rows := self.report.optional_rows(_BIOLOGY, "Morph", "Age", column)):
            return None
        table = np.zeros(self.shape)
        for row in rows:
            age = row.whole("Age", 0, self.ages[-1]) - self.ages[0]
            if age >= 0 and row.has_number(column):
                groups = self.traits["Morph"] == row.whole("Morph")
                table[:, row.whole("Seas", 1, self.shape[1]) - 1, groups, age] = row.number(
                    column, 0
                )
        return table

    @cached_property
    def _factors(self) -> dict[tuple[str, str | None], list[Row]]:
        factors = defaultdict(list)
        for row in self.report.rows("AGE_SELEX", "Factor", "0"):
            gear = row.text("Fleet") if row.has_number("Fleet") else None
            factors[row.text("Factor"), gear].append(row)
        return factors

    def _at_start_of_seasons(self, section: str) -> list[Row]:
        return [r for r in self.report.rows(section, "Morph", "0") if r.text("Beg/Mid") != "M"]

    def _check_areas(self, listed: set[int]) -> None:
        if len(listed) < self.report.setting("N_areas", 1, 1000, default=1):
            cause = f"has several areas, but NUMBERS_AT_AGE lists only {len(listed)} of them"
            raise InputError(f"{self.report.path}: {cause}; write it again")

    def _first_age(self, numbers: Floats) -> int:
        """Fish that settle in the year after they were spawned are never of age 0."""
        has_fish = numbers.sum(axis=(1, 2)) > 0
        age = min(int((has_fish.mean(axis=0) > 0.5).argmax()), len(self.ages) - 2)
        if not has_fish[:, age].all():
            cause = f"NUMBERS_AT_AGE has no age {age} in {self.years[has_fish[:, age].argmin()]}"
            raise InputError(f"{self.report.path}: {cause}; write it again")
        return age

    def _after_the_end(self, rows: list[Row]) -> Floats:
        start = str(self.years[-1] + 1), "1"
        # A forecast that failed is no fault of the fit.
        with suppress(InputError):
            found = [
                row.at(self.ages) for row in rows if (row.text("Yr"), row.text("Seas")) == start
            ]
            return np.asarray(np.sum([np.zeros(len(self.ages)), *found], axis=0))
        return np.zeros(len(self.ages))


def _area(row: Row) -> int:
    return row.whole("Area") if "Area" in row else 1


def pooled(table: Floats, numbers: Floats) -> Floats:
    """The mean over the fish of all seasons and groups, by year and age."""
    plain = ratio(table.sum(axis=(1, 2)), (table > 0).sum(axis=(1, 2)).astype(float))
    return ratio((table * numbers).sum(axis=(1, 2)), numbers.sum(axis=(1, 2)), plain)
