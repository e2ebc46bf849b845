"""A table with named columns, from a CSV file or a workbook, however it was saved."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.errors import InputError, joined
from mse.readers.sheets.body import body_of
from mse.readers.sheets.cells import Cell, Grid, as_text, grids, readings
from mse.readers.sheets.header import Columns as Columns
from mse.readers.sheets.header import find_header
from mse.readers.sheets.labels import age_number, age_of, year_of
from mse.readers.sheets.labels import heading_key as heading_key


@dataclass(frozen=True)
class Remarks:
    """Takes what was skipped or assumed in one table. Without `notes`, each is a warning."""

    source: str
    notes: list[str] | None = None
    _made: set[str] = field(default_factory=set)

    def __call__(self, remark: str) -> None:
        if remark in self._made:
            return
        self._made.add(remark)
        if self.notes is None:
            logging.getLogger("mse").warning("%s: %s", self.source, remark)
        else:
            self.notes.append(f"{Path(self.source).name}: {remark}.")


@dataclass(frozen=True)
class Sheet:
    source: str
    """The file, and the sheet of a workbook."""
    place: str
    lines: Sequence[int]
    cells: Mapping[str, Sequence[Cell]]
    delimiter: str
    note: Remarks = field(default_factory=lambda: Remarks("a table"))
    unread: Sequence[str] = ()
    """The other columns whose cells vary."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """The file's own, by column."""

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def text(self, column: str, default: str | None = None) -> list[str]:
        if default is not None and column not in self:
            return [default] * len(self.lines)
        values = [as_text(cell) for cell in self.cells[column]]
        self.refuse(np.array([not value for value in values]), column, "is empty; fill it in")
        # This product writes an apostrophe before a name that a spreadsheet would run.
        return [re.sub(r"^'(?=[=+@-])", "", value) for value in values]

    def numbers(self, column: str) -> Floats:
        """NaN where missing."""
        values = np.empty(len(self.lines))
        for row, cell in enumerate(self.cells[column]):
            options = readings(cell)
            if not options:
                mend = "mend it, or leave it empty if missing"
                raise self.error(row, f"{column} '{as_text(cell)[:40]}' is not a number; {mend}")
            mark = next(iter(options))
            if len(options) == 2 and abs(options["."] - options[","]) > 0:
                mark = self._decimal_mark or self._usual_mark(row, column)
            values[row] = options[mark]
        return values

    def whole_numbers(self, column: str) -> Integers:
        """A column named `year` may hold split years, and one named `age` a plus group."""
        cells = self.cells[column]
        if column == "age":
            cells = self._ages()
        elif column == "year":
            cells = self._years()
        values = replace(self, cells={**self.cells, column: cells}).numbers(column)
        valid = (values == np.round(values)) & (np.abs(values) < 1e5)
        self.refuse(~valid, column, "should be a whole number; mend it")
        return values.astype(np.int64)

    @property
    def has_plus_group(self) -> bool:
        """Whether the oldest age is marked as including all older fish."""
        return any(age and age.is_plus for age in map(age_of, set(self.cells.get("age", ()))))

    def _years(self) -> list[Cell]:
        cells = self.cells["year"]
        years = [year_of(cell) for cell in cells]
        unknown = [not (year or readings(cell)) for cell, year in zip(cells, years, strict=True)]
        self.refuse(np.array(unknown), "year", "is not a year; write it as in 2001 or 2001/02")
        if any(year and year.is_split for year in years):
            self.note("a split year is taken as the year in which it starts")
        return [float(y.number) if y else cell for cell, y in zip(cells, years, strict=True)]

    def _ages(self) -> list[Cell]:
        cells = self.cells["age"]
        labels = {cell: age for cell in dict.fromkeys(cells) if (age := age_of(cell))}
        unknown = np.array([cell not in labels and not readings(cell) for cell in cells])
        self.refuse(unknown, "age", "is not an age; write it as in 3 or, for a plus group, 8+")
        singles = [age.number or 0 for age in labels.values() if not age.is_plus]
        numbers = {cell: age_number(age, max(singles, default=-1)) for cell, age in labels.items()}
        oldest = max(numbers.values(), default=0)
        for cell, age in labels.items():
            problem = ""
            if age.number is None and not singles:
                problem = "follows no other age; write its first age, as in 8+"
            elif age.is_plus and numbers[cell] < oldest:
                problem = f"is a plus group, yet there is an age {oldest}; keep one oldest age"
            elif age.number is None or age.is_exclusive:
                self.note(f"'{cell}' is taken as ages {numbers[cell]} and older")
            if problem:
                self.refuse(np.array([other == cell for other in cells]), "age", problem)
        return [float(numbers[cell]) if cell in numbers else cell for cell in cells]

    def refuse(self, rows: Flags, column: str, problem: str) -> None:
        for row in np.flatnonzero(rows)[:1]:
            cell = as_text(self.cells[column][row])[:40]
            raise self.error(int(row), f"{column} {f'{cell!r} ' if cell else ''}{problem}")

    def refuse_repeats(self, **keys: Iterable[object]) -> None:
        seen: dict[tuple[object, ...], int] = {}
        for row, key in enumerate(zip(*keys.values(), strict=True)):
            if (first := seen.setdefault(key, row)) != row:
                named = ", ".join(f"{k} {value}" for k, value in zip(keys, key, strict=True))
                earlier = f"{self.place.rpartition(' ')[2]} {self.lines[first]}"
                mend = "keep one"
                if self.unread:
                    mend += (
                        f", or combine them: rows are not told apart by {joined([*self.unread])}"
                    )
                raise self.error(row, f"repeats {named} from {earlier}; {mend}")

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place} {self.lines[row]}: {message}")

    def where(self, rows: Flags) -> Self:
        kept = np.flatnonzero(rows).tolist()
        cells = {name: [column[row] for row in kept] for name, column in self.cells.items()}
        return replace(self, lines=[self.lines[row] for row in kept], cells=cells)

    def without(self, *columns: str) -> Self:
        return replace(
            self,
            cells={k: column_cells for k, column_cells in self.cells.items() if k not in columns},
        )

    @cached_property
    def _decimal_mark(self) -> str | None:
        """As the cells that can be read in only one way show it."""
        options = (readings(cell) for column in self.cells.values() for cell in column)
        marks = {mark for option in options if len(option) == 1 for mark in option}
        return marks.pop() if len(marks) == 1 else None

    def _usual_mark(self, row: int, column: str) -> str:
        cell = as_text(self.cells[column][row])
        # Beside semicolons, 1.234 among plain whole numbers may well be a thousand and more.
        has_whole = any(as_text(other).isdigit() for other in self.cells[column])
        if "," in cell or (self.delimiter == ";" and has_whole):
            mend = "write numbers with a decimal point and no thousands separator"
            raise self.error(row, f"{column} '{cell}' may be a decimal or thousands; {mend}")
        return "."


def read_sheet(path: Path, columns: Columns, notes: list[str] | None = None) -> Sheet:
    return sheet_from(grids(path), columns, str(path), notes)


def sheet_from(
    choices: Sequence[Grid], columns: Columns, source: str, notes: list[str] | None = None
) -> Sheet:
    """What is skipped or assumed goes to `notes`, or without them to a warning."""
    found, note = find_header(choices, columns, source), Remarks(source, notes)
    lines, cells, unread, headings = body_of(found, columns, source, note)
    others = [grid for grid in choices if grid is not found.grid and not grid.delimiter]
    if names := [f"'{grid.name}'" for grid in others if any(grid.rows)]:
        note(f"only the sheet '{found.grid.name}' was read, and not {joined(names)}")
    return Sheet(
        source, found.grid.place, lines, cells, found.grid.delimiter, note, unread, headings
    )
