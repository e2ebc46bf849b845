"""The tables of a data file. Each row is checked as it is read, so a wrong layout fails at once."""

from dataclasses import replace

import numpy as np

from mse.readers.admb import MOST_GEARS
from mse.readers.iscam.contents import ROE, WEIGHT, DataFile, Row, Samples, Shape, Survey
from mse.readers.iscam.layouts import Cursor

_MOST_ROWS, _MOST_COLUMNS, _FARTHEST_YEAR = 100_000, 5000, 500
_PARTS = ["area", "group", "sex"]


def catch_by_year(file: Cursor, data: DataFile) -> DataFile:
    types = data.catch_types or (WEIGHT,) * data.shape.gears
    rows = []
    for year in data.shape.years.tolist():
        values = file.take("the catch", 1 + data.shape.gears)
        file.refuse(values[:1] != year, f"should be the year {year}")
        for gear, kind in enumerate(types, start=1):
            rows.append(Row(year, values[gear : gear + 1], gear, catch_type=kind or WEIGHT))
    return replace(data, catches=tuple(rows))


def catch_by_row(file: Cursor, data: DataFile, values: int) -> DataFile:
    count = file.whole("the number of catches", 1, _MOST_ROWS)
    columns = ["year", "gear", *_PARTS, "catch_type", *["value"] * values]
    return replace(data, catches=tuple(_rows(file, "the catch", count, columns, data.shape)))


def surveys(file: Cursor, data: DataFile, errors: int) -> DataFile:
    count = file.whole("the number of abundance series", 0, MOST_GEARS)
    lengths = file.wholes("the lengths of the series", 0, _MOST_ROWS, count).tolist()
    kinds = file.wholes("the survey types", 1, 3, count).tolist()
    columns = ["year", "value", "gear", *_parts(data), *["value"] * errors, "timing"]
    found = [
        Survey(kind, _rows(file, "the survey data", length, columns, data.shape))
        for length, kind in zip(lengths, kinds, strict=True)
    ]
    return replace(data, surveys=tuple(found))


def samples(file: Cursor, data: DataFile, extra_lists: int, has_sizes: bool = False) -> DataFile:
    """Later versions add a list of effective sizes, and then a list of flags for age or length."""
    ages = data.shape.ages
    count = file.whole("the number of tables of age samples", 0, MOST_GEARS)
    lengths = file.wholes("the numbers of age samples", -99, _MOST_ROWS, count)
    youngest = file.wholes("the youngest sampled ages", -99, _MOST_COLUMNS, count)
    youngest_place = file.place
    oldest = file.wholes("the oldest sampled ages", -99, _MOST_COLUMNS, count)
    oldest_place = file.place
    file.refuse((lengths > 0) & (oldest < youngest), "is below the youngest")
    sizes, by_age = np.zeros(count), np.ones(count, bool)
    if extra_lists >= 1:
        sizes = file.take("the effective sample sizes", count)
    if extra_lists >= 2:
        by_age = file.wholes("the flags for age or length", 0, 1, count) == 1
    for bounds, place in (youngest, youngest_place), (oldest, oldest_place):
        if (outside := by_age & (lengths > 0) & ~np.isin(bounds, ages)).any():
            file.return_to(place._replace(agreement=file.agreement))
            file.refuse(outside, f"should lie from {ages[0]} to {ages[-1]}")
    leading, unused = ["year", "gear", *_parts(data)], data.unused
    if has_sizes:
        file.take("the sample size for the Dirichlet-multinomial")
        file.whole("the switch for one sample size", 0, 1)
        leading.insert(1, "skipped")
        unused += ("the sample sizes for the Dirichlet-multinomial",)
    if data.has_ageing_errors:
        leading.append("skipped")
    found = []
    for table in range(count):
        low, high = int(youngest[table]), int(oldest[table])
        columns = leading + ["value"] * (high - low + 1)
        rows = _rows(file, "the age samples", int(lengths[table]), columns, data.shape)
        found.append(Samples(low, high, float(sizes[table]), bool(by_age[table]), rows))
    return replace(data, samples=tuple(found), unused=unused)


def weights(file: Cursor, data: DataFile, counts_tables: bool) -> DataFile:
    count = file.whole("the number of tables of weights", 0, MOST_GEARS) if counts_tables else 1
    lengths = file.wholes("the number of rows of weights", -99, _MOST_ROWS, count)
    # iSCAM does not look at the gear of a row of weights.
    leading = ["year", "skipped", *_PARTS] if data.shape.has_parts else ["year"]
    columns = leading + ["value"] * len(data.shape.ages)
    rows = _rows(file, "the weights at age", int(lengths.clip(min=0).sum()), columns, data.shape)
    return replace(data, weights=tuple(rows))


def mean_weights(file: Cursor, data: DataFile) -> DataFile:
    count = file.whole("the number of series of mean weight", 0, MOST_GEARS)
    lengths = file.wholes("the lengths of the series of mean weight", -99, _MOST_ROWS, count)
    columns = ["year", *["value"] * 6]
    rows = _rows(file, "the mean weights", int(lengths.clip(min=0).sum()), columns, data.shape)
    if not rows:
        return data
    return replace(data, unused=(*data.unused, f"the {len(rows)} yearly mean weights"))


def _parts(data: DataFile) -> list[str]:
    return _PARTS if data.shape.has_parts else []


def _rows(file: Cursor, what: str, count: int, columns: list[str], shape: Shape) -> list[Row]:
    """`columns` are fields of Row, or "value", "timing" or "skipped"."""
    limits = {
        "gear": (1, shape.gears),
        "area": (1, shape.areas),
        "group": (1, shape.groups),
        # Files with one sex often call it female or male.
        "sex": (0, 2),
        "catch_type": (WEIGHT, ROE),
    }
    codes = {name: column for column, name in enumerate(columns) if name in limits}
    is_value, places = np.isin(columns, ["value", "timing"]), np.arange(len(columns))
    earliest, latest = shape.years[0] - _FARTHEST_YEAR, shape.years[-1] + _FARTHEST_YEAR
    rows = []
    for _ in range(count):
        values = file.take(what, len(columns))
        if values[0] % 1 or not earliest < abs(values[0]) < latest:
            file.refuse(places == 0, "is not a year")
        for name, column in codes.items():
            low, high = limits[name]
            if values[column] % 1 or not low <= values[column] <= high:
                label = name.replace("_", " ")
                file.refuse(places == column, f"is no {label}, which runs from {low} to {high}")
        if columns[-1] == "timing" and not 0 <= values[-1] <= 1:
            file.refuse(places == places[-1], "is no timing, which runs from 0 to 1")
        named = {name: int(values[column]) for name, column in codes.items()}
        if shape.sexes == 1:
            named["sex"] = 0
        rows.append(Row(int(values[0]), values[is_value], **named))
    return rows
