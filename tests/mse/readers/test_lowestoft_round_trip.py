"""Lowestoft files, written and read again."""

import tempfile
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.readers.lowestoft.writing import write_lowestoft
from tests.mse.readers.support import PRECISION, SEEDS, assert_same, made_up


@given(SEEDS, st.integers(1, 3), st.integers(0, 3))
def test_lowestoft(seed, indices, first_age):
    data = made_up(seed, 1, indices, first_age)
    with tempfile.TemporaryDirectory() as folder:
        write_lowestoft(data, Path(folder))
        for path in (folder, Path(folder, "index.txt")):
            assert_same(mse.read_data(path), data, PRECISION)
