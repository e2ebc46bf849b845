import re

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse import InputError
from mse.report import figures
from mse.simulation.loop import Batch
from tests.support import FITTED, NOISY, PERFECT_MSY, SECOND_FLEET, nested, study

FILES = [
    ".fingerprint",
    "estimation_error.csv",
    "metrics.csv",
    "parameters.csv",
    "report.html",
    "results.nc",
]
SCRIPT, FORMULA = "<script>$x^$ [red]", "=1+1"


def run(built, out, **options):
    return mse.run(built, out, workers=1, progress=False, **options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    built = study(
        NOISY,
        title=SCRIPT,
        replicates=3,
        scenarios={"catchability": {FORMULA: {}, "två": nested("fleets.seine", SECOND_FLEET)}},
        procedures={SCRIPT: FITTED, "perfect": PERFECT_MSY},
    )
    folder = tmp_path_factory.mktemp("run")
    return folder, run(built, folder)


def test_the_result_file_opens_with_plain_xarray(finished):
    folder, results = finished
    assert sorted(path.name for path in folder.iterdir()) == FILES
    with xr.open_dataset(folder / "results.nc") as stored:
        for name in (
            "ssb",
            "biomass",
            "catch",
            "tac",
            "fishing_mortality",
            "recruits",
            "estimated_ssb",
            "fit_status",
        ):
            assert stored[name].dims == ("scenario", "procedure", "replicate", "year")
        assert all({"units", "long_name"} <= variable.attrs.keys() for variable in stored.values())
        xr.testing.assert_equal(stored, results.dataset)
        assert stored.catchability.sel(gear="seine").notnull().all(
            ["procedure", "replicate", "year"]
        ).values.tolist() == [False, True]
    pd.testing.assert_frame_equal(mse.open_results(folder).metrics, results.metrics)


def test_tables_have_their_columns_and_names_stay_text(finished):
    metrics, errors = (
        pd.read_csv(finished[0] / name) for name in ("metrics.csv", "estimation_error.csv")
    )
    start = ["scenario", "catchability", "procedure"]
    assert list(metrics)[:7] == [*start, "metric", "period", "value", "standard_error"]
    assert list(errors)[:7] == [*start, "quantity", "mre", "mare", "converged"]
    for table in (metrics, errors):
        assert set(table["catchability"]) == {"'=1+1", "två"}
        assert set(table.loc[table["reference"], "procedure"]) == {"perfect"}
    assert_allclose(metrics["value"], finished[1].metrics["value"])


def test_the_report_is_self_contained_and_names_stay_text(finished):
    page = (finished[0] / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;$x^$ [red]" in page
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}
    assert all(cell in page for cell in finished[1].headline()["Yield"])
    assert "perfect *" in page


def test_each_panel_shows_its_own_gear(finished):
    figure = figures.trajectories(finished[1].dataset, "två", ["perfect"])
    levels = {
        axes.get_ylabel().split()[-1]: axes.lines[0].get_ydata()[0] for axes in figure.axes[3:]
    }
    assert levels == pytest.approx({"trawl": 0.05, "survey": 0.01, "seine": 1})


@pytest.fixture
def counted(monkeypatch):
    """The batches that are run. The run is interrupted when it meets one listed in `stop`."""
    ran, stop, original = [], [], Batch.run

    def counting(batch):
        if batch.label in stop:
            raise KeyboardInterrupt
        ran.append(batch.label)
        return original(batch)

    monkeypatch.setattr(Batch, "run", counting)
    return ran, stop


def test_an_interrupted_run_resumes_and_redoes_a_damaged_batch(tmp_path, counted):
    (ran, stop), built = counted, study(NOISY, replicates=70)
    stop.append("0-50-70")
    with pytest.raises(KeyboardInterrupt):
        run(built, tmp_path)
    with pytest.raises(InputError, match="--overwrite"):
        run(built.updated(seed=2), tmp_path)
    damaged = tmp_path / ".batches" / "0-25-50.npz"
    damaged.write_bytes(damaged.read_bytes()[:5000])
    ran.clear(), stop.clear()
    resumed = run(built, tmp_path)
    assert ran == ["0-25-50", "0-50-70"]
    xr.testing.assert_identical(resumed.dataset, run(built, None).dataset)


def test_a_finished_run_is_kept_mended_or_replaced_only_when_asked(tmp_path, counted):
    ran, built = counted[0], study(NOISY)
    first = run(built, tmp_path)
    whole = (tmp_path / "results.nc").read_bytes()
    (tmp_path / "metrics.csv").unlink()
    xr.testing.assert_equal(run(built, tmp_path).dataset, first.dataset)
    assert len(ran) == 1
    assert (tmp_path / "metrics.csv").exists()

    with pytest.raises(InputError, match=r"results\.nc: exists from other work.*--overwrite"):
        run(built.updated(seed=2), tmp_path)
    assert (tmp_path / "results.nc").read_bytes() == whole

    (tmp_path / "results.nc").write_bytes(whole[: len(whole) // 2])
    xr.testing.assert_equal(run(built, tmp_path).dataset, first.dataset)
    assert len(ran) == 2

    run(built.updated(seed=2), tmp_path, overwrite=True)
    assert mse.open_results(tmp_path).dataset.attrs["seed"] == 2


@pytest.mark.parametrize("name", ["report.html", "metrics.csv"])
def test_someone_elses_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match=name):
        run(study(), tmp_path)
    assert (tmp_path / name).read_text(encoding="utf-8") == "mine"


def test_a_study_too_large_for_memory_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="GB of memory"):
        run(study(replicates=10_000_000, years={"projection": 1000}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_history_that_the_stock_cannot_supply_is_flagged():
    built = study(nested("fleets.trawl.history", {"driver": "catch", "values": 5000}))
    assert "could not supply the historical catch" in run(built, None).warnings()[0]
