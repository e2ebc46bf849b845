"""Which row of a file is a table's header, and what its headings name."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import NamedTuple

from mse.core.errors import InputError
from mse.readers.sheets.cells import Cell, Grid, Row, is_missing, is_number
from mse.readers.sheets.labels import (
    AXIS_HEADINGS,
    age_of,
    are_calendar_years,
    heading_key,
    year_of,
)

_MOST_TITLE_ROWS = 50


class MissingColumnError(InputError):
    """The file may well be a sound table, of something else."""


@dataclass(frozen=True)
class Columns:
    """Each column's name, with the other headings that it may have."""

    required: Mapping[str, Sequence[str]]
    optional: Mapping[str, Sequence[str]] | None = None
    wide: tuple[str, str] | None = None
    """Two columns, a key and its value. The keys may instead head columns of values. If the key
    is the age and there is a column of years, so may the years."""
    any_heading: str | None = None
    """The column that may have any heading, if it is the only one of numbers left over."""

    @property
    def all(self) -> dict[str, Sequence[str]]:
        return {**self.required, **(self.optional or {})}

    def positions(self, headings: Sequence[str]) -> dict[str, list[int]]:
        """Where each column stands. Its own name wins over its other headings."""
        found: dict[str, list[int]] = {}
        for name, others in self.all.items():
            for wanted in (name, *others, *AXIS_HEADINGS.get(name, ())):
                matches = [n for n, heading in enumerate(headings) if heading == wanted]
                if matches and name not in found and matches not in found.values():
                    found[name] = matches
        return found


class Header(NamedTuple):
    row: Row
    positions: dict[str, list[int]]
    across: str = ""
    """In a wide table, "age" or "year"."""
    keys: tuple[int, ...] = ()
    """The positions of the columns that those ages or years head."""

    @property
    def likeness(self) -> float:
        """Numbers count for less than two names, because a row of data has them too."""
        if not self.keys:
            return len(self.positions)
        has_corner = self.row.cells[0] == ""
        return max(len(self.positions), has_corner) + (1.5 if len(self.keys) > 1 else 0.75)

    def unread(self, width: int) -> list[int]:
        """The positions of the columns that are neither named nor among the keys."""
        read = {*self.keys, *(n for at in self.positions.values() for n in at)}
        return [position for position in range(width) if position not in read]

    def names(self, columns: Columns) -> set[str]:
        in_cells = (self.across, columns.wide[1]) if self.keys and columns.wide else ()
        return {*self.positions, *in_cells}


class Found(NamedTuple):
    header: Header
    grid: Grid
    above: list[Row]
    below: Iterator[Row]
    has_numbers_below: bool

    @property
    def rank(self) -> tuple[float, bool]:
        """A title may use the headings' words, but has no numbers under them."""
        weight = 1.0 if self.has_numbers_below else 0.4
        return weight * self.header.likeness, self.has_numbers_below


def find_header(choices: Sequence[Grid], columns: Columns, source: str) -> Found:
    """The first of the early rows that name the most columns."""
    best: Found | None = None
    for grid in choices:
        is_settled = best and best.has_numbers_below and best.header.likeness >= 2
        if grid.delimiter == " " and is_settled:
            continue  # the spaces lie within headings, as in `Age 1`
        for candidate in _candidates(grid, columns):
            if best is None or candidate.rank > best.rank:
                best = candidate
    if best is None:
        raise InputError(f"{source}: is empty; add a header row and data")
    return best


def _candidates(grid: Grid, columns: Columns) -> Iterator[Found]:
    rows = iter(grid.rows)
    early = list(islice(rows, _MOST_TITLE_ROWS))
    for position, row in enumerate(early):
        above, below = early[:position], early[position + 1 :]
        header = _header_of(row, below, columns)
        if header.keys and above and _continues(row, above[-1], columns):
            continue
        has_numbers = any(
            len(later.cells) >= min(2, len(row.cells)) and any(map(is_number, later.cells))
            for later in below[:3]
        )
        yield Found(header, grid, above, chain(below, rows), has_numbers)


def _continues(row: Row, previous: Row, columns: Columns) -> bool:
    """Whether a row of bare numbers lies under a header, or under other such rows."""
    if len(previous.cells) != len(row.cells) or not all(map(is_number, row.cells)):
        return False
    is_header = columns.positions([heading_key(cell) for cell in previous.cells])
    return bool(is_header) or is_number(previous.cells[-1])


def _header_of(row: Row, below: Sequence[Row], columns: Columns) -> Header:
    positions = columns.positions([heading_key(cell) for cell in row.cells])
    if not columns.wide or positions.keys() >= set(columns.wide):
        return Header(row, positions)
    across, keys = _keys(row.cells, positions, below, columns)
    named = {name: at for name, at in positions.items() if name not in (across, columns.wide[1])}
    if columns.wide[1] in positions and _holds_names(positions[columns.wide[1]][0], below):
        # A heading such as `index` may stand over values or, in a wide table, over their names.
        others = {name: aliases for name, aliases in columns.all.items() if name != columns.wide[1]}
        named = Columns(others).positions([heading_key(cell) for cell in row.cells])
        named.pop(across, None)
    labels = [row.cells[position] for position in keys]
    if named.keys() & AXIS_HEADINGS.keys():
        is_wide = len(keys) > 1 or (len(keys) == 1 and columns.wide[1] not in positions)
    else:
        is_wide = len(keys) > 1 and (bool(named) or _are_in_series(labels, row.cells))
    return Header(row, named, across, keys) if is_wide else Header(row, positions)


def _holds_names(position: int, below: Sequence[Row]) -> bool:
    cells = [row.cells[position] for row in below[:3] if len(row.cells) > position]
    is_text = not any(is_number(cell) or is_missing(cell) for cell in cells)
    return is_text or (position == 0 and len(set(cells)) == 1)


def _keys(
    cells: Sequence[Cell], positions: dict[str, list[int]], below: Sequence[Row], columns: Columns
) -> tuple[str, tuple[int, ...]]:
    ages = tuple(n for n, cell in enumerate(cells) if age_of(cell))
    years = tuple(n for n, cell in enumerate(cells) if year_of(cell))
    calendar = tuple(n for n in years if are_calendar_years([cells[n]]))
    if "age" not in columns.all:
        return "year", years
    if "year" not in columns.all:
        return "age", ages
    if len(calendar) > len(ages):
        return "year", calendar
    if "age" in positions and "year" not in positions:
        # The corner may name either the ages across or the ages below it.
        at = positions["age"][0]
        if below and all(len(row.cells) > at and age_of(row.cells[at]) for row in below[:2]):
            return "year", years
    return "age", ages


def _are_in_series(labels: Sequence[Cell], cells: Sequence[Cell]) -> bool:
    """Whether years or ages with no name beside them can be told from a row of data."""
    if not all(map(is_number, labels[:-1])):
        return True
    if sum(map(is_number, cells)) > len(labels):
        return False
    numbers = [year.number for label in labels if (year := year_of(label))]
    if are_calendar_years(labels):
        return all(0 < abs(later - earlier) <= 20 for earlier, later in pairwise(numbers))
    return all(later - earlier == 1 for earlier, later in pairwise(sorted(numbers)))
