"""The layout of the parameters. It depends on where data exist, not on their values, so all
replicates of a year share one."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.arrays import Flags, Floats, Integers
from procedures.assessments.catch_at_age.arrays import Design
from procedures.assessments.catch_at_age.catchability import (
    CatchabilityEstimator,
    Prior,
    density_dependence,
)
from procedures.assessments.catch_at_age.selectivity import Curve, Grid, SelectivityEstimator
from procedures.assessments.catch_at_age.series import Series

UNKNOWN_F_SD = 0.3
"""Of the step in log F into a year that has neither catch nor effort."""
# Loops over parameters run in whole vector registers when widths are multiples of this.
_LANES = 8


class GearPattern(NamedTuple):
    """Masks are the bytes of a boolean array over years, so that a pattern can be hashed."""

    catchability: tuple[CatchabilityEstimator, ...]
    selectivity: SelectivityEstimator
    selectivity_of: int
    """The gear, itself or a fleet, whose selectivity parameters it uses."""
    ages: tuple[int, int]
    effort_sd: float
    linked: bytes
    """Years in which its level follows the catchability model."""
    free: bytes
    """Years in which a fleet's F is a parameter of its own."""
    unknown: bytes
    """The free years that have no catch either."""
    level_prior: Prior | None = None
    lengths: bytes = b""
    """By year and age, if its selectivity uses them."""
    scalars: tuple[tuple[str, Prior | None], ...] = ()
    """Parameters that set no rate, by name."""
    assumed_years: int = 0


@dataclass(frozen=True)
class Structure:
    """log rate = level by year + log selectivity by year and age."""

    design: Design
    level_basis: Floats
    """By gear, year and parameter."""
    selectivity_offset: Floats
    """By gear and age. Minus infinity at the ages that a gear does not cover."""
    series: tuple[Series | None, ...]
    series_columns: tuple[Integers, ...]
    scalar_columns: tuple[dict[str, int], ...]
    curves: tuple[Curve, ...]
    """With their positions among all the parameters."""
    other_precision: Floats
    other_mean: Floats
    """The design's penalty without that of the series."""
    offset_pull: Floats
    """Turns the levels' offsets into `Samples.pull`."""
    has_level: Flags
    """By gear and year."""
    inverse_gram: Floats
    """Of the design's rows that have a level, for least-squares starting values."""
    has_powers: bool
    has_extras: bool
    has_hyperparameters: bool

    def design_with(self, series: tuple[Series | None, ...]) -> Design:
        """The design under other hyperparameters or weights."""
        precision, mean = self.other_precision.copy(), self.other_mean.copy()
        for own, columns in zip(series, self.series_columns, strict=True):
            if own:
                precision[columns[:, None], columns] += own.precision
                mean[columns] = own.mean
        return self.design._replace(precision=precision, mean=mean)


class _Blocks(NamedTuple):
    """A gear's parameters. Each is by year, age and parameter."""

    free: Floats
    series: Floats
    selectivity: Floats
    scalars: Floats


@lru_cache(maxsize=128)
def build_structure(
    year_range: range, age_range: range, gears: tuple[GearPattern, ...]
) -> Structure:
    years, ages = np.array(year_range), np.array(age_range)
    series = tuple(_series(gear, years) for gear in gears)
    blocks = [_blocks_of(n, gear, series[n], years, ages) for n, gear in enumerate(gears)]
    population = len(ages) - 1 + len(years)
    ends = population + np.cumsum([block.shape[2] for own in blocks for block in own])
    size = int(ends[-1])
    spans = np.split(np.arange(size), [population, *ends[:-1]])[1:]
    free_spans, series_spans, selectivity_spans, scalar_spans = (spans[n::4] for n in range(4))

    level = np.zeros((len(gears), len(years), size))
    rate = np.zeros((len(gears), len(years), len(ages), size))
    precision, in_abundance = np.zeros((size, size)), np.zeros((len(gears), size))
    powers, mean, curves = np.full(len(gears), -1), np.zeros(size), []
    for n, gear in enumerate(gears):
        level[n][:, free_spans[n]] = blocks[n].free[:, 0]
        level[n][:, series_spans[n]] = blocks[n].series[:, 0]
        rate[n] = level[n][:, None, :]
        shared = selectivity_spans[gear.selectivity_of]
        rate[n][..., shared] = blocks[gear.selectivity_of].selectivity
        if gear.selectivity_of == n:
            grid = _grid(gear, years, ages)
            curves += [
                c._replace(positions=shared[c.positions]) for c in gear.selectivity.curves(grid)
            ]
            if (penalty := gear.selectivity.precision(grid)) is not None:
                precision[np.ix_(shared, shared)] = penalty
        for column, (_, prior) in zip(scalar_spans[n], gear.scalars, strict=True):
            if prior:
                mean[column], precision[column, column] = prior.mean, prior.sd**-2
        if series[n] and (dependence := density_dependence(gear.catchability)):
            powers[n] = series_spans[n][-1]
            in_abundance[n, shared] = dependence.abundance == "available"
    offset = np.array([_selectivity_offset(gears[g.selectivity_of], g, ages) for g in gears])
    rate *= np.isfinite(offset)[:, None, :, None]
    has_level = np.array([_mask(gear.linked) | _mask(gear.free) for gear in gears])

    steps = _unknown_f_steps(gears, has_level)
    step_basis = steps @ level.reshape(-1, size)
    precision += step_basis.T @ step_basis

    first_year = (rate != 0).any(axis=(0, 2)).argmax(axis=0)
    first_year[len(ages) - 1 : population] = np.arange(len(years))
    order = np.argsort(first_year, kind="stable")
    column_of = np.argsort(order)
    rate = rate[..., order]
    in_use = np.searchsorted(first_year[order], np.arange(len(years)), side="right")
    design = Design(
        *_sparse_rows(rate),
        recruit_columns=column_of[len(ages) - 1 : population].copy(),
        initial_columns=np.append(column_of[len(ages) - 1], column_of[: len(ages) - 1]),
        width=-(-in_use // _LANES) * _LANES,
        power_columns=np.where(powers < 0, -1, column_of[powers]),
        in_abundance=np.ascontiguousarray(in_abundance[:, order]),
        precision=np.ascontiguousarray(precision[np.ix_(order, order)]),
        mean=mean[order],
    )
    series_columns = tuple(column_of[span] for span in series_spans)
    structure = Structure(
        design=design,
        level_basis=level[..., order],
        selectivity_offset=offset,
        series=series,
        series_columns=series_columns,
        scalar_columns=tuple(
            {name: int(column_of[at]) for at, (name, _) in zip(span, gear.scalars, strict=True)}
            for span, gear in zip(scalar_spans, gears, strict=True)
        ),
        curves=tuple(curve._replace(positions=column_of[curve.positions]) for curve in curves),
        other_precision=design.precision,
        other_mean=design.mean,
        offset_pull=(step_basis.T @ steps)[order],
        has_level=has_level,
        has_powers=bool(powers.max() >= 0),
        has_extras=bool(curves) or any(own.scalars or own.selectivity.dome_weight for own in gears),
        has_hyperparameters=any(
            part.hyperparameters() for own in gears for part in own.catchability
        ),
        inverse_gram=_inverse_gram(rate[has_level].reshape(-1, size), series, series_columns),
    )
    return replace(structure, design=structure.design_with(series))


def _inverse_gram(
    rows: Floats, series: tuple[Series | None, ...], series_columns: tuple[Integers, ...]
) -> Floats:
    inverse = np.linalg.inv(rows.T @ rows + 1e-6 * np.eye(rows.shape[1]))
    for own, columns in zip(series, series_columns, strict=True):
        if own and own.yearly:
            # The intercept enters only the penalty, and starts at the mean of the yearly values.
            inverse[columns[own.yearly]] = inverse[columns[: own.yearly]].mean(axis=0)
    return np.ascontiguousarray(inverse)


def _mask(packed: bytes) -> Flags:
    return np.frombuffer(packed, dtype=bool)


def _series(gear: GearPattern, years: Integers) -> Series | None:
    linked = years[_mask(gear.linked)]
    if not len(linked):
        return None
    return Series.build(gear.catchability, linked, gear.effort_sd, gear.level_prior)


def _covers(gear: GearPattern, ages: Integers) -> Flags:
    return (ages >= gear.ages[0]) & (ages <= gear.ages[1])


def _grid(gear: GearPattern, years: Integers, ages: Integers) -> Grid:
    covered = _covers(gear, ages)
    lengths = (
        np.frombuffer(gear.lengths).reshape(len(years), -1)[:, covered] if gear.lengths else None
    )
    return Grid(years, ages[covered], lengths)


def _blocks_of(
    position: int, gear: GearPattern, series: Series | None, years: Integers, ages: Integers
) -> _Blocks:
    by_year, covered = np.eye(len(years))[:, None, :], _covers(gear, ages)
    linked = by_year[..., _mask(gear.linked)]
    own = gear.selectivity.basis(_grid(gear, years, ages))
    own = own if gear.selectivity_of == position else own[..., :0]
    selectivity = np.zeros((len(years), len(ages), own.shape[2]))
    selectivity[:, covered] = own
    free, scalars = by_year[..., _mask(gear.free)], np.zeros((1, 1, len(gear.scalars)))
    return _Blocks(free, linked @ series.basis if series else linked, selectivity, scalars)


def _selectivity_offset(owner: GearPattern, gear: GearPattern, ages: Integers) -> Floats:
    offset = np.full(len(ages), -np.inf)
    covered = _covers(owner, ages)
    offset[covered] = owner.selectivity.offset(ages[covered])
    offset[~_covers(gear, ages)] = -np.inf
    return offset


def _unknown_f_steps(gears: tuple[GearPattern, ...], has_level: Flags) -> Floats:
    """Standardised steps between neighbouring levels, where either year's F is unknown."""
    steps = []
    for position, gear in enumerate(gears):
        fished, unknown = np.flatnonzero(has_level[position]), _mask(gear.unknown)
        for before, after in pairwise(fished):
            # What management allowed says nothing of the unmanaged year before it.
            is_reported = after < len(unknown) - gear.assumed_years
            if unknown[after] or (unknown[before] and is_reported):
                step = np.zeros(has_level.shape)
                step[position, [before, after]] = -1 / UNKNOWN_F_SD, 1 / UNKNOWN_F_SD
                steps.append(step)
    return np.reshape(steps, (len(steps), has_level.size))


def _sparse_rows(dense: Floats) -> tuple[Integers, Floats]:
    """The columns and values of each row's entries, padded with zeros in column 0."""
    terms = max(1, int((dense != 0).sum(axis=-1).max()))
    columns = np.argsort(dense == 0, axis=-1, kind="stable")[..., :terms]
    values = np.take_along_axis(dense, columns, axis=-1)
    return np.ascontiguousarray(np.where(values != 0, columns, 0)), np.ascontiguousarray(values)
