"""The sections and tables of a Stock Synthesis Report.sso."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from mse.arrays import Floats, Integers
from mse.errors import InputError
from mse.readers.lowestoft.lines import NUMBER
from mse.readers.text import read_text

# Headings that older versions use.
_HEADINGS = {"Year": "Yr", "Gender": "Sex", "Season": "Seas", "Name": "Fleet_name"}


class Row:
    def __init__(self, place: str, columns: Mapping[str, int], cells: Sequence[str]) -> None:
        self._place, self._columns, self._cells = place, columns, cells

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    @property
    def is_whole(self) -> bool:
        return len(self._cells) > 2

    def text(self, column: str) -> str:
        if self._columns.get(column, len(self._cells)) >= len(self._cells):
            raise InputError(f"{self._place}: has no {column}; write the whole report again")
        return self._cells[self._columns[column]]

    def number(self, column: str, low: float = -1e100, high: float = 1e100) -> float:
        cell = self.text(column)
        if not (NUMBER.fullmatch(cell) and low <= float(cell.lower().replace("d", "e")) <= high):
            mend = "check that the model ran well, and write the report again"
            raise InputError(f"{self._place}: '{cell[:40]}' cannot be its {column}; {mend}")
        return float(cell.lower().replace("d", "e"))

    def whole(self, column: str, low: int = 0, high: int = 9999) -> int:
        return int(self.number(column, low, high))

    def at(self, ages: Integers) -> Floats:
        return np.array([self.number(str(age), low=0) for age in ages])


class Report:
    def __init__(self, path: Path) -> None:
        self.path, self._lines = path, read_text(path).split("\n")

    def setting(self, name: str, low: float, high: float, default: float | None = None) -> float:
        """From a line such as `N_seasons: 1`."""
        for number, line in enumerate(self._lines[:1000], start=1):
            if (words := line.split())[:1] == [f"{name}:"]:
                return Row(f"{self.path}, line {number}", {name: 1}, words).number(name, low, high)
        if default is None:
            raise InputError(f"{self.path}: has no {name}; give the Report.sso of version 3.30")
        return default

    def has(self, section: str) -> bool:
        return self._start(section) is not None

    def rows(self, section: str, *headings: str) -> Iterator[Row]:
        """Below the section's first line that has these headings, until an empty line."""
        start, columns = self._start(section), None
        for position in range(start + 1, len(self._lines)) if start is not None else ():
            cells = self._lines[position].split()
            if columns is None:
                names = [_HEADINGS.get(cell, cell) for cell in cells]
                if set(headings) <= set(names):
                    columns = {name: names.index(name) for name in names}
                elif re.search(r"\breport:\d", self._lines[position]):
                    break
            elif not cells or re.search(r"\breport:\d", self._lines[position]):
                return
            elif not cells[0].startswith("#"):
                yield Row(f"{self.path}, line {position + 1}", columns, cells)
        cause = "has no table" if columns is None else "ends within"
        raise InputError(f"{self.path}: {cause} {section}; set detailed output to 1 in starter.ss")

    def _start(self, section: str) -> int | None:
        title = re.compile(rf"{re.escape(section)}(\s|$)")
        return next((n for n, line in enumerate(self._lines) if title.match(line)), None)
