"""What a file is, by its first lines."""

import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from mse.core.errors import InputError
from mse.readers.lines import Lines

_LARGEST_FILE, HEAD_LINES = 2**22, 14
_GAP, _END = r'[\s,;"]+', r'(?:[\s,;"].*)?'
_WHOLE, _YEAR = r"-?\d{1,3}(?:\.0*)?", r"\d{4}(?:\.0*)?"
_SHARE = r"(?:-?(?:\d+\.?|\d*[.,]\d+)(?:e-?\d+)?|NA)"


def _starts(*parts: str) -> re.Pattern[str]:
    return re.compile(r'[\s,;"]*' + _GAP.join(parts) + _END, re.IGNORECASE | re.ASCII)


def _pair(number: str) -> re.Pattern[str]:
    """Two numbers, which a label may follow, but no third."""
    label = rf'(?:{_GAP}(?:[^\d\s,;".-].*)?)?'
    return re.compile(rf'[\s,;"]*{number}{_GAP}{number}{label}', re.IGNORECASE | re.ASCII)


_YEARS, _AGES, _CODES = _pair(_YEAR), _pair(_WHOLE), _starts(r"\d", r"(\d\d?)")
_FORMAT, _TIMING = _starts(r"\d(?:\.0*)?"), _starts(*[_SHARE] * 4)
_TEXT = re.compile(r".*[^\W\d_].*")
_SSB_COUNTS = re.compile(rf'"?\d{{1,2}}{_GAP}\d{{1,3}}{_GAP}\d[\s,;"]*', re.ASCII)


def head(path: Path) -> list[str]:
    """Nothing for a file that is too large, or is not text."""
    with suppress(InputError, OSError):
        if path.stat().st_size < _LARGEST_FILE:
            return Lines(path).first_texts(HEAD_LINES)
    return []


def table_start(texts: list[str]) -> int | None:
    """The position of a table's line of years, which its ages and format code follow."""
    return _position(texts, _YEARS, _AGES, _FORMAT)


def series_start(texts: list[str]) -> int | None:
    """The position of the first tuning series' line of years, which its timing follows."""
    name = _position(texts, _TEXT, _YEARS, _TIMING, _pair(_SHARE))
    return None if name is None else name + 1


def table_code(path: Path) -> int | None:
    """The code for what a table holds, or 0 if it has none. None for any other file."""
    texts = head(path)
    start = table_start(texts)
    if start is None:
        return None
    codes = _CODES.fullmatch(texts[start - 1]) if start else None
    return int(codes[1]) if codes else 0


def is_tuning_file(path: Path) -> bool:
    return series_start(head(path)) is not None


def is_ssb_file(path: Path) -> bool:
    """In ICA's layout: three counts, and then the names of the columns, the year's first."""
    texts = head(path)[:5]
    return any(
        _SSB_COUNTS.fullmatch(counts) and re.match(r"(?i)\W*year", names)
        for counts, names in pairwise(texts)
    )


def is_index_file(path: Path) -> bool:
    """A title, a number, and then names of files."""
    texts = head(path)[:12]
    names = [
        text for text in texts[2:] if re.fullmatch(r'"?[^\t;,]*\w\.[A-Za-z]{3}"?[\s,;]*', text)
    ]
    return len(names) >= 5 and not any(re.fullmatch(r"[\d\s.,;]+", text) for text in texts[3:])


def _position(texts: list[str], *patterns: re.Pattern[str]) -> int | None:
    """Of the first of consecutive lines that match."""
    for start in range(len(texts) - len(patterns) + 1):
        if all(map(re.fullmatch, patterns, texts[start:])):
            return start
    return None
