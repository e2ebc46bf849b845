"""A large table of numbers as one value of a study, which is quick to check, copy and store."""

import base64
import binascii
import zlib
from typing import Self

import numpy as np
from pydantic import model_validator

from mse.core.arrays import Floats
from mse.core.options import Count, Options

_NUMBER = np.dtype("<f4")


class PackedRows(Options):
    """Rows from a NetCDF file. Stored results hold them so, and need the file no longer."""

    rows: Count
    columns: Count
    packed: str
    """Single-precision numbers, compressed by zlib and written in base 64."""

    @classmethod
    def of(cls, table: Floats) -> Self:
        text = base64.b64encode(zlib.compress(table.astype(_NUMBER).tobytes(), 1)).decode()
        return cls(rows=table.shape[0], columns=table.shape[1], packed=text)

    def table(self) -> Floats:
        unpacked = zlib.decompress(base64.b64decode(self.packed))
        return np.frombuffer(unpacked, _NUMBER).reshape(self.rows, self.columns).astype(float)

    @model_validator(mode="after")
    def _check_text(self) -> Self:
        try:
            self.table()
        except (binascii.Error, zlib.error, ValueError):
            raise ValueError('is damaged; give { file = "NAME.nc" } in its place') from None
        return self
