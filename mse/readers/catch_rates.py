"""Tables of catch rates and abundance, for several stocks."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mse.core.errors import InputError
from mse.data.catch_rates import CatchRates
from mse.readers.shared.at_age import MOST_YEARS
from mse.readers.sheets.sheet import Columns, read_sheet

MOST_SERIES = 2000
_LARGEST_CV = 3
_COLUMNS = Columns(
    {"year": (), "cpue": ("catch_rate", "index"), "abundance": ("biomass",)},
    optional={
        "stock": ("species",),
        "gear": ("fleet", "series"),
        "cpue_cv": ("cv",),
        "abundance_cv": (),
        "abundance_autocorrelation": (),
    },
)


def read_catch_rates(
    paths: Sequence[Path], abundance_cv: float | None = None, abundance_autocorrelation: float = 0.0
) -> CatchRates:
    """A table with no column of stocks is one stock, named by its path."""
    if abundance_cv is not None and not 0 <= abundance_cv <= _LARGEST_CV:
        raise InputError(f"--abundance-cv: should lie from 0 to {_LARGEST_CV}; write 20% as 0.2")
    if not -1 < abundance_autocorrelation < 1:
        raise InputError("--abundance-autocorrelation: should lie between -1 and 1")
    rows = pd.concat([_read(path) for path in paths], ignore_index=True)
    for row in rows[rows.duplicated(["stock", "gear", "year"])].head(1).itertuples():
        repeated = f"stock {row.stock!s}, gear {row.gear!s}, year {row.year!s}"
        raise InputError(f"{row.place!s}: repeats {repeated}; keep one")
    for row in rows[(rows["year"] - rows["year"].median()).abs() > MOST_YEARS / 2].itertuples():
        raise InputError(f"{row.place!s}: year {row.year!s} is far from the others; mend it")
    if abundance_cv is not None:
        rows["abundance_cv"] = abundance_cv
    series = sorted(set(zip(rows["stock"], rows["gear"], strict=True)))
    if len(series) > MOST_SERIES:
        raise InputError(
            f"{paths[0]}: has over {MOST_SERIES:,} series of stock and gear; use fewer"
        )
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    tables = {
        name: rows.pivot(index=["stock", "gear"], columns="year", values=name)
        .reindex(index=series, columns=years)
        .to_numpy(dtype=float)
        for name in ("cpue", "abundance", "cpue_cv", "abundance_cv")
    }
    return CatchRates(
        years=years,
        stocks=tuple(stock for stock, _ in series),
        gears=tuple(gear for _, gear in series),
        cpue=tables["cpue"],
        abundance=tables["abundance"],
        cpue_sd=np.sqrt(np.log1p(tables["cpue_cv"] ** 2)),
        abundance_sd=np.sqrt(np.log1p(tables["abundance_cv"] ** 2)),
        abundance_autocorrelation=abundance_autocorrelation or rows["autocorrelation"].iloc[0],
    )


def _read(path: Path) -> pd.DataFrame:
    sheet = read_sheet(path, _COLUMNS)
    rows = pd.DataFrame(
        {
            "stock": sheet.text("stock", default=path.with_suffix("").as_posix()),
            "gear": sheet.text("gear", default="cpue"),
            "year": sheet.whole_numbers("year"),
            "place": [f"{sheet.place} {line}" for line in sheet.lines],
        }
    )
    for name in ("cpue", "abundance", "cpue_cv", "abundance_cv"):
        rows[name] = values = sheet.numbers(name) if name in sheet else np.full(len(rows), math.nan)
        sheet.refuse(values < 0, name, "is negative; leave it empty if missing")
        if name.endswith("cv"):
            sheet.refuse(values > _LARGEST_CV, name, "looks like a percentage; write 20% as 0.2")
    key, rows["autocorrelation"] = "abundance_autocorrelation", 0.0
    if key in sheet:
        rows["autocorrelation"] = values = sheet.numbers(key)
        is_valid = (values == values[0]) & (np.abs(values) < 1)
        sheet.refuse(~is_valid, key, "should be one value between -1 and 1; mend it")
    return rows
