import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import MATURITY, WEIGHT, history, nested, observed

UNFISHED = 1000 * np.exp(-0.3 * np.arange(5)) / [1, 1, 1, 1, 1 - np.exp(-0.3)]


@pytest.mark.parametrize(
    ("curve", "at_a_fifth"),
    [
        ({"model": "beverton_holt", "steepness": 0.6}, 600),
        ({"model": "ricker", "steepness": 1.3}, 1300),
        ({"model": "hockey_stick", "breakpoint": 0.5}, 400),
        ({"model": "mean"}, 1000),
    ],
)
def test_each_curve_passes_through_its_two_defining_points(curve, at_a_fifth):
    for depletion, expected in ((1, 1000), (0.2, at_a_fifth)):
        stock = {"recruitment": curve | {"r0": 1000}, "initial": {"numbers": depletion * UNFISHED}}
        _, truth = observed(stock=stock)
        assert truth.ssb[0] == pytest.approx(depletion * UNFISHED @ (WEIGHT * MATURITY))
        assert truth.recruits[1] == pytest.approx(expected)


def many(**options):
    recruitment = {"model": "mean", "r0": 1000, "sd": 0.6} | options
    closed = nested("fleets.trawl.history.values", 0)
    simulation = history(closed, nested("stock.recruitment", recruitment), replicates=6000)
    return simulation.population.state._replace(
        numbers=simulation.population.numbers_at_age(slice(None))
    )


def test_deviations_are_stationary_from_the_oldest_initial_cohort_on():
    numbers = many(autocorrelation=0.7, bias_correction=False).numbers
    cohorts = np.hstack([(numbers[:, 0] / UNFISHED)[:, :0:-1], numbers[:, :12, 0] / 1000])
    deviations = np.log(cohorts)
    assert_allclose(deviations.mean(axis=0), 0, atol=0.03)
    assert_allclose(deviations.std(axis=0), 0.6, atol=0.02)
    assert_allclose(np.diag(np.corrcoef(deviations.T), 1), 0.7, atol=0.025)


def test_bias_correction_makes_the_curve_the_mean():
    assert many().numbers[:, :12, 0].mean() == pytest.approx(1000, rel=0.01)
    uncorrected = many(bias_correction=False).numbers[:, :12, 0]
    assert uncorrected.mean() == pytest.approx(1000 * np.exp(0.18), rel=0.01)


def test_the_process_goes_on_from_the_last_known_recruits():
    recruits = many(autocorrelation=0.5, bias_correction=False, recruits=[900, 4000]).numbers[
        ..., 0
    ]
    assert (recruits[:, :2] == [900, 4000]).all()
    assert np.log(recruits[:, 2] / 1000).mean() == pytest.approx(0.5 * np.log(4), abs=0.025)
