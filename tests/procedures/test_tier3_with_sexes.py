from numpy.testing import assert_allclose

from tests.mse.loop.divided import Looped


def test_tier_3_takes_unfished_ssb_per_recruit_from_an_unfished_ratio_of_the_sexes():
    """Only males are caught, so the females stay unfished and the rule should never cut back."""
    males_only = {
        "stock": {"male": {}, "spawners": "females"},
        "fleets": {
            "trawl": {
                "selectivity": {"model": "at_age", "values": 1e-12},
                "male": {"selectivity": {"model": "at_age", "values": 1}},
            }
        },
    }
    rule = {"model": "tier3", "target": 0.3, "share_of_unfished": 0.99}
    looped = Looped(males_only, assessment="perfect", rule=rule)
    assert_allclose(looped["fishing_mortality"][0], 0.3, rtol=0.15)
