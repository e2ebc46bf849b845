"""The `forecast` table of an assessment: how its estimate is carried to the advice year."""

from typing import Literal, Self

from pydantic import model_validator

from mse.core.arrays import Integers
from mse.core.errors import OptionError
from mse.core.options import Options, Whole
from mse.data.observations import Layout

Span = tuple[Whole, Whole]
"""A number above 0 is a year. Others count back from the data's last year, which is 0."""
SPANS = ("selectivity_years", "biology_years", "recruitment_years")


class IntermediateYear(Options):
    intermediate_year: Literal["advice", "last_f"] = "advice"
    """A year between the last catch and the advice takes its TAC or effort, or keeps the last F."""

    @property
    def follows_advice(self) -> bool:
        return self.intermediate_year == "advice"


class ForecastChoices(IntermediateYear):
    """Each span is `[first, last]`, as years or counted back from the data's last year, 0."""

    selectivity_years: Span | None = None
    biology_years: Span | None = None
    """These two are by default the `recent_years`. Biology includes the weights in the catch."""
    recruitment_years: Span | None = None
    """The coming recruits are the mean of these years', in place of the curve's."""
    statistic: Literal["deterministic", "median", "mean"] = "deterministic"
    """A rule gets this statistic of SSB and catch over draws of the fit, in `state_space` only."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for key, (first, last) in self.spans.items():
            if (first > 0) == (last > 0) and first > last:
                raise OptionError(key, f"should be [first, last], not [{first}, {last}]; swap them")
        return self

    @property
    def spans(self) -> dict[str, tuple[int, int]]:
        return {key: span for key in SPANS if isinstance(span := getattr(self, key), tuple)}

    def check(self, layout: Layout, has_draws: bool = False) -> None:
        if self.statistic != "deterministic" and not has_draws:
            cause = "needs draws of the last year's numbers and F, which only state_space gives"
            raise OptionError(("forecast", "statistic"), f"{cause}; remove it")
        first, last = layout.years[[0, -1]].tolist()
        for key, span in self.spans.items():
            for year in span:
                if not (first <= year <= last if year > 0 else -year <= last - first):
                    message = f"should be years from {first} to {last}, or count back from 0"
                    raise OptionError(("forecast", key), f"{message}, not {year}")

    def positions(self, key: str, years: Integers, usable: int | None = None) -> slice | None:
        """Of a span among the first `usable` of these years. None if it is not given."""
        if (span := self.spans.get(key)) is None:
            return None
        first, last = (year - int(years[0]) if year > 0 else len(years) - 1 + year for year in span)
        usable = len(years) if usable is None else usable
        if max(first, 0) >= min(last + 1, usable):
            known = f"{years[0]} to {years[usable - 1]}"
            raise ValueError(f"forecast.{key} is {list(span)}, which holds none of {known}")
        return slice(max(first, 0), min(last + 1, usable))

    def counted_from(self, last_year: int) -> Self:
        """With its spans as years, for a fit that ends before its data do."""
        spans = {
            key: tuple(year if year > 0 else max(last_year + year, 1) for year in span)
            for key, span in self.spans.items()
        }
        return self.model_copy(update=spans)


DEFAULT_CHOICES = ForecastChoices()
