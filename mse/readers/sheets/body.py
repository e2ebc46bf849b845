"""The cells under a header, column by column, with a word on every number that is left out."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mse.core.errors import InputError, joined
from mse.readers.sheets.cells import Cell, Row, as_text, is_missing, is_number
from mse.readers.sheets.header import Columns, Found, Header, MissingColumnError
from mse.readers.sheets.labels import Age, age_of, are_calendar_years, heading_key
from mse.readers.sheets.row_names import (
    Note,
    are_row_numbers,
    lacks_corner,
    with_corner,
    with_row_labels,
)

_LIKE_A_KEY = re.compile(r"\d|yoy|recruit|young|juvenile|zero")
_SUMMARY_ROW = re.compile(r"total\w*|sum|mean|average|tonsland|sop(cof)?|fbar\w*")
_PRECISION = r"cv|sd|se|sigma|var|variance|low|lower|lo|high|upper|hi|ess|neff|nsamp|samples?"
_SUMMARY = re.compile(
    rf"(.*_)?({_PRECISION}|totals?|tot|sum|all|mean|average|f?bar|sop|ssb|tsb|biomass|effort|n|"
    r"catch|landings|discards|yield|tonnes|index|value|hauls|tows|trips|id|code|month)[\d_]*(_.*)?"
)


class Body(NamedTuple):
    lines: list[int]
    cells: dict[str, list[Cell]]
    """A wide table has become long."""
    unread: list[str]
    """The headings of the other columns whose cells vary."""
    headings: dict[str, str]
    """Those that the file gives the columns read, as `heading_key` gives them."""


def body_of(found: Found, columns: Columns, source: str, note: Note) -> Body:
    place = found.grid.place
    header, rows = found.header, [row for row in found.below if row.cells != found.header.row.cells]
    footnotes: list[Row] = []
    while rows and _is_footnote(rows[-1], len(header.positions)):
        footnotes.insert(0, rows.pop())
    if lacks_corner(header, rows, found.grid.delimiter):
        header = with_corner(header)
    widest = max((len(row.cells) for row in (header.row, *rows)), default=0)
    table = [row.cells + [""] * (widest - len(row.cells)) for row in (header.row, *rows)]
    headings = table[0]
    below = [list(column[1:]) for column in zip(*table, strict=True)]

    header = with_row_labels(header, below, columns, note)
    header = _with_lone_column(header, below, columns, note)
    if missing := [name for name in columns.required if name not in header.names(columns)]:
        mend = f"give a header row with {', '.join(columns.required)}"
        mend += f", or with a column for each {columns.wide[0]}" if columns.wide else ""
        raise MissingColumnError(f"{source}: has no column headed {' or '.join(missing)}; {mend}")
    _check_shape(header, rows, found)

    unread = [n for n in header.unread(len(below)) if not are_row_numbers(n, headings, below)]
    skipped = [n for n in unread if any(map(is_number, below[n]))]
    for position in skipped:
        _refuse_among_keys(header, headings, position, below[position], place)
    if skipped:
        names = [_column_name(headings, position) for position in skipped]
        note(f"the numbers under {joined(names)} were not used")
    numeric_titles = [row for row in found.above if sum(map(is_number, row.cells)) > 1]
    for where, left_out in (("above the header", numeric_titles), ("below the data", footnotes)):
        if left_out:
            numbers = ", ".join(str(row.number) for row in left_out[:10])
            note(f"what stands {where} was skipped ({place.rpartition(' ')[2]} {numbers})")
    varying = [_column_name(headings, n) for n in unread if len(set(below[n])) > 1]
    given = {name: heading_key(headings[at[0]]) for name, at in header.positions.items()}
    return Body(*_long(header, rows, below, columns), varying, given)


def _long(
    header: Header, rows: list[Row], below: list[list[Cell]], columns: Columns
) -> tuple[list[int], dict[str, list[Cell]]]:
    repeats = header.keys or (0,)
    cells = {
        name: [cell for cell in below[at[0]] for _ in repeats]
        for name, at in header.positions.items()
    }
    if header.keys and columns.wide:
        cells[header.across] = [header.row.cells[n] for _ in rows for n in header.keys]
        cells[columns.wide[1]] = [below[n][row] for row in range(len(rows)) for n in header.keys]
    return [row.number for row in rows for _ in repeats], cells


def _check_shape(header: Header, rows: list[Row], found: Found) -> None:
    place, width = found.grid.place, len(header.row.cells)
    for name in (name for name, at in header.positions.items() if len(at) > 1):
        raise InputError(f"{place} {header.row.number}: two columns hold {name}; keep one")
    if not rows:
        raise InputError(f"{place} {header.row.number}: no data follow the header; add them")
    for row in rows:
        if len(row.cells) > width and found.grid.delimiter:
            raise InputError(
                f"{place} {row.number}: has {len(row.cells)} cells under {width} headings; head "
                "every column, and put quotes around text or decimals that hold the separator"
            )
        # Spaces cannot mark an empty cell, so the cells after one would slide to the left.
        if len(row.cells) < width and found.grid.delimiter == " ":
            raise InputError(
                f"{place} {row.number}: has {len(row.cells)} cells under {width} headings; write "
                "NA for a missing value, and put quotes around a heading that holds a space"
            )


def _is_footnote(row: Row, named_columns: int) -> bool:
    """Text with no number beside it, or a row of totals."""
    filled = [cell for cell in row.cells if not is_missing(cell)]
    if filled and _SUMMARY_ROW.fullmatch(heading_key(filled[0])):
        # With a year beside it, the word is the name of a series.
        return not (len(filled) > 1 and named_columns > 1 and are_calendar_years(filled[1:2]))
    has_data = any(is_number(cell) or are_calendar_years([cell]) for cell in filled)
    return len(filled) < max(2, named_columns) and not has_data


def _with_lone_column(
    header: Header, below: list[list[Cell]], columns: Columns, note: Note
) -> Header:
    name, headings = columns.any_heading, header.row.cells
    if not name or name in header.names(columns) or not header.positions.keys() & {"year", "age"}:
        return header
    candidates = [
        n
        for n in header.unread(len(below))
        if n < len(headings)
        and any(map(is_number, below[n]))
        and not are_row_numbers(n, headings, below)
        and not re.fullmatch(rf"(.*_)?({_PRECISION})(_.*)?", heading_key(headings[n]))
    ]
    if len(candidates) != 1:
        return header
    note(f"the values are those under {_column_name(headings, candidates[0])}")
    return header._replace(positions=header.positions | {name: candidates})


def _column_name(headings: Sequence[Cell], position: int) -> str:
    heading = as_text(headings[position])[:40]
    return f"'{heading}'" if heading else f"the blank heading of column {position + 1}"


def _may_be_a_key(header: Header, heading: Cell, position: int, cells: list[Cell]) -> bool:
    """Whether an unread column lies among the ages or years, or may be the next of them."""
    first, last, key = header.keys[0], header.keys[-1], heading_key(heading)
    if position not in (first - 1, last + 1):
        return first < position < last
    if _SUMMARY.fullmatch(key) and not is_missing(heading):
        return False
    if _LIKE_A_KEY.search(key):
        return True
    if header.across == "year":
        return position > 0 and is_missing(heading)
    neighbour = age_of(header.row.cells[first if position < first else last])
    if position > last:
        return not (neighbour and neighbour.is_plus)
    has_younger_ages = position > 0 and neighbour != Age(0)
    return has_younger_ages and (is_missing(heading) or len(set(cells)) > 1)


def _refuse_among_keys(
    header: Header, headings: list[Cell], position: int, cells: list[Cell], place: str
) -> None:
    if header.keys and _may_be_a_key(header, headings[position], position, cells):
        example = "3 or, for a plus group, 8+" if header.across == "age" else "2001 or 2001/02"
        raise InputError(
            f"{place} {header.row.number}: {_column_name(headings, position)} stands over numbers "
            f"among the {header.across}s, but names no {header.across}; head it as in {example}, "
            "or remove the column"
        )
