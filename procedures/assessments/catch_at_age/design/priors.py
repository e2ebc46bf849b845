"""The normal penalties and the limits that the gears' models put on their parameters."""

from collections.abc import Sequence

import numpy as np

from mse.core.arrays import Floats
from procedures.assessments.catch_at_age.design.gear_parameters import GearParameters
from procedures.assessments.catch_at_age.processes.selectivity_base import Curve


def precision_and_mean(gears: Sequence[GearParameters], size: int) -> tuple[Floats, Floats]:
    precision, mean = np.zeros((size, size)), np.zeros(size)
    for gear in gears:
        columns, selectivity = gear.columns, gear.pattern.selectivity
        if gear.series:
            precision[columns.series[:, None], columns.series] = gear.series.precision
            mean[columns.series] = gear.series.mean
        if len(columns.selectivity):
            if (penalty := selectivity.precision(gear.grid)) is not None:
                precision[columns.selectivity[:, None], columns.selectivity] = penalty
            mean[columns.selectivity] = selectivity.prior_mean(gear.grid)
        for column, (_, prior) in zip(columns.scalars, gear.pattern.scalars, strict=True):
            if prior:
                mean[column], precision[column, column] = prior.mean, prior.sd**-2
    return precision, mean


def selectivity_curves(gears: Sequence[GearParameters]) -> tuple[Curve, ...]:
    """With their positions among all the parameters."""
    return tuple(
        curve._replace(positions=gear.columns.selectivity[curve.positions])
        for gear in gears
        if len(gear.columns.selectivity)
        for curve in gear.pattern.selectivity.curves(gear.grid)
    )


def parameter_limits(gears: Sequence[GearParameters], curves: Sequence[Curve], size: int) -> Floats:
    """The lowest, then the highest value of each element of the position."""
    limits = np.array([[-np.inf], [np.inf]]).repeat(size, axis=1)
    for gear in gears:
        if len(gear.columns.selectivity):
            limits[1, gear.columns.selectivity] = gear.pattern.selectivity.upper_limits(gear.grid)
        if gear.pattern.f_prior and gear.pattern.f_prior.highest:
            limits[1, gear.columns.free] = np.log(gear.pattern.f_prior.highest)
    for curve in curves:
        if curve.age_limits:
            ages_at_half = curve.positions[: 2 * curve.limbs : 2]
            limits[:, ages_at_half] = np.array(curve.age_limits)[:, None]
    return limits
