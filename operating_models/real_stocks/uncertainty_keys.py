"""Draws from a fit, as the operating model's `uncertainty`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from mse.conditioning.fitted_model import process_of, with_recent_mean
from mse.conditioning.recruitment import FittedRecruitment
from mse.conditioning.uncertainty import FitDraws
from mse.contracts.estimate import Estimate
from mse.core.arrays import Floats
from mse.core.packed_rows import PackedRows
from mse.readers.drawn_tables import drawn_dataset
from operating_models.real_stocks.history_keys import sds_at_age

_DIMENSIONS = {
    "initial_numbers": ("age",),
    "known_numbers": ("year", "age"),
    "recruits": ("recruit_year",),
    "curve": ("curve_axis",),
    "natural_mortality": ("from_year", "age"),
    "survival_sd": ("age",),
    "history": ("fleet", "historical_year"),
    "catchability": ("gear", "value"),
    "selectivity": ("gear", "from_year", "age"),
    "sd": ("gear", "value"),
    "sd_at_age": ("gear", "age"),
}


def uncertainty_table(draws: FitDraws) -> dict[str, Any]:
    fitted = draws.fitted
    data, best = fitted.stock.data, fitted.stock.estimate
    known, count = fitted.recruitment.known_years, len(fitted.years)

    def rows(of: Callable[..., Any], *arguments: str) -> PackedRows:
        return PackedRows.of(draws.log_factors(lambda fit: of(fit, *arguments)))

    selecting = [*data.fleets, *(name for name, index in data.indices.items() if not index.fleet)]
    selectivity = {gear: _selectivity(draws, gear) for gear in selecting}
    sizes = {gear: len(covariance) for gear, covariance in best.error_covariance.items()}
    table = {
        "initial_numbers": rows(lambda fit: fit.numbers[0]),
        "known_numbers": {} if fitted.follows_its_cohorts() else _known_numbers(draws),
        "recruits": rows(lambda fit: fit.numbers[:known, 0]),
        "curve": curve_rows(draws, fitted.recruitment),
        "natural_mortality": _changes(draws, fitted.natural_mortality_of),
        "survival_sd": best.survival_sd is not None and rows(_survival_sd),
        "history": {
            fleet: rows(lambda fit, name: fit.f_at_age[name][:count].max(axis=1), fleet)
            for fleet in data.fleets
        },
        "catchability": {
            gear: rows(lambda fit, name: [process_of(fit, name).level], gear)
            for gear in best.catchability
        },
        "selectivity": {gear: by_year for gear, by_year in selectivity.items() if by_year},
        "sd": {gear: rows(_sds, gear) for gear in data.indices if sizes.get(gear) == 1},
        "sd_at_age": {gear: rows(_sds, gear) for gear, size in sizes.items() if size > 1},
    }
    return {key: value for key, value in table.items() if value}


def curve_rows(draws: FitDraws, recruitment: FittedRecruitment) -> PackedRows | None:
    """None where each replicate fits its own curve as it runs."""
    return None if recruitment.refit else PackedRows.of(np.array(draws.curve(recruitment)))


def uncertainty_dataset(table: dict[str, Any], draws: FitDraws) -> xr.Dataset:
    dataset, fitted = drawn_dataset(table, _DIMENSIONS), draws.fitted
    labels = {
        "age": fitted.stock.data.ages,
        "recruit_year": fitted.stock.data.years[: fitted.recruitment.known_years],
        "historical_year": fitted.years,
        "curve_axis": ["recruits", "ssb"],
    }
    dataset = dataset.assign_coords({k: v for k, v in labels.items() if k in dataset.dims})
    return dataset.assign_attrs(title="Draws from a fit, as logs of factors on the fitted stock")


def _survival_sd(fit: Estimate) -> Floats:
    assert fit.survival_sd is not None
    return np.append(1.0, fit.survival_sd)


def _sds(fit: Estimate, gear: str) -> Floats:
    return sds_at_age(fit.error_covariance[gear])


def _known_numbers(draws: FitDraws) -> dict[int, PackedRows]:
    by_year = draws.log_factors(lambda fit: fit.numbers[1:]).swapaxes(0, 1)
    years = (draws.fitted.years + 1).tolist()
    return {year: PackedRows.of(rows) for year, rows in zip(years, by_year, strict=False)}


def _selectivity(draws: FitDraws, gear: str) -> dict[int, PackedRows]:
    count = len(draws.fitted.years)
    return _changes(draws, lambda fit: with_recent_mean(fit.selectivity[gear][:count]))


def _changes(draws: FitDraws, of: Callable[[Estimate], Floats]) -> dict[int, PackedRows]:
    """Of a table by year and age: the factors by draw and age, in each year when they change."""
    by_year = draws.log_factors(of).swapaxes(0, 1)
    changes = np.diff(by_year, axis=0, prepend=0).any(axis=(1, 2))
    first = int(draws.fitted.years[0])
    return {first + n: PackedRows.of(by_year[n]) for n in np.flatnonzero(changes).tolist()}
