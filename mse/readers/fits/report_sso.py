"""The sections and tables of a Stock Synthesis Report.sso.

Titles and headings are matched whatever their case and indentation, which differ by version.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError
from mse.readers.text import read_text

USUAL_NAME = "Report.sso"
FULL_REPORT = "set detailed output to 1 in starter.ss, and run the model again"
_OLDER_HEADINGS = {
    "year": "yr",
    "gender": "sex",
    "season": "seas",
    "birthseason": "birthseas",
    "name": "fleet_name",
    "yr.s": "time",
    "yr.frac": "time",
    "supr_per": "suprper",
    "spawn_bio": "spawnbio",
    "with_env": "with_regime",
    "int_age": "age",
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_NUMBERED_TITLE = re.compile(r"\breport:\d")
_BARE_TITLE = re.compile(r"[A-Z]{3}[A-Z_\d]*")
_LARGEST, _LONGEST_PREAMBLE = 1e100, 400


class Row:
    def __init__(self, place: str, columns: Mapping[str, int], cells: Sequence[str]) -> None:
        self.place, self.columns, self.cells = place, columns, cells

    @classmethod
    def of(cls, place: str, cells: Mapping[str, str]) -> "Row":
        columns = {name.lower(): position for position, name in enumerate(cells)}
        return cls(place, columns, list(cells.values()))

    def __contains__(self, column: str) -> bool:
        return column.lower() in self.columns

    @property
    def is_whole(self) -> bool:
        return len(self.cells) > 2

    def text(self, column: str) -> str:
        position = self.columns.get(column.lower(), len(self.cells))
        if position >= len(self.cells):
            raise InputError(f"{self.place}: has no {column}; write the whole report again")
        return self.cells[position]

    def has_number(self, column: str) -> bool:
        """A cell that does not apply holds `_` or `NA`."""
        position = self.columns.get(column.lower(), len(self.cells))
        return position < len(self.cells) and bool(_NUMBER.fullmatch(self.cells[position]))

    def number(self, column: str, low: float = -_LARGEST, high: float = _LARGEST) -> float:
        cell = self.text(column)
        if not (_NUMBER.fullmatch(cell) and low <= float(cell) <= high):
            mend = "check that the model ran well, and write the report again"
            what = f"value at age {column}" if column.isdigit() else column
            raise InputError(f"{self.place}: '{cell[:40]}' cannot be its {what}; {mend}")
        return float(cell)

    def whole(self, column: str, low: int = 0, high: int = 9999) -> int:
        return int(self.number(column, low, high))

    def at(self, ages: Integers, gaps: bool = False) -> Floats:
        """`ages` run to the table's last column. With `gaps`, what is no number becomes 0."""
        self.text(str(ages[-1]))
        if len(self.cells) > self.columns[str(ages[-1])] + 1:
            raise InputError(f"{self.place}: has more values than headings; write the report again")
        with suppress(ValueError):
            values = np.array(self.cells[-len(ages) :], dtype=float)
            if values.min() >= 0 and values.max() <= _LARGEST:
                return values
        columns = [str(age) for age in ages]
        return np.array(
            [0.0 if gaps and not self.has_number(c) else self.number(c, low=0) for c in columns]
        )


class Report:
    def __init__(self, path: Path) -> None:
        self.path, self._lines = path, read_text(path, USUAL_NAME).split("\n")
        self._starts: dict[str, int] = {}
        for position, line in enumerate(self._lines):
            if (start := line.lstrip())[:1].isalpha():
                self._starts.setdefault(_key(start.split(maxsplit=1)[0]), position)

    @property
    def is_empty(self) -> bool:
        return not any(line.strip() for line in self._lines)

    def has(self, section: str) -> bool:
        return _key(section) in self._starts

    def line(self, first_word: str) -> list[str]:
        """The words that follow it on the first line that starts with it, if there is one."""
        return (
            self._lines[self._starts[_key(first_word)]].split()[1:] if self.has(first_word) else []
        )

    def settings(self, name: str, low: float, high: float) -> list[float]:
        """From a line such as `Season_Durations: 0.5 0.5`. There are none if it is absent."""
        words = " ".join(self.line(name)).partition("#")[0].split()
        place = f"{self.path}, line {self._starts.get(_key(name), 0) + 1}"
        return [Row.of(place, {name: word}).number(name, low, high) for word in words]

    def setting(self, name: str, low: float, high: float, default: float | None = None) -> float:
        """From a line such as `N_seasons: 1`."""
        if values := self.settings(name, low, high):
            return values[0]
        if default is None:
            raise InputError(f"{self.path}: has no {name}; {FULL_REPORT}")
        return default

    def lines(self, section: str) -> Iterator[tuple[str, list[str]]]:
        """The place and words of each line from a title on, up to the next numbered title."""
        start = self._starts.get(_key(section), len(self._lines))
        for position in range(start, len(self._lines)):
            line = self._lines[position]
            if position > start and "report:" in line and _NUMBERED_TITLE.search(line):
                return
            if words := line.split():
                yield f"{self.path}, line {position + 1}", words

    def rows(self, section: str, *headings: str) -> Iterator[Row]:
        """Below the section's first line that has these headings."""
        if (found := self._heading(section, headings)) is None:
            raise InputError(f"{self.path}: has no table {section}; {FULL_REPORT}")
        start, names = found
        columns = {name: names.index(name) for name in names}
        width, follows_a_gap = len(names), False
        for position in range(start + 1, len(self._lines)):
            cells = self._lines[position].split()
            if not cells:
                follows_a_gap = True
            elif not cells[0].startswith("#"):
                is_title = cells[0][0].isalpha() and (len(cells) == 1 or "report:" in cells[1])
                is_unlike = cells[0][0].isalpha() and len(cells) != width
                if is_title or (follows_a_gap and is_unlike):
                    return
                width, follows_a_gap = len(cells), False
                yield Row(f"{self.path}, line {position + 1}", columns, cells)
        if self._lines[-2:] != ["", ""]:
            raise InputError(f"{self.path}: ends within {section}; copy or write it again, whole")

    def has_table(self, section: str, *headings: str) -> bool:
        return self._heading(section, headings) is not None

    def optional_rows(self, section: str, *headings: str) -> list[Row]:
        return list(self.rows(section, *headings)) if self.has_table(section, *headings) else []

    def _heading(self, section: str, headings: Sequence[str]) -> tuple[int, list[str]] | None:
        start = self._starts.get(_key(section), len(self._lines))
        wanted = {heading.lower() for heading in headings}
        for position, line in enumerate(self._lines[start + 1 : start + _LONGEST_PREAMBLE]):
            if _NUMBERED_TITLE.search(line) or _BARE_TITLE.fullmatch(line.strip()):
                break
            names = [_OLDER_HEADINGS.get(word, word) for word in line.lower().split()]
            if wanted <= set(names):
                return start + 1 + position, names
        return None


def _key(word: str) -> str:
    """Of a title or a setting, without the colon or the remark that some versions add."""
    return re.sub(r":$|\(\d.*|\(-.*|_with_cv.*", "", word.lower())
