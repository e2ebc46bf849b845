"""Age samples."""

import numpy as np

from mse.core.arrays import Floats, Keys
from mse.core.jit import kernel
from mse.core.kernels.random import uniform


@kernel
def multinomial_shares(fish: Floats, keys: Keys, size: int) -> Floats:
    """The shares at age among `size` fish drawn from each row, or NaN where the row is empty.

    Each fish has its own draw, so slightly different stocks give slightly different samples.
    """
    replicates, ages = fish.shape
    shares = np.zeros((replicates, ages))
    cumulative = np.empty(ages)
    for member in range(replicates):
        total = 0.0
        for age in range(ages):
            total += fish[member, age]
            cumulative[age] = total
        for draw in range(size):
            position = total * uniform(keys[member], draw)
            found = 0
            for age in range(ages - 1):
                found += cumulative[age] < position
            shares[member, found] += 1
        for age in range(ages):
            shares[member, age] = shares[member, age] / size if total > 0 else np.nan
    return shares
