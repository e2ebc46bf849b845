"""The lines of a Lowestoft file, read as numbers."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from mse.core.errors import InputError
from mse.readers.text import read_text

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_MISSING = {"", "na", "nan", "n/a", "#n/a"}
# A spreadsheet's error, such as #DIV/0!, is no comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")
_SPACED_THOUSANDS = re.compile(r"(?:^|[\t;])(\d{1,3}(?: \d{3})+(?:[.,]\d+)?)(?=[\t;]|$)")
_PADDING = " \t,;"
# A comma between digits that cannot be a thousands separator.
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(0,\d+|\d{4,},\d+|\d+,(\d{1,2}|\d{4,}))(?![\d,.])")


def value_of(word: str) -> float:
    """NaN if it is no number. An exponent may have Fortran's d."""
    return float(word.lower().replace("d", "e")) if NUMBER.fullmatch(word) else math.nan


class Line(NamedTuple):
    number: int
    text: str


class Lines:
    """Blank lines and comments after `#` are skipped. A value may be NA, or an empty CSV cell."""

    def __init__(self, path: Path) -> None:
        self.path = path
        numbered = enumerate(read_text(path).replace("\u2212", "-").split("\n"), start=1)
        lines = (Line(number, _COMMENT.split(text)[0].strip()) for number, text in numbered)
        self._lines = [line for line in lines if line.text.strip(_PADDING + '"')]
        self._position = 0
        self._has_decimal_commas = any(
            _DECIMAL_COMMA.fullmatch(cell)
            for line in self._lines
            if len(cells := _cells(line.text, split_at_commas=False)) > 1 and self.is_numeric(line)
            for cell in cells
        )

    def peek(self) -> Line | None:
        return self._lines[self._position] if self._position < len(self._lines) else None

    def first_texts(self, count: int) -> list[str]:
        return [line.text for line in self._lines[:count]]

    def skip_to(self, position: int) -> None:
        """Counted as `first_texts` counts."""
        self._position = position

    @staticmethod
    def cells(line: Line) -> list[str]:
        """Without the empty ones that pad its end."""
        cells = _cells(line.text, split_at_commas=False)
        if len(cells) == 1 and not _DECIMAL_COMMA.fullmatch(cells[0]):
            cells = _cells(line.text, split_at_commas=True)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def has_more_numbers(self) -> bool:
        rest = (self._lines[n] for n in range(self._position, len(self._lines)))
        return any(map(self.is_numeric, rest))

    def take(self, what: str) -> Line:
        if (line := self.peek()) is None:
            raise InputError(f"{self.path}: ends before {what}; complete the file")
        self._position += 1
        return line

    def error(self, message: str) -> InputError:
        """About the line last taken."""
        return InputError(f"{self.path}, line {self.last_number}: {message}")

    @property
    def last_number(self) -> int:
        return self._lines[self._position - 1].number

    @staticmethod
    def is_numeric(line: Line | None) -> bool:
        cells = re.split(r'[\s,;"]+', line.text) if line else ["text"]
        return all(NUMBER.fullmatch(cell) or cell.lower() in _MISSING for cell in cells)

    def starts_with_numbers(self, count: int) -> bool:
        """Whether the next line does. A label may follow them."""
        line = self.peek()
        cells = re.findall(r'[^\s,;"]+', line.text)[:count] if line else []
        return len(cells) == count and all(map(NUMBER.fullmatch, cells))

    def leading_whole_number(self, what: str) -> int:
        cell = re.findall(r'[^\s,;"]+', self.take(what).text)[0]
        if not re.fullmatch(r"\d{1,9}(\.0*)?", cell, re.ASCII):
            raise self.error(f"'{cell[:40]}' stands where {what} belongs; mend the header")
        return int(float(cell))

    def row(self, count: int, what: str, is_header: bool = False) -> tuple[list[float], int]:
        """The next line's first `count` numbers, and how many more it has."""
        text = self.take(what).text
        cells = _cells(text, split_at_commas=False)
        if count > 1 and len([cell for cell in cells if cell]) <= 1:
            cells = _cells(text, split_at_commas=True)
        if is_header:
            cells = [cell for cell in cells if cell]
        values = [self.number(cell, what) for cell in cells[:count]]
        if len(values) < count:
            mend = "complete it, with -1 for a missing value"
            raise self.error(f"{what} has {len(values)} of its {count} values; {mend}")
        extra = sum(bool(NUMBER.fullmatch(cell.replace(",", "."))) for cell in cells[count:])
        if extra and re.search("[\t;]", text) and (spaced := _SPACED_THOUSANDS.search(text)):
            raise self.error(f"'{spaced[1]}' may be one number or several; remove the space")
        return values, extra

    def span(self, what: str, widest: int, may_be_missing: bool = False) -> range:
        """A line with the first and last year, or age."""
        (first, last), _ = self.row(2, f"the first and last {what}", is_header=True)
        if may_be_missing and math.isnan(first) and math.isnan(last):
            return range(-1, 0)
        if not (first.is_integer() and last.is_integer() and 0 <= last - first < widest):
            mend = f"give two whole numbers in order, less than {widest} apart"
            raise self.error(f"{first:g} to {last:g} cannot be the {what}s; {mend}")
        if not -1 <= first <= 9999:
            raise self.error(f"{first:g} cannot be the first {what}; mend it")
        return range(int(first), int(last) + 1)

    def number(self, cell: str, what: str) -> float:
        if cell.lower() in _MISSING:
            return math.nan
        if "," in cell and (self._has_decimal_commas or _DECIMAL_COMMA.fullmatch(cell)):
            plain = "" if "." in cell else cell.replace(",", ".")
        elif "," in cell:
            mend = "write it with a decimal point and no thousands separator"
            raise self.error(f"the comma in '{cell}' is ambiguous; {mend}")
        else:
            plain = cell
        if abs(value := value_of(plain)) < 1e100:
            return value
        raise self.error(
            f"'{cell[:40]}' in {what} is not a number; mend it, or write -1 if missing"
        )


def _cells(text: str, split_at_commas: bool) -> list[str]:
    text = text.replace('"', "")
    if split_at_commas or ";" in text:
        cells = text.split(";" if ";" in text else ",")
    elif re.search(r",\s|,,|^[^\s,]+,$", text):
        cells = text.split(",")
    else:
        return text.split()
    # Text may follow the last value, and spreadsheets pad short lines with empty cells.
    return [word for cell in cells for word in cell.split() or [""]]
