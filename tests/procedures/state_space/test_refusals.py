"""An option that cannot act on these data is refused, with its place."""

import re

import numpy as np
import pytest
from pydantic import ValidationError

from mse.core.errors import OptionError
from procedures import StateSpace
from procedures.assessments.shared.catchability.estimators import CatchabilityEstimator
from tests.state_space_stocks import simulated, with_gear

DATA = simulated(1, years=12, ages=4).data
DATA = with_gear(
    DATA, "eggs", DATA.indices["spring"], unit="ssb", composition=np.full((12, 4), np.nan)
)


class Smooth(CatchabilityEstimator):
    def covariance(self, years):
        return np.exp(-((years[:, None] - years) ** 2) / 9.0)


def seen(gear, **options):
    return {"observations": {gear: options}}


REFUSED = {
    "observations.sprng: no fleet or index": seen("sprng", sd=0.2),
    "observations.spring.sd_groups: leaves out age 4": seen("spring", sd_groups=[[1], [2, 3]]),
    "observations.spring.power_groups: has age 9": seen("spring", power_groups=[9]),
    "observations.trawl.catchability_groups: is for an index": seen(
        "trawl", catchability_groups="one"
    ),
    "observations.eggs.correlation: is for a series with age": seen("eggs", correlation="ar"),
    'correlation_groups: needs correlation = "ar"': seen("spring", correlation_groups="each"),
    "observations.spring.sd: has no effect": seen("spring", sd=0.2, precision="known"),
    "observations.eggs.selectivity: should have a value for each": seen("eggs", selectivity=[1]),
    "observations.trawl.effort_sd: is for a fleet that reports": seen("trawl", effort_sd=0.1),
    "survival.sd_groups: has age 1": {"survival": {"sd_groups": [[1, 2, 3, 4]]}},
    "fishing.trawl.unfished_ages": {"fishing": {"trawl": {"unfished_ages": [1, 2, 3, 4]}}},
    "fishing.spring: no fleet": {"fishing": {"spring": {}}},
    "catchability.trawl: this fleet reports no effort": {"catchability": {"trawl": "trend"}},
    "has a covariance that state_space cannot take": {"catchability": {"spring": [Smooth()]}},
    "is confounded with that of the observations": {
        "catchability": {"eggs": {"model": "white_noise", "sd": "estimate"}}
    },
    "nothing tracks abundance": {"catchability": dict.fromkeys(DATA.indices, "ignored")},
    "gears: has no effect without a `prior`": {"gears": ["spring"]},
    "prior: needs 3 companion stocks": {"prior": "companions"},
    "assume.sample_size: has no effect": {"assume": {"sample_size": {"spring": 10}}},
    "catch_multipliers[2]: age 2 in 1985 has a multiplier": {
        "catch_multipliers": [{"years": [1985]}, {"years": [1985], "ages": [2]}]
    },
    "catch_multipliers: cover every year": {"catch_multipliers": [{"years": DATA.years.tolist()}]},
    "did you mean 'survival.sd.2'": {"same": [["recruitment.sd", "survival.sd"]]},
    "are of different kinds": {"same": [["recruitment.sd", "observations.eggs.catchability.1"]]},
    "forecast.years: is 1": {"forecast": {"years": 1, "f": [0.1, 0.2]}},
    "recruitment.new_mean_in: should lie from": {
        "recruitment": {"model": "mean", "new_mean_in": [1900]}
    },
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_option_that_does_not_suit_the_data(message):
    with pytest.raises(OptionError, match=re.escape(message)):
        StateSpace(**REFUSED[message]).check(DATA.layout())


@pytest.mark.parametrize("groups", ["all", [], [[]], [[1], [1]], [1.5], [[True]], 3])
def test_groups_in_no_known_form(groups):
    with pytest.raises(ValidationError, match=r"should be|twice"):
        StateSpace(survival={"sd_groups": groups})
