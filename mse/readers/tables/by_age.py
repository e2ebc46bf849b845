"""From a table's rows to its values by year and age."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.core.arrays import Integers
from mse.readers.shared.at_age import MOST_YEARS, OLDEST_AGE, Table
from mse.readers.sheets.cells import as_text
from mse.readers.sheets.sheet import Columns, Sheet
from mse.readers.tables.strata import STRATA, combined


@dataclass(frozen=True)
class MarkedTable(Table):
    is_oldest_plus: bool = field(default=False, kw_only=True)
    """Whether the file marks its oldest age as including all older fish."""


def by_year_and_age(other_headings: Sequence[str]) -> Columns:
    return Columns(
        {"value": ("data", *other_headings)},
        {"year": (), "age": (), **STRATA},
        wide=("age", "value"),
        any_heading="value",
    )


def without_void_axes(sheet: Sheet) -> Sheet:
    """FLR writes the age of a total as `all`, and Lowestoft files write it as -1."""
    void = [
        axis
        for axis in ("year", "age")
        if axis in sheet and {as_text(cell).lower() for cell in sheet.cells[axis]} <= {"all", "-1"}
    ]
    return sheet.without(*void)


def table_of(sheet: Sheet, column: str = "value") -> MarkedTable:
    """Without a column of years, or of ages, the values hold for all."""
    sheet = combined(without_void_axes(sheet))
    (years, rows), (ages, columns) = axis_of(sheet, "year"), axis_of(sheet, "age")
    keys = {"year": years.start + rows, "age": ages.start + columns}
    if not any(name in sheet for name in keys) and len(rows) > 1:
        raise sheet.error(1, "is a second value; add a column headed year or age")
    is_wide = len(set(sheet.lines)) < len(sheet.lines)
    for axis in (axis for axis in keys if axis not in sheet and is_wide):
        for row in np.flatnonzero(np.array(sheet.lines) != sheet.lines[0])[:1]:
            raise sheet.error(int(row), f"is a second row of values; add a column headed {axis}")
    sheet.refuse_repeats(**{name: labels for name, labels in keys.items() if name in sheet})
    values, lines = np.full((len(years), len(ages)), np.nan), np.zeros((len(years), len(ages)), int)
    given = sheet.numbers(column)
    if (given < 0).any():
        sheet.note("negative values are taken as missing")
    values[rows, columns], lines[rows, columns] = np.where(given >= 0, given, np.nan), sheet.lines
    return MarkedTable(
        source=sheet.source,
        name=Path(sheet.source).name,
        years=years,
        ages=ages,
        values=values,
        place=sheet.place,
        lines=lines,
        by_year="year" in sheet,
        by_age="age" in sheet,
        is_oldest_plus=sheet.has_plus_group,
    )


def axis_of(sheet: Sheet, column: str) -> tuple[range, Integers]:
    """The span of a column, and each row's position in it."""
    if column not in sheet:
        return range(1), np.zeros(len(sheet.lines), dtype=np.int64)
    values = sheet.whole_numbers(column)
    sheet.refuse(values < 0, column, "is negative; mend it")
    far = np.abs(values - np.median(values)) >= (MOST_YEARS if column == "year" else OLDEST_AGE) / 2
    sheet.refuse(far, column, f"is far from the other {column}s; mend it")
    return range(values.min(), values.max() + 1), values - values.min()
