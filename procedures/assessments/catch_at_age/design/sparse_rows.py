"""Linear functions of the parameters that each use only a few of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers


class SparseRows(NamedTuple):
    """Each row is the sum, over the last axis, of values x parameters[columns]."""

    columns: Integers
    values: Floats

    @classmethod
    def of(cls, columns: Integers, values: Floats) -> "SparseRows":
        """With each row's entries first, in the order of their columns, then zeros in column 0."""
        is_entry = values != 0
        terms = int(is_entry.sum(axis=-1).max(initial=0))
        if not terms:
            shape = (*values.shape[:-1], 1)
            return cls(np.zeros(shape, np.int64), np.zeros(shape))
        keys = np.where(is_entry, columns, np.iinfo(np.int64).max)
        order = keys.argsort(axis=-1)[..., :terms]
        kept = np.take_along_axis(values, order, axis=-1)
        kept_columns = np.where(kept != 0, np.take_along_axis(keys, order, axis=-1), 0)
        return cls(np.ascontiguousarray(kept_columns), np.ascontiguousarray(kept))

    @classmethod
    def stacked(cls, tables: Sequence["SparseRows"]) -> "SparseRows":
        """Along a new first axis."""
        terms = max(table.columns.shape[-1] for table in tables)
        shape = (len(tables), *tables[0].columns.shape[:-1], terms)
        stack = cls(np.zeros(shape, np.int64), np.zeros(shape))
        for position, table in enumerate(tables):
            stack.columns[position, ..., : table.columns.shape[-1]] = table.columns
            stack.values[position, ..., : table.columns.shape[-1]] = table.values
        return stack

    def renumbered(self, column_of: Integers) -> "SparseRows":
        return SparseRows(np.where(self.values != 0, column_of[self.columns], 0), self.values)
