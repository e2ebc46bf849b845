"""Closed areas, shares by area and revisions, given straight to the simulation."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.contracts.operating_model import Revision
from mse.study.scenarios import merge
from tests.operating_models.divided.cases import simulated
from tests.operating_models.divided.plain_model import PlainModel

ROW = 3
SHARES = np.array([0.6, 0.4, 0.0])
NO_EFFORT = np.full((2, 3), np.nan)


def fleet(age50, **keys):
    selectivity = {"model": "logistic", "age50": age50, "slope": 2}
    return {"selectivity": selectivity, "history": {"driver": "f", "values": 0.1}, **keys}


STUDY = {
    "years": {"history": ROW, "projection": 1},
    "observation_error": False,
    "stock": {
        "weight": [0.3, 0.9, 1.5, 2.0],
        "maturity": [0, 0.5, 1, 1],
        "natural_mortality": 0.4,
        "recruitment": {"model": "mean", "r0": 8000, "deviations": [0, 0.3, -0.2, 0.1]},
        "male": {"weight": [0.3, 0.7, 1.0, 1.2]},
        "seasons": ["spring", "summer", "winter"],
        "season_lengths": {"spring": 0.2, "summer": 0.3, "winter": 0.5},
        "spawning_seasons": ["winter"],
        "areas": ["bay", "shelf", "deep"],
        "area_sizes": {"bay": 1, "shelf": 2, "deep": 3},
        "movement": {"bay": {"bay": 0.8, "shelf": 0.2}, "deep": {"shelf": 0.1, "deep": 0.9}},
    },
    "fleets": {
        "trawl": fleet(2, areas={"bay": 0.5, "shelf": 0.3, "deep": 0.2}, retention=0.8),
        "pots": fleet(3, areas=["bay"], seasons={"spring": 0.6, "winter": 0.4}),
        "shrimp": fleet(1, areas=["bay", "shelf"], bycatch=True),
    },
}
STUDIES = {
    "fixed": STUDY,
    "following": merge(STUDY, {"fleets": {"trawl": {"follows_catch_rates": 1.5}}}),
}
either_fleet = pytest.mark.parametrize("name", STUDIES)


@cache
def histories(name):
    return simulated(STUDIES[name], range(2)), PlainModel(STUDIES[name]).run_history()


def outcome(name, catch=200.0, effort=NO_EFFORT, **orders):
    """The managed year of each of two replicates, which have the same history."""
    simulation = histories(name)[0].copy()
    simulation.advance(mse.Orders(np.full(2, catch), effort, **{"shares": SHARES} | orders))
    record = simulation.record()
    return [{key: values[member, ROW] for key, values in record.items()} for member in range(2)]


def by_hand(name, f, catches=(np.nan,) * 3, **options):
    plain = histories(name)[1]
    plain.advance(np.array(f), np.array(catches), **options)
    return plain.years.pop()


def assert_same_year(found, year):
    for key, value in year.record().items():
        assert_allclose(found[key], value, rtol=1e-7, atol=1e-9, err_msg=key)
    effort = (year.f * year.effort_share).sum(axis=1)
    assert_allclose(found["effort_by_area"], effort, rtol=1e-7, atol=1e-12)


def assert_untouched(found, name):
    """A replicate without the measure, beside one that has it."""
    for key, value in outcome(name)[1].items():
        assert_array_equal(found[key], value, err_msg=key)


def closing(*areas):
    return np.array([np.isin(STUDY["stock"]["areas"], areas), [False] * 3])


@either_fleet
def test_a_fleet_takes_its_share_in_its_open_areas_and_bycatch_ignores_the_closure(name):
    closed = closing("shelf")
    found, beside = outcome(name, closed=closed)
    assert_same_year(found, by_hand(name, [np.nan, np.nan, 0.1], 200 * SHARES, closed=closed[0]))
    assert found["catch_by_area"][1] == 0
    assert_allclose(found["effort_by_area"][2], [0.1 / 3, 0.2 / 3, 0])
    assert_untouched(beside, name)


@either_fleet
def test_a_fleet_without_an_open_area_stops_and_the_others_take_its_share(name):
    closed = closing("bay")
    found, beside = outcome(name, closed=closed)
    assert_same_year(found, by_hand(name, [np.nan, 0, 0.1], [200, 0, 0], closed=closed[0]))
    assert_allclose(found["effort"][1:], [0, 0.1])
    assert_untouched(beside, name)


@either_fleet
def test_allowed_effort_moves_to_the_open_areas(name):
    closed, effort = closing("bay"), np.array([[0.3, 0.2, np.nan]] * 2)
    found, _ = outcome(name, np.nan, effort, closed=closed)
    assert_same_year(found, by_hand(name, [0.3, 0, 0.1], closed=closed[0]))
    assert_allclose(found["effort"], [0.3, 0, 0.1])


def test_with_every_area_closed_the_whole_tac_is_left():
    found, _ = outcome("following", closed=closing("bay", "shelf", "deep"))
    assert_same_year(found, by_hand("following", [0, 0, 0.1]))
    assert_allclose(found["catch_shortfall"], 200)


@either_fleet
@pytest.mark.parametrize("basis", ["removals", "landings"])
def test_each_area_gives_its_share_of_the_tac(name, basis):
    area_shares = np.array([[0.5, 0.1, 0.4], [np.nan] * 3])
    found, beside = outcome(name, area_shares=area_shares, basis=basis)
    if basis == "removals":
        assert_allclose(found["catch_by_area"], [100, 20, 80])
        assert_untouched(beside, name)
    assert_allclose(found["landings" if basis == "landings" else "catch"], 200)
    # Only the trawl fishes the shelf and the deep, and all its discards die.
    assert_allclose(found["catch_by_area"][2], 80 / (0.8 if basis == "landings" else 1))
    assert found["catch_shortfall"] == 0


def test_the_effort_by_area_is_what_takes_each_areas_share():
    found, _ = outcome("fixed", area_shares=np.array([[0.5, 0.1, 0.4]] * 2))
    plain, stated = histories("fixed")[1], by_hand("fixed", [0.1] * 3)
    shares = stated.effort_share.sum(axis=1)
    f = np.divide(found["effort_by_area"], shares, out=np.zeros((3, 3)), where=shares > 0)
    assert_same_year(found, plain.fish(ROW + 1, stated.numbers, f))


@either_fleet
@pytest.mark.parametrize("season", [1, 2])
@pytest.mark.parametrize("revised", [150.0, 300.0])
def test_the_seasons_after_a_revision_take_what_is_left_of_it(name, season, revised):
    first = outcome(name)[0]
    found, beside = outcome(name, revision=Revision(season, np.array([revised, 200.0])))
    assert_allclose(found["catch_by_season"][:season], first["catch_by_season"][:season])
    assert_allclose(found["catch"], revised)
    assert found["catch_shortfall"] == 0
    for key, value in first.items():
        assert_allclose(beside[key], value, rtol=1e-7, err_msg=key)
    # One f for each fleet before the revision, and another after it, explain the whole year.
    early = by_hand(name, [np.nan, np.nan, 0.1], 200 * SHARES)
    before = early.effort_share[:, :season].sum(axis=(1, 2))
    f = early.f.copy()
    f[:, season:] = ((found["effort"] - f[:, 0, 0] * before) / (1 - before))[:, None, None]
    assert_same_year(found, histories(name)[1].fish(ROW + 1, early.numbers, f))


def test_a_revision_below_what_was_taken_stops_the_managed_fleets():
    first = outcome("fixed")[0]
    found, _ = outcome("fixed", revision=Revision(2, np.full(2, 10.0)))
    assert_allclose(found["catch_by_season"], [*first["catch_by_season"][:2], 0])
    assert_allclose(found["effort"][2], 0.1)
    assert found["catch_shortfall"] == 0


def test_a_revision_opens_a_closed_fishery():
    found, _ = outcome("fixed", 0.0, revision=Revision(1, np.full(2, 120.0)))
    assert found["catch_by_season"][0] == 0
    assert_allclose(found["fleet_catch"][:2], [72, 48])


@either_fleet
def test_a_closure_shares_and_a_revision_hold_together(name):
    orders = {"closed": closing("shelf"), "area_shares": np.array([[0.7, 0.0, 0.3]] * 2)}
    first = outcome(name, **orders)[0]
    found, _ = outcome(name, revision=Revision(1, np.full(2, 260.0)), **orders)
    assert_allclose(found["catch_by_season"][0], first["catch_by_season"][0])
    assert_allclose(found["catch_by_area"], [182, 0, 78])


def test_max_f_holds_in_the_area_where_the_stated_shares_make_f_highest():
    """The trawl puts half of its effort into a sixth of the range, and the pots all of theirs."""
    found, _ = outcome("fixed", 1e6)
    peaks = 1 / (1 + np.exp(-2 * (4 - np.array([2, 3]))))
    assert_allclose(found["effort"][:2], 3 / peaks / [3, 6])
    assert_allclose(found["catch"] + found["catch_shortfall"], 1e6)


@pytest.mark.parametrize("control", ["effort", "catch"])
def test_each_area_of_a_split_fleet_follows_its_own_orders(control):
    """The fleets are the trawl in three areas, the pots, and the shrimp fleet in two areas."""
    simulation = simulated(STUDIES["following"] | {"areas_as_fleets": True})
    parts, free = np.array([0.1, 0.2, 0.4, 0.3, 0, 0]), np.full((1, 6), np.nan)
    if control == "effort":
        simulation.advance(mse.Orders(free[:, 0], np.where(parts > 0, parts / 2, free)))
    else:
        simulation.advance(mse.Orders(np.full(1, 200.0), free, shares=parts))
    name, total = ("effort", 0.5) if control == "effort" else ("fleet_catch", 200)
    assert_allclose(simulation.record()[name][0, ROW, :4], total * parts[:4])
