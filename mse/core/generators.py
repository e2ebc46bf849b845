"""The random generator that a procedure gets for a replicate and a year."""

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike, NDArray

from mse.core.arrays import Integers, Keys

# The constants of NumPy's SeedSequence, whose output is the same in all of its releases.
_ENTROPY_START, _ENTROPY_FACTOR = 0x43B0D7E5, 0x931E8875
_OUTPUT_START, _OUTPUT_FACTOR = 0x8B51F9DD, 0x58F38DED
_MIX_LEFT, _MIX_RIGHT = np.uint32(0xCA01F9DD), np.uint32(0x4973F715)
_POOL_SIZE, _WORD = 4, 2**32

Words = NDArray[np.uint32]


def generator_for(seed: int, replicate: int, year: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replicate, year % _WORD)))


def generators_for(seed: int, replicates: Integers, year: int) -> list[np.random.Generator]:
    """Each draws as `generator_for` does. Seeding them one by one would cost more than the rest of
    a year without a fit, so the seeds are hashed together."""
    pool = np.random.SeedSequence(seed).pool[None]
    hashed_words = _POOL_SIZE * max(_POOL_SIZE, -(-int(seed).bit_length() // 32))
    for key in (replicates.astype(np.uint32), np.full(1, year % _WORD, np.uint32)):
        hashed = _hashed(key[:, None], _ENTROPY_START, _ENTROPY_FACTOR, hashed_words, _POOL_SIZE)
        pool = _folded(_MIX_LEFT * pool - _MIX_RIGHT * hashed)
        hashed_words += _POOL_SIZE
    words = _hashed(np.tile(pool, 2), _OUTPUT_START, _OUTPUT_FACTOR, 0, 2 * _POOL_SIZE)
    states = words.astype("<u4").view("<u8").astype(np.uint64)
    return [np.random.Generator(np.random.PCG64(_Seeded(state))) for state in states]  # type: ignore[arg-type]


def _hashed(words: Words, start: int, factor: int, skipped: int, count: int) -> Words:
    """Column n uses the constants start x factor^(skipped + n), and the one after it."""
    powers = range(skipped, skipped + count + 1)
    constants = np.array([start * pow(factor, n, _WORD) % _WORD for n in powers], np.uint32)
    return _folded((words ^ constants[:-1]) * constants[1:])


def _folded(words: Words) -> Words:
    return words ^ (words >> np.uint32(16))


class _Seeded(ISeedSequence):
    def __init__(self, state: Keys) -> None:
        self._state = state

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> Keys:
        return self._state
