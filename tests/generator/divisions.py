"""Sexes, areas and seasons, laid over a drawn study with dice of their own.

The main fleet works unevenly in every area and season, so that each division matters.
"""

import numpy as np

from tests.generator.management import WITH_A_TRIGGER, fleets_under_tac, sets_effort

SHARE_DIVIDED = 0.08
AREAS, SEASONS = ["north", "south", "deep"], ["spring", "summer", "winter"]


def is_divided(table):
    return bool({"male", "areas", "seasons"} & table["stock"].keys())


def part_tables(owner):
    """A stock's or a gear's own table, and those for its sexes and seasons."""
    tables = [owner, *owner.get("by_season", {}).values()]
    return tables + [own["male"] for own in tables if "male" in own]


def reported_names(table, name):
    """Of a gear, in the data and the results."""
    fleet = table["fleets"].get(table["indices"].get(name, {}).get("fleet", name))
    if not (fleet and table.get("areas_as_fleets")):
        return [name]
    areas = [area for area in table["stock"]["areas"] if area in fleet.get("areas", AREAS)]
    return [f"{name}_{area}" for area in areas] if len(areas) > 1 else [name]


def by_own_fleet(table, values):
    """Sums a record's last axis, of gears, over the areas of each of the study's fleets."""
    ends = np.cumsum([len(reported_names(table, name)) for name in table["fleets"]])
    return np.stack([part.sum(axis=-1) for part in np.split(values, ends, axis=-1)[:-1]], axis=-1)


def future_mortality(stock, value):
    """With a value for each sex and season that has an M of its own."""
    future = {"natural_mortality": value}
    if "natural_mortality" in stock.get("male", {}):
        future["male"] = {"natural_mortality": 1.2 * value}
    for season, own in stock.get("by_season", {}).items():
        if "natural_mortality" in own:
            future["by_season"] = {season: {"natural_mortality": 0.9 * value}}
            future["by_season"][season] |= {"male": future["male"]} if "male" in future else {}
    return future


def add_divisions(dice, table):
    if not dice.chance(SHARE_DIVIDED):
        return
    stock = table["stock"]
    has_sexes, has_areas, has_seasons = dice.pick(*[(1, 1, 1)] * 4, *list(np.ndindex(2, 2, 2))[1:])
    if has_sexes:
        _add_sexes(dice, table)
    if has_areas:
        _add_areas(dice, table)
    if has_seasons:
        _add_seasons(dice, table)
        _revise(dice, table)
    if has_areas:
        _manage_areas(dice, table)
        _report_by_area(dice, table)
    if "future" in stock:
        stock["future"] = future_mortality(stock, stock["future"]["natural_mortality"])


def divide_evenly(dice, table):
    """So that no fish could tell. The first season outlasts any time of spawning that is drawn."""
    stock, sizes = table["stock"], _shares(dice, AREAS[:2])
    stock |= {"male": {}, "female_share": dice.between(0.3, 0.7)}
    stock |= {"areas": list(sizes), "area_sizes": sizes}
    stock["movement"] = dict.fromkeys(sizes, sizes)
    stock |= {"seasons": SEASONS[:2], "season_lengths": {"spring": 0.75, "summer": 0.25}}
    stock["spawning_seasons"] = ["spring"]
    for key in ("f_before_spawning", "m_before_spawning"):
        stock[key] /= 0.75
    table["fleets"]["trawl"]["follows_catch_rates"] = dice.pick(0.0, 1.0)
    table["indices"]["survey"]["areas"] = [dice.pick(*sizes)]


def _shares(dice, names, size=None):
    weights = np.array([dice.between(0.4, 1, size) for _ in names])
    return dict(zip(names, (weights / weights.sum(axis=0)).tolist(), strict=True))


def _changing_shares(dice, table, names, size=None):
    first, early, late = table["years"]["first"], *(_shares(dice, names, size) for _ in range(2))
    year = first + dice.pick(6, table["years"]["history"] + 2)
    changing = {name: {"by_year": {first: early[name], year: late[name]}} for name in names}
    return dice.pick(early, early, changing)


def _times(values, factor):
    return (np.array(values) * factor).tolist()


def _later(selectivity, years):
    return selectivity | {"age50": selectivity["age50"] + years}


def _add_sexes(dice, table):
    stock = table["stock"]
    stock["male"] = {
        "weight": _times(stock["weight"], dice.between(0.7, 0.95)),
        **dice.maybe(0.6, natural_mortality=_times(stock["natural_mortality"], 1.2)),
        **dice.maybe(0.3, maturity=np.sqrt(stock["maturity"]).tolist()),
    }
    stock |= dice.maybe(0.4, spawners="females")
    stock |= dice.maybe(0.4, female_share=_changing_shares(dice, table, "fm")["f"])
    for fleet in table["fleets"].values():
        male = {
            **dice.maybe(0.5, selectivity=_later(fleet["selectivity"], 0.5)),
            **dice.maybe(0.2, weight=_times(stock["weight"], 0.9)),
            **dice.maybe(0.2 * (fleet["retention"] != 0), retention=0.8),
        }
        fleet |= {"male": male} if male else {}


def _movement(dice, table):
    """Half of the fish stay, and the others spread over all areas."""
    stock, rows = table["stock"], {}
    for source in stock["areas"]:
        size = dice.pick(None, len(stock["weight"]))
        row = _shares(dice, stock["areas"], size)
        staying = {to: ((np.array(own) + (to == source)) / 2).tolist() for to, own in row.items()}
        rows[source] = dice.pick(staying, staying, _changing_shares(dice, table, row, size))
    return rows


def _add_areas(dice, table):
    stock = table["stock"]
    areas = stock["areas"] = AREAS[: dice.pick(2, 2, 3)]
    stock |= dice.maybe(0.6, area_sizes={area: dice.between(1, 2) for area in areas})
    stock["movement"] = _movement(dice, table)
    change = dice.pick(
        {"model": "trend", "rate": 0.04},
        {"model": "random_walk", "sd": 0.1},
        {"model": "density_dependence", "power": 1.0, "abundance": dice.pick("biomass", "numbers")},
    )
    stock |= dice.maybe(0.6, attraction={"north": [change]})
    # Where recruits settle is the only record of a random walk's attraction.
    if not ("attraction" in stock and change["model"] == "random_walk"):
        settling = dice.pick(["south"], _changing_shares(dice, table, areas))
        stock |= dice.maybe(0.5, recruit_areas=settling) | dice.maybe(0.3, attracts_recruits=False)
    for name, fleet in table["fleets"].items():
        if name == "trawl" or dice.chance(0.3):
            fleet["areas"] = _changing_shares(dice, table, areas)
        else:
            fleet |= dice.maybe(0.5, areas=[dice.pick(*areas)])
        can_choose = len(fleet.get("areas", areas)) > 1
        fleet |= dice.maybe(0.4 * can_choose, follows_catch_rates=dice.pick(0.5, 1.0))
    table["indices"]["survey"] |= dice.maybe(0.5, areas=areas[:-1])


def _add_seasons(dice, table):
    stock, survey = table["stock"], table["indices"]["survey"]
    seasons = stock["seasons"] = SEASONS[: dice.pick(2, 2, 3)]
    # Two equal seasons would meet at a survey's time, where a tiny change moves it across.
    stock |= dice.maybe(1 if len(seasons) == 2 else 0.5, season_lengths=_shares(dice, seasons))
    stock["spawning_seasons"] = dice.pick(seasons[:1], seasons[1:2], _shares(dice, seasons))
    arriving = dice.pick(seasons[1:2], _changing_shares(dice, table, seasons))
    stock |= dice.maybe(0.4, recruit_seasons=arriving)
    later = {
        **dice.maybe(0.5, weight=_times(stock["weight"], 1.15)),
        **dice.maybe(0.3, natural_mortality=_times(stock["natural_mortality"], 1.3)),
    }
    if "areas" in stock:
        later |= dice.maybe(0.4, movement=_movement(dice, table))
    if "male" in stock:
        later |= dice.maybe(0.3, male={"weight": _times(stock["male"]["weight"], 1.1)})
    stock["by_season"] = {seasons[-1]: later}
    for name, fleet in table["fleets"].items():
        if name == "trawl" or dice.chance(0.3):
            fleet["seasons"] = _changing_shares(dice, table, seasons)
        else:
            fleet |= dice.maybe(0.5, seasons=[dice.pick(*seasons)])
        younger = {"selectivity": _later(fleet["selectivity"], -0.4)}
        fleet |= dice.maybe(0.3, by_season={seasons[-1]: younger})
    if survey["timing"] != 0 and dice.chance(0.5):
        del survey["timing"]
        lags = table["procedures"]["only"]["data_lag"]
        is_due_early = isinstance(lags, dict) and lags.get("survey") == 0
        survey["seasons"] = [dice.pick(*seasons[: -1 if is_due_early else None])]


def _revise(dice, table):
    procedure, stock = table["procedures"]["only"], table["stock"]
    is_ageless = procedure.get("assessment", {}).get("model") == "surplus_production"
    if sets_effort(procedure) or "effort_fleets" in procedure or is_ageless or dice.chance(0.5):
        return
    if stock["first_age"] == 0:  # the survey's youngest fish must not depend on later fishing
        stock["spawning_seasons"] = ["spring"]
    if (survey := table["indices"]["survey"]).get("timing") != 0:
        survey.pop("timing", None)
        survey["seasons"] = ["spring"]
    procedure["revision"] = {
        "season": dice.pick(*stock["seasons"][1:]),
        "indices": ["survey"],
        **dice.maybe(0.4, initial_share=0.7, direction=dice.pick("both", "up")),
    }


def _manage_areas(dice, table):
    procedure, areas = table["procedures"]["only"], table["stock"]["areas"]
    if table["fleets"]["trawl"]["history"]["values"][-1] == 0:
        return
    if dice.chance(0.3):
        procedure["closed_areas"], areas = areas[-1:], areas[:-1]
        has_trigger = procedure["rule"]["model"] in WITH_A_TRIGGER
        procedure |= dice.maybe(0.5 * has_trigger, closed_below="trigger")
    if sets_effort(procedure) or dice.chance(0.55):
        return
    if dice.chance(0.5) or "closed_below" in procedure:
        procedure["area_shares"] = _shares(dice, areas)
        return
    keys = "selectivity", "unit", "sd", "sample_size"
    count = {key: table["indices"]["survey"][key] for key in keys}
    count |= {key: own for key, own in table["indices"]["survey"].items() if key == "plus_group"}
    for area in areas:
        table["indices"][f"count_{area}"] = count | {"areas": [area], "timing": 0.0}
    procedure["area_indices"] = {area: f"count_{area}" for area in areas}


def _report_by_area(dice, table):
    """The procedure then knows a fleet by its areas."""
    procedure = table["procedures"]["only"]
    if "effort_fleets" in procedure or not dice.chance(0.3):
        return
    table["areas_as_fleets"] = True

    def renamed(by_gear):
        return {new: own for name, own in by_gear.items() for new in reported_names(table, name)}

    if isinstance(lags := procedure["data_lag"], dict):
        procedure["data_lag"] = renamed(lags | {"ages": renamed(lags.get("ages", {}))})
    if "allocation" in procedure:
        names = [new for name in fleets_under_tac(table) for new in reported_names(table, name)]
        lands = renamed({name: fleet["retention"] != 0 for name, fleet in table["fleets"].items()})
        shares = _shares(dice, [name for name in names if lands[name]])
        procedure["allocation"] = dict.fromkeys(names, 0.0) | shares
    if "index" in procedure["rule"]:
        procedure["rule"]["index"] = reported_names(table, procedure["rule"]["index"])[0]
    if "fishing" in procedure.get("assessment", {}):
        procedure["assessment"]["fishing"] = renamed(procedure["assessment"]["fishing"])
