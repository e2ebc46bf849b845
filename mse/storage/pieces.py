"""Finished work, wherever it is kept: in memory, in batch files, or in an earlier results.nc."""

import zipfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.contracts.variables import ESTIMANDS, OPTIONAL, PARTS, STORED, Record
from mse.core.arrays import Flags
from mse.core.files import atomically
from mse.core.machine.faults import raise_if_machine_fault
from mse.core.machine.interrupts import interrupts_deferred
from mse.storage.stored import files_held_open

_REPLICATES_AT_ONCE, _OPTIONAL_CELLS_AT_ONCE = 500, 2**23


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
    optional: tuple[frozenset[str], ...]
    """By procedure, the variables of `OPTIONAL` in which it has any value."""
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
        held = OPTIONAL.keys() & record.keys()
        optional = tuple(
            frozenset(name for name in held if not np.isnan(record[name][procedure]).all())
            for procedure in range(len(procedures))
        )
        return cls(
            key,
            procedures,
            replicates,
            parameters,
            estimands,
            errors,
            optional,
            read or partial(dict, record),
        )


def write_batch(path: Path, record: Record) -> Piece:
    arrays: dict[str, Any] = record
    # An archive that Ctrl-C cuts short raises an error of its own, in place of the interrupt.
    with interrupts_deferred(), atomically(path) as partial_path, partial_path.open("wb") as file:
        np.savez(file, **arrays)
    return Piece.of(record, partial(_read_batch, path))


def stored_batch(path: Path) -> Piece | None:
    """None if it is damaged, which the archive's checksums show."""
    try:
        return Piece.of(_read_batch(path), partial(_read_batch, path))
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile) as error:
        raise_if_machine_fault(error)
        return None


def _read_batch(path: Path) -> Record:
    with path.open("rb") as file, np.load(file) as stored:
        return dict(stored)


def finished_replicates(results: xr.Dataset) -> Flags:
    """By scenario, procedure and replicate. Early files have all of a run's replicates, or none."""
    if "finished" in results:
        return results["finished"].to_numpy()
    applicable = results["applicable"].to_numpy()
    return np.repeat(applicable[:, :, None], results.sizes["replicate"], axis=2)


def spans_of(chosen: Flags, step: int) -> Iterator[range]:
    """The unbroken stretches of chosen replicates, cut at each multiple of `step`."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        cuts = start, *range((start // step + 1) * step, stop, step), stop
        yield from (range(*pair) for pair in pairwise(cuts))


def replicates_at_once(sizes: Mapping[Hashable, int], names: Iterable[Hashable], most: int) -> int:
    """Of one scenario: `most`, or fewer if the variables by area and sex would be too large."""
    shapes = (OPTIONAL[str(name)].dimensions for name in names if name in OPTIONAL)
    cells = sizes["procedure"] * sum(prod(sizes[d] for d in shape) for shape in shapes)
    return max(1, min(most, _OPTIONAL_CELLS_AT_ONCE // max(cells, 1)))


def pieces_of(results: xr.Dataset) -> Iterator[Piece]:
    """Those that can be read. A damaged one is left out, and so is run again."""
    step = replicates_at_once(results.sizes, results.data_vars, _REPLICATES_AT_ONCE)
    for scenario, finished in enumerate(finished_replicates(results)):
        procedures_by_span = defaultdict(list)
        for procedure, is_finished in enumerate(finished):
            for span in spans_of(is_finished, step):
                procedures_by_span[span].append(procedure)
        for span, procedures in procedures_by_span.items():
            read = partial(_record_from, results, scenario, procedures, span)
            try:
                yield Piece.of(read(), read)
            except (OSError, RuntimeError) as error:
                raise_if_machine_fault(error)


@files_held_open()
def _record_from(results: xr.Dataset, scenario: int, ran: list[int], span: range) -> Record:
    part = results.isel(scenario=scenario, procedure=ran, replicate=slice(span.start, span.stop))
    record = {name: part[name].to_numpy() for name in STORED if name in part}
    drawn = part["drawn_value"].to_numpy()
    estimands = np.stack([part[name].to_numpy() for name in ESTIMANDS], axis=1)
    has_draws, has_values = (
        np.isfinite(drawn).any(axis=1),
        np.isfinite(estimands).any(axis=(1, 2, 3)),
    )
    # Where a procedure was given up, the first line says why, and is not about these replicates.
    errors = [
        error if is_whole else error.partition("\n")[2]
        for error, is_whole in zip(
            part["first_error"].to_numpy(), part["applicable"].to_numpy(), strict=True
        )
    ]
    return record | {
        "scenario_key": part["scenario_key"].to_numpy(),
        "procedure_keys": part["procedure_key"].to_numpy(),
        "replicate_span": np.array([span.start, span.stop]),
        "gear": part["gear"].to_numpy(),
        "age": part["age"].to_numpy() if "age" in part.dims else np.zeros(0, int),
        **{name: part[name].to_numpy() for name in PARTS if name in part.dims},
        "first_error": np.array(errors),
        "parameter_names": part["parameter"].to_numpy()[has_draws],
        "parameter_values": drawn[has_draws],
        "estimand_names": part["estimand"].to_numpy()[has_values],
        "estimand_values": estimands[has_values],
    }
