"""A fault in the keys of a divided stock is refused with its key and its cause."""

import pytest
import tomli_w

import mse
from tests.support import SECOND_FLEET, nested, table

DIVIDED = {"stock": {"male": {}, "areas": ["north", "south"], "seasons": ["wet", "dry"]}}
FLAT = {"model": "at_age", "values": [1, 1, 1, 1, 1]}
ROW = [1, 1, 1, 1, 1]
BOTH_SEXES = {"female": ROW, "male": ROW}
TREND = [{"model": "trend", "rate": 0.1}]
CPUE = nested("indices.cpue.fleet", "trawl")

# The key that is set, its value, and the message from the end of that key on.
OF_A_DIVIDED_STOCK = [
    ("stock.movement.north", {"north": 0.7, "south": 0.2}, ": sums to 0.9; give shares"),
    ("stock.movement.north", {"south": 0.2}, ": sums to 0.2"),
    (
        "stock.movement.north",
        {"north": [0.8, 0.8, 0.9, 0.8, 0.8], "south": 0.2},
        ": sums to 1.1 at age 3",
    ),
    (
        "stock.movement.north",
        {"north": {"by_year": {"1": 0.8, "15": 0.5}}, "south": 0.2},
        ": sums to 0.7 in 15",
    ),
    ("stock.movement.north", {}, ": is empty"),
    ("stock.movement.north", {"north": 1.2, "south": -0.2}, ".north: "),
    ("stock.movement.north", {"north": [0.5, 0.5], "south": 0.5}, ".north: "),
    ("stock.movement.north", {"north": {"uniform": [0.4, 0.6]}}, ".north: cannot be drawn"),
    ("stock.movement.north", {"north": 0.5, "suoth": 0.5}, ": unknown area 'suoth'; did you mean"),
    ("stock.movement", {"east": {"north": 1}}, ": unknown area 'east'"),
    ("stock.by_season.dry.movement.south", {"north": 0.5}, ": sums to 0.5"),
    ("stock.by_season", {"winter": {"weight": ROW}}, ": unknown season 'winter'"),
    ("stock.by_season.dry.male.weight", [1, 2], ": "),
    ("stock.male.maturity", [1, 1], ": "),
    ("stock.areas", ["north", "north"], ": names 'north' twice"),
    ("stock.seasons", ["wet", "wet"], ": names 'wet' twice"),
    ("stock.area_sizes", {"north": 2}, ": lacks the area 'south'"),
    ("stock.area_sizes", {"north": 2, "south": 0}, ".south: "),
    ("stock.season_lengths", {"wet": 3, "dry": 9}, ": sums to 12"),
    ("stock.recruit_areas", {"north": 0.5, "south": 0.4}, ": sums to 0.9"),
    ("stock.recruit_areas", {"north": [0.5] * 5, "south": 0.5}, ".north: should be one number"),
    ("stock.recruit_seasons", ["north"], ": unknown season 'north'"),
    ("stock.spawning_seasons", {"dry": 0.5}, ": sums to 0.5"),
    ("stock.female_share", 1, ": should be above 0 and below 1"),
    ("stock.m_before_spawning", 0.3, ": is a share of the spawning season"),
    ("stock.attraction", {"east": TREND}, ": unknown area 'east'"),
    (
        "stock.attraction.north",
        [{"model": "effort_power", "power": 1, "reference": 1}],
        "[1]: cannot follow effort",
    ),
    ("stock.initial.distribution", {"north": BOTH_SEXES}, ": should have a key for each of"),
    ("stock.initial.distribution", {"north": ROW, "south": ROW}, ".north: should have a key"),
    ("fleets.trawl.areas", ["east"], ": unknown area 'east'"),
    ("fleets.trawl.areas", {"north": 0.6, "south": 0.6}, ": sums to 1.2"),
    ("fleets.trawl.areas", 3, ": should be a list of names"),
    ("fleets.trawl.seasons", {"winter": 1}, ": unknown season 'winter'"),
    ("fleets.trawl.by_season", {"winter": {"retention": 0.5}}, ": unknown season 'winter'"),
    ("fleets.trawl.follows_catch_rates", -1, ": "),
    (
        "fleets.trawl.male.selectivity",
        FLAT | {"changes": [{"model": "cohort_targeting"}]},
        ".changes: cannot target cohorts",
    ),
    ("indices.survey.areas", ["east"], ": unknown area 'east'"),
    ("indices.survey.seasons", ["winter"], ": unknown season 'winter'"),
    ("indices.survey.male.retention", 0.5, ": is for a fleet"),
]
OF_A_SIMPLE_STOCK = [
    ("fleets.trawl.areas", ["north"], ": names 'north', but the stock has no areas"),
    ("indices.survey.seasons", ["wet"], ": names 'wet', but the stock has no seasons"),
    ("stock.movement", {"north": {"north": 1}}, ": names 'north', but the stock has no areas"),
    ("fleets.trawl.male", {"selectivity": FLAT}, ": needs a stock of two sexes"),
    ("stock.future.male", {"natural_mortality": 0.2}, ": needs a stock of two sexes"),
    ("stock.female_share", 0.4, ": needs a stock of two sexes"),
    ("stock.spawners", "females", ": needs a stock of two sexes"),
    ("stock.initial.distribution", {"north": ROW}, ": needs a stock with areas or two sexes"),
    ("fleets.trawl.follows_catch_rates", 1, ": needs two areas or more"),
    ("areas_as_fleets", True, ": needs two areas or more"),
]
# With what the key conflicts, and then as above.
IN_CONFLICT = [
    (nested("indices.survey.timing", 0.5), "indices.survey.seasons", ["wet"], ": takes the place"),
    (nested("fleets.trawl.areas", ["north"]), "fleets.trawl.follows_catch_rates", 1, ": needs two"),
    (
        CPUE | nested("fleets.trawl.areas", ["north"]),
        "indices.cpue.areas",
        ["south"],
        ": has 'south', which 'trawl' does not fish",
    ),
    (
        CPUE | nested("fleets.trawl.seasons", ["wet"]),
        "indices.cpue.timing",
        [0.6, 0.9],
        ": lies outside the seasons in which 'trawl' fishes",
    ),
    (CPUE, "indices.cpue.male.selectivity", FLAT, ": is that of fleet 'trawl'"),
    (
        nested("indices.survey.unit", "numbers"),
        "indices.survey.male.weight",
        ROW,
        ": has no effect",
    ),
    (
        nested("stock.attracts_recruits", False),
        "stock.attraction",
        {"north": TREND},
        ": has no effect",
    ),
    (
        nested("stock.male.natural_mortality", 0.4),
        "stock.future.natural_mortality",
        0.5,
        ": would replace stock.male.natural_mortality too",
    ),
    (nested("stock.first_age", 0), "stock.male.maturity", [0.1, 1, 1, 1, 1], ": "),
    (
        nested("fleets.trawl_north", SECOND_FLEET | {"areas": ["north"]}),
        "areas_as_fleets",
        True,
        ": gives the name 'trawl_north' to two gears",
    ),
    (
        nested("fleets.trawl.observed.totals", [100] * 12),
        "areas_as_fleets",
        True,
        ": cannot divide the real data of 'trawl'",
    ),
    (
        nested("resample.biology", [10, 12]),
        "stock.male.weight",
        {"by_year": {"1": ROW, "16": ROW}},
        ": has a row for 16, which resample.biology would replace",
    ),
]
CASES = [
    *(((DIVIDED,), *case) for case in OF_A_DIVIDED_STOCK),
    *(((), *case) for case in OF_A_SIMPLE_STOCK),
    *(((DIVIDED, layer), *case) for layer, *case in IN_CONFLICT),
]


def load(folder, *layers):
    (folder / "study.toml").write_text(tomli_w.dumps(table(*layers)), "utf-8")
    return mse.load_study(folder / "study.toml")


@pytest.mark.parametrize(("layers", "key", "value", "cause"), CASES, ids=[c[1] for c in CASES])
def test_a_fault_is_refused_with_its_key(tmp_path, layers, key, value, cause):
    load(tmp_path, *layers)
    with pytest.raises(mse.InputError) as refusal:
        load(tmp_path, *layers, nested(key, value))
    assert f" {key}{cause}" in str(refusal.value)
