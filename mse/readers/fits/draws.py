"""Another program's draws of numbers and F at age, such as the samples of an MCMC run."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.core.arrays import Floats
from mse.core.errors import InputError, joined
from mse.readers.drawn_tables import opened
from mse.readers.sheets.sheet import Columns, heading_key, read_sheet

_AXES = {
    "draw": ("iter", "iteration", "sample", "replicate", "sim"),
    "year": (),
    "age": (),
}
_REQUIRED = {"numbers": ("n", "numbers_at_age", "stock.n"), "f": ("f_at_age", "harvest")}
_OPTIONAL = {"natural_mortality": ("m",)}
_HIGHEST_RATE = 20


class DrawnFits(NamedTuple):
    source: Path
    years: range
    ages: range
    numbers: Floats
    f: Floats
    natural_mortality: Floats | None = None
    """These three are by draw, year and age."""

    def thinned(self, count: int) -> "DrawnFits":
        """At most so many, evenly spaced, since neighbours in a chain are alike."""
        total = len(self.numbers)
        kept = np.arange(min(count, total)) * total // min(count, total)
        mortality = None if self.natural_mortality is None else self.natural_mortality[kept]
        return self._replace(
            numbers=self.numbers[kept], f=self.f[kept], natural_mortality=mortality
        )


def read_draws(path: Path, notes: list[str]) -> DrawnFits:
    """From a long table or a NetCDF file, by draw, year and age."""
    if not path.is_file():
        raise InputError(f"--draws: there is no file {path}; mend the name")
    rows = _netcdf_rows(path, notes) if path.suffix.lower() == ".nc" else _table_rows(path, notes)
    labels = rows["draw"].unique()
    years, ages = (range(rows[axis].min(), rows[axis].max() + 1) for axis in ("year", "age"))
    if min(len(labels), len(years), len(ages)) < 2:
        raise InputError(f"{path}: needs at least two draws, two years and two ages; add them")
    if len(labels) * len(years) * len(ages) > 10 * len(rows):
        extent = f"the years {years[0]} to {years[-1]} and the ages {ages[0]} to {ages[-1]}"
        raise InputError(f"{path}: lacks most of {extent} in its draws; give each draw all of them")
    cells = pd.MultiIndex.from_product([labels, years, ages], names=list(_AXES))
    whole = rows.set_index(list(_AXES)).reindex(cells)
    for column in whole:
        _check(whole[column], f"{path}: {column}")
    shape = len(labels), len(years), len(ages)
    tables = {str(column): whole[column].to_numpy(float).reshape(shape) for column in whole}
    return DrawnFits(path, years, ages, **tables)


def _check(values: "pd.Series[float]", place: str) -> None:
    is_rate, ages = values.name != "numbers", values.index.get_level_values("age")
    must_be_positive = values.name == "natural_mortality" or (not is_rate and ages == ages.min())
    problems = {
        "is missing; fill it in, or leave that year or age out of every draw": ~np.isfinite(values),
        "is below 0; give the value itself, and not its log": values < 0,
        "is 0; give a value above it": (values == 0) & must_be_positive,
        "is too high for a rate; are two columns swapped?": (values > _HIGHEST_RATE) & is_rate,
    }
    for problem, rows in problems.items():
        for draw, year, age in values.index[np.asarray(rows)][:1]:
            raise InputError(f"{place} of draw {draw}, year {year}, age {age} {problem}")


def _table_rows(path: Path, notes: list[str]) -> pd.DataFrame:
    sheet = read_sheet(path, Columns(_AXES | _REQUIRED, _OPTIONAL), notes)
    draws, years, ages = sheet.text("draw"), sheet.whole_numbers("year"), sheet.whole_numbers("age")
    sheet.refuse_repeats(draw=draws, year=years.tolist(), age=ages.tolist())
    values = {name: sheet.numbers(name) for name in _REQUIRED | _OPTIONAL if name in sheet}
    return pd.DataFrame({"draw": draws, "year": years, "age": ages, **values})


def _netcdf_rows(path: Path, notes: list[str]) -> pd.DataFrame:
    known = {
        heading_key(heading): name
        for name, others in (_AXES | _REQUIRED | _OPTIONAL).items()
        for heading in (name, *others)
    }
    with opened(path) as dataset:
        given = [*map(str, dataset.data_vars), *map(str, dataset.dims)]
        names = {name: known[heading_key(name)] for name in given if heading_key(name) in known}
        for name in _AXES | _REQUIRED | _OPTIONAL:
            count = list(names.values()).count(name)
            if count > 1 or not (count or name in _OPTIONAL):
                mend = "give it one each of numbers and f, by draw, year and age"
                raise InputError(f"{path}: has {count or 'no'} '{name}'; {mend}")
        if unread := [f"'{name}'" for name in dataset.data_vars if name not in names]:
            notes.append(f"{path.name}: {joined(unread)} not read.")
        fits = dataset[[name for name in dataset.data_vars if name in names]].rename(names)
        for other in set(fits.dims) - set(_AXES):
            raise InputError(f"{path}: has the further dimension {other}; sum or stack over it")
        for name in (name for name in _REQUIRED if fits[name].ndim < len(_AXES)):
            raise InputError(f"{path}: {name} should be by draw, year and age; mend it")
        for axis in ("year", "age"):
            if axis not in fits.coords:
                raise InputError(f"{path}: the dimension {axis} has no labels; add them")
        rows = fits.reset_coords(drop=True).to_dataframe().reset_index()
    for column in rows.columns.drop("draw"):
        rows[column] = pd.to_numeric(rows[column], errors="coerce")
    if (rows[["year", "age"]] % 1 != 0).any(axis=None) or rows.duplicated(list(_AXES)).any():
        raise InputError(f"{path}: years and ages should be whole numbers, and no label repeat")
    return rows.astype({"year": int, "age": int})
