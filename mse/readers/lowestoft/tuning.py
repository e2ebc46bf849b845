"""A Lowestoft tuning file: surveys and commercial series, each with effort and catch at age."""

import re
from pathlib import Path

import numpy as np

from mse.core.errors import InputError
from mse.readers.lines import Lines
from mse.readers.lowestoft.heads import HEAD_LINES, series_start
from mse.readers.lowestoft.tables import read_table, skip_title
from mse.readers.shared.at_age import MOST_YEARS, OLDEST_AGE, TuningSeries, unique_names
from mse.readers.shared.index_kinds import hint


def read_tuning(path: Path, notes: list[str]) -> list[TuningSeries]:
    lines = Lines(path)
    declared = _declared_count(lines)
    series: list[TuningSeries] = []
    while (line := lines.peek()) is not None:
        lines.take("a name")
        if lines.is_numeric(line):
            raise lines.error(
                "numbers stand where the name of a series belongs; mend the declared years of the "
                "series above, or add the name"
            )
        if lines.starts_with_numbers(1) and lines.has_more_numbers():
            series.append(_read_series(lines, line.text.strip(' \t,;"'), notes))
        else:
            notes.append(f"{path.name}: the text on line {line.number} was skipped.")
    if declared is not None and declared != len(series):
        notes.append(f"{path.name}: declares {declared} series and has {len(series)}.")
    return series


def _declared_count(lines: Lines) -> int | None:
    """Leaves `lines` at the first series. SAM skips the line of the count, so it may be text."""
    texts = lines.first_texts(HEAD_LINES)
    start = series_start(texts)
    if start and not any(re.match(r'"?\d+(\.0*)?[\s,;"]*$', text) for text in texts[: start - 1]):
        lines.skip_to(start - 1)
        return None
    while lines.peek() is not None and not lines.is_numeric(lines.peek()):
        lines.take("the title")
    return lines.leading_whole_number("the number of series plus 100") - 100


def _read_series(lines: Lines, name: str, notes: list[str]) -> TuningSeries:
    (name,) = unique_names([name])
    years = lines.span("year", MOST_YEARS)
    (_, _, start, end), _ = lines.row(4, f"the timing line of '{name}'", is_header=True)
    if not (start >= 0 or end >= 0):
        start, end = 0.0, 1.0
        notes.append(
            f"'{name}' has no timing, and is taken as the mean over the year. To state it, give "
            f"{hint('timing', name, 'START:END')}."
        )
    if not 0 <= start <= end <= 1:
        raise lines.error(
            f"the timing is {start:g} to {end:g}; give two shares of the year, in order"
        )
    ages = lines.span("age", OLDEST_AGE, may_be_missing=True)
    rows, extras = zip(
        *(lines.row(1 + len(ages), f"the row of '{name}' for {year}") for year in years),
        strict=True,
    )
    if any(extras):
        notes.append(f"{lines.path.name}: columns beyond the ages of '{name}' were skipped.")
    table = np.array(rows)
    if effortless := int((~(table[:, 0] > 0) & (table[:, 1:] > 0).any(axis=1)).sum()):
        notes.append(f"'{name}': {effortless} years with a catch but no effort were skipped.")
    effort = np.where(table[:, :1] > 0, table[:, :1], np.nan)
    values = np.where(table[:, 1:] >= 0, table[:, 1:], np.nan) / effort
    if ages[0] < 0 and len(ages) > 1:
        raise lines.error(f"'{name}' starts at age -1; a biomass index declares its ages as -1 -1")
    return TuningSeries(name, years, (start, end), None if ages[0] < 0 else ages, values)


def read_ssb_indices(path: Path, notes: list[str]) -> list[TuningSeries]:
    """ICA's layout, with a column for each index; or a table by year; or a tuning file."""
    lines = Lines(path)
    if series_start(lines.first_texts(HEAD_LINES)) is not None:
        return read_tuning(path, notes)
    skip_title(lines)
    if not lines.starts_with_numbers(3):
        table = read_table(path, notes, fill_short=False, role="catch total")
        if table.by_age and len(table.ages) > 1:
            raise InputError(f"{path}: has several ages, but an SSB index has none; use format 5")
        return [TuningSeries(path.stem, table.years, None, None, table.values[:, :1], kind="ssb")]
    what = "the counts of indices and years, and the column of VPA"
    (count, length, skipped), _ = lines.row(3, what, is_header=True)
    if not (1 <= count <= 200 and 1 <= length <= MOST_YEARS and 0 <= skipped <= count + 2):
        raise lines.error(f"{count:g}, {length:g} and {skipped:g} cannot be {what}; mend them")
    words = re.findall(r"'([^']*)'|\"([^\"]*)\"|([^\s,;]+)", lines.take("the names").text)
    columns = [n for n in range(1, int(count) + 2) if n != skipped - 1][: int(count)]
    if len(words) <= columns[-1]:
        raise lines.error(f"has {len(words)} of the {columns[-1] + 1} names of columns; add them")
    rows: dict[int, list[float]] = {}
    # Each row has its year, so rows that were added without mending the count can be read.
    while len(rows) < length or lines.starts_with_numbers(2):
        row, _ = lines.row(columns[-1] + 1, f"row {len(rows) + 1} of {length:g}")
        is_near = row[0].is_integer() and abs(row[0] - next(iter(rows), row[0])) < MOST_YEARS
        if not (is_near and 0 <= row[0] <= 9999) or row[0] in rows:
            raise lines.error(f"{row[0]:g} cannot be the next year; mend it")
        rows[int(row[0])] = row
    if len(rows) > length:
        notes.append(f"{path.name}: declares {length:g} years and has {len(rows)}, which are used.")
    if rest := lines.peek():
        notes.append(f"{path.name}: lines of text were skipped, from line {rest.number} on.")
    years = range(min(rows), max(rows) + 1)
    values = np.array([rows.get(year, [-1] * len(row)) for year in years])
    values = np.where(values >= 0, values, np.nan)
    return [
        TuningSeries("".join(words[n]), years, None, None, values[:, [n]], kind="ssb")
        for n in columns
    ]
