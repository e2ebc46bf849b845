"""A conditioned stock goes on as its history did, or says where it does not."""

import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.conditioning.recruitment import curve_parameters, spread_and_memory
from mse.conditioning.regimes import hockey_sticks, last_change
from mse.population.recruitment import level_and_scale
from tests.support import IN_NUMBERS, NOISY, nested, observed, write_lowestoft

F = (0.3 + 0.15 * np.sin(np.arange(40) / 4)).tolist()
LONG = {
    "years": {"first": 1980, "history": 40},
    "fleets": {"trawl": {"history": {"driver": "f", "values": F}, "reports_effort": False}},
}
NOISE = np.random.default_rng(3).normal(0, 0.2, 40)


def with_recruits(factors):
    recruits = (1000 * np.exp(NOISE) * factors).tolist()
    return nested("stock.recruitment", {"model": "mean", "r0": 1000, "recruits": recruits})


FALL = with_recruits(np.where(np.arange(40) < 25, 1.0, 0.3))


def projected(folder, **changes):
    """Under a constant F, with perfect information."""
    procedure = {"assessment": "perfect", "rule": {"model": "constant_f", "target": 0.3}}
    study = mse.load_study(folder / "study.toml", procedures={"p": procedure}, **changes)
    return mse.run(study, workers=1, progress=False)


@pytest.fixture(scope="module")
def fallen(tmp_path_factory):
    """A stock whose recruitment fell in 2005, with a survey a year after its last catch."""
    data, _ = observed(LONG, FALL)
    data.fleets["trawl"].catch[-1] = data.fleets["trawl"].composition[-1] = np.nan
    folder = tmp_path_factory.mktemp("fallen")
    return data, mse.condition(data, folder), folder


def test_the_recent_regime_is_the_reference_and_the_long_one_a_scenario(fallen):
    _, stock, folder = fallen
    assert any(note.startswith("Recruitment changed in 2005") for note in stock.notes)
    results = projected(folder, replicates=20)
    recruits = results.dataset.recruits.sel(year=slice(2030, None)).mean(["replicate", "year"])
    assert recruits.sel(scenario="stable").item() == pytest.approx(300, rel=0.15)
    study = mse.load_study(folder / "study.toml")
    assert study.crossed_scenarios[-1].model.stock.recruitment.r0 == pytest.approx(1000, rel=0.2)
    assert results.scores.sets["robustness"].tolist() == [False] * 5 + [True]
    assert not [own for own in results.warnings() if "changes the fitted history" in own]
    assert study.procedures["constant"].assessment.recruitment.since == 2005


def test_the_projection_starts_from_the_fit_and_keeps_the_last_survey(fallen):
    data, stock, folder = fallen
    study = mse.load_study(folder / "study.toml", uncertainty={})
    draws = mse.Draws(1, np.arange(1), study.years.all)
    simulation = study.crossed_scenarios[0].model.simulate_history(study.years, draws)
    assert study.years.first_projected == 2019
    assert_allclose(simulation.truth(0).forecast.numbers, stock.estimate.numbers[-1], rtol=1e-5)
    simulation.advance(mse.Orders(np.full(1, 50.0), np.full((1, 1), np.nan)))
    seen, real = simulation.observe(0, 2019).indices["survey"], data.indices["survey"]
    assert_allclose(seen.values, real.values, rtol=1e-6)
    assert_allclose(seen.composition, real.composition, rtol=1e-6)


def test_the_page_shows_the_curve_the_stock_and_the_indices(fallen):
    page = html.unescape((fallen[2] / "conditioning.html").read_text(encoding="utf-8"))
    assert page.count('src="data:image/png') == 3
    assert "Recruitment changed in 2005" in page


def test_the_user_sets_the_years_the_curve_and_the_limit(command, tmp_path):
    write_lowestoft(tmp_path / "data", observed(LONG, FALL, IN_NUMBERS)[0])
    options = "--recruitment-years 1981 2000 --curve mean --limit 400"
    status, printed, _ = command(f"condition data --out c {options}")
    study = mse.load_study(tmp_path / "c" / "study.toml")
    recruitment = study.crossed_scenarios[0].model.stock.recruitment
    assert (status, recruitment.form) == (0, "mean")
    assert recruitment.r0 == pytest.approx(1000 * np.exp(NOISE[1:21]).mean(), rel=0.02)
    assert (study.metrics.limit, study.metrics.relative_to) == (400, "absolute")
    # These years are not the recent ones, and every reader is told.
    step = "median recruits of the first six projected years are"
    assert step in printed
    assert step in " ".join(projected(tmp_path / "c", replicates=2, scenarios={}).warnings())
    assert step in (tmp_path / "c" / "conditioning.html").read_text(encoding="utf-8")
    for bad, message in (
        ("--recruitment-years 2016 2018", "at least 5 of the years 1981 to 2018"),
        ("--recruitment-years 1900 2018", "within the data's, 1980 to 2019"),
        ("--curve riker", "did you mean 'ricker'"),
        ("--limit -1", "above 0"),
    ):
        status, _, errors = command(f"condition data --out d {bad}")
        assert (status, message in errors) == (2, True)


def test_a_projection_beyond_all_history_and_a_step_in_an_index_are_warned_of(tmp_path):
    heavy = nested("fleets.trawl.history.values", (3 * np.array(F)).tolist())
    data, _ = observed(LONG, with_recruits(1.0), heavy)
    data.indices["survey"].values[-1] /= 6
    warnings = " ".join(mse.condition(data, tmp_path).warnings)
    assert "under the rule, median SSB reaches" in warnings
    assert "index 'survey' steps to" in warnings


def test_a_steady_stock_has_no_warning_and_no_further_scenario(tmp_path):
    assert not mse.condition(observed(LONG, with_recruits(1.0))[0], tmp_path).warnings
    assert len(mse.load_study(tmp_path / "study.toml").crossed_scenarios) == 5


def test_a_reference_point_that_is_not_defined_is_warned_of(tmp_path):
    data, _ = observed(LONG, with_recruits(1.0), nested("stock.weight", [1, 1, 1.1, 1.1, 1.1]))
    warnings = mse.condition(data, tmp_path, curve="mean").warnings
    assert any(own.startswith("the true Fmsy is not defined in 100%") for own in warnings)


def test_noisy_catchability_goes_on_around_its_mean(tmp_path):
    factors = np.exp(np.append(np.random.default_rng(1).normal(0, 0.3, 39), 0.7))
    series = [{"model": "series", "values": [*factors, *[1] * 6]}]
    fleet = nested("fleets.trawl", {"reports_effort": True, "catchability": {"changes": series}})
    stock = mse.condition(observed(LONG, with_recruits(1.0), fleet)[0], tmp_path)
    fitted_sd = np.log(stock.estimate.catchability["trawl"]).std()
    catchability = projected(tmp_path).dataset.catchability.sel(gear="trawl", procedure="p")
    stable, creep = (np.log(catchability.sel(scenario=n).values) for n in ("stable", "creep"))
    assert stable[:, 39].mean() - stable[:, :39].mean() > 0.5
    assert stable[:, 40:].mean() == pytest.approx(stable[:, :40].mean(), abs=0.05)
    assert stable[:, 40:].std(axis=1).mean() == pytest.approx(fitted_sd, rel=0.15)
    assert_allclose((creep - stable)[0, 40:], np.log(1.02) * np.arange(1, 21))


def test_a_fitted_trend_and_power_go_on(tmp_path):
    changes = [{"model": "trend", "rate": 0.02}, {"model": "density_dependence", "power": 0.4}]
    data, _ = observed(LONG, FALL, nested("indices.survey.catchability.changes", changes))
    parts = [{"model": "trend", "rate": np.log(1.02)}, changes[1]]
    model = mse.Procedure(assessment={"model": "catch_at_age", "catchability": {"survey": parts}})
    mse.condition(data, tmp_path, model=model.assessment)
    result = projected(tmp_path, scenarios={}, uncertainty={}, replicates=1, store_ages=True)
    own = result.dataset.squeeze(drop=True)
    available = own.numbers_at_age.values @ ([0.4, 0.8, 1, 1, 1] * data.biology.weight[0])
    by_hand = 0.01 * 1.02 ** np.arange(60) * (available / available[0]) ** -0.4
    assert_allclose(own.catchability.sel(gear="survey"), by_hand, rtol=0.01)


def test_mature_fish_of_age_0_are_reported_with_their_share_of_ssb(tmp_path):
    data, truth = observed(LONG, with_recruits(1.0), nested("stock.first_age", 0))
    maturity = data.biology.maturity + 0.5 * (data.ages == 0)
    stock = mse.condition(replace(data, biology=replace(data.biology, maturity=maturity)), tmp_path)
    share = np.mean(1 - truth.ssb / (truth.ssb + 0.5 * 0.2 * truth.recruits))
    assert f"SSB is on average {share:.1%} below the fit's" in stock.warnings[0]


def test_the_default_rule_stays_below_fmsy(tmp_path):
    curve = nested("stock.recruitment", {"steepness": 0.35, "sd": 0.05})
    light = nested("fleets.trawl.history.values", np.linspace(0, 0.2, 40).tolist())
    stock = mse.condition(observed(LONG, curve, light)[0], tmp_path, curve="beverton_holt")
    assert any("times this stock's Fmsy, so the rule's target is" in note for note in stock.notes)
    study = mse.load_study(tmp_path / "study.toml", scenarios={}, uncertainty={}, replicates=1)
    perfect = study.updated(procedures={"p": study.procedures["perfect"]})
    result = mse.run(perfect, workers=1, progress=False).dataset.squeeze()
    assert 0.3 < (result.fishing_mortality / result.f_msy)[40:].max() <= 1


@pytest.mark.parametrize(
    ("form", "key", "shape"),
    [
        ("beverton_holt", "steepness", 0.6),
        ("ricker", "steepness", 1.4),
        ("hockey_stick", "breakpoint", 0.3),
    ],
)
def test_a_curve_gives_back_its_parameters(form, key, shape):
    curve = mse.StockRecruit(form, *level_and_scale(form, 500.0, 500.0 * 3, shape))
    assert curve_parameters(curve, 3) == {
        "r0": pytest.approx(500),
        key: pytest.approx(shape),
    }


def test_a_biennial_surveys_autocorrelation_is_the_yearly_one():
    data, _ = observed(
        NOISY,
        {"years": {"history": 1000}, "fleets": {"trawl": {"history": {"values": 3}}}},
        nested("indices.survey", {"every": 2, "error_autocorrelation": 0.8, "sd": 3}),
    )
    assert spread_and_memory(np.log(data.indices["survey"].values), 2)[1] == pytest.approx(
        0.8, abs=0.06
    )


@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0, 0.1), (0.3, 0.7, 1), (3, 0.7, 1)])
def test_a_change_is_found_and_chance_seldom_passes_for_one(factor, least, most):
    rng, found = np.random.default_rng(11), []
    for _ in range(100):
        errors = rng.normal(0, 0.5, 45)
        for year in range(1, 45):
            errors[year] = 0.3 * errors[year - 1] + np.sqrt(1 - 0.3**2) * errors[year]
        ssb = np.exp(np.cumsum(rng.normal(0, 0.15, 45)))
        recruits = (
            np.minimum(ssb / 0.7, 1) * np.exp(errors) * np.where(np.arange(45) < 30, 1, factor)
        )
        change = last_change(recruits, hockey_sticks(ssb))
        found.append(bool(change) and (factor == 1 or abs(change.position - 30) <= 4))
    assert least <= np.mean(found) <= most


def test_recruits_that_fall_with_ssb_are_no_change():
    ssb = np.append(np.full(25, 1.0), np.full(15, 0.25)) * np.exp(NOISE[::-1] / 2)
    assert last_change(np.minimum(ssb, 0.8) * np.exp(NOISE), hockey_sticks(ssb)) is None


def test_a_model_with_its_own_curve_still_forecasts_from_the_recent_regime(fallen, tmp_path):
    (tmp_path / "m.toml").write_text('recruitment.model = "ricker"', encoding="utf-8")
    mse.condition(fallen[0], tmp_path, model=tmp_path / "m.toml")
    curve = mse.load_study(tmp_path / "study.toml").procedures["constant"].assessment.recruitment
    assert (curve.model, curve.since) == ("ricker", 2005)


@pytest.fixture
def other_fit(tmp_path):
    """Tables of a fit whose youngest age has the highest F, and little of the catch."""
    heavy = nested("stock.weight", [0.01, 0.6, 1.1, 1.6, 2.0])
    young = nested("fleets.trawl.selectivity.values", [1, 0.5, 0.5, 0.5, 0.5])
    data, truth = observed(LONG, with_recruits(1.0), heavy, young)
    tables = vars(data.biology) | {
        "numbers_at_age": truth.numbers,
        "f_at_age": truth.f_at_age["all"],
    }
    (folder := tmp_path / "fit").mkdir()
    for name, values in tables.items():
        rows = pd.DataFrame(values, pd.Index(data.years, name="year"), data.ages)
        rows.to_csv(folder / f"{name}.csv")
    return folder


def test_another_programs_f_is_that_of_the_ages_in_the_catch(other_fit, tmp_path):
    assert_allclose(mse.condition(other_fit, tmp_path / "c").estimate.fbar, 0.5 * np.array(F))


def test_a_model_cannot_change_another_programs_fit_and_says_so(other_fit, tmp_path):
    model = tmp_path / "m.toml"
    model.write_text("assume.natural_mortality = 0.6", encoding="utf-8")
    warning = mse.condition(other_fit, tmp_path / "c", model=model).warnings[0]
    assert "assume.natural_mortality leaves the operating model unchanged" in warning
    model.write_text("assume.sd.trawler = 0.6", encoding="utf-8")
    with pytest.raises(mse.InputError, match="trawler"):
        mse.condition(other_fit, tmp_path / "d", model=model)
