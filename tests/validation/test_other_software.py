"""Against FLBRP's reference points, TMB's optima and SAM's fit of North Sea cod."""

import json

import numpy as np
import pandas as pd
import pytest

import mse
from procedures import Vpa
from tests.benchmarks.fit_speed import fit_all, last_year_errors


def test_reference_points_match_flbrp(reference_data):
    folder = reference_data / "refpts" / "north_sea_plaice_flbrp"
    inputs, stored = (
        pd.read_csv(folder / "inputs.csv"),
        pd.read_csv(folder / "refpts.csv", index_col=0),
    )
    ricker = json.loads((folder / "parameters.json").read_text(encoding="utf-8"))
    schedule = mse.Schedule(
        *(inputs[key] for key in ("m", "stock.wt", "mat", "harvest.spwn", "m.spwn")),
        selectivity=inputs["landings.sel"] + inputs["discards.sel"],
        selected_weight=inputs["landings.sel"] * inputs["landings.wt"],
    )
    curve = mse.StockRecruit("ricker", level=ricker["a"] / ricker["b"], scale=1 / ricker["b"])
    points = mse.ReferencePoints(schedule, curve)
    ours = {"virgin": 0, "msy": points.f_msy, "f0.1": points.f01, "fmax": points.f_max}
    for name, f in (ours | {"spr.30": points.f_spr(0.3)}).items():
        assert f == pytest.approx(stored.loc[name, "harvest"], rel=1e-5)
        expected = stored.loc[name, ["ssb", "yield", "biomass", "rec"]].tolist()
        assert points.equilibrium(f) == pytest.approx(expected, rel=1e-5)
    # The peak is flat, and FLBRP stops 4e-7 from it.
    per_recruit = mse.ReferencePoints(schedule, mse.StockRecruit("mean", 1)).equilibrium
    assert per_recruit(points.f_max).catch > per_recruit(stored.loc["fmax", "harvest"]).catch
    assert points.b0 == pytest.approx(stored.loc["virgin", "biomass"])


def test_whitefish_fits_reach_tmbs_optima(reference_data):
    fits = fit_all(reference_data / "whitefish" / "datasets.csv")
    errors = last_year_errors(fits, reference_data / "whitefish" / "tmb_optima.csv")
    assert len(errors) == 180
    assert errors.max() < 0.005
    assert fits["converged"].all()


def test_the_vpa_follows_sam_on_north_sea_cod(reference_data):
    folder = reference_data / "lowestoft" / "cod_north_sea"
    sam = pd.read_csv(folder / "results" / "sam_catches_as_reported.csv")["ssb"]
    ours = mse.assess(folder, model=Vpa()).estimates()["ssb"]
    assert np.corrcoef(np.log(ours), np.log(sam))[0, 1] >= 0.95
    assert (ours / sam - 1).abs().median() <= 0.15
