"""The intervals of quantiles, on data whose true quantiles are known."""

import numpy as np
import pytest
from scipy.stats import norm

from mse.analysis.monte_carlo import summarise
from mse.analysis.quantiles import estimate_quantile


def normal_years(seed, replicates, years, correlation, trials=1000):
    """Standard normal, by trial, replicate and year. A replicate's years are correlated."""
    random = np.random.default_rng(seed)
    shared, own = (random.normal(size=(trials, replicates, count)) for count in (1, years))
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


def coverage(summary, truth):
    return np.mean((summary.low <= truth) & (truth <= summary.high))


@pytest.mark.parametrize("share", [0.05, 0.5, 0.9])
@pytest.mark.parametrize(("years", "correlation"), [(1, 0), (5, 0), (5, 0.8)])
def test_intervals_cover_the_true_quantile_95_times_in_100(share, years, correlation):
    values = np.exp(0.5 * normal_years(1, 150, years, correlation))
    summary, pseudo_values = estimate_quantile(values, share)
    assert summary.value == pytest.approx(np.quantile(values, share, axis=(1, 2)))
    assert 0.93 <= coverage(summary, np.exp(0.5 * norm.ppf(share))) <= 0.975
    assert summary.standard_error.mean() == pytest.approx(summary.value.std(), rel=0.2)
    assert summarise(pseudo_values)[:2] == pytest.approx(np.array(summary[:2]))


def test_the_error_of_a_pooled_median_matches_normal_theory():
    # Two years' signs have the correlation 2 arcsin(r) / pi, which is 1/3 at r = 0.5.
    summary, _ = estimate_quantile(normal_years(2, 4000, 10, 0.5, trials=10), 0.5)
    expected = np.sqrt(np.pi / 2 * (1 + 9 / 3) / 40_000)
    assert summary.standard_error.mean() == pytest.approx(expected, rel=0.04)


def test_repeating_a_year_adds_no_precision():
    once = normal_years(3, 200, 1, 0, trials=20)
    errors = (estimate_quantile(v, 0.5).summary.standard_error for v in (once, once.repeat(10, 2)))
    assert next(errors).mean() == pytest.approx(next(errors).mean(), rel=0.05)


@pytest.mark.parametrize(("apart", "most_excess"), [(1, 1.2), (0.2, 1.5), (0.001, 4)])
@pytest.mark.parametrize("years", [1, 5])
def test_differences_and_weighted_means_of_medians_keep_their_coverage(apart, most_excess, years):
    luck = normal_years(4, 100, years, 0.7)
    first, second = (
        estimate_quantile(np.exp(0.5 * (luck + apart * normal_years(seed, 100, years, 0.7))), 0.5)
        for seed in (5, 6)
    )
    difference = summarise(first.pseudo_values - second.pseudo_values)
    assert coverage(difference, 0) >= 0.93
    assert difference.standard_error.mean() < most_excess * difference.value.std()
    mean = summarise(0.75 * first.pseudo_values + 0.25 * 2 * second.pseudo_values)
    assert 0.92 <= coverage(mean, 1.25) <= 0.975


def test_a_median_on_a_cap_is_sure_and_one_near_it_is_not():
    values = normal_years(7, 100, 5, 0.5)
    assert np.all(
        np.array(estimate_quantile(values.clip(max=-1), 0.5).summary).T == [-1, 0, -1, -1]
    )
    assert coverage(estimate_quantile(values.clip(max=0.05), 0.5).summary, 0) >= 0.93


def test_a_median_between_two_distant_years_has_the_gap_for_its_interval():
    summary, _ = estimate_quantile(normal_years(8, 100, 2, 0, trials=50) + np.array([0, 100]), 0.5)
    assert coverage(summary, 50) == 1
    assert summary.standard_error.min() > 10


def test_an_end_that_the_replicates_cannot_bound_is_left_open():
    summary, _ = estimate_quantile(np.arange(21.0)[:, None], 0.05)
    assert summary.value == 1
    assert np.isnan([summary.low, summary.standard_error]).all()
    assert 2 < summary.high < 5


def test_a_replicate_without_a_value_changes_nothing():
    values = normal_years(9, 60, 3, 0.5, trials=1)[0]
    fewer = estimate_quantile(values[10:], 0.4).summary
    values[:10, 1] = np.nan
    summary, pseudo_values = estimate_quantile(values, 0.4)
    assert summary == pytest.approx(np.array(fewer))
    assert summarise(pseudo_values)[:2] == pytest.approx(np.array(fewer[:2]))
