"""Reading results.nc without keeping it open, since Windows cannot replace a file that is.

A small file is read whole. A large one is opened for each read, so that memory stays flat.
"""

import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint, NetCDF4DataStore
from xarray.core import indexing

from mse.core.errors import InputError
from mse.core.netcdf import open_netcdf

MOST_BYTES_READ_WHOLE = 32 * 2**20
_HDF5_LOCK = threading.RLock()
_held: ContextVar[dict["_File", NetCDF4DataStore] | None] = ContextVar("held", default=None)
_in_use: weakref.WeakSet["_File"] = weakref.WeakSet()


def open_stored(path: Path, lazily: bool = False) -> xr.Dataset:
    """With `lazily`, even a small file is read only as its values are needed."""
    with files_held_open():
        dataset = xr.open_dataset(_File(path), engine=_Backend, cache=False)  # type: ignore[arg-type]
        if not lazily and dataset.nbytes <= MOST_BYTES_READ_WHOLE:
            dataset.load().close()
            return dataset
        for variable in dataset.variables.values():
            if "replicate" not in variable.dims:
                variable.load()
    return dataset


@contextmanager
def files_held_open() -> Iterator[None]:
    """Within the block a file is opened only once, which makes many small reads quick."""
    if _held.get() is not None:
        yield
        return
    stores: dict[_File, NetCDF4DataStore] = {}
    token = _held.set(stores)
    try:
        yield
    finally:
        _held.reset(token)
        with _HDF5_LOCK, ExitStack() as closing:
            for store in stores.values():
                closing.callback(store.close)


def spare_readers_of(path: Path) -> None:
    """Before a file is replaced: datasets that still read from it get a copy of their own."""
    if not path.exists():
        return
    identity = _identity(path)
    for file in list(_in_use):
        if file.identity == identity:
            file.move_to_copy()


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.identity = _identity(self.path)
        _in_use.add(self)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @contextmanager
    def opened(self) -> Iterator[NetCDF4DataStore]:
        with _HDF5_LOCK, files_held_open():
            stores = _held.get()
            assert stores is not None
            if self not in stores:
                if not self.path.exists() or _identity(self.path) != self.identity:
                    raise InputError(f"{self.path}: has changed since it was opened; open it again")
                stores[self] = NetCDF4DataStore(open_netcdf(self.path))
            yield stores[self]

    def release(self) -> None:
        """A dataset that was closed needs no copy."""
        _in_use.discard(self)

    def move_to_copy(self) -> None:
        folder = tempfile.mkdtemp(prefix="fishery-mse-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        copy = Path(folder, "results.nc")
        try:
            os.link(self.path, copy)
        except OSError:  # as on another disk
            shutil.copyfile(self.path, copy)
        self.path, self.identity = copy, _identity(copy)
        self.release()


def _identity(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


class _Values(BackendArray):
    """One variable, as it is stored."""

    def __init__(self, file: _File, name: str, variable: xr.Variable) -> None:
        self._file, self._name = file, name
        self.shape, self.dtype = variable.shape, variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        with self._file.opened() as store:
            variable = store.ds.variables[self._name]
            variable.set_auto_maskandscale(False)
            variable.set_auto_chartostring(False)
            return np.asarray(variable[key], dtype=self.dtype)


class _Backend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        file: _File = filename_or_obj
        variables = {}
        with file.opened() as store:
            for name, stored in store.get_variables().items():
                values = indexing.LazilyIndexedArray(_Values(file, name, stored))
                variables[name] = xr.Variable(stored.dims, values, stored.attrs, stored.encoding)
            dataset = xr.decode_cf(xr.Dataset(variables, attrs=dict(store.get_attrs())))
        dataset.encoding["source"] = str(file.path)
        dataset.set_close(file.release)
        return dataset
