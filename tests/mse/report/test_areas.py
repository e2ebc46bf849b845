"""The stock and the catch by area, on the page and in the figure for papers."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse.report.figures import FIGURES
from tests.mse.report.reading import PHONE, write_run
from tests.support import NOISY, PERFECT_MSY, nested, study

NORTH, SOUTH = "_<b>north</b> $x$", "south & <img src=x onerror=alert(1)>"
SHIFTING = {
    "stock": {
        "areas": [NORTH, SOUTH],
        "movement": {NORTH: {NORTH: 0.8, SOUTH: 0.2}, SOUTH: {NORTH: 0.3, SOUTH: 0.7}},
        "attraction": {NORTH: [{"model": "trend", "rate": 0.2, "start": 12}]},
    },
    **nested("indices.survey.areas", [SOUTH]),
}
CLOSING = {
    "assessment": "perfect",
    "rule": {"model": "hockey_stick", "target": "Fmsy", "trigger": 0.4, "limit": 0.1},
    "closed_areas": [SOUTH],
    "closed_below": 0.42,
    "only_in": {"form": ["shifting"]},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    built = study(
        NOISY,
        replicates=12,
        scenarios={"form": {"simple": {}, "shifting": SHIFTING}},
        procedures={"open": PERFECT_MSY, "closing": CLOSING},
    )
    write_run(built, folder := tmp_path_factory.mktemp("areas"))
    return folder


@pytest.fixture(scope="module")
def shifting(folder):
    return xr.load_dataset(folder / "results.nc").sel(scenario="shifting")


def drawn(run):
    """What each figure shows, by replicate, year and area."""
    ssb, catch = run["ssb_by_area"], run["catch_by_area"]
    return [ssb, catch, 100 * ssb / run["ssb"], 100 * catch / run["catch"]]


def test_the_page_shows_the_stored_values_by_area(read, folder, shifting):
    report = read(folder, viewport=PHONE)
    assert f"20% of the fish in “{NORTH}” move to “{SOUTH}”" in report.text("#scenarios")
    report.page.select_option("#scenario", "0")
    assert "Its stock has no areas" in report.text("#areas-lead")
    assert report.page.locator("#areas .chart, #areas-table table").count() == 0
    report.page.select_option("#scenario", "1")
    report.page.select_option("#focus", "1")
    run = shifting.sel(procedure="closing")
    for at, values in enumerate(drawn(run), 1):
        chart = f"#areas .chart:nth-child({at})"
        low, median, high = values.quantile([0.1, 0.5, 0.9], "replicate").transpose(..., "year")
        lines = [report.by_note(chart)[area]["y"] for area in (NORTH, SOUTH)]
        assert_allclose(lines, median, rtol=1e-3)
        edges = [trace["y"] for trace in report.traces(chart)[:4]]
        assert_allclose(edges, [low[0], high[0], low[1], high[1]], rtol=1e-3)

    closed = run["area_closed"].sel(area=SOUTH).mean("replicate")
    assert closed.min() < 0.5 < closed.max()
    line = report.by_note("#areas .chart:nth-child(5)")[SOUTH]["y"]
    assert_allclose(np.array(line, float), 100 * closed, rtol=1e-3)
    crosses = report.by_note("#areas .chart:nth-child(2)")[SOUTH]["marker"]["size"]
    assert (np.array(crosses) > 0).tolist() == (closed > 0.5).values.tolist()
    lead, (before, after) = (
        report.text("#areas-lead"),
        drawn(run)[2].median("replicate")[[11, -1], 0],
    )
    assert f"It closes “{SOUTH}” in {closed.mean():.0%} of the years 13 to 18." in lead
    assert f"the spawning stock rises from {before:.0f}% to {after:.0f}% in “{NORTH}”" in lead

    cells = report.cells("#areas-table")
    means = shifting[["ssb_by_area", "catch_by_area"]].sel(year=slice(13, 18))
    for name, values in means.mean(["replicate", "year"]).items():
        for (procedure, area), value in np.ndenumerate(values):
            amount, share = cells[f"{name.partition('_')[0]} {area}", procedure].split(" ")
            assert float(amount.replace(",", "")) == pytest.approx(value, rel=2e-3)
            assert share == f"({value / values[procedure].sum():.0%})"
    assert [cells["closed 1", at] for at in (0, 1)] == ["0%", f"{closed.mean():.0%}"]
    assert report.page.locator("#areas-figure :is(img, b), #areas-table :is(img, b)").count() == 0
    assert report.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    survey = report.by_note("#yearly .chart[data-label='Pooled catchability of “survey”']")
    pooled = run["catchability"].sel(gear="survey").median("replicate")
    assert pooled[-1] < 0.7 * pooled[0]
    assert_allclose(survey["closing *"]["y"], pooled, rtol=1e-3)
    assert_allclose(survey["Local catchability"]["y"], 0.01)
    report.page.select_option("#focus", "0")
    assert report.page.locator("#areas .chart").count() == 4
    assert "closes" not in report.text("#areas-lead")


def test_the_figure_for_papers_has_the_stored_values(folder, shifting):
    results = mse.open_results(folder)
    figure = results.figure("areas", "shifting")
    panels, run = np.reshape(figure.axes, (4, 2))[:, 1], shifting.sel(procedure="closing")
    ssb, catch, share, _ = (values.median("replicate") for values in drawn(run))
    closed = 100 * run["area_closed"].mean("replicate")
    for panel, values in zip(panels, (ssb, share, catch, closed), strict=True):
        assert_allclose([line.get_ydata() for line in panel.get_lines()[:2]], values.T, atol=1e-9)
    assert figure.legends[0].get_texts()[0].get_text() == NORTH
    with pytest.raises(mse.InputError, match="nothing for 'areas'"):
        results.figure("areas", "simple")


def test_mse_report_writes_the_figure_only_for_a_scenario_with_areas(command, folder, monkeypatch):
    monkeypatch.setattr("mse.report.gallery.FIGURES", {"areas": FIGURES["areas"]})
    monkeypatch.setattr("mse.report.gallery.png_of", lambda *_: b"")
    assert command(f"report {folder.as_posix()}")[0] == 0
    assert [file.name for file in folder.glob("figures/*.svg")] == ["02-shifting-areas.svg"]


def test_a_study_without_areas_has_no_such_part(tmp_path):
    write_run(study({"stock": {"male": {}}}), tmp_path)
    assert 'id="areas-figure"' not in (tmp_path / "report.html").read_text("utf-8")
