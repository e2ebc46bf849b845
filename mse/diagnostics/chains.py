"""Have the chains mixed? Draws are by chain, draw and parameter, and each chain is split in two."""

import numpy as np

from mse.core.arrays import Floats


def r_hat(draws: Floats) -> Floats:
    """The root of the variance over all chains to that within them."""
    _, within, overall = _variances(draws)
    return np.asarray(np.sqrt(overall / within))


def effective_sample_size(draws: Floats) -> Floats:
    """Autocorrelations are summed in pairs until a pair is negative (Geyer's rule)."""
    centred, within, overall = _variances(draws)
    chains, count, _ = centred.shape
    power = np.abs(np.fft.rfft(centred, 2 * count, axis=1)) ** 2
    covariances = np.fft.irfft(power, axis=1)[:, :count].mean(axis=0) / (count - 1)
    correlations = 1 - (within - covariances) / overall
    pairs = correlations[0 : count - 1 : 2] + correlations[1::2]
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=0).sum(axis=0) - 1
    return np.asarray(chains * count / np.maximum(time, 1 / np.log10(chains * count)))


def _variances(draws: Floats) -> tuple[Floats, Floats, Floats]:
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    within = np.maximum(halves.var(axis=1, ddof=1).mean(axis=0), 1e-300)
    overall = within * (half - 1) / half + halves.mean(axis=1).var(axis=0, ddof=1)
    return halves - halves.mean(axis=1, keepdims=True), within, overall
