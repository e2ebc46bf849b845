"""The settings of a SAM assessment, as they come with a stock's data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mse.core.errors import InputError

REPEATED = " (repeated)"
"""Ends the name of an entry that records that a setting was given more than once."""


@dataclass(frozen=True)
class SamConfig:
    """Settings by the R package's names. Fleets are the catches, and then the surveys."""

    path: Path
    entries: Mapping[str, list[list[str]]]
    """The rows of each setting, as words."""
    is_old_style: bool

    def matrix(self, key: str) -> list[list[int]]:
        """Whole numbers, or no rows if absent. In a `key...` matrix, -1 is no parameter."""
        # The old style counts parameters from 1, and has 0 for none.
        is_coupling = key.startswith("key") and key != "keyScaledYears"
        shift = 1 if self.is_old_style and is_coupling else 0
        rows = self.entries.get(key, [])
        return [[self._whole(word, key, shift) for word in row] for row in rows]

    def numbers(self, key: str) -> list[int]:
        return [value for row in self.matrix(key) for value in row]

    def words(self, key: str) -> list[str]:
        return [word for row in self.entries.get(key, []) for word in row]

    @property
    def catch_count(self) -> int:
        return max(sum(max(row) >= 0 for row in self.matrix("keyLogFsta")), 1)

    def _whole(self, word: str, key: str, shift: int) -> int:
        if word == "NA":
            return -1
        if not re.fullmatch(r"[+-]?\d{1,9}(\.0*)?", word, re.ASCII):
            mend = "mend it, or leave the file out with --file cfg=none"
            raise InputError(f"{self.path}: '{word[:40]}' in {key} is not a whole number; {mend}")
        return int(float(word)) - shift


@dataclass(frozen=True)
class SamSettings:
    config: SamConfig
    surveys: tuple[str, ...] | None
    """The series in each row after the catches. None if the rows are of other series."""
    of_catch: Mapping[str, tuple[int, tuple[float, ...]]] = field(default_factory=dict)
    """The first year and the values of each series that measures the catch, and so is no index."""
