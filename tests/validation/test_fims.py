"""Against the operating model and fits of the NOAA model comparison (Li et al. 2021)."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.core.draws import Draws
from procedures import CatchAtAge


def at_age(path):
    return pd.read_csv(path).pivot(index="year", columns="age", values="value").to_numpy()


def selectivity(given):
    if given["pattern"] == 1:
        suffix = "" if "A50.sel" in given else "1"
        return {
            "model": "logistic",
            "age50": given[f"A50.sel{suffix}"],
            "slope": given[f"slope.sel{suffix}"],
        }
    return {
        "model": "dome",
        "age50": given["A50.sel1"],
        "slope": given["slope.sel1"],
        "falling_age50": given["A50.sel2"],
        "falling_slope": given["slope.sel2"],
    }


def simulate(folder):
    inputs = json.loads((folder / "om_input.json").read_text(encoding="utf-8"))
    study = mse.Study(
        years={"history": 30, "projection": 0},
        observation_error=False,
        stock={
            "weight": inputs["W.mt"],
            "natural_mortality": inputs["M"],
            "maturity": np.multiply(inputs["mat.age"], inputs["proportion.female"]),
            "recruitment": {
                "model": "beverton_holt",
                "r0": inputs["R0"],
                "steepness": inputs["h"],
                "sd": inputs["logR_sd"],
                "bias_correction": False,
                "deviations": inputs["logR.resid"],
            },
            "initial": {"deviations": False},
        },
        fleets={
            "fleet": {
                "selectivity": selectivity(inputs["sel_fleet"]["fleet1"]),
                "history": {"driver": "f", "values": inputs["f"]},
                "reports_effort": False,
                "catch_sd": 0.01,
                "sample_size": 200,
            }
        },
        indices={
            "survey": {
                "selectivity": selectivity(inputs["sel_survey"]["survey1"]),
                "unit": "numbers",
                "sd": 0.2,
                "sample_size": 200,
            }
        },
        procedures={"fit": {"assessment": "catch_at_age"}},
    )
    draws = Draws(1, np.arange(1), study.years.all)
    return study.crossed_scenarios[0].model.simulate_history(study.years, draws)


@pytest.mark.parametrize("case", ["FIMS_C1", "C1_2020", "C8_2020_dome"])
def test_the_operating_model_reproduces_the_truth(reference_data, case):
    folder = reference_data / "fims" / case
    simulation, series = simulate(folder), pd.read_csv(folder / "true_timeseries.csv")
    truth, data = simulation.truth(0), simulation.observe(0, 30)
    assert_allclose(truth.numbers, at_age(folder / "true_numbers_at_age.csv"), rtol=1e-9)
    assert_allclose(truth.ssb, series["ssb_mt"], rtol=1e-9)
    assert_allclose(data.fleets["fleet"].catch, series["landings_mt"], rtol=1e-9)
    index = data.indices["survey"].values
    assert_allclose(index / index.mean(), series["survey_index"], rtol=1e-9)

    stored = json.loads((folder / "true_refpts.json").read_text(encoding="utf-8"))
    points, peak = truth.reference_points, truth.fbar[0] / series["f_mult"][0]
    assert points.f_msy / peak == pytest.approx(stored["Fmsy"], abs=0.0005)
    assert 0 <= points.msy / stored["msy"] - 1 < 1e-5
    on_grid = points.equilibrium(stored["Fmsy"] * peak)
    assert_allclose(on_grid, [stored[key] for key in ("SSBmsy", "msy", "Bmsy", "Rmsy")], rtol=1e-9)


def test_the_assessment_recovers_ssb_within_ten_percent(reference_data):
    folder = reference_data / "fims" / "C1_2020"
    data, totals = simulate(folder).observe(0, 30), pd.read_csv(folder / "obs_timeseries.csv")
    fleet, survey = data.fleets["fleet"], data.indices["survey"]
    fleet.catch[:], survey.values[:] = totals["landings_mt"], totals["survey_index"]
    fleet.composition[:] = at_age(folder / "obs_agecomp_fishery.csv")
    survey.composition[:] = at_age(folder / "obs_agecomp_survey.csv")
    estimate = CatchAtAge().assess(data, mse.Context(year=31))
    assert estimate.converged
    assert_allclose(estimate.ssb, pd.read_csv(folder / "true_timeseries.csv")["ssb_mt"], rtol=0.1)
