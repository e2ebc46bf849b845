"""Values that a study takes from a table: `{ file = "catch.csv" }`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.errors import InputError
from mse.core.year_series import AgeSeries, YearAgeTable
from mse.core.year_series import YearSeries as YearSeries
from mse.readers.sheets.header import MissingColumnError
from mse.readers.sheets.sheet import Columns, Remarks, Sheet, heading_key, read_sheet
from mse.readers.tables.by_age import by_year_and_age, table_of


def read_values(path: Path, column: str) -> Any:
    """By year and age, a `by_year` table. By either alone, a list. NetCDF holds tables of draws."""
    if path.suffix.lower() == ".nc":
        from mse.readers.drawn_tables import read_drawn_tables

        return read_drawn_tables(path)
    table = table_of(_sheet(path, column))
    if np.isnan(table.values).any():
        year, age = np.argwhere(np.isnan(table.values))[0]
        where = [f"year {table.years[year]}"] * table.by_year + [
            f"age {table.ages[age]}"
        ] * table.by_age
        raise InputError(f"{path}: has no {column} of 0 or more for {', '.join(where)}; fill it in")
    values: YearAgeTable | AgeSeries | YearSeries
    if table.by_year and table.by_age:
        values = YearAgeTable(by_year=dict(zip(table.years, table.values.tolist(), strict=True)))
        values.ages = table.ages
    elif table.by_age:
        values = AgeSeries(table.values[0].tolist())
        values.ages = table.ages
    elif table.by_year:
        values = YearSeries(table.values[:, 0].tolist())
        values.first_year = table.years[0]
    else:
        return table.values.item()
    values.source = str(path)
    return values


def _sheet(path: Path, column: str) -> Sheet:
    columns, key = by_year_and_age(()), heading_key(column)
    if key == "value":
        return read_sheet(path, columns)
    # The study chose this column, so the others are left out on purpose.
    with suppress(MissingColumnError):
        sheet = read_sheet(path, Columns({key: ()}, columns.optional), notes=[])
        cells = {**sheet.without(key).cells, "value": sheet.cells[key]}
        return replace(sheet, cells=cells, note=Remarks(sheet.source))
    wide = read_sheet(path, Columns({key: ()}, {"year": (), "age": ()}, wide=("age", key)))
    return replace(wide, cells={**wide.without(key).cells, "value": wide.cells[key]})
