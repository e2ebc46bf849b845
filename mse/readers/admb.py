"""A file as AD Model Builder reads it: numbers by position, whatever the lines."""

import math
import re
from pathlib import Path

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.errors import InputError
from mse.readers.lines import NUMBER, value_of
from mse.readers.text import read_text

MOST_VALUES, MOST_GEARS = 5_000_000, 200
_WORD = re.compile(r'[^\s,;"]+')


def first_numbers(text: str, count: int) -> list[float]:
    """Up to this many, for telling formats apart. A word that is no number is NaN."""
    return [value_of(word) for word in _WORD.findall(re.sub(r"#.*", "", text[:100_000]))[:count]]


class Numbers:
    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_text(path).replace("\u2212", "-")
        self._words: list[str] = []
        self._lines: list[int] = []
        self._taken = slice(0, 0)
        for number, line in enumerate(self.text.split("\n"), start=1):
            words = _WORD.findall(line.partition("#")[0])
            self._words += words
            self._lines += [number] * len(words)
            if len(self._words) > MOST_VALUES:
                raise InputError(f"{path}: has over {MOST_VALUES:,} values; is it the right file?")

    def take(self, what: str, *shape: int) -> Floats:
        self._what, self._taken = what, slice(self._taken.stop, self._taken.stop + math.prod(shape))
        if self._taken.stop > len(self._words):
            line = self._lines[-1] if self._lines else 1
            mend = "complete the file, or mend a count above"
            raise InputError(f"{self.path}, line {line}: ends within {what}; {mend}")
        words = self._words[self._taken]
        self.refuse(np.array([not NUMBER.fullmatch(word) for word in words], bool), "is no number")
        values = np.array([value_of(word) for word in words])
        self.refuse(np.abs(values) > 1e100, "is too large")
        return values.reshape(shape)

    def ahead(self, skipped: int, count: int) -> Floats:
        """Values still to come, without taking them. NaN where there is no number."""
        words = self._words[self._taken.stop + skipped :][:count]
        return np.array([value_of(word) for word in words] + [math.nan] * (count - len(words)))

    def within(self, what: str, low: float, high: float, *shape: int) -> Floats:
        values = self.take(what, *shape)
        limits = f"from {low:g} to {high:g}" if high < math.inf else f"at {low:g} or above"
        self.refuse((values < low) | (values > high), f"should lie {limits}")
        return values

    def wholes(self, what: str, low: int, high: int, *shape: int) -> Integers:
        values = self.within(what, low, high, *shape)
        self.refuse(values != np.round(values), "should be a whole number")
        return values.astype(np.int64)

    def whole(self, what: str, low: int, high: int) -> int:
        return int(self.wholes(what, low, high))

    def refuse(self, cells: Flags, problem: str) -> None:
        """`cells` are of the values last taken."""
        for position in (self._taken.start + np.flatnonzero(cells)[:1]).tolist():
            raise InputError(
                f"{self.path}, line {self._lines[position]}: '{self._words[position][:40]}' in "
                f"{self._what} {problem}; mend it, or a missing or extra value above"
            )

    def refuse_column(self, table: Floats, column: int, rows: Flags, problem: str) -> None:
        self.refuse(rows[..., None] & (np.arange(table.shape[-1]) == column), problem)

    def end_mark(self, mark: int) -> None:
        self.refuse(
            np.asarray(self.take("the mark that ends the data") != mark), f"should be {mark}"
        )
