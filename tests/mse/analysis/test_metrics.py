import numpy as np
import pytest

import mse
from mse.analysis.headline import shown
from mse.analysis.monte_carlo import summarise
from mse.study.analysis import Analysis
from tests.support import FITTED, NOISY, fixed_catch, nested, only, run, study


@pytest.fixture
def data():
    """Two replicates over years 10 to 12 of history and 13 to 16 of projection, to fill by hand."""
    built = study(
        only(FITTED), years={"projection": 4}, replicates=2, metrics={"periods": {"late": [15, 16]}}
    )
    return mse.run(built, workers=1, progress=False).dataset


def metric(data, name, period="projection", **options):
    results = mse.Results(data, Analysis(metrics=options) if options else None)
    row = results.metrics.query(f"metric == '{name}' and period == '{period}'")
    return row["value"].item(), row["standard_error"].item()


def test_yield_and_variability(data):
    data["catch"][0, 0, :, 11:] = [[10, 20, 10, 30, 20], [40, 40, 40, 40, 40]]
    data["landings"][:], data["msy"][:] = data["catch"], 50
    assert metric(data, "relative_yield") == pytest.approx((0.6, 0.2))
    assert metric(data, "yield") == pytest.approx((30, 10))
    assert metric(data, "yield", "late") == pytest.approx((32.5, 7.5))
    assert metric(data, "catch_variability") == pytest.approx((50 / 75 / 2, 50 / 75 / 2))


@pytest.mark.parametrize("left", [0, 1e-30])
def test_variability_stays_bounded_when_the_catch_stops(data, left):
    data["catch"][..., 12:] = left
    assert metric(data, "catch_variability") == (2, 0)
    assert metric(data, "catch_variability", "late") == (0, 0)


def test_risk_and_status(data):
    data["ssb0"][:], data["ssb_msy"][:], data["f_msy"][:] = 100, 40, 0.2
    data["ssb"][0, 0, :, 12:] = [[19, 21, 20, 60], [10, 10, 10, 50]]
    data["fishing_mortality"][0, 0, :, 12:] = [[0.1] * 4, [0.2, 0.2, 0.4, 0.4]]
    assert metric(data, "risk") == pytest.approx((0.5, 0.25))
    assert metric(data, "ssb_over_ssb_msy") == pytest.approx((0.625, 0.125))
    assert metric(data, "f_over_f_msy") == pytest.approx((1, 0.5))
    assert metric(data, "risk", limit=55, relative_to="absolute") == pytest.approx((0.875, 0.125))
    by_hand = {
        **{"overfishing": 2 / 8, "overfished": 6 / 8, "depletion": 0.25, "lowest_ssb": 0.145},
        **{"kobe_green": 1 / 8, "kobe_orange": 1 / 8, "kobe_yellow": 5 / 8, "kobe_red": 1 / 8},
        "time_to_rebuild": 3,
    }
    assert {name: metric(data, name)[0] for name in by_hand} == pytest.approx(by_hand)


def test_the_three_ices_risks_differ_when_replicates_dip_in_different_years(data):
    data["ssb0"][:] = 100
    data["ssb"][0, 0, :, 12:] = [[10, 30, 30, 30], [30, 30, 10, 30]]
    assert [metric(data, f"prob{n}")[0] for n in (1, 2, 3)] == [0.25, 1, 0.5]


def test_closures_discards_effort_and_catch_rate(data):
    data["tac"][0, 0, :, 12:] = [[0, 5, 0, 5], [5, 5, 5, 0]]
    data["catch"][:], data["discards"][:] = 40, 10
    data["effort"][0, 0, :, 9:, 0] = [1, 2, 3, 3, 3, 3, 3]
    data["fleet_catch"][0, 0, :, 9:, 0] = [8, 8, 8, 6, 6, 6, 6]
    by_hand = {"closures": 3 / 8, "discards": 0.25, "effort": 1.5, "cpue": 0.5}
    assert {name: metric(data, name)[0] for name in by_hand} == pytest.approx(by_hand)


def test_how_often_the_status_is_called_wrong(data):
    for prefix in ("", "estimated_"):
        data[f"{prefix}ssb_msy"][:], data[f"{prefix}f_msy"][:] = 40, 0.2
    data["ssb"][..., 11:15], data["fishing_mortality"][..., 11:15] = [30, 30, 50, 50], 0.1
    data["estimated_ssb"][..., 11:15] = [35, 45, 35, 45]
    data["estimated_fishing_mortality"][..., 11:15] = [0.1, 0.1, 0.1, 0.3]
    assert [metric(data, name)[0] for name in ("wrong_status", "missed_overfished")] == [0.75, 0.25]


def test_yearly_reference_points_move_and_fixed_ones_do_not():
    rising = nested("stock.natural_mortality", {"by_year": {1: 0.3, 15: 0.5}})
    data = mse.run(study(rising), workers=1, progress=False).dataset
    ssb, ssb0 = data.ssb.values.ravel()[12:], data.ssb0.values.ravel()
    assert ssb0[14] < 0.6 * ssb0[13] == 0.6 * ssb0[0]
    assert metric(data, "depletion")[0] == pytest.approx(np.mean(ssb / ssb0[12:]))
    assert metric(data, "depletion", reference_year=1)[0] == pytest.approx(ssb.mean() / ssb0[0])


@pytest.mark.parametrize("first_age", [0, 1, 2])
def test_dynamic_b0_is_the_run_without_fishing(first_age):
    mortality = {"by_year": {1: 0.3, 8: 0.4}}
    stock = {"first_age": first_age, "natural_mortality": mortality, "initial": {"f": 0}}
    fished = mse.run(study(NOISY, stock=stock), workers=1, progress=False).dataset
    unfished = run(NOISY, fixed_catch(0), nested("fleets.trawl.history.scale", 0), stock=stock)
    assert fished.dynamic_ssb0.values.ravel() == pytest.approx(unfished.ssb.values)
    expected = (fished.ssb.squeeze() / unfished.ssb)[12:].mean().item()
    assert metric(fished, "dynamic_depletion")[0] == pytest.approx(expected)


def test_intervals_cover_a_large_runs_value_95_times_in_100():
    rule = only({"rule": {"model": "index_slope", "start_share": 1.4}})
    built = study(NOISY, rule, replicates=20_000, metrics={"limit": 0.3})
    scores = mse.run(built, workers=1, progress=False).scores
    for name in ("yield", "risk", "prob2", "ssb_over_ssb_msy", "catch_variability"):
        values = scores.values[name, "projection"].ravel()
        small = summarise(values.reshape(200, 100), scores.describe(name).is_share)
        covered = np.mean((small.low <= values.mean()) & (values.mean() <= small.high))
        assert 0.91 <= covered <= 0.99, name


def test_a_risk_that_was_never_seen_keeps_an_interval():
    # Wilson's upper limit for none in n is t^2 / (n + t^2).
    assert summarise(np.zeros(100), is_share=True).high == pytest.approx(0.03788, abs=1e-5)


def test_a_failed_fit_counts_in_the_period_of_its_advice(data):
    data["fit_status"][0, 0, 0, 13] = 2
    assert metric(data, "failed_fits") == pytest.approx((1 / 8, 1 / 8))
    assert metric(data, "failed_fits", "late") == pytest.approx((1 / 4, 1 / 4))


def test_estimation_error_is_that_of_the_last_assessed_year(data):
    data["estimated_ssb"][0, 0, :, 14] = data["ssb"].values[0, 0, :, 14] * [1.1, 0.7]
    row = mse.Results(data).estimation_error.query("quantity == 'ssb'")
    assert (row["mre"].item(), row["mare"].item()) == pytest.approx((-10, 20))


def test_the_error_of_a_median_matches_normal_theory(data):
    data = data.isel(replicate=np.zeros(20_000, int))
    errors = np.random.default_rng(0).normal(0, 0.1, 20_000)
    data["estimated_ssb"][0, 0, :, 14] = data["ssb"].values[0, 0, :, 14] * (1 + errors)
    row = mse.Results(data).estimation_error.query("quantity == 'ssb'")
    assert row["mre_standard_error"].item() == pytest.approx(
        10 * np.sqrt(np.pi / 2 / 20_000), rel=0.15
    )


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((285_049, 6_312), "285,000 ± 6,300"),
        ((0.79123, 0.0218), "0.791 ± 0.022"),
        ((6.27, 1.61, "%"), "6.3 ± 1.6%"),
        ((0.62361, 1e-17), "0.6236 ± 0.0000"),
        ((-0.01, np.nan, "%"), "0.0%"),
        ((np.nan, np.nan), "n/a"),
    ],
)
def test_a_value_is_rounded_to_its_error(arguments, text):
    assert shown(*arguments) == text


def test_a_true_trend_of_zero_has_no_relative_bias():
    walk = {"model": "catch_at_age", "catchability": {"survey": "trend", "trawl": "trend"}}
    creep = nested("fleets.trawl.catchability.changes", [{"model": "trend", "rate": 0.02}])
    built = study(NOISY, creep, only(FITTED, assessment=walk), replicates=3)
    table = mse.run(built, workers=1, progress=False).parameters.set_index("parameter")
    steady, creeping = (table.loc[f"catchability.{g}.trend.rate"] for g in ("survey", "trawl"))
    assert steady["truth"] == pytest.approx(0, abs=1e-14)
    assert np.isnan(steady["relative_bias"])
    assert creeping["relative_bias"] == pytest.approx(100 * creeping["bias"] / creeping["truth"])
