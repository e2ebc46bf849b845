"""Several fleets, each with its own catch at age, beside the catch of all."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError, joined
from mse.data.observations import FleetData, Observations
from mse.readers.shared import removals
from mse.readers.shared.at_age import FLEET, Table, span_of, totals_of

FleetTables = Mapping[str, Mapping[str, Table]]
"""By fleet and role. Each has catch numbers, and may have catch weights and a landed fraction."""
_NEAREST_YEARS = 5
# Fleets that miss the whole catch by more than this are not all its parts.
TOLERANCE = 0.05


def summed(fleets: FleetTables, notes: list[str]) -> dict[str, Table]:
    """The catch numbers of all, and their mean weights if every fleet has its own."""
    parts = [fleet_tables["catch numbers"] for fleet_tables in fleets.values()]
    years = range(min(p.years[0] for p in parts), max(p.years[-1] for p in parts) + 1)
    ages = range(min(p.ages[0] for p in parts), max(p.ages[-1] for p in parts) + 1)
    numbers = np.array([removals.numbers_on(part, years, ages) for part in parts])
    total = np.where(np.isnan(numbers).all(axis=0), np.nan, np.nansum(numbers, axis=0))
    blank = replace(parts[0].laid_on(years, ages, years[-1], []), name="The fleets' sum")
    tables = {"catch numbers": replace(blank, values=total)}
    for part in (part for part in parts if part.years != years):
        notes.append(f"{part.name}: the catch is taken as 0 outside {span_of(part.years)}.")
    if all("catch weights" in fleet_tables for fleet_tables in fleets.values()):
        weights = [f["catch weights"].laid_on(years, ages, years[-1], []) for f in fleets.values()]
        given = np.nan_to_num([table.values for table in weights])
        # Where nothing was caught, the fleets' weights count equally.
        counted = np.where(given > 0, np.nan_to_num(numbers) + 1e-100, 0.0)
        mean = (counted * given).sum(axis=0) / counted.sum(axis=0).clip(min=1e-200)
        tables["catch weights"] = replace(blank, values=mean)
    return tables


def share_of_whole(parts: list[Table], whole: Table) -> float:
    """The median over their common years of the parts' numbers, divided by the whole's."""
    numbers = [totals_of(removals.numbers_on(part, whole.years, whole.ages)) for part in parts]
    total = totals_of(whole.values)
    ratios = np.sum(numbers, axis=0) / np.where(total > 0, total, np.nan)
    return float(np.nanmedian(ratios)) if np.isfinite(ratios).any() else np.nan


def separate_fleets(
    data: Observations, fleets: FleetTables, whole_name: str, notes: list[str]
) -> dict[str, FleetData]:
    """The fleets that take the place of the data's only one."""
    whole = data.fleets[FLEET]
    years, ages = (range(axis[0], axis[-1] + 1) for axis in (data.years, data.ages))
    parts = [fleet_tables["catch numbers"] for fleet_tables in fleets.values()]
    numbers = np.array([_numbers(part, years, ages, notes) for part in parts])
    is_reported = np.array([np.isin(years, part.years) for part in parts])
    is_divided = _divide_the_rest(numbers, is_reported, whole.catch_at_age())
    if is_divided.any():
        notes.append(
            f"{span_of(data.years[is_divided.any(axis=0)])}: not every fleet has a catch of its "
            f"own, so {whole_name} is divided at each age as in the {_NEAREST_YEARS} nearest years."
        )
    separate = {}
    for number, (name, tables) in enumerate(fleets.items()):
        fleet = _fleet(tables, numbers[number], whole, years, ages, notes)
        # A sample that was divided among the fleets counts once.
        sharers = np.where(is_divided[number], is_divided.sum(axis=0), 1)
        separate[name] = replace(fleet, sample_size=fleet.sample_size / sharers)
    notes.append(f"The fleets are those of {joined(list(dict.fromkeys(p.name for p in parts)))}.")
    return separate


def _numbers(part: Table, years: range, ages: range, notes: list[str]) -> Floats:
    if not (part.by_year and part.by_age):
        raise InputError(f"{part.source}: catch numbers must vary by year and age; use format 1")
    wider = range(ages[0], max(ages[-1], part.ages[-1]) + 1)
    numbers = removals.numbers_on(part, years, wider)
    if not (numbers > 0).any():
        raise InputError(f"{part.source}: has no catch in {span_of(years)}; leave this fleet out")
    if part.years[0] < years[0] or part.years[-1] > years[-1] or part.ages[0] < ages[0]:
        notes.append(
            f"{part.name}: years outside {span_of(years)} and ages below {ages[0]} were skipped."
        )
    if part.ages[-1] > ages[-1]:
        notes.append(f"{part.name}: ages above {ages[-1]} were added to the plus group.")
    if part.ages[0] > ages[0] or part.ages[-1] < ages[-1]:
        notes.append(f"{part.name}: the catch is taken as 0 outside ages {span_of(part.ages)}.")
    if missing := int(np.isnan(part.values).sum()):
        notes.append(f"{part.name}: {missing} missing cells are left out of the fit.")
    oldest = len(ages) - 1
    return np.column_stack([numbers[:, :oldest], totals_of(numbers[:, oldest:])])


def _divide_the_rest(numbers: Floats, is_reported: Flags, whole: Floats) -> Flags:
    """Fill `numbers` for each fleet and year without a report, and flag those that get a catch.

    C[f] = (whole - reported catch) x m[f] / sum(m), at each age, where m[f] is the fleet's mean
    catch in its nearest years, and the sum is over the fleets without a report.
    """
    is_divided = np.zeros(is_reported.shape, bool)
    for year in np.flatnonzero(~is_reported.all(axis=0) & ~np.isnan(whole).all(axis=1)):
        absent = np.flatnonzero(~is_reported[:, year])
        rest = whole[year] - np.nansum(numbers[is_reported[:, year], year], axis=0)
        rest = np.where(rest <= 1e-6 * whole[year], 0.0, rest)
        usual = np.zeros((len(absent), whole.shape[1]))
        for row, fleet in enumerate(absent):
            known = np.flatnonzero(is_reported[fleet])
            nearest = known[np.argsort(np.abs(known - year), kind="stable")[:_NEAREST_YEARS]]
            usual[row] = np.nan_to_num(numbers[fleet, nearest]).mean(axis=0)
        # An age that none of them caught then is divided as their whole catch is.
        usual = np.where(usual.any(axis=0), usual, usual.sum(axis=1, keepdims=True) + 1e-100)
        numbers[absent, year] = rest * usual / usual.sum(axis=0)
        is_divided[absent, year] = (rest > 0).any()
    return is_divided


def _fleet(
    tables: Mapping[str, Table],
    numbers: Floats,
    whole: FleetData,
    years: range,
    ages: range,
    notes: list[str],
) -> FleetData:
    def cut(role: str) -> Table:
        return tables[role].laid_on(years, ages, years[-1], notes)

    weight = whole.weight
    if "catch weights" in tables:
        fleet_weights = cut("catch weights")
        weight = np.where(fleet_weights.values > 0, fleet_weights.values, whole.weight)
        if ((numbers > 0) & ~(fleet_weights.values > 0)).any():
            notes.append(
                "Where a fleet has no weight of its own, it takes that of the whole catch."
            )
    landed = whole.landed_share
    if "landed fraction" in tables:
        landed = removals.landed_share(tables, cut, numbers, weight, notes)
    return removals.fleet_from(numbers, weight, landed)
