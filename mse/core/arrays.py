"""Array types."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Keys = NDArray[np.uint64]
LANES = 8
"""How many numbers `mse.core.kernels.lanes` takes at once."""


def as_floats(values: Floats) -> Floats:
    """Of the one kind that kernels are compiled for."""
    return (
        values
        if values.flags.carray and values.dtype == float
        else np.array(values, float, order="C")
    )


def ratio(above: Floats, below: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """`otherwise` stands where there is nothing to divide by."""
    result = np.empty(np.broadcast(above, below).shape)
    result[...] = otherwise
    return np.divide(above, below, out=result, where=below > 1e-200)


def aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """They start at a multiple of `LANES` numbers in memory, so no lanes straddle a cache line."""
    size = math.prod(shape)
    spare = np.zeros(size + LANES)
    skipped = -(spare.__array_interface__["data"][0] // spare.itemsize) % LANES
    return spare[skipped : skipped + size].reshape(shape)
