"""Records that serve one replicate or a batch.

In a batch, each array has one more axis, first, and each number becomes an array over replicates.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from typing_extensions import TypeVar

from mse.core.arrays import Flags, Floats, Integers, as_floats

Amount = TypeVar("Amount", float, Floats, default=float)
"""A number, or in a batch one for each replicate."""
Record = TypeVar("Record")
Pick = int | Integers | slice | None
"""One replicate of a batch, several, or None to make one replicate into a batch."""


class UnlikeError(ValueError):
    """The replicates of a batch differ in a way that needs each to be handled alone."""


def plain(values: Any) -> Any:
    """A float for one replicate, and the array itself for a batch."""
    return values if getattr(values, "ndim", 0) else float(values)


def per_age(amount: float | Floats) -> Floats:
    """With a last axis of one, so that it multiplies values by age or by year."""
    return np.asarray(amount)[..., None]


def agreed(flags: Any) -> bool:
    """A choice that all replicates must make in the same way."""
    if np.all(flags):
        return True
    if np.any(flags):
        raise UnlikeError("the replicates of this batch need different treatment")
    return False


def picked(values: Any, members: Pick) -> Any:
    return None if values is None else plain(np.asarray(values)[members])


def picked_arrays(record: Record, members: Pick) -> Record:
    """Of a dataclass whose arrays are all by replicate."""
    source: Any = record
    given = {field.name: getattr(source, field.name) for field in fields(source)}
    arrays = {k: picked(v, members) for k, v in given.items() if isinstance(v, np.ndarray)}
    result: Record = replace(source, **arrays)
    return result


def with_batch_axis(values: Any, other_axes: int) -> Floats:
    """As kernels take it: one replicate counts as a batch of one."""
    array = as_floats(np.asarray(values))
    return array if array.ndim > other_axes else array[None]


def as_batch(tables: Record, batch_shape: tuple[int, ...]) -> Record:
    """`with_batch_axis`, for each array of a named tuple. The two share their memory."""
    if batch_shape:
        return tables
    named: Any = tables
    batch: Record = named._make([table[None] for table in named])
    return batch


def alike(traits: Flags) -> list[Integers]:
    """The positions of the rows, in groups of equal ones."""
    if (traits == traits[0]).all():
        return [np.arange(len(traits))]
    groups: dict[bytes, list[int]] = {}
    for position, row in enumerate(traits):
        groups.setdefault(row.tobytes(), []).append(position)
    return [np.array(positions) for positions in groups.values()]


def common(values: Any, batch_shape: tuple[int, ...]) -> Any:
    """One replicate's values, which all the others must share."""
    if not batch_shape:
        return values
    agreed(values == values[0])
    return values[0]
