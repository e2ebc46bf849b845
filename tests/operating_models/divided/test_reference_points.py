"""The true reference points are where the whole model settles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mse
from tests.operating_models.divided.cases import FIRST, HISTORY, draw_case, simulated
from tests.operating_models.divided.plain_model import PlainModel
from tests.support import SECOND_FLEET, history

CURVE = {"model": "beverton_holt", "steepness": 0.5}


@pytest.mark.parametrize("seed", range(6))
def test_the_plain_model_settles_at_them(seed):
    table = draw_case(seed)
    table["stock"]["recruitment"] |= CURVE
    record = simulated(table).record()
    stored = {name: record[name][0, HISTORY - 1] for name in ("f_msy", "ssb_msy", "msy", "ssb0")}
    plain = PlainModel(table).run_history()
    last = near = plain.years[-1]

    def settled(scale):
        nonlocal near
        f = last.f[:, 0, 0] * np.where(last.is_managed, scale, 1.0)
        near = plain.settle(FIRST + HISTORY - 1, f, near)
        return near

    assert_allclose(stored["ssb0"], plain.settle(last.year, 0 * last.f).ssb, rtol=1e-7)
    scale = stored["f_msy"] / last.summary_f
    for _ in range(30):
        if abs((step := stored["f_msy"] / settled(scale).summary_f) - 1) < 1e-7:
            break
        scale *= step
    assert_allclose(stored["ssb_msy"], near.ssb, rtol=1e-5)
    assert_allclose(stored["msy"], near.record()["landings"], rtol=1e-5)
    for factor in (0.99, 1.01):
        assert settled(factor * scale).record()["landings"] < stored["msy"]


CONTRACTING = {
    "stock": {
        "male": {"natural_mortality": 0.4},
        "spawners": "females",
        "seasons": ["wet", "dry"],
        "spawning_seasons": ["dry"],
        "areas": ["core", "edge"],
        "area_sizes": {"core": 1, "edge": 3},
        "movement": {"core": {"core": 0.6, "edge": 0.4}, "edge": {"core": 0.2, "edge": 0.8}},
        "attraction": {"core": [{"model": "density_dependence", "power": 1}]},
    },
    "fleets": {
        "trawl": {"follows_catch_rates": 1, "seasons": {"wet": 0.7, "dry": 0.3}},
        "shrimp": SECOND_FLEET | {"bycatch": True, "areas": ["edge"]},
    },
}


def test_a_long_run_of_a_contracting_stock_settles_at_them():
    """Each replicate has an effort of its own, and a curve through them finds that of F at MSY."""
    years, efforts = {"history": 12, "projection": 90}, np.linspace(4.2, 5.0, 9)
    simulation = history(CONTRACTING, years=years, replicates=len(efforts))
    orders = mse.Orders(efforts * np.nan, np.column_stack([efforts, efforts * np.nan]))
    for _ in range(years["projection"]):
        simulation.advance(orders)
    last = {name: values[:, -1] for name, values in simulation.record().items()}
    f, ssb, landings = (
        np.polynomial.Polynomial.fit(efforts, last[name], 7)
        for name in ("fishing_mortality", "ssb", "landings")
    )
    # They depend on neither the stock's size nor the level of effort.
    for name in ("f_msy", "ssb_msy", "msy", "ssb0"):
        assert_allclose(last[name], last[name][0], rtol=1e-6, err_msg=name)
    effort = brentq(lambda own: f(own) - last["f_msy"][0], efforts[0], efforts[-1])
    assert_allclose(ssb(effort), last["ssb_msy"][0], rtol=1e-4)
    assert_allclose(landings(effort), last["msy"][0], rtol=1e-4)
    assert_allclose(brentq(landings.deriv(), efforts[0], efforts[-1]), effort, rtol=1e-3)
    assert_allclose(last["dynamic_ssb0"], last["ssb0"], rtol=1e-6)
