"""Years and ages, however a heading or a cell spells them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from mse.readers.sheets.cells import Cell, as_text

AXIS_HEADINGS = {
    "year": (
        *("years", "yr", "yrs", "fishing_year", "fyear", "calendar_year"),
        *("año", "ano", "anno", "année", "annee", "jaar", "jahr", "år", "ár", "aar"),
    ),
    "age": (
        *("ages", "age_class", "ageclass", "age_group", "agegroup", "winter_rings", "wr", "quant"),
        *("âge", "alder", "aldur", "alter", "edad", "idade"),
    ),
}
_FIRST_CALENDAR_YEAR, _LAST_CALENDAR_YEAR = 1000, 2999

# R's make.names puts an X before a digit or a sign, and turns each sign into a dot.
_R_SPELLINGS = (
    (re.compile(r"(?:x|a|age\.?)(\d+)\.+"), r"\1+"),
    (re.compile(r"x\.\.+(\d+)"), r"\1+"),
    (re.compile(r"x\.(\d+)"), r">\1"),
    (re.compile(r"x\."), "+"),
)
_GROUP = r"(?:group|grp|gp|gr|g)"
_PLUS = rf"(?:(?:\++|plus|pl){_GROUP}?|pgr?p?|(?:and|&|or)?(?:older|over|above|more|up))"
_NUMBER = r"(?P<age>\d{1,3})(?:[.,]0+)?(?:(?:years?|yrs?|y)(?:old)?|wr|group|gp)?"
_BEFORE = r"(?:agegroup|ageclass|ages?|data|value|a|x)?"
_PLAIN_AGE = re.compile(_BEFORE + _NUMBER, re.ASCII)
_AND_OLDER = re.compile(rf"{_BEFORE}{_NUMBER}(?:{_PLUS}|p)", re.ASCII)
_AT_LEAST = re.compile(rf"{_BEFORE}(?:>=|=>|\u2265|ge|\+|plus|pg){_NUMBER}", re.ASCII)
_OLDER_THAN = re.compile(rf"{_BEFORE}(?:>|gt|over|above|olderthan){_NUMBER}", re.ASCII)
_UNNUMBERED = re.compile(rf"{_BEFORE}(?:{_PLUS}|gp)")
_YEAR = re.compile(r"(?P<before>year|yr|data|value|[xy])?[ _.]?(?P<year>\d{1,4})(?P<rest>.*)", re.A)


class Age(NamedTuple):
    number: int | None
    """None for a plus group that gives no number."""
    is_plus: bool = False
    is_exclusive: bool = False
    """As in `>7`, which some write for 7 and older, and others for 8 and older."""


class Year(NamedTuple):
    number: int
    is_split: bool = False

    @property
    def is_calendar(self) -> bool:
        return _FIRST_CALENDAR_YEAR <= self.number <= _LAST_CALENDAR_YEAR


def heading_key(cell: Cell) -> str:
    """Without letter case, punctuation, or a unit in brackets."""
    words = re.sub(r"\(.*\)|\[.*\]", "", as_text(cell).lower())
    return re.sub(r"[\W_]+", "_", words).strip("_")


@lru_cache(maxsize=4096)
def age_of(cell: Cell) -> Age | None:
    text = as_text(cell).lower().strip("'*")
    if re.fullmatch(r"\d(\.\d+)?e\+?0*[01]", text, re.ASCII):  # from a sheet in scientific format
        text = as_text(float(text))
    for pattern, plain in _R_SPELLINGS:
        if found := pattern.fullmatch(text):
            text = found.expand(plain)
    # Brackets may hold the plus sign, or else a unit.
    return _age_of(re.sub(r"[()\[\]]", " ", text)) or _age_of(_without_brackets(text))


def _age_of(text: str) -> Age | None:
    if re.match(r"\s*[-.]|.*\d[\s_-]+\d", text):
        return None  # a negative number, a fraction or a span of ages
    text = re.sub(r"[\s_-]|(?<!\d)\.|\.(?!\d)", "", text)
    if found := _PLAIN_AGE.fullmatch(text):
        return Age(int(found["age"]))
    if found := _AND_OLDER.fullmatch(text) or _AT_LEAST.fullmatch(text):
        return Age(int(found["age"]), is_plus=True)
    if found := _OLDER_THAN.fullmatch(text):
        return Age(int(found["age"]) + 1, is_plus=True, is_exclusive=True)
    return Age(None, is_plus=True) if _UNNUMBERED.fullmatch(text) else None


def age_number(age: Age, oldest_single: int) -> int:
    """A plus group that leaves its first age open follows the oldest single age."""
    if age.number is None or (age.is_exclusive and age.number == oldest_single + 2):
        return oldest_single + 1
    return age.number


@lru_cache(maxsize=4096)
def year_of(cell: Cell) -> Year | None:
    """A split year, such as 2001/02, counts as the year in which it starts."""
    found = _YEAR.fullmatch(_without_brackets(as_text(cell).lower()).strip("* "))
    if not found:
        return None
    year, rest = int(found["year"]), found["rest"]
    dot = "." if found["before"] else ""  # without R's X, 2001.02 is a decimal
    second = re.fullmatch(rf" ?[/_\u2013\u2014{dot}-] ?(\d{{1,2}}|\d{{4}})", rest, re.ASCII)
    if second and Year(year).is_calendar and str(year + 1).endswith(second[1]):
        return Year(year, is_split=True)
    return Year(year) if re.fullmatch(r"([.,]0*)?", rest) else None


def are_calendar_years(cells: Sequence[Cell]) -> bool:
    return bool(cells) and all((year := year_of(cell)) and year.is_calendar for cell in cells)


def _without_brackets(text: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]", "", text)
