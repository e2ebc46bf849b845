"""Performance metrics. Each is a value for every replicate, reported as a mean with its error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mse.contracts.estimate import FitStatus
from mse.results.tables import long_table
from mse.simulation.manager import AdviceStatus


def ssb_limit(results: xr.Dataset) -> xr.DataArray:
    yardstick = results.attrs["limit_relative_to"]
    unit = xr.ones_like(results["ssb"]) if yardstick == "absolute" else results[yardstick]
    return unit * float(results.attrs["limit"])


def mean_yield(results: xr.Dataset, years: slice) -> xr.DataArray:
    return results["catch"].sel(year=years).mean("year")


def catch_variability(results: xr.Dataset, years: slice) -> xr.DataArray:
    """Sum of |C(y) - C(y - 1)| over sum of their means, which keeps it below 2 in a closure."""
    catch, before = results["catch"], results["catch"].shift(year=1)
    change = abs(catch - before).sel(year=years).sum("year")
    total = (catch + before).sel(year=years).sum("year") / 2
    return (change / total.where(total > 0)).fillna(0.0)


def risk(results: xr.Dataset, years: slice) -> xr.DataArray:
    return (results["ssb"] < ssb_limit(results)).sel(year=years).mean("year")


def ssb_over_ssb_msy(results: xr.Dataset, years: slice) -> xr.DataArray:
    return (results["ssb"] / results["ssb_msy"]).sel(year=years).mean("year")


def f_over_f_msy(results: xr.Dataset, years: slice) -> xr.DataArray:
    return (results["fishing_mortality"] / results["f_msy"]).sel(year=years).mean("year")


def failed_fits(results: xr.Dataset, years: slice) -> xr.DataArray:
    advice_year = results["year"] + results["data_lag"]
    in_period = (advice_year >= years.start) & (advice_year <= years.stop)
    status = results["fit_status"]
    return _share(status > FitStatus.CONVERGED, in_period & (status != FitStatus.NOT_ASSESSED))


def fallbacks(results: xr.Dataset, years: slice) -> xr.DataArray:
    status = results["advice_status"].sel(year=years)
    return _share(status > AdviceStatus.GIVEN, status != AdviceStatus.NOT_DUE)


def _share(failed: xr.DataArray, tried: xr.DataArray) -> xr.DataArray:
    return (failed & tried).sum("year") / tried.sum("year").clip(min=1)


@dataclass(frozen=True)
class Metric:
    by_replicate: Callable[[xr.Dataset, slice], xr.DataArray]
    label: str
    meaning: str
    is_share: bool = False


METRICS = {
    "yield": Metric(mean_yield, "Yield", "The mean yearly catch, by weight."),
    "catch_variability": Metric(
        catch_variability,
        "Catch variability",
        "How much the catch changes from one year to the next, as a share of the catch.",
        is_share=True,
    ),
    "risk": Metric(
        risk, "Risk", "The share of years in which SSB is below the limit.", is_share=True
    ),
    "ssb_over_ssb_msy": Metric(
        ssb_over_ssb_msy,
        "SSB/SSBmsy",
        "Spawning stock biomass (SSB) against the level that gives the maximum sustainable yield "
        "(MSY). Below 1, the stock is smaller than that.",
    ),
    "f_over_f_msy": Metric(
        f_over_f_msy,
        "F/Fmsy",
        "Fishing mortality (F) against the level that gives MSY. Above 1 is overfishing.",
    ),
    "failed_fits": Metric(
        failed_fits,
        "Failed fits",
        "The share of assessments that gave no usable answer.",
        is_share=True,
    ),
    "fallbacks": Metric(
        fallbacks,
        "Fallbacks",
        "The share of decisions in which a fit or the rule failed, so the old advice stayed.",
        is_share=True,
    ),
}


def metrics_table(results: xr.Dataset) -> pd.DataFrame:
    """Replicates are independent, so the Monte Carlo error of their mean is sd / sqrt(n)."""
    count = results.sizes["replicate"]
    periods = results["period"].to_numpy()
    shape = (results.sizes["scenario"], results.sizes["procedure"], len(METRICS), len(periods))
    value, error = np.full(shape, np.nan), np.full(shape, np.nan)
    for column in range(len(periods)):
        years = slice(int(results["period_start"][column]), int(results["period_end"][column]))
        for row, metric in enumerate(METRICS.values()):
            found = metric.by_replicate(results, years)
            values = found.transpose("scenario", "procedure", "replicate").to_numpy()
            value[:, :, row, column] = values.mean(axis=2)
            if count > 1:
                error[:, :, row, column] = values.std(axis=2, ddof=1) / np.sqrt(count)
    labels = {"metric": list(METRICS), "period": list(periods)}
    return long_table(results, labels, {"value": value, "standard_error": error})
