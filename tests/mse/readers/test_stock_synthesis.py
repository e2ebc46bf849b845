"""Stock Synthesis reports."""

import pytest
from numpy.testing import assert_allclose

import mse
from tests.mse.readers.report_files import report_sso
from tests.mse.readers.support import read_text


@pytest.mark.parametrize("seasons", [1, 2])
def test_a_report_with_sexes_and_seasons_collapses_to_its_own_totals(tmp_path, seasons):
    text, ssb, catch = report_sso(seasons)
    (tmp_path / "Report.sso").write_text(text, encoding="utf-8")
    notes = mse.condition(tmp_path, tmp_path / "out").notes
    perfect = {"assessment": "perfect", "rule": {"model": "constant_f", "target": 0.1}}
    study = mse.load_study(tmp_path / "out" / "study.toml", replicates=1, procedures={"p": perfect})
    history = mse.run(study, workers=1, progress=False).dataset.isel(scenario=0).squeeze()
    assert_allclose([history.ssb[:10], history.catch[:10]], [ssb, catch], rtol=1e-5)
    assert study.crossed_scenarios[0].model.stock.recruitment.steepness == 0.7
    assert any("a survey is assumed" in note for note in notes)


def test_a_report_with_areas_is_refused():
    with pytest.raises(mse.InputError, match="has several areas"):
        read_text(report_sso(areas=2)[0], "Report.sso")
