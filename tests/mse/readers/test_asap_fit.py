"""The fit of an ASAP3 file, against a separate minimisation of the objective in asap3.tpl."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import mse
from tests.mse.readers.asap_files import FIXED, FREE, asap_text, block, cv_of
from tests.support import NOISY, nested, observed

DATA = observed(NOISY, nested("indices.survey.unit", "numbers"))[0]
(FLEET,), (INDEX,), LIFE = DATA.fleets.values(), DATA.indices.values(), DATA.biology
YEARS, AGES = LIFE.weight.shape
# The survey truly selects 0.4, 0.8, 1, 1, 1, so the cap at 1 binds at ages 3 and 4.
SETTINGS = {
    "blocks": [[1] * 6 + [2] * 6],
    "forms": [1, 2],
    "selectivity": np.vstack(
        [
            block([(0.2, FREE, 2, 0.3), (0.5, FREE), (1, FIXED), (0.9, FREE), (0.7, FIXED)]),
            block([(1, FREE)] * AGES, logistic=[(2, FIXED), (0.6, FREE, 5, 0.2)]),
        ]
    ),
    "index_selectivity": block([(0.5, FREE), (1, FIXED), (1, FREE), (1, FREE), (0.8, FIXED)]),
    "fleet_ages": [[2], [AGES]],
    "index_lambdas": [3],
    "catch_lambdas": [[0.5], [0]],
    "first_f": [[2], [0.5]],
    "f_steps": [[1], [0.4]],
    "first_numbers": [2, 0.3],
    "first_catchability": [[1], [0.5]],
    "recruit_lambda": [1],
    "constants": [1],
}


def penalty(values, guess, cv, weight=1):
    return weight * np.sum(np.log(values / guess) ** 2 / np.log1p(cv**2)) / 2


def multinomial(gear, fish, ages):
    seen = gear.composition[:, ages] / gear.composition[:, ages].sum(axis=1, keepdims=True)
    expected = fish[:, ages] / fish[:, ages].sum(axis=1, keepdims=True)
    return -gear.sample_size @ (seen * np.log(expected)).sum(axis=1)


def asap_model(parameters):
    """Its objective, numbers and F at age under SETTINGS."""
    recruits, f, first, rest = np.split(np.exp(parameters), [YEARS, 2 * YEARS, 2 * YEARS + 4])
    q, width, *free = rest
    logistic = 1 / (1 + np.exp((2 - DATA.ages) / width))
    early = [free[0], free[1], 1, free[2], 0.7]
    f_at_age = f[:, None] * np.array([early] * 6 + [logistic / logistic.max()] * 6)
    z = f_at_age + LIFE.natural_mortality
    numbers = np.c_[recruits, np.tile(first, (YEARS, 1))]
    for year in range(1, YEARS):
        left = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year, 1:] = [*left[:-2], left[-2:].sum()]
    caught = numbers * f_at_age / z * (1 - np.exp(-z))
    surveyed = q * numbers * [free[3], 1, free[4], free[5], 0.8]
    r0 = np.exp(np.log(recruits).mean())  # since ASAP's deviations sum to 0
    equilibrium = r0 * np.exp(-np.append(0, np.cumsum(z[0, :-1])))
    equilibrium[-1] /= 1 - np.exp(-z[0, -1])
    terms = [
        penalty((caught * FLEET.weight)[:, 1:].sum(1), FLEET.catch, cv_of(FLEET.catch_sd), 0.5),
        penalty(surveyed.sum(axis=1), INDEX.values, cv_of(INDEX.sd), 3),
        multinomial(FLEET, caught, slice(1, None)) + multinomial(INDEX, surveyed, slice(None)),
        penalty(free[0], 0.2, 0.3, 2) + penalty(width, 0.6, 0.2, 5),
        penalty(f[0], 0.2, 0.5, 2) + penalty(f[1:], f[:-1], 0.4) + penalty(q, 0.01, 0.5),
        penalty(recruits, r0, 0.5) + YEARS * np.log(r0),
        penalty(numbers[0], equilibrium, 0.3, 2) + 2 * np.log(equilibrium).sum(),
    ]
    return sum(terms), numbers, f_at_age


def write(folder, **changes):
    (folder / "stock.dat").write_text(asap_text(DATA, **SETTINGS | changes), encoding="utf-8")
    return folder / "stock.dat"


def test_the_fit_is_at_the_optimum_of_asaps_objective(tmp_path):
    start = np.log([1000] * YEARS + [0.2] * YEARS + [500] * 4 + [0.01, 0.6] + [0.5] * 6)
    bounds = [(None, None)] * (len(start) - 6) + [(None, 0)] * 6
    options = {"ftol": 1e-14, "maxfun": 10**5}
    best = minimize(lambda x: asap_model(x)[0], start, bounds=bounds, options=options).x
    assert (best[-6:] == 0).any()
    _, numbers, f_at_age = asap_model(best)
    stock = mse.assess(write(tmp_path), peels=0)
    assert_allclose(stock.estimate.numbers, numbers, rtol=0.005)
    assert_allclose(stock.estimate.f_at_age["trawl"], f_at_age, rtol=0.01)
    assert_allclose(stock.estimate.selectivity["survey"][0, [1, 4]], [1, 0.8], rtol=0.01)


@pytest.mark.parametrize(("option", "weight"), [(2, 1), (3, LIFE.weight)])
def test_average_f_is_weighted_as_the_file_says(tmp_path, option, weight):
    stock = mse.assess(write(tmp_path, average_f=[2, 4, option]), tmp_path / "out", peels=1)
    f, counted = stock.estimate.f_at_age["trawl"], stock.estimate.numbers * weight
    table = pd.read_csv(tmp_path / "out" / "estimates.csv")
    assert_allclose(table.fbar, np.average(f[:, 1:4], 1, counted[:, 1:4]), rtol=1e-5)
    assert_allclose(table.fbar_unweighted, f[:, 1:4].mean(axis=1), rtol=1e-5)
    assert ((table.fbar_low < table.fbar) & (table.fbar < table.fbar_high)).all()
    at_f40 = stock.estimate.reference_points.f_spr(0.4) * f[-1] / f[-1, 1:4].mean()
    alive = np.exp(-np.cumsum([0, *(at_f40 + 0.3)[:3]])) * np.broadcast_to(weight, f.shape)[-1, :4]
    reported = stock.reference_points().set_index("reference_point").value["f40"]
    assert reported == pytest.approx(np.average(at_f40[1:4], weights=alive[1:]))


def test_fixed_parameters_stay_at_their_guesses(tmp_path):
    phases = [FIXED, 1, 1, FIXED, FIXED, FIXED, 1, FIXED]
    guesses = {"number_guesses": [1, 700, 500, 300, 400], "f_guesses": [0.12]}
    estimate = mse.assess(write(tmp_path, phases=phases, **guesses), peels=0).estimate
    assert_allclose(estimate.numbers[0, 1:], [700, 500, 300, 400], rtol=1e-3)
    assert estimate.f_at_age["trawl"][0, 2] == pytest.approx(0.12, rel=1e-3)
    assert_allclose(estimate.catchability["survey"], 0.01, rtol=0.01)


def test_the_written_model_repeats_the_fit_and_can_drop_the_files_priors(tmp_path):
    first = mse.assess(write(tmp_path), tmp_path / "a", peels=0).estimate
    again = mse.assess(tmp_path / "stock.dat", model=tmp_path / "a" / "model.toml", peels=0)
    assert_allclose(again.estimate.ssb, first.ssb)
    model = tmp_path / "free.toml"
    model.write_text("initial_numbers = {}\nselectivity.trawl.walk_sd = 0.2", encoding="utf-8")
    freed = mse.assess(tmp_path / "stock.dat", model=model, peels=0)
    assert freed.assessment.initial_numbers.sd is None
    assert freed.assessment.f_prior == again.assessment.f_prior
    assert "all the data file's initial_numbers and selectivity.trawl" in " ".join(freed.notes)


@pytest.mark.parametrize("part", [{"plus_group": 4}, {"years": (3, 12)}, {"years": (1, 9)}, {}])
def test_a_part_of_the_data_is_fitted_and_runs_in_the_loop(tmp_path, part):
    data = mse.read_data(write(tmp_path), **part)
    stock = mse.condition(data, tmp_path / "out")
    assert any("no longer apply" in note for note in stock.notes) == (
        "plus_group" in part or data.years[0] > 1
    )
    study = mse.load_study(tmp_path / "out" / "study.toml", replicates=2, scenarios={})
    study = study.updated(years=dict(study.years) | {"projection": 5})
    results = mse.run(study, workers=1, progress=False)
    assert (results.estimation_error["converged"] == 1).all()


@pytest.mark.parametrize("seed", range(12))
def test_any_mixture_of_settings_gives_a_fit_with_those_settings(tmp_path, seed):
    rng = np.random.default_rng(seed)

    def rows():
        at_age = np.c_[[0.2, 0.6, 1, 1, 1], rng.choice([FREE, FIXED], 5), rng.choice([0, 1], 5)]
        curves = np.c_[[2, 0.6, 2, 0.6, 5, 1], rng.choice([FREE, FREE, FIXED], 6), [1] * 6]
        return block(at_age, curves[:2], curves[2:])

    changes = {
        "forms": rng.integers(1, 4, 2),
        "selectivity": np.vstack([rows(), rows()]),
        "index_forms": rng.integers(1, 4, 1),
        "index_selectivity": rows(),
        "links": rng.choice([-1, -1, 1], 1),
        "fleet_ages": [[rng.integers(1, 3)], [rng.integers(4, 6)]],
        "phases": [1, 1, 1, 1, 1, *rng.choice([FREE, FIXED], 3)],
        "catchability_steps": [[1], [0.1]],
        "recruit_cvs": rng.choice([0.4, 0.8], YEARS),
        "numbers_option": rng.integers(1, 3, 1),
        "number_guesses": [1000, 700, 500, 400, 900],
        "curve_guesses": [1, 1000, rng.choice([0.7, 1])],
        "constants": rng.integers(0, 2, 1),
    }
    stock = mse.assess(write(tmp_path, **changes), peels=0)
    assert not any(warning.startswith("this fit is with") for warning in stock.warnings)
    assert stock.assessment.initial_numbers.sd == pytest.approx(np.sqrt(np.log(1.09) / 2), 1e-4)


def with_model(folder, text, data=None, **changes):
    (folder / "model.toml").write_text(text, encoding="utf-8")
    return mse.assess(data or write(folder, **changes), model=folder / "model.toml", peels=0)


def test_one_key_of_a_model_file_leaves_the_files_other_settings(tmp_path):
    curve = {"curve_guesses": [1, 1000, 0.7], "phases": [1] * 7 + [FIXED]}
    used = with_model(
        tmp_path, "recruitment.sd = 0.3\nf_prior.trawl.highest = 2", **curve
    ).assessment
    assert (used.recruitment.steepness, used.recruitment.sd) == (0.7, 0.3)
    assert (used.f_prior["trawl"].highest, used.f_prior["trawl"].first.lognormal[0]) == (2, 0.2)


def test_a_written_prior_on_the_first_year_is_refused_for_another_year(tmp_path):
    mse.assess(write(tmp_path), tmp_path / "out", peels=0)
    later = mse.read_data(tmp_path / "stock.dat", years=(3, 12))
    with pytest.raises(mse.InputError, match="are for 1, but the data start in 3"):
        mse.assess(later, model=tmp_path / "out" / "model.toml")


def test_a_composite_weights_its_average_f_too(tmp_path):
    walk = '{ model = "random_walk", sd = 0.001 }'
    text = f'model = "composite"\ncandidates = {{ a.survey = "constant", b.survey = {walk} }}'
    averaged = with_model(tmp_path, text, average_f=[2, 4, 2]).estimates()
    single = mse.assess(tmp_path / "stock.dat", peels=0).estimates()
    assert_allclose(averaged[["fbar", "fbar_high"]], single[["fbar", "fbar_high"]], rtol=0.01)


def test_a_vpa_refuses_a_fleet_that_leaves_out_the_oldest_age(tmp_path):
    with pytest.raises(mse.InputError, match="a VPA needs catch at the oldest age"):
        with_model(tmp_path, 'model = "vpa"', fleet_ages=[[1], [4]])
