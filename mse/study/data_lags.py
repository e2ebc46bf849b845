"""How long each source of data takes to reach a decision."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import ConfigDict, Field, model_validator

from mse.core.errors import OptionError, suggest
from mse.core.options import Count, Options, Whole
from mse.data.observations import Layout

Lag = Annotated[Whole, Field(ge=0)]


class DataLags(Options):
    """A decision in year t sees a source up to year t - its lag. Other keys name the sources: a
    fleet, an index, or `companions`. Only a survey may have a lag of 0."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Lag]
    default: Count = 1
    ages: dict[str, Count] = Field(default_factory=dict)
    """Of a gear's age samples, which never come before its totals."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        given = given if isinstance(given, Mapping | cls) else {"default": given}
        if isinstance(given, Mapping) and given.get("default") == 0:
            mend = "name the survey that has none, as in { default = 1, survey = 0 }"
            raise ValueError(f"should be at least 1, since a year's catch comes after it; {mend}")
        return given

    @property
    def sources(self) -> list[str]:
        return [*(self.model_extra or ()), *self.ages]

    @property
    def without_lag(self) -> list[str]:
        return [name for name, lag in (self.model_extra or {}).items() if lag == 0]

    @property
    def shortest(self) -> int:
        return int(min((self.default, *(self.model_extra or {}).values())))

    @property
    def longest(self) -> int:
        return int(max((self.default, *(self.model_extra or {}).values(), *self.ages.values())))

    def extra(self, source: str, ages: bool = False) -> int:
        """Beyond the shortest."""
        lag = int((self.model_extra or {}).get(source, self.default))
        return max(lag, self.ages.get(source, 0) if ages else 0) - self.shortest

    def with_new_surveys(self, surveys: list[str], waited: int) -> "DataLags":
        """The same data as seen `waited` years later, and these surveys without a lag."""
        sources = {name: lag + waited for name, lag in (self.model_extra or {}).items()}
        ages = {name: lag + waited for name, lag in self.ages.items()}
        lags = {"default": self.default + waited, "ages": ages}
        return DataLags.model_validate(lags | sources | dict.fromkeys(surveys, 0))

    def check(self, layout: Layout, management_lag: int) -> None:
        sources = [*layout.gears, *["companions"] * bool(layout.companions)]
        for name in (name for name in self.sources if name not in sources):
            raise OptionError(name, f"unknown source; {suggest(name, [*sources, 'default'])}")
        for name in self.without_lag:
            gear = layout.gears.get(name)
            if gear is None or gear.is_fleet or gear.fleet or gear.timing[1] >= 1:
                cause = "is 0, but only a survey that ends within the year can arrive in it"
                raise OptionError(name, f"{cause}; use 1")
            if management_lag == 0 and not gear.precedes_fishing:
                cause = "is 0, but this survey depends on the fishing that it is to advise on"
                raise OptionError(
                    name, f"{cause}; set management_lag = 1, or take it before any, at timing = 0"
                )
