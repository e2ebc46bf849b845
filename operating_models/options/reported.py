"""The gears as the data show them: pooled over their areas, or with each area as a fleet."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.core.errors import OptionError
from operating_models.options.coverage import areas_of, periods_of
from operating_models.options.gears import Fleet, Index
from operating_models.options.stock import Stock


class ReportedGear(NamedTuple):
    name: str
    owner: str
    """The study's name of the gear whose data these are."""
    areas: tuple[str, ...]
    options: Fleet | Index
    """The owner's, with the timing, the sample size and the fleet that the data state."""

    @property
    def is_split(self) -> bool:
        """Whether it is one area of a gear that covers several."""
        return self.name != self.owner

    @property
    def place(self) -> tuple[str, ...]:
        """Names its random streams."""
        kind = "fleets" if isinstance(self.options, Fleet) else "indices"
        return kind, self.owner, *(self.areas if self.is_split else ())


def reported_gears(
    stock: Stock, fleets: Mapping[str, Fleet], indices: Mapping[str, Index], by_area: bool
) -> list[ReportedGear]:
    """A survey is never split, since a study can give each area a survey of its own."""
    reported = []
    gears: dict[str, Fleet | Index] = {**fleets, **indices}
    for name, given in gears.items():
        gear, areas = _with_timing(given, stock, fleets), areas_of(given, stock, fleets)
        fleet = name if isinstance(gear, Fleet) else gear.fleet
        if by_area and fleet and len(areas_of(fleets[fleet], stock, fleets)) > 1:
            reported += [_in_area(name, gear, area, len(areas)) for area in areas]
        else:
            reported.append(ReportedGear(name, name, areas, gear))
    return reported


def check_reported(reported: list[ReportedGear]) -> None:
    names = [gear.name for gear in reported]
    for gear in (gear for gear in reported if gear.is_split):
        if names.count(gear.name) > 1:
            cause = f"gives the name '{gear.name}' to two gears"
            raise OptionError("areas_as_fleets", f"{cause}; rename one")
        if gear.options.observed:
            cause = f"cannot divide the real data of '{gear.owner}' among its areas"
            raise OptionError("areas_as_fleets", f"{cause}; give each area a fleet of its own")


def _with_timing(gear: Fleet | Index, stock: Stock, fleets: Mapping[str, Fleet]) -> Fleet | Index:
    """An index states the span from the start to the end of its work."""
    if isinstance(gear, Fleet) or len(stock.seasons) < 2:
        return gear
    periods = periods_of(gear, stock, fleets)
    return gear.model_copy(
        update={"timing": (np.nanmin(periods).item(), np.nanmax(periods).item())}
    )


def _in_area(name: str, gear: Fleet | Index, area: str, area_count: int) -> ReportedGear:
    """The areas share the fish that are aged."""
    changes: dict[str, object] = {"sample_size": math.ceil(gear.sample_size / area_count)}
    if isinstance(gear, Index):
        changes["fleet"] = f"{gear.fleet}_{area}"
    return ReportedGear(f"{name}_{area}", name, (area,), gear.model_copy(update=changes))
