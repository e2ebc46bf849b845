"""Finding a lasting change in recruitment that spawning biomass does not explain."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers

SHORTEST_REGIME = 8
LEAST_FACTOR = 1.5
# About the 5% point of the largest F statistic over all splits (Andrews 1993), raised a little
# because short series understate their autocorrelation.
_CRITICAL_F = 10.0
_BREAKPOINTS = 40
_FEWEST_SMOOTH = 4


class Change(NamedTuple):
    position: int
    """Of the new regime's first recruits."""
    factor: float
    """Its recruits over those of the regime before, at the same SSB."""


def hockey_sticks(ssb: Floats) -> Floats:
    """Curves of height 1, with breakpoints over the range of SSB. By curve and year."""
    breakpoints = np.geomspace(max(ssb.min(), 1e-100), max(ssb.max(), 1e-100), _BREAKPOINTS)
    return np.asarray(np.minimum(ssb / breakpoints[:, None], 1.0))


def last_change(recruits: Floats, curves: Floats) -> Change | None:
    """The start of the regime that still holds. `curves` are the shapes that SSB may explain."""
    # A cohort that no sample contains is estimated at zero, and must not pass for a regime.
    logs = np.log(np.maximum(recruits, 0.01 * np.median(recruits)) / np.maximum(curves, 1e-100))
    found, start = None, 0
    while change := _best_split(logs[:, start:]):
        start += change.position
        found = Change(start, change.factor)
    return found


def _best_split(logs: Floats) -> Change | None:
    """The split into two means with the least squares S1, against S0 for one mean, if

    F = (S0 - S1) / (S1 / (n - 3)) x (1 - r) / (1 + r)

    is large. r is the residuals' autocorrelation, which by itself makes runs of poor years.
    """
    count = logs.shape[1]
    splits = range(SHORTEST_REGIME, count - SHORTEST_REGIME + 1)
    if not splits:
        return None
    residuals = np.array(
        [np.hstack([_centred(logs[:, :split]), _centred(logs[:, split:])]) for split in splits]
    )
    squares = (residuals**2).sum(axis=2)
    at, curve = np.unravel_index(squares.argmin(), squares.shape)
    best, left, split = residuals[at, curve], max(squares[at, curve], 1e-12), splits[at]
    memory = best[1:] @ best[:-1] / left
    memory = np.clip(memory + 2 * (1 + 2 * memory) / count, 0.0, 0.95)  # less its bias
    gained = (_centred(logs) ** 2).sum(axis=1).min() - left
    statistic = gained / (left / (count - 3)) * (1 - memory) / (1 + memory)
    step = float(logs[curve, split:].mean() - logs[curve, :split].mean())
    is_lasting = statistic > _CRITICAL_F and abs(step) > math.log(LEAST_FACTOR)
    return Change(split, math.exp(step)) if is_lasting else None


def _centred(rows: Floats) -> Floats:
    return np.asarray(rows - rows.mean(axis=1, keepdims=True))


def of_smooth_recruits(years: Integers, recruits: Floats) -> list[str]:
    """A warning if many year classes lie within 1.5% of the mean of their neighbours.

    By chance, about one in ten does so at a log-scale sd of 0.1, and one in forty at 0.4.
    """
    is_smooth = abs(np.diff(np.log(recruits.clip(1e-300)), 2)) / 2 < 0.015
    if is_smooth.sum() <= max(_FEWEST_SMOOTH, is_smooth.size / 4):
        return []
    return [
        f"{is_smooth.sum()} of the {len(years)} year classes from {years[0]} to {years[-1]} lie on "
        "a smooth line with their neighbours, as when no data inform them. Variation and risk are "
        "then understated. Choose the informed years with --recruitment-years"
    ]
