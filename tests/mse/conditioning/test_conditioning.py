import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse import Draws
from tests.support import IN_NUMBERS, NOISY, nested, observed, write_lowestoft

LONG = {
    "years": {"first": 1980, "history": 30},
    "fleets": {"trawl": {"history": {"driver": "f", "values": np.linspace(0.1, 0.6, 30).tolist()}}},
}


def history_of(folder, count, projected=0):
    study = mse.load_study(folder / "study.toml")
    model, years = study.crossed_scenarios[0].model, study.years
    simulation = model.simulate_history(years, Draws(1, np.arange(count), years.all))
    for _ in range(projected):
        simulation.advance(mse.Orders(np.full(count, 50.0), np.full((count, 1), np.nan)))
    return model, simulation


@pytest.fixture(scope="module")
def conditioned(tmp_path_factory):
    survey = {"sd": 0.4, "every": 2, "start": 1981, "catchability": {"base": 1e-5}}
    data, _ = observed(NOISY, LONG, nested("indices.survey", survey))
    folder = tmp_path_factory.mktemp("stock")
    return data, mse.condition(data, folder).estimate, *history_of(folder, 100, projected=4)


def test_replicates_have_the_fits_centre_and_spread(conditioned):
    _, estimate, _, simulation = conditioned
    logs = np.log(simulation.record()["ssb"][:, :30])
    assert_allclose(logs.mean(axis=0), np.log(estimate.ssb), atol=0.04)
    assert_allclose(logs.std(axis=0), estimate.log_standard_errors["ssb"], rtol=0.25)


def test_procedures_see_the_real_history_and_then_the_same_survey(conditioned):
    data, _, model, simulation = conditioned
    seen = [simulation.observe(member, 2013) for member in range(100)]
    for name, gear in data.gears.items():
        for key, real in vars(gear).items():
            if isinstance(real, np.ndarray):
                assert_allclose(getattr(seen[7].gears[name], key)[:30], real, rtol=1e-6)
    later = np.array([own.indices["survey"].values[30:] for own in seen])
    assert np.isfinite(later).all(axis=0).tolist() == [False, True, False, True]
    biomass = simulation.record()["biomass"]
    before = np.nanmean(np.log(data.indices["survey"].values / biomass[:, :30]))
    assert np.log(later[:, 1] / biomass[:, 31]).mean() == pytest.approx(before, abs=0.15)
    assert model.indices["survey"].sd == pytest.approx(0.4, rel=0.35)


def write_fit(folder, truth, numbers):
    for name, values in (("numbers_at_age", numbers), ("f_at_age", truth.f_at_age["all"])):
        pd.DataFrame(values, pd.Index(truth.years, name="year"), range(1, 6)).to_csv(
            folder / f"{name}.csv"
        )


def test_recruitment_and_catchability_are_recovered_from_a_long_fit(tmp_path, command):
    curve = {
        "model": "hockey_stick",
        "r0": 1000,
        "breakpoint": 0.3,
        "sd": 0.3,
        "autocorrelation": 0.5,
    }
    cycles = {"driver": "f", "values": (0.45 + 0.45 * np.sin(np.arange(600) / 8)).tolist()}
    keys = {"years": {"history": 600}, "stock": {"recruitment": curve}}
    data, truth = observed(IN_NUMBERS, keys, nested("fleets.trawl.history", cycles))
    write_fit(write_lowestoft(tmp_path / "data", data).parent, truth, truth.numbers)
    assert (
        command("condition data --out c --numbers numbers_at_age.csv --f-at-age f_at_age.csv")[0]
        == 0
    )
    model, simulation = history_of(tmp_path / "c", 1)
    for key in ("r0", "breakpoint", "sd", "autocorrelation"):
        assert getattr(model.stock.recruitment, key) == pytest.approx(curve[key], rel=0.15)
    assert_allclose(simulation.record()["ssb"][0, :600], truth.ssb, rtol=1e-5)
    survey = model.indices["survey"]
    assert_allclose(
        survey.catchability.base * np.array(survey.selectivity.values),
        [0.004, 0.008, 0.01, 0.01, 0.01],
        rtol=1e-5,
    )


def test_a_state_space_fit_keeps_its_numbers(tmp_path):
    data, truth = observed(NOISY, LONG)
    numbers = truth.numbers * np.random.default_rng(1).lognormal(0, 0.1, truth.numbers.shape)
    write_fit(tmp_path, truth, numbers)
    for name in ("weight", "maturity", "natural_mortality"):
        pd.DataFrame(getattr(data.biology, name)[:1], columns=data.ages).to_csv(
            tmp_path / f"{name}.csv", index=False
        )
    assert any("set each year" in note for note in mse.condition(tmp_path, tmp_path / "c").notes)
    assert_allclose(
        history_of(tmp_path / "c", 1)[1].record()["numbers_at_age"][0, :30], numbers, rtol=1e-6
    )


def test_numbers_in_another_unit_are_refused(tmp_path):
    data, truth = observed(LONG)
    write_fit(tmp_path, truth, 1000 * truth.numbers)
    tables = {"numbers": tmp_path / "numbers_at_age.csv", "f_at_age": tmp_path / "f_at_age.csv"}
    with pytest.raises(mse.InputError, match=r"catch is 0\.001 times"):
        mse.condition(data, tmp_path / "c", **tables)


def test_a_fit_may_start_at_the_first_age_of_the_catch(tmp_path):
    unfished_young = {"fleets": {"trawl": {"selectivity": {"values": [0, 0.5, 1, 1, 1]}}}}
    data, truth = observed(unfished_young)
    for name, values in (("n", truth.numbers[:12]), ("f", truth.f_at_age["all"])):
        table = pd.DataFrame(values[:, 1:], pd.Index(data.years, name="year"), data.ages[1:])
        table.to_csv(tmp_path / f"{name}.csv")
    tables = {"numbers": tmp_path / "n.csv", "f_at_age": tmp_path / "f.csv"}
    stock = mse.condition(data, tmp_path / "out", **tables)
    older = truth.numbers[:12, 1:] * data.biology.weight[:, 1:] @ [0.8, 1, 1, 1]
    assert_allclose(stock.data.indices["survey"].values, 0.01 * older)
    assert_allclose(stock.estimate.ssb, truth.ssb[:12])
