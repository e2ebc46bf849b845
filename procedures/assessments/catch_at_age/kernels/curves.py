"""Logistic and dome-shaped selectivity, by the chain rule over free log selectivities.

A limb has an age at 50% and a log slope. The first rises, and any second one falls.
"""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from procedures.assessments.catch_at_age.kernels.records import Extras


@inner_kernel
def softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@inner_kernel
def sigmoid(x: float) -> float:
    return math.exp(-softplus(-x))


@kernel
def curve_derivatives(extras: Extras, curve: int, position: Floats) -> Floats:
    """By age and limb: log selectivity, its two slopes, and its three second derivatives."""
    count, own = extras.curve_sizes[curve]
    found = np.zeros((count + 1, own // 2, 6))
    for limb in range(own // 2):
        middle = position[extras.curve_columns[curve, 2 * limb]]
        slope = (1 - 2 * limb) * math.exp(position[extras.curve_columns[curve, 2 * limb + 1]])
        for row in range(count, -1, -1):
            z = slope * (extras.curve_ages[curve, row if row < count else -1] - middle)
            rest = sigmoid(-z)
            bend = rest * (1 - rest)
            values = (
                -softplus(-z),
                -rest * slope,
                rest * z,
                -bend * slope**2,
                slope * (bend * z - rest),
                z * (rest - bend * z),
            )
            for kind in range(6):
                found[row, limb, kind] = values[kind] - found[count, limb, kind]
    return found


@inner_kernel
def _prior(extras: Extras, curve: int, slot: int) -> tuple[float, float]:
    """Its mean and precision. An idle slot is held at zero."""
    if slot >= extras.curve_sizes[curve, 1]:
        return 0.0, 1.0
    return extras.curve_priors[curve, slot, 0], extras.curve_priors[curve, slot, 1]


@inner_kernel
def expand(extras: Extras, position: Floats, parameters: Floats) -> float:
    """Put each curve's log selectivities in `parameters`, and give the value of its priors."""
    value = 0.0
    for curve in range(len(extras.curve_sizes)):
        found = curve_derivatives(extras, curve, position)
        for row in range(extras.curve_sizes[curve, 0]):
            column = extras.curve_columns[curve, row]
            parameters[column] = 0.0
            for limb in range(found.shape[1]):
                parameters[column] += found[row, limb, 0]
            mean, precision = _prior(extras, curve, row)
            value += precision * (position[column] - mean) ** 2 / 2
    return value


@inner_kernel
def contract(
    extras: Extras, position: Floats, exact: float, gradient: Floats, hessian: Floats
) -> None:
    """Turn derivatives over the parameters into derivatives over the position."""
    for curve in range(len(extras.curve_sizes)):
        count, own = extras.curve_sizes[curve]
        columns, found = extras.curve_columns[curve], curve_derivatives(extras, curve, position)
        rows, sums = np.zeros((count, len(hessian))), np.zeros((own // 2, 6))
        for row in range(count):
            column = columns[row]
            for limb in range(own // 2):
                for kind in range(6):
                    sums[limb, kind] += gradient[column] * found[row, limb, kind]
            for slot in range(own):
                for j in range(len(hessian)):
                    entry = hessian[max(column, j), min(column, j)]
                    rows[slot, j] += found[row, slot // 2, 1 + slot % 2] * entry
        for slot in range(count):
            column, (mean, precision) = columns[slot], _prior(extras, curve, slot)
            gradient[column] = precision * (position[column] - mean)
            gradient[column] += sums[slot // 2, 1 + slot % 2] if slot < own else 0.0
            if not len(hessian):
                continue
            for j in range(len(hessian)):
                hessian[max(column, j), min(column, j)] = rows[slot, j]
            for other in range(slot + 1):
                entry = precision if other == slot else 0.0
                for row in range(count if slot < own else 0):
                    entry += rows[slot, columns[row]] * found[row, other // 2, 1 + other % 2]
                if slot < own and slot // 2 == other // 2:
                    entry += exact * sums[slot // 2, 3 + slot % 2 + other % 2]
                hessian[max(column, columns[other]), min(column, columns[other])] = entry
