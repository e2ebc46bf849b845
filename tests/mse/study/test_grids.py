"""From a procedure's `grid` to its cells."""

import json
import re
import tomllib

import numpy as np
import pytest
import tomli_w

import mse
from mse.checking.study import describe_study
from mse.study.grid_messages import condensed
from procedures import ConstantCatch, HockeyStick
from tests.support import study, table

AXES = {"rule": {"target": {"from": 0.1, "to": 0.3, "step": 0.1}, "trigger": [0.4, 0.2]}}
PLAIN = {"assessment": "perfect", "rule": {"model": "hockey_stick", "target": 0.5, "trigger": 0.3}}
GRID = {"assessment": "perfect", "rule": "hockey_stick", "grid": AXES}


def loaded(folder, procedures, **keys):
    file = folder / "study.toml"
    file.write_text(tomli_w.dumps(table(procedures=procedures, **keys)), "utf-8")
    return mse.load_study(file)


def test_each_cell_is_the_procedure_that_its_name_says():
    built = study(procedures={"A": GRID})
    by_hand = {
        f"A (target={target}, trigger={trigger})": PLAIN
        | {"rule": {"model": "hockey_stick", "target": target, "trigger": trigger}}
        for target in (0.1, 0.2, 0.3)
        for trigger in (0.2, 0.4)
    }
    assert list(built.procedures) == list(by_hand)
    assert built.procedure_keys == study(procedures=by_hand).procedure_keys


def test_axes_of_any_kind_keep_the_options_beside_them():
    grid = {
        "rule.model": ["hockey_stick", "forty_ten"],
        "tac_change_limit.up": [0.25],
        "interval": {"from": 1, "to": 3, "step": 2},
        "assessment": ["perfect", {"model": "shortcut"}],
        "agreed_catches": [[], [5, 6.5]],
    }
    procedures = {"base": PLAIN | {"tac_change_limit": {"down": 0.2}}}
    built = study(procedures=procedures | {"A": {"like": "base", "grid": grid}})
    name, last = [*built.procedures.items()][-1]
    assert name == (
        "A (rule.model=forty_ten, up=0.25, interval=3, assessment=shortcut, "
        "agreed_catches=[5, 6.5])"
    )
    assert (type(last.rule).__name__, last.rule.target, last.interval) == ("FortyTen", 0.5, 3)
    assert (last.tac_change_limit.down, last.agreed_catches) == (0.2, (5, 6.5))
    assert len(built.procedures) == 17


def test_python_objects_and_whole_procedures_take_a_grid():
    rule = HockeyStick(target=0.2, trigger=0.3)
    procedures = {
        "A": {"assessment": "perfect", "rule": rule, "grid": {"rule.limit": np.array([0, 0.1])}},
        "B": {"model": ConstantCatch, "grid": {"rule.catch": range(5, 7)}},
        "C": {"like": "A (limit=0.1)", "grid": {"rule": [rule, HockeyStick(target=1, trigger=1)]}},
    }
    built = study(procedures=procedures).procedures
    assert built["A (limit=0.1)"].rule == HockeyStick(target=0.2, trigger=0.3, limit=0.1)
    assert built["B (catch=6)"].rule.catch == 6
    assert built["C (rule=#2)"].rule.target == 1


def test_a_rule_with_an_option_called_grid_keeps_it():
    class Searching(ConstantCatch):
        grid: int = 1

    built = study(procedures={"own": {"model": Searching, "catch": 5, "grid": 20}})
    assert built.procedures["own"].rule.grid == 20


def test_like_takes_the_axes_that_it_does_not_set():
    procedures = {
        "A": GRID | {"only_in": {"m": "low"}},
        "same": {"like": "A", "interval": 2},
        "row": {"like": "A", "rule": {"target": 0.7}},
        "other": {"like": "A", "grid": {"rule.target": [0.9], "interval": [1, 2]}},
        "cell": {"like": "A (target=0.2, trigger=0.4)", "only_in": {"m": "high"}},
    }
    built = study(procedures=procedures, scenarios={"m": {"low": {}, "high": {}}})
    shapes = {name: grid.shape for name, grid in built.procedure_grids.items()}
    assert shapes == {"A": (3, 2), "same": (3, 2), "row": (2,), "other": (1, 2, 2)}
    assert built.procedures["row (trigger=0.4)"].rule.target == 0.7
    assert built.procedures["same (target=0.3, trigger=0.2)"].only_in == {"m": ("low",)}
    assert built.procedures["cell"].rule.trigger == 0.4


def test_a_grid_survives_being_stored_and_updated():
    built = study(procedures={"A": GRID}, metrics={"grid": {"metric": "catch"}})
    as_toml = tomli_w.dumps(json.loads(built.to_json()))
    for copy in (
        mse.Study.model_validate_json(built.to_json()),
        mse.Study.model_validate(tomllib.loads(as_toml)),
        built.updated(replicates=7),
        built.updated(procedures=built.procedures | {"extra": PLAIN}),
    ):
        assert copy.procedure_grids == built.procedure_grids
        assert copy.procedure_keys[:6] == built.procedure_keys
        assert copy.metrics.grid.metric == "catch"


def test_a_grid_whose_cells_change_is_a_grid_no_more():
    built = study(procedures={"A": GRID}, metrics={"grid": {"metric": "catch"}, "limit": 0.3})
    for procedures in (built.procedures | {"A (target=0.1, trigger=0.2)": PLAIN}, {"B": PLAIN}):
        copy = built.updated(procedures=procedures)
        assert (copy.procedure_grids, copy.metrics.grid, copy.metrics.limit) == ({}, None, 0.3)
    copy = built.updated(procedures={"B": GRID})
    assert (list(copy.procedure_grids), copy.metrics.grid.metric) == (["B"], "catch")


def with_axis(values, key="rule.multiplier", **keys):
    return {"A": PLAIN | {"grid": {key: values}} | keys}


@pytest.mark.parametrize(
    ("procedures", "message"),
    [
        (with_axis([]), "A.grid.rule.multiplier: needs at least one value"),
        (with_axis(0.3), "A.grid.rule.multiplier: should be a list"),
        (with_axis([1, 1.0]), "has 1.0 twice"),
        (with_axis([1, float("nan")]), "multiplier[2]: should be a finite number"),
        (with_axis([-1]), "A (multiplier=-1).rule.multiplier: should be greater than or equal"),
        (with_axis([1], "rule.multiplyer"), "did you mean 'multiplier'"),
        (with_axis({"from": 0, "to": 1, "step": 0.3}), "steps from 0; use 0.9 or 1.2"),
        (with_axis({"from": 0, "to": 1, "step": 0}), "multiplier.step: should be above 0"),
        (with_axis({"from": 0, "to": 1, "step": 1e-9}), "multiplier.step: gives over 2,500"),
        (with_axis({"from": 2, "to": 1, "step": 1}), "multiplier.to: should be at least from"),
        (with_axis({"from": 0, "to": 1}), "multiplier.step: should be a number"),
        (with_axis({"from": 0, "to": 1, "by": 1}), "multiplier.by: unknown key"),
        (with_axis([0.1], "rule.target"), "A.grid.rule.target: is also set outside the grid"),
        (
            with_axis([2], "data_lag.survey", data_lag=2),
            "lies within data_lag, which is given as 2",
        ),
        (with_axis(["a"], "only_in.m"), "A.grid.only_in: cannot be an axis"),
        (with_axis([1]) | {"A (multiplier=1)": PLAIN}, "is also a cell of the grid 'A'"),
        (
            with_axis([{"up": 1}], "tac_change_limit")
            | {"B": {"like": "A", "tac_change_limit": {"up": 2}}},
            "B.tac_change_limit: is an axis of the grid that this is like",
        ),
        ({"A": PLAIN | {"grid": {}}}, "A.grid: should name options"),
        ({"A": GRID | {"grid": AXES | {"rule.trigger": [1]}}}, "rule.trigger: is given twice"),
        (
            {"A": PLAIN | {"grid": {"tac_change_limit": [{"up": 1}], "tac_change_limit.up": [2]}}},
            "is also set by the axis tac_change_limit",
        ),
        (
            {"A": PLAIN | {"grid": {key: [*range(60)] for key in ("tac_cap", "tac_floor")}}},
            "A.grid: has 3,600 cells",
        ),
    ],
)
def test_a_bad_grid_is_refused(tmp_path, procedures, message):
    with pytest.raises(mse.InputError, match=re.escape(message)):
        loaded(tmp_path, procedures)


def test_the_measure_of_a_grid_is_checked(tmp_path):
    with pytest.raises(mse.InputError, match=r"metrics\.grid: no procedure has a grid"):
        loaded(tmp_path, {"A": PLAIN}, metrics={"grid": {"metric": "catch"}})
    with pytest.raises(mse.InputError, match=r"metrics\.grid\.period: unknown period 'long'"):
        loaded(tmp_path, {"A": GRID}, metrics={"grid": {"period": "long"}})


def test_a_files_years_are_checked_in_a_cell(tmp_path):
    (tmp_path / "catches.csv").write_text("year,value\n14,5\n15,6\n", "utf-8")
    with pytest.raises(mse.InputError, match="starts in 14, and the projection in 13"):
        loaded(tmp_path, with_axis([{"file": "catches.csv"}], "agreed_catches"))


def test_a_check_tries_one_cell_and_counts_all():
    procedures = {"A": {"rule": "index_slope", "grid": {"rule.start_share": [0.5, 0.7, 0.9]}}}
    lines = describe_study(study(procedures=procedures))
    assert "Grid 'A': 3 cells, from 3 of rule.start_share." in lines
    assert [line for line in lines if line.startswith("Procedure")] == [
        "Procedure 'A (start_share=0.7)': index_slope, tried for 3 cells."
    ]


def test_a_warning_is_given_once_for_a_grid():
    grids = study(procedures={"A": GRID}).procedure_grids
    cells = [f"'{cell}'" for cell in grids["A"].cells("A")]
    messages = [f"in procedures 'B', {', '.join(cells)}, M is known", "1 fit", "2 fit"]
    messages += [f"{10 + n}% of the fits of {cell} failed" for n, cell in enumerate(cells)]
    assert condensed(messages, grids) == [
        "in procedures 'B', 'A' (6 cells), M is known",
        *("1 fit", "2 fit"),
        f"10% of the fits of {cells[0]} failed (and likewise for 5 more of the cells of 'A')",
    ]
