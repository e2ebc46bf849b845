import pytest

from tests.generator.checking import check_studies
from tests.generator.divisions import is_divided
from tests.generator.studies import ASSESSMENTS, RULES, draw_study


@pytest.mark.parametrize(("divided", "count"), [(False, 34), (True, 6)])
def test_drawn_studies_keep_every_invariant(divided, count):
    check_studies([seed for seed in range(100) if is_divided(draw_study(seed)) == divided][:count])


def test_every_assessment_and_rule_is_drawn():
    procedures = [draw_study(seed)["procedures"]["only"] for seed in range(300)]
    assert {own["rule"]["model"] for own in procedures} == {*RULES, "depletion_catch"}
    drawn = {own["assessment"]["model"] for own in procedures if "assessment" in own}
    assert drawn == {*ASSESSMENTS, "state_space"}


def test_every_option_of_a_management_plan_and_of_recruitment_is_drawn():
    drawn = str([draw_study(seed) for seed in range(300)])
    words = "bycatch effort_fleets banking above floor at_least_floor assessment_years last_f"
    words += " selectivity_years biology_years recruitment_years median"
    words += " refit regimes large_year_classes"
    assert [word for word in words.split() if f"'{word}'" not in drawn] == []
    assert "'survey': 0}" in drawn


def test_every_option_of_sexes_areas_and_seasons_is_drawn():
    drawn = str([draw_study(seed) for seed in range(1000)])
    words = "male female_share spawners area_sizes recruit_areas movement attraction"
    words += " attracts_recruits season_lengths recruit_seasons spawning_seasons by_season"
    words += " follows_catch_rates areas_as_fleets"
    words += " closed_areas closed_below area_shares area_indices revision initial_share"
    assert [word for word in words.split() if f"'{word}'" not in drawn] == []
