"""What the gears select and how they weigh it, drawn once for a batch of replicates."""

from typing import NamedTuple, Self

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Flags, Floats
from mse.core.draws import Draws
from operating_models.fishery.records import Gears
from operating_models.options.gears import Fleet
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.resampling import Fill
from operating_models.options.uncertainty import yearly_factors
from operating_models.population.records import LifeHistory
from operating_models.processes.length import Fish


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


def draw_catch_weight(
    model: AgeStructuredOptions, life: LifeHistory, future: Future, draws: Draws
) -> Floats:
    """By replicate, year, fleet and age."""
    age_count = life.weight.shape[2]
    weights = [
        life.weight
        if fleet.weight is None
        else future.biology(draws.within("fleets", name).by_age("weight", fleet.weight, age_count))
        for name, fleet in model.fleets.items()
    ]
    return np.stack(weights, axis=2)


def draw_gears(
    model: AgeStructuredOptions,
    life: LifeHistory,
    fish: Fish,
    catch_weight: Floats,
    future: Future,
    draws: Draws,
) -> tuple[Gears, Floats]:
    """The gears, and what one fish adds to each one's reported total, by year and age."""
    ages, fleets = fish.ages, list(model.fleets)
    selectivities = [_fleet_selectivity(model, name, fish, future, draws) for name in fleets]
    weights, landed_shares = [], []
    for position, (name, fleet) in enumerate(model.fleets.items()):
        retained, dead = _fates(fleet, len(ages), future, draws.within("fleets", name))
        selectivities[position] = selectivities[position] * dead
        landed_shares.append(retained / np.maximum(dead, 1e-300))
        weights.append(catch_weight[:, :, position])
    for name, index in model.indices.items():
        if index.fleet is None:
            selectivity, weight = _selectivity(model, name, fish, draws), life.weight
        else:
            position = fleets.index(index.fleet)
            selectivity, weight = selectivities[position], weights[position]
        if index.weight is not None:
            weight = draws.within("indices", name).by_age("weight", index.weight, len(ages))
            weight = future.biology(weight)
        elif index.unit == "numbers":
            weight = np.ones_like(life.weight)
        elif index.unit == "ssb":
            weight = life.weight * life.maturity
        youngest, oldest = index.ages or (ages[0], ages[-1])
        selectivities.append(selectivity * ((ages >= youngest) & (ages <= oldest)))
        weights.append(weight)
    periods = [(0.0, 1.0)] * len(fleets) + [index.period for index in model.indices.values()]
    start, end = np.array(periods).T
    selectivity = np.ascontiguousarray(np.stack(selectivities, axis=2))
    reported_weight = np.stack(weights, axis=2)
    gears = Gears(
        selectivity=selectivity,
        selected_weight=np.ascontiguousarray(selectivity * reported_weight),
        landed_share=np.stack(landed_shares, axis=2),
        start=start.copy(),
        duration=end - start,
        max_f=np.array([fleet.max_f for fleet in model.fleets.values()]),
    )
    for position, fleet in enumerate(model.fleets.values()):
        if fleet.catch_unit == "numbers":
            reported_weight[:, :, position] = 1.0
    return gears, reported_weight


def _selectivity(model: AgeStructuredOptions, name: str, fish: Fish, draws: Draws) -> Floats:
    """By replicate, year and age. It is 1 for a gear that has none, as an index of SSB may."""
    options = model.gears[name].selectivity
    if options is None:
        return np.ones((len(draws.replicates), len(draws.years), len(fish.ages)))
    drawn_factors = yearly_factors(model.uncertainty.selectivity.get(name), draws, len(fish.ages))
    return options.build(fish, draws.within(*model.place_of(name), "selectivity")) * drawn_factors


def _fleet_selectivity(
    model: AgeStructuredOptions, name: str, fish: Fish, future: Future, draws: Draws
) -> Floats:
    """Its curve is resampled before any changes, so that those go on acting."""
    selectivity, options = _selectivity(model, name, fish, draws), model.fleets[name].selectivity
    if model.resample.selectivity is None:
        return selectivity
    stream = draws.within("fleets", name, "selectivity")
    drawn_factors = yearly_factors(model.uncertainty.selectivity.get(name), draws, len(fish.ages))
    curve = options.model_copy(update={"changes": ()}).build(fish, stream)
    projected = options.changed(future.fishing(curve * drawn_factors), fish, stream)
    return np.where(future.is_projected[:, None], projected, selectivity)


def _fates(fleet: Fleet, age_count: int, future: Future, draws: Draws) -> tuple[Floats, Floats]:
    """The shares of the fish caught that are retained, and that die.

    dead = retained + (1 - retained) x discard mortality
    """
    retained = future.fishing(draws.by_age("retention", fleet.retention, age_count))
    discard_mortality = draws.value("discard_mortality", fleet.discard_mortality)[:, :, None]
    return retained, retained + (1 - retained) * discard_mortality
