"""A file of variances or CVs: from R's `write.table`, a bare matrix, or a Lowestoft table."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError
from mse.readers.lines import NUMBER, Lines
from mse.readers.lowestoft.heads import table_code
from mse.readers.lowestoft.tables import read_table

_AGE = re.compile(r"(?:x|a|age[ ._]?)?(\d{1,3})[+.]?", re.IGNORECASE)
_EARLIEST_YEAR = 1000


@dataclass(frozen=True)
class Spread:
    path: Path
    values: Floats
    """By year and age, or in one column. NaN is missing."""
    years: Integers | None
    ages: Integers | None
    """None where the file does not label them."""


def read_spread(path: Path) -> Spread:
    if table_code(path) is not None:
        table = read_table(path, [], fill_short=False, role="catch total")
        values = table.values if table.by_age else table.values[:, :1]
        known = np.where(values > 0, values, np.nan)
        return Spread(path, known, np.array(table.years), np.array(table.ages))
    lines, headings = Lines(path), list[str]()
    while (line := lines.peek()) and _is_heading(lines):
        headings = lines.cells(line)
        lines.take("the headings")
    if not (first := lines.peek()):
        mend = "give a row for each year, with no column of text"
        raise InputError(f"{path}: has no rows of numbers alone; {mend}")
    width, rows = len(lines.cells(first)), list[list[float]]()
    while lines.peek():
        row, extra = lines.row(width, f"row {len(rows) + 1}")
        if extra:
            raise lines.error(f"has more than the {width} values of the first row; mend it")
        rows.append(row)
    values, years = np.array(rows), None
    # The row numbers of R or pandas come first, and then perhaps the years.
    is_counting = values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all()
    if width > 1 and len(rows) > 1 and is_counting:
        values = values[:, 1:]
    labels = values[:, 0]
    if values.shape[1] > 1 and ((labels >= _EARLIEST_YEAR) & (labels < 1e4)).all():
        years, values = labels.astype(np.int64), values[:, 1:]
        if (years != labels).any() or len(set(years)) < len(years):
            raise InputError(f"{path}: the first column repeats or splits years; give one row each")
    return Spread(path, np.where(values > 0, values, np.nan), years, _ages(headings, values))


def _is_heading(lines: Lines) -> bool:
    """Text; or ages, which are whole numbers that count up by one."""
    line = lines.peek()
    if line is None or not lines.is_numeric(line):
        return True
    cells = [cell for cell in lines.cells(line) if cell]
    if len(cells) < 2 or not all(cell.isdecimal() and NUMBER.fullmatch(cell) for cell in cells):
        return False
    return bool((np.diff([float(cell) for cell in cells]) == 1).all())


def _ages(headings: list[str], values: Floats) -> Integers | None:
    matches = [_AGE.fullmatch(heading) for heading in headings[-values.shape[1] :]]
    ages = [int(match[1]) for match in matches if match]
    return np.array(ages) if len(set(ages)) == values.shape[1] else None
