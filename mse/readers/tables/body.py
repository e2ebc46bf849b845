"""The cells under a header, column by column, with a word on every number that is left out."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mse.errors import InputError, joined
from mse.readers.cells import Cell, Row, as_text, is_missing, is_number
from mse.readers.tables.header import Columns, Found, Header, MissingColumnError
from mse.readers.tables.labels import AXIS_HEADINGS, age_of, are_calendar_years, heading_key

Note = Callable[[str], None]
# What R, readr and pandas call a column of row names.
_ROW_NAMES = re.compile(r"|x|1|row_?names?|row|unnamed_0")
_AXIS_WORDS = {word for axis, others in AXIS_HEADINGS.items() for word in (axis, *others)}
_COHORT = re.compile(r"cohort|year_?class|yc")
_SUMMARY_ROWS = ("total", "totals", "sum", "mean", "average")
_PRECISION = r"cv|sd|se|sigma|var|variance|low|lower|lo|high|upper|hi|ess|neff|nsamp|samples?"
_SUMMARY = re.compile(
    rf"(.*_)?({_PRECISION}|totals?|tot|sum|all|mean|average|f?bar|sop|ssb|tsb|biomass|effort|n|"
    r"catch|landings|discards|yield|tonnes|index|value|hauls|tows|trips)[\d_]*(_.*)?"
)


class Body(NamedTuple):
    lines: list[int]
    cells: dict[str, list[Cell]]
    """A wide table has become long."""
    unread: list[str]
    """The headings of the other columns whose cells vary."""


def body_of(found: Found, columns: Columns, source: str, note: Note) -> Body:
    place = found.grid.place
    header, rows = found.header, [row for row in found.below if row.cells != found.header.row.cells]
    footnotes: list[Row] = []
    while rows and _is_footnote(rows[-1], len(header.positions)):
        footnotes.insert(0, rows.pop())
    if _lacks_corner(header, rows, found.grid.delimiter):
        header = _with_corner(header)
    widest = max((len(row.cells) for row in (header.row, *rows)), default=0)
    table = [row.cells + [""] * (widest - len(row.cells)) for row in (header.row, *rows)]
    headings = table[0]
    below = [list(column[1:]) for column in zip(*table, strict=True)]

    header = _with_row_labels(header, below, columns, note)
    header = _with_lone_column(header, below, columns, note)
    if missing := [name for name in columns.required if name not in header.names(columns)]:
        mend = f"give a header row with {', '.join(columns.required)}"
        mend += f", or with a column for each {columns.wide[0]}" if columns.wide else ""
        raise MissingColumnError(f"{source}: has no column headed {' or '.join(missing)}; {mend}")
    _check_shape(header, rows, found)

    unread = [n for n in _unread(header, below) if not _are_row_numbers(n, headings, below)]
    skipped = [n for n in unread if any(map(is_number, below[n]))]
    for position in skipped:
        _refuse_among_keys(header, headings, position, place)
    if skipped:
        names = [_column_name(headings, position) for position in skipped]
        note(f"the numbers under {joined(names)} were not used")
    numeric_titles = [row for row in found.above if sum(map(is_number, row.cells)) > 1]
    for where, left_out in (("above the header", numeric_titles), ("below the data", footnotes)):
        if left_out:
            numbers = ", ".join(str(row.number) for row in left_out[:10])
            note(f"what stands {where} was skipped ({place.rpartition(' ')[2]} {numbers})")
    varying = [_column_name(headings, n) for n in unread if len(set(below[n])) > 1]
    return _long(header, rows, below, columns)._replace(unread=varying)


def _long(header: Header, rows: list[Row], below: list[list[Cell]], columns: Columns) -> Body:
    repeats = header.keys or (0,)
    cells = {
        name: [cell for cell in below[at[0]] for _ in repeats]
        for name, at in header.positions.items()
    }
    if header.keys and columns.wide:
        cells[header.across] = [header.row.cells[n] for _ in rows for n in header.keys]
        cells[columns.wide[1]] = [below[n][row] for row in range(len(rows)) for n in header.keys]
    return Body([row.number for row in rows for _ in repeats], cells, [])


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
    if filled and heading_key(filled[0]) in _SUMMARY_ROWS:
        return True
    has_data = any(is_number(cell) or are_calendar_years([cell]) for cell in filled)
    return len(filled) < max(2, named_columns) and not has_data


def _lacks_corner(header: Header, rows: list[Row], delimiter: str) -> bool:
    """R's write.table puts no heading over its row names."""
    width = len(header.row.cells)
    if not (rows and delimiter) or any(len(row.cells) != width + 1 for row in rows):
        return False
    if len({row.cells[0] for row in rows}) < len(rows):
        return False
    if header.keys and header.keys[0] > 0 and header.keys[-1] == width - 1:
        # The cell too many may as well be an oldest age with no heading.
        first, second = ([row.cells[n] for row in rows] for n in (0, 1))
        if "year" in header.positions:
            at = header.positions["year"][0] + 1
            return are_calendar_years([row.cells[at] for row in rows]) and (
                first == second or not are_calendar_years(first)
            )
        return "age" in header.positions and all(age_of(cell) for cell in second)
    if header.positions.get("year") == [0] and are_calendar_years([row.cells[0] for row in rows]):
        return all(row.cells[0] == row.cells[1] for row in rows)
    if delimiter != ",":
        return True
    # Between commas, the cell too many may be the decimals of a number.
    has_points = any("." in as_text(cell) for row in rows for cell in row.cells)
    year_at = header.positions["year"][0] + 1 if "year" in header.positions else 0
    return has_points or are_calendar_years([row.cells[year_at] for row in rows])


def _with_corner(header: Header) -> Header:
    return Header(
        Row(header.row.number, ["", *header.row.cells]),
        {name: [n + 1 for n in at] for name, at in header.positions.items()},
        header.across,
        tuple(n + 1 for n in header.keys),
    )


def _with_row_labels(
    header: Header, below: list[list[Cell]], columns: Columns, note: Note
) -> Header:
    """Find the years or the ages that run down the side under no heading of their own."""
    wanted = [name for name in columns.all if name not in header.names(columns)]
    # A fishing year is often headed `season`.
    free = [*_unread(header, below), *header.positions.get("season", ())]
    leading = sorted(n for n in free if n < (header.keys[0] if header.keys else 1))
    for position in reversed(leading):
        heading, cells = heading_key(header.row.cells[position]), below[position]
        is_blank = bool(_ROW_NAMES.fullmatch(heading))
        is_corner = is_blank or set(heading.split("_")) <= _AXIS_WORDS
        if "year" in wanted and are_calendar_years(cells) and not _COHORT.search(heading):
            name: str | None = "year"
        else:
            name = _side_name(header, cells, wanted, columns) if is_corner else None
        if name is None:
            continue
        if not is_corner:
            note(f"the column '{as_text(header.row.cells[position])}' is taken as the years")
        elif is_blank and list(map(as_text, cells)) == [str(n + 1) for n in range(len(cells))]:
            note(f"the rows are numbered 1 to {len(cells)}, which are taken as the {name}s")
        others = {own: at for own, at in header.positions.items() if at != [position]}
        return header._replace(positions=others | {name: [position]})
    return header


def _side_name(
    header: Header, cells: list[Cell], wanted: list[str], columns: Columns
) -> str | None:
    if not header.keys:
        is_by_age = {"year", "age"} <= set(wanted) and len(cells) > 1 and all(map(age_of, cells))
        return "age" if is_by_age else None
    other_axis = "year" if header.across == "age" else "age"
    if other_axis not in columns.all:
        return next((name for name in wanted if name in columns.required), None)
    if len(cells) == 1:
        is_age = other_axis == "age" and age_of(cells[0]) and as_text(cells[0]) != "1"
        return "age" if is_age and "age" in wanted else None
    if other_axis == "age" and "series" in wanted and not any(map(age_of, cells)):
        return "series"
    return other_axis if other_axis in wanted else None


def _with_lone_column(
    header: Header, below: list[list[Cell]], columns: Columns, note: Note
) -> Header:
    name, headings = columns.any_heading, header.row.cells
    if not name or name in header.names(columns) or not header.positions.keys() & {"year", "age"}:
        return header
    candidates = [
        n
        for n in _unread(header, below)
        if n < len(headings)
        and any(map(is_number, below[n]))
        and not _are_row_numbers(n, headings, below)
        and not re.fullmatch(rf"(.*_)?({_PRECISION})(_.*)?", heading_key(headings[n]))
    ]
    if len(candidates) != 1:
        return header
    note(f"the values are those under {_column_name(headings, candidates[0])}")
    return header._replace(positions=header.positions | {name: candidates})


def _unread(header: Header, below: list[list[Cell]]) -> list[int]:
    read = {*header.keys, *(n for at in header.positions.values() for n in at)}
    return [position for position in range(len(below)) if position not in read]


def _are_row_numbers(position: int, headings: Sequence[Cell], below: list[list[Cell]]) -> bool:
    """A table that R has read and written again has two such columns."""
    if not all(_ROW_NAMES.fullmatch(heading_key(cell)) for cell in headings[: position + 1]):
        return False
    texts = [as_text(cell) for cell in below[position]]
    return all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)


def _column_name(headings: Sequence[Cell], position: int) -> str:
    heading = as_text(headings[position])[:40]
    return f"'{heading}'" if heading else f"the blank heading of column {position + 1}"


def _refuse_among_keys(header: Header, headings: list[Cell], position: int, place: str) -> None:
    """A column that may well be one of the ages or years cannot be passed over."""
    if not header.keys:
        return
    first, last, heading = header.keys[0], header.keys[-1], heading_key(headings[position])
    is_among = first < position < last
    if header.across == "age" and not _SUMMARY.fullmatch(heading):
        oldest = age_of(headings[last])
        is_among |= position == last + 1 and not (oldest and oldest.is_plus)
    if position in (first - 1, last + 1) and not _SUMMARY.fullmatch(heading):
        is_among |= bool(re.search(r"\d", heading))
    if is_among:
        example = "3 or, for a plus group, 8+" if header.across == "age" else "2001 or 2001/02"
        raise InputError(
            f"{place} {header.row.number}: {_column_name(headings, position)} stands over numbers "
            f"among the {header.across}s, but names no {header.across}; head it as in {example}, "
            "or remove the column"
        )
