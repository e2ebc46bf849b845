"""Stock-recruit curves. `mse.population.recruitment.StockRecruit` gives their equations."""

import math

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.records import Curves

# Positions in mse.population.recruitment.CURVES.
MEAN, BEVERTON_HOLT, RICKER, HOCKEY_STICK = range(4)


@inner_kernel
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


@inner_kernel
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
def fill_recruits(curves: Curves, values: Floats) -> None:
    """Replace each replicate's SSB by the recruits that its curve expects."""
    for member in range(len(values)):
        level, scale = curves.level[member], curves.scale[member]
        values[member] = expected_recruits(curves.form[member], level, scale, values[member])
