"""How far the assessments were from the truth (Wilberg & Bence 2006, equation 1)."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis.tables import long_table
from mse.contracts.estimate import FitStatus
from mse.contracts.variables import ESTIMATED
from mse.core.arrays import Floats

_COLUMNS = ("mre", "mare", "converged", "mre_standard_error", "mare_standard_error")


def estimation_error_table(results: xr.Dataset) -> pd.DataFrame:
    """Medians over the converged fits of the last assessed year; `converged` covers all years.

    Procedures without an assessment have no rows.
    """
    runs = results.sizes["scenario"], results.sizes["procedure"]
    cells = np.full((len(_COLUMNS), *runs, len(ESTIMATED) + 1), np.nan)
    for run in np.ndindex(runs):
        of_run = results.isel(scenario=run[0], procedure=run[1])
        status = of_run["fit_status"].to_numpy()
        if not (assessed := status != FitStatus.NOT_ASSESSED).any():
            continue
        converged = np.mean(status[assessed] == FitStatus.CONVERGED)
        for position, name in enumerate(ESTIMATED):
            percent = last_errors(of_run, name)
            (mre, mre_error), (mare, mare_error) = map(
                median_with_error, (percent, np.abs(percent))
            )
            cells[:, *run, position] = mre, mare, converged, mre_error, mare_error
        parts = (
            of_run.isel(replicate=slice(start, start + 5000))
            for start in range(0, len(status), 5000)
        )
        errors = [
            _series_errors(p["catchability"].to_numpy(), p["final_catchability"].to_numpy())
            for p in parts
        ]
        mare, mare_error = median_with_error(100 * np.concatenate(errors))
        cells[:, *run, -1] = np.nan, mare, converged, np.nan, mare_error
    columns = dict(zip(_COLUMNS, cells, strict=True))
    table = long_table(results, {"quantity": [*ESTIMATED, "catchability_series"]}, columns)
    return table[table["converged"].notna() | ~table["applicable"]].reset_index(drop=True)


def last_errors(run: xr.Dataset, name: str) -> Floats:
    """In percent, over the converged fits of one scenario and procedure, in its last year."""
    assessed = np.flatnonzero((run["fit_status"].to_numpy() != FitStatus.NOT_ASSESSED).any(axis=0))
    if not len(assessed):
        return np.zeros(0)
    true, estimated = (run[key][:, assessed[-1]].to_numpy() for key in (name, f"estimated_{name}"))
    usable = (true > 0) & np.isfinite(estimated)
    return np.asarray(100 * (estimated[usable] / true[usable] - 1))


def _series_errors(true: Floats, estimated: Floats) -> Floats:
    """Each replicate's mean size of relative error over years and gears, with every series scaled
    to a mean of 1 (Thorson 2009, equation 3.12, with the absolute value that its text implies)."""
    known = np.isfinite(estimated) & (true > 0)
    true, estimated = np.where(known, true, 0.0), np.where(known, estimated, 0.0)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        ratio = estimated / true * (true.sum(axis=1) / estimated.sum(axis=1))[:, None]
        errors = np.where(known, np.abs(ratio - 1), 0.0).sum(axis=(1, 2)) / known.sum(axis=(1, 2))
    return np.asarray(errors[np.isfinite(errors)])


def median_with_error(values: Floats) -> tuple[float, float]:
    """The median, and its Monte Carlo error from the order statistics of its 95% interval."""
    if len(values) < 4:
        return float(np.median(values)) if len(values) else np.nan, np.nan
    half_width = 1.96 * 0.5 / np.sqrt(len(values))
    low, median, high = np.quantile(values, [0.5 - half_width, 0.5, 0.5 + half_width])
    return float(median), float(high - low) / (2 * 1.96)
