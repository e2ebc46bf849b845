"""What an assessment takes as known, where that is to differ from what the data state."""

from dataclasses import replace
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats, Integers
from mse.core.batches import plain
from mse.core.errors import OptionError, suggest
from mse.core.options import NonNegative, Number, Options
from mse.core.parameters import (
    ByYear,
    Distribution,
    NonNegativeByAge,
    PositiveByAge,
    ShareByAge,
    check_age_values,
)
from mse.data.observations import Biology, Layout, StockData

BIOLOGY = ("natural_mortality", "weight", "maturity")
Data = TypeVar("Data", bound=StockData)


class Assumptions(Options):
    """Values to take as known in place of those that come with the data."""

    natural_mortality: PositiveByAge | None = None
    weight: NonNegativeByAge | None = None
    maturity: ShareByAge | None = None
    sd: dict[str, Annotated[Number, Field(ge=1e-3, le=5)]] = Field(default_factory=dict)
    """Of a fleet's log catch, or of a log index."""
    effort_sd: dict[str, Annotated[Number, Field(ge=0, le=5)]] = Field(default_factory=dict)
    sample_size: dict[str, NonNegative] = Field(default_factory=dict)

    @property
    def given(self) -> list[str]:
        return [key for key in self.model_fields_set if getattr(self, key) not in (None, {})]

    def check(self, layout: Layout) -> None:
        for key in BIOLOGY:
            values = getattr(self, key)
            if isinstance(values, Distribution):
                raise OptionError(key, "cannot be a distribution; give numbers")
            check_age_values(key, values, layout.ages, layout.years[0])
        gears = list(layout.gears)
        with_effort = [n for n, g in layout.gears.items() if g.is_fleet and g.tracks_abundance]
        for key, valid in (("sd", gears), ("sample_size", gears), ("effort_sd", with_effort)):
            for name in getattr(self, key):
                if name not in valid:
                    cause = "no fleet or index of this name has such data"
                    raise OptionError((key, name), f"{cause}; {suggest(name, valid)}")

    def biology(self, years: Integers, age_count: int) -> dict[str, Floats]:
        """The tables that are given, by year and age."""
        tables = {}
        for key in BIOLOGY:
            values = getattr(self, key)
            if isinstance(values, ByYear):
                tables[key] = values.table(years, age_count)
            elif values is not None:
                tables[key] = np.full((len(years), age_count), values)
        return tables

    def biology_of(self, data: StockData) -> Biology:
        """The data's, with the tables that are given in place of its own."""
        shape, tables = data.biology.weight.shape, self.biology(data.years, len(data.ages))
        if not tables:
            return data.biology
        return replace(data.biology, **{key: np.full(shape, v) for key, v in tables.items()})

    def laid_over(self, data: Data) -> Data:
        if not self.given:
            return data
        by_year = (*data.batch_shape, len(data.years))

        def stated(name: str, sd_field: str) -> dict[str, Any]:
            yearly = {sd_field: self.sd.get(name), "sample_size": self.sample_size.get(name)}
            fields = {key: np.full(by_year, v) for key, v in yearly.items() if v is not None}
            if name in self.effort_sd:
                fields["effort_sd"] = plain(np.full(data.batch_shape, self.effort_sd[name]))
            return fields

        return replace(
            data,
            biology=self.biology_of(data),
            fleets={n: replace(fleet, **stated(n, "catch_sd")) for n, fleet in data.fleets.items()},
            indices={n: replace(index, **stated(n, "sd")) for n, index in data.indices.items()},
        )
