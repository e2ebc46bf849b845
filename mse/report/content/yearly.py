"""The series that the page draws year by year."""

from typing import Any

import numpy as np
import xarray as xr

from mse.analysis.chunks import JUDGING_VARIABLES, as_judged
from mse.analysis.estimation_error import last_errors
from mse.analysis.evaluation import Evaluation
from mse.core.arrays import Floats
from mse.report.content.numbers import listed

MOST_RUNS = 600
"""Pairs of scenario and procedure. More would make the page too heavy to open."""
MOST_REPLICATES, SINGLES, _MOST_GEARS = 2000, 5, 4
_BAND, _DIGITS = (0.1, 0.5, 0.9), 4
_LOCAL = "local_catchability"


def yearly(results: Evaluation) -> dict[str, Any]:
    """`runs` is by scenario and procedure. It stops at the last scenario that fits."""
    dataset = results.dataset.isel(replicate=slice(MOST_REPLICATES))
    applicable = dataset["applicable"].to_numpy()
    count = max(1, int((applicable.sum(axis=1).cumsum() <= MOST_RUNS).sum()))
    gears = _telling_gears(dataset.isel(scenario=slice(count)))
    return {
        "years": dataset["year"].to_numpy().tolist(),
        "replicates": dataset.sizes["replicate"],
        "gears": dataset["gear"].to_numpy()[gears].tolist(),
        "isPooled": _LOCAL in dataset,
        "runs": [
            [
                _of_run(results, dataset.isel(scenario=scenario, procedure=procedure), gears)
                if applies
                else None
                for procedure, applies in enumerate(applicable[scenario])
            ]
            for scenario in range(count)
        ],
    }


def _telling_gears(dataset: xr.Dataset) -> list[int]:
    """Those whose catchability changes most come first."""
    spread = np.full(dataset.sizes["gear"], -1.0)
    for scenario, procedure in enumerate(dataset["applicable"].to_numpy().argmax(axis=1)):
        true = dataset["catchability"].isel(scenario=scenario, procedure=procedure).to_numpy()[:20]
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = np.log(np.where(true > 0, true, np.nan))
        ranges = np.fmax.reduce(logs, axis=1) - np.fmin.reduce(logs, axis=1)
        spread = np.fmax(spread, np.fmax.reduce(ranges, axis=0).round(9))
    wanted = spread > 0 if (spread > 0).any() else spread == 0
    return sorted(int(at) for at in np.argsort(-spread, kind="stable")[:_MOST_GEARS] if wanted[at])


def _of_run(results: Evaluation, run: xr.Dataset, gears: list[int]) -> dict[str, Any]:
    prefix = "estimated" if results.has_projection else "final"
    judged = as_judged(run[list(JUDGING_VARIABLES)].compute(), results.analysis.metrics)
    ssb, limit = (judged[key].transpose("replicate", "year").to_numpy() for key in ("ssb", "limit"))
    true, estimated = (run[key].to_numpy() for key in ("catchability", f"{prefix}_catchability"))
    series: dict[str, Any] = {
        "ssb": _series(ssb, run[f"{prefix}_ssb"].to_numpy()),
        "catchability": [_series(true[..., gear], estimated[..., gear]) for gear in gears],
        "errors": [
            listed(np.quantile(errors, _BAND), _DIGITS) if len(errors) else None
            for errors in (last_errors(run, name) for name in ("ssb", "fishing_mortality"))
        ],
    }
    if _LOCAL in run and np.isfinite(local := run[_LOCAL].to_numpy()).any():
        for gear, parts in zip(gears, series["catchability"], strict=True):
            parts["local"] = listed(band_of(local[..., gear])[1], _DIGITS)
    if not results.has_projection:
        return series
    with np.errstate(invalid="ignore"):
        below = (ssb < limit).sum(axis=0) / np.isfinite(limit).sum(axis=0)
    return series | {
        "limit": listed(band_of(limit)[1], _DIGITS),
        "below": {"median": listed(100 * below, _DIGITS)},
        "catch": _series(run["catch"].to_numpy()),
        "f": _series(*(run[f"{p}fishing_mortality"].to_numpy() for p in ("", "estimated_"))),
        "tac": listed(run["tac"][:SINGLES].to_numpy(), _DIGITS),
    }


def _series(true: Floats, estimated: Floats | None = None) -> dict[str, Any]:
    """Both are by replicate and year."""
    parts = dict(zip(("low", "median", "high"), band_of(true), strict=True))
    parts["singles"] = true[:SINGLES]
    if estimated is not None and np.isfinite(estimated).any():
        parts["estimate"] = band_of(estimated)[1]
    return {key: listed(values, _DIGITS) for key, values in parts.items()}


def band_of(values: Floats) -> Floats:
    """The 10%, 50% and 90% points by year, of the replicates that have a value.

    numpy's nanquantile is many times slower.
    """
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    ranks = np.multiply.outer(_BAND, (count - 1).clip(min=0))
    lower, upper = (
        np.take_along_axis(ordered, whole.astype(int), axis=0)
        for whole in (np.floor(ranks), np.ceil(ranks))
    )
    with np.errstate(invalid="ignore"):
        return np.asarray(lower + ranks % 1 * (upper - lower))
