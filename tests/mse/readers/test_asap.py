"""ASAP3 files."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.mse.readers.asap_files import asap_text
from tests.mse.readers.support import SEEDS, assert_same, made_up, read_text


@given(SEEDS, st.integers(1, 3), st.integers(1, 3))
def test_asap(seed, fleets, indices):
    data = made_up(seed, fleets, indices)
    read = read_text(asap_text(data))
    assert_same(read, data, ["covers_unsampled_ages"])
    assert list(read.fleets) == list(data.fleets)


def test_asap_blocks_discards_and_an_index_over_the_year():
    data = made_up(3)
    (fleet,), years, ages = data.fleets.values(), len(data.years), len(data.ages)
    youngest = np.c_[np.ones(years), np.zeros((years, ages - 1)), fleet.catch]
    read = read_text(asap_text(data, [[1, 1] + [2] * (years - 2)], youngest, months=[-1]))
    (both,), stated = read.fleets.values(), read.stated_selectivity["fleet é0"]
    assert_allclose([both.catch, both.landings], [2 * fleet.catch, fleet.catch])
    extra = both.catch_at_age() - fleet.catch_at_age()
    assert_allclose(extra * fleet.weight, youngest[:, :-1] * fleet.catch[:, None], atol=1e-6)
    assert (stated["blocks"], stated["shared"]) == ({"years": [data.years[2]]}, [ages - 1, ages])
    assert read.indices["survey 1"].timing == (0, 1)
