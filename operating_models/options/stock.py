"""The options of the true stock."""

from itertools import chain, product
from typing import Annotated

import numpy as np
from pydantic import Field

from mse.contracts.operating_model import Years
from mse.core.arrays import Integers
from mse.core.errors import OptionError
from mse.core.options import NonNegative, Positive, Whole, WholeRange
from mse.core.parameters import (
    AgeValues,
    NonNegativeByAge,
    PositiveByAge,
    ShareByAge,
    Within,
    check_age_values,
    has_zero_row,
    rows_of,
)
from mse.core.plugins.slots import Slot
from operating_models.options.initial import Initial
from operating_models.options.parts import Biology, BiologyBySex, tables_of
from operating_models.options.structure import Structure
from operating_models.processes.length import Length
from operating_models.processes.recruitment import Recruitment

BY_AGE = ("natural_mortality", "weight", "maturity", "f_before_spawning", "m_before_spawning")


class Future(BiologyBySex):
    """Biology from the first projected year on, which leaves the history as it is."""

    by_season: dict[str, BiologyBySex] = Field(default_factory=dict)
    """By season, the values that differ in it."""


class Stock(Structure):
    """The true stock: its ages, biology, recruitment and first numbers.

    A value by age may be one number, a list with one for each age, or a `by_year` table.
    """

    first_age: Annotated[Whole, Field(ge=0, le=100)] = 1
    """The age of the recruits."""
    weight: NonNegativeByAge
    """Of one fish, by age. Its length sets the number of ages. The last is a plus group."""
    natural_mortality: PositiveByAge
    """The instantaneous rate M, per year."""
    maturity: ShareByAge
    """The share of the fish that are mature."""
    spawning_output: Positive | None = None
    """Of each unit of mature weight, if SSB is in another unit, such as eggs."""
    f_before_spawning: ShareByAge = 0.0
    """The share of the year's F that acts before spawning. With seasons, it is of the season's."""
    m_before_spawning: ShareByAge = 0.0
    """The share of the year's M that acts before spawning. With seasons, it is of the season's."""
    length: Annotated[Length, Slot()] | None = None
    """Mean length at age, which a selectivity by length needs."""
    fbar_ages: WholeRange | None = None
    """The ages over which F is averaged. By default F is that of the most fished age."""
    recruitment: Annotated[Recruitment, Slot()]
    """The stock-recruit curve, and the deviations around it."""
    survival_sd: Annotated[AgeValues, Within(0, 5, by_age=True)] = 0.0
    """Of a lognormal factor with median 1 on each year's survivors, by the age that they reach."""
    initial: Initial = Initial()
    """The numbers in the first year."""
    future: Future = Future()
    """Other biology from the first projected year on."""
    known_numbers: dict[int, tuple[NonNegative, ...]] = Field(default_factory=dict)
    """By year, up to the first projected one: numbers in place of the survivors and recruits."""

    @property
    def ages(self) -> Integers:
        """Every age, from `first_age` to the plus group."""
        row = rows_of(self.weight)[0]
        return self.first_age + np.arange(len(row) if isinstance(row, tuple) else 1)

    @property
    def spawns_late(self) -> bool:
        """Whether any spawning is after the first season."""
        return any(name != self.seasons[0] for name in self.spawning_seasons)

    @property
    def end_of_spawning(self) -> float:
        """The time of year from which fishing no longer changes that year's SSB."""
        last = max((self.seasons.index(name) for name in self.spawning_seasons), default=0)
        return float(self.season_edges[last + ever_above_zero(self.f_before_spawning)])

    def check(self, years: Years) -> None:
        """Raise OptionError if its options do not suit each other or these years."""
        ages = self.ages
        if len(ages) < 2:
            raise OptionError("weight", "should list a weight for each age, and at least two")
        for key in (*BY_AGE, "survival_sd"):
            check_age_values(key, getattr(self, key), ages, years.first)
        self.check_structure(years.all, ages)
        for path, table in tables_of(self):
            with OptionError.within(*path):
                self._check_biology(table, years.first)
                if table.length:
                    with OptionError.within("length"):
                        table.length.check(years.all, ages)
            if table.length and not self.length:
                raise OptionError("length", f"is required by {'.'.join(path)}.length; add it")
        with OptionError.within("future"):
            self._check_future(years)
        if self.length:
            with OptionError.within("length"):
                self.length.check(years.all, ages)
        check_age_range("fbar_ages", self.fbar_ages, ages)
        for key in ("deviations", "recruits"):
            if (count := len(getattr(self.recruitment, key))) > max(
                len(years.all), years.history + 1
            ):
                message = f"has {count} values; give at most one for each of {len(years.all)} years"
                raise OptionError(("recruitment", key), message)
        with OptionError.within("recruitment"):
            self.recruitment.check_years(years.all, years.first_projected, self.first_age)
        for year, row in self.known_numbers.items():
            if not years.first < year <= years.first_projected or len(row) != len(ages):
                span = f"{years.first + 1} to {years.first_projected}"
                message = f"should be a year from {span}, with {len(ages)} values"
                raise OptionError(("known_numbers", str(year)), message)
        self._check_spawning(self.weight, self.maturity)
        self._check_spawning_time()
        self._check_initial(years)
        with OptionError.within("initial"):
            self._check_distribution(years)

    def _check_biology(self, table: Biology, first_year: int) -> None:
        """Of a sex or a season, in which nothing need be mature."""
        for key in Biology.model_fields:
            check_age_values(key, getattr(table, key), self.ages, first_year)
        self._check_spawning(table.weight, None)
        self._check_age_zero(table.maturity)

    def _check_future(self, years: Years) -> None:
        self.check_parts_of(self.future)
        given = {(): self.future, **dict(tables_of(self.future))}
        for path, table in given.items():
            with OptionError.within(*path):
                self._check_biology(table, years.first_projected)
        self._check_spawning(self.future.weight, self.future.maturity)
        # Otherwise the males would silently take the females' future, or a season the year's.
        for key, part in product(Biology.model_fields, chain(*self.parts)):
            _, own_place = part.lookup(self, key)
            future, place = part.lookup(self.future, key)
            if future is not None and not set(own_place) <= set(place):
                own = ".".join((*own_place, key))
                cause = f"would replace stock.{own} too"
                raise OptionError((*place, key), f"{cause}; give stock.future.{own} as well")

    def _check_spawning_time(self) -> None:
        for key in ("f_before_spawning", "m_before_spawning"):
            if (
                ever_above_zero(getattr(self, key))
                and len(self.seasons) > 1
                and not self.spawning_seasons
            ):
                cause = "is a share of the spawning season in a stock with seasons"
                raise OptionError(key, f"{cause}; name that season in spawning_seasons")

    def _check_distribution(self, years: Years) -> None:
        if not self.initial.distribution:
            return
        if not (self.areas or self.sexes):
            raise OptionError("distribution", "needs a stock with areas or two sexes; remove it")
        rows = self.initial.rows(self.areas, self.sexes)
        for row in rows:
            check_age_values("distribution", row, self.ages, years.first)
        is_empty = ~np.any(rows, axis=0) & (np.array(self.initial.numbers or 1.0) > 0)
        for age in self.ages[is_empty]:
            raise OptionError("distribution", f"is zero everywhere at age {age}; raise a value")

    def _check_spawning(self, weight: AgeValues | None, maturity: AgeValues | None) -> None:
        for key, values in (("weight", weight), ("maturity", maturity)):
            if values is not None and has_zero_row(values):
                raise OptionError(key, "is zero at every age, so nothing spawns; raise a value")
        self._check_age_zero(maturity)

    def _check_age_zero(self, maturity: AgeValues | None) -> None:
        rows = [] if maturity is None else rows_of(maturity)
        youngest = (row[0] if isinstance(row, tuple) else row for row in rows)
        if self.first_age == 0 and any(share != 0 for share in youngest):
            raise OptionError("maturity", "should be 0 at age 0: fish cannot be their own parents")

    def _check_initial(self, years: Years) -> None:
        numbers, recruits = self.initial.numbers, self.recruitment.recruits
        if numbers is None:
            return
        with OptionError.within("initial"):
            check_age_values("numbers", numbers, self.ages, years.first)
            if self.initial.f is not None:
                raise OptionError("f", "cannot be given with numbers; keep one")
            if not any(numbers):
                raise OptionError("numbers", "is zero at every age; raise a value")
            if recruits and recruits[0] != numbers[0]:
                message = f"should start with {recruits[0]:g}, the first of recruitment.recruits"
                raise OptionError("numbers", message)


def ever_above_zero(values: AgeValues) -> bool:
    return any(any(row) if isinstance(row, tuple) else row != 0 for row in rows_of(values))


def check_age_range(key: str, given: tuple[int, int] | None, ages: Integers) -> None:
    if given and (given[0] < ages[0] or given[1] > ages[-1]):
        raise OptionError(key, f"should lie within the stock's ages, {ages[0]} to {ages[-1]}")
