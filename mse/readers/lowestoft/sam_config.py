"""SAM's model.cfg: as the R package saves it, or as the older ADMB program reads it."""

import re
from contextlib import suppress
from pathlib import Path

from mse.core.errors import InputError
from mse.data.sam_settings import REPEATED
from mse.data.sam_settings import SamConfig as SamConfig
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
    "scaling": r"to be scaled|actual years|lines years",
    "": r"checksum|time.?out",
}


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
            if (key := words.pop(0)[1:]) in entries:
                entries[key + REPEATED] = []
            rows = entries[key] = []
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
            # A setting that is not known keeps its comment as its name, for a refusal to quote.
            key, rows = next(keys, f"'{comment.strip()[:60]}'"), []
            if key == "scaling":
                rows = entries.setdefault(key, rows)
            elif key:
                entries.setdefault(key, rows)
            comment = ""
        rows.append(_words(line))
    for row in entries.pop("ageRange", [])[:1]:
        entries |= {"minAge": [row[:1]], "maxAge": [row[1:]]}
    if scaling := [word for row in entries.pop("scaling", []) for word in row]:
        count = int(scaling[0]) if re.fullmatch(r"[0-9]{1,4}", scaling[0]) else 0
        entries |= {"noScaledYears": [scaling[:1]], "keyScaledYears": [scaling[1 : count + 1]]}
        entries["keyParScaledYA"] = [scaling[count + 1 :]]
    return entries
