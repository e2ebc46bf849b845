"""The stock and the catch in each area, as the page and the figure for papers show them."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.analysis.evaluation import Evaluation
from mse.core.arrays import Floats
from mse.report.content.numbers import listed
from mse.report.content.yearly import MOST_REPLICATES, band_of

MOST_SERIES = 1500
"""Combinations of scenario, procedure and area. More would make the page too heavy to open."""
_NEEDED, _DIGITS = ("ssb_by_area", "catch_by_area"), 4


class ByArea(NamedTuple):
    """One scenario under one procedure. Each table is by replicate, year and area."""

    areas: list[int]
    """The positions of the scenario's areas among those of the study."""
    ssb: Floats
    catch: Floats
    closed: Floats | None
    """1 or 0, and NaN before management starts. It is None if no area is ever closed."""


def has_areas(dataset: xr.Dataset) -> bool:
    return all(name in dataset for name in _NEEDED)


def by_area(run: xr.Dataset) -> ByArea | None:
    """None if the run's stock has no areas."""
    if not has_areas(run):
        return None
    ssb, catch = (run[name].to_numpy() for name in _NEEDED)
    if not (areas := np.flatnonzero(np.isfinite(ssb).any(axis=(0, 1))).tolist()):
        return None
    closed = run["area_closed"].to_numpy()[..., areas] if "area_closed" in run else np.zeros(0)
    return ByArea(areas, ssb[..., areas], catch[..., areas], closed if (closed > 0).any() else None)


def percent_of_total(amounts: Floats) -> Floats:
    """100 x each area's amount / the sum over the areas, which is NaN where that sum is 0."""
    total = amounts.sum(axis=-1, keepdims=True)
    return np.asarray(100 * amounts / np.where(total > 0, total, np.nan))


def areas_data(results: Evaluation) -> dict[str, Any] | None:
    """`runs` is by scenario and procedure, and stops at the last scenario that fits."""
    dataset = results.dataset.isel(replicate=slice(MOST_REPLICATES))
    if not has_areas(dataset):
        return None
    runs: list[list[Any]] = []
    count = 0
    for scenario, applicable in enumerate(dataset["applicable"].to_numpy()):
        found = (
            by_area(dataset.isel(scenario=scenario, procedure=procedure)) if applies else None
            for procedure, applies in enumerate(applicable)
        )
        row = [run and _of_run(run) for run in found]
        if (count := count + sum(len(run) for run in row if run)) > MOST_SERIES and runs:
            break
        runs.append(row)
    return {"names": dataset["area"].to_numpy().tolist(), "runs": runs}


def _of_run(run: ByArea) -> list[dict[str, Any]]:
    """By area."""
    tables = {"ssb": run.ssb, "catch": run.catch}
    tables |= {f"{name}Share": percent_of_total(amounts) for name, amounts in tables.items()}
    found = []
    for at, area in enumerate(run.areas):
        series: dict[str, Any] = {
            name: dict(zip(("low", "median", "high"), band_of(table[..., at]), strict=True))
            for name, table in tables.items()
        }
        for name in ("ssb", "catch"):
            series[name]["mean"] = tables[name][..., at].mean(axis=0)
        if run.closed is not None:
            series["closed"] = {"mean": 100 * run.closed[..., at].mean(axis=0)}
        shown = {
            name: {key: listed(values, _DIGITS) for key, values in parts.items()}
            for name, parts in series.items()
        }
        found.append({"area": area, **shown})
    return found
