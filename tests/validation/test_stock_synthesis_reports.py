"""Real Stock Synthesis reports, against the program's own results."""

import re
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.readers.detect import read_fit
from mse.readers.fits.report_sso import Report
from tests.stock_synthesis_tables import exact_history, largest_gaps, rows_of

STOCKS = [
    *("adriatic_hake", "anglerfish", "big_skate", "chilean_hake", "io_albacore", "io_swordfish"),
    *("lingcod_north", "northern_hake", "petrale_1sex", "sablefish", "vendace", "widow_rockfish"),
]
SIMPLE = ("chilean_hake", "petrale_1sex", "vendace")
"""These have one sex, area and season."""


def assert_has_the_expected_indices(folder, study):
    """Of a report whose indices have one value a year, each in its own area."""
    rows = rows_of((folder / "Report.sso").read_text(encoding="latin-1"), "INDEX_2")
    indices = exact_history(study).observe(0, study.years.first_projected - 1).indices
    for name, own in rows.query("Use == '1'").groupby("Fleet_name"):
        ours = indices[name].values[own["Yr"].astype(int) - study.years.first]
        assert_allclose(ours, own["Exp"].astype(float), rtol=1e-3)


@pytest.mark.parametrize("stock", STOCKS)
def test_the_operating_model_has_the_reports_history(reference_data, tmp_path, stock):
    folder = reference_data / "corpus" / stock
    with patch.multiple("mse.conditioning.trial", REPLICATES=1, YEARS=6):
        conditioned = mse.condition(folder, tmp_path)
    drifts = "walk_sd" in (tmp_path / "study.toml").read_text(encoding="utf-8")
    assert drifts == (stock in ("adriatic_hake", "chilean_hake", "vendace"))
    perfect = {"assessment": "perfect", "rule": {"model": "constant_f", "target": 0.05}}
    study = mse.load_study(tmp_path / "study.toml", replicates=1, procedures={"p": perfect})
    study = study.updated(years=dict(study.years) | {"projection": 2}, scenarios={})
    results = mse.run(study, workers=1, progress=False).dataset.isel(scenario=0).squeeze()
    history = results.sel(year=conditioned.data.years)
    published = pd.read_csv(folder / "results" / "published.csv", index_col="year")
    published = published.loc[conditioned.data.years]
    assert_allclose(history.ssb, published.ssb, rtol=1e-3)
    assert_allclose(history.recruits, published.recruits, rtol=1e-3)
    catch = sum(fleet.catch for fleet in conditioned.data.fleets.values())
    assert_allclose(history.catch, catch, rtol=1e-3, atol=1e-6)
    assert study.crossed_scenarios[0].model.stock.is_divided == (stock not in SIMPLE)
    if stock not in SIMPLE:
        assert max(largest_gaps(folder, study).values()) < 1e-3
    if stock == "io_swordfish":
        assert_has_the_expected_indices(folder, study)
    assert_allclose(results.fishing_mortality[-1], 0.05, rtol=0.1)
    # These are the gaps before any scaling to the report's totals.
    gaps = re.search(r"by up to ([\d.]+)%, and catch by ([\d.]+)%", conditioned.notes[0]).groups()
    assert max(map(float, gaps)) < 1


@pytest.mark.parametrize(
    ("stock", "index", "tolerance"),
    [
        ("sablefish", "NWCBO", 1e-3),
        ("northern_hake", "EVHOE", 1e-3),
        ("widow_rockfish", "NWFSC", 2e-3),
    ],
)
def test_an_index_of_constant_catchability_is_proportional_to_the_reports_abundance(
    reference_data, stock, index, tolerance
):
    """Without the report's expected values, which would otherwise set each year's catchability."""
    path = reference_data / "corpus" / stock / "Report.sso"
    with patch("mse.readers.fits.stock_synthesis.indices._catchability") as constant:
        constant.side_effect = lambda seen, shares, ours: np.ones(len(ours))
        fit = read_fit(path)
    rows = [r for r in Report(path).rows("INDEX_2", "Obs") if r.text("Fleet_name") == index]
    positions = [row.whole("Yr") - fit.data.years[0] for row in rows]
    ratios = fit.estimate().fitted_totals[index][positions] / [r.number("Vuln_bio") for r in rows]
    assert_allclose(ratios, ratios.mean(), rtol=tolerance)


def test_sablefish_samples_have_few_fish_of_age_0(reference_data):
    fit = read_fit(reference_data / "corpus" / "sablefish")
    index, z = fit.data.indices["NWCBO"], fit.data.biology.natural_mortality
    alive = fit.numbers * np.exp(-index.timing[0] * (z + sum(fit.f_at_age.values())))
    seen = (alive * fit.estimate().selectivity["NWCBO"])[index.values > 0]
    assert np.median(seen[:, 0] / seen.sum(axis=1)) == pytest.approx(0.02, abs=0.002)


def test_five_platoons_have_the_m_of_the_control_file(reference_data):
    fit = read_fit(reference_data.parent / "cases" / "ss3_five_platoons")
    assert_allclose(fit.data.biology.natural_mortality, 0.1)
