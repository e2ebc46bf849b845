"""Files of yearly variances or CVs, turned into a gear's standard deviations and sample sizes."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError
from mse.data.observations import FleetData, IndexData, Observations
from mse.readers.lowestoft.precision_files import Spread, read_spread
from mse.readers.shared.at_age import shares, span_of
from mse.readers.shared.stated import ReadingOptions, full_name, located

Gear = FleetData | IndexData
# Above this, a CV is a percentage and a variance is not that of a logarithm.
_HIGHEST_MEDIAN = 4.0


class _Aligned(NamedTuple):
    values: Floats
    """By the stock's years and ages; or one column, for the total."""
    has_surplus: bool


def with_stated_precision(
    data: Observations, options: ReadingOptions, folder: Path
) -> Observations:
    done = set()
    for flag, files in (("--variances", options.variances), ("--cvs", options.cvs)):
        for given, file in files.items():
            name = full_name(given, data.gears, flag)
            if name in done:
                raise InputError(f"{flag}: '{name}' has two files of precision; give one")
            done.add(name)
            data = _with_spread(data, name, read_spread(located(file, folder, flag)), flag)
    return data


def how_to_use(path: Path, data: Observations) -> str | None:
    """A note on a file whose name says that it holds variances or CVs, if it fits a gear."""
    is_cv = re.search(r"(?i)cv", path.stem)
    if not (is_cv or re.search(r"(?i)var", path.stem)):
        return None
    try:
        spread = read_spread(path)
    except InputError:
        return None
    fitting = [name for name in data.gears if _covers(spread, name, data)]
    as_long = [n for n in fitting if len(_years_of(data.gears[n], data)) == len(spread.values)]
    fitting = as_long or fitting
    flag, what = ("--cvs", "CVs") if is_cv else ("--variances", "variances of logs")
    if not fitting:
        return None
    if len(fitting) > 1:
        names = ", ".join(f"'{name}'" for name in fitting)
        flags = f'{flag} "NAME={path.name}", where NAME is one of {names}'
        return f"Not used: {path.name}. If it holds {what}, give {flags}."
    flags = f'{flag} "{fitting[0]}={path.name}"'
    return f"Not used: {path.name}. If it holds {what}, give {flags}."


def sd_of_total(parts: Floats, variances: Floats) -> Floats:
    """sd^2 = ln(1 + sum(q^2 c^2)), for independent ages with shares q and c^2 = exp(v) - 1."""
    return np.asarray(np.sqrt(np.log1p((parts**2 * np.expm1(variances)).sum(axis=1))))


def effective_sample_size(parts: Floats, variances: Floats) -> Floats:
    """n = sum(p (1 - p)) / sum(Var p): that of a multinomial sample whose shares vary as much.

    By the delta method, Var p = p^2 ((1 - 2 p) c^2 + sum(p^2 c^2)). NaN where one age has all.
    """
    cv_squared = np.expm1(variances)
    of_total = (parts**2 * cv_squared).sum(axis=1, keepdims=True)
    of_shares = (parts**2 * ((1 - 2 * parts) * cv_squared + of_total)).sum(axis=1)
    has_several = (parts > 0).sum(axis=1) > 1
    return np.asarray((parts * (1 - parts)).sum(axis=1) / np.where(has_several, of_shares, np.nan))


def _with_spread(data: Observations, name: str, spread: Spread, flag: str) -> Observations:
    gear = data.gears[name]
    values, has_surplus = _aligned(spread, name, gear, data)
    if not (values > 0).any():
        raise InputError(f"{spread.path}: has no value for the years of '{name}'; mend its years")
    if (median := np.median(values[values > 0])) > _HIGHEST_MEDIAN:
        mend = "give CVs as fractions" if flag == "--cvs" else "give variances of logarithms"
        raise InputError(f"{spread.path}: its median of {median:.3g} is too high; {mend}")
    variances = np.log1p(values**2) if flag == "--cvs" else values.clip(max=100)
    if values.shape[1] > 1:
        gear = replace(gear, variance_at_age=variances)
    if values.shape[1] == 1:
        sd, size = np.sqrt(variances[:, 0]), np.full(len(values), np.nan)
    else:
        by_number = shares(gear.composition)
        of_total = shares(by_number * data.weight_in(gear, data.biology))
        # An age without fish needs no variance.
        variances = np.where(by_number > 0, variances, 0.0)
        sd = sd_of_total(np.nan_to_num(of_total), variances)
        size = effective_sample_size(np.nan_to_num(by_number), variances)
    if not (sd > 0).any():
        raise InputError(f"{spread.path}: has no complete year of '{name}'; add the missing values")
    sample_size = np.where(size > 0, size, gear.sample_size)
    if isinstance(gear, FleetData):
        fleet = replace(gear, catch_sd=np.where(sd > 0, sd, gear.catch_sd), sample_size=sample_size)
        data = replace(data, fleets={**data.fleets, name: fleet})
    else:
        index = replace(gear, sd=np.where(sd > 0, sd, gear.sd), sample_size=sample_size)
        data = replace(data, indices={**data.indices, name: index})
    note = f"For '{name}', {spread.path.name} gives instead an sd of {_range_of(sd)}"
    if (size > 0).any():
        note += f" and a sample size of {_range_of(size)}, with its ages taken as independent"
    if lacking := int(((_totals(gear) > 0) & ~(sd > 0)).sum()):
        note += f". It lacks values for {lacking} years, which stay as they were"
    if has_surplus:
        note += ". Its other years or ages were skipped"
    kept = [note for note in data.notes if not note.startswith(f"Not used: {spread.path.name}.")]
    return replace(data, notes=(*kept, f"{note}."))


def _aligned(spread: Spread, name: str, gear: Gear, data: Observations) -> _Aligned:
    """Rows and columns without labels must match the gear's years and ages exactly."""
    row_count, column_count = spread.values.shape
    years = spread.years
    if years is None:
        years = data.years if row_count == len(data.years) else _years_of(gear, data)
        if len(years) != row_count:
            cause = (
                f"has {row_count} rows, but '{name}' has the {len(years)} years {span_of(years)}"
            )
            raise InputError(f"{spread.path}: {cause}; start each row with its year")
    by_year = np.full((len(data.years), column_count), np.nan)
    is_inside = np.isin(years, data.years)
    by_year[years[is_inside] - data.years[0]] = spread.values[is_inside]
    if column_count == 1:
        return _Aligned(by_year, not is_inside.all())
    own_ages = data.ages[np.isfinite(gear.composition).any(axis=0)]
    if not len(own_ages):
        raise InputError(f"{spread.path}: is by age, but '{name}' has no ages; give one column")
    ages = own_ages if spread.ages is None else spread.ages
    if len(ages) != column_count or not np.isin(own_ages, ages).all():
        cause = f"its {column_count} columns do not match the ages of '{name}', {span_of(own_ages)}"
        raise InputError(f"{spread.path}: {cause}; head each column with its age")
    values = np.full((len(data.years), len(data.ages)), np.nan)
    is_own = np.isin(ages, own_ages)
    values[:, ages[is_own] - data.ages[0]] = by_year[:, is_own]
    return _Aligned(values, not (is_inside.all() and is_own.all()))


def _covers(spread: Spread, name: str, data: Observations) -> bool:
    gear = data.gears[name]
    with suppress(InputError):
        values = _aligned(spread, name, gear, data).values
        return bool(np.isfinite(values[_totals(gear) > 0]).any(axis=1).all())
    return False


def _years_of(gear: Gear, data: Observations) -> Integers:
    """From its first observation to its last."""
    observed = data.years[np.isfinite(_totals(gear))]
    return np.arange(observed[0], observed[-1] + 1) if len(observed) else data.years


def _totals(gear: Gear) -> Floats:
    return gear.catch if isinstance(gear, FleetData) else gear.values


def _range_of(values: Floats) -> str:
    known = values[values > 0]
    return f"{known.min():.3g} to {known.max():.3g}"
