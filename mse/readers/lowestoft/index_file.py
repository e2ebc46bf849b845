"""An index file, which lists a stock's Lowestoft files."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mse.core.errors import InputError, joined
from mse.readers.lines import Lines
from mse.readers.lowestoft import heads
from mse.readers.lowestoft.names import (
    CATCHES,
    ROLE_OF_CODE,
    SSB,
    TUNING,
    code_fits,
    flag_for,
    name_of,
)

_USUAL_PLACES = 8


@dataclass(frozen=True)
class Entry:
    line: int
    text: str
    file: Path | None
    """None for a row of stars, or a file that is not there."""


def entries_of(index: Path) -> list[Entry]:
    lines = Lines(index)
    while lines.peek() is not None and not lines.is_numeric(lines.peek()):
        lines.take("the title")
    lines.take("the number after the title")
    neighbours = {file.name.lower(): file for file in index.parent.iterdir() if file.is_file()}
    entries = []
    while lines.peek() is not None:
        text = lines.take("a name").text.strip(' \t,;"').replace("\\", "/")
        # The path is often that of the assessor's own computer.
        file = _existing(index.parent, text) or neighbours.get(text.rpartition("/")[2].lower())
        entries.append(Entry(lines.last_number, text, file))
    return entries


def listed_in(index: Path, stated: Collection[str], notes: list[str]) -> dict[str, Path]:
    """By role. The user has chosen the files of the roles that are `stated`."""
    entries = entries_of(index)
    roles = _roles(entries)
    by_place = _roles_by_place(entries, roles)
    files: dict[str, Path] = {}
    for entry in entries:
        role = roles.get(entry) or by_place.get(entry)
        if entry.file and role and files.setdefault(role, entry.file) != entry.file:
            if role in stated:
                continue
            raise InputError(
                f"{index}: {files[role].name} and {entry.file.name} both hold {role}; choose one, "
                f"as in {flag_for(role, entry.file)}"
            )
    if placed := [f"{e.file.name} as {role}" for e, role in by_place.items() if e.file]:
        notes.append(f"With no telling code or name, their order gives {joined(placed)}.")
    # Landings are the whole catch, unless the catch or discards are listed too.
    if not files.keys() & {"catch numbers", "discarded numbers"}:
        for part in ("numbers", "weights", "total"):
            if f"landed {part}" in files and f"catch {part}" not in files:
                files[f"catch {part}"] = files.pop(f"landed {part}")
    absent = [entry for entry in entries if not entry.file and entry.text.strip("*")]
    for entry in absent:
        role = roles.get(entry) or by_place.get(entry)
        if role and _is_needed(role, {*files, *stated}):
            cause = f"there is no file '{entry.text[:80]}' beside it"
            mend = f"mend the name, or give {flag_for(role, 'FILE')}"
            raise InputError(f"{index}, line {entry.line}: {cause}; {mend}")
    if absent:
        names = joined([entry.text.rpartition("/")[2][:80] for entry in absent])
        notes.append(f"{index.name} also lists {names}, which the folder lacks.")
    return files


def _roles(entries: list[Entry]) -> dict[Entry, str]:
    """By name, or by a code that no other file has. The code says whether a catch is landed."""
    codes = {entry: heads.table_code(entry.file) for entry in entries if entry.file}
    names = {entry: name_of(Path(entry.text)) for entry in entries}
    prefixes = [name.prefix for name in names.values() if name]
    roles = {}
    for entry, name in names.items():
        code = codes.get(entry) or 0
        has_own_code = code in ROLE_OF_CODE and list(codes.values()).count(code) == 1
        if name and not name.is_plain and prefixes.count(name.prefix) == 1:
            name = None
        if entry.file and heads.is_tuning_file(entry.file):
            roles[entry] = TUNING
        elif entry.file and heads.is_ssb_file(entry.file):
            roles[entry] = SSB
        elif has_own_code and (name is None or _is_catch_with(code, name.role)):
            roles[entry] = ROLE_OF_CODE[code]
        elif name:
            roles[entry] = name.role
    return roles


def _is_catch_with(code: int, role: str) -> bool:
    return role.startswith("catch") and code_fits(code, role)


def _roles_by_place(entries: list[Entry], known: dict[Entry, str]) -> dict[Entry, str]:
    """For the files without a role, if the first eight are there and none is out of its place."""
    places = dict(enumerate(entries[:_USUAL_PLACES], start=1))
    is_in_order = all(
        known[entry] not in (TUNING, SSB) and code_fits(place, known[entry])
        for place, entry in places.items()
        if entry in known
    )
    if len(places) < _USUAL_PLACES or not is_in_order:
        return {}
    return {
        entry: ROLE_OF_CODE[place]
        for place, entry in places.items()
        if entry not in known and entry.text.strip("*") and not _is_of_another_kind(entry)
    }


def _is_of_another_kind(entry: Entry) -> bool:
    """As are the tables of F and of stock numbers, whose codes are above those of the places."""
    return bool(entry.file and (heads.table_code(entry.file) or 0) > _USUAL_PLACES)


def _is_needed(role: str, present: Collection[str]) -> bool:
    if role in CATCHES:
        return not any(catch in present for catch in CATCHES)
    if role in ("catch weights", "landed weights"):
        return "catch weights" not in present and "landed weights" not in present
    return role not in present and role not in (TUNING, SSB) and not role.endswith("total")


def _existing(folder: Path, name: str) -> Path | None:
    with suppress(OSError):  # as for a line too long to be a name
        if (folder / name).is_file():
            return folder / name
    return None
