"""The shipped closed-loop studies compare procedures, so nothing else may favour a scenario."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mse
from mse.core.draws import Draws
from tests.support import ROOT

CLOSED_LOOPS = ["catchability", "data_weighting", "selectivity"]


@pytest.fixture(params=CLOSED_LOOPS)
def study(request):
    return mse.load_study(ROOT / "runs" / f"{request.param}.toml")


def test_every_scenario_has_the_same_historical_ssb(study):
    draws = Draws(study.seed, np.arange(5), study.years.all)
    first, *others = (
        scenario.model.simulate_history(study.years, draws).record()["ssb"]
        for scenario in study.crossed_scenarios
    )
    history = slice(study.years.history)
    assert others
    for ssb in others:
        assert_array_equal(ssb[:, history], first[:, history])


def test_every_fitted_assessment_estimates_a_stock_recruit_curve(study):
    """The rules' levels are shares of unfished SSB, which mean recruitment would put too low."""
    for name, procedure in study.procedures.items():
        if name != "perfect":
            assert procedure.assessment.recruitment.model == "beverton_holt", name
            assert procedure.assessment.recruitment.is_inside, name
