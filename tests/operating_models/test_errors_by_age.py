"""Process error in survival, and errors of observation by age."""

import numpy as np
import pytest

import mse
from tests import support

SDS = [0.1, 0.2, 0.3, 0.4, 0.5]


def test_survivors_vary_with_the_sd_of_the_age_that_they_reach():
    record = support.history({"stock": {"survival_sd": SDS}}, replicates=400).record()
    numbers, f = record["numbers_at_age"][:, :12], record["f_at_age"][:, :12]
    alive = (numbers * np.exp(-0.3 - f))[:, :-1]
    alive[..., -2] += alive[..., -1]
    errors = np.log(numbers[:, 1:, 1:] / alive[..., :-1]).reshape(-1, 4)
    assert errors.std(axis=0) == pytest.approx(SDS[1:], rel=0.04)
    assert errors.mean(axis=0) == pytest.approx(0, abs=0.025)
    assert np.corrcoef(errors.T) == pytest.approx(np.eye(4), abs=0.05)


def test_known_numbers_take_no_error_but_their_draws():
    known = [900.0, 500, 300, 200, 100]
    stock = {"stock": {"survival_sd": 0.3, "known_numbers": {5: known}}}
    drawn = {"uncertainty": {"known_numbers": {5: [[0] * 5, [0, 0, np.log(2), 0, 0]]}}}
    numbers = support.history(stock, drawn, replicates=2).record()["numbers_at_age"][:, 4]
    assert numbers == pytest.approx(np.array([known, [900, 500, 600, 200, 100]]))


def survey_errors(**keys):
    survey = {"indices": {"survey": {"unit": "numbers", "age_errors": "lognormal", **keys}}}
    noisy, exact = (
        support.history(survey, observation_error=e, replicates=300) for e in (True, False)
    )

    def at_age(simulation, member):
        index = simulation.observe(member, 9999).indices["survey"]
        return index.values[:, None] * index.composition

    return np.vstack([np.log(at_age(noisy, member) / at_age(exact, 0)) for member in range(300)])


MATRIX = np.eye(5)
MATRIX[0, 4] = MATRIX[4, 0] = -0.5


@pytest.mark.parametrize(
    ("given", "expected"),
    [(0.7, 0.7 ** np.abs(np.subtract.outer(range(5), range(5)))), (MATRIX.tolist(), MATRIX)],
)
def test_errors_at_age_have_their_sds_and_correlations(given, expected):
    errors = survey_errors(sd_at_age=SDS, age_correlation=given)
    assert errors.std(axis=0) == pytest.approx(SDS, rel=0.04)
    assert np.corrcoef(errors.T) == pytest.approx(expected, abs=0.05)


def test_a_plus_group_has_the_sd_of_its_age():
    assert survey_errors(sd_at_age=SDS, plus_group=3)[:, 2].std() == pytest.approx(0.3, rel=0.04)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sd_at_age": 0.2, "age_errors": "multinomial"}, 'needs age_errors = "lognormal"'),
        ({"sd_at_age": [0.2, 0.3]}, "sd_at_age"),
        ({"age_correlation": 1}, "between -1 and 1"),
        ({"age_correlation": [[1, 0], [0, 1]]}, "5 rows of 5 values"),
        ({"age_correlation": np.triu(MATRIX).tolist()}, "symmetric"),
        ({"age_correlation": (1.5 * np.eye(5) - 0.5).tolist()}, "not positive definite"),
    ],
)
def test_errors_that_cannot_be_are_refused(keys, message):
    with pytest.raises((ValueError, mse.InputError), match=message):
        support.study({"indices": {"survey": {"age_errors": "lognormal"} | keys}})
