"""Reading results a part at a time, so that memory does not grow with the replicates."""

from collections.abc import Iterator

import xarray as xr

from mse.results.variables import REFERENCE_POINTS, VARIABLES
from mse.study.analysis import MetricOptions

_CELLS = 130_000


def in_chunks(results: xr.Dataset) -> Iterator[tuple[slice, slice, xr.Dataset]]:
    """Scenarios, replicates, and their yearly variables in memory."""
    sizes, yearly = results.sizes, results[[name for name in VARIABLES if name in results]]
    replicates = max(1, _CELLS // (sizes["procedure"] * sizes["year"]))
    scenarios = max(1, replicates // sizes["replicate"])
    for first in range(0, sizes["scenario"], scenarios):
        for start in range(0, sizes["replicate"], replicates):
            part = slice(first, first + scenarios), slice(start, start + replicates)
            yield *part, yearly.isel(scenario=part[0], replicate=part[1]).compute()


def as_judged(results: xr.Dataset, options: MetricOptions) -> xr.Dataset:
    """With `limit`, and the reference points that the options ask for."""
    if options.reference_year is not None:
        ones = xr.ones_like(results["ssb"])
        held = {
            n: ones * results[n].sel(year=options.reference_year, drop=True)
            for n in REFERENCE_POINTS
        }
        results = results.assign(held)
    absolute = options.relative_to == "absolute"
    unit = xr.ones_like(results["ssb"]) if absolute else results[options.relative_to]
    return results.assign(limit=unit * options.limit)
