"""What a study with sexes, areas or seasons accepts, but that would mislead."""

import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

import mse
from mse.study.disclosure import cautions
from tests.mse.loop.divided import AREAS, SEASONS, Looped, constant
from tests.support import nested, only, study

BY_INDICES = only(constant(100), area_indices={"north": "north", "south": "south"})
LOGISTIC = {"model": "logistic", "age50": 3, "slope": 2}


def said(*layers, **keys):
    return " ".join(cautions(study(*layers, **keys)))


def test_a_closure_is_said_to_move_the_yardstick_unless_a_year_holds_it():
    closure = only(constant(100), closed_areas=["north"])
    assert "metrics.reference_year = 12" in said(AREAS, closure)
    assert not said(AREAS, closure, nested("metrics.reference_year", 12))


def test_surveys_that_share_a_tac_need_one_scale():
    assert "one scale" not in said(AREAS, BY_INDICES)
    assert "one scale" in said(AREAS, BY_INDICES, nested("indices.north.catchability.base", 0.1))


@pytest.mark.parametrize(
    ("layers", "key"),
    [
        ((AREAS, BY_INDICES, nested("indices.north.end", 12)), "area_indices.north"),
        (
            (
                SEASONS,
                only(constant(100), revision={"season": "autumn"}),
                nested("indices.survey.end", 12),
            ),
            "revision.season",
        ),
    ],
)
def test_a_survey_that_has_ended_can_neither_share_nor_revise_a_tac(layers, key):
    with pytest.raises((ValidationError, mse.InputError), match=key):
        study(*layers)


@pytest.mark.parametrize(("index", "is_futile"), [("survey", False), ("late", True)])
def test_a_revision_that_cannot_see_the_rules_index_is_named(index, is_futile):
    rule = {"rule": {"model": "index_slope", "index": index}}
    found = said(SEASONS, only(rule, revision={"season": "autumn"}))
    assert ("learns nothing" in found) == is_futile


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        (nested("stock.natural_mortality", 0.5), "natural_mortality of male"),
        ({"stock": {"natural_mortality": 0.5, "male": {"natural_mortality": 0.6}}}, None),
        (nested("fleets.trawl.selectivity", LOGISTIC), "selectivity of by_season.autumn"),
        (nested("fleets.trawl.selectivity.changes", [{"model": "drift", "rate": 0.1}]), None),
    ],
)
def test_a_scenario_that_misses_a_sex_or_a_season_is_named(change, kept):
    own = nested("stock.male.natural_mortality", 0.4)
    seasonal = nested("fleets.trawl.by_season.autumn.selectivity", LOGISTIC)
    found = said(SEASONS, own, seasonal, scenarios={"case": {"usual": {}, "other": change}})
    assert kept in found if kept else "does not replace" not in found


def test_procedures_that_take_one_tac_in_different_places_are_level():
    procedures = {
        str(north): constant(100) | {"area_shares": {"north": north, "south": 1 - north}}
        for north in (0.2, 0.3, 0.4)
    }
    noisy = nested("stock.recruitment.sd", 0.1)
    built = study(AREAS, noisy, procedures=procedures, replicates=8)
    results = mse.run(built, workers=1, progress=False)
    assert "are level in" in " ".join(results.conclusions())
    assert not results.differences.query("metric == 'yield'")["is_real"].any()


def test_perfect_information_keeps_the_effort_by_area_that_it_found():
    following = nested("fleets.trawl.follows_catch_rates", 2)
    rule = {"model": "constant_f", "target": 0.2, "control": "effort"}
    looped = Looped(AREAS, following, {"areas_as_fleets": True}, assessment="perfect", rule=rule)
    effort = looped["effort"][:, :2]
    north = effort[:, 0] / effort.sum(axis=1)
    assert north[0] > 0.28  # its size alone would give it a quarter
    assert_allclose(north, north[0])
