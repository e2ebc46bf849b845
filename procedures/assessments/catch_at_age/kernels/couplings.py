"""How the extras hand their derivatives to the sweeps."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel
from procedures.assessments.catch_at_age.kernels.likelihood import Curvature
from procedures.assessments.catch_at_age.kernels.records import Couplings, Samples


@inner_kernel
def empty_couplings(samples: Samples) -> Couplings:
    gears, years, ages = samples.offset.shape
    terms = ages // 2 + 5
    return Couplings(
        np.zeros((gears, years), np.int64),
        np.zeros((gears, years, terms, ages)),
        np.zeros((gears, years, terms), np.int64),
        np.zeros((gears, years, terms)),
    )


@inner_kernel
def new_term(couplings: Couplings, gear: int, year: int, column: int, strength: float) -> Floats:
    """Its vector, to be filled."""
    term = couplings.used[gear, year]
    couplings.used[gear, year] += 1
    couplings.columns[gear, year, term] = column
    couplings.strengths[gear, year, term] = strength
    vector: Floats = couplings.vectors[gear, year, term]
    return vector


@inner_kernel
def add_entry(hessian: Floats, one: int, other: int, value: float) -> None:
    """To the lower triangle, unless only the gradient is wanted and the Hessian is empty."""
    if len(hessian):
        hessian[max(one, other), min(one, other)] += value


@inner_kernel
def total_of(samples: Samples, predicted: Floats, gear: int, year: int) -> float:
    total = 0.0
    for age in range(predicted.shape[2]):
        total += samples.total_weight[gear, year, age] * predicted[gear, year, age]
    return total


@inner_kernel
def add_total(
    samples: Samples,
    predicted: Floats,
    gear: int,
    year: int,
    slope: float,
    bend: float,
    exact: float,
    score: Floats,
    curvature: Curvature,
) -> None:
    """A term with these first and second derivatives in a gear's log total."""
    total = total_of(samples, predicted, gear, year)
    curvature.strengths[gear, year, 0] = bend - exact * slope
    for age in range(predicted.shape[2]):
        share = samples.total_weight[gear, year, age] * predicted[gear, year, age] / total
        score[gear, year, age] += slope * share
        curvature.diagonal[gear, year, age] += exact * slope * share
        curvature.directions[gear, year, age, 0] = share


@inner_kernel
def couple_total(
    curvature: Curvature, couplings: Couplings, gear: int, year: int, column: int, cross: float
) -> None:
    """After `add_total`: the term's mixed derivative in the log total and a parameter."""
    vector = new_term(couplings, gear, year, column, 0.0)
    for age in range(len(vector)):
        vector[age] = cross * curvature.directions[gear, year, age, 0]
