"""From tables by year and age to `Observations` with one fleet."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.arrays import Floats
from mse.contracts.observations import Biology, FleetData, IndexData, Observations
from mse.errors import InputError
from mse.readers.at_age import Table, TuningSeries

FLEET = "fishery"
# These formats state no precision, so these stand in.
CATCH_SD, CATCH_SAMPLE_SIZE = 0.1, 100.0
INDEX_SD, INDEX_SAMPLE_SIZE = 0.3, 50.0

OPTIONAL = ("F before spawning", "M before spawning")


def assemble(
    tables: Mapping[str, Table], tuning: list[TuningSeries], notes: list[str]
) -> Observations:
    """`tables` are by role, as in "catch numbers"."""
    catch = tables["catch numbers"]
    _check_catch(catch)
    last_catch, ages = catch.years[-1], catch.ages
    # A survey from the year after the last catch is the newest news of the stock.
    is_later = any(series.years[-1] > last_catch for series in tuning)
    years = range(catch.years[0], last_catch + 1 + is_later)

    def table(role: str) -> Table:
        return tables[role].cut_to(years, ages, last_catch, notes)

    def known(role: str, is_share: bool = False) -> Floats:
        if role not in tables:
            notes.append(f"There is no table of {role}, so it is taken as 0.")
            return np.zeros((len(years), len(ages)))
        found = table(role)
        found.refuse(np.isnan(found.values), f"is missing; {role} must be known, so fill it in")
        found.refuse(is_share & (found.values > 1), "is above 1; give a share from 0 to 1")
        if role == "natural mortality":
            found.refuse(found.values == 0, "is 0; natural mortality must be positive")
        return found.values

    biology = Biology(
        natural_mortality=known("natural mortality"),
        weight=known("stock weights"),
        maturity=known("maturity", is_share=True),
        f_before_spawning=known("F before spawning", is_share=True),
        m_before_spawning=known("M before spawning", is_share=True),
    )
    fleet = _fleet(catch, table("catch weights"), notes)
    indices = _indices(tuning, years, ages, notes)
    if "effort" in tables:
        fleet = replace(fleet, effort=_effort(tables["effort"], years))
    if is_later:
        notes.append(f"{years[-1]} has an index but no catch, so its F follows the year before.")
    notes.append(
        f"Assumed log-scale sd and age sample size: {CATCH_SD} and {CATCH_SAMPLE_SIZE:g} for the "
        f"catch, {INDEX_SD} and {INDEX_SAMPLE_SIZE:g} for each index."
    )
    return Observations(
        years=np.array(years),
        ages=np.array(ages),
        biology=biology,
        fleets={FLEET: fleet},
        indices=indices,
        notes=tuple(notes),
    )


def _check_catch(catch: Table) -> None:
    if not (catch.by_year and catch.by_age):
        raise InputError(f"{catch.source}: catch numbers must vary by year and age; use format 1")
    if len(catch.ages) < 2 or np.count_nonzero(np.nansum(catch.values, axis=1)) < 2:
        raise InputError(
            f"{catch.source}: needs at least two ages, and two years with catch; add data"
        )


def _fleet(catch: Table, weights: Table, notes: list[str]) -> FleetData:
    numbers = np.full(weights.values.shape, np.nan)
    numbers[: len(catch.years)] = catch.values
    unweighed = np.isnan(weights.values)
    weights.refuse(unweighed & (numbers > 0), "is missing though fish were caught; fill it in")
    weight = weights.values
    if unweighed.any():
        usual = np.nansum(weight, axis=0) / np.maximum((~unweighed).sum(axis=0), 1)
        weight = np.where(unweighed, usual, weight)
        notes.append(f"{weights.name}: missing weights were replaced by the age's mean.")
    if missing := int(np.isnan(catch.values).sum()):
        notes.append(f"{catch.name}: {missing} missing cells are left out of the fit.")
    total = _totals(numbers * weight)
    weightless = (total == 0)[:, None] & (numbers > 0)
    weights.refuse(weightless, "is 0, as is the weight of the year's whole catch; fill it in")
    return FleetData(
        catch=total,
        unit="biomass",
        catch_sd=np.full(len(numbers), CATCH_SD),
        weight=weight,
        composition=shares(numbers),
        sample_size=np.full(len(numbers), CATCH_SAMPLE_SIZE),
    )


def _effort(table: Table, years: range) -> Floats:
    by_year = dict(zip(table.years, table.values[:, 0], strict=True))
    effort = np.array([by_year.get(year, np.nan) for year in years])
    if not (effort > 0).any():
        raise InputError(f"{table.source}: has no effort within the catch's years; mend the years")
    return effort


def _indices(
    tuning: list[TuningSeries], years: range, ages: range, notes: list[str]
) -> dict[str, IndexData]:
    indices: dict[str, IndexData] = {}
    for series in tuning:
        name, repeat = series.name, 1
        while name == FLEET or name in indices:
            name = f"{series.name} ({(repeat := repeat + 1)})"
        index = _index(series, years, ages, notes)
        if index is not None and (index.values > 0).any():
            indices[name] = index
        else:
            notes.append(
                f"'{name}' has no data within the stock's years and ages, and was skipped."
            )
    return indices


def _index(series: TuningSeries, years: range, ages: range, notes: list[str]) -> IndexData | None:
    values = np.full((len(years), series.values.shape[1]), np.nan)
    for year, row in zip(series.years, series.values, strict=True):
        if year in years:
            values[year - years[0]] = row
    if series.years[0] < years[0] or series.years[-1] > years[-1]:
        notes.append(f"'{series.name}': years outside {years[0]} to {years[-1]} were skipped.")
    at_age = np.full((len(years), len(ages)), np.nan)
    if series.ages is None:
        covered = ages[0], ages[-1]
        notes.append(f"'{series.name}' has no ages, and is taken as an index of SSB.")
    elif series.ages[-1] < ages[0] or series.ages[0] > ages[-1]:
        return None
    else:
        covered = max(series.ages[0], ages[0]), min(series.ages[-1], ages[-1])
        group = np.minimum(series.ages, ages[-1])
        for age in range(covered[0], covered[1] + 1):
            at_age[:, age - ages[0]] = _totals(values[:, group == age])
        if series.ages[0] < ages[0]:
            notes.append(f"'{series.name}': ages below {ages[0]} were skipped.")
        if series.ages[-1] > ages[-1]:
            notes.append(f"'{series.name}': ages above {ages[-1]} were added to the plus group.")
    totals = _totals(values if series.ages is None else at_age)
    if empty := int((totals == 0).sum()):
        notes.append(f"'{series.name}': {empty} years with a total of 0 are left out of the fit.")
    return IndexData(
        values=totals,
        unit="ssb" if series.ages is None else "numbers",
        sd=np.full(len(years), INDEX_SD),
        timing=series.timing,
        ages=covered,
        composition=shares(at_age),
        sample_size=np.full(len(years), INDEX_SAMPLE_SIZE),
    )


def _totals(table: Floats) -> Floats:
    return np.where(np.isnan(table).all(axis=1), np.nan, np.nansum(table, axis=1))


def shares(table: Floats) -> Floats:
    totals = _totals(table)[:, None]
    return table / np.where(totals > 0, totals, np.nan)
