"""How far the assessments were from the truth (Wilberg & Bence 2006, equation 1)."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.arrays import Floats
from mse.contracts.estimate import FitStatus
from mse.results.tables import long_table
from mse.results.variables import ESTIMATED

_COLUMNS = ("mre", "mare", "converged", "mre_standard_error", "mare_standard_error")


def estimation_error_table(results: xr.Dataset) -> pd.DataFrame:
    """Medians over the converged fits of the last assessed year; `converged` covers all years.

    Procedures without an assessment have no rows.
    """
    status = results["fit_status"].to_numpy()
    cells = np.full((len(_COLUMNS), *status.shape[:2], len(ESTIMATED)), np.nan)
    for run in np.ndindex(status.shape[:2]):
        assessed = status[run] != FitStatus.NOT_ASSESSED
        if not assessed.any():
            continue
        last = np.flatnonzero(assessed.any(axis=0))[-1]
        converged = np.mean(status[run][assessed] == FitStatus.CONVERGED)
        for position, name in enumerate(ESTIMATED):
            true, estimated = (
                results[variable].to_numpy()[run][:, last]
                for variable in (name, f"estimated_{name}")
            )
            usable = (true > 0) & np.isfinite(estimated)
            percent = 100 * (estimated[usable] / true[usable] - 1)
            (mre, mre_error), (mare, mare_error) = _median(percent), _median(np.abs(percent))
            cells[:, *run, position] = mre, mare, converged, mre_error, mare_error
    columns = dict(zip(_COLUMNS, cells, strict=True))
    table = long_table(results, {"quantity": list(ESTIMATED)}, columns)
    return table[table["converged"].notna() | ~table["applicable"]].reset_index(drop=True)


def _median(values: Floats) -> tuple[float, float]:
    """The median, and its Monte Carlo error from the order statistics of its 95% interval."""
    if len(values) < 4:
        return float(np.median(values)) if len(values) else np.nan, np.nan
    half_width = 1.96 * 0.5 / np.sqrt(len(values))
    low, median, high = np.quantile(values, [0.5 - half_width, 0.5, 0.5 + half_width])
    return float(median), float(high - low) / (2 * 1.96)
