"""A Lowestoft tuning file: surveys and commercial series, each with effort and catch at age."""

from pathlib import Path

import numpy as np

from mse.readers.at_age import MOST_YEARS, OLDEST_AGE, TuningSeries
from mse.readers.lowestoft.lines import Lines


def read_tuning(path: Path, notes: list[str]) -> list[TuningSeries]:
    lines = Lines(path)
    while lines.peek() is not None and not lines.is_numeric(lines.peek()):
        lines.take("the title")
    declared = lines.leading_whole_number("the number of series plus 100") - 100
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
    if declared != len(series):
        notes.append(f"{path.name}: declares {declared} series and has {len(series)}.")
    return series


def _read_series(lines: Lines, name: str, notes: list[str]) -> TuningSeries:
    name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    years = lines.span("year", MOST_YEARS)
    (_, _, start, end), _ = lines.row(4, f"the timing line of '{name}'", is_header=True)
    if not 0 <= start <= end <= 1:
        raise lines.error(
            f"the timing is {start:g} to {end:g}; give two shares of the year, in order"
        )
    ages = lines.span("age", OLDEST_AGE)
    rows, extras = zip(
        *(lines.row(1 + len(ages), f"the row of '{name}' for {year}") for year in years),
        strict=True,
    )
    if any(extras):
        notes.append(f"{lines.path.name}: columns beyond the ages of '{name}' were skipped.")
    table = np.array(rows)
    effort = np.where(table[:, :1] > 0, table[:, :1], np.nan)
    values = np.where(table[:, 1:] >= 0, table[:, 1:], np.nan) / effort
    if ages[0] < 0 and len(ages) > 1:
        raise lines.error(f"'{name}' starts at age -1; a biomass index declares its ages as -1 -1")
    return TuningSeries(name, years, (start, end), None if ages[0] < 0 else ages, values)
