"""The catches of separate fleets: a pair of Lowestoft files for each, or one long table."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from mse.core.errors import InputError, joined, suggest
from mse.readers.lines import Lines
from mse.readers.lowestoft import heads
from mse.readers.lowestoft.file_set import WHOLE_CATCH_TAGS, FileSet
from mse.readers.lowestoft.names import flag_for
from mse.readers.lowestoft.tables import read_table
from mse.readers.shared import removals
from mse.readers.shared.at_age import MOST_YEARS, OLDEST_AGE, Table
from mse.readers.shared.fleets import TOLERANCE, FleetTables, share_of_whole, summed
from mse.readers.shared.stated import ReadingOptions

_ROLES = ("catch numbers", "catch weights", "landed fraction")
_HEADINGS = {
    "year": ("year",),
    "fleet": ("fleet",),
    "age": ("age", "wr"),
    "catch numbers": ("numbers", "number", "canum", "cn"),
    "catch weights": ("weight", "weca", "cw"),
}
_Found = dict[str, dict[str, Table]]


def with_fleets(
    files: FileSet, tables: dict[str, Table], options: ReadingOptions, notes: list[str]
) -> tuple[dict[str, Table], FleetTables]:
    """The tables of the whole catch, if need be as the fleets' sum, and those of each fleet."""
    whole = tables.get("catch numbers") or tables.get("landed numbers")
    if whole and not options.fleets:
        _note_unused_fleets(files, whole, notes)
        return tables, {}
    found = _read_fleets(files, options.fleets, whole, options.fill_short_files, notes)
    if not (options.fleets or found):
        raise InputError(f"{files.folder}: has no catch numbers; add cn.dat or canum.txt")
    if not options.fleets and not _are_surely_fleets(found):
        parts = [fleet_tables["catch numbers"] for fleet_tables in found.values()]
        raise InputError(
            f"{files.folder}: {joined([part.name for part in parts])} hold catch numbers; choose "
            f"one, as in {flag_for('catch numbers', parts[0].name)}, or add them up as fleets "
            f"with {_flags(found)}"
        )
    _mark_as_used(files, found)
    if whole is None:
        return summed(found, notes) | tables, found
    share = share_of_whole(
        [fleet_tables["catch numbers"] for fleet_tables in found.values()], whole
    )
    if abs(share - 1) > TOLERANCE:
        raise InputError(
            f"--fleet: these fleets have {share:.0%} of the catch in {whole.name}; name all of "
            f"them, or leave that file out with {flag_for('catch numbers', 'none')}"
        )
    return tables, found


def _read_fleets(
    files: FileSet,
    wanted: Sequence[str],
    whole: Table | None,
    fill_short: bool,
    notes: list[str],
) -> _Found:
    """Those that are wanted, or else all."""
    paths = {role: files.tagged(role) for role in _ROLES}
    tags = [tag for tag in paths["catch numbers"] if tag.lower() not in WHOLE_CATCH_TAGS]
    found: _Found = {}
    for tag in (tag for tag in tags if tag in wanted or not wanted):
        fleet_paths = {role: paths[role][tag] for role in _ROLES if tag in paths[role]}
        found[tag] = {
            role: read_table(file, notes, fill_short, role) for role, file in fleet_paths.items()
        }
    if not found or set(wanted) - set(tags):
        for file in filter(_is_long_table, files.spare()):
            listed = _long_table(file, whole, notes)
            tags += list(listed)
            found = {
                tag: fleet_files
                for tag, fleet_files in listed.items()
                if tag in wanted or not wanted
            } | found
    for name in (name for name in wanted if name not in found):
        raise InputError(f"--fleet: there is no file such as cn_{name}.dat; {suggest(name, tags)}")
    return found


def _note_unused_fleets(files: FileSet, whole: Table, notes: list[str]) -> None:
    """Only files that add up to the whole catch are known to be fleets, and not other versions."""
    with suppress(InputError):
        found = _read_fleets(files, (), whole, False, [])
        # A file that holds the whole catch again is another version of it.
        shares = {
            tag: share_of_whole([fleet_tables["catch numbers"]], whole)
            for tag, fleet_tables in found.items()
        }
        found = {
            tag: fleet_tables
            for tag, fleet_tables in found.items()
            if shares[tag] < 1 - TOLERANCE / 5
        }
        parts = [fleet_tables["catch numbers"] for fleet_tables in found.values()]
        if len(parts) > 1 and abs(share_of_whole(parts, whole) - 1) <= TOLERANCE:
            names = _mark_as_used(files, found)
            notes.append(
                f"Not used: {', '.join(names)}. The fleets there add up to {whole.name}, which is "
                f"taken as one fleet. To keep them apart, give {_flags(found)}."
            )


def _are_surely_fleets(found: _Found) -> bool:
    """Named as fleets are, each with its weights, and none a copy or a part of another."""
    parts = [fleet_tables["catch numbers"] for fleet_tables in found.values()]
    if len({part.source for part in parts}) == 1:
        return True
    for tag, fleet_tables in found.items():
        if not re.fullmatch(r"(?i)[a-z]|fleet.*", tag) or "catch weights" not in fleet_tables:
            return False
    for first, second in combinations(parts, 2):
        other = removals.numbers_on(second, first.years, first.ages)
        difference = (first.values - other)[(first.values > 0) & (other > 0)]
        is_nested = (difference >= 0).all() or (difference <= 0).all()
        if len(difference) and (is_nested or (difference == 0).mean() > 0.5):
            return False
    return True


def _flags(found: _Found) -> str:
    return " ".join(f'--fleet "{tag}"' if " " in tag else f"--fleet {tag}" for tag in found)


def _mark_as_used(files: FileSet, found: _Found) -> list[str]:
    paths = sorted(
        {Path(table.source) for fleet_tables in found.values() for table in fleet_tables.values()}
    )
    files.chosen["fleets"] = paths
    return [path.name for path in paths]


def _columns(headings: str) -> dict[str, int]:
    words = re.findall(r'[^\s,;"]+', headings.lower())
    return {key: n for n, word in enumerate(words) for key in _HEADINGS if word in _HEADINGS[key]}


def _is_long_table(path: Path) -> bool:
    return any(_columns(text).keys() == _HEADINGS.keys() for text in heads.head(path)[:1])


def _long_table(path: Path, whole: Table | None, notes: list[str]) -> _Found:
    """A row for each year, fleet and age, with the numbers caught and their mean weight."""
    lines, rows = Lines(path), dict[str, dict[tuple[int, int], tuple[float, float, int]]]()
    headings = lines.take("the headings")
    columns, width = _columns(headings.text), len(lines.cells(headings))
    while lines.peek():
        cells = lines.cells(lines.take("a row"))
        if len(cells) != width:
            raise lines.error(f"has {len(cells)} values under {width} headings; mend it")
        year, fleet, age, numbers, weight = (cells[columns[key]] for key in _HEADINGS)
        if not (re.fullmatch("[0-9]{4}", year) and re.fullmatch(r"[0-9]{1,3}\+?", age)):
            raise lines.error(f"'{year[:20]}' and '{age[:20]}' are no year and age; mend them")
        cell = int(year), int(age.rstrip("+"))
        if cell in rows.setdefault(fleet, {}):
            raise lines.error(f"repeats age {age} of fleet {fleet} in {year}; remove one row")
        values = lines.number(numbers, "the numbers"), lines.number(weight, "the weights")
        rows[fleet][cell] = (*values, lines.last_number)
    found = {
        fleet: _tables_of(path, cells)
        for fleet, cells in rows.items()
        if fleet.lower() not in WHOLE_CATCH_TAGS
    }
    share = (
        share_of_whole([fleet_tables["catch numbers"] for fleet_tables in found.values()], whole)
        if whole
        else 1
    )
    if found and share > 0 and (factor := 1000.0 ** -round(np.log10(share) / 3)) != 1:
        notes.append(f"{path.name}: numbers were multiplied by {factor:g}, to the catch's unit.")
        for fleet_tables in found.values():
            table = fleet_tables["catch numbers"]
            fleet_tables["catch numbers"] = replace(table, values=factor * table.values)
    return found


def _tables_of(
    path: Path, cells: dict[tuple[int, int], tuple[float, float, int]]
) -> dict[str, Table]:
    years, ages = (range(min(axis), max(axis) + 1) for axis in zip(*cells, strict=True))
    if len(years) > MOST_YEARS or len(ages) > OLDEST_AGE:
        raise InputError(f"{path}: has a year or an age far from the others; mend it")
    given = np.array([[cells.get((y, a), (-1, -1, 0)) for a in ages] for y in years], dtype=float)
    numbers, weights, lines = given.transpose(2, 0, 1)
    return {
        role: Table(
            source=str(path),
            name=path.name,
            years=years,
            ages=ages,
            values=np.where(values >= 0, values, np.nan),
            place=f"{path}, line",
            lines=lines.astype(np.int64),
            by_year=True,
            by_age=True,
        )
        for role, values in (("catch numbers", numbers), ("catch weights", weights))
    }
