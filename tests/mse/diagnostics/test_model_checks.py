from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import tomli_w
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.special import digamma, polygamma

import mse
from mse.contracts.estimate import Evaluation
from mse.diagnostics import check_model
from mse.diagnostics.chains import effective_sample_size, r_hat
from mse.diagnostics.posterior import sample_posterior
from tests.support import (
    IN_NUMBERS,
    data_sets,
    fit,
    nested,
    observed,
    only,
    study,
    table,
    write_lowestoft,
)


class EndsWrong(mse.Assessment):
    """SSB is 100, but in its last year it is off by 10, -30 or 50."""

    def assess(self, data, context):
        ssb = np.full(len(data.years), 100.0)
        ssb[-1] += {11: 10, 10: -30, 9: 50}.get(len(ssb), 0)
        failed = len(ssb) == 8
        return mse.Estimate(years=data.years, ssb=ssb, status=mse.FitStatus(int(failed)))


def test_retrospective_statistics_by_hand_for_any_assessment():
    procedure = {"assessment": EndsWrong(), "checks": {"peels": 4}}
    results = mse.run(study(only(procedure), years={"projection": 0}), workers=1, progress=False)
    found = results.parameters.set_index("parameter")["mean"].rename(lambda n: n.split(".")[-1])
    expected = {"mohns_rho": 0.1, "mu1": 10, "mu2": 30, "omega": 1000**0.5, "mad": 40 / 3}
    assert found.to_dict() == pytest.approx(expected | {"converged": 0.75})


def test_a_peel_sees_what_the_loop_saw_in_that_year():
    (data,) = data_sets(1)
    peeled = data.until(9)
    assert peeled.years[-1] == 9
    assert_allclose(peeled.indices["survey"].values, data.indices["survey"].values[:9])
    assert peeled.biology.weight.shape == (9, 5)


def checks(data, **options):
    return check_model(None, data, fit(data, **options), mse.Context(year=13)).statistics()


def test_rmse_and_aic():
    (data,) = data_sets(1)
    plain = checks(data)
    residuals = np.log(data.indices["survey"].values / fit(data).fitted_totals["survey"])
    assert plain["rmse.survey.total"] == pytest.approx(np.sqrt(np.mean(residuals**2)))
    # 12 recruits, 4 initial ages, and 4 selectivities and a catchability for each of two gears.
    assert plain["parameters"] == 26
    assert plain["aic"] == pytest.approx(2 * plain["objective"] + 2 * 26, abs=0.01)
    stiff, loose = (
        checks(data, catchability={"trawl": {"model": "white_noise", "sd": sd}})
        for sd in (0.001, 5)
    )
    assert stiff["aic.effective_parameters"] == pytest.approx(26, abs=0.1)
    assert loose["aic.effective_parameters"] == pytest.approx(26 + 11, abs=0.1)


@dataclass
class LogGammas:
    """The logs of independent gamma variables: skewed, with known moments."""

    shapes: np.ndarray

    mode = property(lambda self: np.log(self.shapes))
    hessian = property(lambda self: np.diag(self.shapes))

    def evaluate(self, position):
        value = float(np.sum(np.exp(position) - self.shapes * position))
        return Evaluation(value, value, np.exp(position) - self.shapes, position)


def test_the_sampler_matches_a_known_skewed_posterior():
    shapes = np.linspace(3, 30, 10)
    posterior = sample_posterior(LogGammas(shapes), np.random.default_rng(1), draws=1500)
    assert_allclose(posterior.positions.mean(axis=(0, 1)), digamma(shapes), atol=0.025)
    assert_allclose(posterior.positions.var(axis=(0, 1)), polygamma(1, shapes), rtol=0.1)
    found = posterior.statistics()
    assert found["dic.effective_parameters"] == pytest.approx(
        2 * np.sum(shapes - np.exp(digamma(shapes))), rel=0.05
    )
    assert found["posterior.r_hat"] < 1.01


def test_r_hat_and_effective_size_on_known_chains():
    chains = lfilter([1], [1, -0.8], np.random.default_rng(2).normal(size=(4, 4000, 6)), axis=1)
    assert effective_sample_size(chains).mean() == pytest.approx(16_000 * 0.2 / 1.8, rel=0.1)
    assert r_hat(chains).max() < 1.01
    chains[0] += 5
    assert r_hat(chains).min() > 1.4


def test_assess_writes_its_checks_and_its_page(command, tmp_path):
    write_lowestoft(tmp_path / "<i>data", data_sets(1, IN_NUMBERS)[0])
    model = 'selectivity.survey = "logistic"\ncatchability_prior.survey.lognormal = [0.01, 0.2]\n'
    (tmp_path / "model.toml").write_text(model, encoding="utf-8")
    assert command("assess <i>data --out fit --model model.toml --peels 3 --posterior")[0] == 0
    found = pd.read_csv("fit/checks.csv", index_col=0)["value"]
    assert found["posterior.r_hat"] < 1.05
    assert found["dic.effective_parameters"] == pytest.approx(
        found["aic.effective_parameters"], rel=0.15
    )
    assert pd.read_csv("fit/retrospective.csv")["last_year"].unique().tolist() == [11, 10, 9]
    estimates = pd.read_csv("fit/estimates.csv")
    assert_allclose(estimates["posterior_ssb_high"], estimates["ssb_high"], rtol=0.1)
    page = (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "<i>" in page) == (6, False)
    assert command("assess <i>data --out other --peels 10")[0] == 2


def test_a_study_takes_values_from_files_and_checks_their_years(tmp_path):
    rows = [(year, age, year + age / 10) for year in (1, 2) for age in range(1, 6)]
    pd.DataFrame(rows, columns=["year", "age", "value"]).to_csv(tmp_path / "w.csv", index=False)
    pd.DataFrame({"year": range(1, 13), "Landings": 50}).to_csv(tmp_path / "c.csv", index=False)
    catches = {"driver": "catch", "values": {"file": "c.csv", "column": "landings"}}
    layers = nested("stock.weight", {"file": "w.csv"}), nested("fleets.trawl.history", catches)
    path = tmp_path / "study.toml"
    path.write_text(tomli_w.dumps(table(*layers)), encoding="utf-8")
    data, _ = observed(dict(mse.load_study(path).model_extra))
    assert_allclose(data.biology.weight[:3, 4], [1.5, 2.5, 2.5])
    assert_allclose(data.fleets["trawl"].catch, 50)
    path.write_text(tomli_w.dumps(table(*layers, years={"first": 2})), encoding="utf-8")
    with pytest.raises(mse.InputError, match=r"c\.csv: starts in 1, and the study in 2"):
        mse.load_study(path)


def test_a_procedure_may_be_like_an_earlier_one():
    first = {"assessment": "perfect", "rule": {"model": "constant_f", "target": 0.1}, "interval": 2}
    built = study(procedures={"a": first, "b": {"like": "a", "rule": {"multiplier": 2}}})
    assert (built.procedures["b"].interval, built.procedures["b"].rule.target) == (2, 0.1)
    with pytest.raises(ValueError, match="should name an earlier procedure"):
        study(procedures={"b": {"like": "a"}, "a": first})
