"""A table with named columns, from a CSV file or a workbook, however it was saved."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from mse.arrays import Flags, Floats, Integers
from mse.errors import InputError
from mse.readers.cells import Cell, Grid, Row, as_text, grids, is_missing, readings

_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class Columns:
    """Each column's name, with the other headings that it may have."""

    required: Mapping[str, Sequence[str]]
    optional: Mapping[str, Sequence[str]] | None = None
    wide: tuple[str, str] | None = None
    """Two required columns, a key and its value. The keys may instead head columns of values."""

    @property
    def all(self) -> dict[str, Sequence[str]]:
        return {**self.required, **(self.optional or {})}

    def positions(self, headings: Sequence[str]) -> dict[str, list[int]]:
        """Where each column stands. Its own name wins over its other headings."""
        found: dict[str, list[int]] = {}
        for name, others in self.all.items():
            for wanted in (name, *others):
                matches = [n for n, heading in enumerate(headings) if heading == wanted]
                if matches and name not in found and matches not in found.values():
                    found[name] = matches
        return found


@dataclass(frozen=True)
class Sheet:
    source: str
    """The file, and the sheet of a workbook."""
    place: str
    lines: Sequence[int]
    cells: Mapping[str, Sequence[Cell]]
    delimiter: str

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
        """As for years and ages, which may end in the `+` of a plus group."""
        plain = [as_text(cell).removesuffix("+").strip() for cell in self.cells[column]]
        values = replace(self, cells={**self.cells, column: plain}).numbers(column)
        valid = (values == np.round(values)) & (np.abs(values) < 1e5)
        self.refuse(~valid, column, "should be a whole number; mend it")
        return values.astype(np.int64)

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
                raise self.error(row, f"repeats {named} from {earlier}; keep one")

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place} {self.lines[row]}: {message}")

    def where(self, rows: Flags) -> Self:
        kept = np.flatnonzero(rows).tolist()
        cells = {name: [column[row] for row in kept] for name, column in self.cells.items()}
        return replace(self, lines=[self.lines[row] for row in kept], cells=cells)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """As the cells that can be read in only one way show it."""
        options = (readings(cell) for column in self.cells.values() for cell in column)
        marks = {mark for own in options if len(own) == 1 for mark in own}
        return marks.pop() if len(marks) == 1 else None

    def _usual_mark(self, row: int, column: str) -> str:
        cell = as_text(self.cells[column][row])
        # Beside semicolons, 1.234 among plain whole numbers may well be a thousand and more.
        has_whole = any(as_text(other).isdigit() for other in self.cells[column])
        if "," in cell or (self.delimiter == ";" and has_whole):
            mend = "write numbers with a decimal point and no thousands separator"
            raise self.error(row, f"{column} '{cell}' may be a decimal or thousands; {mend}")
        return "."


def read_sheet(path: Path, columns: Columns) -> Sheet:
    return sheet_from(grids(path), columns, str(path))


class _Header(NamedTuple):
    row: Row
    positions: dict[str, list[int]]
    keys: dict[int, str]
    """Of a wide table, by position."""

    @classmethod
    def of(cls, row: Row, columns: Columns) -> Self:
        headings = [heading_key(cell) for cell in row.cells]
        positions, keys = columns.positions(headings), {}
        if columns.wide and not positions.keys() >= set(columns.wide):
            # As in 3, `age 3`, `X3` or `8+`.
            pattern = re.compile(rf"(?:{columns.wide[0]}|[ax])?_?(\d+)(?:_0+)?(?:_?plus)?")
            keys = {
                n: found[1] for n, text in enumerate(headings) if (found := pattern.fullmatch(text))
            }
            if len(keys) < 2:
                return cls(row, positions, {})
            positions = {name: at for name, at in positions.items() if name not in columns.wide}
            unnamed = [name for name in columns.all if name not in (*positions, *columns.wide)]
            if unnamed and row.cells[0] == "":
                positions[unnamed[0]] = [0]  # the corner of a matrix is often left blank
        return cls(row, positions, keys)

    @property
    def likeness(self) -> float:
        """Numbers count for less than two names, because a row of data has them too."""
        return len(self.positions) + 1.5 * bool(self.keys)


def sheet_from(choices: Sequence[Grid], columns: Columns, source: str) -> Sheet:
    """The header is the first of the early rows that name the most columns."""
    candidates = []
    for grid in choices:
        rows = iter(grid.rows)
        early = list(islice(rows, _MOST_TITLE_ROWS))
        for position, row in enumerate(early, start=1):
            candidates.append((_Header.of(row, columns), chain(early[position:], rows), grid))
    if not candidates:
        raise InputError(f"{source}: is empty; add a header row and data")
    header, rest, grid = max(candidates, key=lambda candidate: candidate[0].likeness)
    found = (*header.positions, *(columns.wide if header.keys and columns.wide else ()))
    if missing := [name for name in columns.required if name not in found]:
        mend = f"give a header row with {', '.join(columns.required)}"
        raise InputError(f"{source}: has no column headed {' or '.join(missing)}; {mend}")
    return _below(header, rest, grid, source, columns)


def heading_key(cell: Cell) -> str:
    """Without letter case, punctuation, or a unit in brackets."""
    words = re.sub(r"\(.*\)|\[.*\]", "", as_text(cell).lower())
    return re.sub(r"[\W_]+", "_", words).strip("_")


def _below(head: _Header, rest: Iterable[Row], grid: Grid, source: str, columns: Columns) -> Sheet:
    header, positions, keys = head
    for name in (name for name, found in positions.items() if len(found) > 1):
        raise InputError(f"{grid.place} {header.number}: two columns hold {name}; keep one")
    rows, width = [row for row in rest if row.cells != header.cells], len(header.cells)
    while rows and _is_footnote(rows[-1], [found[0] for found in positions.values()]):
        logging.getLogger("mse").warning("%s %d: text was skipped", grid.place, rows.pop().number)
    if not rows:
        raise InputError(f"{grid.place} {header.number}: no data follow the header; add them")
    for row in rows:
        if len(row.cells) > width and grid.delimiter:
            mend = "put quotes around text or decimals that hold the separator"
            raise InputError(
                f"{grid.place} {row.number}: has {len(row.cells)} cells under {width} headings; "
                f"{mend}"
            )
        row.cells.extend([""] * (width - len(row.cells)))
    repeats = list(keys) or [0]
    cells = {
        name: [row.cells[found[0]] for row in rows for _ in repeats]
        for name, found in positions.items()
    }
    if keys and columns.wide:
        cells[columns.wide[0]] = [key for _ in rows for key in keys.values()]
        cells[columns.wide[1]] = [row.cells[position] for row in rows for position in keys]
    lines = [row.number for row in rows for _ in repeats]
    return Sheet(source, grid.place, lines, cells, grid.delimiter)


def _is_footnote(row: Row, used: Sequence[int]) -> bool:
    """Text with no number beside it, or a row of totals."""
    is_total = heading_key(row.cells[0]) in ("total", "totals", "sum")
    filled = [cell for cell in row.cells if not is_missing(cell)]
    return is_total or (len(filled) < max(2, len(used)) and not any(map(readings, filled)))
