import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec

from tests.support import FLEET_SELECTIVITY, SURVEY_SELECTIVITY, WEIGHT, history, nested, observed


def test_an_index_averages_abundance_over_its_period_and_ages():
    data, truth = observed(nested("indices.survey", {"timing": [0.25, 0.75], "ages": [2, 4]}))
    z = 0.3 + truth.fbar[3] * FLEET_SELECTIVITY
    mean_numbers = quad_vec(lambda t: truth.numbers[3] * np.exp(-z * t), 0.25, 0.75)[0] / 0.5
    expected = 0.01 * (mean_numbers * SURVEY_SELECTIVITY * WEIGHT)[1:4].sum()
    assert data.indices["survey"].values[3] == pytest.approx(expected)


def test_an_index_is_missing_outside_its_years():
    index = observed(nested("indices.survey", {"start": 4, "end": 9}))[0].indices["survey"]
    assert np.flatnonzero(np.isfinite(index.values)).tolist() == [3, 4, 5, 6, 7, 8]
    assert np.isnan(index.composition[[2, 9]]).all()


def test_errors_have_their_stated_distributions_and_are_independent():
    settings = nested("fleets.trawl", {"catch_sd": 0.1, "effort_sd": 0.3, "sample_size": 40})
    exact, _ = observed(settings)
    noisy = history(settings, observation_error=True, replicates=3000)
    samples = [noisy.observe(member, 12) for member in range(3000)]

    def totals(data):
        fleet = data.fleets["trawl"]
        return [fleet.catch[5], fleet.effort[5], data.indices["survey"].values[5]]

    errors = np.log([totals(data) for data in samples]) - np.log(totals(exact))
    assert_allclose(errors.std(axis=0), [0.1, 0.3, 0.2], rtol=0.04)
    assert_allclose(errors.mean(axis=0) / errors.std(axis=0), 0, atol=0.06)
    assert_allclose(np.corrcoef(errors.T), np.eye(3), atol=0.06)
    shares = np.array([data.fleets["trawl"].composition[5] for data in samples])
    p = exact.fleets["trawl"].composition[5]
    assert_allclose(shares.mean(axis=0), p, atol=0.004)
    assert_allclose(40 * np.cov(shares.T), np.diag(p) - np.outer(p, p), atol=0.015)


def test_observations_hold_no_view_of_the_simulation():
    simulation = history()
    data = simulation.observe(0, 8)
    parts = [data, data.biology, *data.fleets.values(), *data.indices.values()]
    arrays = [a for part in parts for a in vars(part).values() if isinstance(a, np.ndarray)]
    assert len(arrays) > 10
    assert all(array.base is None for array in arrays)
