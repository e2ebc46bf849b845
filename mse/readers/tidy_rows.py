"""The rows of a tidy table that belong to one gear, as arrays by year and age."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, suggest
from mse.readers.shared import assembly
from mse.readers.sheets.sheet import Sheet


@dataclass(frozen=True)
class Rows:
    """Those of one gear, or of the biology."""

    sheet: Sheet | None
    axes: Mapping[str, range]

    def has(self, column: str) -> bool:
        return bool(self.sheet and column in self.sheet and any(c != "" for c in self._raw(column)))

    def table(self, column: str, default: Any = np.nan, most: float = np.inf) -> Floats:
        """By year, or by year and age."""
        values = np.full([len(axis) for axis in self.axes.values()], np.nan)
        if (sheet := self.sheet) and column in sheet:
            keys = {name: sheet.whole_numbers(name) for name in self.axes}
            for name, axis in self.axes.items():
                outside = f"is outside the biology's {axis[0]} to {axis[-1]}; mend either"
                sheet.refuse((keys[name] < axis[0]) | (keys[name] > axis[-1]), name, outside)
            sheet.refuse_repeats(**keys)
            given = sheet.numbers(column)
            sheet.refuse(given > most, column, f"is above {most:g}; mend it")
            place = tuple(keys[name] - axis[0] for name, axis in self.axes.items())
            values[place] = np.where(given >= 0, given, np.nan)
        return np.where(np.isnan(values), default, values)

    def complete(self, column: str, default: Any = np.nan, most: float = np.inf) -> Floats:
        values = self.table(column, np.nan if self.has(column) else default, most)
        for cell in np.argwhere(np.isnan(values))[:1]:
            where = ", ".join(
                f"{k} {v[n]}" for (k, v), n in zip(self.axes.items(), cell, strict=True)
            )
            source = self.sheet.source if self.sheet else ""
            raise InputError(f"{source}: has no {column} of 0 or more for {where}; fill it in")
        return values

    def optional(self, column: str, most: float = np.inf) -> Floats | None:
        return self.table(column, most=most) if self.has(column) else None

    def number(self, column: str, default: float, low: float = 0, high: float = np.inf) -> float:
        """One that is the same in every row that gives it."""
        if not (self.sheet and self.has(column)):
            return default
        values = self.sheet.numbers(column)
        first = next((value for value in values if np.isfinite(value)), default)
        self.sheet.refuse(np.isfinite(values) & (values != first), column, "varies; give one")
        out = (values < low) | (values > high)
        self.sheet.refuse(out, column, f"should lie from {low:g} to {high:g}; mend it")
        return float(first)

    def word(self, column: str, valid: list[str]) -> Any:
        if not (self.sheet and self.has(column)):
            return None
        given = self.sheet.where(np.array([cell != "" for cell in self._raw(column)]))
        known = {name.lower(): name for name in valid} | {name: name for name in valid}
        words = np.array(
            [known.get(text) or known.get(text.lower(), "") for text in given.text(column)]
        )
        given.refuse(words == "", column, f"is unknown; {suggest('', valid)}")
        given.refuse(words != words[0], column, "varies; give one")
        return str(words[0])

    def shares(self) -> Floats:
        """Counts are turned into shares. Shares that already sum to 1 keep every digit."""
        given = self.table("composition")
        is_whole = np.abs(np.nansum(given, axis=1, keepdims=True) - 1) < 1e-12
        return np.where(is_whole, given, assembly.shares(given))

    def _raw(self, column: str) -> Any:
        return self.sheet.cells[column] if self.sheet else ()
