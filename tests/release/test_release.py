"""What was written against a release, or by it, keeps working. record.py made the data."""

import json
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from tests.release import interface

RELEASES = sorted(Path(__file__).with_name("data").iterdir())
SERIES = ("ssb", "recruits", "catch", "tac", "fishing_mortality", "catchability", "estimated_ssb")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def listing(release, part):
    return json.loads((release / "interface.json").read_text("utf-8"))[part]


def takes_the_same_calls(then, now):
    """Each is as `interface.arguments` gives it."""
    if then is None or now is None:
        return then is None
    positional_then, positional_now = (
        text.partition("*")[0].replace("=", "").split() for text in (then, now)
    )
    names_then, names_now = (set(text.replace("=", "").split()) - {"*"} for text in (then, now))
    required_then, required_now = (
        {word for word in text.split() if word[-1] not in "=*"} for text in (then, now)
    )
    keeps_order = positional_now[: len(positional_then)] == positional_then
    return keeps_order and names_then <= names_now and required_now <= required_then


@pytest.mark.parametrize(
    ("now", "is_compatible"),
    [
        ("a b= c= * d= e=", True),
        ("a= b= d=", True),
        ("b= a * d=", False),
        ("a * b= d=", False),
        ("a b * d=", False),
        ("a b= * d= e", False),
        ("a b=", False),
        (None, False),
    ],
)
def test_a_changed_signature_is_noticed(now, is_compatible):
    assert takes_the_same_calls("a b= * d=", now) == is_compatible


def test_every_public_name_takes_the_same_calls(release):
    then, now = listing(release, "names"), interface.names()
    assert sorted(then.keys() - now.keys()) == []
    changed = [name for name in then if not takes_the_same_calls(then[name], now[name])]
    assert {name: (then[name], now[name]) for name in changed} == {}


@pytest.mark.parametrize(
    ("part", "today"), [("commands", interface.commands), ("study keys", interface.study_keys)]
)
def test_every_flag_and_study_key_is_there(release, part, today):
    then, now = listing(release, part), today()
    assert sorted(then.keys() - now.keys()) == []
    lost = {name: set(words.split()) - set(now[name].split()) for name, words in then.items()}
    assert {name: words for name, words in lost.items() if words} == {}


def test_stored_results_open_whole(release):
    stored = xr.load_dataset(release / "results" / "results.nc")
    xr.testing.assert_identical(mse.open_results(release / "results").dataset, stored)


@pytest.mark.parametrize(
    ("table", "labels", "columns"),
    [
        ("metrics", ["metric", "period"], ["value", "standard_error"]),
        ("estimation_error", ["quantity"], ["mre", "mare", "converged"]),
    ],
)
def test_stored_results_give_the_same_tables(release, table, labels, columns):
    index = ["scenario", "procedure", *labels]
    then = pd.read_csv(release / "results" / f"{table}.csv").set_index(index)
    now = getattr(mse.open_results(release / "results"), table).set_index(index)
    assert_allclose(now.loc[then.index, columns], then[columns], rtol=1e-8, atol=1e-12)


def test_a_conditioned_study_gives_the_same_numbers(release):
    then = xr.load_dataset(release / "results" / "results.nc")
    now = mse.run(release / "study" / "short.toml", workers=1, progress=False).dataset
    xr.testing.assert_equal(now["fit_status"].variable, then["fit_status"].variable)
    for name in SERIES:
        # Fits agree only to the tolerance of their search.
        assert_allclose(now[name], then[name], rtol=1e-4, err_msg=name)


def test_a_conditioned_study_loads_as_it_was_written(release):
    study = mse.load_study(release / "study" / "study.toml")
    then = xr.load_dataset(release / "results" / "results.nc")
    assert [scenario.name for scenario in study.crossed_scenarios] == list(then["scenario"].values)
    assert list(study.procedures) == list(then["procedure"].values)
