"""Array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Keys = NDArray[np.uint64]


def as_floats(values: Floats) -> Floats:
    """Of the one kind that kernels are compiled for."""
    return (
        values
        if values.flags.carray and values.dtype == float
        else np.array(values, float, order="C")
    )
