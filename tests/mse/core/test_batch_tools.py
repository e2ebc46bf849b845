import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mse.core.arrays import LANES, aligned_zeros
from mse.core.batches import UnlikeError, agreed, alike
from mse.core.generators import generators_for
from mse.core.jit import kernel
from mse.core.kernels.lanes import add_to, load, spread, store
from mse.core.roots import root_up_to


@given(st.integers(0, 2**200), st.integers(0, 10**6), st.integers(-5, 9999))
def test_generators_seeded_together_are_numpys_own(seed, replicate, year):
    replicates = np.array([replicate, 0, 2**31 + replicate])
    for number, generator in zip(replicates, generators_for(seed, replicates, year), strict=True):
        key = np.random.SeedSequence(seed, spawn_key=(int(number), year % 2**32))
        assert_array_equal(generator.normal(size=3), np.random.default_rng(key).normal(size=3))


@pytest.mark.parametrize(
    "function",
    [lambda x, at: at**3 - x**3, lambda x, at: np.exp(-x) - np.exp(-at), lambda x, at: at - x],
)
def test_roots_are_found_or_held_at_the_nearer_end(function):
    at, highest = np.array([-1, 0, 1e-6, 0.3, 2.5, 4.999, 7]), np.full(7, 5.0)
    roots = root_up_to(lambda x: function(x, at), highest, 1e-12)
    assert_allclose(roots, at.clip(0, 5), atol=1e-11)
    for position, wanted in enumerate(at):
        alone = root_up_to(lambda x, w=wanted: function(x, np.array([w])), highest[:1], 1e-12)
        assert alone[0] == roots[position]
        number = root_up_to(lambda x, w=wanted: function(x, w), 5.0, 1e-12)
        assert number == pytest.approx(roots[position], abs=1e-11)


def test_the_root_of_a_cliff_is_its_edge():
    edges = np.array([0.2, 1.7])
    roots = root_up_to(lambda x: np.where(x < edges, 1.0, -2.0), np.full(2, 5.0), 1e-10)
    assert_allclose(roots, edges, atol=2e-10)


def test_replicates_are_grouped_and_must_agree():
    groups = alike(np.array([[1, 0], [0, 0], [1, 0]], bool))
    assert [group.tolist() for group in groups] == [[0, 2], [1]]
    assert agreed([True, True])
    assert not agreed([False, False])
    with pytest.raises(UnlikeError):
        agreed([True, False])


@kernel
def mix_rows(table):
    for j in range(0, table.shape[1], LANES):
        total = spread(1.0)
        total += 2.0 * load(table, (0, j)) - load(table, (1, j)) * load(table, (1, j))
        add_to(table, (2, j), total)
        store(table, (0, j), 0.5)


@pytest.mark.parametrize("is_compiled", [True, False])
def test_lanes_compute_as_numpy_does(is_compiled):
    table = aligned_zeros((3, 2 * LANES))
    assert table.ctypes.data % (8 * LANES) == 0
    table[:] = first, second, third = np.random.default_rng(1).normal(size=table.shape)
    (mix_rows if is_compiled else getattr(mix_rows, "py_func", mix_rows))(table)
    assert_allclose(table, [0 * first + 0.5, second, third + 1 + 2 * first - second**2])
