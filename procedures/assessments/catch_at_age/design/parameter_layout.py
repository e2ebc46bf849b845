"""The layout of the parameters. It depends on where data exist, not on their values, so all
replicates of a year share one."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from procedures.assessments.catch_at_age.design.catchability_series import Series
from procedures.assessments.catch_at_age.design.f_penalties import f_penalties
from procedures.assessments.catch_at_age.design.gear_pattern import GearPattern as GearPattern
from procedures.assessments.catch_at_age.design.gear_pattern import mask
from procedures.assessments.catch_at_age.kernels.records import Design
from procedures.assessments.catch_at_age.processes.catchability import density_dependence
from procedures.assessments.catch_at_age.processes.selectivity import Curve, Grid

# Loops over parameters run in whole vector registers when widths are multiples of this.
_LANES = 8


@dataclass(frozen=True)
class Structure:
    """log rate = level by year + log selectivity by year and age."""

    design: Design
    level_basis: Floats
    """By gear, year and parameter."""
    selectivity_offset: Floats
    """By gear, year and age. Minus infinity at the ages that a gear does not cover."""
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
    prior_pull: Floats
    """What the priors on F add to that."""
    limits: Floats
    """The lowest, then the highest value of each element of the position."""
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
    limits = np.array([[-np.inf], [np.inf]]).repeat(size, axis=1)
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
            mean[shared] = gear.selectivity.prior_mean(grid)
            limits[1, shared] = gear.selectivity.upper_limits(grid)
        if gear.f_prior and gear.f_prior.highest:
            limits[1, free_spans[n]] = np.log(gear.f_prior.highest)
        for column, (_, prior) in zip(scalar_spans[n], gear.scalars, strict=True):
            if prior:
                mean[column], precision[column, column] = prior.mean, prior.sd**-2
        if series[n] and (dependence := density_dependence(gear.catchability)):
            powers[n] = series_spans[n][-1]
            in_abundance[n, shared] = dependence.abundance == "available"
    for curve in (curve for curve in curves if curve.age_limits):
        limits[:, curve.positions[: 2 * curve.limbs : 2]] = np.array(curve.age_limits)[:, None]
    offset = np.array([_selectivity_offset(gears[g.selectivity_of], g, years, ages) for g in gears])
    rate *= np.isfinite(offset)[..., None]
    has_level = np.array([mask(gear.linked) | mask(gear.free) for gear in gears])

    steps, targets = f_penalties(gears, has_level)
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
        prior_pull=-(step_basis.T @ targets)[order],
        limits=np.ascontiguousarray(limits[:, order]),
        has_level=has_level,
        has_powers=bool(powers.max() >= 0),
        has_extras=bool(curves or np.isfinite(limits).any()) or any(map(_has_extras, gears)),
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


def _has_extras(gear: GearPattern) -> bool:
    return bool(gear.scalars or gear.selectivity.dome_weight) or gear.plus_group is not None


def _series(gear: GearPattern, years: Integers) -> Series | None:
    linked = years[mask(gear.linked)]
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
    linked = by_year[..., mask(gear.linked)]
    own = gear.selectivity.basis(_grid(gear, years, ages))
    own = own if gear.selectivity_of == position else own[..., :0]
    selectivity = np.zeros((len(years), len(ages), own.shape[2]))
    selectivity[:, covered] = own
    free, scalars = by_year[..., mask(gear.free)], np.zeros((1, 1, len(gear.scalars)))
    return _Blocks(free, linked @ series.basis if series else linked, selectivity, scalars)


def _selectivity_offset(
    owner: GearPattern, gear: GearPattern, years: Integers, ages: Integers
) -> Floats:
    offset = np.full((len(years), len(ages)), -np.inf)
    offset[:, _covers(owner, ages)] = owner.selectivity.yearly_offset(_grid(owner, years, ages))
    offset[:, ~_covers(gear, ages)] = -np.inf
    return offset


def _sparse_rows(dense: Floats) -> tuple[Integers, Floats]:
    """The columns and values of each row's entries, padded with zeros in column 0."""
    terms = max(1, int((dense != 0).sum(axis=-1).max()))
    columns = np.argsort(dense == 0, axis=-1, kind="stable")[..., :terms]
    values = np.take_along_axis(dense, columns, axis=-1)
    return np.ascontiguousarray(np.where(values != 0, columns, 0)), np.ascontiguousarray(values)
