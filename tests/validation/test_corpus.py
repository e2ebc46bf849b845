"""Every stock of the corpus, from its files as they are to a short run."""

import re

import pandas as pd
import pytest

import mse
from tests.real_stocks import CORPUS, NOT_ASSESSED, SUGGESTED, agreement, assert_recruits_go_on


def test_the_list_is_the_whole_corpus(reference_data):
    assert set(CORPUS) == {
        own.name for own in (reference_data / "corpus").iterdir() if own.is_dir()
    }


@pytest.mark.parametrize("stock", CORPUS)
def test_a_stock_is_checked_conditioned_and_run(reference_data, command, tmp_path, stock):
    (tmp_path / "data").symlink_to(reference_data / "corpus" / stock)
    flags = SUGGESTED.get(stock, [""])[0]
    if flags:
        status, _, errors = command("check data")
        assert status == 2
        assert all(f"--{flag.strip()}" in errors for flag in flags.split("--"))
    for line in ("check", "condition --out c"):
        status, _, errors = command(f"{line} data {flags}")
        assert status == 0, errors
    if stock not in NOT_ASSESSED:
        study = mse.load_study(tmp_path / "c" / "study.toml", replicates=1, scenarios={})
        walk = {"random_walk": study.procedures["random_walk"]}
        study = study.updated(years=dict(study.years) | {"projection": 2}, procedures=walk)
        fitted = mse.run(study, workers=1, progress=False).dataset
        assert not any(fitted.first_error.values.ravel())
        # The skate's catch is too small to show the size of the stock.
        assert stock == "big_skate" or (fitted.fit_status == mse.FitStatus.CONVERGED).any()
    results = assert_recruits_go_on(tmp_path / "c")
    if stock in ("ccgom_yellowtail", "ns_saithe"):
        assert re.search(r"index '\w+' steps to", " ".join(results.warnings()))
    if stock == "big_skate":
        assert (results.dataset.fishing_mortality / results.dataset.f_msy)[..., -6:].max() <= 1


@pytest.mark.parametrize("stock", ["snema_winter_flounder", "white_hake"])
def test_the_fit_of_an_asap_file_is_near_asaps_own(reference_data, stock):
    folder = reference_data / "corpus" / stock
    theirs = pd.read_csv(folder / "results" / "published.csv", index_col="year")["ssb"]
    assert agreement(mse.assess(folder, peels=0).estimates(), theirs)[1] < 0.1


def test_flounder_without_its_constraints_is_far_off_and_says_so(reference_data, tmp_path):
    folder = reference_data / "corpus" / "snema_winter_flounder"
    free = [f'selectivity."{name}" = "at_age"' for name in mse.read_data(folder).gears]
    (tmp_path / "free.toml").write_text("\n".join([*free, "f_prior = {}", "initial_numbers = {}"]))
    stock = mse.assess(folder, model=tmp_path / "free.toml", peels=0)
    theirs = pd.read_csv(folder / "results" / "published.csv", index_col="year")["ssb"]
    assert agreement(stock.estimates(), theirs)[1] > 2
    assert any("which no gear sees" in warning for warning in stock.warnings)
