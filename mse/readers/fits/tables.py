"""Tables of numbers and F at age, from any model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.errors import InputError
from mse.data.observations import FleetData, Observations
from mse.readers.fits.other_fit import OtherFit, mean_survival
from mse.readers.shared import assembly, trimming
from mse.readers.shared.at_age import Table
from mse.readers.sheets.sheet import read_sheet, sheet_from
from mse.readers.tables import stock as plain_tables
from mse.readers.tables.plus_groups import with_one_plus_group

_FITTED = {"numbers": ("numbers_at_age",), "F": ("f_at_age",)}
_COLUMNS = plain_tables.by_year_and_age(("numbers", "n", "f"))
_HIGHEST_F = 20


def fit_beside_data(data: Observations, numbers_file: Path, f_file: Path) -> OtherFit:
    """The data give the biology and the real series, and are cut to the fit's years and ages."""
    notes: list[str] = []
    numbers: Table = plain_tables.table_of(read_sheet(numbers_file, _COLUMNS, notes))
    f: Table = plain_tables.table_of(read_sheet(f_file, _COLUMNS, notes))
    return fit_of_tables(data, numbers, f, notes)


def fit_of_tables(data: Observations, numbers: Table, f: Table, notes: list[str]) -> OtherFit:
    _check(numbers, f)
    years = range(max(f.years[0], data.years[0]), min(f.years[-1], data.years[-1]) + 1)
    is_caught = np.any([fleet.composition > 0 for fleet in data.fleets.values()], axis=(0, 1))
    if data.ages[0] < f.ages[0] < data.ages[-1] and not is_caught[data.ages < f.ages[0]].any():
        data = trimming.without_unfished_young(data, f.ages[0])
    if len(years) < 2 or f.ages[0] != data.ages[0] or f.ages[-1] > data.ages[-1]:
        extent = (
            f"years {data.years[0]} to {data.years[-1]} and ages {data.ages[0]} to {data.ages[-1]}"
        )
        raise InputError(f"{f.source}: does not match the data, which have {extent}; mend either")
    data = trimming.with_plus_group(trimming.within_years(data, years[0], years[-1]), f.ages[-1])
    notes.append(f"The fit is taken as it is, for {years[0]} to {years[-1]}, to age {f.ages[-1]}+.")
    numbers, f = _cut(numbers, f, years, notes)
    split = dict(zip(data.fleets, f.values * data.fleet_shares(), strict=True))
    fit = OtherFit(data=data, numbers=numbers.values, f_at_age=split)
    fitted = fit.estimate().fitted_totals
    ratios = np.concatenate(
        [fleet.catch / fitted[n].clip(1e-300) for n, fleet in data.fleets.items()]
    )
    if not 0.5 < (ratio := np.median(ratios[ratios > 0])) < 2:
        cause = f"the data's catch is {ratio:.3g} times what these numbers and F give"
        raise InputError(f"{numbers.source}: {cause}; give the numbers in the catch's unit")
    return replace(fit, data=replace(data, notes=(*data.notes, *notes)))


def read_fitted_tables(path: Path) -> OtherFit:
    """With tables of biology beside them, and no data."""
    roles = ("catch weights", *plain_tables.BIOLOGY, "F before spawning", "M before spawning")
    wanted, notes = {role: plain_tables.NAMES[role] for role in roles} | _FITTED, list[str]()
    sources = plain_tables.sources_in(path, wanted, (*plain_tables.BIOLOGY, *_FITTED), notes)
    all_numbers, all_f = (
        plain_tables.table_of(sheet_from(sources[role][1], _COLUMNS, sources[role][0], notes))
        for role in _FITTED
    )
    _check(all_numbers, all_f)
    tables = plain_tables.tables_in(sources, notes)
    for role, table in tables.items():
        if "weights" in role and table.is_oldest_plus and table.ages[-1] < all_f.ages[-1]:
            cause = f"has the plus group {table.ages[-1]}+, and the fit {all_f.ages[-1]}+"
            raise InputError(f"{table.source}: {cause}; give a weight for each age of the fit")
    tables = with_one_plus_group(tables, all_numbers, notes)
    numbers, f = _cut(all_numbers, all_f, all_f.years, notes)

    def cut(role: str) -> Table:
        return tables[role].cut_to(f.years, f.ages, f.years[-1], notes)

    biology = assembly.biology_of(tables, cut, notes)
    weight = cut("catch weights" if "catch weights" in tables else "stock weights")
    weight.refuse(np.isnan(weight.values), "is missing; fill it in")
    caught = numbers.values * f.values * mean_survival(f.values + biology.natural_mortality)
    fleet = FleetData(
        catch=(caught * weight.values).sum(axis=1),
        unit="biomass",
        catch_sd=np.full(len(caught), assembly.CATCH_SD),
        weight=weight.values,
        composition=np.full(caught.shape, np.nan),
        sample_size=np.full(len(caught), assembly.CATCH_SAMPLE_SIZE),
    )
    data = Observations(
        years=np.array(f.years),
        ages=np.array(f.ages),
        biology=biology,
        fleets={assembly.FLEET: fleet},
        notes=(*notes, f"The catch is weighed with {weight.name}.", assembly.PRECISION_NOTE),
    )
    return OtherFit(data=data, numbers=numbers.values, f_at_age={assembly.FLEET: f.values})


def _check(*tables: Table) -> None:
    for table in (table for table in tables if min(len(table.years), len(table.ages)) < 2):
        raise InputError(f"{table.source}: needs at least two years and two ages; add them")


def _cut(numbers: Table, f: Table, years: range, notes: list[str]) -> tuple[Table, Table]:
    if numbers.ages != f.ages:
        raise InputError(f"{numbers.source}: has other ages than {f.name}; make them agree")
    numbers, f = (table.cut_to(years, f.ages, years[-1], notes) for table in (numbers, f))
    for table in (numbers, f):
        table.refuse(np.isnan(table.values), "is missing; fill it in")
    f.refuse(f.values > _HIGHEST_F, "is too high for an F; are the two tables swapped?")
    numbers.refuse((numbers.values == 0) & (np.arange(len(f.ages)) == 0), "is 0; give the recruits")
    return numbers, f
