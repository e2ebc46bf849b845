"""The real Pacific hake data, against iSCAM's fit of 2013."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import mse
from procedures import CatchAtAge

BICUBIC = {"model": "bicubic", "every": 3, "dome_penalty": 12.5}
BICUBIC |= {"curvature_penalty": 12.5 / 15, "time_penalty": 12.5 / 15}


def hake(folder):
    """The paper's index is one of SSB, so the survey's ages stand apart from it."""
    data = mse.read_data(folder / "original" / "fit_2013")
    (fleet,), (survey,) = data.fleets.values(), data.indices.values()
    ssb = replace(survey, unit="ssb", ages=(1, 15), composition=survey.composition * np.nan)
    fleet = replace(fleet, catch_sd=np.full(33, 0.0707))
    return replace(data, fleets={"fishery": fleet}, indices={"acoustic": ssb, "ages": survey})


def test_the_iscam_reader_agrees_with_the_tidy_copies(reference_data):
    folder = reference_data / "hake"
    data = hake(folder)
    for name, ours in (
        ("weight_at_age", data.biology.weight),
        ("agecomp_fishery", data.fleets["fishery"].composition),
        ("agecomp_survey", data.indices["ages"].composition),
    ):
        rows = pd.read_csv(folder / f"{name}.csv").pivot(
            index="year", columns="age", values="value"
        )
        assert_allclose(ours, rows.reindex(index=data.years, columns=data.ages), atol=1e-3)
    assert_allclose(
        data.biology.maturity[0], pd.read_csv(folder / "maturity_DERIVED.csv")["value"], atol=1e-6
    )


def test_the_bicubic_model_follows_iscam(reference_data):
    model = CatchAtAge(
        selectivity={"fishery": BICUBIC, "ages": "logistic"},
        catchability={"ages": "ignored"},
        likelihood=dict.fromkeys(["fishery", "ages"], "multivariate_logistic"),
        recruitment={"model": "beverton_holt", "partition": {"index": "acoustic"}},
    )
    ours = mse.assess(hake(reference_data / "hake"), model=model, peels=0).estimate.ssb
    theirs = pd.read_csv(reference_data / "hake" / "fit_2013" / "timeseries.csv")["ssb"][:33]
    assert np.corrcoef(np.log([ours, theirs]))[0, 1] >= 0.95
    assert 0.9 < np.median(ours / theirs) < 1.1
