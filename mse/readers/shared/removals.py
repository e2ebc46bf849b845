"""One fleet, from tables of its catch, its landings and its discards."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.data.observations import FleetData
from mse.readers.shared.at_age import CATCH_SAMPLE_SIZE, CATCH_SD, Table, shares, spans, totals_of

Cut = Callable[[str], Table]


def with_whole_catch(tables: Mapping[str, Table], notes: list[str]) -> dict[str, Table]:
    """With catch numbers and weights, if need be as the sum of landings and discards."""
    tables = dict(tables)
    if "catch numbers" not in tables:
        landed = tables["landed numbers"]

        def cut(role: str) -> Table:
            return tables[role].laid_on(landed.years, landed.ages, landed.years[-1], notes)

        tables["catch numbers"] = landed
        if "discarded numbers" in tables:
            discards = cut("discarded numbers").values
            lost = np.nan_to_num(discards)
            tables["catch numbers"] = replace(landed, values=landed.values + lost)
            notes.append("The catch is landings plus discards, with missing discards as 0.")
            if (is_unknown := np.asarray(np.isnan(discards).all(axis=1))).any():
                years = spans(np.array(landed.years), is_unknown)
                notes.append(
                    f"Discards are unknown in {years}, so the catch of those {is_unknown.sum()} "
                    "years is too low by whatever was discarded. --years can leave them out."
                )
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


def fleet_of(tables: Mapping[str, Table], cut: Cut, notes: list[str]) -> FleetData:
    catch, weights = tables["catch numbers"], cut("catch weights")
    numbers = numbers_on(catch, weights.years, weights.ages)
    weight = catch_weights(weights, numbers, notes)
    if missing := int(np.isnan(catch.values).sum()):
        notes.append(f"{catch.name}: {missing} missing cells are left out of the fit.")
    summed = totals_of(numbers * weight)
    total = with_stated_totals(tables, summed, weights.years, notes)
    landed = landed_share(tables, cut, numbers, weight, notes)
    fleet = fleet_from(numbers, weight, landed)
    if fleet.landings is None:
        return replace(fleet, catch=total)
    return replace(fleet, catch=total, landings=np.where(np.isnan(summed), total, fleet.landings))


def fleet_from(numbers: Floats, weight: Floats, landed: Floats | None) -> FleetData:
    return FleetData(
        catch=totals_of(numbers * weight),
        unit="biomass",
        catch_sd=np.full(len(numbers), CATCH_SD),
        weight=weight,
        composition=shares(numbers),
        sample_size=np.full(len(numbers), CATCH_SAMPLE_SIZE),
        landings=None if landed is None else totals_of(numbers * weight * landed),
        landed_share=landed,
    )


def numbers_on(catch: Table, years: range, ages: range) -> Floats:
    """Missing in the years that the table lacks, and 0 at the ages that it lacks."""
    numbers = catch.laid_on(years, ages, years[-1], []).values
    is_sampled = ~np.isnan(numbers).all(axis=1)
    numbers[np.outer(is_sampled, ~np.isin(ages, catch.ages))] = 0.0
    return numbers


def catch_weights(table: Table, numbers: Floats, notes: list[str]) -> Floats:
    """With the age's mean in place of a missing weight. A weight of 0 may mean either."""
    given, is_caught = table.values, numbers > 0
    is_weighed = given > 0
    usual = np.where(is_weighed, given, 0).sum(axis=0) / is_weighed.sum(axis=0).clip(min=1)
    problem = "is missing though fish were caught; fill it in"
    table.refuse(np.isnan(given) & is_caught & (usual == 0), problem)
    # Where a few caught fish weigh 0, the assessors' total catch counts them so too.
    has_total = (is_weighed & is_caught).any(axis=1, keepdims=True)
    weight = np.where(is_weighed | (is_caught & has_total & (given == 0)), given, usual)
    is_weightless = (totals_of(numbers * weight) == 0)[:, None] & is_caught
    table.refuse(is_weightless, "is 0, as is the weight of the year's whole catch; fill it in")
    is_replaced = (weight != given) & (usual > 0)
    if is_replaced.any():
        count = int((is_replaced & is_caught).sum())
        where = f", {count} of them where fish were caught" if count else ""
        notes.append(f"{table.name}: missing weights were replaced by the age's mean{where}.")
    if count := int((is_caught & (weight == 0)).sum()):
        notes.append(f"{table.name}: {count} weights are 0 though fish were caught, and stay so.")
    return weight


def landed_share(
    tables: Mapping[str, Table], cut: Cut, numbers: Floats, weight: Floats, notes: list[str]
) -> Floats | None:
    """Of the catch by weight, by year and age. None if nothing is known to be discarded."""
    if "landed fraction" in tables:
        table = cut("landed fraction")
        share = table.values
        if _holds_numbers(share, numbers):
            notes.append(f"{table.name} is read as landed numbers, since it holds no fractions.")
            share = _ratio(share, numbers, np.nan)
    elif "landed numbers" in tables:
        table = cut("landed numbers")
        share = _ratio(table.values, numbers, np.nan)
        if "discarded numbers" in tables:
            notes += _discards_outside_catch(table, cut("discarded numbers"), numbers)
    elif "discarded numbers" in tables:
        table = cut("discarded numbers")
        share = 1 - _ratio(table.values, numbers, np.nan)
    else:
        return None
    problem = "is more than the catch, which should hold landings and discards together"
    table.refuse((share > 1.02) | (share < -0.02), problem)
    is_unknown = np.isnan(share) & (numbers > 0)
    share = np.nan_to_num(share, nan=1.0)
    if (share > 0.999).all():
        return None
    if count := int(is_unknown.sum()):
        notes.append(f"{table.name}: all the catch is taken as landed in {count} missing cells.")
    if "landed weights" in tables:
        share = np.where(share < 1, share * _ratio(cut("landed weights").values, weight, 1.0), 1.0)
    notes.append(f"{table.name} gives the landed part of the catch. All discards count as dead.")
    return share.clip(0, 1)


def _discards_outside_catch(landed: Table, discarded: Table, caught: Floats) -> list[str]:
    is_known = np.isfinite(landed.values + discarded.values + caught)
    whole = (landed.values + discarded.values)[is_known].sum()
    if whole <= 1.02 * caught[is_known].sum():
        return []
    return [
        f"{landed.name} and {discarded.name} hold {whole / caught[is_known].sum() - 1:.0%} more "
        "fish than the catch, which is what is fitted. To fit landings plus discards, take the "
        "catch numbers and weights away."
    ]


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
            f"{table.name} gives the catch of {spans(np.array(years), gaps)}, for want of ages. "
            f"Its totals are multiplied by {factor:.3g}, to match numbers x weights in other years."
        )
    return np.where(gaps, factor * stated, summed)


def check_catch(catch: Table) -> None:
    if not (catch.by_year and catch.by_age):
        raise InputError(f"{catch.source}: catch numbers must vary by year and age; use format 1")
    if len(catch.ages) < 2 or np.count_nonzero(np.nansum(catch.values, axis=1)) < 2:
        raise InputError(
            f"{catch.source}: needs at least two ages, and two years with catch; add data"
        )


def _holds_numbers(landed: Floats, caught: Floats) -> bool:
    """Early versions of SAM keep the landed numbers in lf.dat, and divide them by the catch."""
    is_landed = (landed > 0) & (caught > 0)
    if not is_landed.any() or np.median(landed[is_landed]) <= 1.02:
        return False
    # Percentages would not rise and fall with the catch.
    ratio = landed[is_landed] / caught[is_landed]
    return bool(np.quantile(ratio, 0.75) > 0.5 and ratio.max() <= 1.02)


def _ratio(part: Floats, whole: Floats, otherwise: float) -> Floats:
    known = (whole > 0) & (part >= 0)
    return np.where(known, part / np.where(known, whole, 1.0), otherwise)
