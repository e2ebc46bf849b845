"""From tuning series, as their files hold them, to indices on the stock's years and ages."""

import re
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.data.observations import IndexData, Observations
from mse.readers.shared.at_age import (
    INDEX_SAMPLE_SIZE,
    INDEX_SD,
    TuningSeries,
    shares,
    span_of,
    totals_of,
    unique_names,
)
from mse.readers.shared.index_kinds import KINDS, as_kind, guessed_kind, hint, spawning_time


def indices_of(
    tuning: list[TuningSeries], data: Observations, notes: list[str]
) -> dict[str, IndexData]:
    indices: dict[str, IndexData] = {}
    names = unique_names([series.name for series in tuning], data.fleets)
    for name, series in zip(names, tuning, strict=True):
        guess = None if series.kind else guessed_kind(series)
        kind = guess[0] if guess else series.kind or "numbers"
        # The format cannot say that a series at age is by weight, so assessors name it so.
        twin = re.sub(r"(?i)[\W_]*biomass\W*", "", name)
        if guess and kind == "biomass_at_age" and twin in names:
            notes.append(f"'{name}' is taken to repeat '{twin}' by weight, and was skipped.")
            continue
        index = _index(replace(series, name=name, ages=_ages(series, kind)), data, notes)
        if index is None or not (index.values > 0).any():
            notes.append(
                f"'{name}' has no data within the stock's years and ages, and was skipped."
            )
            continue
        indices[name] = as_kind(name, index, kind, data, sums_its_ages=True)
        if guess:
            notes.append(_guess_note(name, series, indices[name], *guess, len(data.fleets)))
        if series.timing is None:
            notes.append(
                f"'{name}' is timed at spawning, {index.timing[0]:.2g} of the year. To state "
                f"another time, give {hint('timing', name, 'START:END')}."
            )
    return indices


def _ages(series: TuningSeries, kind: str) -> range | None:
    """A single age is only a placeholder in a series that is not of one age."""
    if series.ages and len(series.ages) == 1 and kind not in ("numbers", "biomass_at_age"):
        return None
    return series.ages


def _guess_note(
    name: str, series: TuningSeries, index: IndexData, kind: str, reason: str, fleet_count: int
) -> str:
    meaning = KINDS[kind]
    if index.fleet and fleet_count > 1:
        meaning = f"the catch rate of the largest fleet, '{index.fleet}'"
    lack = "has no ages, and " if series.ages is None else ""
    return (
        f"'{name}' {lack}is taken as {meaning}, {reason}. To state its kind, give "
        f"{hint('kind', name, 'KIND')}."
    )


def _index(series: TuningSeries, data: Observations, notes: list[str]) -> IndexData | None:
    """In numbers. None if it has none of the stock's ages."""
    years, first, oldest = data.years, int(data.ages[0]), int(data.ages[-1])
    if series.ages and (series.ages[-1] < first or series.ages[0] > oldest):
        return None
    is_inside = np.isin(series.years, years)
    values = np.full((len(years), series.values.shape[1]), np.nan)
    values[np.isin(years, series.years)] = series.values[is_inside]
    if not np.isnan(series.values[~is_inside]).all():
        notes.append(f"'{series.name}': years outside {span_of(years)} were skipped.")
    at_age, covered = np.full((len(years), len(data.ages)), np.nan), (first, oldest)
    if series.ages:
        at_age = _at_age(series.name, values, series.ages, range(first, oldest + 1), notes)
        covered = max(series.ages[0], first), min(series.ages[-1], oldest)
        sampled = at_age[~np.isnan(at_age).all(axis=1), covered[0] - first : covered[1] - first + 1]
        if missing := int(np.isnan(sampled).sum()):
            notes.append(f"'{series.name}': {missing} missing cells are left out of the fit.")
    is_pooled = series.has_plus_group and covered[1] < oldest
    totals = totals_of(at_age if series.ages else values)
    if empty := int((totals == 0).sum()):
        notes.append(f"'{series.name}': {empty} years with a total of 0 are left out of the fit.")
    return IndexData(
        values=totals,
        unit="numbers",
        sd=np.full(len(years), INDEX_SD),
        timing=series.timing or spawning_time(data),
        ages=(covered[0], oldest) if is_pooled else covered,
        plus_group=covered[1] if is_pooled else None,
        composition=shares(at_age),
        sample_size=np.full(len(years), INDEX_SAMPLE_SIZE),
    )


def _at_age(name: str, values: Floats, covered: range, ages: range, notes: list[str]) -> Floats:
    if covered[0] < ages[0]:
        notes.append(
            f"'{name}': ages below {ages[0]} were skipped, since the stock's tables do not all "
            "cover them."
        )
    if covered[-1] > ages[-1]:
        notes.append(f"'{name}': ages above {ages[-1]} were added to the plus group.")
    group = np.minimum(covered, ages[-1])
    return np.column_stack([totals_of(values[:, group == age]) for age in ages])
