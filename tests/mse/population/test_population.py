import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from mse import ReferencePoints, Schedule, StockRecruit
from mse.population.kernels.catch import solve_f


def catches(f, numbers, selectivity):
    z = 0.2 + f @ selectivity
    return (f[:, None] * selectivity / z * (1 - np.exp(-z)) * numbers).sum(axis=1)


@given(
    f=arrays(float, 3, elements=st.just(0.0) | st.floats(1e-6, 1.5)),
    numbers=arrays(float, 4, elements=st.floats(1e-3, 1e9)),
    selectivity=arrays(float, (3, 4), elements=st.floats(0.01, 1)),
    first_is_fixed=st.booleans(),
)
def test_solving_for_f_inverts_the_catch_equation(f, numbers, selectivity, first_is_fixed):
    target, solved = catches(f, numbers, selectivity), np.ones(3)
    if first_is_fixed:
        target[0], solved[0] = np.nan, f[0]
    solve_f(numbers, np.full(4, 0.2), selectivity, selectivity, target, np.full(3, 3.0), solved)
    assert_allclose(solved, f, rtol=1e-8)


def test_one_fleet_at_its_cap_leaves_the_other_its_catch():
    numbers, selectivity, f = np.full(2, 100.0), np.array([[1, 0.2], [0.1, 1.0]]), np.zeros(2)
    target = np.array([1e6, 30])
    solve_f(numbers, np.full(2, 0.2), selectivity, selectivity, target, np.full(2, 2.0), f)
    assert f[0] == 2
    assert catches(f, numbers, selectivity)[1] == pytest.approx(30)


def pool(curve):
    """Ages alike in every way: SSB per recruit is 1 / (1 - exp(-Z)), and yield is F / Z."""
    ones, zeros = np.ones(3), np.zeros(3)
    return ReferencePoints(Schedule(0.2 * ones, ones, ones, zeros, zeros, ones, ones), curve)


def test_reference_points_in_closed_form():
    points = pool(StockRecruit("mean", 50))
    assert points.ssb0 == pytest.approx(50 / (1 - np.exp(-0.2)))
    assert points.f01 == pytest.approx(0.2 * (np.sqrt(10) - 1))
    assert points.f_spr(0.4) == pytest.approx(-np.log(1 - (1 - np.exp(-0.2)) / 0.4) - 0.2)
    assert np.isnan(points.f_max)  # without growth, yield per recruit has no peak


def test_fmsy_of_a_hockey_stick_stops_at_the_edge_of_collapse():
    points = pool(StockRecruit("hockey_stick", level=1, scale=2.5))
    edge = brentq(lambda f: 1 / (1 - np.exp(-0.2 - f)) - 2.5, 0, 5)
    assert points.f_msy == pytest.approx(edge, rel=1e-6)
    assert points.ssb_msy == pytest.approx(2.5, rel=1e-6)


@pytest.mark.parametrize(
    ("form", "shape"),
    [
        ("beverton_holt", lambda x: x / (1 + x)),
        ("ricker", lambda x: x * np.exp(-x)),
        ("hockey_stick", lambda x: np.minimum(x, 1)),
    ],
)
def test_a_fitted_curve_is_the_mean_of_noisy_recruits(form, shape):
    rng = np.random.default_rng(3)
    ssb = rng.uniform(5, 150, 20_000)
    recruits = 700 * shape(ssb / 40) * rng.lognormal(-0.18, 0.6, len(ssb))
    recruits[0] = 1e-9
    curve = StockRecruit.fit(form, ssb, recruits)
    assert (curve.level, curve.scale) == pytest.approx((700, 40), rel=0.04)
