from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from procedures import Vpa
from procedures.assessments.vpa.kernels.tuning import Inputs, reconstruct
from tests.support import NOISY, SECOND_FLEET, fixed_catch, nested, observed, only, run, study

VARIED = nested("stock.recruitment.sd", 0.5)
HYPERSTABLE = nested(
    "fleets.trawl.catchability.changes", [{"model": "density_dependence", "power": 0.5}]
)


def assess(data, **options):
    return Vpa(**options).assess(data, mse.Context(year=13))


def test_popes_recursion_by_hand():
    # With exp(M / 2) = 2, numbers are 4 x survivors + 2 x catch.
    catch, unused = np.array([[5.0, 6, 2], [10, 30, 10]]), np.zeros(0)
    mortality = np.full((2, 3), np.log(4))
    inputs = Inputs(
        catch, mortality, unused[None], unused[None, None], unused, unused, np.zeros(0, int), 1, 1.0
    )
    numbers, f = reconstruct(inputs, np.log([20.0, 60]))
    assert_allclose(numbers, [[970, 252, 84], [100, 240, 80]])
    assert_allclose(f[1], np.log([100 / 80, 320 / 240, 320 / 240]))


@pytest.mark.parametrize(
    "layer",
    [
        {},
        HYPERSTABLE,
        nested("indices.survey", {"timing": [0.5, 0.7], "unit": "numbers", "start": 4}),
        nested("indices.survey", {"sample_size": 0, "selectivity": {"values": 1}}),
        nested("fleets.net", SECOND_FLEET | {"history": {"driver": "f", "values": 0.01}}),
    ],
)
def test_exact_data_give_the_truth_within_popes_error(layer):
    data, truth = observed(VARIED, layer)
    estimate = assess(data)
    assert estimate.converged
    assert_allclose(estimate.ssb, truth.ssb, rtol=0.04)


def test_catch_rates_do_not_tune_it_and_show_the_true_power(tmp_path):
    cpue = nested(
        "indices.cpue",
        {"fleet": "trawl", "catchability": HYPERSTABLE["fleets"]["trawl"]["catchability"]},
    )
    data, _ = observed(VARIED, cpue)
    assert_allclose(assess(data).ssb, assess(observed(VARIED)[0]).ssb)
    mse.assess(data, tmp_path, model=Vpa())
    rates = pd.read_csv(tmp_path / "catch_rates.csv").groupby("gear")
    slopes = {gear: np.polyfit(*np.log([r.abundance, r.cpue]), 1)[0] for gear, r in rates}
    assert slopes == pytest.approx({"trawl": 1, "cpue": 0.5}, abs=0.02)


def test_it_manages_a_noisy_stock_in_the_loop():
    rule = {"model": "constant_f", "target": 0.25}
    results = run(NOISY, only({"assessment": "vpa", "rule": rule}), replicates=30)
    assert (results.fit_status.isel(year=slice(11, -1)) == 0).mean() > 0.98
    assert float((results.estimated_ssb / results.ssb).median()) == pytest.approx(1, abs=0.12)


def test_it_copes_with_a_closure_and_names_a_gap():
    closed = run(NOISY, fixed_catch(0), nested("procedures.only.assessment", "vpa"), replicates=5)
    assert (closed.fit_status.isel(year=slice(11, -1)) == 0).all()
    data, _ = observed()
    catch = np.where(data.years == 4, np.nan, data.fleets["trawl"].catch)
    with pytest.raises(mse.InputError, match="4 has none"):
        assess(replace(data, fleets={"trawl": replace(data.fleets["trawl"], catch=catch)}))
    with pytest.raises(ValueError, match="needs catch at age"):
        study(
            only({"assessment": "vpa"}),
            nested("fleets.trawl.sample_size", 0),
            years={"projection": 0},
        )
