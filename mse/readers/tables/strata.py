"""One value for each year and age, from a table with several sexes, seasons, areas or fleets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, joined
from mse.readers.sheets.cells import as_text
from mse.readers.sheets.sheet import Sheet

STRATA: dict[str, tuple[str, ...]] = {
    "unit": ("sex",),
    "season": ("step", "quarter"),
    "area": ("region",),
    "fleet": ("gear", "metier"),
    "iter": ("iteration", "replicate"),
}
Kind = Literal["amount", "mortality", "state", "other"]
"""Amounts add up. Mortality adds up over seasons. A state is that of the first season."""
Key = tuple[object, ...]


def combined(sheet: Sheet, kind: Kind = "other", numbers: Sheet | None = None) -> Sheet:
    """With `numbers` of the same strata, the values are means weighted by those numbers."""
    sheet = sheet.without(*(name for name in STRATA if len(_levels(sheet, name)) == 1))
    strata = [name for name in STRATA if name in sheet]
    if not strata:
        return sheet
    sheet.refuse_repeats(**_key_columns(sheet, strata))
    if "iter" in strata:
        sheet = _the_same(sheet, ["iter"], "keep one iteration, such as their median")
    elif "season" in strata and kind == "mortality":
        sheet = _summed(sheet, ["season"])
    elif "season" in strata and kind == "state":
        sheet = _first_season(sheet)
    elif kind == "amount":
        sheet = _summed(sheet, strata)
    elif numbers and all(_levels(numbers, name) == _levels(sheet, name) for name in strata):
        sheet = _weighted(sheet, strata, numbers)
    else:
        sheet = _the_same(sheet, strata, "give one value for the whole stock and year")
    return combined(sheet, kind, numbers)


def _levels(sheet: Sheet, name: str) -> list[str]:
    return sorted(set(map(as_text, sheet.cells.get(name, ()))))


def _described(sheet: Sheet, strata: Sequence[str]) -> str:
    def listed(levels: list[str]) -> str:
        return ", ".join(levels[:6]) + ", ..." * (len(levels) > 6)

    return joined([f"{name} ({listed(_levels(sheet, name))})" for name in strata])


def _key_columns(sheet: Sheet, strata: Sequence[str]) -> dict[str, list[object]]:
    axes = {name: sheet.whole_numbers(name).tolist() for name in ("year", "age") if name in sheet}
    return axes | {name: list(map(as_text, sheet.cells[name])) for name in strata}


def _keys(sheet: Sheet, strata: Sequence[str]) -> list[Key]:
    columns = _key_columns(sheet, strata).values()
    return [tuple(column[row] for column in columns) for row in range(len(sheet.lines))]


def _known(sheet: Sheet) -> Floats:
    values = sheet.numbers("value")
    return np.where(values >= 0, values, np.nan)


def _reduced(sheet: Sheet, strata: Sequence[str], reduce: Callable[[list[int]], float]) -> Sheet:
    """One row for each group of rows that differ only in these strata."""
    groups: dict[Key, list[int]] = {}
    others = [name for name in STRATA if name in sheet and name not in strata]
    for row, key in enumerate(_keys(sheet, others)):
        groups.setdefault(key, []).append(row)
    values = [reduce(rows) for rows in groups.values()]
    is_first = np.isin(np.arange(len(sheet.lines)), [rows[0] for rows in groups.values()])
    first = sheet.where(is_first).without(*strata)
    return replace(first, cells={**first.cells, "value": values})


def _summed(sheet: Sheet, strata: Sequence[str]) -> Sheet:
    for name in strata:
        cells = sheet.cells[name]
        is_whole = [as_text(cell).lower() in ("all", "total", "sum", "combined") for cell in cells]
        problem = "stands beside its parts, so it would count twice; keep it or the parts"
        sheet.refuse(np.array(is_whole), name, problem)
    values = _known(sheet)

    def total(rows: list[int]) -> float:
        missing = np.isnan(values[rows])
        if missing.any() and not missing.all():
            sheet.note("a missing part of a sum counts as 0")
        return np.nan if missing.all() else float(np.nansum(values[rows]))

    sheet.note(f"the values are summed over {_described(sheet, strata)}")
    return _reduced(sheet, strata, total)


def _first_season(sheet: Sheet) -> Sheet:
    seasons = [as_text(cell) for cell in sheet.cells["season"]]
    first = min(seasons, key=int) if all(map(str.isdecimal, seasons)) else seasons[0]
    sheet.note(f"season {first} stands for the year, and the other seasons were not used")
    return sheet.where(np.array(seasons) == first).without("season")


def _weighted(sheet: Sheet, strata: Sequence[str], numbers: Sheet) -> Sheet:
    """mean = sum(numbers x value) / sum(numbers), or the plain mean where there are no fish."""
    counted: dict[Key, float] = {}
    axes = [name for name in ("year", "age") if name not in sheet]
    for key, count in zip(_keys(numbers.without(*axes), strata), _known(numbers), strict=True):
        counted[key] = counted.get(key, 0.0) + np.nan_to_num(count)
    values = _known(sheet)
    counts = np.array([counted.get(key, 0.0) for key in _keys(sheet, strata)])

    def mean(rows: list[int]) -> float:
        if fished := [row for row in rows if counts[row] > 0]:
            return float(np.average(values[fished], weights=counts[fished]))
        given = [row for row in rows if values[row] >= 0]
        return float(values[given].mean()) if given else np.nan

    sheet.note(f"the values are means over {_described(sheet, strata)}, weighted by the numbers")
    return _reduced(sheet, strata, mean)


def _the_same(sheet: Sheet, strata: Sequence[str], mend: str) -> Sheet:
    values = _known(sheet)

    def common(rows: list[int]) -> float:
        given = [row for row in rows if values[row] >= 0]
        for row in (row for row in given if values[row] != values[given[0]]):
            cause = f"the values differ by {_described(sheet, strata)}, and cannot be added up"
            raise InputError(f"{sheet.place} {sheet.lines[row]}: {cause}; {mend}")
        return float(values[given[0]]) if given else np.nan

    reduced = _reduced(sheet, strata, common)
    if len(reduced.lines) == len(sheet.lines):
        sheet.note(f"the rows are joined into one table, whatever their {joined([*strata])}")
    return reduced
