"""The biomass trajectory, and Levenberg-Marquardt on log Fmsy, log K and log initial depletion."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import inner_kernel, kernel

_LEAST_LEFT = 0.05
# Of the fall in the sum of squares that a full step promises. The search goes on well past the
# verdict's, or where it stopped on a flat ridge would depend on rounding.
_CONVERGED, _POLISHED = 1e-4, 1e-9


class Inputs(NamedTuple):
    """Observations of all series are strung together."""

    catch: Floats
    shape: float
    log_index: Floats
    year: Integers
    timing: Floats
    whitener: Floats
    """Turns log index - log biomass into independent standard residuals."""
    prior_mean: Floats
    prior_sd: Floats


@kernel
def trajectory(inputs: Inputs, position: Floats) -> Floats:
    """Biomass at the start of each year, and of the one after, by Pella and Tomlinson's model:

    B' = B + Fmsy n / (n - 1) B (1 - (B / K)^(n - 1)) - catch, where n is the shape.
    """
    f_msy, capacity = math.exp(position[0]), math.exp(position[1])
    excess = inputs.shape - 1
    biomass = np.empty(len(inputs.catch) + 1)
    biomass[0] = capacity * math.exp(position[2])
    for year in range(len(inputs.catch)):
        log_depletion = math.log(biomass[year] / capacity)
        room = -math.expm1(excess * log_depletion) / excess if excess else -log_depletion
        left = biomass[year] * (1 + f_msy * inputs.shape * room) - inputs.catch[year]
        floor = _LEAST_LEFT * biomass[year]
        # A smooth floor lets the search find its way back from a stock too small for its catch.
        biomass[year + 1] = (
            left if left > floor else max(floor / (2 - left / floor), 1e-100 * capacity)
        )
    return biomass


@kernel
def log_ratios(inputs: Inputs, biomass: Floats) -> Floats:
    ratios = np.empty(len(inputs.year))
    for i, year in enumerate(inputs.year):
        seen = biomass[year] + inputs.timing[i] * (biomass[year + 1] - biomass[year])
        ratios[i] = inputs.log_index[i] - math.log(seen)
    return ratios


@inner_kernel
def residuals_at(inputs: Inputs, position: Floats) -> Floats:
    ratios = log_ratios(inputs, trajectory(inputs, position))
    residuals = np.zeros(len(ratios) + 3)
    for row in range(len(ratios)):
        for column in range(len(ratios)):
            residuals[row] += inputs.whitener[row, column] * ratios[column]
    for i in range(3):
        residuals[-1 - i] = (position[i] - inputs.prior_mean[i]) / inputs.prior_sd[i]
    return residuals


@inner_kernel
def _solve(matrix: Floats, vector: Floats, damping: float) -> Floats:
    """Elimination on a copy of a positive definite 3 x 3, with its diagonal raised."""
    rows, answer = matrix.copy(), vector.copy()
    for i in range(3):
        rows[i, i] *= 1 + damping
    for i in range(3):
        for j in range(3):
            factor = rows[j, i] / rows[i, i] if j != i else 0.0
            answer[j] -= factor * answer[i]
            for k in range(3):
                rows[j, k] -= factor * rows[i, k]
    for i in range(3):
        answer[i] /= rows[i, i]
    return answer


@inner_kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@kernel
def minimise(inputs: Inputs, start: Floats) -> tuple[bool, float, Floats, Floats]:
    """Whether it converged, the sum of squares, the position, and the information there."""
    position = start.copy()
    damping = 0.1
    decrement = np.inf
    residuals = residuals_at(inputs, position)
    slopes, information, pull = np.empty((3, len(residuals))), np.empty((3, 3)), np.empty(3)
    for _ in range(300):
        for i in range(3):
            moved = position.copy()
            moved[i] += 1e-7
            shifted = residuals_at(inputs, moved)
            for row in range(len(residuals)):
                slopes[i, row] = (shifted[row] - residuals[row]) / 1e-7
            pull[i] = -_dot(slopes[i], residuals)
            for j in range(i + 1):
                information[i, j] = information[j, i] = _dot(slopes[i], slopes[j])
        squares = _dot(residuals, residuals)
        decrement = _dot(pull, _solve(information, pull, 0.0))
        if decrement < _POLISHED:
            break
        while damping < 1e12:
            trial = _solve(information, pull, damping)
            for i in range(3):
                trial[i] = position[i] + min(max(trial[i], -1.0), 1.0)
            tried = residuals_at(inputs, trial)
            if _dot(tried, tried) < squares:
                position, residuals = trial, tried
                damping /= 4
                break
            damping = max(3 * damping, 1e-8)
        else:
            break
    return decrement < _CONVERGED, _dot(residuals, residuals), position, information
