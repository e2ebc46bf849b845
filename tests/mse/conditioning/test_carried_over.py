"""What a conditioned study takes from the fit into the future, and what it says of that."""

import numpy as np
import pytest

import mse
from mse.conditioning.choices import Choices
from mse.conditioning.conditioned_stock import ConditionedStock
from mse.conditioning.regimes import of_smooth_recruits
from mse.conditioning.source import Source
from tests.support import MATURITY, NOISY, WEIGHT, nested, observed

LONG = {
    "years": {"first": 1980, "history": 20},
    "fleets": {"trawl": {"history": {"driver": "f", "values": np.linspace(0.1, 0.6, 20).tolist()}}},
}


def test_the_reference_points_rest_on_the_mean_of_the_resampled_years():
    scales = {1980: 2.0, 1982: 3.0, 1984: 1.0}
    weights = {"by_year": {year: (scale * WEIGHT).tolist() for year, scale in scales.items()}}
    data = observed(NOISY, LONG, nested("stock.weight", weights))[0]
    choices = Choices(curve="mean", resample_years=(1980, 1983), replicates=2)
    stock = ConditionedStock.of(Source.read(data).fitted(None, None), choices)
    alive = np.exp(-0.3 * np.arange(5))
    alive[-1] /= 1 - np.exp(-0.3)
    per_recruit = alive @ (2.5 * WEIGHT * MATURITY)
    assert stock.points.ssb0 == pytest.approx(stock.points.curve.level * per_recruit, rel=1e-4)


def test_the_cautions_go_into_any_study_that_includes_the_stock(tmp_path):
    mse.condition(observed(NOISY, LONG)[0], tmp_path, limit=0.2, replicates=2)
    own = 'include = "fitted_stock.toml"\nyears.projection = 3\nprocedures.a.rule = "index_slope"\n'
    (tmp_path / "own.toml").write_text(own, encoding="utf-8")
    assert "far from every historical SSB" in str(mse.load_study(tmp_path / "own.toml").cautions)
    other_curve = 'stock.recruitment = { model = "ricker", r0 = 1000, steepness = 0.8 }'
    (tmp_path / "own.toml").write_text(own + other_curve, encoding="utf-8")
    with pytest.raises(mse.InputError, match="another recruitment `model` replaces"):
        mse.load_study(tmp_path / "own.toml")


@pytest.mark.parametrize("seed", range(20))
def test_smooth_recruits_are_told_from_varying_ones(seed):
    years, varying = np.arange(1950, 2010), np.random.default_rng(seed).lognormal(7, 0.2, 60)
    assert not of_smooth_recruits(years, varying)
    varying[:25] = np.linspace(1200, 900, 25)
    assert "1950 to 2009" in of_smooth_recruits(years, varying)[0]
