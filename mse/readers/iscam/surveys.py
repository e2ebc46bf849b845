"""An index for each abundance series, and for age samples that belong to none."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import joined
from mse.data.observations import IndexData, IndexUnit
from mse.readers.iscam.contents import DataFile, Row, Shape, named_years
from mse.readers.iscam.samples import Sampled, unsampled
from mse.readers.shared import assembly

_UNITS: tuple[IndexUnit, ...] = "numbers", "biomass", "ssb"


class Series(NamedTuple):
    name: str
    number: int | None
    """Its place among the file's surveys, from 0."""
    gear: int
    unit: IndexUnit
    values: Floats
    sd: Floats
    timing: tuple[float, float]


def series_of(data: DataFile, usual_sd: float, notes: list[str]) -> list[Series]:
    usable = [_usable(data, number, notes) for number in range(len(data.surveys))]
    found = []
    for number, rows in enumerate(usable):
        peers = (
            rows
            if data.weighs_surveys_apart
            else [row for survey_rows in usable for row in survey_rows]
        )
        rows = _with_sd(rows, peers, usual_sd)
        for name, comparable in _comparable(rows, f"survey {number + 1}", notes).items():
            values, sd = _yearly(comparable, name, data.shape, usual_sd, notes)
            gear, timing = _gear_and_timing(comparable, name, notes)
            unit = _UNITS[data.surveys[number].kind - 1]
            found.append(Series(name, number, gear, unit, values, sd, (timing, timing)))
    return found


def indices_of(
    series: list[Series],
    samples: dict[int, Sampled],
    fleet_of: dict[int, str],
    shape: Shape,
    notes: list[str],
) -> tuple[dict[str, IndexData], dict[str, int]]:
    """Also the gear of each index.

    `fleet_of` has the gears that select as a fleet does, and `samples` are those of no fleet.
    """
    found, gears, left = {}, {survey.name: survey.gear for survey in series}, dict(samples)
    for survey in series:
        selects = survey.unit != "ssb"
        sampled = left.pop(survey.gear, None) if selects else None
        index = _index(survey, sampled, fleet_of.get(survey.gear) if selects else None, shape)
        if index.ages[0] > shape.ages[0]:
            notes.append(
                f"'{survey.name}' is taken to leave out fish below age {index.ages[0]}, as its age "
                "samples do."
            )
        found[survey.name] = index
    timings = {survey.gear: survey.timing for survey in series}
    for gear, sampled in left.items():
        name, years = f"ages of gear {gear}", len(shape.years)
        values, sd = np.full(years, np.nan), np.full(years, assembly.INDEX_SD)
        alone = Series(name, None, gear, "numbers", values, sd, timings.get(gear, (0.0, 1.0)))
        found[name], gears[name] = _index(alone, sampled, None, shape), gear
        notes.append(f"Gear {gear} has age samples that are fitted apart from any total.")
    return found, gears


def _index(series: Series, sampled: Sampled | None, fleet: str | None, shape: Shape) -> IndexData:
    youngest = shape.ages[0]
    if sampled is None:
        sampled = unsampled(shape, assembly.INDEX_SAMPLE_SIZE)
    else:
        youngest = shape.ages[np.isfinite(sampled.composition).any(axis=0)][0]
    return IndexData(
        values=series.values,
        unit=series.unit,
        sd=series.sd,
        timing=series.timing,
        ages=(int(youngest), int(shape.ages[-1])),
        composition=sampled.composition,
        sample_size=sampled.sample_size,
        plus_group=sampled.plus_group,
        fleet=fleet,
    )


def _usable(data: DataFile, number: int, notes: list[str]) -> list[Row]:
    name = f"'survey {number + 1}'"
    usable, empty = [], []
    for row in data.shape.within(data.surveys[number].rows, name, notes):
        index, *precision, _ = row.values
        if index > 0 and max(precision) > 0:
            usable.append(row)
        else:
            empty.append(row.year)
    if empty:
        notes.append(f"{name} has no positive value or no weight in {named_years(empty)}.")
    return usable


def _with_sd(rows: list[Row], peers: list[Row], usual_sd: float) -> list[Row]:
    """Rows of an index, its log-scale sd and its timing.

    sd = usual sd x mean weight of the peers / weight, or from two stated errors, sqrt(se^2 + pe^2).
    """
    mean_weight = sum(row.values[1] for row in peers) / max(len(peers), 1)
    found = []
    for row in rows:
        index, *precision, timing = row.values
        is_weight = len(precision) == 1
        sd = usual_sd * mean_weight / precision[0] if is_weight else math.hypot(*precision)
        found.append(row._replace(values=np.array([index, sd, timing])))
    return found


def _comparable(rows: list[Row], name: str, notes: list[str]) -> dict[str, list[Row]]:
    """The parts of the stock can be summed only if every year has the same ones."""
    by_part = defaultdict(list)
    for row in rows:
        by_part[row.part].append(row)
    years = {frozenset(row.year for row in part_rows) for part_rows in by_part.values()}
    if len(years) <= 1:
        if len(by_part) > 1:
            notes.append(f"'{name}' is the sum of its {len(by_part)} areas, groups or sexes.")
        return {name: rows} if rows else {}
    notes.append(
        f"'{name}' does not cover the same areas, groups and sexes in every year, so each is an "
        "index of its own."
    )
    return {
        f"{name} area {area} group {group} sex {sex}": part_rows
        for (area, group, sex), part_rows in by_part.items()
    }


def _yearly(
    rows: list[Row], name: str, shape: Shape, usual_sd: float, notes: list[str]
) -> tuple[Floats, Floats]:
    """Parts add, and so do their variances. Repeats give a mean of logs, weighted by precision."""
    repeats = defaultdict(list)
    for row in rows:
        repeats[row.year, row.part].append(row.values[:2])
    totals, variances = np.zeros((2, len(shape.years)))
    for (year, _), duplicates in repeats.items():
        values, sds = np.transpose(duplicates)
        precision = sds.clip(1e-6, 1e6) ** -2.0
        value = (
            values[0]
            if len(duplicates) == 1
            else np.exp(np.average(np.log(values), None, precision))
        )
        totals[year - shape.years[0]] += value
        variances[year - shape.years[0]] += value**2 / precision.sum()
    if repeated := [year for (year, _), repeated in repeats.items() if len(repeated) > 1]:
        notes.append(f"'{name}' has several values in {named_years(repeated)}, which are averaged.")
    totals[totals == 0] = np.nan
    return totals, np.where(totals > 0, np.sqrt(variances) / totals, usual_sd)


def _gear_and_timing(rows: list[Row], name: str, notes: list[str]) -> tuple[int, float]:
    gears, timings = [row.gear for row in rows], [row.values[-1] for row in rows]
    gear, timing = max(gears, key=gears.count), float(np.median(timings))
    if len(set(gears)) > 1:
        named = joined([str(gear) for gear in sorted(set(gears))])
        notes.append(f"'{name}' names gears {named}, and is taken as gear {gear}'s throughout.")
    if min(timings) < max(timings):
        notes.append(
            f"'{name}' is timed from {min(timings):g} to {max(timings):g} of the year, and is "
            f"taken at the median, {timing:g}."
        )
    return gear, timing
