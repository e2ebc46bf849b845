"""What the gears select and how they weigh it, drawn once for a batch of replicates."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Flags, Floats
from mse.core.draws import Draws
from operating_models.fishery.grounds import Timetable
from operating_models.fishery.records import Gears
from operating_models.options.gears import Fleet
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.parts import Part
from operating_models.options.resampling import Fill
from operating_models.options.uncertainty import yearly_factors
from operating_models.population.divisions import stacked
from operating_models.population.records import LifeHistory
from operating_models.processes.length import Fish
from operating_models.processes.selectivity import Selectivity


class Future(NamedTuple):
    """How the projected years of a table are resampled. Without resampling it stays as it is."""

    biology: Fill
    fishing: Fill
    is_projected: Flags
    """By year."""

    @classmethod
    def draw(
        cls, model: AgeStructuredOptions, years: Years, draws: Draws, mean: bool = False
    ) -> Self:
        return cls(
            biology=model.resample.fill("biology", years, draws, mean),
            fishing=model.resample.fill("selectivity", years, draws, mean),
            is_projected=draws.years >= years.first_projected,
        )


class Catches(NamedTuple):
    """What the gears take of one sex in one season, by replicate, year, gear and age."""

    selectivity: Floats
    weight: Floats
    """What one fish adds to a fleet's catch by weight, or to an index."""
    landed_share: Floats
    """By fleet."""


def draw_catch_weight(
    model: AgeStructuredOptions, part: Part, life: LifeHistory, future: Future, draws: Draws
) -> Floats:
    """By replicate, year, fleet and age."""
    own = [_own_weight(model, name, part, future, draws) for name in model.fleets]
    return np.stack([life.weight if weight is None else weight for weight in own], axis=2)


def draw_catches(
    model: AgeStructuredOptions,
    part: Part,
    life: LifeHistory,
    fish: Fish,
    catch_weight: Floats,
    future: Future,
    draws: Draws,
) -> Catches:
    ages, fleets = fish.ages, list(model.fleets)
    selectivities = [_fleet_selectivity(model, name, part, fish, future, draws) for name in fleets]
    weights, landed_shares = [], []
    for position, (name, fleet) in enumerate(model.fleets.items()):
        retained, dead = _fates(fleet, part, len(ages), future, draws.within("fleets", name))
        selectivities[position] = selectivities[position] * dead
        landed_shares.append(retained / np.maximum(dead, 1e-300))
        weights.append(catch_weight[:, :, position])
    for name, index in model.indices.items():
        if index.fleet is None:
            selectivity, weight = _selectivity(model, name, part, fish, draws), life.weight
        else:
            position = fleets.index(index.fleet)
            selectivity, weight = selectivities[position], weights[position]
        if (own := _own_weight(model, name, part, future, draws)) is not None:
            weight = own
        elif index.unit == "numbers":
            weight = np.ones_like(life.weight)
        elif index.unit == "ssb":
            weight = life.weight * life.maturity
        youngest, oldest = index.ages or (ages[0], ages[-1])
        selectivities.append(selectivity * ((ages >= youngest) & (ages <= oldest)))
        weights.append(weight)
    return Catches(*(np.stack(each, axis=2) for each in (selectivities, weights, landed_shares)))


def gears_of(model: AgeStructuredOptions, catches: Sequence[Catches]) -> Gears:
    """From the catches of each of the stock's parts."""
    selectivity, weight, landed = (
        stacked(model.stock, each) for each in zip(*catches, strict=True)
    )
    return Gears(
        selectivity=np.ascontiguousarray(selectivity),
        selected_weight=np.ascontiguousarray(selectivity * weight),
        landed_share=np.ascontiguousarray(landed),
        max_f=np.array([fleet.max_f for fleet in model.fleets.values()]),
        **Timetable.of(model)._asdict(),
    )


def _own_weight(
    model: AgeStructuredOptions, name: str, part: Part, future: Future, draws: Draws
) -> Floats | None:
    values, path = part.lookup(model.gears[name], "weight")
    if values is None:
        return None
    stream = draws.within(*model.place_of(name), *path)
    return future.biology(stream.by_age("weight", values, len(model.stock.ages)))


def _curves(
    model: AgeStructuredOptions, name: str, part: Part, draws: Draws
) -> list[tuple[Selectivity, Draws]]:
    """The part's selectivity, and then the gear's main one if that is another, with their draws."""
    gear = model.gears[name]
    options, path = part.lookup(gear, "selectivity")
    places = {path: options, (): gear.selectivity}
    return [
        (curve, draws.within(*model.place_of(name), *place, "selectivity"))
        for place, curve in places.items()
        if curve is not None
    ]


def _selectivity(
    model: AgeStructuredOptions, name: str, part: Part, fish: Fish, draws: Draws
) -> Floats:
    """By replicate, year and age. It is 1 for a gear that has none, as an index of SSB may."""
    if not (curves := _curves(model, name, part, draws)):
        return np.ones((len(draws.replicates), len(draws.years), len(fish.ages)))
    (own, stream), *main = curves
    drawn_factors = yearly_factors(model.uncertainty.selectivity.get(name), draws, len(fish.ages))
    return _changed(own.build(fish, stream), main, fish) * drawn_factors


def _fleet_selectivity(
    model: AgeStructuredOptions, name: str, part: Part, fish: Fish, future: Future, draws: Draws
) -> Floats:
    """Its curve is resampled before any changes, so that those go on acting."""
    selectivity = _selectivity(model, name, part, fish, draws)
    if model.resample.selectivity is None:
        return selectivity
    curves = _curves(model, name, part, draws)
    own, stream = curves[0]
    drawn_factors = yearly_factors(model.uncertainty.selectivity.get(name), draws, len(fish.ages))
    curve = own.model_copy(update={"changes": ()}).build(fish, stream)
    projected = _changed(future.fishing(curve * drawn_factors), curves, fish)
    return np.where(future.is_projected[:, None], projected, selectivity)


def _changed(selectivity: Floats, curves: list[tuple[Selectivity, Draws]], fish: Fish) -> Floats:
    for options, stream in curves:
        selectivity = options.changed(selectivity, fish, stream)
    return selectivity


def _fates(
    fleet: Fleet, part: Part, age_count: int, future: Future, draws: Draws
) -> tuple[Floats, Floats]:
    """The shares of the fish caught that are retained, and that die.

    dead = retained + (1 - retained) x discard mortality
    """
    retention, path = part.lookup(fleet, "retention")
    retained = future.fishing(draws.within(*path).by_age("retention", retention, age_count))
    discard_mortality = draws.value("discard_mortality", fleet.discard_mortality)[:, :, None]
    return retained, retained + (1 - retained) * discard_mortality
