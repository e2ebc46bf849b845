"""What the changes of catchability and of selectivity have in common."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.core.options import Options
from mse.core.plugins.slots import Plugin, model_name

Change = TypeVar("Change", bound=Plugin)


def with_streams(changes: Sequence[Change], draws: Draws) -> Iterator[tuple[Change, Draws]]:
    """Streams are named by model, so adding one kind of change leaves the others' luck alone."""
    seen: Counter[str] = Counter()
    for change in changes:
        name = model_name(type(change))
        seen[name] += 1
        yield change, draws.within(name if seen[name] == 1 else f"{name}_{seen[name]}")


def years_since(years: Integers, start: int | None, end: int | None = None) -> Integers:
    """Zero up to `start`, by default the first year, and constant after `end`."""
    return np.maximum(np.clip(years, None, end) - (years[0] if start is None else start), 0)


def standard_walk(draws: Draws, start: int | None) -> Floats:
    """Zero up to `start`, then the running sum of standard normal steps."""
    return np.cumsum(draws.normal("steps") * (years_since(draws.years, start) > 0), axis=1)


def autocorrelated(deviates: Floats, autocorrelation: Floats) -> Floats:
    """A stationary AR(1) of variance 1 along each row, from independent standard normals."""
    series, carried = deviates.copy(), autocorrelation[:, 0]
    if carried.any():
        fresh = np.sqrt(1 - carried**2)
        for step in range(1, series.shape[1]):
            series[:, step] = carried * series[:, step - 1] + fresh * series[:, step]
    return series


def check_years(options: Options, years: Integers) -> None:
    """Refuse a date that a study never reaches, such as an offset given for a calendar year."""
    dates = {key: getattr(options, key, None) for key in ("year", "start", "end")}
    for key, year in dates.items():
        if year is not None and not years[0] <= year <= years[-1]:
            raise OptionError(key, f"should be a year from {years[0]} to {years[-1]}, not {year}")
    if dates["start"] is not None and dates["end"] is not None and dates["end"] < dates["start"]:
        raise OptionError("end", f"should not be before the start, {dates['start']}")
