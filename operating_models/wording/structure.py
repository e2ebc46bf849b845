"""A stock's sexes, areas and seasons, and how its fish and gears move, in plain words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mse.contracts.wording import (
    Fact,
    named_with_options,
    percent,
    phrase_of,
    value_in_words,
    wording_key,
)
from mse.core.errors import joined
from mse.core.parameters import ByYear, rows_of
from operating_models.options.coverage import areas_of
from operating_models.options.gears import Fleet, Index
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.parts import Movement
from operating_models.options.shares import Shares
from operating_models.options.stock import Stock

_MOST_ROUTES, _MOST_NAMES = 6, 8
_OF_THE_STOCK = {
    *("areas", "area_sizes", "seasons", "season_lengths", "female_share", "spawners"),
    *("recruit_areas", "recruit_seasons", "spawning_seasons"),
    *("movement", "attraction", "attracts_recruits"),
}


def is_told(path: tuple[str, ...], value: Any) -> bool:
    """Whether the facts cover the setting at this path."""
    match path:
        case ("areas_as_fleets",) | ("stock", "by_season", _, "movement", *_):
            return True
        case ("fleets" | "indices", _, "areas" | "seasons" | "follows_catch_rates", *_):
            return True
        case ("stock", key, *_):
            return key in _OF_THE_STOCK or (path == ("stock", "male") and not value)
    return False


def facts(model: AgeStructuredOptions) -> Iterator[Fact]:
    stock = model.stock
    yield from _sexes(stock)
    yield from _seasons(stock)
    yield from _areas(stock)
    if len(stock.areas) > 1:
        yield from _movement(stock)
        yield from _attraction(stock)
    for name, gear in model.gears.items():
        yield from _coverage(name, gear, model)
    if len(stock.areas) > 1:
        yield from _what_assessments_see(model)


def _sexes(stock: Stock) -> Iterator[Fact]:
    if not stock.sexes:
        yield Fact("Females and males are not told apart.", is_usual=True)
        return
    counted = "only females count" if stock.spawners == "females" else "both count"
    yield Fact(f"The stock has females and males, and {counted} in the spawning stock.")
    yield Fact(
        f"Females are {_share(stock.female_share)} of the recruits.", stock.female_share == 0.5
    )


def _seasons(stock: Stock) -> Iterator[Fact]:
    if len(stock.seasons) < 2:
        yield Fact("The year is not divided into seasons.", is_usual=True)
        return
    lengths = stock.lengths.tolist() if stock.season_lengths else []
    yield Fact(
        f"The year has {len(stock.seasons)} seasons: {_sized(stock.seasons, lengths, 'it')}."
    )
    first = stock.seasons[:1]
    yield Fact(
        f"Fish spawn {_within(stock.spawning_seasons or first)}, and recruits arrive "
        f"{_within(stock.recruit_seasons or first)}."
    )


def _areas(stock: Stock) -> Iterator[Fact]:
    if len(stock.areas) < 2:
        yield Fact("The stock is not divided into areas.", is_usual=True)
        return
    sizes = stock.sizes.tolist() if stock.area_sizes else []
    areas = _sized(stock.areas, sizes, "its range")
    yield Fact(f"The stock lives in {len(stock.areas)} areas: {areas}.")
    where = _within(stock.recruit_areas) if stock.recruit_areas else "evenly over all areas"
    yield Fact(f"Recruits settle {where}.")
    if any(stock.attraction.values()) and not stock.attracts_recruits:
        yield Fact("An area's pull acts on the fish that move, and not on where recruits settle.")


def _movement(stock: Stock) -> Iterator[Fact]:
    seasonal = {name: own.movement for name, own in stock.by_season.items() if own.movement}
    if routes := _routes(stock.movement):
        yield Fact(f"At the end of each {'season' if stock.seasons else 'year'}, {routes}.")
    elif not any(map(_routes, seasonal.values())):
        yield Fact("Fish stay in the area in which they settle.")
    for name, movement in seasonal.items():
        if words := _routes(movement):
            instead = " instead" * bool(_routes({a: stock.movement.get(a, {}) for a in movement}))
            yield Fact(f"At the end of “{name}”{instead}, {words}.")
        if routes and (staying := [a for a in movement if not _routes({a: movement[a]})]):
            yield Fact(f"At the end of “{name}”, no fish leave {_names(staying)}.")


def _routes(movement: Movement) -> str:
    """Empty if no fish leave their area."""
    routes = [
        (source, target, share)
        for source, shares in movement.items()
        for target, share in shares.items()
        if target != source and max(_numbers(share)) > 0
    ]
    if len(routes) > _MOST_ROUTES:
        shares = _range([number for *_, share in routes for number in _numbers(share)])
        return f"fish move along {len(routes)} routes, each taking {shares} of an area's fish"
    return joined(
        [f"{_share(share)} of the fish in “{a}” move to “{b}”" for a, b, share in routes] or [""]
    )


def _attraction(stock: Stock) -> Iterator[Fact]:
    for area, changes in stock.attraction.items():
        for change in changes:
            yield Fact(_pull(f"“{area}”", change))
    if not any(stock.attraction.values()):
        yield Fact("No area's pull on the fish grows or fades.", is_usual=True)


def _pull(area: str, change: Any) -> str:
    """What one change in an area's attraction does to the stock."""
    words = phrase_of(change) or f"follows {named_with_options(change)}"
    match wording_key(type(change))[1], change:
        case "trend", object(rate=float(rate)) if rate:
            effect = f"The stock shifts {'towards' if rate > 0 else 'away from'} {area}"
            words = words.replace("creeps up", "grows")
        case "random_walk" | "ar1" | "white_noise", _:
            effect = f"The stock wanders into and out of {area}"
            words = words.replace("wanders over the years, as", "follows")
        case "density_dependence", object(power=power, start=start):
            since = "" if start is None else f", from year {start}"
            amount = f"(power {value_in_words(power)}{since})"
            if isinstance(power, float) and power:
                does = "contracts into" if power > 0 else "withdraws from"
                return f"As the stock falls it {does} {area}, and the reverse as it grows {amount}."
            return f"The pull of {area} on the fish is tied to the size of the stock {amount}."
        case _:
            return f"The pull of {area} on the fish {words}."
    return f"{effect}, whose pull on the fish {words}."


def _coverage(name: str, gear: Fleet | Index, model: AgeStructuredOptions) -> Iterator[Fact]:
    stock, is_fleet = model.stock, isinstance(gear, Fleet)
    who = f"The fleet “{name}” fishes" if is_fleet else f"The index “{name}” samples"
    of_fleet = isinstance(gear, Index) and gear.fleet
    if len(stock.areas) > 1:
        usual = f"where “{of_fleet}” fishes" if of_fleet else "in all areas"
        is_part = 0 < len(gear.areas) < len(stock.areas) and isinstance(gear.areas, tuple)
        where = "only " * is_part + _within(gear.areas) if gear.areas else usual
        yield Fact(f"{who} {where}.", is_usual=not gear.areas)
    if len(stock.seasons) > 1 and (is_fleet or gear.seasons):
        when = f"during {_shares(gear.seasons)}" if gear.seasons else "all year"
        yield Fact(f"{who} {when}.", is_usual=not gear.seasons)
    if isinstance(gear, Fleet) and len(areas_of(gear, stock, model.fleets)) > 1:
        if gear.follows_catch_rates == 0:
            yield Fact(f"The fleet “{name}” does not follow the fish.", is_usual=True)
        else:
            yield Fact(
                f"The fleet “{name}” follows the fish, and moves its effort to the areas with the "
                f"best catch rates (power {value_in_words(gear.follows_catch_rates)})."
            )


def _what_assessments_see(model: AgeStructuredOptions) -> Iterator[Fact]:
    if any(gear.is_split for gear in model.reported):
        yield Fact("Assessments see a fleet's data from each area as those of a separate fleet.")
    else:
        yield Fact("Assessments see each fleet's data added up over its areas.")
    yield Fact(
        "Where a fleet or survey does not cover the areas evenly, its catchability for the whole "
        "stock changes as the fish shift among them, even if the gear itself does not change."
    )


def _names(names: Sequence[str]) -> str:
    quoted = [f"“{name}”" for name in names]
    if len(quoted) > _MOST_NAMES:
        quoted[_MOST_NAMES - 1 :] = [f"{len(quoted) - _MOST_NAMES + 1} others"]
    return joined(quoted)


def _sized(names: Sequence[str], shares: Sequence[float], whole: str) -> str:
    if not shares or len(names) > _MOST_NAMES:
        return _names(names)
    sizes = joined([percent(round(share, 3)) for share in shares])
    return f"{_names(names)}, which make up {sizes} of {whole}"


def _within(shares: Shares) -> str:
    return f"in {_shares(shares)}"


def _shares(shares: Shares) -> str:
    if not isinstance(shares, Mapping):
        return _names(shares)
    given = {name: share for name, share in shares.items() if max(_numbers(share)) > 0}
    if len(given) == 1 or len(given) > _MOST_NAMES:
        return _names(list(given))
    return joined([f"“{name}” ({_share(share).rstrip(',')})" for name, share in given.items()])


def _share(share: Any) -> str:
    numbers = _numbers(share)
    if min(numbers) == max(numbers):
        return percent(numbers[0])
    by = ["age"] * any(isinstance(row, tuple) for row in rows_of(share))
    by += ["year"] * (isinstance(share, ByYear) and len(set(rows_of(share))) > 1)
    return f"{_range(numbers)}, by {joined(by)},"


def _range(numbers: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(percent(end(numbers)) for end in (min, max)))


def _numbers(share: Any) -> list[float]:
    return [n for row in rows_of(share) for n in (row if isinstance(row, tuple) else (row,))]
