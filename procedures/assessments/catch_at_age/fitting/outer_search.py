"""Minimising a smooth function of a few variables, when each value costs a refit.

L-BFGS-B with finite differences takes about twice as many values.
"""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from mse.core.arrays import Floats

_SPACING, _LONGEST_STEP, _LEAST_GAIN, _MOST_STEPS = 0.15, 1.5, 0.01, 30


def descend(
    function: Callable[[Floats], float], start: Floats, low: Floats, high: Floats
) -> Floats:
    """Newton steps on wide differences, which may reach a little past the bounds.

    The function may be infinite where it fails. The search then stops at the best point so far.
    """
    position, value = start, function(start)
    for _ in range(_MOST_STEPS if math.isfinite(value) else 0):
        slope, curvature = _local_model(function, position, value)
        if not np.isfinite(curvature).all():
            break
        free = ~(((position <= low) & (slope > 0)) | ((position >= high) & (slope < 0)))
        sizes, axes = np.linalg.eigh(curvature[np.ix_(free, free)])
        along, step = slope[free] @ axes, np.zeros(len(position))
        step[free] = -axes @ (along / np.maximum(sizes, np.abs(along) / _LONGEST_STEP + 1e-12))
        expected_gain = -slope @ step / 2
        for share in (1.0, 0.4, 0.1):
            trial = np.clip(position + share * step, low, high)
            if (trial_value := function(trial)) < value or expected_gain < _LEAST_GAIN:
                break
        gain = value - trial_value
        if gain > 0:
            position, value = trial, trial_value
        is_quadratic = np.abs(step).max() < 2 * _SPACING and abs(gain - expected_gain) < _LEAST_GAIN
        if gain < _LEAST_GAIN or is_quadratic:
            break
    return position


def _local_model(
    function: Callable[[Floats], float], position: Floats, value: float
) -> tuple[Floats, Floats]:
    moves = _SPACING * np.eye(len(position))
    up, down = (np.array([function(position + sign * move) for move in moves]) for sign in (1, -1))
    curvature = np.diag(up + down - 2 * value)
    for i, j in combinations(range(len(position)), 2):
        both = function(position + moves[i] + moves[j])
        curvature[i, j] = curvature[j, i] = both - up[i] - up[j] + value
    return (up - down) / (2 * _SPACING), curvature / _SPACING**2
