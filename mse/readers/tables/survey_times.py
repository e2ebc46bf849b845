"""When in the year each survey takes place."""

import re
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np

from mse.core.errors import InputError
from mse.readers.sheets.cells import as_text, is_number
from mse.readers.sheets.header import MissingColumnError
from mse.readers.sheets.sheet import Columns, Sheet, heading_key, sheet_from
from mse.readers.tables.sources import Source

Timing = tuple[float, float]
SERIES: dict[str, tuple[str, ...]] = {
    "series": ("fleet", "survey", "cname", "qname", "name", "index")
}
TIMING: dict[str, tuple[str, ...]] = {"start": ("startf", "timing"), "end": ("endf",)}


def timing_of(sheet: Sheet) -> Timing:
    start, end = sheet.numbers("start"), sheet.numbers("end" if "end" in sheet else "start")
    in_order = (start >= 0) & (start <= end) & (end <= 1)
    sheet.refuse(~in_order, "start", "and its end should be shares of the year, in order")
    sheet.refuse((start != start[0]) | (end != end[0]), "start", "or its end varies; give one")
    return float(start[0]), float(end[0])


def survey_key(name: str) -> str:
    """The same for `survey_ibts_q1` and `IBTS.Q1`."""
    return re.sub(r"^(survey|index|id)_|_", "", heading_key(name))


def stated_times(source: Source, notes: list[str]) -> dict[str, Timing]:
    """By `survey_key`. The table has a row for each survey or, as in TAF, a column."""
    with suppress(MissingColumnError):
        columns = Columns(SERIES | {"start": (*TIMING["start"], "time")}, {"end": TIMING["end"]})
        sheet = sheet_from(source.grids, columns, source.place, notes)
        names = np.array(sheet.text("series"))
        return {survey_key(name): timing_of(sheet.where(names == name)) for name in names.tolist()}
    surveys = {heading_key(name): () for name in _headings(source) if heading_key(name)}
    sheet, times = sheet_from(source.grids, Columns(surveys), source.place, notes), {}
    for name in surveys:
        shares = sheet.numbers(name)
        if len(shares) > 2 or not 0 <= shares[0] <= shares[-1] <= 1:
            raise InputError(
                f"{source.place}: '{name}' should have a start and an end, as shares of the year; "
                "give those two rows, or the columns survey, start and end"
            )
        times[survey_key(name)] = float(shares[0]), float(shares[-1])
    return times


def _headings(source: Source) -> list[str]:
    """Those above the first row of numbers, at the delimiter that finds the most."""
    headings: list[str] = []
    for grid in source.grids:
        for above, row in pairwise(islice(grid.rows, 50)):
            if is_number(row.cells[-1]):
                fits = len(row.cells) - 1 <= len(above.cells) <= len(row.cells)
                if fits and len(above.cells) > len(headings):
                    headings = [as_text(cell) for cell in above.cells]
                break
    if not headings:
        raise InputError(f"{source.place}: gives no times; give the columns survey, start and end")
    return headings


def time_in_name(name: str) -> Timing | None:
    """That of the one quarter that a name such as `ibts_q3` gives."""
    quarters = re.findall(r"q_?([1-4])(?!\d)", heading_key(name))
    if len(quarters) != 1:
        return None
    return (int(quarters[0]) - 1) / 4, int(quarters[0]) / 4
