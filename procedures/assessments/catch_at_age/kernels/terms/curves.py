"""Logistic and dome-shaped selectivity, by the chain rule over free log selectivities.

A limb has an age at 50% and a log slope. The first rises, and any second one falls.
"""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from procedures.assessments.catch_at_age.kernels.records import Curves
from procedures.assessments.catch_at_age.kernels.workspace import Derivatives
from procedures.assessments.shared.kernels.functions import sigmoid, softplus


@inner_kernel
def curve_derivatives(curves: Curves, curve: int, position: Floats) -> Floats:
    """By age and limb: log selectivity, its two slopes, and its three second derivatives.

    A limb is log sigmoid(slope x (age - age at 50%)), less its value at the age of selectivity 1.
    """
    count, in_use = curves.sizes[curve]
    found = np.zeros((count + 1, in_use // 2, 6))
    for limb in range(in_use // 2):
        middle = position[curves.columns[curve, 2 * limb]]
        slope = (1 - 2 * limb) * math.exp(position[curves.columns[curve, 2 * limb + 1]])
        for row in range(count, -1, -1):
            z = slope * (curves.ages[curve, row if row < count else -1] - middle)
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
def _prior(curves: Curves, curve: int, slot: int) -> tuple[float, float]:
    """Its mean and precision. An idle slot is held at zero."""
    if slot >= curves.sizes[curve, 1]:
        return 0.0, 1.0
    return curves.priors[curve, slot, 0], curves.priors[curve, slot, 1]


@inner_kernel
def expand(curves: Curves, position: Floats, parameters: Floats) -> None:
    """Put each curve's log selectivities in `parameters`."""
    for curve in range(len(curves.sizes)):
        found = curve_derivatives(curves, curve, position)
        for row in range(curves.sizes[curve, 0]):
            column = curves.columns[curve, row]
            parameters[column] = 0.0
            for limb in range(found.shape[1]):
                parameters[column] += found[row, limb, 0]


@inner_kernel
def curve_priors(curves: Curves, position: Floats) -> float:
    """The sum of precision x (age at 50% or log slope - its mean)^2 / 2."""
    value = 0.0
    for curve in range(len(curves.sizes)):
        for slot in range(curves.sizes[curve, 0]):
            mean, precision = _prior(curves, curve, slot)
            value += precision * (position[curves.columns[curve, slot]] - mean) ** 2 / 2
    return value


@kernel
def chain_to_position(curves: Curves, position: Floats, gradient: Floats) -> None:
    """Turn a quantity's gradient over the parameters into its gradient over the position."""
    for curve in range(len(curves.sizes)):
        count, in_use = curves.sizes[curve]
        columns, found = curves.columns[curve], curve_derivatives(curves, curve, position)
        chained = np.zeros(count)
        for slot in range(in_use):
            for row in range(count):
                chained[slot] += gradient[columns[row]] * found[row, slot // 2, 1 + slot % 2]
        for slot in range(count):
            gradient[columns[slot]] = chained[slot]


@inner_kernel
def contract_with_priors(curves: Curves, position: Floats, into: Derivatives) -> None:
    """Turn the objective's derivatives into those over the position, and add `curve_priors`."""
    gradient, hessian, exact = into.gradient, into.hessian, into.exact
    for curve in range(len(curves.sizes)):
        count, in_use = curves.sizes[curve]
        columns, found = curves.columns[curve], curve_derivatives(curves, curve, position)
        rows, sums = np.zeros((count, len(hessian))), np.zeros((in_use // 2, 6))
        for row in range(count):
            column = columns[row]
            for limb in range(in_use // 2):
                for kind in range(6):
                    sums[limb, kind] += gradient[column] * found[row, limb, kind]
            for slot in range(in_use):
                for j in range(len(hessian)):
                    entry = hessian[max(column, j), min(column, j)]
                    rows[slot, j] += found[row, slot // 2, 1 + slot % 2] * entry
        for slot in range(count):
            column, (mean, precision) = columns[slot], _prior(curves, curve, slot)
            gradient[column] = precision * (position[column] - mean)
            gradient[column] += sums[slot // 2, 1 + slot % 2] if slot < in_use else 0.0
            if not len(hessian):
                continue
            for j in range(len(hessian)):
                hessian[max(column, j), min(column, j)] = rows[slot, j]
            for other in range(slot + 1):
                entry = precision if other == slot else 0.0
                for row in range(count if slot < in_use else 0):
                    entry += rows[slot, columns[row]] * found[row, other // 2, 1 + other % 2]
                if slot < in_use and slot // 2 == other // 2:
                    entry += exact * sums[slot // 2, 3 + slot % 2 + other % 2]
                hessian[max(column, columns[other]), min(column, columns[other])] = entry
