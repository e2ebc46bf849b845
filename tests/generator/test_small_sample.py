import pytest

from tests.generator.checking import check_studies
from tests.generator.studies import ASSESSMENTS, RULES, draw_study


@pytest.mark.parametrize("first", [0, 20])
def test_drawn_studies_keep_every_invariant(first):
    check_studies(range(first, first + 20))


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
