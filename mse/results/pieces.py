"""Finished work, wherever it is kept: in memory, in batch files, or in an earlier results.nc."""

import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.results.files import atomically
from mse.results.variables import ESTIMANDS, STORED, Record

_REPLICATES_AT_ONCE = 500


@dataclass(frozen=True)
class Piece:
    """Some replicates of one scenario under some procedures, which are known by their keys.

    Its record has each variable by procedure and replicate, and leaves out those that are blank.
    """

    scenario: str
    procedures: tuple[str, ...]
    replicates: range
    parameters: tuple[str, ...]
    estimands: tuple[str, ...]
    errors: tuple[str, ...]
    read: Callable[[], Record]

    @classmethod
    def of(cls, record: Record, read: Callable[[], Record] | None = None) -> "Piece":
        """With `read`, the record itself is not kept."""
        procedures, parameters, estimands, errors = (
            tuple(record[name].tolist())
            for name in ("procedure_keys", "parameter_names", "estimand_names", "first_error")
        )
        replicates = range(*record["replicate_span"].tolist())
        key = str(record["scenario_key"])
        return cls(
            key,
            procedures,
            replicates,
            parameters,
            estimands,
            errors,
            read or partial(dict, record),
        )


def write_batch(path: Path, record: Record) -> Piece:
    arrays: dict[str, Any] = record
    with atomically(path) as partial_path, partial_path.open("wb") as file:
        np.savez(file, **arrays)
    return Piece.of(record, partial(_read_batch, path))


def stored_batch(path: Path) -> Piece | None:
    """None if it is damaged, which the archive's checksums show."""
    try:
        return Piece.of(_read_batch(path), partial(_read_batch, path))
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None


def _read_batch(path: Path) -> Record:
    with path.open("rb") as file, np.load(file) as stored:
        return dict(stored)


def pieces_of(results: xr.Dataset) -> Iterator[Piece]:
    """Those that can be read. A damaged one is left out, and so is run again."""
    count = results.sizes["replicate"]
    for scenario in np.flatnonzero(results["applicable"].any("procedure")).tolist():
        for start in range(0, count, _REPLICATES_AT_ONCE):
            span = range(start, min(start + _REPLICATES_AT_ONCE, count))
            read = partial(_record_from, results, scenario, span)
            try:
                yield Piece.of(read(), read)
            except (OSError, RuntimeError):
                continue


def _record_from(results: xr.Dataset, scenario: int, span: range) -> Record:
    ran = np.flatnonzero(results["applicable"][scenario])
    own = results.isel(scenario=scenario, procedure=ran, replicate=slice(span.start, span.stop))
    record = {name: own[name].to_numpy() for name in STORED if name in own}
    drawn = own["drawn_value"].to_numpy()
    estimands = np.stack([own[name].to_numpy() for name in ESTIMANDS], axis=1)
    has_draws, has_values = (
        np.isfinite(drawn).any(axis=1),
        np.isfinite(estimands).any(axis=(1, 2, 3)),
    )
    return record | {
        "scenario_key": own["scenario_key"].to_numpy(),
        "procedure_keys": own["procedure_key"].to_numpy(),
        "replicate_span": np.array([span.start, span.stop]),
        "gear": own["gear"].to_numpy(),
        "age": own["age"].to_numpy() if "age" in own.dims else np.zeros(0, int),
        "first_error": own["first_error"].to_numpy(),
        "parameter_names": own["parameter"].to_numpy()[has_draws],
        "parameter_values": drawn[has_draws],
        "estimand_names": own["estimand"].to_numpy()[has_values],
        "estimand_values": estimands[has_values],
    }
