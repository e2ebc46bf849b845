"""The rows of a CSV file or a workbook, and the numbers in their cells."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mse.core.errors import InputError
from mse.core.machine.faults import raise_if_machine_fault
from mse.readers.text import LARGEST_FILE, read_text

MOST_ROWS, MOST_COLUMNS = 1_000_000, 2000
Cell = str | float
_MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "none", "-", ".", "\u2013", "\u2014"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u202f\u2009'\u2019](?=\d{3}(?!\d))")


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    """Trimmed. Only a workbook's can be numbers already."""


class Grid(NamedTuple):
    """One way to read a file: a workbook's sheet, or text split at one delimiter."""

    name: str
    place: str
    rows: Iterable[Row]
    delimiter: str = ""


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def grids(path: Path) -> list[Grid]:
    """Empty rows and those that start with `#` are left out."""
    if is_workbook(path):
        return _sheets(path)
    text = read_text(path)
    return [Grid(path.stem, f"{path}, line", _Split(text, d, path), d) for d in ",;\t| "]


@dataclass(frozen=True)
class _Split:
    """Rows that can be gone through more than once, and are split only as far as needed."""

    text: str
    delimiter: str
    path: Path

    def __iter__(self) -> Iterator[Row]:
        text = self.text.replace("\t", " ") if self.delimiter == " " else self.text
        reader = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        try:
            yield from _rows(((reader.line_num, cells) for cells in reader), self.path)
        except csv.Error:
            place, mend = f"{self.path}, line", "close the quotation mark that opens it"
            raise InputError(f"{place} {reader.line_num}: a cell never ends; {mend}") from None


def _sheets(path: Path) -> list[Grid]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
                raise InputError(f"{path}: unpacks to over {LARGEST_FILE // 2**20} MB; split it")
        with path.open("rb") as file, warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            found = []
            for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs store a wrong size
                rows = list(_rows(enumerate(sheet.iter_rows(values_only=True), start=1), path))
                found.append(Grid(sheet.title, f"{path}, sheet '{sheet.title}', row", rows))
            return found
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the XML parser
        raise_if_machine_fault(error)
        mend = "save it again as .xlsx, or as CSV"
        raise InputError(f"{path}: cannot be read as a workbook ({error}); {mend}") from None


def _rows(numbered: Iterable[tuple[int, Iterable[object]]], path: Path) -> Iterator[Row]:
    for number, values in numbered:
        cells = [_trimmed(value) for value in islice(values, MOST_COLUMNS + 1)]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and (number > MOST_ROWS or len(cells) > MOST_COLUMNS):
            raise InputError(
                f"{path}: has over {MOST_ROWS:,} rows or {MOST_COLUMNS:,} columns; is it the "
                "right file?"
            )
        if cells and not re.match(r"#(\s|#|$)", str(cells[0])):
            yield Row(number, cells)


def _trimmed(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else " ".join(str(value).translate(_INVISIBLE).split())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}(\{decimal}\d*)?|\{decimal}\d+)(e[+-]?\d+)?", re.I | re.A)


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    if not isinstance(cell, str) or is_missing(cell):
        return dict.fromkeys(_STYLES, math.nan if isinstance(cell, str) else cell)
    text = _GROUP_SPACE.sub("", cell.replace("\u2212", "-"))
    values: dict[str, float] = {}
    for mark, pattern in _STYLES.items():
        if pattern.fullmatch(text):
            value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
            values |= {mark: value} if abs(value) < 1e100 else {}
    return values


def is_number(cell: Cell) -> bool:
    return not is_missing(cell) and bool(readings(cell))
