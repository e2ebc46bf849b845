import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse import FitStatus
from procedures.assessments.catch_at_age.processes.selectivity import AtAge, Grid
from procedures.assessments.shared.catchability.estimators import (
    Blocks,
    Constant,
    RandomWalk,
    WhiteNoise,
)
from procedures.assessments.shared.catchability.series import CatchabilitySeries
from tests.generator.running import simulate
from tests.generator.studies import draw_basic_study
from tests.support import NOISY, SECOND_FLEET, fit, history, nested, observed

VARIED = nested("stock.recruitment.sd", 0.5)
STEP = [{"model": "step", "year": 7, "factor": 1.8}]
WALK = {"model": "random_walk", "sd": 0.15}
NEW_CURVE = {"model": "block", "year": 7, "selectivity": {"model": "at_age", "values": 1}}


@pytest.mark.parametrize(
    ("truth_keys", "options"),
    [
        ({}, {}),
        ({}, {"catchability": {"trawl": {"model": "white_noise", "sd": 0.2}, "survey": WALK}}),
        (
            nested("fleets.trawl.catchability.changes", [WALK]),
            {"catchability": {"trawl": "ignored"}},
        ),
        (
            nested("fleets.trawl.catchability.changes", STEP),
            {"catchability": {"trawl": {"model": "blocks", "years": [7]}}},
        ),
        (
            nested("indices.survey.catchability.changes", STEP),
            {"catchability": {"survey": {"model": "blocks", "every": 6}}},
        ),
        (
            nested("fleets.trawl.selectivity.changes", [NEW_CURVE]),
            {"selectivity": {"trawl": {"model": "at_age", "blocks": {"years": [7]}}}},
        ),
        (
            {
                "years": {"first": 1990},
                "stock": {
                    "first_age": 0,
                    "natural_mortality": {
                        "by_year": {"1990": [0.8, 0.5, 0.3, 0.2, 0.2], "1995": 0.4}
                    },
                    "f_before_spawning": 0.3,
                    "m_before_spawning": 0.4,
                },
                "fleets": {"seine": SECOND_FLEET | {"catch_unit": "numbers"}},
                "indices": {
                    "survey": {"timing": [0.4, 0.9], "ages": [0, 3], "start": 1993},
                    "cpue": {"fleet": "seine"},
                    "eggs": {"unit": "ssb"},
                },
            },
            {},
        ),
    ],
)
def test_the_right_model_recovers_the_truth_from_exact_data(truth_keys, options):
    data, truth = observed(VARIED, truth_keys)
    estimate = fit(data, **options)
    assert estimate.converged
    for name in ("numbers", "ssb", "biomass", "fbar"):
        assert_allclose(getattr(estimate, name), getattr(truth, name), rtol=1e-4)
    for gear, series in estimate.catchability.items():
        known = np.isfinite(series)
        assert_allclose(series[known], truth.catchability[gear][known], rtol=1e-4)


def test_gaps_and_closures_do_not_bend_an_exact_fit():
    data, truth = observed(VARIED, nested("fleets.trawl.history.values", [3, 5, 0, 8] * 3))
    fleet, survey = data.fleets["trawl"], data.indices["survey"]
    fleet.catch[4] = fleet.effort[5] = survey.values[8] = np.nan
    fleet.composition[9] = np.nan
    by_weight = fleet.composition[7] * fleet.weight[7]
    fleet.catch[7] *= 1 - by_weight[1] / by_weight.sum()
    fleet.composition[7, 1] = np.nan
    assert_allclose(fit(data).numbers, truth.numbers, rtol=1e-4)


@pytest.mark.parametrize(
    "curve",
    [
        {"model": "beverton_holt", "steepness": 0.7},
        {"model": "ricker", "steepness": 0.9},
    ],
)
@pytest.mark.parametrize("knows_steepness", [True, False])
def test_its_own_reference_points_are_the_true_ones_given_exact_data(curve, knows_steepness):
    data, truth = observed(nested("stock.recruitment", curve | {"r0": 1000}))
    estimate = fit(data, recruitment=curve if knows_steepness else {"model": curve["model"]})
    for name in ("f_msy", "ssb_msy", "msy", "ssb0", "f01"):
        own, true = (getattr(e.reference_points, name) for e in (estimate, truth))
        assert own == pytest.approx(true, rel=1e-3)
    assert_allclose(estimate.forecast.numbers, truth.forecast.numbers, rtol=1e-3)


def test_creep_misleads_constant_catchability_more_than_a_walk():
    data, truth = observed(
        nested("fleets.trawl.catchability.changes", [{"model": "trend", "rate": 0.05}])
    )
    constant, walk = (fit(data, catchability={"trawl": q}).ssb[-1] for q in ("constant", WALK))
    assert constant > 1.2 * truth.ssb[-1]
    assert abs(walk - truth.ssb[-1]) < (constant - truth.ssb[-1]) / 3


def test_an_assumption_replaces_what_the_data_state():
    data, _ = observed(NOISY)
    assume = {"natural_mortality": 0.45, "sd": {"survey": 0.5}, "sample_size": {"trawl": 20}}
    assumed, stated = fit(data, assume=assume), fit(data)
    data.biology.natural_mortality[:] = 0.45
    data.indices["survey"].sd[:] = 0.5
    data.fleets["trawl"].sample_size[:] = 20
    assert_allclose(assumed.ssb, fit(data).ssb, rtol=1e-9)
    assert abs(assumed.ssb[-1] / stated.ssb[-1] - 1) > 0.05


def test_a_warm_start_finds_the_same_optimum_in_fewer_steps():
    simulation, options = history(NOISY, replicates=30), {"catchability": {"trawl": WALK}}
    steps = np.zeros(2)
    for member in range(30):
        earlier = fit(simulation.observe(member, 11), **options)
        data = simulation.observe(member, 12)
        warm, cold = fit(data, earlier, **options), fit(data, **options)
        if cold.converged:
            assert_allclose(warm.ssb, cold.ssb, rtol=1e-4)
            steps += warm.details.optimum.iterations, cold.details.optimum.iterations
    assert 0 < steps[0] < steps[1]


def test_intervals_cover_the_truth_about_as_often_as_stated():
    simulation = history(NOISY, replicates=400)
    flat = {"model": "at_age", "flat_from": 3}
    scores = []
    for member in range(400):
        estimate = fit(simulation.observe(member, 12), selectivity={"trawl": flat})
        error = np.log(estimate.ssb[-1] / simulation.truth(member).ssb[-1])
        scores.append(error / estimate.log_standard_errors["ssb"][-1])
    assert 0.91 < np.mean(np.abs(scores) < 1.96) < 0.98


def test_data_with_no_finite_optimum_give_no_forecast():
    # Catches that leave no mark on the stock are best explained by an endless one.
    data, _ = observed(VARIED, nested("fleets.trawl.catchability.base", 1e-9))
    data.fleets["trawl"].catch[:] *= 1e8
    estimate = fit(data)
    assert estimate.status == FitStatus.UNDETERMINED
    assert estimate.forecast is None


def test_a_search_that_is_cut_short_says_so():
    assert fit(observed(NOISY)[0], max_iterations=2).status == FitStatus.NOT_CONVERGED


def test_units_do_not_change_the_fit():
    data, _ = observed(NOISY)
    before = fit(data, catchability={"trawl": WALK})
    data.fleets["trawl"].catch[:] *= 1e9
    data.fleets["trawl"].effort[:] *= 1e-6
    data.indices["survey"].values[:] *= 1e-12
    assert_allclose(fit(data, catchability={"trawl": WALK}).ssb, 1e9 * before.ssb, rtol=1e-5)


def test_penalties_worked_by_hand():
    years, x = np.array([1, 2, 5, 6]), np.array([0.1, 0.4, -0.2, 0.3])

    def penalty(*parts, error_sd=0.0):
        """At its least over the linear effects."""
        whitener = CatchabilitySeries.build(parts, years, error_sd).whitener
        return np.linalg.lstsq(whitener[:, 4:], whitener[:, :4] @ x)[1].item()

    assert penalty(WhiteNoise(sd=0.5)) == pytest.approx(0.21 / 0.25)
    assert penalty(Constant(), error_sd=0.5) == pytest.approx(0.21 / 0.25)
    assert penalty(RandomWalk(sd=0.5)) == pytest.approx((0.09 + 0.36 / 3 + 0.25) / 0.25)
    assert penalty(Blocks(years=[4]), WhiteNoise(sd=0.5)) == pytest.approx((0.045 + 0.125) / 0.25)


def test_the_selectivity_walk_penalises_steps_of_centred_logs():
    model, years, ages = AtAge(walk_sd=0.5), np.arange(3), np.arange(1, 5)
    parameters = np.random.default_rng(0).normal(size=9)
    logs = model.basis(Grid(years, ages)) @ parameters
    steps = np.diff(logs - logs.mean(axis=1, keepdims=True), axis=0)
    penalty = parameters @ model.precision(Grid(years, ages)) @ parameters
    assert penalty == pytest.approx((steps**2).sum() / 0.25)


def test_a_new_block_opens_every_n_years():
    blocks = Blocks(every=5)
    assert blocks.membership(np.arange(2000, 2010)).sum(axis=0).tolist() == [5, 5]
    assert blocks.membership(np.arange(2000, 2011)).sum(axis=0).tolist() == [5, 5, 1]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"catchability_prior": {"trawl": {"lognormal": [0.05, 0.5]}}},
        {"catchability": {"trawl": {"model": "trend", "rate": {"normal": [0.05, 0.05]}}}},
    ],
)
def test_f_stays_level_into_a_year_that_nothing_informs_whatever_the_priors(options):
    data, _ = observed()
    trawl, survey = data.fleets["trawl"], data.indices["survey"]
    for series in (trawl.catch, trawl.effort, trawl.composition, survey.values, survey.composition):
        series[-1] = np.nan
    fbar = fit(data, **options).fbar
    assert fbar[-1] == pytest.approx(fbar[-2], rel=1e-3)


def test_a_prior_on_the_power_that_is_far_off_does_not_hold_the_fit_at_a_worse_optimum():
    """From the prior's power of 0.71 alone, the search ends at a fifth of the true SSB."""
    built = mse.Study.model_validate(draw_basic_study(465))
    estimate = mse.replay(built).estimate
    true_ssb = simulate(draw_basic_study(465))["ssb"][0, len(estimate.years) - 1]
    assert estimate.ssb[-1] == pytest.approx(true_ssb, rel=0.15)
