"""The state-space assessment on real stocks: against SAM, with its defaults, and in closed loop."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mse
from mse.readers.formats import format_of
from procedures import StateSpace
from tests.real_stocks import SUGGESTED, against_sam, agreement, sam_fits
from tests.support import ROOT

COD = "ices_mse/cod_2018"


def test_every_fit_by_sam_is_reproduced(reference_data):
    folders = sam_fits(reference_data)
    assert len(folders) >= 11
    for folder in folders:
        found = against_sam(folder)
        assert found.objective < 0.01, folder
        assert found.ssb < 0.005, folder
        assert found.widths < 0.02, folder


def test_cods_parameters_and_their_errors_are_sams(reference_data):
    theirs = pd.read_csv(reference_data / COD / "results/sam/parameters.csv", index_col=[0, 1])
    ours = mse.assess(reference_data / COD, peels=0).estimate.parameters
    names = {
        "observations.IBTS_Q3_gam.catchability.4": ("logFpar", 8),
        "fishing.fishery.sd.2": ("logSdLogFsta", 1),
        "survival.sd.2": ("logSdLogN", 1),
        "observations.fishery.sd.3": ("logSdLogObs", 2),
        "catch_multiplier.2003": ("logScale", 10),
    }
    for name, key in names.items():
        log_value, log_error = theirs.loc[key]
        assert ours[name] == pytest.approx(np.exp(log_value) * np.array([1, log_error]), rel=2e-3)


def lowestoft_stocks(reference_data):
    plaice = reference_data / "lowestoft/plaice_western_channel"
    yield from (mse.read_data(index) for index in sorted(plaice.glob("PLE7EIND_*")))
    for group in ("corpus", "ices_mse", "lowestoft"):
        for folder in sorted((reference_data / group).iterdir()):
            if folder.is_dir() and folder != plaice and format_of(folder)[0] == "Lowestoft":
                reading = SUGGESTED.get(folder.name, ("", {"fill_short_files": True}))[1]
                yield mse.read_data(folder, **reading)


def test_every_lowestoft_stock_converges_with_the_defaults(reference_data):
    names = set()
    for data in lowestoft_stocks(reference_data):
        for model in (None, StateSpace()):  # with any settings beside it, and without
            stock = mse.assess(data, model=model, peels=0)
            assert isinstance(stock.assessment, StateSpace), data.name
            assert not any("this fit is with" in warning for warning in stock.warnings), data.name
            assert np.isfinite(stock.estimate.log_standard_errors["ssb"]).all(), data.name
        names.add(data.name)
    assert len(names) >= 19
    assert {"ccgom_yellowtail", "nss_herring"} <= names


def test_herring_by_fleet_is_near_herring_as_a_whole(reference_data):
    folder = reference_data / "corpus/wbss_herring_multifleet"
    whole = mse.assess(folder, peels=0).estimate
    by_fleet = mse.assess(mse.read_data(folder, fleets=["A", "C", "D", "F"]), peels=0)
    assert isinstance(by_fleet.assessment, StateSpace)
    assert np.median(by_fleet.estimate.ssb / whole.ssb) == pytest.approx(1, abs=0.15)


def test_conditioned_cod_converges_whatever_its_batches_and_workers(reference_data, tmp_path):
    mse.condition(reference_data / COD, tmp_path)
    study = mse.load_study(tmp_path / "study.toml", replicates=24, scenarios={})
    kept = {name: study.procedures[name] for name in ("constant", "random_walk")}
    study = study.updated(procedures=kept, years=dict(study.years) | {"projection": 10})
    many = mse.run(study, workers=2, progress=False).dataset
    few = mse.run(study.updated(replicates=3), workers=1, progress=False).dataset
    assert set(np.unique(many.fit_status)) == {mse.FitStatus.NOT_ASSESSED, mse.FitStatus.CONVERGED}
    for name in ("ssb", "tac", "estimated_ssb"):
        np.testing.assert_array_equal(many[name].isel(replicate=slice(3)), few[name])


def test_the_benchmark_writes_its_row(reference_data, tmp_path):
    script, folder = ROOT / "tests/benchmarks/state_space_speed.py", reference_data / COD
    line = [
        sys.executable,
        script,
        folder,
        "--model",
        folder / "model.cfg",
        "--out",
        tmp_path / "t.csv",
    ]
    subprocess.run(line, check=True, capture_output=True)
    (row,) = pd.read_csv(tmp_path / "t.csv").to_dict("records")
    assert row["objective"] == pytest.approx(169.785264, abs=1e-4)
    assert {"cold_ms", "refit_ms"} <= row.keys()


def test_a_curve_that_cods_data_do_not_bend_is_warned_of(reference_data, tmp_path):
    text = 'model = "state_space"\nrecruitment.model = "beverton_holt"'
    (tmp_path / "m.toml").write_text(text, "utf-8")
    stock = mse.assess(reference_data / COD, model=tmp_path / "m.toml", peels=0)
    assert any("times the highest SSB on record" in warning for warning in stock.warnings)


def test_turbots_unseen_spawners_are_warned_of_and_the_advice_helps(reference_data):
    folder = reference_data / "lowestoft/turbot_north_sea"
    default = mse.assess(folder, peels=0)
    assert any("no gear sees" in w and "fishing.FLEET.groups" in w for w in default.warnings)
    flat = StateSpace(fishing={"fishery": {"groups": [1, 2, 3, 4, 5, [6, 7, 8, 9, 10]]}})
    mended = mse.assess(folder, model=flat, peels=0)
    assert not any("no gear sees" in warning for warning in mended.warnings)
    theirs = pd.read_csv(folder / "results/summary.csv", index_col="year")["ssb"]
    assert agreement(mended.estimates(), theirs)[1] < agreement(default.estimates(), theirs)[1]
