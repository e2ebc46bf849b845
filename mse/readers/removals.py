"""One fleet, from tables of its catch, its landings and its discards."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mse.arrays import Floats
from mse.errors import InputError
from mse.readers.at_age import Table

Cut = Callable[[str], Table]


def with_whole_catch(tables: Mapping[str, Table], notes: list[str]) -> dict[str, Table]:
    """With catch numbers and weights, if need be as the sum of landings and discards."""
    tables = dict(tables)
    if "catch numbers" not in tables:
        landed = tables["landed numbers"]

        def cut(role: str) -> Table:
            return tables[role].cut_to(landed.years, landed.ages, landed.years[-1], notes)

        tables["catch numbers"] = landed
        if "discarded numbers" in tables:
            lost = np.nan_to_num(cut("discarded numbers").values)
            tables["catch numbers"] = replace(landed, values=landed.values + lost)
            notes.append("The catch is landings plus discards, with missing discards as 0.")
            if {"landed weights", "discarded weights"} <= tables.keys():
                kept, share = cut("landed weights"), _ratio(lost, landed.values + lost, 0.0)
                small = np.where(share > 0, cut("discarded weights").values, 0.0)
                mean = np.where(share < 1, kept.values, 0.0) * (1 - share) + small * share
                tables.setdefault("catch weights", replace(kept, values=mean))
    if "catch weights" not in tables:
        role = "landed weights" if "landed weights" in tables else "stock weights"
        tables["catch weights"] = tables[role]
        notes.append(f"There is no table of catch weights, so the {role} stand in.")
    return tables


def landed_share(
    tables: Mapping[str, Table], cut: Cut, numbers: Floats, weight: Floats, notes: list[str]
) -> Floats | None:
    """Of the catch by weight, by year and age. None if nothing is known to be discarded."""
    if "landed fraction" in tables:
        table = cut("landed fraction")
        share = table.values
    elif "landed numbers" in tables:
        table = cut("landed numbers")
        share = _ratio(table.values, numbers, np.nan)
    elif "discarded numbers" in tables:
        table = cut("discarded numbers")
        share = 1 - _ratio(table.values, numbers, np.nan)
    else:
        return None
    problem = "is more than the catch, which should hold landings and discards together"
    table.refuse((share > 1.02) | (share < -0.02), problem)
    share = np.nan_to_num(share, nan=1.0)
    if (share > 0.999).all():
        return None
    if "landed weights" in tables:
        share = np.where(share < 1, share * _ratio(cut("landed weights").values, weight, 1.0), 1.0)
    notes.append(f"{table.name} gives the landed part of the catch. All discards count as dead.")
    return share.clip(0, 1)


def with_stated_totals(
    tables: Mapping[str, Table], summed: Floats, years: range, notes: list[str]
) -> Floats:
    """The yearly catch, with years that lack ages filled from a table of totals."""
    table = tables.get("catch total") or tables.get("landed total")
    if table is None or table.by_age:
        return summed
    by_year = dict(zip(table.years, table.values[:, 0], strict=True))
    stated = np.array([by_year.get(year, np.nan) for year in years])
    both = (stated > 0) & (summed > 0)
    if not both.any():
        return summed
    factor = float(np.median(summed[both] / stated[both]))
    if not 0.8 < factor < 1.25:
        notes.append(f"{table.name}: numbers x weights are {factor:.3g} times these totals.")
    if (gaps := np.isnan(summed) & (stated >= 0)).any():
        notes.append(
            f"{table.name}: x {factor:.3g}, gives the catch of {gaps.sum()} years with no ages."
        )
    return np.where(gaps, factor * stated, summed)


def check_catch(catch: Table) -> None:
    if not (catch.by_year and catch.by_age):
        raise InputError(f"{catch.source}: catch numbers must vary by year and age; use format 1")
    if len(catch.ages) < 2 or np.count_nonzero(np.nansum(catch.values, axis=1)) < 2:
        raise InputError(
            f"{catch.source}: needs at least two ages, and two years with catch; add data"
        )


def _ratio(part: Floats, whole: Floats, otherwise: float) -> Floats:
    known = (whole > 0) & (part >= 0)
    return np.where(known, part / np.where(known, whole, 1.0), otherwise)
