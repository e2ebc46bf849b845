"""From the files that an external program wrote to an `Estimate`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.contracts.estimate import Estimate, FitStatus
from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.data.observations import Observations
from mse.population.biomass import BiomassForecast, Production
from mse.readers.sheets.sheet import Columns, Sheet, read_sheet
from mse.readers.tables.stock import by_year_and_age, table_of
from procedures.assessments.shared.forecast_choices import DEFAULT_CHOICES, ForecastChoices
from procedures.assessments.shared.forecasting import RecruitmentCurve, estimate_from

_SERIES = ("biomass", "recruits", "fbar")
_PRODUCTION = ("next_ssb", "f_msy", "ssb0")
_COLUMNS = Columns(
    {"year": (), "ssb": ()}, dict.fromkeys((*_SERIES, *_PRODUCTION, "converged"), ())
)


def read_estimate(
    folder: Path,
    data: Observations,
    recruitment: RecruitmentCurve,
    recent_years: int,
    choices: ForecastChoices = DEFAULT_CHOICES,
) -> Estimate:
    sheet = read_sheet(folder / "estimates.csv", _COLUMNS, notes=[])  # it may have more columns
    years = sheet.whole_numbers("year")
    sheet.refuse(np.diff(years, prepend=years[0] - 1) != 1, "year", "does not follow the one above")
    if data.years[-1] not in years:
        raise InputError(f"{sheet.source}: has no row for {data.years[-1]}, the last year of data")
    sheet = sheet.where(np.isin(years, data.years))
    series = {name: sheet.numbers(name) for name in ("ssb", *_SERIES) if name in sheet}
    estimate = Estimate(years=sheet.whole_numbers("year"), **series)  # type: ignore[arg-type]
    if "converged" in sheet and sheet.text("converged")[-1].lower() not in ("1", "true"):
        return replace(estimate, status=FitStatus.NOT_CONVERGED)
    sheet.refuse(~(estimate.ssb >= 0), "ssb", "should be 0 or more")
    if (folder / "numbers_at_age.csv").exists():
        numbers, f = (_at_age(folder / f"{name}_at_age.csv", data) for name in ("numbers", "f"))
        full = estimate_from(
            data, numbers, f, recruitment=recruitment, recent_years=recent_years, choices=choices
        )
        kept = slice(-len(estimate.years), None)
        absent = {name: getattr(full, name)[kept] for name in _SERIES if name not in series}
        return replace(estimate, forecast=full.forecast, **absent)
    if all(name in sheet for name in _PRODUCTION):
        for key in choices.spans:
            raise InputError(f"forecast.{key} needs numbers_at_age.csv and f_at_age.csv")
        ssb, f_msy, ssb0 = (_last(sheet, name) for name in _PRODUCTION)
        recent_f = _last(sheet, "fbar") if "fbar" in sheet else f_msy
        points = Production(f_msy=f_msy, ssb0=ssb0)
        year = int(data.years[-1]) + 1
        forecast = BiomassForecast(
            year=year,
            ssb=ssb,
            recent_f=recent_f,
            reference_points=points,
            follows_advice=choices.follows_advice,
        )
        return replace(estimate, forecast=forecast)
    return estimate


def _last(sheet: Sheet, column: str) -> float:
    last = sheet.where(np.arange(len(sheet.lines)) == len(sheet.lines) - 1)
    last.refuse(~(last.numbers(column) >= 0), column, "should be 0 or more")
    return float(last.numbers(column)[0])


def _at_age(path: Path, data: Observations) -> Floats:
    years, ages = (range(axis[0], axis[-1] + 1) for axis in (data.years, data.ages))
    sheet = read_sheet(path, by_year_and_age(()), notes=[])
    table = table_of(sheet).cut_to(years, ages, years[-1], [])
    table.refuse(np.isnan(table.values), "is missing or negative")
    return table.values
