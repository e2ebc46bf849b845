"""Stock-recruit curves fitted by lognormal likelihood, for a batch of series at once."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.population.recruitment import CurveName, StockRecruit

# How far beyond the SSB seen a smooth curve's scale may lie. A breakpoint stays within it.
_REACH = 100.0
_FIRST_STEPS, _LATER_STEPS, _REFINEMENTS = 100, 6, 12


class LognormalFit(NamedTuple):
    """By series. The curve is the median of recruits."""

    curve: StockRecruit[Floats]
    sd: Floats
    """Of the residuals, by maximum likelihood."""
    aic: Floats
    residuals: Floats
    """Log recruits over the curve, by series and pair. Their mean is 0."""


def fit_lognormal(form: CurveName, ssb: Floats, recruits: Floats) -> LognormalFit:
    """Least squares on log recruits. Both arrays are by series and pair, and above 0.

    With n pairs and k parameters, the sd among them, AIC = n log(2 pi sd^2) + n + 2 k.
    """
    logs, is_flat = np.log(recruits), form == "mean"
    scale = np.zeros(len(ssb)) if is_flat else _best_scale(form, ssb, logs)
    over_shape = logs - _log_shape(form, ssb, scale)
    log_level = over_shape.mean(axis=1)
    residuals = over_shape - log_level[:, None]
    variance = (residuals**2).mean(axis=1)
    deviance = ssb.shape[1] * (np.log(2 * np.pi * variance.clip(1e-300)) + 1)
    return LognormalFit(
        curve=StockRecruit(form, np.exp(log_level), scale),
        sd=np.sqrt(variance),
        aic=deviance + 2 * (2 if is_flat else 3),
        residuals=residuals,
    )


def _log_shape(form: CurveName, ssb: Floats, scale: Floats) -> Floats:
    """The log of a curve whose level is 1."""
    if form == "mean":
        return np.zeros(ssb.shape)
    x = ssb / scale[:, None]
    if form == "beverton_holt":
        return np.asarray(np.log(x / (1 + x)))
    return np.asarray(np.log(x) - x if form == "ricker" else np.log(np.minimum(x, 1.0)))


def _best_scale(form: CurveName, ssb: Floats, logs: Floats) -> Floats:
    """On ever finer grids, because a hockey stick's profile has several minima."""
    reach = 1.0 if form == "hockey_stick" else _REACH
    low, high = ssb.min(axis=1) / reach, ssb.max(axis=1) * reach
    best, least = low, np.full(len(ssb), np.inf)
    left, right, steps = low, high, _FIRST_STEPS
    for _ in range(_REFINEMENTS):
        ratio = (right / left) ** (1 / steps)
        for step in range(steps + 1):
            scale = left * ratio**step
            squares = (logs - _log_shape(form, ssb, scale)).var(axis=1)
            best, least = np.where(squares < least, scale, best), np.minimum(squares, least)
        left, right = np.maximum(low, best / ratio), np.minimum(high, best * ratio)
        steps = _LATER_STEPS
    return np.asarray(best)
