"""One gear's parameters, and the bases that turn them into its log rate."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from procedures.assessments.catch_at_age.design.gear_pattern import GearPattern, mask
from procedures.assessments.catch_at_age.processes.selectivity_base import Grid
from procedures.assessments.shared.catchability.series import CatchabilitySeries


class GearColumns(NamedTuple):
    """Where a gear's own parameters stand among all of them."""

    free: Integers
    """Log F, in the years in which it does not follow effort."""
    series: Integers
    selectivity: Integers
    scalars: Integers

    @property
    def level(self) -> Integers:
        return np.concatenate([self.free, self.series])


class GearParameters(NamedTuple):
    """log rate = level by year + log selectivity by year and age."""

    pattern: GearPattern
    grid: Grid
    series: CatchabilitySeries | None
    level_basis: Floats
    """By year, then its free and its series' parameters."""
    selectivity_basis: Floats
    """By year, age and parameter. It has none if the gear takes a fleet's selectivity."""
    columns: GearColumns

    @classmethod
    def of(
        cls, pattern: GearPattern, is_owner: bool, years: Integers, ages: Integers, first: int
    ) -> "GearParameters":
        """Its parameters take the columns from `first` on."""
        linked, free, covered = mask(pattern.linked), mask(pattern.free), covers(pattern, ages)
        grid, series = _grid(pattern, years, ages), None
        if linked.any():
            series = CatchabilitySeries.build(
                pattern.catchability, years[linked], pattern.effort_sd, pattern.level_prior
            )
        free_count, series_count = int(free.sum()), series.size if series else 0
        level_basis = np.zeros((len(years), free_count + series_count))
        level_basis[free, :free_count] = np.eye(free_count)
        if series:
            level_basis[linked, free_count:] = series.basis
        basis = pattern.selectivity.basis(grid) if is_owner else np.zeros((1, 1, 0))
        selectivity_basis = np.zeros((len(years), len(ages), basis.shape[2]))
        selectivity_basis[:, covered] = basis
        spans = []
        for count in (free_count, series_count, basis.shape[2], len(pattern.scalars)):
            spans.append(np.arange(first, first + count))
            first += count
        return cls(pattern, grid, series, level_basis, selectivity_basis, GearColumns(*spans))

    @property
    def size(self) -> int:
        return sum(map(len, self.columns))

    def renumbered(self, column_of: Integers) -> "GearParameters":
        return self._replace(columns=GearColumns(*(column_of[span] for span in self.columns)))


def covers(pattern: GearPattern, ages: Integers) -> Flags:
    return (ages >= pattern.ages[0]) & (ages <= pattern.ages[1])


def _grid(pattern: GearPattern, years: Integers, ages: Integers) -> Grid:
    covered, lengths = covers(pattern, ages), None
    if pattern.lengths:
        lengths = np.frombuffer(pattern.lengths).reshape(len(years), -1)[:, covered]
    return Grid(years, ages[covered], lengths)
