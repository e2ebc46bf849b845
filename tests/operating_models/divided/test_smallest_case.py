"""Divisions that make no difference to the fish make none to any number."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.generator.running import simulate
from tests.support import FITTED, NOISY, PERFECT_MSY, SECOND_FLEET, only, table

SIZES = {"bay": 0.2, "shelf": 0.5, "deep": 0.3}
SEXES = {"stock": {"male": {}, "female_share": 0.3}}
AREAS = {
    "stock": {
        "areas": list(SIZES),
        "area_sizes": SIZES,
        "movement": dict.fromkeys(SIZES, SIZES),
    },
    "fleets": {"trawl": {"follows_catch_rates": 1.5}},
    "indices": {"survey": {"areas": ["bay", "deep"]}},
}
# Spawning is at 0.4 of the year, as in the simple stock.
SEASONS = {
    "stock": {
        "seasons": ["spring", "summer", "winter"],
        "season_lengths": {"spring": 0.25, "summer": 0.3, "winter": 0.45},
        "spawning_seasons": ["summer"],
        "f_before_spawning": 0.5,
        "m_before_spawning": 0.5,
    }
}
DIVISIONS = {
    "sexes": [SEXES],
    "areas": [AREAS],
    "seasons": [SEASONS],
    "all": [SEXES, AREAS, SEASONS],
}
DENSITY = {"changes": [{"model": "density_dependence", "power": 0.3}]}
SIMPLE = {
    "replicates": 2,
    "stock": {"f_before_spawning": 0.4, "m_before_spawning": 0.4, "survival_sd": 0.1},
    "fleets": {
        "trawl": {
            "retention": [0.2, 0.6, 1, 1, 1],
            "discard_mortality": 0.5,
            "catchability": DENSITY,
        },
        "line": SECOND_FLEET | {"history": {"driver": "catch", "values": 40}},
        "shrimp": SECOND_FLEET | {"bycatch": True, "retention": 0},
    },
    "indices": {
        "survey": {"timing": [0.2, 0.7], "catchability": DENSITY},
        "cpue": {"fleet": "trawl"},
        "eggs": {"unit": "ssb", "timing": 0.55},
    },
}
TARGETING = {"trawl": {"selectivity": {"changes": [{"model": "cohort_targeting"}]}}}
STUDIES = {
    "perfect": [only(PERFECT_MSY)],
    "age 0": [only(PERFECT_MSY, tac_basis="landings"), {"stock": {"first_age": 0}}],
    "effort": [only(PERFECT_MSY, rule=PERFECT_MSY["rule"] | {"control": "effort"})],
    "targeting": [
        only({"rule": {"model": "index_slope", "index": "cpue"}}),
        {"fleets": TARGETING, "stock": {"first_age": 2}},
    ],
    "shares": [only(PERFECT_MSY, allocation={"trawl": 0.4, "line": 0.6})],
    "fitted": [only(FITTED)],
}


@cache
def simple_record(name):
    return simulate(table(NOISY, SIMPLE, *STUDIES[name]))


@pytest.mark.parametrize("division", DIVISIONS)
@pytest.mark.parametrize("name", STUDIES)
def test_an_even_division_gives_the_simple_stock_in_closed_loop(name, division):
    simple = simple_record(name)
    divided = simulate(table(NOISY, SIMPLE, *STUDIES[name], *DIVISIONS[division]))
    assert (simple["advice_status"][:, 12:] == 0).all()
    assert np.isfinite(simple["f_msy"]).all()
    assert divided["first_error"] == ""
    for key in simple.keys() - {"first_error"}:
        # A fit, and the search for a flat peak of yield, stop within a tolerance.
        tolerance = 1e-4 if name == "fitted" else 1e-5
        assert_allclose(divided[key], simple[key], rtol=tolerance, atol=1e-9, err_msg=key)
    for key in ("ssb", "catch", "catchability", "observed_index", "dynamic_ssb0", "f_at_age"):
        assert_allclose(divided[key][:, :12], simple[key][:, :12], rtol=1e-9, err_msg=key)
