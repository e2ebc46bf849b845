import numpy as np
import pytest
from scipy.stats import norm

from mse.population.lognormal_curves import fit_lognormal

SSB = np.linspace(20, 200, 30)
SHAPES = {
    "beverton_holt": lambda x: x / (1 + x),
    "ricker": lambda x: x * np.exp(-x),
    "hockey_stick": lambda x: np.minimum(x, 1),
}


@pytest.mark.parametrize("form", SHAPES)
def test_exact_pairs_give_back_each_series_curve(form):
    levels, scales = np.array([500.0, 40.0]), np.array([70.0, 131.0])
    recruits = levels[:, None] * SHAPES[form](SSB / scales[:, None])
    curve = fit_lognormal(form, np.array([SSB, SSB]), recruits).curve
    assert curve.level == pytest.approx(levels, rel=1e-5)
    assert curve.scale == pytest.approx(scales, rel=1e-5)


def test_a_ricker_fit_is_the_regression_of_log_recruits_per_spawner():
    noise = np.random.default_rng(1).normal(0, 0.3, 30)
    recruits = 500 * SHAPES["ricker"](SSB / 70) * np.exp(noise)
    slope, intercept = np.polyfit(SSB, np.log(recruits / SSB), 1)
    residuals = np.log(recruits / SSB) - intercept - slope * SSB
    fit = fit_lognormal("ricker", SSB[None], recruits[None])
    assert fit.curve.scale[0] == pytest.approx(-1 / slope, rel=1e-5)
    assert fit.residuals[0] == pytest.approx(residuals, abs=1e-5)
    assert fit.aic[0] == pytest.approx(6 - 2 * norm.logpdf(residuals, 0, residuals.std()).sum())


def test_the_mean_is_geometric():
    fit = fit_lognormal("mean", np.array([[1.0, 2.0]]), np.array([[2.0, 8.0]]))
    assert (fit.curve.level[0], fit.sd[0]) == pytest.approx((4, np.log(2)))
