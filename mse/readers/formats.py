"""Which format a file or a folder is in."""

from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Literal

from mse.core.errors import InputError
from mse.readers.asap import is_asap
from mse.readers.fits.stock_synthesis import is_stock_synthesis, reports_in
from mse.readers.foreign import describe_foreign
from mse.readers.iscam import is_iscam, is_run_file
from mse.readers.lowestoft import folder as lowestoft
from mse.readers.sheets.cells import is_workbook
from mse.readers.tables import stock as plain_tables
from mse.readers.tables.describe import describe_tables
from mse.readers.text import read_text

Format = Literal[
    "Lowestoft", "ASAP3", "iSCAM", "plain tables", "tidy tables", "Stock Synthesis", "fitted tables"
]
_FORMATS = "Lowestoft, ASAP3, iSCAM, tables in CSV or xlsx, and Report.sso"


def format_of(path: Path) -> tuple[Format, Path]:
    """Also the file or folder to read."""
    if not path.exists():
        raise InputError(f"{path}: does not exist; give the folder or the file that holds the data")
    if path.is_file():
        return _of_one_file(path), path
    if found := _in_folder(path):
        if len(found) > 1:
            names = ", ".join(file.name for _, file in found)
            raise InputError(f"{path}: has several data files ({names}); give one of them as DATA")
        return found[0]
    below = (entry for entry in chain(path.glob("*"), path.glob("*/*")) if entry.is_dir())
    if nearby := sorted(str(folder) for folder in islice(below, 200) if _has_data(folder))[:10]:
        mend = f"give one of these as DATA: {', '.join(nearby)}"
        raise InputError(f"{path}: has no data of its own; {mend}")
    cause = describe_tables(path) or describe_foreign(path)
    cause = cause or f"has no file in any of the formats ({_FORMATS}); add the data in one of them"
    raise InputError(f"{path}: {cause}")


def _of_one_file(path: Path) -> Format:
    try:
        kind = "iSCAM" if is_run_file(path) else _of_file(path)
    except InputError:  # as for a file that is not text
        if cause := describe_foreign(path):
            raise InputError(f"{path}: {cause}") from None
        raise
    if kind:
        return kind
    cause = describe_foreign(path) or describe_tables(path)
    if cause is None and _has_data(path.parent) and lowestoft.is_lowestoft(path.parent):
        cause = f"is no whole stock by itself; give its folder, {path.parent}"
    cause = (
        cause or f"is in none of the formats ({_FORMATS}); if it is one of a set, give their folder"
    )
    raise InputError(f"{path}: {cause}")


def _has_data(folder: Path) -> bool:
    with suppress(InputError, OSError):
        return bool(_in_folder(folder))
    return False


def _in_folder(folder: Path) -> list[tuple[Format, Path]]:
    kind = _of_tables(folder)
    if kind and not (kind == "plain tables" and lowestoft.is_lowestoft(folder)):
        return [(kind, folder)]
    if lowestoft.is_lowestoft(folder):
        return [("Lowestoft", folder)]
    if reports := reports_in(folder):
        return [("Stock Synthesis", report) for report in reports]
    files = [
        file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] not in ".~"
    ]
    return _claimed(files, (".dat", ".xlsx", ".xlsm")) or _claimed(files, (".txt", ".asap"))


def _claimed(files: list[Path], suffixes: tuple[str, ...]) -> list[tuple[Format, Path]]:
    found: list[tuple[Format, Path]] = []
    for file in (file for file in files if file.suffix.lower() in suffixes):
        with suppress(InputError):
            if kind := _of_file(file):
                found.append((kind, file))
    return found


def _of_tables(path: Path) -> Format | None:
    names = set(plain_tables.table_names(path).values())
    if names >= {"biology", "fleets"}:
        return "tidy tables"
    if names >= {"numbers_at_age", "f_at_age"} and names & {*plain_tables.NAMES["maturity"]}:
        return "fitted tables"
    return "plain tables" if plain_tables.is_plain_tables(path) else None


def _of_file(path: Path) -> Format | None:
    if is_workbook(path):
        return _of_tables(path)
    if is_stock_synthesis(path):
        return "Stock Synthesis"
    if not read_text(path).strip():
        raise InputError(f"{path}: is empty; give the file that holds the data")
    if lowestoft.is_index_file(path):
        return "Lowestoft"
    if is_iscam(path):
        return "iSCAM"
    return "ASAP3" if is_asap(path) else None
