"""A part of a stock's data: fewer years, ages or indices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, joined, suggest
from mse.data.observations import Biology, FleetData, IndexData, Observations
from mse.readers.shared.assembly import shares, survey_year_note, totals_of

Gear = TypeVar("Gear", FleetData, IndexData)
Part = TypeVar("Part", Biology, FleetData, IndexData)


def with_indices(data: Observations, names: Sequence[str]) -> Observations:
    for name in (name for name in names if name not in data.indices):
        raise InputError(f"--index: there is no '{name}'; {suggest(name, data.indices)}")
    return replace(data, indices={n: index for n, index in data.indices.items() if n in names})


def within_years(data: Observations, first: int, last: int) -> Observations:
    if not data.years[0] <= first < last <= data.years[-1]:
        raise InputError(f"--years: give two in order, from {data.years[0]} to {data.years[-1]}")
    if first > data.years[0]:
        data = _without_stated(data, ("f_prior", "initial_numbers"), "--years")
    data = data.until(last, since=first)
    seen = [
        name
        for name, index in data.indices.items()
        if (index.values > 0).any() or np.isfinite(index.composition).any()
    ]
    notes = [
        f"'{n}' has no data in those years, and was skipped." for n in data.indices if n not in seen
    ]
    return with_indices(replace(data, notes=(*data.notes, *notes)), seen)


def without_empty_survey_year(data: Observations, year: int) -> Observations:
    """A last `year` that was read only for a survey goes, with its note, if the survey has gone."""
    note = survey_year_note(year)
    is_seen = data.years[-1] == year and any(
        index.values[-1] > 0 or np.isfinite(index.composition[-1]).any()
        for index in data.indices.values()
    )
    if is_seen or note not in data.notes:
        return data
    data = data.until(min(int(data.years[-1]), year - 1))
    return replace(data, notes=tuple(each for each in data.notes if each != note))


def with_plus_group(data: Observations, age: int) -> Observations:
    """Its biology and weights are means over its ages, weighted by the catch in numbers."""
    if not data.ages[0] < age <= data.ages[-1]:
        raise InputError(f"--plus-group: should lie from {data.ages[1]} to {data.ages[-1]}")
    if age == data.ages[-1]:
        return data
    count = int(age - data.ages[0])
    caught = np.nansum([fleet.catch_at_age() for fleet in data.fleets.values()], axis=0)[:, count:]
    caught = caught + 1e-6 * caught.mean(axis=0) + 1e-100

    def mean(table: Floats) -> Floats:
        return np.column_stack([table[:, :count], np.average(table[:, count:], 1, caught)])

    def summed(table: Floats) -> Floats:
        return np.column_stack([table[:, :count], totals_of(table[:, count:])])

    def sampled(gear: Gear) -> Gear:
        is_pooled = gear.plus_group is not None and gear.plus_group < age
        plus_group = gear.plus_group if is_pooled else None
        variances = gear.variance_at_age
        if variances is not None:
            # Of a sum of independent ages with shares p: ln(1 + sum(p^2 (exp(v) - 1))).
            parts = shares(gear.composition[:, count:]) ** 2 * np.expm1(variances[:, count:])
            variances = np.column_stack([variances[:, :count], np.log1p(totals_of(parts))])
        composition = summed(gear.composition)
        return replace(
            gear, composition=composition, plus_group=plus_group, variance_at_age=variances
        )

    def fleet(whole: FleetData) -> FleetData:
        landed = None if whole.landed_share is None else mean(whole.landed_share)
        return replace(sampled(whole), weight=mean(whole.weight), landed_share=landed)

    def index(whole: IndexData) -> IndexData:
        ages = min(whole.ages[0], age), min(whole.ages[1], age)
        weight = None if whole.weight is None else mean(whole.weight)
        return replace(sampled(whole), ages=ages, weight=weight)

    data = _without_stated(data, ("selectivity", "initial_numbers"), "--plus-group")
    return replace(
        data,
        ages=data.ages[: count + 1],
        biology=Biology(**{key: mean(table) for key, table in vars(data.biology).items()}),
        fleets={name: fleet(whole) for name, whole in data.fleets.items()},
        indices={name: index(whole) for name, whole in data.indices.items()},
        length=None if data.length is None else mean(data.length),
        fbar_weights=None if data.fbar_weights is None else mean(data.fbar_weights),
        fbar_ages=data.fbar_ages and (min(data.fbar_ages[0], age), min(data.fbar_ages[1], age)),
        notes=(*data.notes, *_pooling_notes(data, age, caught)),
    )


def _pooling_notes(data: Observations, age: int, caught: Floats) -> Iterator[str]:
    """`caught` is by year, for the ages that are pooled."""
    for name, gear in data.gears.items():
        is_sampled = np.isfinite(gear.composition).any(axis=0)
        last = gear.ages[1] if isinstance(gear, IndexData) else data.ages[is_sampled].max(initial=0)
        if gear.plus_group is None and age <= last < data.ages[-1]:
            missed = caught[:, last - age + 1 :].sum() / caught.sum()
            yield (
                f"'{name}' ends at age {last}, but now stands for all fish from age {age} on. It "
                f"misses the older ones, which are {missed:.0%} of the catch in that plus group."
            )
    if data.fbar_ages and data.fbar_ages[1] > age:
        first, last = data.fbar_ages
        yield f"fbar is now over ages {min(first, age)} to {age}+, and not {first} to {last}."


def without_unfished_young(data: Observations, first_age: int) -> Observations:
    """Only surveys see the younger ages, so only their totals change."""
    kept = slice(int(first_age - data.ages[0]), None)

    def cut(part: Part) -> Part:
        tables = {key: table for key, table in vars(part).items() if np.ndim(table) == 2}
        return replace(part, **{key: table[:, kept] for key, table in tables.items()})

    def index(whole: IndexData) -> IndexData:
        counted = whole.composition * data.weight_in(whole, data.biology)
        share = totals_of(counted[:, kept]) / totals_of(counted).clip(1e-300)
        return replace(
            cut(whole),
            values=np.where(np.isnan(totals_of(counted)), whole.values, whole.values * share),
            composition=shares(whole.composition[:, kept]),
            ages=(max(whole.ages[0], first_age), whole.ages[1]),
        )

    indices = {
        name: index(whole) for name, whole in data.indices.items() if whole.ages[1] >= first_age
    }
    note = f"The fit starts at age {first_age}, so the surveys' younger fish are left out."
    return replace(
        data,
        ages=data.ages[kept],
        biology=cut(data.biology),
        fleets={name: cut(whole) for name, whole in data.fleets.items()},
        indices=indices,
        length=None if data.length is None else data.length[:, kept],
        fbar_weights=None if data.fbar_weights is None else data.fbar_weights[:, kept],
        fbar_ages=data.fbar_ages and (max(data.fbar_ages[0], first_age), data.fbar_ages[1]),
        stated_selectivity={},
        stated_model={},
        notes=(*data.notes, note),
    )


def _without_stated(data: Observations, keys: Sequence[str], flag: str) -> Observations:
    """The files' settings that were meant for years or ages that are no longer there."""
    if not (dropped := [key for key in keys if key in data.stated_model]):
        return data
    kept = {key: setting for key, setting in data.stated_model.items() if key not in dropped}
    note = f"With {flag}, the file's constraints on {joined(dropped)} no longer apply."
    return replace(data, stated_model=kept, notes=(*data.notes, note))
