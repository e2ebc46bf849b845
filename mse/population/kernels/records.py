"""The arrays that these kernels take. Each is by replicate first. This file needs no Numba."""

from typing import NamedTuple

from mse.core.arrays import Floats, Integers


class Curves(NamedTuple):
    """Stock-recruit curves."""

    form: Integers
    level: Floats
    scale: Floats


class Exposure(NamedTuple):
    """A stock by age at the start of a year, and the fleets that will fish it."""

    numbers: Floats
    natural_mortality: Floats
    selectivity: Floats
    """By fleet and age."""
    selected_weight: Floats
    """Selectivity x the weight that counts as catch."""
