"""The tuned study as a file: the original by `include`, and only what tuning changed."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import tomli_w
from pydantic import ValidationError

from mse.core.errors import InputError, KeyPath, format_path
from mse.core.options import first_problem
from mse.core.plugins.files import FILE_REFERENCE
from mse.core.toml_text import Section, toml_text
from mse.study.loading import read_options, read_toml
from mse.study.scenarios import merge
from mse.study.schema import Study
from mse.tuning.cells import grids_by_cell
from mse.tuning.option_paths import value_at, with_value

Changes = Mapping[str, Mapping[KeyPath, float | str]]
"""By procedure, the tuned value at each path, and for a copy of a cell its `like`."""
# How much of a procedure is stated: nothing, the tuned paths, the options that hold them, or all.
_NOTHING, _PATHS, _OPTIONS, _ALL = range(4)
_SWITCHABLE = ("tac_change_limit", "banking", "tac_cap")


class Original(NamedTuple):
    """The study file, as it was when tuning began."""

    path: Path
    table: dict[str, Any]

    @classmethod
    def at(cls, path: Path) -> Self:
        return cls(path, read_options(path))

    def refuse_replacing(self, written: Path) -> None:
        """The tuned study needs it, and each study that it includes."""
        needed: Path | None = self.path
        while needed and written.exists():
            if needed.samefile(written):
                cause = "is the study to tune, or one that it includes, so it cannot be replaced"
                raise InputError(f"{written}: {cause}; choose another folder for --out")
            name = read_toml(needed).get("include")
            needed = needed.parent / name.replace("\\", "/") if name else None


def short_text(
    tuned: Study, changes: Changes, original: Original, folder: Path, missed: Iterable[str]
) -> str | None:
    """None if no such file gives the tuned study, because most options cannot be unset."""
    if (tables := _overrides(tuned, changes, original.table)) is None:
        return None
    comment = "Tuned by mse tune. The seed is that of its check on fresh replicates."
    include = _relative(original.path, folder)
    top = {"include": include, "seed": tuned.seed, "replicates": tuned.replicates}
    comments = dict.fromkeys(tables, "Not tuned. This keeps it as it was.")
    comments |= dict.fromkeys(changes, "") | dict.fromkeys(missed, "This setting missed its goal.")
    sections = [
        Section(("procedures", name), _portable(table, folder), comments[name])
        for name, table in tables.items()
    ]
    return toml_text([Section((), top, comment), *sections])


def whole_text(tuned: Study, folder: Path) -> str:
    return tomli_w.dumps(_portable(json.loads(tuned.to_json()), folder))


def _overrides(tuned: Study, changes: Changes, original: dict[str, Any]) -> dict[str, Any] | None:
    """The least that turns the original's procedures into the tuned ones, found by reading it back.

    A value alone may not do. It would replace a shorthand such as `tac_change_limit = 0.2`, and
    pass to every procedure that is `like` the tuned one.
    """
    wanted, grids = _procedures(tuned), grids_by_cell(tuned)
    # A grid is written once, so its first cell stands for it.
    written = {grids.get(name, name): name for name in reversed(wanted)}
    detail = {grids.get(name, name): _PATHS if name in changes else _NOTHING for name in wanted}
    while True:
        tables = {
            name: table
            for name, level in detail.items()
            if (table := _stated(tuned, written[name], changes, level, wanted[written[name]]))
        }
        try:
            found = _procedures(Study.model_validate(merge(original, {"procedures": tables})))
            wrong = next((name for name in wanted if found.get(name) != wanted[name]), None)
        except ValidationError as error:
            wrong = "".join(map(str, first_problem(error).path[1:2]))
        if wrong is None:
            return tables
        wrong = grids.get(wrong, wrong)
        if detail.get(wrong, _ALL) == _ALL:
            return None
        detail[wrong] += 1


def _stated(tuned: Study, name: str, changes: Changes, detail: int, full: Any) -> dict[str, Any]:
    """`full` is the procedure's table with its defaults."""
    if detail == _NOTHING:
        return {}
    brief = tuned.procedures[name].model_dump(
        mode="json", exclude_defaults=True, exclude_none=True, fallback=repr
    )
    own, grid = changes.get(name, {}), tuned.procedure_grids.get(grids_by_cell(tuned).get(name, ""))
    paths = [path for values in changes.values() for path in values]
    holders = [path[0] for path in paths] if detail == _OPTIONS else []
    table = {key: value for key, value in brief.items() if key in holders or detail == _ALL}
    for path in own or paths:
        # A list cannot be changed in part.
        head = next((path[:end] for end, part in enumerate(path) if isinstance(part, int)), path)
        choices = [own.get(head), value_at(brief, head), value_at(full, head)]
        known = [value for value in choices if value is not None]
        if not known and head[0] in _SWITCHABLE:
            head, known = head[:1] if full.get(head[0]) is None else head, [False]
        if known and not (grid and format_path(head) in grid.axes):
            table = with_value(table, head, known[0])
    return table


def _procedures(study: Study) -> dict[str, Any]:
    return dict(json.loads(study.to_json())["procedures"])


def _portable(value: Any, folder: Path, key: str = "") -> Any:
    """With the files of plug-ins named from `folder`."""
    if isinstance(value, Mapping):
        return {name: _portable(part, folder, name) for name, part in value.items()}
    if isinstance(value, list):
        return [_portable(part, folder, key) for part in value]
    if isinstance(value, str) and Path(value).is_absolute():
        if reference := FILE_REFERENCE.fullmatch(value):
            return f"{_relative(Path(reference[1]), folder)}:{reference[2]}"
        if key == "attachments":
            return _relative(Path(value), folder)
    return value


def _relative(file: Path, folder: Path) -> str:
    """Between the real folders, because `..` in a linked folder leads to its real parent."""
    real = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # Windows has no path from one drive to another
        return real.as_posix()
