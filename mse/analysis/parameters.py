"""What the assessments said of their parameters, against the truth where there is one."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis.estimation_error import median_with_error
from mse.analysis.tables import long_table
from mse.contracts.variables import ESTIMANDS

_NORMAL_95 = 1.6448536
_ROUNDING = 1e-14
"""A truth this small is zero: the slope fitted to a constant catchability comes out near 1e-16."""
_COLUMNS = (
    *("median", "lower_quartile", "upper_quartile", "mean", "mean_absolute_deviation"),
    *("truth", "bias", "bias_standard_error", "relative_bias", "coverage"),
)


def parameter_table(results: xr.Dataset) -> pd.DataFrame:
    """Over replicates. Bias is the median error, and coverage that of normal 90% intervals."""
    order = "scenario", "procedure", "estimand", "replicate"
    values, errors, truths = (results[name].transpose(*order).to_numpy() for name in ESTIMANDS)
    cells = np.full((len(_COLUMNS), *values.shape[:3]), np.nan)
    for place in map(tuple, np.argwhere(np.isfinite(values).any(axis=3))):
        known = np.isfinite(values[place])
        value, error, truth = (table[place][known] for table in (values, errors, truths))
        cells[:3, *place] = np.quantile(value, [0.5, 0.25, 0.75])
        cells[3:5, *place] = value.mean(), np.abs(value - value.mean()).mean()
        if np.isfinite(truth).all():
            covered = np.abs(value - truth) <= _NORMAL_95 * error
            coverage = covered.mean() if np.isfinite(error).all() else np.nan
            has_scale = (np.abs(truth) > _ROUNDING).all()
            percent = 100 * np.median(value / truth - 1) if has_scale else np.nan
            cells[5:, *place] = (
                np.median(truth),
                *median_with_error(value - truth),
                percent,
                coverage,
            )
    labels = {"parameter": results["estimand"].to_numpy().tolist()}
    table = long_table(results, labels, dict(zip(_COLUMNS, cells, strict=True)))
    return table[table["median"].notna()].reset_index(drop=True)
