"""Tables that need another to complete them: shares without totals, and weights with gaps."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.readers.tables.by_age import MarkedTable

_ROUNDING = 0.011


def holds_shares(table: MarkedTable) -> bool:
    """Whether every year's values sum to 1, or every year's to 100."""
    totals = np.nansum(table.values, axis=1)
    totals = totals[totals > 0]
    if len(table.ages) < 2 or len(totals) < 3:
        return False
    return any(np.allclose(totals, whole, rtol=_ROUNDING, atol=0) for whole in (1, 100))


def in_years(table: MarkedTable, years: range) -> Floats:
    """A table without ages, with NaN for the years that it lacks."""
    if not table.by_year:
        return np.full(len(years), table.values[0, 0])
    by_year = dict(zip(table.years, table.values[:, 0], strict=True))
    return np.array([by_year.get(year, np.nan) for year in years])


def with_catch_in_numbers(
    tables: Mapping[str, MarkedTable], notes: list[str]
) -> dict[str, MarkedTable]:
    """If the catch at age is shares p: numbers = total x p / sum(p x weight)."""
    part, total_name = ("catch", "catch") if "catch numbers" in tables else ("landed", "landings")
    catch, total = tables[f"{part} numbers"], tables.get(f"{part} total")
    if not holds_shares(catch):
        return dict(tables)
    if total is None:
        raise InputError(
            f"{catch.source}: holds shares, since every year has the same sum; give numbers, or "
            f"add a table named {total_name} with each year's total by weight"
        )
    weights = tables.get(f"{part} weights") or tables["stock weights"]
    weight = weights.cut_to(catch.years, catch.ages, catch.years[-1], []).values
    mean_weight = np.nansum(catch.values * weight, axis=1)
    fish = in_years(total, catch.years) / np.where(mean_weight > 0, mean_weight, np.nan)
    notes.append(f"{catch.name}: holds shares, which are raised to the weights in {total.name}.")
    return {**tables, f"{part} numbers": replace(catch, values=catch.values * fish[:, None])}


def with_discards_weighed(
    tables: Mapping[str, MarkedTable], notes: list[str]
) -> dict[str, MarkedTable]:
    """Ages with few discards often go unweighed, and then take their mean over the years."""
    weights, numbers = tables.get("discarded weights"), tables.get("discarded numbers")
    if weights is None or numbers is None or "catch weights" in tables:
        return dict(tables)
    if (weights.years, weights.ages) != (numbers.years, numbers.ages):
        return dict(tables)
    weighed = weights.values > 0
    gaps = np.isnan(weights.values) & (numbers.values > 0) & weighed.any(axis=0)
    if gaps.any():
        notes.append(f"{weights.name}: missing weights were replaced by the age's mean.")
    means = np.where(weighed, weights.values, 0).sum(axis=0) / weighed.sum(axis=0).clip(min=1)
    filled = replace(weights, values=np.where(gaps, means, weights.values))
    return {**tables, "discarded weights": filled}
