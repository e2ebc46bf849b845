"""A stock's data as plain tables: a folder of CSV or xlsx files, or the sheets of one workbook."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from mse.arrays import Floats, Integers
from mse.contracts.observations import Observations
from mse.errors import InputError
from mse.readers.assembly import assemble
from mse.readers.at_age import MOST_YEARS, OLDEST_AGE, ROLES, Table, TuningSeries
from mse.readers.cells import Grid, grids
from mse.readers.sheet import Columns, Sheet, heading_key, sheet_from

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
NAMES = {role: (*own.plain_names, *own.stems) for role, own in ROLES.items()} | {
    "effort": ("effort",),
    "indices": ("index_at_age", "tuning_catch_at_age"),
    "index effort": ("index_effort", "tuning_effort"),
    "biomass indices": ("biomass_index", "ssb_index"),
}
BIOLOGY = ("stock weights", "maturity", "natural mortality")
_SERIES: dict[str, tuple[str, ...]] = {"series": ("fleet", "survey", "index")}


def read_plain_tables(path: Path) -> Observations:
    notes: list[str] = []
    has_landings = set(table_names(path).values()) & set(NAMES["landed numbers"])
    required = ("stock weights", "maturity", *(() if has_landings else ("catch numbers",)))
    sources = sources_in(path, NAMES, required, notes)

    def sheet(role: str, columns: Columns) -> Sheet:
        source, choices = sources[role]
        return sheet_from(choices, columns, source)

    tables, tuning = tables_in(sources), []
    timing: dict[str, tuple[str, ...]] = {"start": (), "end": ()}
    if "effort" in sources:
        tables["effort"] = table_of(sheet("effort", Columns({"year": (), "value": ("effort",)})))
    if "indices" in sources:
        columns = Columns({"year": (), "age": (), "value": ()}, _SERIES, wide=("age", "value"))
        effort = None
        if "index effort" in sources:
            effort = sheet("index effort", Columns({"year": (), "effort": ()}, _SERIES | timing))
        tuning = _tuning(sheet("indices", columns), effort, notes)
    if "biomass indices" in sources:
        rows = sheet("biomass indices", Columns({"year": (), "value": ()}, _SERIES | timing))
        names = np.array(rows.text("series", default="biomass index"))
        for name in dict.fromkeys(names.tolist()):
            table = table_of(own := rows.where(names == name))
            period = _timing(own) if "start" in own else None
            tuning.append(TuningSeries(name, table.years, period, None, table.values))
    data = assemble(tables, tuning, notes)
    if not (data.indices or "effort" in tables):
        mend = "add a table named effort or index_at_age, within the catch's years"
        raise InputError(f"{path}: has nothing that tracks abundance; {mend}")
    return data


def tables_in(sources: Mapping[str, tuple[str, list[Grid]]]) -> dict[str, Table]:
    """Those by year and age."""
    return {
        role: table_of(sheet_from(choices, by_year_and_age(NAMES[role]), source))
        for role, (source, choices) in sources.items()
        if role in ROLES
    }


def by_year_and_age(other_headings: Sequence[str]) -> Columns:
    return Columns({"value": other_headings}, {"year": (), "age": ()}, wide=("age", "value"))


def table_names(path: Path) -> dict[str, str]:
    """Each file of a folder or sheet of a workbook, with its name as `heading_key` gives it."""
    if path.is_file():
        return {grid.name: heading_key(grid.name) for grid in grids(path)}
    files = (file for file in sorted(path.iterdir()) if file.suffix.lower() in SUFFIXES)
    return {file.name: heading_key(file.stem) for file in files if file.name[0] not in ".~"}


def sources_in(
    path: Path, roles: Mapping[str, Sequence[str]], required: Collection[str], notes: list[str]
) -> dict[str, tuple[str, list[Grid]]]:
    """By role: the table's source, and the ways to read it."""
    keys, found = table_names(path), {}
    sheets = {grid.name: grid for grid in grids(path)} if path.is_file() else {}
    for role, wanted in roles.items():
        names = [name for name, key in keys.items() if key in wanted]
        if len(names) > 1:
            raise InputError(f"{path}: {' and '.join(names)} both hold {role}; remove one")
        if not names and role in required:
            raise InputError(f"{path}: has no {role}; add a table named {wanted[0]}")
        for name in names:
            del keys[name]
            if sheets:
                found[role] = f"{path}, sheet '{name}'", [sheets[name]]
            else:
                found[role] = str(path / name), grids(path / name)
    if keys:
        notes.append(f"Not used: {', '.join(keys)}.")
    return found


def table_of(sheet: Sheet, column: str = "value") -> Table:
    """Without a column of years, or of ages, the values hold for all."""
    (years, rows), (ages, columns) = axis_of(sheet, "year"), axis_of(sheet, "age")
    keys = {"year": years.start + rows, "age": ages.start + columns}
    if not any(name in sheet for name in keys) and len(rows) > 1:
        raise sheet.error(1, "is a second value; add a column headed year or age")
    sheet.refuse_repeats(**{name: own for name, own in keys.items() if name in sheet})
    values, lines = np.full((len(years), len(ages)), np.nan), np.zeros((len(years), len(ages)), int)
    given = sheet.numbers(column)
    values[rows, columns], lines[rows, columns] = np.where(given >= 0, given, np.nan), sheet.lines
    return Table(
        source=sheet.source,
        name=Path(sheet.source).name,
        years=years,
        ages=ages,
        values=values,
        place=sheet.place,
        lines=lines,
        by_year="year" in sheet,
        by_age="age" in sheet,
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


def _tuning(at_age: Sheet, effort: Sheet | None, notes: list[str]) -> list[TuningSeries]:
    names, found = np.array(at_age.text("series", default="index")), []
    effort_names = np.array(effort.text("series", default="index") if effort else [], dtype=str)
    if effort:
        effort.refuse(~np.isin(effort_names, names), "year", "is of a series with no catch at age")
    for name in dict.fromkeys(names.tolist()):
        table = table_of(at_age.where(names == name))
        own = effort.where(effort_names == name) if effort and name in effort_names else None
        values = table.values / _effort_by_year(own, table.years)[:, None] if own else table.values
        if own and "start" in own:
            timing = _timing(own)
        else:
            timing = (0.0, 1.0)
            notes.append(f"'{name}' has no timing, and is taken as the mean over the year.")
        found.append(TuningSeries(name, table.years, timing, table.ages, values))
    return found


def _effort_by_year(sheet: Sheet, years: range) -> Floats:
    own_years = sheet.whole_numbers("year").tolist()
    sheet.refuse_repeats(year=own_years)
    by_year = dict(zip(own_years, sheet.numbers("effort"), strict=True))
    effort = np.array([by_year.get(year, np.nan) for year in years])
    return np.where(effort > 0, effort, np.nan)


def _timing(sheet: Sheet) -> tuple[float, float]:
    start, end = sheet.numbers("start"), sheet.numbers("end" if "end" in sheet else "start")
    in_order = (start >= 0) & (start <= end) & (end <= 1)
    sheet.refuse(~in_order, "start", "and its end should be shares of the year, in order")
    sheet.refuse((start != start[0]) | (end != end[0]), "start", "or its end varies; give one")
    return float(start[0]), float(end[0])


def is_plain_tables(path: Path) -> bool:
    """Whether a folder or a workbook has a table of catch numbers at age."""
    return bool({*table_names(path).values()} & {*NAMES["catch numbers"], *NAMES["landed numbers"]})
