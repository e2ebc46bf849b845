"""The column down a table's side that has no heading of its own, as R's row names have none."""

import re
from collections.abc import Callable, Sequence

from mse.readers.sheets.cells import Cell, Row, as_text
from mse.readers.sheets.header import Columns, Header
from mse.readers.sheets.labels import AXIS_HEADINGS, age_of, are_calendar_years, heading_key

Note = Callable[[str], None]
# What R, readr and pandas call a column of row names.
_ROW_NAMES = re.compile(r"|x|1|row_?names?|row|unnamed_0")
_AXIS_WORDS = {word for axis, others in AXIS_HEADINGS.items() for word in (axis, *others)}
_COHORT = re.compile(r"cohort|year_?class|yc")


def lacks_corner(header: Header, rows: list[Row], delimiter: str) -> bool:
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


def with_corner(header: Header) -> Header:
    return Header(
        Row(header.row.number, ["", *header.row.cells]),
        {name: [n + 1 for n in at] for name, at in header.positions.items()},
        header.across,
        tuple(n + 1 for n in header.keys),
    )


def with_row_labels(
    header: Header, below: list[list[Cell]], columns: Columns, note: Note
) -> Header:
    """Find the years or the ages that run down the side under no heading of their own."""
    wanted = [name for name in columns.all if name not in header.names(columns)]
    # A fishing year is often headed `season`.
    free = [*header.unread(len(below)), *header.positions.get("season", ())]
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
        others = {column: at for column, at in header.positions.items() if at != [position]}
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


def are_row_numbers(position: int, headings: Sequence[Cell], below: list[list[Cell]]) -> bool:
    """A table that R has read and written again has two such columns."""
    if not all(_ROW_NAMES.fullmatch(heading_key(cell)) for cell in headings[: position + 1]):
        return False
    texts = [as_text(cell) for cell in below[position]]
    return all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)
