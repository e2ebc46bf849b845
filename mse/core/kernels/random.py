"""Counter-based random numbers: a draw is a hash of its key, and there is no state.

The hash is the output function of SplitMix64 (Steele, Lea & Flood 2014).
"""

import numpy as np

from mse.core.arrays import Floats, Integers, Keys
from mse.core.jit import kernel


@kernel
def derive(key: np.uint64, counter: int) -> np.uint64:
    """Output number `counter`, from 0, of SplitMix64 seeded with `key`."""
    bits = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(key: np.uint64, counter: int) -> float:
    """A draw strictly between 0 and 1."""
    return (float(derive(key, counter) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def derive_keys(process: np.uint64, replicates: Integers, years: Integers) -> Keys:
    keys = np.empty((len(replicates), len(years)), np.uint64)
    for row in range(len(replicates)):
        for column in range(len(years)):
            keys[row, column] = derive(derive(process, replicates[row]), years[column])
    return keys


@kernel
def first_uniforms(keys: Keys) -> Floats:
    draws = np.empty(keys.shape)
    for row in range(keys.shape[0]):
        for column in range(keys.shape[1]):
            draws[row, column] = uniform(keys[row, column], 0)
    return draws
