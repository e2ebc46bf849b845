import numpy as np
import pytest

import mse
from mse.results.headline import with_error
from tests.support import FITTED, only, study


@pytest.fixture
def data():
    """Two replicates over years 10 to 12 of history and 13 to 16 of projection, to fill by hand."""
    built = study(
        only(FITTED), years={"projection": 4}, replicates=2, metrics={"periods": {"late": [15, 16]}}
    )
    return mse.run(built, workers=1, progress=False).dataset


def metric(data, name, period="projection"):
    row = mse.Results(data).metrics.query(f"metric == '{name}' and period == '{period}'")
    return row["value"].item(), row["standard_error"].item()


def test_yield_and_variability(data):
    data["catch"][0, 0, :, 11:] = [[10, 20, 10, 30, 20], [40, 40, 40, 40, 40]]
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
    data.attrs |= {"limit": 55, "limit_relative_to": "absolute"}
    assert metric(data, "risk") == pytest.approx((0.875, 0.125))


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
    assert with_error(*arguments) == text
