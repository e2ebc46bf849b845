"""Writing files safely."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mse.core.errors import InputError
from mse.core.machine.faults import raise_if_machine_fault

if TYPE_CHECKING:
    import pandas as pd

_PARTIAL = re.compile(r"\.(?P<name>.+)\.\d+\.partial")


def prepare_folder(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Make sure that these files can be written there without losing anything."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise_if_machine_fault(error)
        cause = "is a file" if folder.is_file() else f"cannot be made ({error.strerror})"
        raise InputError(f"{folder}: {cause}; choose another folder") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written to; choose another folder")
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name}: is a folder; move it, or choose another folder")
        if (folder / name).exists() and not overwrite:
            raise InputError(
                f"{folder / name}: exists from other work; choose another folder, or replace it "
                "with --overwrite"
            )


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yields a path to write to. It takes the place of `path` only once it is whole."""
    with scratch_beside(path) as partial:
        yield partial
        partial.replace(path)


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """Yields a path to write to, and removes that file afterwards."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
    except OSError as error:
        if error.errno and error.filename in (None, str(partial)):
            error.filename = str(path)  # a failed write names no file
        raise
    finally:
        partial.unlink(missing_ok=True)


def remove_partials(folder: Path, is_ours: Callable[[str], object]) -> None:
    """What `atomically` left when its process was killed. `is_ours` is given the intended name."""
    for file in folder.glob(".*.partial"):
        if (parts := _PARTIAL.fullmatch(file.name)) and is_ours(parts["name"]):
            file.unlink()


def write_text(path: Path, text: str) -> None:
    with atomically(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_table(path: Path, table: "pd.DataFrame", digits: int = 10) -> None:
    """As CSV. A name that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.map(_as_text).rename(columns=_as_text)
    text = safe.to_csv(index=False, lineterminator="\n", float_format=f"%.{digits}g")
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    write_text(path, text if text.isascii() else "\ufeff" + text)


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
