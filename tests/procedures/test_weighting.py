import numpy as np
import pytest
from numpy.testing import assert_allclose

from procedures import power_ancova
from procedures.assessments.catch_at_age.fitting.weighting.components import (
    francis,
    mcallister_ianelli,
)
from tests.support import IN_NUMBERS, data_sets, fit, nested, observed

NOISE = {"model": "white_noise", "sd": 0.15}
AT_AGE = {
    "years": {"history": 30},
    "fleets": {
        "trawl": {
            "history": {"values": [3, 5, 8, 10, 6, 4] * 5},
            "catchability": {"changes": [NOISE]},
            "age_errors": "lognormal",
            "catch_sd": 0.15,
        }
    },
    "indices": {"survey": {"age_errors": "lognormal", "sd": 0.4}},
}
MODEL = {
    "likelihood": {"trawl": "lognormal", "survey": "lognormal"},
    "catchability": {"trawl": NOISE},
}


def values(estimate):
    return {name: own.value for name, own in estimate.parameters.items()}


def test_the_lognormal_likelihood_recovers_the_truth_from_exact_data():
    data, truth = observed(nested("stock.recruitment.sd", 0.5))
    assert_allclose(fit(data, **MODEL).ssb, truth.ssb, rtol=1e-4)


def test_a_weight_acts_as_the_inverse_of_a_variance():
    (data,) = data_sets(1)
    weights = {"survey": {"total": 4, "ages": 0.5}, "trawl": {"catchability": 0.25}}
    weighted = fit(data, catchability={"trawl": NOISE}, weighting={"weights": weights})
    assume = {"sd": {"survey": 0.1}, "sample_size": {"survey": 50}}
    restated = fit(data, catchability={"trawl": NOISE | {"sd": 0.3}}, assume=assume)
    assert_allclose(weighted.ssb, restated.ssb, rtol=1e-4)
    assert not np.allclose(weighted.ssb, fit(data, catchability={"trawl": NOISE}).ssb, rtol=1e-2)


@pytest.mark.parametrize("likelihood", [MODEL["likelihood"], {"trawl": "lognormal"}])
def test_the_concentrated_and_the_full_likelihood_agree(likelihood):
    (data,) = data_sets(1, IN_NUMBERS, AT_AGE)
    model = MODEL | {"likelihood": likelihood, "assume": {"sd": {"trawl": 0.3, "survey": 0.8}}}
    concentrated, full = (
        fit(data, **model, weighting={"variance": form}) for form in ("concentrated", "full")
    )
    assert_allclose(concentrated.ssb, full.ssb, rtol=1e-4)
    assert values(concentrated) == pytest.approx(values(full), rel=1e-3)
    assert 0.3 < values(full)["sigma"] < 0.7


def test_reweighting_recovers_the_true_variances():
    wrong = {"sd": {"trawl": 0.4, "survey": 0.1}}
    found = [
        values(fit(data, **MODEL, assume=wrong, weighting={"reweight": True}))
        for data in data_sets(12, IN_NUMBERS, AT_AGE)
    ]
    sds = [[sd / own[f"weight.{g}.ages"] ** 0.5 for g, sd in wrong["sd"].items()] for own in found]
    assert_allclose(np.mean(sds, axis=0), [0.15, 0.4], rtol=0.06)


def test_reweighting_leaves_fixed_weights_alone():
    (data,) = data_sets(1, IN_NUMBERS, AT_AGE)
    weighting = {"reweight": True, "weights": {"trawl": {"ages": 0.5}}, "fixed": ["trawl.ages"]}
    found = values(fit(data, **MODEL, weighting=weighting))
    assert found["weight.trawl.ages"] == 0.5
    assert found["weight.survey.ages"] != 1


def test_the_scan_matches_a_known_cv():
    (data,) = data_sets(1, IN_NUMBERS, AT_AGE)
    weighting = {"match": {"component": "trawl.ages", "cv": 0.12}, "degrees_of_freedom": False}
    estimate = fit(data, **MODEL, weighting=weighting)
    misses = estimate.residuals["trawl"] * estimate.residual_sds["trawl"]
    assert np.sqrt(np.expm1(np.mean(misses**2))) == pytest.approx(0.12, rel=0.03)
    assert (np.diff(estimate.tables["weight_scan"]["residual_cv"]) < 0).all()
    weighting["match"]["cv"] = 5
    assert "No weight gives" in fit(data, **MODEL, weighting=weighting).notes[0]


def test_effective_sample_sizes_by_hand():
    seen, expected = np.array([[0.6, 0.4], [0.3, 0.7]]), np.full((2, 2), 0.5)
    sizes = np.array([100.0, 100.0])
    # The years' effective sizes are 0.5 / 0.02 and 0.5 / 0.08, with a harmonic mean of 10.
    assert mcallister_ianelli(seen, expected, sizes) == pytest.approx(0.1)
    # Mean age is off by -0.1 and 0.2, with a standard error of 0.05: -2 and 4 have variance 18.
    assert francis(seen, expected, sizes) == pytest.approx(1 / 18)


@pytest.mark.parametrize("method", ["francis", "mcallister_ianelli"])
def test_reweighting_deflates_an_overstated_sample_size(method):
    multinomial = {"years": AT_AGE["years"]} | nested("fleets.trawl.history.values", [4, 8] * 15)
    options = {
        "assume": {"sample_size": {"survey": 1000}},
        "weighting": {"reweight": True, "sample_sizes": method, "fixed": ["trawl.ages"]},
    }
    sets = data_sets(10, multinomial)
    sizes = [1000 * values(fit(data, **options))["weight.survey.ages"] for data in sets]
    # Residuals understate the error by the share of the parameters that they pay for.
    assert 90 < np.median(sizes) < 170


def test_ancova_ignores_the_intercepts_of_ages_and_blocks():
    generator = np.random.default_rng(1)
    blocks = np.arange(20) // 10
    index = np.exp(generator.normal(size=(20, 4)) + 2 * blocks[:, None])
    exact = index**0.6 * np.exp(generator.normal(size=(2, 4)) * 2)[blocks]
    assert power_ancova(exact, index, blocks).slope == pytest.approx(0.6)
    fits = [
        power_ancova(exact * generator.lognormal(0, [0.1, 0.2, 0.4, 0.8], (20, 4)), index, blocks)
        for _ in range(300)
    ]
    slopes, errors = np.transpose(fits)
    assert slopes.mean() == pytest.approx(0.6, abs=0.005)
    assert slopes.std() == pytest.approx(errors.mean(), rel=0.2)


def test_ancova_recovers_the_power_of_a_simulated_fishery_and_weights_its_effort():
    hyperstable = {"model": "density_dependence", "power": 0.4, "abundance": "numbers"}
    alike = {"selectivity": {"model": "at_age", "values": 1}}
    data, _ = observed(
        IN_NUMBERS,
        nested("stock.recruitment.sd", 0.8),
        nested("fleets.trawl", alike | {"catchability": {"changes": [hyperstable]}}),
        nested("fleets.trawl.history.scale", 0.05),
        nested("indices.survey", alike | {"timing": [0, 1]}),
    )
    ancova = {"trawl": {"index": "survey", "pooled": True}}
    estimate = fit(data, catchability={"trawl": NOISE}, weighting={"ancova": ancova})
    assert estimate.tables["ancova"]["slope"][0] == pytest.approx(0.6, abs=0.01)
    assert estimate.details.inputs.tuning.weights == {
        ("trawl", "catchability"): pytest.approx(0.6, abs=0.01)
    }
