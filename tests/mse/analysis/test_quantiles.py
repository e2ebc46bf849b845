"""Medians and other quantiles as metrics of a study."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

import mse
from mse.analysis import chunks
from mse.core.options import first_problem
from mse.study.analysis import Analysis
from tests.support import NOISY, PERFECT_MSY, study

MEDIANS = {f"{name}_median": {"metric": name} for name in ("catch", "ssb", "fishing_mortality")}
POOR = {"poor": {"metric": "yield", "quantile": 0.2, "over": "replicates"}}
OPTIONS = {"periods": {"late": [15, 18]}, "quantiles": MEDIANS | POOR}


def at_f(target):
    return {"assessment": "perfect", "rule": {"model": "constant_f", "target": target}}


@pytest.fixture(scope="module")
def results():
    built = study(
        NOISY,
        replicates=60,
        procedures={"low": at_f(0.2), "high": at_f(0.3), "east": at_f(0) | {"only_in": {"m": "a"}}},
        scenarios={"m": {"a": {}, "b": {"stock": {"natural_mortality": 0.4}}}},
        metrics=OPTIONS | {"weights": {"m": {"a": 3}}},
    )
    return mse.run(built, workers=1, progress=False)


@pytest.fixture
def data(results):
    """Two replicates of one run, with years 13 to 18 of projection, to fill by hand."""
    return results.dataset.isel(scenario=[0], procedure=[0], replicate=[0, 1]).copy(deep=True)


def judged(data, objectives=None, **metrics):
    return mse.Results(data).judged(Analysis(metrics=metrics, objectives=objectives or {}))


def values(results, period="projection"):
    table = results.metrics
    return table[table["period"] == period].set_index("metric")["value"]


def test_catch_ssb_and_f_and_their_quantiles_by_hand(data):
    data["catch"][0, 0, :, 12:] = [[1, 2, 3, 4, 5, 6], [3, 3, 3, 3, 30, 57]]
    data["landings"][:], data["ssb"][:] = data["catch"] / 2, data["catch"] * 10
    data["fishing_mortality"][:] = data["catch"] / 100
    found = judged(data, **OPTIONS)
    by_hand = {"catch": 10, "yield": 5, "ssb": 100, "fishing_mortality": 0.1}
    by_hand |= {"catch_median": 3, "ssb_median": 30, "fishing_mortality_median": 0.03}
    by_hand |= {"poor": 1.75 + 0.2 * (8.25 - 1.75)}
    assert values(found)[list(by_hand)].to_dict() == pytest.approx(by_hand)
    assert values(found, "late")["catch_median"] == 4.5


def test_ices_variability_includes_the_step_into_the_period(data):
    data["catch"][0, 0, :, 11:] = [[10, 11, 22, 11, 11, 11, 11], [10, 7, 14, 21, 21, 21, 21]]
    typical = {"typical": {"metric": "iav", "over": "replicates", "quantile": 0.25}}
    found = judged(data, periods={"early": [13, 15], "one": [13, 13]}, quantiles=typical)
    # The changes are 0.1, 1 and 0.5 in one replicate, and 0.3, 1 and 0.5 in the other.
    assert values(found, "early")["iav"] == pytest.approx(0.5)
    assert values(found, "one")[["iav", "typical"]].tolist() == pytest.approx([0.2, 0.15])


def test_ices_variability_when_the_fishery_closes_and_opens(data):
    data["catch"][..., 11:] = [10, 0, 0, 5, 6, 6, 6]
    periods = {"shut": [13, 13], "idle": [14, 14], "open": [15, 15], "all": [13, 16]}
    found = judged(data, periods=periods)
    by_hand = [1, 0, np.nan, (0.2 + 1) / 2]
    assert [values(found, name)["iav"] for name in periods] == pytest.approx(by_hand, nan_ok=True)


def test_a_scenario_with_an_infinite_quantile_is_not_dropped_from_the_mean(results):
    data = results.dataset.copy(deep=True)
    data["catch"][1, 0, :, 11] = 0
    table = judged(data, periods={"first": [13, 13]}).robustness
    table = table.query("metric == 'iav' and period == 'first'").set_index("procedure")
    assert table["weighted_mean"].isna().to_dict() == {"low": True, "high": False, "east": False}


def test_every_table_holds_the_quantile_itself(results):
    medians = results.dataset["catch"].sel(year=slice(15, 18)).median(["replicate", "year"])
    wanted = "metric == 'catch_median' and period == 'late'"
    table = results.metrics.query(wanted)
    assert table["value"].to_numpy() == pytest.approx(medians.values.ravel(), nan_ok=True)
    assert table["standard_error"].iloc[2] == 0 < table["standard_error"].iloc[0]

    gap = results.differences.query(f"{wanted} and procedure == 'high' and versus == 'low'")
    assert gap["difference"].to_numpy() == pytest.approx((medians[:, 1] - medians[:, 0]).values)
    assert gap["standard_error"].iloc[0] < table["standard_error"].iloc[0]

    over = results.robustness.query(wanted).set_index("procedure")
    weighted = (3 * medians[0] + medians[1]).values / 4
    assert over["weighted_mean"].tolist() == pytest.approx([*weighted[:2], 0])
    assert over["worst"].tolist() == pytest.approx(medians.min("scenario").values)
    assert "catch_median" in results.headline()


def test_an_objective_on_a_quantile_is_judged_by_its_interval(results):
    row = results.metrics.query("metric == 'poor' and period == 'projection'").iloc[0]
    bounds = [row["low"] * 0.999, row["low"] * 1.001, row["high"] * 0.999, row["high"] * 1.001]
    objectives = {str(n): {"metric": "poor", "at_least": bound} for n, bound in enumerate(bounds)}
    table = judged(results.dataset, objectives, **OPTIONS).objectives.head(4)
    assert table["met"].tolist() == [True, True, False, False]
    assert table["is_sure"].tolist() == [True, False, False, True]


def test_quantiles_do_not_depend_on_how_the_results_are_read(results, monkeypatch):
    part = results.dataset.isel(procedure=[0, 1])
    whole = judged(part, quantiles=MEDIANS | POOR).metrics
    monkeypatch.setattr(chunks, "_CELLS", 18 * 50)
    pd.testing.assert_frame_equal(judged(part, quantiles=MEDIANS | POOR).metrics, whole)


def test_a_pooled_ratio_follows_the_reference_year_and_skips_undefined_replicates(results):
    data = results.dataset.isel(scenario=[0], procedure=[0]).copy(deep=True)
    data["ssb_msy"][..., 0], data["f_msy"][0, 0, 0] = 7, np.nan
    options = {"quantiles": {"status": {"metric": "ssb_over_ssb_msy"}}, "reference_year": 1}
    expected = np.median(data["ssb"][0, 0, 1:, 12:]) / 7
    assert values(judged(data, **options))["status"] == pytest.approx(expected)
    data["f_msy"][0, 0, :4] = np.nan
    assert np.isnan(values(judged(data, **options))["status"])


def test_quantiles_combine_with_own_metrics_and_the_loss(data):
    data["catch"][0, 0, :, 12:] = [[1, 2, 3, 4, 5, 6], [3, 3, 3, 3, 30, 57]]
    own = {"most": lambda results, years: results["catch"].sel(year=years).max("year")}
    of = {
        name: {"metric": name, "quantile": 0.25, "over": "replicates"} for name in ("most", "loss")
    }
    found = values(
        judged(data, own=own, loss={"catch": 2}, quantiles={"a": of["most"], "b": of["loss"]})
    )
    assert found[["a", "b"]].tolist() == pytest.approx([6 + 51 / 4, 7 + 26 / 4])
    found = values(judged(data, loss={"catch": 1, "catch_median": -1}, quantiles=MEDIANS))
    assert found["loss"] == pytest.approx(10 - 3)


def test_an_own_metric_may_keep_a_name_that_is_now_built_in(data):
    own = {
        name: lambda results, years: 0 * results["ssb"].max("year") + 7 for name in ("ssb", "iav")
    }
    assert values(judged(data, own=own))[["ssb", "iav"]].tolist() == [7, 7]


def test_too_few_replicates_give_a_warning_and_no_false_certainty(results):
    rare = {"rare": {"metric": "yield", "quantile": 0.01, "over": "replicates"}}
    found = judged(results.dataset, quantiles=rare)
    assert "too few replicates lie on each side of 'rare'" in found.warnings()[-1]
    assert not any("too few" in warning for warning in results.warnings())
    for table in (found.metrics, found.differences, found.robustness):
        assert table.query("metric == 'rare'")["standard_error"].isna().tolist().count(False) == 0
    assert not found.differences.query("metric == 'rare'")["is_real"].any()


def test_a_rule_is_tuned_to_a_median():
    tuning = {"target": {"metric": "f_median", "value": 0.15}, "maximise": {"metric": "poor"}}
    quantiles = POOR | {"f_median": {"metric": "fishing_mortality"}}
    procedures = {"only": PERFECT_MSY | at_f(0.2)}
    built = study(
        procedures=procedures, replicates=2, metrics={"quantiles": quantiles}, tuning=tuning
    )
    tuned = mse.tune(built, workers=1, progress=False)
    assert tuned.study.procedures["only"].rule.multiplier == pytest.approx(0.75, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"metric": "cach"}, r"quantiles.x.metric: 'cach' is not a metric; did you mean 'catch'"),
        ({"metric": "x"}, "quantiles.x.metric: 'x' is itself a quantile"),
        (
            {"metric": "risk"},
            'quantiles.x.over: .* no yearly values to pool; set over = "replicates"',
        ),
        ({"metric": "catch", "quantile": 5}, "quantiles.x.quantile: .* write 5% as 0.05"),
        ({"metric": "catch", "quantile": 0}, "quantiles.x.quantile: should be greater than 0"),
        ({"metric": "loss", "over": "replicates"}, "the loss sums the quantile 'iav'"),
    ],
)
def test_a_bad_quantile_is_refused(keys, message):
    with pytest.raises(ValidationError) as caught:
        study(metrics={"quantiles": {"x": keys}, "loss": {"iav": 1}})
    with pytest.raises(ValueError, match=message):
        raise first_problem(caught.value)


def test_a_quantile_needs_a_new_name_and_keeps_its_metrics_scale():
    with pytest.raises(ValidationError, match="is already a metric"):
        study(metrics={"quantiles": {"ssb": {"metric": "ssb"}}})
    risky = {"quantiles": {"risky": {"metric": "risk", "over": "replicates"}}}
    with pytest.raises(ValidationError, match="write 5% as"):
        study(metrics=risky, objectives={"safe": {"metric": "risky", "at_most": 5}})
