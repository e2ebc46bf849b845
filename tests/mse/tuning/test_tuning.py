import json

import numpy as np
import pandas as pd
import pytest
import tomli_w

import mse
from tests.support import NOISY, fixed_catch, only, study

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
    assert (status, "needs a procedure whose rule has multiplier" in errors) == (2, True)
    assert (
        command("tune s.toml --out tuned --target yield=20 --parameter catch=0:90 --workers 1")[0]
        == 0
    )
    assert command("run tuned/study.toml --out results --workers 1")[0] == 0
    table = pd.read_csv(tmp_path / "results" / "metrics.csv").set_index("metric")
    assert table.value["yield"] == pytest.approx(20, rel=1e-3)
