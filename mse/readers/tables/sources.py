"""The tables that a folder or a workbook holds."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mse.core.errors import InputError
from mse.readers.sheets.cells import Grid, grids, is_workbook
from mse.readers.sheets.labels import heading_key
from mse.readers.tables import flr
from mse.readers.tables.names import FIRST_NAMES, FULL, examples

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
_TEXT_SUFFIXES = (".txt", ".tab")
_HEAD_BYTES = 4096
# A title, codes, perhaps a fleet's name, and then the first and last year.
_LOWESTOFT = re.compile(r".*\n\s*\d{1,3}\b.*\n(.*\n)?\s*[12]\d{3}[\s,;]+[12]\d{3}[^\d\n]*\n")


@dataclass(frozen=True)
class Source:
    """A file, a sheet of a workbook, or a slot of an FLR object."""

    label: str
    key: str
    """Its name, as `heading_key` gives it."""
    place: str
    content: Path | Grid

    @cached_property
    def grids(self) -> list[Grid]:
        return grids(self.content) if isinstance(self.content, Path) else [self.content]

    @property
    def stem(self) -> str:
        return self.content.stem if isinstance(self.content, Path) else self.content.name


def tables_at(path: Path) -> list[Source]:
    if path.is_file() and is_workbook(path):
        return [
            Source(grid.name, heading_key(grid.name), f"{path}, sheet '{grid.name}'", grid)
            for grid in grids(path)
        ]
    files = [path] if path.is_file() else sorted(path.iterdir())
    return [
        Source(file.name, heading_key(file.stem), str(file), file)
        for file in files
        if _is_table(file)
    ]


def stock_tables_at(path: Path) -> list[Source]:
    """As `tables_at`, but with a table for each slot of an FLStock."""
    return [part for source in tables_at(path) for part in _parts(source)]


def _parts(source: Source) -> Iterator[Source]:
    if not _may_have_slots(source):
        yield source
    elif flr.holds_indices(source.grids):
        yield Source(source.label, f"index_{source.key}", source.place, source.content)
    elif slots := flr.stock_slots(source.grids, source.place):
        for slot, grid in slots.items():
            name = f", slot {slot}"
            yield Source(source.label + name, heading_key(slot), source.place + name, grid)
    else:
        yield source


def _may_have_slots(source: Source) -> bool:
    """A quick look, which spares reading every text file of a folder."""
    if isinstance(source.content, Grid):
        return True
    with suppress(InputError):
        if is_workbook(source.content):  # one of several sheets is a data set by itself
            return sum(any(grid.rows) for grid in source.grids) == 1
        return bool(re.search(r"(?i)\b(slot|qname)\b", _head(source.content)) and source.grids)
    return False


def _is_table(file: Path) -> bool:
    if file.name[0] in ".~" or not file.is_file():
        return False
    if file.suffix.lower() in _TEXT_SUFFIXES:
        head = _head(file)
        has_numbers = re.search(r"(?m)(^|[\s,;])[\d.]*\d\s*$", head)
        return bool(has_numbers) and not _LOWESTOFT.match(head)
    return file.suffix.lower() in SUFFIXES


def _head(file: Path) -> str:
    """The ASCII of a file's start, whatever its encoding."""
    with suppress(OSError), file.open("rb") as opened:
        text = opened.read(_HEAD_BYTES).replace(b"\0", b"").decode("ascii", errors="ignore")
        return re.sub(r"[\r\n]+", "\n", text)
    return ""


def by_role(
    sources: Sequence[Source], roles: Mapping[str, Sequence[str]], path: Path
) -> dict[str, Source]:
    found = {}
    for role, wanted in roles.items():
        named = [source for source in sources if source.key.removesuffix(FULL) in wanted]
        ranks = [_rank(source, FIRST_NAMES.get(role, wanted)) for source in named]
        best = [source for source, rank in zip(named, ranks, strict=True) if rank == min(ranks)]
        if len(best) > 1:
            labels = " and ".join(source.label for source in best)
            raise InputError(f"{path}: {labels} both hold {role}; remove one")
        if best:
            found[role] = best[0]
    return found


def _rank(source: Source, first_names: Sequence[str]) -> tuple[bool, bool, bool]:
    is_text = source.label.lower().endswith(_TEXT_SUFFIXES)
    return source.key.endswith(FULL), is_text, source.key not in first_names


def require(
    roles: Collection[str], found: Collection[str], path: Path, unused: Sequence[Source]
) -> None:
    missing = [role for role in roles if role not in found]
    if not missing:
        return
    mend = "add " + ", and ".join(f"a table named {examples(role)}" for role in missing)
    if {"stock weights", "maturity"} >= set(missing):
        mend += " (the columns age and value are enough)"
    if unused:
        mend += f", or rename one that was not used ({labels_of(unused)})"
    raise InputError(f"{path}: has no {' and no '.join(missing)}; {mend}")


def labels_of(sources: Sequence[Source]) -> str:
    return ", ".join(source.label for source in sources)
