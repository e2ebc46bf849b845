import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import Advice, Context, Estimate, Forecast, ReferencePoints, Schedule, StockRecruit
from mse.core.plugins.slots import build_plugin
from procedures import ConstantF, HockeyStick
from tests.support import FITTED, NOISY, PERFECT_MSY, SECOND_FLEET, nested, only, run

ONES, ZEROS = np.ones(2), np.zeros(2)
# Two ages that are alike in every way, so that unfished SSB is 100 / (1 - exp(-0.2)).
POINTS = ReferencePoints(
    Schedule(0.2 * ONES, ONES, ONES, ZEROS, ZEROS, ONES, ONES), StockRecruit("mean", 100)
)
SSB0 = 100 / (1 - np.exp(-0.2))


def advice(rule, ssb, year=2001, past_tacs=None):
    forecast = Forecast(
        year=2001,
        numbers=ssb * ONES / 2,
        first_age=1,
        past_ssb=ONES,
        recent_f=0.5,
        reference_points=POINTS,
        mean_recruits=50,
    )
    estimate = Estimate(years=np.array([2000]), ssb=ONES[:1], forecast=forecast)
    past_advice = {year: Advice(catch=tac) for year, tac in (past_tacs or {}).items()}
    return rule.advise(estimate, None, Context(year=year, past_advice=past_advice)).catch


def baranov(f, biomass):
    return f / (f + 0.2) * (1 - np.exp(-f - 0.2)) * biomass


@pytest.mark.parametrize(
    ("depletion", "f"), [(0.05, 0), (0.1, 0), (0.25, 0.15), (0.4, 0.3), (0.9, 0.3)]
)
def test_hockey_stick(depletion, f):
    ssb = depletion * SSB0
    relative = HockeyStick(target=0.3, limit=0.1, trigger=0.4)
    absolute = HockeyStick(target=0.3, limit=0.1 * SSB0, trigger=0.4 * SSB0, relative_to="absolute")
    assert [advice(relative, ssb), advice(absolute, ssb)] == pytest.approx([baranov(f, ssb)] * 2)


@pytest.mark.parametrize(
    ("rule", "ssb", "catch"),
    [
        ({"model": "ices_msy", "trigger": 200}, 150, baranov(0.225, 150)),
        ({"model": "ices_msy", "trigger": 200}, 250, baranov(0.3, 250)),
        ({"model": "forty_ten", "form": "f"}, 0.2 * SSB0, baranov(0.1, 0.2 * SSB0)),
        ({"model": "forty_ten"}, 0.2 * SSB0, baranov(0.3, 0.2 * SSB0) / 3 * 0.4 / 0.2),
        ({"model": "forty_ten"}, 0.6 * SSB0, baranov(0.3, 0.6 * SSB0)),
        ({"model": "forty_ten"}, 0.09 * SSB0, 0),
        # Mean recruitment is half the curve's, so B40% is a fifth of SSB0.
        ({"model": "tier3"}, 0.1 * SSB0, baranov(0.3 * 0.45 / 0.95, 0.1 * SSB0)),
        ({"model": "tier3"}, 0.009 * SSB0, 0),
        (
            {"model": "ramp", "points": [[0.2, 0.1], [0.4, 0.5], [0.6, 1]]},
            0.5 * SSB0,
            baranov(0.225, 0.5 * SSB0),
        ),
        ({"model": "ramp", "points": [[0.2, 0.1], [0.4, 0.5]]}, 50, baranov(0.03, 50)),
        # 400 exp(-0.2 - F) + 100 recruits = 380.
        (
            {"model": "escapement", "escapement": 380, "relative_to": "absolute"},
            400,
            baranov(-np.log(0.7) - 0.2, 400),
        ),
        ({"model": "escapement", "escapement": 0.9}, 400, 0),
        ({"model": "escapement", "escapement": 0.1}, 400, baranov(0.3, 400)),
        # The 40% quantile of the normal is -0.253347.
        (
            {"model": "constant_f", "buffer": {"p_star": 0.4, "sigma": 0.5}},
            400,
            0.881021 * baranov(0.3, 400),
        ),
    ],
)
def test_rules_worked_by_hand(rule, ssb, catch):
    assert advice(build_plugin("rule", rule | {"target": 0.3}), ssb) == pytest.approx(catch)


def test_named_target_and_multiplier():
    f50 = -np.log(1 - 2 * (1 - np.exp(-0.2))) - 0.2
    assert advice(ConstantF(target="F50%", multiplier=0.8), 400) == pytest.approx(
        baranov(0.8 * f50, 400)
    )


@pytest.mark.parametrize(("tacs", "f_between"), [({}, 0.5), ({2001: baranov(0.1, 400)}, 0.1)])
def test_the_forecast_crosses_the_lag_with_the_tac_or_else_the_last_f(tacs, f_between):
    expected = baranov(0.3, 400 * np.exp(-0.2 - f_between) + 100)
    assert advice(ConstantF(target=0.3), 400, 2002, tacs) == pytest.approx(expected)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"fleets": {"seine": SECOND_FLEET}, "stock": {"fbar_ages": [2, 3]}},
        {"stock": {"first_age": 0}},
        {"stock": {"first_age": 2, "f_before_spawning": 0.5}},
        nested("fleets.trawl.selectivity.changes", [{"model": "drift", "rate": 0.05}]),
    ],
)
def test_perfect_information_at_fmsy_gives_a_ratio_of_one(keys):
    results = run(
        NOISY, keys, only(PERFECT_MSY, data_lag=2), implementation={"sd": 0}, replicates=3
    )
    assert_allclose(
        (results.fishing_mortality / results.f_msy).sel(year=slice(13, None)), 1, rtol=1e-6
    )


@pytest.mark.parametrize(("data_lag", "interval"), [(1, 1), (2, 1), (3, 2)])
def test_with_exact_data_the_loop_settles_at_the_rules_equilibrium(data_lag, interval):
    assessment = {
        "model": "catch_at_age",
        "recruitment": {"model": "beverton_holt", "steepness": 0.7},
    }
    rule = {"model": "hockey_stick", "target": "F40%", "limit": 0.1, "trigger": 0.3}
    procedure = only(FITTED, assessment=assessment, rule=rule, data_lag=data_lag, interval=interval)
    results = run(procedure, years={"projection": 60})
    # Beverton-Holt at 40% of unfished SSB per recruit: (4 h 0.4 - (1 - h)) / (5 h - 1).
    assert float(results.ssb[-1] / results.ssb0[-1]) == pytest.approx(0.328, rel=1e-3)
    assessed = results.fit_status == 0
    assert int(assessed.sum()) == 60 // interval
    assert_allclose(results.estimated_ssb[assessed], results.ssb[assessed], rtol=1e-4)
