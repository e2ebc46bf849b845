"""iSCAM files."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.mse.readers.iscam_files import iscam_text
from tests.mse.readers.support import PRECISION, SEEDS, assert_same, made_up, read_text


@given(SEEDS, st.integers(1, 3))
def test_iscam(seed, first_age):
    data = made_up(seed, first_age=first_age)
    read = read_text(iscam_text(data))
    assert_same(
        read, replace(data, biology=read.biology), [*PRECISION, "weight", "covers_unsampled_ages"]
    )
    assert_allclose(read.biology.weight, data.biology.weight)
    assert_allclose(read.biology.maturity[0], 1 / (1 + np.exp(-(data.ages - 2.5) / 0.5)))
