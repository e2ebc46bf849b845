import json

import numpy as np
import pandas as pd
import pytest
import tomli_w

import mse
from mse.study.objectives import Objective
from mse.tuning import tune as tune_module
from mse.tuning.goals import Measured
from mse.tuning.space import spaces_of
from mse.tuning.verdict import holds
from tests.support import NOISY, fixed_catch, nested, only, study

RULE = only({"rule": {"model": "index_target"}})


def tune(*layers, **keys):
    return mse.tune(study(*layers, **keys), workers=1, progress=False)


def test_a_target_with_a_known_answer():
    tuning = {"parameters": {"catch": [0, 100]}, "target": {"metric": "yield", "value": 37}}
    assert tune(fixed_catch(1), tuning=tuning).table["catch"].item() == pytest.approx(37, rel=1e-3)


def test_tuned_risk_holds_on_fresh_replicates():
    tuning = {"parameters": {"multiplier": [0.1, 5]}, "target": {"metric": "risk", "value": 0.05}}
    tuned = tune(NOISY, RULE, tuning=tuning, replicates=500)
    row = tuned.table.iloc[0]
    assert row.met
    assert tuned.study.seed != 1
    assert abs(row.fresh_risk - 0.05) < 2 * np.sqrt(2) * row.fresh_risk_standard_error < 0.02


def test_the_most_yield_under_a_constraint_with_two_parameters():
    rule = {"model": "constant_f", "target": 0.1}
    tuning = {"parameters": {"target": [0.05, 0.5], "multiplier": [0.5, 2]}}
    objectives = {"gentle": {"metric": "f_over_f_msy", "at_most": 0.5}}
    tuned = tune(
        only({"assessment": "perfect", "rule": rule}), tuning=tuning, objectives=objectives
    )
    row, f_msy = tuned.table.iloc[0], tuned.fresh.dataset.f_msy.values.max()
    assert 0.48 < row.target * row.multiplier / f_msy <= 0.5


@pytest.mark.parametrize("goal", [{"target": {"metric": "yield", "value": 1e4}}, {}])
def test_a_goal_out_of_reach_is_said_to_be(goal):
    tuning = {"parameters": {"catch": [10, 50]}} | goal
    tuned = tune(
        fixed_catch(1), tuning=tuning, objectives={"rich": {"metric": "yield", "at_least": 1e4}}
    )
    assert tuned.table[["catch", "met"]].values.tolist() == [[50, False]]
    assert "cannot be met by 'only'" in tuned.remarks[0]


def test_the_command_writes_a_study_that_runs(command, tmp_path):
    text = tomli_w.dumps(json.loads(study(fixed_catch(1)).to_json()))
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    status, _, errors = command("tune s.toml --out tuned --workers 1")
    assert (status, "needs a procedure that has multiplier" in errors) == (2, True)
    assert (
        command("tune s.toml --out tuned --target yield=20 --parameter catch=0:90 --workers 1")[0]
        == 0
    )
    assert command("run tuned/study.toml --out results --workers 1")[0] == 0
    table = pd.read_csv(tmp_path / "results" / "metrics.csv").set_index("metric")
    assert table.value["yield"] == pytest.approx(20, rel=1e-3)


def aiming(metric, value, **parameters):
    return {"parameters": parameters, "target": {"metric": metric, "value": value}}


def test_an_option_outside_the_rule_has_its_known_answer_and_its_metric_in_the_trials():
    # From 10, the TAC rises by the share u in each of the two years that count.
    procedure = fixed_catch(500)["procedures"]["only"]
    keys = only(procedure, agreed_catches=[10], tac_change_limit=0.1)
    tuning = aiming("yield", (12.5 + 15.625) / 2, tac_change_limit={"up": [0, 1]})
    tuning["target"]["period"] = "early"
    tuned = tune(keys, tuning=tuning, metrics={"periods": {"early": [14, 15]}})
    limit, up = tuned.study.procedures["only"].tac_change_limit, tuned.trials["tac_change_limit.up"]
    assert (limit.up, limit.down) == (pytest.approx(0.25, abs=1e-3), 0.1)
    assert tuned.trials["yield_goal"].tolist() == pytest.approx(list(5 * (1 + up) * (2 + up)))
    assert tuned.trials["yield"][0] == pytest.approx(10)


def test_a_whole_number_is_searched_as_one_and_a_jump_past_the_target_is_a_miss():
    def tuned_to(value):
        procedure = fixed_catch(60)["procedures"]["only"]
        tuning = aiming("yield", value, management_lag=[0, 9])
        return tune(only(procedure), tuning=tuning, years={"projection": 10})

    by_lag = tuned_to(1e4).trials.set_index("management_lag")["yield"]
    between = tuned_to(0.3 * by_lag[0] + 0.7 * by_lag[4])
    assert between.trials["management_lag"].dtype == int
    assert between.trials["management_lag"].is_unique
    assert not between.table["met"].item()
    assert (
        "jumps past the target between management_lag = 2 and management_lag = 3"
        in (between.remarks[0])
    )
    exact = tuned_to(between.trials.set_index("management_lag")["yield"][3])
    assert exact.table[["management_lag", "met"]].values.tolist() == [[3, True]]


def test_a_few_whole_numbers_are_all_tried_and_an_idle_option_is_named():
    tuning = {"parameters": {"interval": [1, 3], "data_lag": [1, 2]}}
    tuned = tune(fixed_catch(20), tuning=tuning)
    tried = sorted(tuned.trials[["interval", "data_lag"]].values.tolist())
    assert tried == [[interval, lag] for interval in (1, 2, 3) for lag in (1, 2)]
    assert "Every setting of 'only' gave the same results" in tuned.remarks[0]


def test_a_target_is_a_bound_with_several_options_and_may_be_a_median():
    tuning = aiming("typical", 30, catch=[0, 50], interval=[1, 2])
    quantiles = {"typical": {"metric": "yield"}}
    tuned = tune(fixed_catch(1), tuning=tuning, metrics={"quantiles": quantiles})
    assert tuned.table[["catch", "met", "fresh_typical"]].values.tolist() == [
        [50, True, pytest.approx(50)]
    ]


def test_a_quantile_is_tuned_as_a_run_reports_it():
    metrics = {"quantiles": {"poor": {"metric": "depletion", "quantile": 0.1}}}
    tuning = aiming("poor", 0.25, catch=[0, 500])
    tuned = tune(NOISY, fixed_catch(1), tuning=tuning, metrics=metrics, replicates=100)
    again = mse.run(tuned.study.updated(seed=1), workers=1, progress=False).dataset
    depletion = (again.ssb / again.ssb0).sel(year=slice(13, None))
    assert np.quantile(depletion, 0.1) == pytest.approx(0.25, abs=0.002)
    assert tuned.table["met"].item()


WALK = {"model": "random_walk", "sd": 0.1}
ASSESSED = {"rule": {"model": "constant_f", "target": 0.1}, "data_lag": {"default": 1, "survey": 2}}
PROCEDURES = {
    "plain": {"rule": {"model": "constant_catch", "catch": 5}},
    "steady": ASSESSED | {"assessment": "catch_at_age"},
    "walk": {"like": "steady", "assessment": {"model": "catch_at_age", "catchability": {}}},
}
PROCEDURES["walk"]["assessment"]["catchability"] = {"survey": WALK, "trawl": [WALK, "trend"]}


@pytest.mark.parametrize(
    ("key", "able", "path"),
    [
        ("target", "steady walk", ("rule", "target")),
        ("rule.catch", "plain", ("rule", "catch")),
        ("tac_floor", "plain steady walk", ("tac_floor",)),
        ("assessment.catchability.survey.sd", "walk", ("survey", 0, "sd")),
        ("assessment.catchability.trawl[1].sd", "walk", ("trawl", 0, "sd")),
    ],
)
def test_a_key_finds_the_procedures_that_have_it(key, able, path):
    spaces = spaces_of(study(procedures=PROCEDURES, tuning={"parameters": {key: [0.2, 0.4]}}))
    assert list(spaces) == able.split()
    space = spaces[able.split()[-1]]
    assert space.ranges[0].path[-len(path) :] == path
    before, after = (str(p) for p in (space.study.procedures[space.name], space.procedure((0.37,))))
    assert [new for old, new in zip(before.split(), after.split(), strict=True) if old != new] in [
        [word] for word in after.split() if "0.37" in word
    ]


@pytest.mark.parametrize(
    ("parameters", "chosen", "message"),
    [
        ({"rule.targt": [0, 1]}, ["steady"], "rule.targt: unknown key; did you mean 'target'"),
        ({"target": [0, 1]}, ["walk", "plain"], "In 'plain', target: unknown key"),
        ({"target": [0, 1]}, ["wlak"], "there is no 'wlak'; did you mean 'walk'"),
        ({"assessment.catchability.trawl.sd": [0.1, 1]}, ["walk"], "is a list of 2; name one"),
        ({"assessment.catchability.trawl[3].sd": [0.1, 1]}, ["walk"], "is a list of 2; name one"),
        ({"target.low": [0, 1]}, ["walk"], "rule.target: has no part 'low'"),
        ({"target": [0, 1], "rule.target": [0, 1]}, [], "set the same option"),
        ({"rule": {"target": [0, 1]}, "rule.target": [0, 1]}, [], "is given twice"),
        ({"interval": [1, 2.5]}, [], "interval: should be a whole number"),
        ({"management_lag": [0, 6]}, [], "leaves none of the 6 projection years"),
        ({"data_lag": [1, 2]}, [], "would drop data_lag.survey from 'steady'"),
    ],
)
def test_a_bad_key_or_range_is_refused_before_anything_runs(parameters, chosen, message):
    with pytest.raises(ValueError, match=message):
        tune(procedures=PROCEDURES, tuning={"parameters": parameters, "procedures": chosen})


@pytest.fixture
def runs(monkeypatch):
    """The scenarios of each study that tuning runs."""
    seen = []

    def recorded(built, **options):
        seen.append([scenario.name for scenario in built.crossed_scenarios])
        return mse.run(built, **options)

    monkeypatch.setattr(tune_module, "run", recorded)
    return seen


def test_the_search_runs_only_reference_scenarios_and_sees_them_as_the_whole_study_does(runs):
    def mortality(rate):
        return nested("stock.natural_mortality", rate)

    levels = {"low": mortality(0.2), "high": mortality(0.4), "wild": {"robustness": True}}
    keys = {
        "scenarios": {"m": levels, "luck": {"usual": {}, "odd": {}}},
        "interactions": [
            {"when": {"m": ["high", "wild"]}, **nested("stock.recruitment.r0", 1500)},
            {"when": {"m": "wild"}, **nested("stock.recruitment.r0", 10)},
        ],
        "metrics": {"robustness": {"luck": "odd"}, "weights": {"m": {"low": 3, "wild": 9}}},
        "procedures": {
            "all": {"rule": {"model": "constant_catch", "catch": 1}},
            "some": {"like": "all", "only_in": {"m": ["high", "wild"]}},
        },
        "tuning": aiming("depletion", 0.35, catch=[0, 200]) | {"across": "mean"},
    }
    tuned = tune(NOISY, replicates=5, **keys)
    assert {tuple(names) for names in runs[:-1]} == {("low/usual", "high/usual"), ("high/usual",)}
    assert len(runs[-1]) == 6
    whole = mse.run(tuned.study.updated(seed=1), workers=1, progress=False).robustness
    whole = whole.query("metric == 'depletion' and set == 'reference'").set_index("procedure")
    chosen = tuned.table[["procedure", "catch"]].merge(tuned.trials).set_index("procedure")
    assert chosen["depletion"].to_dict() == pytest.approx(whole["weighted_mean"].to_dict())
    keys["procedures"]["some"]["only_in"] = {"m": "wild"}
    with pytest.raises(ValueError, match="leaves no reference scenario to tune in"):
        tune(**keys)


def test_trials_count_risk_over_the_years_that_the_whole_study_would():
    closed = {"rule": {"model": "constant_catch", "catch": 0}}
    procedures = {"late": closed | {"management_lag": 3}, "prompt": closed | {"management_lag": 1}}
    tuning = {"parameters": {"management_lag": [0, 3]}, "procedures": ["late"]}
    metrics = {"risk_from": "advice", "limit": 0.99}
    keys = {"tuning": tuning, "objectives": {"safe": {"metric": "risk", "at_most": 1}}}
    built = study(procedures=procedures, metrics=metrics, **keys)
    depletion = mse.run(built, workers=1, progress=False).dataset.pipe(lambda d: d.ssb / d.ssb0)
    # The stock that waits three years passes this limit in the last of the four that count.
    metrics["limit"] = depletion.sel(procedure="late", year=[17, 18]).mean().item()
    tuned = tune(procedures=procedures, metrics=metrics, **keys)
    assert tuned.trials.set_index("management_lag")["safe"][3] == pytest.approx(3 / 4)


@pytest.mark.parametrize(
    ("fresh", "is_exact", "is_held"),
    [(0.149, False, True), (0.151, False, False), (0.04, True, False), (0.04, False, True)],
)
def test_the_check_allows_two_standard_errors_of_search_and_check_together(
    fresh, is_exact, is_held
):
    bound = Objective(metric="risk", at_most=0.1)
    assert holds(bound, Measured(0.1, 0.02), Measured(fresh, 0.015), is_exact) == is_held


def test_a_goal_that_fresh_replicates_miss_is_not_met():
    tuned = tune(NOISY, fixed_catch(1), tuning=aiming("yield", 20, catch=[0, 50]))
    assert tuned.trials["excess"].abs().min() < 1e-3
    assert not tuned.table["met"].item()
    assert tuned.remarks[0].startswith("Missed: on fresh replicates, 'only' has yield")


def test_a_grid_is_kept_and_its_cells_are_tuned_as_copies_only_when_named():
    rule = {"model": "constant_f"}
    grid = {"A": {"assessment": "perfect", "rule": rule, "grid": {"rule.target": [0.1, 0.2]}}}

    def tuned(key, named, **further):
        tuning = aiming("fishing_mortality", 0.15, **{key: [0.05, 2]}) | {"procedures": named}
        return tune(procedures=grid | further, tuning=tuning)

    each = tuned("multiplier", ["A"])
    assert each.table.set_index("procedure")["multiplier"].to_dict() == pytest.approx(
        {"A (target=0.1) tuned": 1.5, "A (target=0.2) tuned": 0.75}, rel=1e-3
    )
    assert len(each.fresh.grid) == 2
    assert tuned("target", ["A (target=0.1)"]).table["target"].item() == pytest.approx(0.15, 1e-3)
    beside = tuned("target", [], one={"like": "A (target=0.1)"}, flat=PROCEDURES["plain"])
    assert beside.table["procedure"].tolist() == ["one"]
    assert "Not tuned, since a grid is tuned only if it is named: 'A'." in beside.remarks
    assert "Not tuned, for lack of these options: 'flat'." in beside.remarks
    for named, message in (([], "has only grids"), (["A"], "rule.target is an axis of the grid")):
        with pytest.raises(ValueError, match=message):
            tuned("target", named)


def test_a_miss_without_standard_errors_does_not_cite_them():
    metrics = {"quantiles": {"low": {"metric": "ssb", "quantile": 0.02, "over": "replicates"}}}
    tuning = {"parameters": {"catch": [0, 400]}, "target": {"metric": "low", "value": 1000}}
    tuned = tune(NOISY, fixed_catch(1), metrics=metrics, tuning=tuning, replicates=6)
    assert "too few replicates for a standard error" in tuned.remarks[0]
