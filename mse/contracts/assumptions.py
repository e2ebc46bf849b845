"""What an assessment takes as known, where that is to differ from what the data state."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats, Integers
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
from mse.data.observations import Layout, Observations

BIOLOGY = ("natural_mortality", "weight", "maturity")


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

    def laid_over(self, data: Observations) -> Observations:
        if not self.given:
            return data

        def stated(name: str, sd_field: str) -> dict[str, Any]:
            yearly = {sd_field: self.sd.get(name), "sample_size": self.sample_size.get(name)}
            fields = {k: np.full(len(data.years), v) for k, v in yearly.items() if v is not None}
            return fields | ({"effort_sd": self.effort_sd[name]} if name in self.effort_sd else {})

        return replace(
            data,
            biology=replace(data.biology, **self.biology(data.years, len(data.ages))),
            fleets={n: replace(own, **stated(n, "catch_sd")) for n, own in data.fleets.items()},
            indices={n: replace(own, **stated(n, "sd")) for n, own in data.indices.items()},
        )
