"""Fitting a stock-recruit curve to an assessment's SSB and recruits."""

import math

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.records import Curves
from mse.population.kernels.recruitment import HOCKEY_STICK, expected_recruits


@inner_kernel
def _misfit(
    form: int, scale: float, slope: float, ssb: Floats, recruits: Floats
) -> tuple[float, float]:
    """The sum of R / expected + log expected, and the level that minimises it or has the slope."""
    ratios = log_shapes = 0.0
    for year in range(len(ssb)):
        shape = expected_recruits(form, 1.0, scale, ssb[year])
        ratios += recruits[year] / shape
        log_shapes += math.log(shape)
    level = ratios / len(ssb) if math.isnan(slope) else slope * scale
    return ratios / level + log_shapes + len(ssb) * math.log(level), level


@kernel
def fit_curves(ssb: Floats, recruits: Floats, slopes: Floats, fitted: Curves) -> None:
    """Fill each replicate's level and scale, by gamma quasi-likelihood.

    A slope at the origin is known, or NaN. The scale is found on ever finer grids, because a
    hockey stick's profile has several minima.
    """
    for member in range(len(slopes)):
        form = fitted.form[member]
        reach = 1.0 if form == HOCKEY_STICK else 100.0
        low, high = ssb[member].min() / reach, ssb[member].max() * reach
        best_misfit, best_level, best_scale = math.inf, math.nan, low
        left, right, steps = low, high, 32
        for _ in range(12):
            ratio = (right / left) ** (1 / steps)
            for step in range(steps + 1):
                scale = left * ratio**step
                misfit, level = _misfit(form, scale, slopes[member], ssb[member], recruits[member])
                if misfit < best_misfit:
                    best_misfit, best_level, best_scale = misfit, level, scale
            left, right, steps = max(low, best_scale / ratio), min(high, best_scale * ratio), 6
        fitted.level[member], fitted.scale[member] = best_level, best_scale
