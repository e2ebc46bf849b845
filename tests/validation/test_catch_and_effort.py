"""Real series of catch and effort, with random-walk catchability."""

import shutil

import numpy as np
import pandas as pd

import mse

WALK = '{ model = "random_walk", sd = 0.1 }'
# The source has no biology. These round values are assumed, for ages 0 to 6.
MENHADEN = {
    "natural_mortality": [1.1] * 7,
    "maturity": [0, 0, 1, 1, 1, 1, 1],
    "stock_weight": [0.03, 0.08, 0.14, 0.19, 0.23, 0.26, 0.28],
}


def assess(folder, gears, scratch):
    model = scratch / "model.toml"
    model.write_text("".join(f"catchability.{gear} = {WALK}\n" for gear in gears), "utf-8")
    return mse.assess(folder, model=model)


def test_irish_sea_plaice_follows_xsa(reference_data, tmp_path):
    folder = reference_data / "lowestoft" / "plaice_irish_sea_csv"
    stock = assess(folder, ["UK_TRAWL", "UK_BEAM", "IR_OT"], tmp_path)
    numbers = pd.read_csv(folder / "results" / "xsa_numbers_at_age_run1.csv")
    biology = stock.data.biology
    numbers = numbers.pivot(index="year", columns="age", values="value").loc[stock.data.years]
    xsa = (numbers.to_numpy() * biology.weight * biology.maturity).sum(axis=1)
    assert np.corrcoef(np.log([xsa, stock.estimate.ssb]))[0, 1] > 0.9
    assert np.median(abs(stock.estimate.ssb / xsa - 1)) < 0.2


def test_gulf_menhaden_fits_its_catch(reference_data, tmp_path):
    folder = shutil.copytree(reference_data / "gulf_menhaden", tmp_path / "data")
    folder.chmod(0o755)
    for name, values in MENHADEN.items():
        pd.DataFrame({"age": range(7), "value": values}).to_csv(folder / f"{name}.csv", index=False)
    estimate = assess(folder, ["fishery"], tmp_path).estimate
    assert np.std(estimate.residuals["fishery"]) < 1
    assert estimate.log_standard_errors["ssb"].max() < 0.5
    assert np.ptp(np.log(estimate.catchability["fishery"])) > 0.2
