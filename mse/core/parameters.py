"""Parameters of the truth: numbers, distributions over replicates, and values by age and year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, GetCoreSchemaHandler, model_validator
from pydantic_core import core_schema

from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError
from mse.core.options import Ascending, Number, Options, Positive, abbreviate, refuse_unknown_keys
from mse.core.year_series import YearSeries


class Distribution(Options):
    """A value drawn once for each replicate. Give exactly one of the keys."""

    uniform: Annotated[tuple[Number, Number], Ascending] | None = None
    normal: tuple[Number, Positive] | None = None
    """Mean and standard deviation. Truncated to the parameter's valid range."""
    lognormal: tuple[Positive, Positive] | None = None
    """Median and log-scale standard deviation. Truncated to the parameter's valid range."""
    choice: Annotated[tuple[Number, ...], Field(min_length=1)] | None = None
    _support: tuple[float, float] = (-math.inf, math.inf)

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give exactly one of: uniform, normal, lognormal, choice")
        return self

    @property
    def anchors(self) -> tuple[float, ...]:
        """The values that must be valid for the parameter."""
        return self.uniform or self.choice or (self.normal or self.lognormal or ())[:1]

    def truncated(self, low: float, high: float) -> Self:
        bounded = self.model_copy()
        bounded._support = (low, high)
        return bounded

    def quantile(self, probability: Floats) -> Floats:
        if self.uniform:
            return self.uniform[0] + probability * (self.uniform[1] - self.uniform[0])
        if self.choice:
            return np.asarray(np.take(self.choice, (probability * len(self.choice)).astype(int)))
        if self.normal:
            return _truncated_normal(probability, *self.normal, np.array(self._support))
        assert self.lognormal
        median, sd = self.lognormal
        log_support = np.log(np.maximum(self._support, np.finfo(float).tiny))
        return np.exp(_truncated_normal(probability, math.log(median), sd, log_support))


def _truncated_normal(probability: Floats, mean: float, sd: float, support: Floats) -> Floats:
    from scipy.special import ndtr, ndtri

    low, high = ndtr((support - mean) / sd)
    return np.asarray(mean + sd * ndtri(low + probability * (high - low)))


class ByYear(Options):
    """Values from each listed year on, until the next listed year."""

    by_year: dict[int, Any] = Field(min_length=1)

    def table(self, years: Integers, age_count: int) -> Floats:
        starts = sorted(self.by_year)
        rows = np.array([np.broadcast_to(self.by_year[start], age_count) for start in starts])
        return rows[np.searchsorted(starts, years, side="right") - 1]


Parameter = float | Distribution
AgeValues = float | Distribution | tuple[float, ...] | ByYear


@dataclass(frozen=True)
class Within:
    """Marks a `Parameter`, or with `by_age` an `AgeValues`, and gives its valid range."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False
    by_age: bool = False

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.validate)

    def validate(self, given: Any) -> AgeValues:
        if self.by_age and isinstance(given, YearSeries):
            given = given.by_year()
        if self.by_age and isinstance(given, Mapping):
            refuse_unknown_keys(given, {*Distribution.model_fields, "by_year"})
            if "by_year" in given:
                given = ByYear.model_validate(given)
        if self.by_age and isinstance(given, ByYear):
            rows = given.by_year.items()
            return ByYear(by_year={y: self._row(row, "by_year", str(y)) for y, row in rows})
        if isinstance(given, Mapping | Distribution):
            distribution = Distribution.model_validate(given)
            for anchor in distribution.anchors:
                self._number(anchor)
            return distribution.truncated(self.low, self.high)
        return self._row(given) if self.by_age else self._number(given)

    def _row(self, given: Any, *path: str) -> float | tuple[float, ...]:
        if isinstance(given, list | tuple | np.ndarray):
            return tuple(self._number(value, *path, age) for age, value in enumerate(given))
        return self._number(given, *path)

    def _number(self, given: Any, *path: str | int) -> float:
        if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
            raise OptionError(path, f"should be a finite number, not {abbreviate(given)}")
        value = float(given)
        if value < self.low or (self.open_low and value == self.low):
            relation = "above" if self.open_low else "at least"
            raise OptionError(path, f"should be {relation} {self.low:g}, not {value:g}")
        if value > self.high or (self.open_high and value == self.high):
            relation = "below" if self.open_high else "at most"
            raise OptionError(path, f"should be {relation} {self.high:g}, not {value:g}")
        return value


AnyParameter = Annotated[Parameter, Within()]
PositiveParameter = Annotated[Parameter, Within(0, open_low=True)]
# Beyond 5, exp(sd x deviate) is no longer plausible: the user most likely gave a percentage.
LogSd = Annotated[Parameter, Within(0, 5)]
Autocorrelation = Annotated[Parameter, Within(-1, 1, open_low=True, open_high=True)]
PositiveByAge = Annotated[AgeValues, Within(0, open_low=True, by_age=True)]
NonNegativeByAge = Annotated[AgeValues, Within(0, by_age=True)]
ShareByAge = Annotated[AgeValues, Within(0, 1, by_age=True)]


def rows_of(values: AgeValues) -> list[Any]:
    """Each number, distribution or list by age that `values` holds."""
    return list(values.by_year.values()) if isinstance(values, ByYear) else [values]


def has_zero_row(values: AgeValues) -> bool:
    return any(not any(row) if isinstance(row, tuple) else row == 0 for row in rows_of(values))


def check_age_values(key: str, values: AgeValues | None, ages: Integers, first_year: int) -> None:
    if values is None:
        return
    if isinstance(values, ByYear) and min(values.by_year) > first_year:
        message = f"starts in {min(values.by_year)}; add a row for the first year, {first_year}"
        raise OptionError((key, "by_year"), message)
    for row in rows_of(values):
        if isinstance(row, tuple) and len(row) != len(ages):
            raise OptionError(
                key,
                f"has {len(row)} values; give one for each of the {len(ages)} ages, "
                f"{ages[0]} to {ages[-1]}",
            )
