"""A TAC that is revised within the year."""

from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.study.descriptions import descriptions
from tests.mse.loop.divided import AREAS, SEASONS, SURVEY, Looped, constant
from tests.support import FITTED, NOISY, SECOND_FLEET, nested, only, run, study

AUTUMN = {"season": "autumn"}
F_RULE = {"model": "constant_f", "target": 0.2}
SAMPLING_ERROR = NOISY | {"implementation": {"sd": 0}}


class TwoAnswers(mse.Rule):
    """By year from 13, its first and its revised advice. None makes it fail."""

    needs_estimate = False
    first: tuple[float | None, ...] = (100,) * 6
    second: tuple[float | None, ...] = (120,) * 6
    seen: ClassVar[dict] = {}
    _calls: int = 0

    def advise(self, estimate, data, context):
        self._calls += 1
        self.seen[context.year, bool(context.revises)] = data, context, self._calls
        return mse.Advice(catch=(self.second if context.revises else self.first)[context.year - 13])


def test_the_first_season_is_fished_under_the_first_tac_and_the_rest_makes_up_the_second():
    rule = TwoAnswers(second=(160, 80, 10, 100, 100, 100))
    found, unrevised = Looped(SEASONS, rule=rule, revision=AUTUMN), Looped(SEASONS, **constant(100))
    assert found["initial_tac"].tolist() == [100] * 6
    assert found["tac"].tolist() == [160, 80, 10, 100, 100, 100]
    spring, autumn = found["catch_by_season"].T
    assert spring[0] == pytest.approx(unrevised["catch_by_season"][0, 0])
    assert spring[2] > 10
    assert_allclose(autumn, np.maximum(found["tac"] - spring, 0), rtol=1e-6)


@pytest.mark.parametrize("lag", [0, 1])
def test_it_sees_the_early_survey_as_it_is_stored_and_nothing_else_new(lag):
    keys = {"management_lag": lag, "data_lag": {"default": 1, "late": 2, "ages": {"trawl": 3}}}
    found = Looped(NOISY, SEASONS, rule=TwoAnswers(), revision=AUTUMN, **keys)
    assert not found.error
    for year in range(13 + lag, 19):
        before, _, first_calls = TwoAnswers.seen[year, False]
        after, context, calls = TwoAnswers.seen[year, True]
        assert calls == first_calls == year - 12 - lag
        assert context.revises == mse.Advice(catch=100)
        assert list(context.past_advice) == list(range(13, year))
        assert_array_equal(after.indices["survey"].values, found.index("survey")[:year])
        for gear, key in [("trawl", "catch"), ("trawl", "composition"), ("late", "values")]:
            old, new = (getattr(data.gears[gear], key) for data in (before, after))
            assert_array_equal(new[: len(old)], old)
            assert np.isnan(new[len(old) :]).all()
    assert TwoAnswers.seen[18, False][1].past_advice[17].catch == 120


def test_only_the_named_surveys_are_new():
    also_early = nested("indices.early", SURVEY)
    Looped(SEASONS, also_early, rule=TwoAnswers(), revision=AUTUMN | {"indices": ["early"]})
    indices = TwoAnswers.seen[15, True][0].indices
    assert [name for name, index in indices.items() if np.isfinite(index.values[-1])] == ["early"]


def test_a_later_survey_without_a_lag_has_felt_the_revised_fishing():
    keys = {"management_lag": 1, "data_lag": {"default": 1, "late": 0}}
    found = Looped(SEASONS, rule=TwoAnswers(), revision=AUTUMN, **keys)
    assert_array_equal(
        TwoAnswers.seen[18, False][0].indices["late"].values, found.index("late")[:17]
    )


def test_an_index_rule_counts_each_value_once():
    rule = {"model": "two_over_three", "index": "survey", "down": 1, "up": 10}
    found = Looped(SAMPLING_ERROR, SEASONS, rule=rule, revision=AUTUMN, agreed_catches=[100])
    index, tac = found.index("survey"), [100]
    for year in range(14, 19):
        tac.append(tac[-1] * index[year - 2 : year].mean() / index[year - 5 : year - 2].mean())
    assert_allclose(found["tac"], tac)
    assert found["initial_tac"][1] == pytest.approx(100 * index[11:13].mean() / index[8:11].mean())


@pytest.mark.parametrize(
    ("keys", "revision", "initial", "final"),
    [
        ({}, {"direction": "up"}, [100, 100, 100], [200, 100, 100]),
        ({}, {"initial_share": 0.5}, [50, 50, 50], [200, 40, 50]),
        ({}, {"initial_share": 0.5, "direction": "up"}, [50, 50, 50], [200, 50, 50]),
        ({"tac_floor": 60, "tac_cap": 150}, {"initial_share": 0.5}, [60, 60, 60], [150, 60, 60]),
        # Both answers of a year are held within 10% of the last year's final TAC.
        ({"tac_change_limit": 0.1}, {}, [88, 96.8, 87.12], [88, 79.2, 87.12]),
        ({"on_failure": 0.5}, {}, [100, 100, 100], [200, 40, 100]),
        ({"interval": 2}, {"initial_share": 0.5}, [50, 200, 50, 100], [200, 200, 50, 100]),
    ],
)
def test_limits_and_failures_give_the_tacs_worked_by_hand(keys, revision, initial, final):
    rule = TwoAnswers(second=(0, 200, 40, None, 100, 100))
    found = Looped(SEASONS, rule=rule, revision=AUTUMN | revision, agreed_catches=[80], **keys)
    assert_allclose(found["initial_tac"][: len(initial) + 1], [80, *initial])
    assert_allclose(found["tac"][: len(final) + 1], [80, *final])
    assert found["advice_status"][[0, 1, 3]].tolist() == [-1, 0, 2]


def test_repeated_failures_do_not_compound_the_initial_share():
    rule = TwoAnswers(first=(100, None, None, None, 100, 100), second=(None,) * 3 + (70,) * 3)
    found = Looped(SEASONS, rule=rule, revision=AUTUMN | {"initial_share": 0.5})
    assert found["tac"].tolist() == [50, 50, 50, 70, 70, 70]
    assert found["advice_status"].tolist() == [2, 2, 2, 2, 0, 0]


def test_banking_is_worked_out_again_from_the_revised_tac():
    found = Looped(
        SEASONS, rule=TwoAnswers(), revision=AUTUMN, banking={"bank": 0.1, "borrow": 0.2}
    )
    assert_allclose(found["quota_transfer"][:3], [-12, 12 + 24, -24 - 12])
    assert_allclose(found["catch"][:3], [108, 156, 84], rtol=1e-6)
    opening = [found.manager.orders(year).catch[0] for year in (13, 14, 15)]
    assert_allclose(opening, [100 - 10, 100 + 12 + 20, 100 - 24 - 10])


def test_the_revised_tac_keeps_the_shares_of_the_areas():
    shares = {"north": 0.3, "south": 0.7}
    found = Looped(AREAS, SEASONS, rule=TwoAnswers(), revision=AUTUMN, area_shares=shares)
    for name in ("tac_by_area", "catch_by_area"):
        assert_allclose(found[name], [[36, 84]] * 6, rtol=1e-6)


@pytest.mark.parametrize(("lag", "share"), [(0, 1), (0, 0), (1, 0.5)])
def test_an_assessment_learns_of_a_strong_year_class_in_time(lag, share):
    recruits = {"model": "mean", "r0": 1000, "deviations": [0] * 14 + [2]}
    precise = {"age_errors": "lognormal", "sd_at_age": 0.01}
    layer = {
        "stock": {"recruitment": recruits},
        "fleets": {"trawl": precise},
        "indices": {"survey": precise},
        "years": {"projection": 3},
    }
    keys = {"assessment": "catch_at_age", "rule": F_RULE, "management_lag": lag}
    found = Looped(SEASONS, layer, **keys, revision=AUTUMN | {"initial_share": share})
    assert not found.error
    assert_allclose(found["fishing_mortality"][lag:], 0.2, rtol=0.02 if share == 1 else 0.15)
    if share:
        # The Baranov catch of the extra recruits, which weigh 0.2 and have F = 0.02 and Z = 0.32.
        extra = 1000 * np.expm1(2) * 0.2 * 0.02 / 0.32 * -np.expm1(-0.32)
        assert found["tac"][2] - found["initial_tac"][2] / share == pytest.approx(extra, rel=0.05)
    # The stored fits are those of the first decisions, the last of which has data up to 14 - lag.
    assert np.flatnonzero(found.record["fit_status"][0] == 0)[-1] + 1 == 14 - lag


def test_perfect_information_has_nothing_to_learn():
    revision = AUTUMN | {"initial_share": 0.5}
    found = run(NOISY, SEASONS, only({"assessment": "shortcut", "rule": F_RULE}, revision=revision))
    assert np.isfinite(found.tac[12:]).all()
    assert_allclose(found.tac[12:], 2 * found.initial_tac[12:])


def test_a_replicate_does_not_depend_on_its_batch():
    layers = NOISY, SEASONS, nested("years.projection", 2)
    keys = FITTED | {"revision": AUTUMN | {"direction": "up"}}
    together, alone = (Looped(*layers, **keys, replicates=r).record for r in [(0, 1, 2), (2,)])
    for name in ("tac", "initial_tac", "ssb"):
        assert_array_equal(together[name][2], alone[name][0])


def test_the_report_has_words_for_a_revision():
    revision = AUTUMN | {"indices": ["survey"], "direction": "up", "initial_share": 0.5}
    words = descriptions(study(SEASONS, only(constant(1), revision=revision)))
    assert words["procedures"]["only"]["terms"] == (
        "The year opens with 50% of the advised TAC. The TAC is revised at the start of “autumn” "
        "with that year's “survey”, and can only rise."
    )


@pytest.mark.parametrize(
    ("layer", "keys", "message"),
    [
        ({}, {"revision": {"season": "autum"}}, "revision.season: 'autum' is no season; did you"),
        ({}, {"revision": {"season": "spring"}}, "revision.season: no survey of the projection"),
        ({}, {"revision": AUTUMN | {"indices": ["trawl"]}}, "revision.indices: 'trawl' is no"),
        ({}, {"revision": AUTUMN | {"indices": ["late"]}}, "revision.indices: 'late' depends on"),
        ({}, {"management_lag": 2}, "revision: would change a TAC"),
        ({}, {"rule": "constant_effort"}, "revision: is for a TAC"),
        ({"fleets": {"net": SECOND_FLEET}}, {"effort_fleets": ["net"]}, "revision: changes only"),
        ({}, {"assessment": "surplus_production", "rule": F_RULE}, "revision: an assessment with"),
        (nested("years.projection", 0), {}, "revision: needs projection years"),
    ],
)
def test_a_revision_that_cannot_be_made_is_refused(layer, keys, message):
    with pytest.raises(ValueError, match=message):
        study(SEASONS, layer, only(FITTED | {"revision": AUTUMN} | keys))


def test_a_revision_needs_seasons():
    with pytest.raises(ValueError, match="revision: needs a stock with seasons"):
        study(only(FITTED, revision=AUTUMN))
