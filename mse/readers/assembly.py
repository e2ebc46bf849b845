"""From tables by year and age to `Observations` with one fleet."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from mse.arrays import Floats
from mse.contracts.observations import Biology, FleetData, IndexData, Observations
from mse.errors import InputError
from mse.readers import removals
from mse.readers.at_age import Table, TuningSeries

FLEET = "fishery"
# These formats state no precision, so these stand in.
CATCH_SD, CATCH_SAMPLE_SIZE = 0.1, 100.0
INDEX_SD, INDEX_SAMPLE_SIZE = 0.3, 50.0

PRECISION_NOTE = (
    f"Assumed log-scale sd and age sample size: {CATCH_SD} and {CATCH_SAMPLE_SIZE:g} for the "
    f"catch, {INDEX_SD} and {INDEX_SAMPLE_SIZE:g} for each index."
)


def assemble(
    tables: Mapping[str, Table], tuning: list[TuningSeries], notes: list[str]
) -> Observations:
    """`tables` are by role, as in "catch numbers"."""
    tables = removals.with_whole_catch(tables, notes)
    catch = tables["catch numbers"]
    removals.check_catch(catch)
    last_catch, ages = catch.years[-1], catch.ages
    # A survey from the year after the last catch is the newest news of the stock.
    is_later = any(series.years[-1] > last_catch for series in tuning)
    years = range(catch.years[0], last_catch + 1 + is_later)

    def cut(role: str) -> Table:
        return tables[role].cut_to(years, ages, last_catch, notes)

    biology = biology_of(tables, cut, notes)
    fleet = _fleet(tables, cut, notes)
    indices = _indices(tuning, years, ages, biology, notes)
    if "effort" in tables:
        fleet = replace(fleet, effort=_effort(tables["effort"], years))
    if is_later:
        notes.append(f"{years[-1]} has an index but no catch, so its F follows the year before.")
    return Observations(
        years=np.array(years),
        ages=np.array(ages),
        biology=biology,
        fleets={FLEET: fleet},
        indices=indices,
        notes=tuple(dict.fromkeys([*notes, PRECISION_NOTE])),
    )


def biology_of(tables: Mapping[str, Table], cut: removals.Cut, notes: list[str]) -> Biology:
    def known(role: str, is_share: bool = False) -> Floats:
        if role == "natural mortality" and role not in tables:
            return np.full(cut("maturity").values.shape, np.nan)  # for the user to state
        if role not in tables:
            notes.append(f"There is no table of {role}, so it is taken as 0.")
            return np.zeros(cut("maturity").values.shape)
        found = cut(role)
        found.refuse(np.isnan(found.values), f"is missing; {role} must be known, so fill it in")
        found.refuse(is_share & (found.values > 1), "is above 1; give a share from 0 to 1")
        if role == "natural mortality":
            found.refuse(found.values == 0, "is 0; natural mortality must be positive")
        return found.values

    return Biology(
        natural_mortality=known("natural mortality"),
        weight=known("stock weights"),
        maturity=known("maturity", is_share=True),
        f_before_spawning=known("F before spawning", is_share=True),
        m_before_spawning=known("M before spawning", is_share=True),
    )


def as_maturity(fecundity: Floats, weight: Floats, notes: list[str]) -> Floats:
    """Maturity is a share, so a fecundity above the weight changes the unit of SSB."""
    ratio = fecundity / np.where(weight > 0, weight, np.inf)
    if (unit := float(ratio.max())) <= 1.05:
        return ratio.clip(max=1)
    notes.append(f"Fecundity is not a weight, so SSB is in units of {unit:.6g} of the file's.")
    return ratio / unit


def unique_names(given: Sequence[str], taken: Collection[str] = ()) -> list[str]:
    names: list[str] = []
    for text in given:
        plain = " ".join("".join(c if c.isprintable() else " " for c in text).split()) or "unnamed"
        choices = (plain if n == 1 else f"{plain} ({n})" for n in count(1))
        names.append(next(own for own in choices if own not in names and own not in taken))
    return names


def _fleet(tables: Mapping[str, Table], cut: removals.Cut, notes: list[str]) -> FleetData:
    catch, weights = tables["catch numbers"], cut("catch weights")
    numbers = np.full(weights.values.shape, np.nan)
    numbers[: len(catch.years)] = catch.values
    weights.refuse(
        np.isnan(weights.values) & (numbers > 0), "is missing though fish were caught; fill it in"
    )
    weightless = (totals_of(numbers * weights.values) == 0)[:, None] & (numbers > 0)
    weights.refuse(weightless, "is 0, as is the weight of the year's whole catch; fill it in")
    weighed = weights.values > 0
    usual = np.where(weighed, weights.values, 0).sum(axis=0) / weighed.sum(axis=0).clip(min=1)
    weight = np.where(weighed | (numbers > 0), weights.values, usual)
    if (weight != weights.values).any():
        notes.append(f"{weights.name}: missing weights were replaced by the age's mean.")
    if missing := int(np.isnan(catch.values).sum()):
        notes.append(f"{catch.name}: {missing} missing cells are left out of the fit.")
    summed = totals_of(numbers * weight)
    total = removals.with_stated_totals(tables, summed, weights.years, notes)
    landed = removals.landed_share(tables, cut, numbers, weight, notes)
    return FleetData(
        catch=total,
        unit="biomass",
        catch_sd=np.full(len(numbers), CATCH_SD),
        weight=weight,
        composition=shares(numbers),
        sample_size=np.full(len(numbers), CATCH_SAMPLE_SIZE),
        landings=None
        if landed is None
        else np.where(np.isnan(summed), total, totals_of(numbers * weight * landed)),
        landed_share=landed,
    )


def _effort(table: Table, years: range) -> Floats:
    by_year = dict(zip(table.years, table.values[:, 0], strict=True))
    effort = np.array([by_year.get(year, np.nan) for year in years])
    if not (effort > 0).any():
        raise InputError(f"{table.source}: has no effort within the catch's years; mend the years")
    return effort


def _indices(
    tuning: list[TuningSeries], years: range, ages: range, biology: Biology, notes: list[str]
) -> dict[str, IndexData]:
    indices: dict[str, IndexData] = {}
    names = unique_names([series.name for series in tuning], [FLEET])
    for name, series in zip(names, tuning, strict=True):
        index = _index(series, years, ages, float(biology.m_before_spawning.mean()), notes)
        # The format cannot say that a series at age is by weight, so assessors name it so.
        twin = re.sub(r"(?i)[\W_]*biomass\W*", "", name)
        if index is None or not (index.values > 0).any():
            notes.append(
                f"'{name}' has no data within the stock's years and ages, and was skipped."
            )
        elif series.ages is None or twin == name:
            indices[name] = index
        elif twin in names:
            notes.append(f"'{name}' is taken to repeat '{twin}' by weight, and was skipped.")
        else:
            fish = index.composition / np.where(biology.weight > 0, biology.weight, np.nan)
            indices[name] = replace(index, unit="biomass", composition=shares(fish))
            notes.append(f"'{name}' is taken as biomass at age, because of its name.")
    return indices


def _index(
    series: TuningSeries, years: range, ages: range, spawning: float, notes: list[str]
) -> IndexData | None:
    values = np.full((len(years), series.values.shape[1]), np.nan)
    for year, row in zip(series.years, series.values, strict=True):
        if year in years:
            values[year - years[0]] = row
    if series.years[0] < years[0] or series.years[-1] > years[-1]:
        notes.append(f"'{series.name}': years outside {years[0]} to {years[-1]} were skipped.")
    at_age = np.full((len(years), len(ages)), np.nan)
    is_rate = series.ages is None and series.timing == (0, 1)
    if series.ages is None:
        covered = ages[0], ages[-1]
        kind = "the fishery's catch rate, since it spans the year" if is_rate else "an index of SSB"
        notes.append(f"'{series.name}' has no ages, and is taken as {kind}.")
    elif series.ages[-1] < ages[0] or series.ages[0] > ages[-1]:
        return None
    else:
        covered = max(series.ages[0], ages[0]), min(series.ages[-1], ages[-1])
        group = np.minimum(series.ages, ages[-1])
        for age in range(covered[0], covered[1] + 1):
            at_age[:, age - ages[0]] = totals_of(values[:, group == age])
        if series.ages[0] < ages[0]:
            notes.append(f"'{series.name}': ages below {ages[0]} were skipped.")
        if series.ages[-1] > ages[-1]:
            notes.append(f"'{series.name}': ages above {ages[-1]} were added to the plus group.")
    is_pooled = series.has_plus_group and series.ages is not None and covered[1] < ages[-1]
    totals = totals_of(values if series.ages is None else at_age)
    if empty := int((totals == 0).sum()):
        notes.append(f"'{series.name}': {empty} years with a total of 0 are left out of the fit.")
    return IndexData(
        values=totals,
        unit="numbers" if series.ages else "biomass" if is_rate else "ssb",
        fleet=FLEET if is_rate else None,
        sd=np.full(len(years), INDEX_SD),
        timing=series.timing or (spawning, spawning),
        ages=(covered[0], ages[-1]) if is_pooled else covered,
        plus_group=covered[1] if is_pooled else None,
        composition=shares(at_age),
        sample_size=np.full(len(years), INDEX_SAMPLE_SIZE),
    )


def totals_of(table: Floats) -> Floats:
    return np.where(np.isnan(table).all(axis=1), np.nan, np.nansum(table, axis=1))


def shares(table: Floats) -> Floats:
    totals = totals_of(table)[:, None]
    return table / np.where(totals > 0, totals, np.nan)
