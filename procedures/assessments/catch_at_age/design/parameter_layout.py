"""The layout of the parameters. It depends on where data exist, not on their values, so all
replicates that lack the same data share one."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.core.arrays import LANES, Flags, Floats, Integers
from procedures.assessments.catch_at_age.design import priors
from procedures.assessments.catch_at_age.design.f_penalties import FSteps, f_steps
from procedures.assessments.catch_at_age.design.gear_parameters import GearParameters, covers
from procedures.assessments.catch_at_age.design.gear_pattern import GearPattern, mask
from procedures.assessments.catch_at_age.design.least_squares import LeastSquares, least_squares
from procedures.assessments.catch_at_age.design.sparse_rows import SparseRows
from procedures.assessments.catch_at_age.kernels.records import Design
from procedures.assessments.catch_at_age.processes.selectivity_base import Curve
from procedures.assessments.shared.catchability.estimators import density_dependence
from procedures.assessments.shared.catchability.series import CatchabilitySeries

_MOST_KEPT_BYTES = 30_000_000


@dataclass(frozen=True)
class ParameterLayout:
    """log rate = level by year + log selectivity by year and age."""

    design: Design
    selectivity: SparseRows
    selectivity_offset: Floats
    """Both by gear, year and age. The offset is minus infinity where a gear lacks the age."""
    series: tuple[CatchabilitySeries | None, ...]
    series_columns: tuple[Integers, ...]
    scalar_columns: tuple[dict[str, int], ...]
    curves: tuple[Curve, ...]
    precision: Floats
    mean: Floats
    """Of the quadratic penalty, at the starting values of any hyperparameters."""
    f_steps: FSteps
    limits: Floats
    has_level: Flags
    """By gear and year."""
    least_squares: tuple[LeastSquares, ...]
    has_powers: bool
    has_limits: bool
    has_hyperparameters: bool

    def penalty_with(self, series: Sequence[CatchabilitySeries | None]) -> tuple[Floats, Floats]:
        """The precision and the mean under other hyperparameters or weights."""
        precision, mean = self.precision.copy(), self.mean.copy()
        for tuned, columns in zip(series, self.series_columns, strict=True):
            if tuned:
                precision[columns[:, None], columns] = tuned.precision
                mean[columns] = tuned.mean
        return precision, mean

    @cached_property
    def rough_bytes(self) -> int:
        return 2 * self.precision.nbytes + 4 * self.design.values.nbytes


_kept: dict[tuple[range, range, tuple[GearPattern, ...]], ParameterLayout] = {}
_kept_lock = threading.Lock()


def layout_for(years: range, ages: range, gears: tuple[GearPattern, ...]) -> ParameterLayout:
    """The latest layouts are kept. Their bytes are capped, not their count: a large one is vast."""
    key = years, ages, gears
    with _kept_lock:
        layout = _kept.pop(key, None)
        if layout is None:
            kept_bytes = sum(kept.rough_bytes for kept in _kept.values())
            while kept_bytes > _MOST_KEPT_BYTES:
                kept_bytes -= _kept.pop(next(iter(_kept))).rough_bytes
            layout = _build(np.array(years), np.array(ages), gears)
        _kept[key] = layout
    return layout


def _build(years: Integers, ages: Integers, patterns: tuple[GearPattern, ...]) -> ParameterLayout:
    """Parameters are first numbered gear by gear, after the initial numbers and the recruits."""
    recruits = np.arange(len(years)) + len(ages) - 1
    gears, size = [], int(recruits[-1]) + 1
    for position, pattern in enumerate(patterns):
        gears.append(
            GearParameters.of(pattern, pattern.selectivity_of == position, years, ages, size)
        )
        size += gears[-1].size
    offset = np.array([_selectivity_offset(gears, pattern, ages) for pattern in patterns])
    levels = SparseRows.stacked([SparseRows.of(g.columns.level, g.level_basis) for g in gears])
    by_owner = [SparseRows.of(g.columns.selectivity, g.selectivity_basis) for g in gears]
    selectivity = SparseRows.stacked([by_owner[pattern.selectivity_of] for pattern in patterns])
    rates = _log_rates(levels, selectivity, np.isfinite(offset))

    first_year = _first_years(rates, size)
    first_year[recruits] = np.arange(len(years))
    column_of = np.argsort(np.argsort(first_year, kind="stable"))
    in_use = np.searchsorted(np.sort(first_year), np.arange(len(years)), side="right")
    gears = [gear.renumbered(column_of) for gear in gears]

    power_columns, in_abundance = _density_dependence(gears, size)
    timing = np.array([pattern.timing for pattern in patterns], float)
    design = Design(
        *SparseRows.of(*rates.renumbered(column_of)),
        recruit_columns=column_of[recruits],
        initial_columns=np.append(column_of[recruits[0]], column_of[: len(ages) - 1]),
        width=-(-in_use // LANES) * LANES,
        power_columns=power_columns,
        in_abundance=in_abundance,
        fleet_count=sum(pattern.is_fleet for pattern in patterns),
        start=timing[:, 0].copy(),
        duration=timing[:, 1] - timing[:, 0],
    )
    has_level = np.array([mask(pattern.linked) | mask(pattern.free) for pattern in patterns])
    precision, mean = priors.precision_and_mean(gears, size)
    curves = priors.selectivity_curves(gears)
    limits = priors.parameter_limits(gears, curves, size)
    return ParameterLayout(
        design=design,
        selectivity=selectivity.renumbered(column_of),
        selectivity_offset=offset,
        series=tuple(gear.series for gear in gears),
        series_columns=tuple(gear.columns.series for gear in gears),
        scalar_columns=tuple(
            dict(zip(dict(gear.pattern.scalars), gear.columns.scalars.tolist(), strict=True))
            for gear in gears
        ),
        curves=curves,
        precision=precision,
        mean=mean,
        f_steps=f_steps(patterns, has_level, levels.renumbered(column_of)),
        limits=limits,
        has_level=has_level,
        least_squares=least_squares(gears, has_level[:, :, None] & np.isfinite(offset)),
        has_powers=bool(power_columns.max() >= 0),
        has_limits=bool(np.isfinite(limits).any()),
        has_hyperparameters=any(
            part.hyperparameters() for p in patterns for part in p.catchability
        ),
    )


def _selectivity_offset(
    gears: Sequence[GearParameters], pattern: GearPattern, ages: Integers
) -> Floats:
    owner = gears[pattern.selectivity_of]
    offset = np.full((len(owner.grid.years), len(ages)), -np.inf)
    offset[:, covers(owner.pattern, ages)] = owner.pattern.selectivity.yearly_offset(owner.grid)
    offset[:, ~covers(pattern, ages)] = -np.inf
    return offset


def _log_rates(levels: SparseRows, selectivity: SparseRows, is_caught: Flags) -> SparseRows:
    """By gear, year and age: the terms of the level, and then those of selectivity."""
    ages = is_caught.shape[2]
    columns = [levels.columns[:, :, None].repeat(ages, axis=2), selectivity.columns]
    values = [levels.values[:, :, None].repeat(ages, axis=2), selectivity.values]
    return SparseRows(
        np.concatenate(columns, axis=3), np.concatenate(values, axis=3) * is_caught[..., None]
    )


def _first_years(rates: SparseRows, size: int) -> Integers:
    """By parameter: the position of the first year whose rates use it, and 0 if none do."""
    years, is_entry = rates.values.shape[1], rates.values != 0
    first_year = np.full(size, years)
    np.minimum.at(first_year, rates.columns[is_entry], np.nonzero(is_entry)[1])
    return np.where(first_year < years, first_year, 0)


def _density_dependence(gears: Sequence[GearParameters], size: int) -> tuple[Integers, Floats]:
    """`Design.power_columns` and `Design.in_abundance`."""
    power_columns, in_abundance = np.full(len(gears), -1), np.zeros((len(gears), size))
    for position, gear in enumerate(gears):
        if gear.series and (dependence := density_dependence(gear.pattern.catchability)):
            power_columns[position] = gear.columns.series[-1]
            selectivity = gears[gear.pattern.selectivity_of].columns.selectivity
            in_abundance[position, selectivity] = dependence.abundance == "available"
    return power_columns, in_abundance
