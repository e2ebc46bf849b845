"""Reading results a part at a time, so that memory does not grow with the replicates."""

from collections.abc import Iterable, Iterator

import xarray as xr

from mse.contracts.variables import (
    BY_PART,
    FIRST_AFFECTED,
    MANAGED_BY_PART,
    REFERENCE_POINTS,
    VARIABLES,
    AdviceStatus,
)
from mse.population.reference_points import is_within_search
from mse.study.metric_options import MetricOptions

JUDGING_VARIABLES = ("ssb", "advice_status", "level", *REFERENCE_POINTS)
"""Those that `as_judged` reads."""
_CELLS = 130_000


def in_chunks(
    results: xr.Dataset, by_part: bool = False
) -> Iterator[tuple[slice, slice, xr.Dataset]]:
    """Scenarios, replicates, and their yearly variables in memory. With `by_part`, these include
    any by area, sex or season."""
    sizes = results.sizes
    names = (*VARIABLES, *(BY_PART | MANAGED_BY_PART if by_part else ()), "level")
    yearly = results[[name for name in names if name in results]]
    cells = sizes["procedure"] * sizes["year"] * yearly.sizes.get("area", 1)
    replicates = max(1, _CELLS // cells)
    scenarios = max(1, replicates // sizes["replicate"])
    for first in range(0, sizes["scenario"], scenarios):
        for start in range(0, sizes["replicate"], replicates):
            part = slice(first, first + scenarios), slice(start, start + replicates)
            yield *part, yearly.isel(scenario=part[0], replicate=part[1]).compute()


def in_whole_runs(results: xr.Dataset) -> Iterator[tuple[slice, slice]]:
    """Scenarios and procedures, with all their replicates: as many as fill a chunk, or else one."""
    sizes = results.sizes
    procedures = max(1, _CELLS // (sizes["replicate"] * sizes["year"]))
    scenarios = max(1, procedures // sizes["procedure"])
    for first in range(0, sizes["scenario"], scenarios):
        for start in range(0, sizes["procedure"], procedures):
            yield slice(first, first + scenarios), slice(start, start + procedures)


def as_judged(results: xr.Dataset, options: MetricOptions) -> xr.Dataset:
    """With the reference points that the options ask for, `limit`, and `is_at_stake`, which marks
    the years that count towards a risk. A reference point that is not defined is NaN."""
    # Older results hold the end of the search where there was no peak.
    has_peak = is_within_search(results["f_msy"])
    defined = {name: results[name].where(has_peak) for name in ("f_msy", "ssb_msy", "msy")}
    results = results.assign(defined | {"ssb0": results["ssb0"].where(results["ssb0"] > 0)})
    if options.reference_year is not None:
        ones = xr.ones_like(results["ssb"])
        held = {
            n: ones * results[n].sel(year=options.reference_year, drop=True)
            for n in REFERENCE_POINTS
        }
        results = results.assign(held)
    absolute = options.relative_to == "absolute"
    unit = xr.ones_like(results["ssb"]) if absolute else results[options.relative_to]
    is_at_stake = (results["year"] >= first_affected(results)) | (options.risk_from != "advice")
    judged = results.assign(limit=unit * _limit(results, options), is_at_stake=is_at_stake)
    return judged.drop_dims("factor", errors="ignore")


def _limit(results: xr.Dataset, options: MetricOptions) -> xr.DataArray | float:
    """By scenario, if they differ."""
    if not options.limit_factors:
        return options.limit
    factors = results["factor"].to_numpy().tolist()

    def of_scenario(levels: Iterable[str]) -> float:
        return options.limit_of(dict(zip(factors, levels, strict=True)))

    level = results["level"].reset_coords(drop=True)
    limits = xr.apply_ufunc(of_scenario, level, input_core_dims=[["factor"]], vectorize=True)
    return xr.DataArray(limits)


def first_affected(results: xr.Dataset) -> xr.DataArray:
    """The first year whose SSB any procedure's advice can change, so that all are judged over the
    same years. Older results give the year after the first advice."""
    if FIRST_AFFECTED in results.coords:
        years = results[FIRST_AFFECTED]
    else:
        is_due = results["advice_status"].isel(replicate=0, drop=True) != AdviceStatus.NOT_DUE
        years = is_due.idxmax("year").where(is_due.any("year"), results["year"].max()) + 1
    years = years.reset_coords(drop=True)
    return years.min("procedure") if "procedure" in years.dims else years
