"""Draws from a fit, ours or another program's, and sets of conditioned models."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse import Draws
from mse.study.disclosure import cautions
from tests.support import IN_NUMBERS, MATURITY, NOISY, WEIGHT, history, nested, observed

LONG = {
    "years": {"first": 1980, "history": 20},
    "fleets": {"trawl": {"history": {"driver": "f", "values": np.linspace(0.1, 0.6, 20).tolist()}}},
}
YEARS, AGES = np.arange(1980, 2000), np.arange(1, 6)


def simulated(study, count, scenario=0):
    model, years = study.crossed_scenarios[scenario].model, study.years
    return model.simulate_history(years, Draws(1, np.arange(count), years.all))


@pytest.fixture(scope="module")
def data():
    return observed(NOISY, LONG)[0]


@pytest.fixture(scope="module")
def samples():
    """Histories with their own M and process error stand in for an MCMC run."""
    stock = {"natural_mortality": {"uniform": [0.25, 0.35]}, "survival_sd": 0.05}
    deviations = np.log(observed(NOISY, LONG)[1].recruits / 1000).tolist()
    stock["recruitment"] = {
        "model": "mean",
        "r0": {"uniform": [900, 1100]},
        "deviations": deviations,
    }
    scale = nested("fleets.trawl.history.scale", {"uniform": [0.8, 1.2]})
    simulation = history(LONG, {"stock": stock}, scale, replicates=6)
    record, cells = simulation.record(), ("draw", "year", "age")
    return xr.Dataset(
        {
            "numbers": (cells, record["numbers_at_age"][:, :20]),
            "f": (cells, record["f_at_age"][:, :20]),
            "natural_mortality": (cells, simulation.pooled.life.natural_mortality[:, :20]),
        },
        {"year": YEARS, "age": AGES},
    )


def test_each_replicate_has_a_draw_and_the_folder_can_move(data, tmp_path):
    mse.condition(data, tmp_path / "here", replicates=151)
    moved = shutil.move(tmp_path / "here", tmp_path / "there")
    study = mse.load_study(moved / "study.toml")
    assert study.replicates == len(np.unique(simulated(study, 152).record()["ssb"][:, 19])) == 151
    assert xr.load_dataset(moved / "fitted_draws.nc").sizes["draw"] == 151
    assert not [text for text in cautions(study) if "share" in text]
    assert "share 151 draws" in "".join(cautions(study.updated(replicates=152)))
    shutil.rmtree(moved)
    assert mse.Study.model_validate_json(study.to_json()).scenario_keys == study.scenario_keys


@pytest.mark.parametrize("name", ["draws.csv", "draws.nc"])
def test_each_replicate_repeats_one_of_a_users_draws(data, samples, tmp_path, name):
    if name.endswith(".nc"):
        samples.transpose("age", "draw", "year").rename(draw="iter").to_netcdf(tmp_path / name)
    else:
        samples.to_dataframe().to_csv(tmp_path / name)
    mse.condition(data, tmp_path, draws=tmp_path / name)
    study = mse.load_study(tmp_path / "study.toml")
    simulation = simulated(study, study.replicates)
    record = simulation.record()
    assert_allclose(record["numbers_at_age"][:, :20], samples["numbers"], rtol=1e-3)
    assert_allclose(record["f_at_age"][:, :20], samples["f"], rtol=2e-3)
    assert_allclose(
        record["ssb"][:, :20], samples["numbers"].values @ (WEIGHT * MATURITY), rtol=1e-3
    )
    future = simulation.pooled.life.natural_mortality[:, -1]
    assert_allclose(future, samples["natural_mortality"][:, 0], rtol=1e-3)
    # Each draw has its own catchability, so all of them go on from the real index.
    index = record["catchability"][:, :20, 1] * simulation.fishery.state.exposed[:, :20, 1]
    assert_allclose(np.log(index / data.indices["survey"].values).mean(axis=1), 0, atol=3e-3)


def test_more_draws_than_replicates_are_thinned_evenly(data, samples, tmp_path):
    samples.to_netcdf(tmp_path / "draws.nc")
    mse.condition(data, tmp_path, draws=tmp_path / "draws.nc", replicates=3)
    numbers = simulated(mse.load_study(tmp_path / "study.toml"), 3).record()["numbers_at_age"]
    assert_allclose(numbers[:, :20], samples["numbers"][[0, 2, 4]], rtol=1e-3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(index=7), "numbers of draw 0, year 1981, age 3 is missing"),
        (lambda rows: pd.concat([rows, rows[:1]]), "repeats draw 0, year 1980, age 1"),
        (lambda rows: rows.assign(f=np.log(rows["f"])), "not its log"),
        (lambda rows: rows.assign(f=rows["numbers"], numbers=rows["f"]), "swapped"),
        (lambda rows: rows.assign(numbers=1000 * rows["numbers"]), "in the catch's unit"),
        (lambda rows: rows[rows["draw"] == 0], "at least two draws"),
    ],
)
def test_draws_that_cannot_be_right_are_refused(data, samples, tmp_path, spoil, message):
    spoil(samples.to_dataframe().reset_index()).to_csv(tmp_path / "draws.csv", index=False)
    with pytest.raises(mse.InputError, match=message):
        mse.condition(data, tmp_path, draws=tmp_path / "draws.csv")


def test_a_damaged_netcdf_file_is_named(data, tmp_path):
    (tmp_path / "draws.nc").write_text("not NetCDF")
    with pytest.raises(mse.InputError, match=r"draws\.nc: cannot be read as NetCDF"):
        mse.condition(data, tmp_path, draws=tmp_path / "draws.nc")


SET = """
factor = "mortality"
models.low = { natural_mortality_factor = 0.5, weight = 1 }
models."as/usual" = { weight = 3 }
models.high = { assessment.assume.natural_mortality = 0.45, robustness = true }
"""


def test_a_set_of_models_is_one_factor_with_a_fit_for_each_level(data, tmp_path):
    (tmp_path / "set.toml").write_text(SET)
    options = {"residuals": "kernel", "resample_years": (1995, 1999), "replicates": 4}
    mse.condition(data, tmp_path / "out", models=tmp_path / "set.toml", **options)
    study = mse.load_study(tmp_path / "out" / "study.toml")
    assert study.metrics.weights == {"mortality": {"low": 1, "as/usual": 3, "high": 1}}
    assert study.judging.robustness == {"mortality": ("high",)}
    assert not [text for text in cautions(study) if "history" in text or "told" in text]
    assumed = study.procedures["random_walk"].assessment.assume.natural_mortality
    assert_allclose(assumed.table(study.years.all, 5), 0.3)
    names, limits_by_scale = [scenario.name for scenario in study.crossed_scenarios], []
    for level, mortality in (("low", 0.15), ("as/usual", 0.3), ("high", 0.45)):
        (tmp_path / "m.toml").write_text(f"assume.natural_mortality = {mortality}")
        alone = mse.assess(data, model=tmp_path / "m.toml", peels=0).estimate
        simulation = simulated(study, 4, names.index(f"{level}/creep"))
        assert_allclose(simulation.pooled.life.natural_mortality, mortality)
        logs = np.log(simulation.record()["numbers_at_age"][:, 0])
        assert_allclose(logs.mean(axis=0), np.log(alone.numbers[0]), atol=0.01)
        limits_by_scale.append(study.metrics.limit_of({"mortality": level}) / alone.ssb.mean())
    assert_allclose(limits_by_scale, limits_by_scale[1], rtol=0.01)
    limit = f"{study.metrics.limit_factors['mortality']['high']:g} times that fit"
    assert limit in (tmp_path / "out/models/3_high/conditioning.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("models.a = {}", "models: needs at least 2"),
        ("models.a = {}\nmodels.b.wieght = 2", "models.b.wieght: unknown key"),
        ("models.a = {}\nmodels.b.assessment.asume = 1", "models.b: assessment: asume: unknown"),
        ("models.a.weight = 0\nmodels.b.robustness = true", "none is in the reference set"),
    ],
)
def test_a_bad_set_is_refused_by_its_key(data, tmp_path, text, message):
    (tmp_path / "set.toml").write_text(text)
    with pytest.raises(mse.InputError, match=message):
        mse.condition(data, tmp_path, models=tmp_path / "set.toml", replicates=2)


def test_corrected_catches_and_drawn_sds_come_from_a_state_space_fit(tmp_path):
    halved = {"changes": [{"model": "blocks", "factors": {1990: 0.5, 1992: 1}}]}
    by_age = {"age_errors": "lognormal"}
    gears = {"fleets": {"trawl": by_age | {"reporting": halved}}, "indices": {"survey": by_age}}
    data, _ = observed(NOISY, LONG, IN_NUMBERS, gears, nested("fleets.trawl.reports_effort", False))
    model = tmp_path / "model.toml"
    model.write_text('model = "state_space"\ncatch_multipliers = [{ years = [1990, 1991] }]')
    stock = mse.condition(data, tmp_path, model=model, correct_catches=True, replicates=300)
    study, estimated = mse.load_study(tmp_path / "study.toml"), stock.estimate.parameters
    assert not study.procedures["constant"].assessment.catch_multipliers
    simulation, multiplier = simulated(study, 300), estimated["catch_multiplier.1990"].value
    assert multiplier == pytest.approx(2, rel=0.2)
    ratios = (
        simulation.observe(0, 1999).fleets["trawl"].catch_at_age()
        / data.fleets["trawl"].catch_at_age()
    )
    assert_allclose(
        ratios.T, [np.where(np.isin(YEARS, [1990, 1991]), multiplier, 1)] * 5, rtol=1e-5
    )
    # The same luck without the draws shows each replicate's factor on the sd.
    plain = simulated(mse.load_study(tmp_path / "study.toml", uncertainty={}), 300)
    drawn, fixed = (
        np.log(each.sampler.design.errors[1].at_age[:, -1, 0]) for each in (simulation, plain)
    )
    sd = next(
        value for name, value in estimated.items() if name.startswith("observations.survey.sd")
    )
    assert np.log(drawn / fixed).std() == pytest.approx(sd.standard_error / sd.value, rel=0.2)


def test_there_is_nothing_to_correct_without_multipliers(data, tmp_path):
    with pytest.raises(mse.InputError, match="estimates no catch multipliers"):
        mse.condition(data, tmp_path, correct_catches=True)
