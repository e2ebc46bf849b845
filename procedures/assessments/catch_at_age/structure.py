"""The layout of the parameters. It depends on where data exist, not on their values, so all
replicates of a year share one."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.arrays import Flags, Floats, Integers
from procedures.assessments.catch_at_age.arrays import Design
from procedures.assessments.catch_at_age.catchability import CatchabilityEstimator, Series
from procedures.assessments.catch_at_age.selectivity import SelectivityEstimator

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


@dataclass(frozen=True)
class Structure:
    """log rate = level by year + log selectivity by year and age."""

    design: Design
    level_basis: Floats
    """By gear, year and parameter."""
    selectivity_offset: Floats
    """By gear and age. Minus infinity at the ages that a gear does not cover."""
    series: tuple[Series | None, ...]
    offset_pull: Floats
    """Turns the levels' offsets into `Samples.pull`."""
    has_level: Flags
    """By gear and year."""
    inverse_gram: Floats
    """Of the design's rows that have a level, for least-squares starting values."""


class _Block(NamedTuple):
    """Parameters that enter the level or the selectivity of `gears`."""

    gears: list[int]
    basis: Floats
    """By year, age and parameter."""
    precision: Floats | None = None
    is_level: bool = False


@lru_cache(maxsize=128)
def build_structure(
    year_range: range, age_range: range, gears: tuple[GearPattern, ...]
) -> Structure:
    years, ages = np.array(year_range), np.array(age_range)
    series = tuple(_series(gear, years) for gear in gears)
    blocks = [
        block
        for position in range(len(gears))
        for block in _blocks_of(position, gears, series[position], years, ages)
    ]
    population = len(ages) - 1 + len(years)
    size = population + sum(block.basis.shape[2] for block in blocks)
    level = np.zeros((len(gears), len(years), size))
    rate = np.zeros((len(gears), len(years), len(ages), size))
    precision = np.zeros((size, size))
    end = population
    for block in blocks:
        span = slice(end, end := end + block.basis.shape[2])
        rate[block.gears, ..., span] = block.basis
        if block.is_level:
            level[block.gears, :, span] = block.basis[:, 0]
        if block.precision is not None:
            precision[span, span] = block.precision
    offset = np.array(
        [_selectivity_offset(gears[gear.selectivity_of], gear, ages) for gear in gears]
    )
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
        precision=np.ascontiguousarray(precision[np.ix_(order, order)]),
    )
    rows = rate[has_level].reshape(-1, size)
    inverse_gram = np.linalg.inv(rows.T @ rows + 1e-6 * np.eye(size))
    pull = (step_basis.T @ steps)[order]
    return Structure(design, level[..., order], offset, series, pull, has_level, inverse_gram)


def _mask(packed: bytes) -> Flags:
    return np.frombuffer(packed, dtype=bool)


def _series(gear: GearPattern, years: Integers) -> Series | None:
    linked = years[_mask(gear.linked)]
    return Series.build(gear.catchability, linked, gear.effort_sd) if len(linked) else None


def _blocks_of(
    position: int,
    gears: tuple[GearPattern, ...],
    series: Series | None,
    years: Integers,
    ages: Integers,
) -> list[_Block]:
    gear = gears[position]
    by_year = np.eye(len(years))[:, None, :]
    blocks = [_Block([position], by_year[..., _mask(gear.free)], is_level=True)]
    if series:
        basis = by_year[..., _mask(gear.linked)] @ series.basis
        blocks.append(_Block([position], basis, series.precision, is_level=True))
    if gear.selectivity_of == position:
        covered = (ages >= gear.ages[0]) & (ages <= gear.ages[1])
        own = gear.selectivity.basis(years, ages[covered])
        basis = np.zeros((len(years), len(ages), own.shape[2]))
        basis[:, covered] = own
        users = [user for user, other in enumerate(gears) if other.selectivity_of == position]
        blocks.append(_Block(users, basis, gear.selectivity.precision(years, ages[covered])))
    return blocks


def _selectivity_offset(owner: GearPattern, gear: GearPattern, ages: Integers) -> Floats:
    offset = np.full(len(ages), -np.inf)
    covered = (ages >= owner.ages[0]) & (ages <= owner.ages[1])
    offset[covered] = owner.selectivity.offset(ages[covered])
    offset[(ages < gear.ages[0]) | (ages > gear.ages[1])] = -np.inf
    return offset


def _unknown_f_steps(gears: tuple[GearPattern, ...], has_level: Flags) -> Floats:
    """Standardised steps between neighbouring levels, where either year's F is unknown."""
    steps = []
    for position, gear in enumerate(gears):
        fished = np.flatnonzero(has_level[position])
        for before, after in pairwise(fished):
            if _mask(gear.unknown)[[before, after]].any():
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
