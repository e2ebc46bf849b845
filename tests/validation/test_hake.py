"""The real Pacific hake data, against iSCAM's fit of 2013."""

import numpy as np
import pandas as pd

import mse
from procedures import CatchAtAge

YEARS, AGES = np.arange(1977, 2010), np.arange(1, 16)
BICUBIC = {"model": "bicubic", "every": 3, "dome_penalty": 12.5}
BICUBIC |= {"curvature_penalty": 12.5 / 15, "time_penalty": 12.5 / 15}


def hake(folder):
    def table(name):
        rows = pd.read_csv(folder / f"{name}.csv").pivot(
            index="year", columns="age", values="value"
        )
        return rows.reindex(index=YEARS, columns=AGES).to_numpy()

    weight, ones = table("weight_at_age"), np.ones((33, 15))
    survey = pd.read_csv(folder / "survey_index.csv", index_col="year").reindex(YEARS)
    maturity = pd.read_csv(folder / "maturity_DERIVED.csv")["value"].to_numpy()
    fleet = mse.FleetData(
        catch=pd.read_csv(folder / "catch.csv")["value"].to_numpy(),
        unit="biomass",
        catch_sd=np.full(33, 0.0707),
        weight=weight,
        composition=table("agecomp_fishery"),
        sample_size=np.full(33, 100.0),
        covers_unsampled_ages=True,
    )
    shared = {"sd": 0.4 / survey["relative_weight"].to_numpy(), "timing": (0.5, 0.5)}
    shared |= {"values": survey["value"].to_numpy(), "sample_size": np.full(33, 100.0)}
    indices = {
        "acoustic": mse.IndexData(unit="ssb", ages=(1, 15), composition=ones * np.nan, **shared),
        "ages": mse.IndexData(
            unit="numbers", ages=(2, 15), composition=table("agecomp_survey"), **shared
        ),
    }
    biology = mse.Biology(
        natural_mortality=0.23 * ones,
        weight=weight,
        maturity=maturity * ones,
        f_before_spawning=ones / 2,
        m_before_spawning=ones / 2,
    )
    return mse.Observations(
        years=YEARS, ages=AGES, biology=biology, fleets={"fishery": fleet}, indices=indices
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
