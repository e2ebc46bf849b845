"""Opening and writing NetCDF files, wherever they lie, with errors that name their cause."""

import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import xarray as xr
from xarray.backends import NetCDF4DataStore

from mse.core.machine.faults import raise_if_machine_fault

if TYPE_CHECKING:
    import netCDF4


def open_netcdf(path: Path, mode: Literal["r", "w", "a"] = "r") -> "netCDF4.Dataset":
    import netCDF4

    try:
        return netCDF4.Dataset(os.fspath(path), mode)
    except (OSError, UnicodeError):
        if str(path.parent).isascii():
            raise
    # On Windows the library cannot take a folder whose name is not ASCII, but can work from
    # within it. The open file no longer depends on the working folder.
    with chdir(path.parent):
        return netCDF4.Dataset(path.name, mode)


@contextmanager
def writing_netcdf(path: Path, mode: Literal["w", "a"]) -> Iterator["netCDF4.Dataset"]:
    """`path` must be a scratch file, since a failure spoils it."""
    try:
        with open_netcdf(path, mode) as file:
            yield file
    except (RuntimeError, OSError) as error:
        raise_if_machine_fault(error)
        # The library calls a full disk an "HDF error", or a lack of permission. A plain write
        # gets the true cause from the system.
        with path.open("ab") as plain:
            plain.write(bytes(2**20))
        cause = getattr(error, "strerror", None) or error
        raise OSError(f"NetCDF could not write a file: {cause}") from None


def add_dataset(file: "netCDF4.Dataset", dataset: xr.Dataset) -> None:
    dataset.dump_to_store(NetCDF4DataStore(file))
