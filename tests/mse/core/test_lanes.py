"""Compiled lanes against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mse.core.arrays import LANES
from mse.core.jit import kernel
from mse.core.kernels.lane_functions import exp, if_above, lane_sum, log
from mse.core.kernels.lanes import add_to_part, load_part, spread, store_part


@kernel
def fill_exp_and_log(x, exponentials, logs):
    for i in range(0, len(x), LANES):
        store_part(exponentials, (i,), exp(load_part(x, (i,))))
        store_part(logs, (i,), log(load_part(x, (i,))))


def exp_and_log(x):
    results = np.empty((2, len(x)))
    fill_exp_and_log(x, *results)
    return results


def last_places(found, expected):
    return np.abs((found - expected) / np.spacing(expected)).max()


def test_exp_and_log_are_within_three_units_of_the_last_place():
    rng = np.random.default_rng(1)
    logs = np.concatenate([rng.uniform(-706, 709.7, 50_000), rng.normal(0, 1, 50_000)])
    logs = np.concatenate([logs, rng.normal(0, 1e-9, 1001)])
    assert last_places(exp_and_log(logs)[0], np.exp(logs)) <= 3
    assert last_places(exp_and_log(np.exp(logs))[1], np.log(np.exp(logs))) <= 3


@pytest.mark.parametrize(
    ("x", "exponential", "logarithm"),
    [
        (0.0, 1.0, -np.inf),
        (-0.0, 1.0, -np.inf),
        (1e-310, 1.0, -np.inf),
        (-np.inf, 0.0, np.nan),
        (-800.0, 0.0, np.nan),
        (-1e300, 0.0, np.nan),
        (np.inf, np.inf, np.inf),
        (np.nan, np.nan, np.nan),
    ],
)
def test_exp_and_log_at_their_limits(x, exponential, logarithm):
    assert_array_equal(exp_and_log(np.array([x]))[:, 0], [exponential, logarithm])


def test_exp_overflows_where_numpy_does():
    exponentials, _ = exp_and_log(np.array([709.78, 709.79, 1e300]))
    assert list(np.isinf(exponentials)) == [False, True, True]
    assert exponentials[0] == pytest.approx(np.exp(709.78), rel=1e-15)


def halve_the_large_ones_of_the_middle_row(table):
    """And return that row's sum, after adding 1 to each."""
    sums = spread(0.0)
    for i in range(0, table.shape[1], LANES):
        values = load_part(table, (1, i))
        store_part(table, (1, i), if_above(values, 3.0, values / 2.0, values))
        add_to_part(table, (1, i), spread(1.0))
        sums += load_part(table, (1, i))
    return lane_sum(sums)


compiled = kernel(halve_the_large_ones_of_the_middle_row)


@pytest.mark.parametrize("length", [1, 7, 8, 9, 19])
@pytest.mark.parametrize("function", [compiled, halve_the_large_ones_of_the_middle_row])
def test_parts_stop_at_the_end_of_their_row(function, length):
    row = np.arange(length, dtype=float)
    table, expected = np.array([row, row, row]), np.where(row > 3, row / 2, row) + 1
    assert function(table) == expected.sum()
    assert_array_equal(table, [row, expected, row])
