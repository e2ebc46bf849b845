"""Other people's files, from `check` to a short run, and against their published fits."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.readers.detect import read_fit
from tests.real_stocks import agreement, assert_recruits_go_on, short_run, under

STOCKS = [
    *("asap3/gb_haddock", "asap3/snema_yellowtail", "asap3/summer_flounder"),
    *("hake/original/fit_2013", "hake/original/capam_1a/PHake2010.dat"),
    *("lowestoft/cod_greenland_inshore", "lowestoft/cod_north_sea", "lowestoft/turbot_north_sea"),
    *("lowestoft/herring_west_of_scotland --fill-short-files", "lowestoft/plaice_irish_sea_csv"),
    *(f"lowestoft/plaice_western_channel/PLE7EIND_{kind}.DAT" for kind in "CL"),
]
PUBLISHED = {
    "asap3/gb_haddock": "fit_summary.csv",
    "asap3/snema_yellowtail": "fit_summary.csv",
    "hake/original/fit_2013": "../../fit_2013/timeseries.csv",
    "lowestoft/cod_north_sea": "results/sam_catches_as_reported.csv",
}


@pytest.mark.parametrize("stock", STOCKS)
def test_a_stock_goes_from_its_files_to_a_run(reference_data, command, tmp_path, stock):
    (tmp_path / "data").symlink_to(reference_data)
    for line in ("check", "assess --out a --peels 1", "condition --out c"):
        status, _, errors = command(f"{line} data/{stock}")
        assert status == 0, errors
    results = short_run(tmp_path / "c", scenarios={})
    assert results.estimation_error["converged"].mean() >= 0.85
    assert not any(results.dataset.first_error.values.ravel())
    fitted = pd.read_csv("a/estimates.csv")
    history = results.dataset.ssb.values[0, 0, :, :-6]
    assert (
        np.median(np.abs(np.log(history).mean(axis=0) - np.log(fitted.ssb[: history.shape[1]])))
        < 0.1
    )
    if stock in PUBLISHED:
        theirs = pd.read_csv(f"data/{stock}/{PUBLISHED[stock]}", index_col="year")["ssb"]
        correlation, difference = agreement(fitted, theirs)
        least, most = (0.95, 0.15) if "cod" in stock else (0.9, 0.2)
        assert correlation >= least
        assert difference <= most


def test_irish_sea_plaice_follows_xsa(reference_data):
    folder = reference_data / "lowestoft" / "plaice_irish_sea_csv"
    xsa = read_fit(
        folder, tuple(folder / f"results/xsa_{n}_at_age_run1.csv" for n in ("numbers", "f"))
    )
    theirs = pd.Series(xsa.estimate().ssb, xsa.data.years)
    correlation, difference = agreement(mse.assess(folder, peels=0).estimates(), theirs)
    assert correlation >= 0.9
    assert difference <= 0.2


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ("lowestoft/herring_west_of_scotland", "natmor.txt: declares the 54 .* --fill-short-files"),
        ("lowestoft/plaice_western_channel", "PLE7EIND_L.DAT.; give one of them as DATA"),
        ("hake", "give one of these as DATA: .*fit_2013"),
    ],
)
def test_faulty_or_ambiguous_files_name_what_settles_it(reference_data, stock, message):
    with pytest.raises(mse.InputError, match=message):
        mse.read_data(reference_data / stock)


def test_stock_synthesis_as_an_operating_model(reference_data, tmp_path):
    folder = reference_data / "ss3" / "simple_small"
    mse.condition(folder, tmp_path)
    history = short_run(tmp_path).dataset.isel(scenario=0, procedure=0, replicate=0)
    summary = (folder / "ss_summary.sso").read_text(encoding="utf-8")
    for name, label in (("ssb", "SSB"), ("catch", "TotCatch")):
        theirs = [
            float(re.search(rf"^{label}_{y} (\S+)", summary, re.M)[1]) for y in range(2011, 2023)
        ]
        assert_allclose(history[name][:12], theirs, rtol=1e-4)
    assert history.ssb0[0] == pytest.approx(
        float(re.search(r"SSB_Virgin (\S+)", summary)[1]), rel=1e-3
    )


@pytest.mark.parametrize(
    ("stock", "prefix", "summary"),
    [
        ("asap3/gb_haddock", "fit_", "fit_summary"),
        ("lowestoft/cod_north_sea", "results/", "results/summary"),
    ],
)
def test_tables_of_numbers_and_f_as_an_operating_model(
    reference_data, tmp_path, stock, prefix, summary
):
    folder = reference_data / stock
    tables = {"numbers": f"{prefix}numbers_at_age.csv", "f_at_age": f"{prefix}f_at_age.csv"}
    mse.condition(folder, tmp_path, **{key: folder / name for key, name in tables.items()})
    ssb = short_run(tmp_path, scenarios={}).dataset.ssb.values[0, 0, 0, :-6]
    assert_allclose(ssb, pd.read_csv(folder / f"{summary}.csv")["ssb"][: len(ssb)], rtol=1e-3)


def test_north_sea_cod_is_projected_in_its_recent_regime(reference_data, tmp_path):
    stock = mse.condition(reference_data / "lowestoft" / "cod_north_sea", tmp_path)
    assert any(note.startswith("Recruitment changed in 1998") for note in stock.notes)
    results = under(tmp_path, {"model": "constant_f", "target": 0.38})
    dataset = results.dataset.squeeze(drop=True)
    # ICES (2019) found about 55,000 t.
    assert 35_000 < dataset.catch.sel(year=slice(2025, None)).median() < 90_000
    assert dataset.recruits.sel(year=2015).median() == pytest.approx(
        stock.estimate.recruits[-1], rel=0.02
    )
    (warning,) = results.warnings()
    assert warning.startswith("the limit comes from the recruits of 1998 to 2013")


OTHERS = [
    *(stock for stock in STOCKS if " " not in stock),
    *("ss3/simple_small", "ices_mse/cod_2018", "ices_mse/saithe_2014", "ices_mse/whiting_2018"),
]


@pytest.mark.parametrize("stock", OTHERS)
def test_recruits_go_on_as_they_were_or_a_warning_says_why(reference_data, tmp_path, stock):
    mse.condition(reference_data / stock, tmp_path)
    assert_recruits_go_on(tmp_path)


@pytest.mark.parametrize("stock", ["wbss_herring_2026", "nss_herring"])
def test_an_fmsy_at_the_end_of_its_search_is_not_reported(reference_data, stock):
    assessed = mse.assess(reference_data / "corpus" / stock, peels=0)
    assert np.isnan(assessed.estimate.reference_points.f_msy)
    assert any(note.startswith("f_msy is not defined") for note in assessed.notes)
