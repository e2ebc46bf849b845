"""From a path to `Observations`, whatever the format."""

from os import PathLike
from pathlib import Path

from mse.contracts.observations import Observations
from mse.errors import InputError
from mse.readers import plain_tables
from mse.readers.cells import is_workbook
from mse.readers.lowestoft.folder import read_lowestoft
from mse.readers.sheet import heading_key


def read_data(path: str | PathLike[str]) -> Observations:
    """Read a folder or a workbook. What was skipped or assumed is in the result's `notes`."""
    path = Path(path)
    if path.is_file() and is_workbook(path):
        return plain_tables.read_plain_tables(path)
    if not path.is_dir():
        cause = "is a single file" if path.exists() else "does not exist"
        raise InputError(f"{path}: {cause}; give the folder that holds the data, or a workbook")
    if (path / "biology.csv").exists():
        from mse.readers.tidy import read_tidy

        return read_tidy(path)
    files = list(path.iterdir())
    catches = [f for f in files if heading_key(f.stem) in plain_tables.NAMES["catch numbers"]]
    suffixes = {file.suffix.lower() for file in catches or files}
    if suffixes & set(plain_tables.SUFFIXES) and not suffixes & {".dat", ".txt"}:
        return plain_tables.read_plain_tables(path)
    return read_lowestoft(path)
