"""SAM's model.cfg: as the R package saves it, or as the older ADMB program reads it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mse.core.errors import InputError
from mse.readers.text import read_text

# The ADMB program reads by position, so only the comment above a setting names it.
_OLD_COMMENTS = {
    "ageRange": r"min,? *max age",
    "maxAgePlusGroup": r"plus.?group",
    "minAge": r"min\w* age",
    "maxAge": r"max\w* age",
    "keyVarF": r"fishing mortality.*variances",
    "corFlag": r"correlated random walks",
    "keyLogFsta": r"coupling.*fishing mortality",
    "keyLogFpar": r"coupling.*catchability",
    "keyQpow": r"power law",
    "keyVarLogN": r"log n rw",
    "keyVarObs": r"observation variances",
    "stockRecruitmentModelCode": r"stock recruitment",
    "fbarRange": r"fbar",
}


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
        shift = 1 if self.is_old_style and key.startswith("key") else 0
        rows = self.entries.get(key, [])
        return [[self._whole(word, key, shift) for word in row] for row in rows]

    def numbers(self, key: str) -> list[int]:
        return [value for row in self.matrix(key) for value in row]

    def _whole(self, word: str, key: str, shift: int) -> int:
        if word == "NA":
            return -1
        if not re.fullmatch(r"[+-]?\d{1,9}(\.0*)?", word, re.ASCII):
            mend = "mend it, or leave the file out with --file cfg=none"
            raise InputError(f"{self.path}: '{word[:40]}' in {key} is not a whole number; {mend}")
        return int(float(word)) - shift


def read_sam_config(path: Path) -> SamConfig:
    lines = [line.strip(' \t,;"') for line in read_text(path).split("\n")]
    is_old_style = not any(line.startswith("$") for line in lines)
    entries = _old_entries(lines) if is_old_style else _new_entries(lines)
    if not (entries.get("minAge") and entries.get("maxAge")):
        raise InputError(f"{path}: states no minAge and maxAge, so is not SAM's; give a model.cfg")
    return SamConfig(path, entries, is_old_style)


def is_sam_config(path: Path) -> bool:
    with suppress(InputError):
        return bool(read_sam_config(path))
    return False


def _words(line: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', line.partition("#")[0])


def _new_entries(lines: list[str]) -> dict[str, list[list[str]]]:
    entries: dict[str, list[list[str]]] = {}
    rows: list[list[str]] = []
    for words in filter(None, map(_words, lines)):
        if words[0].startswith("$"):
            rows = entries[words.pop(0)[1:]] = []
        if words:
            rows.append(words)
    return entries


def _old_entries(lines: list[str]) -> dict[str, list[list[str]]]:
    entries: dict[str, list[list[str]]] = {}
    rows: list[list[str]] = []
    comment = ""
    for line in filter(None, lines):
        if line.startswith("#"):
            comment += " " + line.lstrip("# ").lower()
            continue
        if comment:
            keys = (key for key, words in _OLD_COMMENTS.items() if re.search(words, comment))
            rows = []
            if key := next(keys, None):
                entries.setdefault(key, rows)
            comment = ""
        rows.append(_words(line))
    for row in entries.pop("ageRange", [])[:1]:
        entries |= {"minAge": [row[:1]], "maxAge": [row[1:]]}
    return entries
