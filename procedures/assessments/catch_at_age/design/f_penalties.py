"""The penalties on the fleets' log F: its steps between years, and a prior on its first year."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from procedures.assessments.catch_at_age.design.gear_pattern import GearPattern, mask
from procedures.assessments.catch_at_age.design.sparse_rows import SparseRows
from procedures.assessments.catch_at_age.kernels.records import Residuals

UNKNOWN_F_SD = 0.3
"""Of the step in log F into a year that has neither catch nor effort."""


class FSteps(NamedTuple):
    """Each row is a residual: the sum over two years of factor x a fleet's log F, less a target."""

    fleets: Integers
    years: Integers
    factors: Floats
    """These three are by row, and then by the two years."""
    targets: Floats
    rows: SparseRows

    def residuals(self, level_offset: Floats) -> Residuals:
        """`level_offset` is the known part of log F, by replicate, gear and year."""
        if not len(self.targets):
            none = np.empty((len(level_offset), 0, 0))
            return Residuals(self.rows.columns, none, np.empty(none.shape[:2]))
        known = (level_offset[:, self.fleets, self.years] * self.factors).sum(axis=2)
        values = np.empty((len(known), *self.rows.values.shape))
        values[:] = self.rows.values
        return Residuals(self.rows.columns, values, np.ascontiguousarray(known - self.targets))


def f_steps(gears: tuple[GearPattern, ...], has_level: Flags, levels: SparseRows) -> FSteps:
    """`levels` gives log F from the parameters, by gear and year."""
    found: list[tuple[int, int, int, float, float, float]] = []
    for position, gear in enumerate(gears):
        fished, unknown = np.flatnonzero(has_level[position]).tolist(), mask(gear.unknown)
        prior = gear.f_prior
        for before, after in pairwise(fished if prior or unknown.any() else ()):
            # What management allowed says nothing of the unmanaged year before it.
            is_reported = after < len(unknown) - gear.assumed_years
            is_unknown = unknown[after] or (unknown[before] and is_reported)
            step_sd = prior.step_sd if prior else None
            if sd := UNKNOWN_F_SD if is_unknown else step_sd:
                found.append((position, before, after, -1 / sd, 1 / sd, 0.0))
        if prior and prior.first and fished:
            median, sd = prior.first.lognormal
            found.append((position, fished[0], fished[0], 0.0, 1 / sd, math.log(median) / sd))
    table = np.reshape(found, (-1, 6))
    fleets, years = table[:, :1].astype(np.int64), table[:, 1:3].astype(np.int64)
    factors, shape = table[:, 3:5], (len(table), 2 * levels.columns.shape[-1])
    values = levels.values[fleets, years] * factors[..., None]
    columns = np.ascontiguousarray(levels.columns[fleets, years].reshape(shape))
    return FSteps(fleets, years, factors, table[:, 5], SparseRows(columns, values.reshape(shape)))
