"""A Lowestoft table by year and age."""

from pathlib import Path

import numpy as np

from mse.core.errors import InputError
from mse.readers.lines import Lines
from mse.readers.lowestoft.heads import HEAD_LINES, table_start
from mse.readers.shared.at_age import MOST_YEARS, OLDEST_AGE, ROLES, Table

# For each format code: whether values vary by year, and by age.
_FORMATS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


def read_table(path: Path, notes: list[str], fill_short: bool, role: str) -> Table:
    lines = Lines(path)
    # SAM skips the first two lines, so the second may be text too.
    if (start := table_start(lines.first_texts(HEAD_LINES))) is not None:
        lines.skip_to(start)
    else:
        skip_title(lines)
        lines.take("the line after the title")
    years, ages = lines.span("year", MOST_YEARS), lines.span("age", OLDEST_AGE)
    if ages[0] < 0:
        raise lines.error("ages start at 0 or above; mend them")
    code = lines.leading_whole_number("the format code")
    if code not in _FORMATS:
        raise lines.error(f"the format code is {code}; use 1, 2, 3 or 5")
    by_year, by_age = _FORMATS[code]
    rows: list[list[float]] = []
    line_numbers, has_extra_columns = list[int](), False
    for year in years if by_year else years[:1]:
        what = f"the row for {year}" if by_year else "the row of values"
        if by_year and not (lines.starts_with_numbers(2) or lines.has_more_numbers()):
            short = f"declares the {len(years)} years {years[0]} to {years[-1]}"
            short += f" but has {len(rows)} rows"
            can_fill = rows and "numbers" not in role and not ROLES[role].is_total
            if not (fill_short and can_fill):
                mend = "add the missing rows, or mend the years"
                mend += ", or repeat the last row with --fill-short-files" if can_fill else ""
                raise InputError(f"{path}: {short}; {mend}")
            notes.append(f"{path.name}: {short}, so the last is repeated.")
            line_numbers += line_numbers[-1:] * (len(years) - len(rows))
            rows += rows[-1:] * (len(years) - len(rows))
            break
        values, extra = lines.row(len(ages) if by_age else 1, what)
        rows.append(values)
        line_numbers.append(lines.last_number)
        has_extra_columns |= extra > 0
    if by_year and [row[0] for row in rows] == list(years) and has_extra_columns:
        place = f"{path}, line {line_numbers[0]}"
        raise InputError(f"{place}: the rows start with their year; remove that column")
    if has_extra_columns:
        notes.append(f"{path.name}: columns beyond the declared ages or format were skipped.")
    if (rest := lines.peek()) is not None:
        kind = "rows beyond the declared years" if lines.is_numeric(rest) else "lines of text"
        notes.append(f"{path.name}: {kind} were skipped, from line {rest.number} on.")
    table = np.broadcast_to(rows, (len(years), len(ages)))
    return Table(
        source=str(path),
        name=path.name,
        years=years,
        ages=ages,
        values=np.where(table >= 0, table, np.nan),
        place=f"{path}, line",
        lines=np.broadcast_to(np.array(line_numbers)[:, None], table.shape),
        by_year=by_year,
        by_age=by_age,
    )


def skip_title(lines: Lines) -> None:
    """The title may be blank, or run over several lines."""
    while lines.peek() is not None and not lines.starts_with_numbers(2):
        lines.take("the title")
