"""NetCDF files that stand for a table of keys whose values are rows by draw.

Each variable is a key. Its first dimension is `draw` and its last runs along a row. The labels of
any dimensions between those are further keys, and a slice that is all missing is left out.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.core.files import atomically
from mse.core.machine.faults import raise_if_machine_fault
from mse.core.netcdf import add_dataset, open_netcdf, writing_netcdf
from mse.core.packed_rows import PackedRows

DRAW = "draw"


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    """Any NetCDF file of a user's."""
    try:
        with open_netcdf(path) as file:
            yield xr.open_dataset(NetCDF4DataStore(file), decode_times=False)
    except (OSError, RuntimeError) as error:
        raise_if_machine_fault(error)
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read as NetCDF ({cause}); write it again") from None


def read_drawn_tables(path: Path) -> dict[str, Any]:
    with opened(path) as dataset:
        if not dataset.data_vars:
            raise InputError(f"{path}: has no variables; add those that the manual lists")
        tables = {}
        for name, variable in dataset.data_vars.items():
            if variable.ndim < 2 or variable.dims[0] != DRAW or variable.dtype.kind not in "fiu":
                mend = f"give it numbers, by '{DRAW}' first and then by at least one more dimension"
                raise InputError(f"{path}: {name} is no table of draws; {mend}")
            tables[str(name)] = _nested(variable.load(), f"{path}: {name}")
    return {name: table for name, table in tables.items() if table}


def _nested(variable: xr.DataArray, place: str) -> Any:
    if variable.ndim > 2:
        dimension = variable.dims[1]
        if dimension not in variable.coords:
            raise InputError(f"{place}: the dimension {dimension} has no labels; add them")
        labels = [_key(label) for label in variable[dimension].values.tolist()]
        if len(set(labels)) < len(labels):
            raise InputError(f"{place}: the dimension {dimension} repeats a label; keep one")
        parts = {
            label: _nested(variable[:, position], f"{place}, {dimension} {label}")
            for position, label in enumerate(labels)
        }
        return {label: part for label, part in parts.items() if part}
    table = variable.values.astype(float)
    if np.isnan(table).all():
        return None
    for draw, _ in np.argwhere(~np.isfinite(table))[:1]:
        raise InputError(f"{place}: row {draw + 1} lacks a finite value; fill it in")
    return PackedRows.of(table)


def _key(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def drawn_dataset(
    tables: Mapping[str, Any], dimensions: Mapping[str, tuple[str, ...]]
) -> xr.Dataset:
    """`dimensions` follow `draw`, by key. The innermost values of `tables` are `PackedRows`."""
    variables = {}
    for name, nested in tables.items():
        if not (leaves := dict(_leaves(nested, ()))):
            continue
        *keyed, _ = dimensions[name]
        labels = [list(dict.fromkeys(keys)) for keys in zip(*leaves, strict=True)]
        draws, width = next(iter(leaves.values())).shape
        values = np.full((draws, *map(len, labels), width), np.nan, np.float32)
        for keys, table in leaves.items():
            place = [known.index(key) for known, key in zip(labels, keys, strict=True)]
            np.moveaxis(values, 0, -2)[tuple(place)] = table
        coordinates = dict(zip(keyed, labels, strict=True))
        variables[name] = xr.DataArray(values, coordinates, (DRAW, *dimensions[name]))
    aligned = xr.align(*variables.values(), join="outer")
    return xr.Dataset(dict(zip(variables, aligned, strict=True)))


def _leaves(nested: Any, keys: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Floats]]:
    if isinstance(nested, PackedRows):
        yield keys, nested.table()
        return
    for key, part in nested.items():
        yield from _leaves(part, (*keys, key))


def write_drawn_tables(path: Path, dataset: xr.Dataset) -> None:
    compressed = dataset.copy()
    for variable in compressed.data_vars.values():
        variable.encoding = {"zlib": True, "complevel": 1}
    with atomically(path) as partial, writing_netcdf(partial, "w") as file:
        add_dataset(file, compressed)
