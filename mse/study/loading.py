"""Reading TOML files, with errors that name the file and the key or line."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, reduce
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mse.core.errors import InputError, OptionError
from mse.core.options import first_problem, refuse_deep_nesting
from mse.core.plugins.files import FILE_REFERENCE
from mse.readers.text import read_text
from mse.study.expansion import expand_procedures
from mse.study.file_values import check_file_values
from mse.study.scenarios import merge, sets
from mse.study.schema import Study


def load_study(path: str | PathLike[str], **changes: Any) -> Study:
    """Read and check a study file. `changes` replace top-level keys, as in `replicates=20`."""
    files = _read_with_includes(Path(path))
    table = _merged(list(files.values()), {}) | changes
    try:
        study = Study.model_validate(table)
        _check_procedures_files(table, study)
    except ValidationError as error:
        problem = first_problem(error)
    except OptionError as error:
        problem = error
    else:
        return study
    if problem.path[:1] and problem.path[0] in changes:
        raise InputError(str(problem))
    source = next((file for file, table in files.items() if sets(table, problem.path)), path)
    raise InputError(f"{source}: {problem}")


def read_options(path: Path) -> dict[str, Any]:
    """A TOML file, with the files that it names found or read."""
    return _merged(list(_read_with_includes(path).values()), {})


def read_toml(path: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        mend = "mend the TOML there: text needs straight quotes, and decimals a point"
        raise InputError(f"{path}: {error}; {mend}") from None
    except RecursionError:
        raise InputError(f"{path}: tables or lists are nested too deeply; flatten them") from None
    with problems_in(path):
        refuse_deep_nesting(table)
    return table


@contextmanager
def problems_in(source: object) -> Iterator[None]:
    """Turn a bad option found inside the block into an InputError that names `source`."""
    try:
        yield
    except ValidationError as error:
        raise InputError(f"{source}: {first_problem(error)}") from None
    except OptionError as error:
        raise InputError(f"{source}: {error}") from None


def _read_with_includes(path: Path) -> dict[Path, dict[str, Any]]:
    try:
        return _with_includes(path, ())
    except RecursionError:
        raise InputError(f"{path}: its includes are nested too deeply; merge some") from None


def _with_includes(path: Path, including: tuple[Path, ...]) -> dict[Path, dict[str, Any]]:
    """This file's table, then that of the file that it includes, and so on."""
    table = read_toml(path)
    name, including = table.pop("include", None), (*including, path.resolve())
    table = {key: _expanded(value, path, including) for key, value in table.items()}
    return {path: table} | ({} if name is None else _included(name, path, including))


def _expanded(value: Any, path: Path, including: tuple[Path, ...]) -> Any:
    """Any table may include a file, as the whole study may, or stand for a file's values."""
    if isinstance(value, str) and (reference := FILE_REFERENCE.fullmatch(value)):
        return f"{_beside(path, reference[2], reference[1]).resolve()}:{reference[2]}"
    if isinstance(value, list):
        return [_expanded(part, path, including) for part in value]
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("file"), str) and value.keys() <= {"file", "column"}:
        from mse.readers.values import read_values

        return read_values(_beside(path, "file", value["file"]), str(value.get("column", "value")))
    table = {key: _expanded(part, path, including) for key, part in value.items()}
    if isinstance(names := value.get("attachments"), list):
        table["attachments"] = [_beside(path, "attachments", name).resolve() for name in names]
    if not isinstance(table.get("include"), str):
        return table
    return _merged([*_included(table.pop("include"), path, including).values()], table)


def _merged(included: list[dict[str, Any]], including: dict[str, Any]) -> dict[str, Any]:
    return dict(reduce(merge, [*reversed(included), including]))


def _included(name: object, path: Path, including: tuple[Path, ...]) -> dict[Path, dict[str, Any]]:
    included = _beside(path, "include", name)
    if included.resolve() in including:
        raise InputError(f"{path}: include: the files include each other; remove this key")
    return _with_includes(included, including)


def _beside(path: Path, key: str, name: object) -> Path:
    if not isinstance(name, str):
        raise InputError(f"{path}: {key}: should be one file name in quotes")
    named = path.parent / name.replace("\\", "/")
    if not named.is_file():
        raise InputError(f"{path}: {key}: there is no file {named}; mend the name")
    return named


def _check_procedures_files(table: dict[str, Any], study: Study) -> None:
    written, cells = table["procedures"], expand_procedures(table["procedures"]).procedures
    for name, expanded in cells.items():
        given = written.get(name, expanded)
        procedure, years = study.procedures[name], study.years
        for scenario in filter(procedure.applies_to, study.crossed_scenarios):
            layout = partial(scenario.model.layout, years)
            with OptionError.within("procedures", name):
                check_file_values(given, procedure, layout, years.first_projected)
