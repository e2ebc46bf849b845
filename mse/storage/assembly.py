"""From pieces to one labelled dataset, in memory or a block at a time into NetCDF."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.contracts.estimate import FitStatus
from mse.contracts.variables import (
    BY_AGE,
    ESTIMANDS,
    PARTS,
    RUN_DIMENSIONS,
    STORED,
    VARIABLES,
    AdviceStatus,
    Record,
)
from mse.core.arrays import Flags, Integers
from mse.core.netcdf import add_dataset, writing_netcdf
from mse.storage.frame import frame_of
from mse.storage.pieces import Piece, replicates_at_once
from mse.study.schema import Study

_STATUSES: dict[str, type[IntEnum]] = {"fit_status": FitStatus, "advice_status": AdviceStatus}
_BLOCK = 500
Block = dict[str, NDArray[Any]]


class Assembly:
    def __init__(
        self, study: Study, pieces: Sequence[Piece], abandoned: Mapping[tuple[str, str], str]
    ) -> None:
        """`abandoned` has the reason for each scenario and procedure key that was given up."""
        self._study, self._pieces = study, defaultdict[str, list[Piece]](list)
        for piece in sorted(pieces, key=lambda piece: piece.replicates.start):
            self._pieces[piece.scenario].append(piece)
        self._variables = _variables(study, pieces)
        self.frame = frame_of(
            study, pieces, {d for own, _ in self._variables.values() for d in own}
        )
        self._block_size = replicates_at_once(self.frame.sizes, self._variables, _BLOCK)
        finished = self._finished()
        errors = np.full(self.frame["applicable"].shape, "", dtype=object)
        for run in np.ndindex(errors.shape):
            keys = study.scenario_keys[run[0]], study.procedure_keys[run[1]]
            piece_errors = (
                p.errors[p.procedures.index(keys[1])]
                for p in self._pieces[keys[0]]
                if keys[1] in p.procedures
            )
            errors[run] = first_error = next(filter(None, piece_errors), "")
            if keys in abandoned and not finished[run].all():
                errors[run] = _given_up(abandoned[keys], finished[run], first_error)
                self.frame["applicable"].values[run] = False
        meaning = {"long_name": "first exception that the procedure raised, if any", "units": "1"}
        self.frame["first_error"] = ("scenario", "procedure"), errors.astype(str), meaning
        meaning = {"long_name": "whether the replicate was run to its end", "units": "1"}
        self.frame["finished"] = RUN_DIMENSIONS, finished, meaning

    def in_memory(self) -> xr.Dataset:
        arrays = {
            name: _blank(name, [self.frame.sizes[d] for d in declared[0]])
            for name, declared in self._variables.items()
        }
        self._fill(arrays)
        return self.frame.assign(
            {
                name: (declared[0], arrays[name], declared[1])
                for name, declared in self._variables.items()
            }
        )

    def write(self, path: Path) -> None:
        with writing_netcdf(path, "w") as file:
            add_dataset(file, self.frame)
            self._fill({name: self._create(file, name) for name in self._variables})

    def _finished(self) -> Flags:
        """By scenario, procedure and replicate."""
        study, wanted = self._study, self.frame["applicable"].to_numpy()
        finished = np.zeros((*wanted.shape, study.replicates), dtype=bool)
        for scenario, key in enumerate(study.scenario_keys):
            for piece in self._pieces[key]:
                held = wanted[scenario] & [key in piece.procedures for key in study.procedure_keys]
                finished[scenario, held, piece.replicates.start : piece.replicates.stop] = True
        return finished

    def _create(self, file: Any, name: str) -> Any:
        dimensions, attributes = self._variables[name]
        most = {"scenario": 1, "procedure": 1, "replicate": self._block_size}
        chunks = [
            max(1, min(self.frame.sizes[dimension], most.get(dimension, 10**6)))
            for dimension in dimensions
        ]
        is_status = name in _STATUSES
        variable = file.createVariable(
            name,
            "i1" if is_status else "f8",
            dimensions,
            compression="zlib",
            complevel=1,
            chunksizes=chunks,
            fill_value=False if is_status else np.nan,
            chunk_cache=2**20,
        )
        variable.setncatts(attributes)
        return variable

    def _fill(self, targets: Mapping[str, Any]) -> None:
        for scenario, replicates, block in self._blocks():
            place = {"scenario": scenario, "replicate": replicates}
            for name, values in block.items():
                # What is never written takes no room, and reads as NaN.
                if values.size and (name in _STATUSES or not np.isnan(values).all()):
                    targets[name][
                        tuple(place.get(d, slice(None)) for d in self._variables[name][0])
                    ] = values

    def _blocks(self) -> Iterator[tuple[int, slice, Block]]:
        count = self._study.replicates
        for scenario, key in enumerate(self._study.scenario_keys):
            for start in range(0, count, self._block_size):
                span = range(start, min(start + self._block_size, count))
                sizes = {**self.frame.sizes, "replicate": len(span)}
                block = {
                    name: _blank(name, [sizes[d] for d in dimensions if d != "scenario"])
                    for name, (dimensions, _) in self._variables.items()
                }
                for piece in self._pieces[key]:
                    if piece.replicates.start < span.stop and span.start < piece.replicates.stop:
                        self._place(piece, piece.read(), scenario, span, block)
                yield scenario, slice(span.start, span.stop), block

    def _place(
        self, piece: Piece, record: Record, scenario: int, span: range, block: Block
    ) -> None:
        first, stop = max(span.start, piece.replicates.start), min(span.stop, piece.replicates.stop)
        rows, piece_rows = (
            slice(first - s.start, stop - s.start) for s in (span, piece.replicates)
        )
        indexes = self.frame.indexes
        at = {
            name: indexes[name].get_indexer(record[key].tolist())
            for name, key in (
                ("gear", "gear"),
                ("age", "age"),
                *((part, part) for part in PARTS),
                ("estimand", "estimand_names"),
                ("parameter", "parameter_names"),
            )
            if name in indexes and key in record
        }
        if piece.parameters:
            block["drawn_value"][at["parameter"], rows] = record["parameter_values"][:, piece_rows]
        is_stored = self.frame["finished"].to_numpy()[scenario, :, first]
        for procedure, key in enumerate(self._study.procedure_keys):
            if key not in piece.procedures or not is_stored[procedure]:
                continue
            in_piece = piece.procedures.index(key)
            for name in STORED.keys() & record.keys() & block.keys():
                places = [at[dimension] for dimension in STORED[name].dimensions[1:]]
                _copy(record[name][in_piece, piece_rows], block[name][procedure, rows], places)
            for position, name in enumerate(ESTIMANDS):
                block[name][at["estimand"], procedure, rows] = record["estimand_values"][
                    :, position, in_piece, piece_rows
                ]


def _copy(source: NDArray[Any], target: NDArray[Any], places: Sequence[Integers]) -> None:
    """`places` has, for each of the last axes, where its entries go. One at -1 is dropped."""
    taken: tuple[Any, ...] = ..., *np.ix_(*(place >= 0 for place in places))
    filled: tuple[Any, ...] = ..., *np.ix_(*(place[place >= 0] for place in places))
    target[filled] = source[taken]


def _given_up(reason: str, finished: Flags, first_error: str) -> str:
    """The first line is the reason. Any others are the first error of the finished replicates."""
    if finished.any():
        kept = f"{finished.sum():,} of {len(finished):,} replicates are kept in the results"
        reason += f"; {kept}, but left out of the tables"
    return f"{reason}\n{first_error}".strip()


def _blank(name: str, shape: list[int]) -> NDArray[Any]:
    return np.full(shape, -1, np.int8) if name in _STATUSES else np.full(shape, np.nan)


def _optional_variables(study: Study, pieces: Sequence[Piece]) -> set[str]:
    """Those in which any of the study's procedures has a value."""
    wanted = set(study.procedure_keys)
    by_procedure = (pair for p in pieces for pair in zip(p.procedures, p.optional, strict=True))
    return {name for key, names in by_procedure if key in wanted for name in names}


def _variables(
    study: Study, pieces: Sequence[Piece]
) -> dict[str, tuple[tuple[str, ...], dict[str, Any]]]:
    """Their dimensions and attributes."""
    names = {*VARIABLES, *(BY_AGE if study.store_ages else ()), *_optional_variables(study, pieces)}
    found: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
        name: (
            (*RUN_DIMENSIONS, *variable.dimensions),
            {"long_name": variable.long_name, "units": variable.units},
        )
        for name, variable in STORED.items()
        if name in names
    }
    for name, statuses in _STATUSES.items():
        # As the CF conventions write them.
        found[name][1]["flag_values"] = np.array(list(statuses), dtype=np.int8)
        found[name][1]["flag_meanings"] = " ".join(status.name.lower() for status in statuses)
    for name, long_name in ESTIMANDS.items():
        found[name] = ("estimand", *RUN_DIMENSIONS), {"long_name": long_name, "units": "its own"}
    drawn = {"long_name": "value of a parameter given as a distribution", "units": "its own"}
    return found | {"drawn_value": (("parameter", "scenario", "replicate"), drawn)}
