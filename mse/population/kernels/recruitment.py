"""Stock-recruit curves. `mse.population.recruitment.StockRecruit` gives their equations."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel

# Positions in mse.population.recruitment.CURVES.
MEAN, BEVERTON_HOLT, RICKER, HOCKEY_STICK = range(4)


@kernel
def expected_recruits(form: int, level: float, scale: float, ssb: float) -> float:
    if form == MEAN:
        return level
    if ssb <= 0:
        return 0.0
    if form == BEVERTON_HOLT:
        return level * ssb / (scale + ssb)
    if form == RICKER:
        return level * ssb / scale * math.exp(-ssb / scale)
    return level * min(1.0, ssb / scale)


@kernel
def equilibrium_recruits(form: int, level: float, scale: float, ssb_per_recruit: float) -> float:
    """The recruitment that replaces itself, or zero where none does."""
    if form == MEAN:
        return level
    if level * ssb_per_recruit <= scale:
        return 0.0
    if form == BEVERTON_HOLT:
        return level - scale / ssb_per_recruit
    if form == RICKER:
        return scale * math.log(level * ssb_per_recruit / scale) / ssb_per_recruit
    return level


@kernel
def _misfit(
    form: int, scale: float, slope: float, ssb: Floats, recruits: Floats
) -> tuple[float, float]:
    ratios = log_shapes = 0.0
    for year in range(len(ssb)):
        shape = expected_recruits(form, 1.0, scale, ssb[year])
        ratios += recruits[year] / shape
        log_shapes += math.log(shape)
    level = ratios / len(ssb) if math.isnan(slope) else slope * scale
    return ratios / level + log_shapes + len(ssb) * math.log(level), level


@kernel
def fit_curve(
    form: int, slope: float, low: float, high: float, ssb: Floats, recruits: Floats
) -> tuple[float, float]:
    """Level and scale by gamma quasi-likelihood, with the scale between `low` and `high`.

    `slope` is the known slope at the origin, or NaN. The scale is found on ever finer grids,
    because a hockey stick's profile has several minima.
    """
    best_misfit, best_level, best_scale = np.inf, np.nan, low
    left, right, steps = low, high, 32
    for _ in range(12):
        ratio = (right / left) ** (1 / steps)
        for step in range(steps + 1):
            scale = left * ratio**step
            misfit, level = _misfit(form, scale, slope, ssb, recruits)
            if misfit < best_misfit:
                best_misfit, best_level, best_scale = misfit, level, scale
        left, right, steps = max(low, best_scale / ratio), min(high, best_scale * ratio), 6
    return best_level, best_scale
