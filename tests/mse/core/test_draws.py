import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mse.core.draws import Draws
from mse.core.kernels.random import derive
from tests.support import nested, run


def test_the_hash_is_splitmix64():
    first_outputs_for_seed_zero = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [derive(np.uint64(0), n) for n in range(3)] == first_outputs_for_seed_zero


def test_a_draw_depends_only_on_its_key():
    whole = Draws(1, np.arange(10), np.arange(1990, 2020)).normal("x")
    part = Draws(1, np.array([7, 2]), np.arange(2000, 2005)).normal("x")
    assert_array_equal(part, whole[[7, 2], 10:15])


def test_seeds_and_processes_share_no_draw_and_no_correlation():
    draws = [Draws(seed, np.arange(300), np.arange(100)) for seed in (1, 2)]
    tables = np.array([d.within(scope).normal("x") for d in draws for scope in "ab"])
    assert len(np.unique(tables)) == tables.size
    assert stats.kstest(tables.ravel(), "norm").pvalue > 0.01
    neighbours = [np.roll(tables[0], 1, axis) for axis in (0, 1)]
    assert_allclose(np.corrcoef([t.ravel() for t in (*tables, *neighbours)]), np.eye(6), atol=0.02)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"uniform": [0.6, 0.9]}, stats.uniform(0.6, 0.3)),
        ({"normal": [0.9, 0.2]}, stats.truncnorm(-3.5, 0.5, 0.9, 0.2)),
        ({"lognormal": [0.6, 0.05]}, stats.lognorm(0.05, scale=0.6)),
    ],
)
def test_a_parameter_follows_its_distribution_within_its_range(given, expected):
    results = run(nested("stock.recruitment.steepness", given), replicates=300)
    assert stats.kstest(results.drawn_value, expected.cdf).pvalue > 0.01
    assert stats.spearmanr(results.drawn_value, results.f_msy[:, 0]).statistic > 0.999


def test_a_choice_takes_each_value_equally_often():
    drawn = run(
        nested("stock.natural_mortality", {"choice": [0.2, 0.4]}), replicates=300
    ).drawn_value
    assert set(drawn.values) == {0.2, 0.4}
    assert float(drawn.mean()) == pytest.approx(0.3, abs=0.02)
