"""The state-space model in closed loop, and as the source of an operating model."""

import numpy as np
import pytest

import mse
from mse.core.draws import Draws
from procedures import StateSpace
from tests import support
from tests.state_space_stocks import simulated, with_gear

AT_AGE = {"age_errors": "lognormal", "sd_at_age": 0.2}
NOISY = support.NOISY | {"fleets": {"trawl": AT_AGE}, "indices": {"survey": AT_AGE}}
WALK = {"model": "state_space", "catchability": {"survey": {"model": "random_walk", "sd": 0.05}}}


def managed(assessment=WALK, rule=None, **options):
    rule = {"model": "constant_f", "target": 0.2} | (rule or {})
    return support.only({"assessment": assessment, "rule": rule}, **options)


@pytest.mark.parametrize("errors", [NOISY, support.NOISY], ids=["lognormal", "with cells of 0"])
def test_a_replicate_does_not_depend_on_its_batch_or_on_being_fitted_alone(errors):
    few = {"indices": {"survey": {"sample_size": 30}}}
    five, two = (support.run(errors, few, managed(), replicates=count) for count in (5, 2))
    alone = support.run(errors, few, managed(time_limit=60), replicates=2)
    assert (five.fit_status[:, -7:-1] == mse.FitStatus.CONVERGED).all()
    for name in ("tac", "estimated_ssb", "estimated_catchability"):
        np.testing.assert_array_equal(five[name][:2], two[name])
        np.testing.assert_allclose(alone[name], two[name], rtol=1e-9)


@pytest.mark.parametrize("control", ["catch", "effort"])
def test_with_precise_data_the_loop_fishes_near_its_target(control):
    precise = {"age_errors": "lognormal", "sd_at_age": 0.02}
    gears = {
        "observation_error": True,
        "fleets": {"trawl": precise},
        "indices": {"survey": precise},
    }
    found = support.run(gears, managed("state_space", {"control": control}), replicates=3)
    assert found.fishing_mortality[:, -6:].values == pytest.approx(0.2, rel=0.1)


def test_a_closure_is_not_taken_for_a_year_without_data():
    history = {"history": {"values": [2, 3, 4, 6, 8, 9, 0, 0, 5, 4, 3, 3]}}
    data, truth = support.observed({"fleets": {"trawl": history}})
    estimate = StateSpace().assess(data, mse.Context(year=13))
    assert estimate.fbar == pytest.approx(truth.fbar[:12], abs=0.01)


@pytest.fixture(scope="module")
def conditioned(tmp_path_factory):
    """The fit, and the operating model's history and ten more years without fishing."""
    data = simulated(7, years=25, ages=4).data
    data = with_gear(data, "autumn", variance_at_age=np.tile([0.04, 0.04, 0.09, 0.16], (25, 1)))
    model = StateSpace(
        observations={
            "spring": {"correlation": "ar", "sd_groups": [1, [2, 3, 4]]},
            "autumn": {"precision": "known"},
        }
    )
    folder = tmp_path_factory.mktemp("conditioned")
    estimate = mse.condition(data, folder, model=model).estimate
    return estimate, mse.load_study(folder / "study.toml", scenarios={})


def test_the_operating_model_has_the_fits_errors(conditioned):
    estimate, study = conditioned
    model, found = (
        study.crossed_scenarios[0].model,
        {k: v.value for k, v in estimate.parameters.items()},
    )
    assert model.stock.survival_sd == pytest.approx([0, *[found["survival.sd.2"]] * 3], abs=1e-4)
    spring = model.indices["spring"]
    sds = [found[f"observations.spring.sd.{age}"] for age in (1, 2, 2, 2)]
    assert spring.sd_at_age == pytest.approx(sds, abs=1e-4)
    assert spring.age_correlation[0][1] == pytest.approx(
        found["observations.spring.correlation.1"], abs=1e-3
    )
    assert model.indices["autumn"].sd_at_age == pytest.approx([0.2, 0.2, 0.3, 0.4])


def test_replicates_differ_as_the_fit_is_uncertain(conditioned):
    estimate, study = conditioned
    draws = Draws(1, np.arange(100), study.years.all)
    ssb = (
        study.crossed_scenarios[0]
        .model.simulate_history(study.years, draws)
        .record()["ssb"][:, :25]
    )
    assert np.median(ssb, axis=0) == pytest.approx(estimate.ssb, rel=0.02)
    assert np.log(ssb).std(axis=0) == pytest.approx(estimate.log_standard_errors["ssb"], rel=0.35)


def test_the_studys_first_fit_is_the_real_one(conditioned):
    estimate, study = conditioned
    first = study.procedures["constant"].model_copy(
        update={"data_lag": study.procedures["perfect"].data_lag}
    )
    study = study.updated(
        replicates=2, procedures={"only": first}, years=dict(study.years) | {"projection": 3}
    )
    found = mse.run(study, workers=1, progress=False).dataset.squeeze(drop=True)
    assert found.estimated_ssb.sel(year=2005).values == pytest.approx(estimate.ssb[-1], rel=1e-3)
    assert (found.fit_status.sel(year=[2006, 2007]) == mse.FitStatus.CONVERGED).all()


def test_the_operating_model_takes_the_fits_timing_and_ends_an_ignored_index(tmp_path):
    model = StateSpace(observations={"spring": {"timing": 0.9}}, catchability={"autumn": "ignored"})
    stock = mse.condition(simulated(7, years=25, ages=4).data, tmp_path, model=model)
    indices = mse.load_study(tmp_path / "study.toml").crossed_scenarios[0].model.indices
    assert (indices["spring"].timing, indices["autumn"].end) == ((0.9, 0.9), 2005)
    assert not any("steps to" in warning and "index" in warning for warning in stock.warnings)
