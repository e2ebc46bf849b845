"""The least squares that turns guessed log rates into starting values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from procedures.assessments.catch_at_age.design.gear_parameters import GearParameters

_RIDGE = 1e-6


class LeastSquares(NamedTuple):
    """For gears that share one selectivity: parameters[columns] = solver x moments[columns]."""

    columns: Integers
    solver: Floats


def least_squares(gears: Sequence[GearParameters], has_rate: Flags) -> tuple[LeastSquares, ...]:
    """`has_rate` is by gear, year and age. Groups of gears share no parameter, so each is alone."""
    owners = [gear.pattern.selectivity_of for gear in gears]
    groups = []
    for owner in dict.fromkeys(owners):
        users = [position for position, other in enumerate(owners) if other == owner]
        group = _solved(gears[owner], [gears[user] for user in users], has_rate[users])
        if len(group.columns):
            groups.append(group)
    return tuple(groups)


def _solved(owner: GearParameters, users: list[GearParameters], has_rate: Flags) -> LeastSquares:
    """The solver is inverse(X'X + a slight ridge), where X has a row for each log rate."""
    columns = np.concatenate([owner.columns.selectivity, *(user.columns.level for user in users)])
    gram, shared = _RIDGE * np.eye(len(columns)), slice(len(owner.columns.selectivity))
    first, series_spans = shared.stop, []
    for user, cells in zip(users, has_rate, strict=True):
        level = slice(first, first + user.level_basis.shape[1])
        selectivity = owner.selectivity_basis * cells[:, :, None]
        rows = selectivity.reshape(cells.size, shared.stop)
        gram[shared, shared] += rows.T @ rows
        gram[level, level] += (user.level_basis.T * cells.sum(axis=1)) @ user.level_basis
        gram[level, shared] = user.level_basis.T @ selectivity.sum(axis=1)
        gram[shared, level] = gram[level, shared].T
        series_spans.append(slice(first + len(user.columns.free), level.stop))
        first = level.stop
    solver = np.asarray(np.linalg.inv(gram))
    for user, span in zip(users, series_spans, strict=True):
        if user.series and (yearly := user.series.yearly):
            # Beside yearly values the linear effects enter only the penalty, so they minimise that.
            precision, rows = user.series.precision, solver[span]
            of_effects = precision[yearly:, yearly:] + _RIDGE * np.eye(len(precision) - yearly)
            rows[yearly:] = (
                -np.linalg.solve(of_effects, precision[yearly:, :yearly]) @ rows[:yearly]
            )
    return LeastSquares(columns, solver)
