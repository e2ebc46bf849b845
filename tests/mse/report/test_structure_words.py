"""What the report says of sexes, areas, seasons and movement."""

import pytest

from mse.study.descriptions import descriptions
from tests.support import nested, study

AREAS = {"stock": {"areas": ["north", "south"]}}
MOVING = nested("stock.movement.north", {"north": 0.75, "south": 0.25})


def attracted(**change):
    return nested("stock.attraction.north", [change])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            attracted(model="trend", rate=0.05),
            "shifts towards “north”, whose pull on the fish grows by 5%",
        ),
        (
            attracted(model="trend", rate=-0.05, start=4),
            "away from “north”, whose pull on the fish falls by 5% a year from year 4.",
        ),
        (attracted(model="random_walk", sd=0.1), "wanders into and out of “north”"),
        (attracted(model="density_dependence", power=1), "falls it contracts into “north”"),
        (attracted(model="density_dependence", power=-1), "falls it withdraws from “north”"),
        (attracted(model="step", year=5, factor=2), "on the fish jumps by a factor of 2 in year 5"),
        (MOVING, "At the end of each year, 25% of the fish in “north” move to “south”."),
        (
            nested(
                "stock.movement.south",
                {"south": [1, 1, 0.5, 0.5, 0.5], "north": [0, 0, 0.5, 0.5, 0.5]},
            ),
            "0% to 50%, by age, of the fish in “south” move to “north”.",
        ),
        (
            {"stock": {"seasons": ["wet", "dry"], "by_season": {"dry": MOVING["stock"]}}},
            "At the end of “dry”, 25% of the fish in “north” move to “south”.",
        ),
        (nested("stock.area_sizes", {"north": 3, "south": 1}), "make up 75% and 25% of its range"),
        ({"stock": {"male": {}, "spawners": "females"}}, "only females count in the spawning"),
        (nested("indices.survey.areas", ["south"]), "“survey” samples only in “south”."),
        (
            nested("fleets.trawl.areas", {"north": 0.9, "south": 0.1}),
            "in “north” (90%) and “south” (10%)",
        ),
        (nested("fleets.trawl.follows_catch_rates", 2), "“trawl” follows the fish"),
        ({"areas_as_fleets": True}, "from each area as those of a separate fleet"),
    ],
)
def test_a_scenario_is_told_by_what_sets_it_apart(keys, words):
    written = descriptions(study(AREAS, scenarios={"fish": {"usual": {}, "other": keys}}))
    levels = written["levels"]["fish"]
    assert words in levels["other"]
    assert words not in levels["usual"] + written["structure"]
    assert "the study sets" not in levels["other"].lower()
    assert "The stock lives in 2 areas" in written["structure"] + levels["usual"]


def test_catchability_is_not_called_constant_where_fish_move():
    steady = nested("indices.survey.catchability.changes", [])
    written = descriptions(study(AREAS, steady, attracted(model="trend", rate=0.05)))
    assert written["base"] == "No change of catchability is imposed on “survey” itself."
    assert "catchability for the whole stock changes as the fish shift" in written["structure"]
    simple = descriptions(study(steady))
    assert simple["base"] == "The catchability of “survey” does not change."
    assert "structure" not in simple


def test_what_rests_on_two_factors_is_told_as_a_combination():
    scenarios = {
        "range": {"whole": {}, "parted": AREAS},
        "sexes": {"one": {}, "two": {"stock": {"male": {}}}},
    }
    both = {"when": {"range": ["parted"], "sexes": ["two"]}} | MOVING
    written = descriptions(study(scenarios=scenarios, interactions=[both]))
    told = {str(each["when"]): each["words"] for each in written["interactions"]}
    assert told == {
        "{'range': ('parted',), 'sexes': ('one',)}": "Fish stay in the area in which they settle.",
        "{'range': ('parted',), 'sexes': ('two',)}": (
            "At the end of each year, 25% of the fish in “north” move to “south”."
        ),
    }
    assert written["levels"]["range"]["whole"] == "The stock is not divided into areas."
