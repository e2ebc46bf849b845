"""The areas and the parts of the year in which each gear works."""

from collections.abc import Mapping

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError
from operating_models.options.gears import Fleet, Index
from operating_models.options.shares import Shares, check_names, check_shares
from operating_models.options.stock import Stock, ever_above_zero

Fleets = Mapping[str, Fleet]


def areas_of(gear: Fleet | Index, stock: Stock, fleets: Fleets) -> tuple[str, ...]:
    """In the stock's order. CPUE covers only areas that its fleet fishes."""
    areas = _covered(gear.areas, stock.areas)
    if isinstance(gear, Index) and gear.fleet:
        fished = areas_of(fleets[gear.fleet], stock, fleets)
        return tuple(area for area in areas if area in fished)
    return areas


def periods_of(gear: Fleet | Index, stock: Stock, fleets: Fleets) -> Floats:
    """By season, the start and end of its work as shares of the year. They are NaN if it has none.

    A moment between two seasons belongs to the later one.
    """
    edges = stock.season_edges
    periods = np.column_stack([edges[:-1], edges[1:]])
    is_working = _is_in_season(gear.seasons, stock)
    if isinstance(gear, Index) and not gear.seasons:
        start, end = gear.period
        periods = periods.clip(start, end)
        is_working = periods[:, 1] > periods[:, 0]
        if start == end:
            is_working[np.searchsorted(edges[:-1], start, side="right") - 1] = True
    if isinstance(gear, Index) and gear.fleet:
        is_working &= _is_in_season(fleets[gear.fleet].seasons, stock)
    return np.where(is_working[:, None], periods, np.nan)


def check_coverage(gear: Fleet | Index, stock: Stock, fleets: Fleets, years: Integers) -> None:
    """Raise OptionError if the gear names a sex, an area or a season that it cannot have."""
    stock.check_parts_of(gear)
    if isinstance(gear, Fleet):
        check_shares("areas", gear.areas, stock.areas, "area", years, stock.ages)
        check_shares("seasons", gear.seasons, stock.seasons, "season", years, stock.ages)
        if gear.follows_catch_rates != 0 and len(areas_of(gear, stock, fleets)) < 2:
            cause = "needs two areas or more for the fleet to choose from"
            raise OptionError("follows_catch_rates", f"{cause}; add areas, or remove it")
        return
    check_names("areas", gear.areas, stock.areas, "area")
    check_names("seasons", gear.seasons, stock.seasons, "season")
    if gear.seasons and gear.timing is not None:
        raise OptionError("seasons", "takes the place of `timing`; remove one of the two")
    for area in (area for area in gear.areas if area not in areas_of(gear, stock, fleets)):
        raise OptionError("areas", f"has '{area}', which '{gear.fleet}' does not fish; remove it")
    if np.isnan(periods_of(gear, stock, fleets)).all():
        key = "seasons" if gear.seasons else "timing"
        raise OptionError(key, f"lies outside the seasons in which '{gear.fleet}' fishes; move it")


def _covered(shares: Shares, names: tuple[str, ...]) -> tuple[str, ...]:
    if shares and isinstance(shares, dict):
        return tuple(name for name in names if ever_above_zero(shares.get(name, 0.0)))
    return tuple(name for name in names if name in shares or not shares)


def _is_in_season(shares: Shares, stock: Stock) -> np.ndarray:
    covered = _covered(shares, stock.seasons)
    return np.array([name in covered for name in stock.seasons] or [True])
