"""The headline table as text, for the terminal and the report."""

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd

from mse.results.metrics import METRICS
from mse.study.schema import WHOLE_PROJECTION

REFERENCE_MARK = " *"
REFERENCE_NOTE = "* A reference: it is given the truth, which no real procedure has."


def with_error(value: float, error: float, unit: str = "") -> str:
    """Both rounded to the error's first two digits, or to the value's first four."""
    if not math.isfinite(value):
        return "n/a"
    size = max(error if math.isfinite(error) else 0.0, abs(value) / 100, 1.0 if unit else 0.0)
    places = 1 - math.floor(math.log10(size)) if size > 0 else 0
    shown = (f"{round(number, places) + 0.0:,.{max(places, 0)}f}" for number in (value, error))
    return (" ± ".join(shown) if math.isfinite(error) else next(shown)) + unit


def marked(procedure: object, is_reference: object) -> str:
    return f"{procedure}{REFERENCE_MARK if is_reference else ''}"


def performance_table(metrics: pd.DataFrame, period: str = WHOLE_PROJECTION) -> pd.DataFrame:
    """Rows are scenario and procedure. Fallbacks show only if they differ from failed fits."""
    rows = metrics[metrics["period"] == period]
    by_metric = {name: rows[rows["metric"] == name] for name in METRICS}
    fallbacks, failed_fits = (by_metric[name]["value"] for name in ("fallbacks", "failed_fits"))
    if np.array_equal(fallbacks, failed_fits, equal_nan=True):
        del by_metric["fallbacks"]
    columns = {}
    for name, own in by_metric.items():
        scale, unit = (100, "%") if METRICS[name].is_share else (1, "")
        columns[METRICS[name].label] = _cells(
            own["value"] * scale, own["standard_error"] * scale, unit
        )
    return pd.DataFrame(columns, index=_row_names(by_metric["yield"]))


def error_table(errors: pd.DataFrame) -> pd.DataFrame:
    ssb, biomass = (errors[errors["quantity"] == name] for name in ("ssb", "biomass"))
    columns = {
        f"{name} {label}": _cells(rows[column], rows[f"{column}_standard_error"], "%")
        for name, rows in (("SSB", ssb), ("Biomass", biomass))
        for column, label in (("mre", "bias"), ("mare", "error"))
    }
    columns["Converged"] = [with_error(100 * share, math.nan, "%") for share in ssb["converged"]]
    return pd.DataFrame(columns, index=_row_names(ssb))


def _cells(values: "pd.Series[float]", errors: "pd.Series[float]", unit: str) -> list[str]:
    return [with_error(value, error, unit) for value, error in zip(values, errors, strict=True)]


def _row_names(rows: pd.DataFrame) -> pd.MultiIndex:
    procedures: list[Hashable] = list(map(marked, rows["procedure"], rows["reference"]))
    arrays = [list(rows["scenario"]), procedures]
    return pd.MultiIndex.from_arrays(arrays, names=["Scenario", "Procedure"])
