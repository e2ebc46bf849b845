"""`mse diagnose`: the diagnostics of Francis et al. (2003) on users' tables."""

from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from mse.core.errors import InputError
from mse.diagnostics import index_cvs
from mse.diagnostics.extreme_years import rank_test
from mse.diagnostics.index_cvs import ErrorModel, FittedIndex
from mse.readers.sheets.sheet import Columns, read_sheet

_FITS = Columns(
    {"year": (), "observed": (), "fitted": ("predicted", "expected"), "cv": ()},
    optional={"series": ("index",), "stock": (), "errors": ()},
)
_SURVEYS = Columns(
    {"species": (), "year": (), "index": ("biomass", "value")},
    optional={"series": ("survey",)},
    wide=("year", "index"),
)


class Findings(NamedTuple):
    tables: dict[str, pd.DataFrame]
    """By file name, the headline table first."""
    remarks: list[str]


def check_cvs(path: Path, errors: ErrorModel) -> Findings:
    sheet = read_sheet(path, _FITS)
    names = sheet.text("series", default="index")
    if "stock" in sheet:
        names = [" / ".join(pair) for pair in zip(sheet.text("stock"), names, strict=True)]
    rows = pd.DataFrame({"series": names, "year": sheet.whole_numbers("year")})
    sheet.refuse_repeats(series=names, year=rows["year"])
    for column in ("observed", "fitted", "cv"):
        rows[column] = values = sheet.numbers(column)
        if column == "observed":
            sheet.refuse(values < 0, column, "is negative; leave it empty if missing")
        else:
            needed = rows["observed"].notna().to_numpy()
            sheet.refuse(needed & ~(values > 0), column, "should be above 0; mend it")
            rows[column] = np.where(needed, values, np.nan)
    sheet.refuse(rows["cv"].to_numpy() > 5, "cv", "looks like a percentage; write 20% as 0.2")
    rows["errors"] = [name.lower() for name in sheet.text("errors", default=errors)]
    unknown = ~rows["errors"].isin(get_args(ErrorModel)).to_numpy()
    sheet.refuse(unknown, "errors", "should be norm, lnorm or lognorm")
    mixed = rows["errors"] != rows.groupby("series")["errors"].transform("first")
    sheet.refuse(mixed.to_numpy(), "errors", "differs from the rest of its series; use one")

    indices, rows["residual"] = [], np.nan
    for _, series_rows in rows.groupby("series", sort=False):
        indices.append(
            FittedIndex(
                series_rows["observed"],
                series_rows["fitted"],
                series_rows["cv"],
                series_rows["errors"].iloc[0],
            )
        )
        rows.loc[series_rows.index, "residual"] = index_cvs.standardised_residuals(*indices[-1])
    table = kappa_table(
        {str(n): values for n, values in rows.groupby("series", sort=False)["residual"]}
    )
    if table["kappa"].isna().all():
        raise InputError(f"{path}: no series has {index_cvs.FEWEST_RESIDUALS} years; add years")
    signs = index_cvs.sign_test(table["kappa"])
    summary = {
        "positive_kappas": signs.positive,
        "negative_kappas": signs.negative,
        "sign_test_p_value": signs.p_value,
        "process_cv": index_cvs.process_cv(indices),
        "default_cv": index_cvs.default_cv(indices),
    }
    remarks = [
        f"Sign test: {signs.positive} kappas are positive and {signs.negative} negative "
        f"(two-sided P = {signs.p_value:.2g}).",
        f"Process-error CV to add, in squares, to each CV: {summary['process_cv']:.3f}",
        f"Or one CV in place of them all: {summary['default_cv']:.3f}",
    ]
    if skipped := int((rows["observed"].notna() & rows["residual"].isna()).sum()):
        remarks.append(f"{skipped} indices of 0 have no logarithm, and were left out.")
    statistics = pd.DataFrame({"statistic": list(summary), "value": list(summary.values())})
    return Findings({"kappa.csv": table, "residuals.csv": rows, "summary.csv": statistics}, remarks)


def kappa_table(residuals: "dict[str, pd.Series[float]]") -> pd.DataFrame:
    kappas = np.array([index_cvs.kappa(values) for values in residuals.values()])
    verdicts = {
        "too few years": np.isnan(kappas),
        "CVs too small": kappas > 2,
        "CVs too large": kappas < -2,
    }
    return pd.DataFrame(
        {
            "series": list(residuals),
            "residuals": [values.count() for values in residuals.values()],
            "median_absolute_residual": [
                values.dropna().abs().median() for values in residuals.values()
            ],
            "kappa": kappas,
            "verdict": np.select(list(verdicts.values()), list(verdicts), "consistent"),
        }
    )


def find_extreme_years(path: Path, seed: int) -> Findings:
    sheet = read_sheet(path, _SURVEYS)
    keys = {
        "series": sheet.text("series", default="survey"),
        "species": sheet.text("species"),
        "year": sheet.whole_numbers("year").tolist(),
    }
    sheet.refuse_repeats(**keys)
    values = sheet.numbers("index")
    sheet.refuse(values < 0, "index", "is negative; leave it empty if missing")
    rows, tables = pd.DataFrame(keys | {"index": values}).dropna(), []
    if rows.empty:
        raise InputError(f"{path}: every index is missing; fill them in")
    for series, series_rows in rows.groupby("series", sort=False):
        wide = series_rows.pivot(index="species", columns="year", values="index")
        try:
            test = rank_test(wide, seed=seed)
        except InputError as error:
            raise InputError(f"{path}: in '{series!s}', {error}") from None
        side = np.where(test.mean_ranks > (wide.shape[1] + 1) / 2, "high", "low")
        columns = {
            "series": series,
            "year": wide.columns,
            "mean_rank": test.mean_ranks,
            "rank_deviation": test.deviations,
            "p_value": test.p_values,
            "extreme": np.where(test.extreme, side, "no"),
        }
        tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    count = int((table["extreme"] != "no").sum())
    remark = f"Extreme at the 5% level: {count} of {len(table)} survey years."
    return Findings({"ranks.csv": table}, [remark])
