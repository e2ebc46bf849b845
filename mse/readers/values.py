"""Values that a study takes from a table: `{ file = "catch.csv" }`."""

from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.readers.plain_tables import table_of
from mse.readers.sheet import Columns, heading_key, read_sheet


class YearSeries(list[float]):
    """A list that remembers where it starts, so that the study can check it."""

    first_year: int
    source: str


def read_values(path: Path, column: str) -> Any:
    """By year and age, a `by_year` table. By either alone, a list."""
    names: dict[str, tuple[str, ...]] = {"year": (), "age": ()}
    key = heading_key(column)
    table = table_of(read_sheet(path, Columns({key: ()}, names, wide=("age", key))), key)
    if np.isnan(table.values).any():
        year, age = np.argwhere(np.isnan(table.values))[0]
        where = [f"year {table.years[year]}"] * table.by_year + [
            f"age {table.ages[age]}"
        ] * table.by_age
        raise InputError(f"{path}: has no {column} of 0 or more for {', '.join(where)}; fill it in")
    if table.by_year and table.by_age:
        return {"by_year": dict(zip(table.years, table.values.tolist(), strict=True))}
    if not table.by_year:
        return table.values[0].tolist() if table.by_age else table.values.item()
    series = YearSeries(table.values[:, 0].tolist())
    series.first_year, series.source = table.years[0], str(path)
    return series
