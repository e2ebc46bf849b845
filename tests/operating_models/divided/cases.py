"""Small divided stocks without random variation, drawn with their options in combination."""

import numpy as np

import mse
from mse.core.draws import Draws
from tests.generator.studies import Dice

FIRST, HISTORY, PROJECTION, AGES = 2001, 5, 3, 4
AREAS, SEASONS = ["bay", "shelf", "deep"], ["spring", "summer", "winter"]


def simulated(table, replicates=(0,)):
    """The simulation at the end of its history."""
    idle = {"procedures": {"only": {"rule": {"model": "constant_catch", "catch": 0}}}}
    study = mse.Study.model_validate(table | idle)
    draws = Draws(study.seed, np.array(replicates), study.years.all)
    return study.crossed_scenarios[0].model.simulate_history(study.years, draws)


def draw_case(seed):
    dice = Dice(seed, 7)
    stock = _stock(dice)
    names = ("trawl", "line", "shrimp")[: dice.pick(1, 2, 3, 3)]
    fleets = {name: _fleet(dice, stock) for name in names}
    if "shrimp" in fleets:
        fleets["shrimp"]["bycatch"] = True
    can_split = len(stock.get("areas", ())) > 1
    return {
        "years": {"first": FIRST, "history": HISTORY, "projection": PROJECTION},
        "observation_error": False,
        "areas_as_fleets": can_split and dice.chance(0.35),
        "stock": stock,
        "fleets": fleets,
        "indices": _indices(dice, stock, fleets),
    }


def _some(dice, names):
    chosen = [name for name in names if dice.chance(0.6)]
    return chosen or [dice.pick(*names)]


def _row(dice, names, size=None):
    weights = np.array([dice.between(0.2, 1, size) for _ in names])
    return dict(zip(names, (weights / weights.sum(axis=0)).tolist(), strict=True))


def _changing(dice, names, size=None):
    early, late = _row(dice, names, size), _row(dice, names, size)
    year = FIRST + dice.pick(2, HISTORY + 1)
    return {name: {"by_year": {FIRST: early[name], year: late[name]}} for name in names}


def _shares(dice, names):
    some = _some(dice, names)
    return dice.pick(some, _row(dice, some), _row(dice, names), _changing(dice, names))


def _rising(dice, top):
    return (top * np.sort(dice.between(0.1, 1, AGES))).tolist()


def _life(dice, first_age, chance):
    return {
        **dice.maybe(chance, weight=_rising(dice, 3)),
        **dice.maybe(chance, natural_mortality=dice.between(0.35, 0.7, AGES)),
        **dice.maybe(chance, maturity=[0.1 * (first_age > 0), *_rising(dice, 1)[1:]]),
        **dice.maybe(chance, length={"model": "at_age", "values": _rising(dice, 80)}),
    }


def _movement(dice, areas):
    rows = {}
    for source in _some(dice, areas):
        ends = [area for area in areas if area == source or dice.chance(0.8)]
        rows[source] = dice.pick(_row, _changing)(dice, ends, dice.pick(None, AGES))
    return rows


def _stock(dice):
    first_age = dice.pick(0, 1, 2)
    curve = dice.pick({"model": "mean"}, *[{"model": "beverton_holt", "steepness": 0.8}] * 3)
    deviations = [0.0, *dice.between(-0.6, 0.6, HISTORY + PROJECTION - 1)]
    stock = {
        "first_age": first_age,
        **_life(dice, first_age, 1),
        "recruitment": {"r0": 1000, "deviations": deviations, **curve},
        **dice.maybe(0.5, f_before_spawning=dice.between(0, 1), m_before_spawning=0.4),
        **dice.maybe(0.5, fbar_ages=[first_age + 1, first_age + 2]),
    }
    has_sexes, has_areas, has_seasons = dice.pick(*[(1, 1, 1)] * 7, *list(np.ndindex(2, 2, 2))[1:])
    if has_sexes:
        stock["male"] = _life(dice, first_age, 0.6)
        stock["female_share"] = dice.pick(0.5, 0.4, {"by_year": {FIRST: 0.6, FIRST + 3: 0.3}})
        stock |= dice.maybe(0.5, spawners="females")
    if has_areas:
        _add_areas(dice, stock)
    if has_seasons:
        _add_seasons(dice, stock)
    if dice.chance(0.3):
        stock["initial"] = {"numbers": _rising(dice, 900)[::-1]}
        if (has_areas or has_sexes) and dice.chance(0.6):
            stock["initial"]["distribution"] = _distribution(dice, stock)
    return stock


def _distribution(dice, stock):
    def in_an_area():
        by_sex = {sex: dice.between(1, 5, AGES) for sex in ("female", "male")}
        return by_sex if "male" in stock else by_sex["female"]

    return {area: in_an_area() for area in stock["areas"]} if "areas" in stock else in_an_area()


def _add_areas(dice, stock):
    areas = stock["areas"] = AREAS[: dice.pick(2, 3)]
    stock |= dice.maybe(0.7, area_sizes={area: dice.between(1, 4) for area in areas})
    # Young fish that settle in the bay alone reach the other areas, so that none is empty.
    stock["movement"] = _movement(dice, areas) | {"bay": _row(dice, areas, dice.pick(None, AGES))}
    stock |= dice.maybe(0.7, recruit_areas=dice.pick(["bay"], _changing(dice, areas)))
    density = {"model": "density_dependence", "power": dice.between(0.5, 1.5)}
    density |= dice.maybe(0.3, abundance="numbers") | dice.maybe(0.3, reference=1500.0)
    trend = {"model": "trend", "rate": dice.between(-0.2, 0.2)}
    changes = {area: dice.pick([density], [trend], [trend, density]) for area in areas[1:]}
    stock |= dice.maybe(0.7, attraction=changes, attracts_recruits=dice.chance(0.7))


def _add_seasons(dice, stock):
    seasons = stock["seasons"] = SEASONS[: dice.pick(2, 3)]
    stock |= dice.maybe(0.7, season_lengths=_row(dice, seasons))
    stock |= dice.maybe(0.6, recruit_seasons=_shares(dice, seasons))
    if "f_before_spawning" in stock or dice.chance(0.5):
        stock["spawning_seasons"] = _shares(dice, seasons)
    stock["by_season"] = {}
    for season in _some(dice, seasons):
        own = stock["by_season"][season] = _life(dice, stock["first_age"], 0.4)
        own |= dice.maybe(0.5 * ("male" in stock), male=_life(dice, stock["first_age"], 0.4))
        if "areas" in stock:
            own |= dice.maybe(0.6 * (season != "spring"), movement=_movement(dice, stock["areas"]))


def _catching(dice, stock, chance, keys):
    curve = dice.pick(
        {"model": "logistic", "age50": stock["first_age"] + dice.between(0, 2), "slope": 1.5},
        {"model": "at_age", "values": dice.between(0.2, 1, AGES)},
        {"model": "length_logistic", "length50": dice.between(20, 40), "sd": 10},
    )
    retention = dice.pick(0.7, _rising(dice, 1))
    values = {"selectivity": curve, "weight": _rising(dice, 3), "retention": retention}
    return {key: values[key] for key in keys if dice.chance(chance)}


def _gear(dice, stock, keys):
    gear = _catching(dice, stock, 0.5, keys) | _catching(dice, stock, 1, ["selectivity"])
    gear["selectivity"] |= dice.maybe(0.2, changes=[{"model": "drift", "rate": 0.1}])
    trend = dice.maybe(0.3, changes=[{"model": "trend", "rate": 0.05}])
    gear |= {"catchability": {"base": dice.between(0.01, 0.05), **trend}, "sample_size": 60}
    has_sexes = "male" in stock
    gear |= dice.maybe(0.5 * has_sexes, male=_catching(dice, stock, 0.5, keys))
    if "seasons" in stock and dice.chance(0.5):
        own = _catching(dice, stock, 0.5, keys)
        own |= dice.maybe(0.5 * has_sexes, male=_catching(dice, stock, 0.5, keys))
        gear["by_season"] = {dice.pick(*stock["seasons"]): own}
    return gear


def _fleet(dice, stock):
    fleet = _gear(dice, stock, ["selectivity", "weight", "retention"])
    driver = dice.pick("f", "effort", "catch")
    scale = {"f": 0.2, "effort": 0.2 / fleet["catchability"]["base"], "catch": 70}[driver]
    values = (scale * np.array(dice.between(0.3, 1, HISTORY))).tolist()
    fleet["history"] = {"driver": driver, "values": values}
    fleet |= {"discard_mortality": dice.pick(1.0, 0.4), "max_f": 10.0}
    fleet |= dice.maybe(0.3, catch_unit="numbers")
    if "seasons" in stock:
        fleet |= dice.maybe(0.7, seasons=_shares(dice, stock["seasons"]))
    if "areas" in stock:
        fleet |= dice.maybe(0.7, areas=_shares(dice, stock["areas"]))
        can_choose = len(fleet.get("areas", AREAS)) > 1
        fleet |= dice.maybe(0.5 * can_choose, follows_catch_rates=dice.pick(0.5, 1.0, 2.0))
    return fleet


def _indices(dice, stock, fleets):
    unit = dice.pick("biomass", "biomass", "numbers", "ssb")
    survey = _gear(dice, stock, ["selectivity", "weight"][: 1 + (unit == "biomass")])
    survey |= {"unit": unit, **dice.maybe(0.2, ages=[stock["first_age"] + 1] * 2)}
    name = dice.pick(*fleets)
    cpue = {"fleet": name, "unit": dice.pick("biomass", "numbers"), "sample_size": 60}
    timing = dice.pick(0.0, dice.between(0.1, 0.9), [dice.between(0, 0.4), dice.between(0.6, 1)])
    if "seasons" in stock and dice.chance(0.4):
        survey["seasons"] = _some(dice, stock["seasons"])
        cpue["seasons"] = _some(dice, list(fleets[name].get("seasons", stock["seasons"])))
    else:
        survey["timing"] = timing
        cpue |= dice.maybe(0.4 * ("seasons" not in fleets[name]), timing=timing)
    if "areas" in stock:
        survey |= dice.maybe(0.7, areas=_some(dice, stock["areas"]))
        cpue |= dice.maybe(0.3, areas=_some(dice, list(fleets[name].get("areas", stock["areas"]))))
    return {"survey": survey, "cpue": cpue}
