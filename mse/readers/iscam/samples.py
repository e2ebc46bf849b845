"""The age samples of each gear."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import joined
from mse.readers.iscam.contents import DataFile, Row, Samples, Shape, named_years
from mse.readers.iscam.control import Control
from mse.readers.shared import assembly


class Sampled(NamedTuple):
    composition: Floats
    sample_size: Floats
    plus_group: int | None = None


class _Sample(NamedTuple):
    row: Row
    table: Samples
    is_multinomial: bool


def unsampled(shape: Shape, size: float) -> Sampled:
    years, ages = len(shape.years), len(shape.ages)
    return Sampled(np.full((years, ages), np.nan), np.full(years, size))


def samples_by_gear(
    data: DataFile, control: Control, fishing: set[int], notes: list[str]
) -> dict[int, Sampled]:
    """`fishing` are the gears that have a catch."""
    by_gear = defaultdict(list)
    multinomial = control.multinomial or (False,) * len(data.samples)
    for table, is_multinomial in zip(data.samples, multinomial, strict=True):
        if table.is_by_age:
            for row in data.shape.within(table.rows, "the age samples", notes):
                by_gear[row.gear].append(_Sample(row, table, is_multinomial))
        elif table.rows:
            gears = joined(sorted({f"gear {row.gear}" for row in table.rows}))
            notes.append(f"The {len(table.rows)} length samples of {gears} are left out.")
    found = {
        gear: _summed(gear_samples, data.shape, gear in fishing, notes)
        for gear, gear_samples in by_gear.items()
    }
    return {gear: summed for gear, summed in found.items() if np.isfinite(summed.composition).any()}


def _summed(samples: list[_Sample], shape: Shape, is_fleet: bool, notes: list[str]) -> Sampled:
    gear = samples[0].row.gear
    plus_group = _plus_group(samples, is_fleet, notes)
    counts = np.zeros((len(shape.years), len(shape.ages)))
    sizes = np.zeros(len(shape.years))
    parts, repeated, incomplete = set(), [], []
    for sample in samples:
        row, table = sample.row, sample.table
        year = row.year - shape.years[0]
        counts[year] += _at_age(sample, shape, plus_group)
        if sample.is_multinomial:
            fish = row.values.clip(min=0).sum()
            sizes[year] += table.effective_size if table.effective_size > 0 else fish
        if (row.year, row.part) in parts:
            repeated.append(row.year)
        if (row.values < 0).any():
            incomplete.append(row.year)
        parts.add((row.year, row.part))
    if repeated:
        notes.append(f"Gear {gear}'s repeated age samples of {named_years(repeated)} are summed.")
    if incomplete:
        notes.append(
            f"Negative values in gear {gear}'s age samples of {named_years(incomplete)} are taken "
            "as missing."
        )
    usual = assembly.CATCH_SAMPLE_SIZE if is_fleet else assembly.INDEX_SAMPLE_SIZE
    return Sampled(
        composition=assembly.shares(counts),
        sample_size=np.where(sizes > 0, sizes, usual),
        plus_group=plus_group if plus_group < shape.ages[-1] else None,
    )


def _plus_group(samples: list[_Sample], is_fleet: bool, notes: list[str]) -> int:
    """A gear has one. A survey's total covers only its sampled ages, so its lowest must serve."""
    gear, oldest = samples[0].row.gear, {sample.table.oldest for sample in samples}
    if len(oldest) > 1 and is_fleet:
        years = named_years(
            sample.row.year for sample in samples if sample.table.oldest < max(oldest)
        )
        notes.append(
            f"Gear {gear}'s samples of {years} end in a plus group below age {max(oldest)}, so "
            "they are fitted without it."
        )
    elif len(oldest) > 1:
        notes.append(
            f"Gear {gear}'s samples are pooled from age {min(oldest)}, its lowest plus group."
        )
    return max(oldest) if is_fleet else min(oldest)


def _at_age(sample: _Sample, shape: Shape, plus_group: int) -> Floats:
    counts = np.full(len(shape.ages), np.nan)
    first, last, plus = (
        age - shape.ages[0] for age in (sample.table.youngest, sample.table.oldest, plus_group)
    )
    counts[first : last + 1] = np.where(sample.row.values >= 0, sample.row.values, np.nan)
    if last < plus:
        counts[last] = np.nan
    else:
        counts[plus] = counts[plus : last + 1].sum()
        counts[plus + 1 :] = np.nan
    return counts
