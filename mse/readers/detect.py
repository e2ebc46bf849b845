"""From a path to `Observations`, whatever the format."""

from os import PathLike
from pathlib import Path

from mse.contracts.observations import Observations
from mse.errors import InputError
from mse.readers.lowestoft.folder import read_lowestoft


def read_data(path: str | PathLike[str]) -> Observations:
    """Read a Lowestoft folder. What was skipped or assumed is in the result's `notes`."""
    path = Path(path)
    if not path.is_dir():
        cause = "is a single file" if path.exists() else "does not exist"
        raise InputError(f"{path}: {cause}; give the folder that holds the Lowestoft files")
    return read_lowestoft(path)
