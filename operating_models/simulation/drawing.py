"""From a model's options to the parts of a simulation, for a batch of replicates."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats
from mse.core.draws import Draws
from operating_models.fishery.behaviour import Compliance, draw_history, draw_reporting
from operating_models.fishery.catchability import GearCatchabilities
from operating_models.fishery.dynamics import Fishery
from operating_models.fishery.gears import Future, draw_catch_weight, draw_catches, gears_of
from operating_models.fishery.grounds import Grounds, Reporting
from operating_models.fishery.records import FisheryState, Met
from operating_models.fishery.targeting import Targeting, with_writable_selectivity
from operating_models.observation.companions import sample_companions
from operating_models.observation.design import SamplingDesign, Stated
from operating_models.observation.errors import GearErrors
from operating_models.observation.sampler import Sampler
from operating_models.options.gears import Fleet, Index
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.uncertainty import factors
from operating_models.pooling.pooling import Pooling
from operating_models.population.attraction import Attraction
from operating_models.population.divisions import divisions_of, stacked
from operating_models.population.drawing import (
    draw_fish,
    draw_life_history,
    draw_process_error,
    draw_recruitment,
)
from operating_models.population.dynamics import Population
from operating_models.population.records import LifeHistory, PopulationState, Seasons
from operating_models.population.refitting import Refitting
from operating_models.population.unfished import UnfishedYear, first_ssb_per_recruit
from operating_models.processes.length import Fish
from operating_models.simulation.initial import set_first_year
from operating_models.simulation.stating import stated_means, stated_tables, with_mean_biology


class Drawn(NamedTuple):
    population: Population
    fishery: Fishery
    sampler: Sampler
    catch_weight: Floats
    """The true one by replicate, year, fleet and age, for a stock that is not divided."""
    pooling: Pooling | None
    """For one that is."""


def draw_parts(model: AgeStructuredOptions, years: Years, draws: Draws) -> Drawn:
    """At the start of the first year. Results list the drawn parameters in the order drawn here."""
    stock, stock_draws, future = (
        model.stock,
        draws.within("stock"),
        Future.draw(model, years, draws),
    )
    parts = list(chain(*stock.parts))
    lives = [
        draw_life_history(stock, part, model.uncertainty, years, future.biology, stock_draws)
        for part in parts
    ]
    by_part = list(zip(parts, lives, strict=True))
    weights = [draw_catch_weight(model, part, life, future, draws) for part, life in by_part]
    reported_share, history = draw_reporting(model, draws), draw_history(model, years, draws)
    fish = [draw_fish(stock, part, life, stock_draws) for part, life in by_part]
    catches = [
        draw_catches(model, *of_part, future, draws)
        for of_part in zip(parts, lives, fish, weights, strict=True)
    ]
    life = LifeHistory(*(stacked(stock, tables) for tables in zip(*lives, strict=True)))
    population = _population(model, life, years, stock_draws)
    gears = gears_of(model, catches)
    targeting = Targeting.draw(model, gears, draws)
    fishery = Fishery(
        fleets=model.fleets,
        gears=with_writable_selectivity(gears) if targeting else gears,
        reporting=Reporting.of(model),
        targeting=targeting,
        catchability=GearCatchabilities.draw(model, draws),
        grounds=Grounds.draw(model, draws),
        history=history,
        compliance=Compliance.draw(model, reported_share, draws.within("implementation")),
        state=FisheryState.empty(gears),
        met=Met.empty(gears),
    )
    set_first_year(population, fishery, model, draws)
    stated, pooling, means = stated_tables(model, lives[0], fish[0], catches), None, None
    true_catch_weight = stated.catch_weight
    if stock.is_divided:
        pooling = _pooling(model, fishery, fish)
        means = stated_means(model, years)
    elif model.resample.reported == "mean":
        stated = with_mean_biology(stated, model, years, fish[0], draws)
    design = _design(model, stated, reported_share[..., fishery.reporting.fleet_owner], draws)
    return Drawn(population, fishery, Sampler.start(design, means), true_catch_weight, pooling)


def _population(
    model: AgeStructuredOptions, life: LifeHistory, years: Years, draws: Draws
) -> Population:
    stock, uncertainty, recruitment_draws = (
        model.stock,
        model.uncertainty,
        draws.within("recruitment"),
    )
    divisions, refit = divisions_of(stock, draws.years), stock.recruitment.refit
    ssb_per_recruit = first_ssb_per_recruit(life, divisions)
    corrects_bias = stock.recruitment.bias_correction
    return Population(
        ages=stock.ages,
        fbar_ages=stock.fbar_ages,
        life=life,
        unfished=UnfishedYear.of(life, divisions),
        divisions=divisions,
        recruitment=draw_recruitment(stock, uncertainty, ssb_per_recruit, recruitment_draws),
        attraction=Attraction.draw(stock, draws),
        known_numbers={
            year - years.first: numbers * factors(uncertainty.known_numbers.get(year), draws)
            for year, numbers in stock.known_numbers.items()
        },
        state=PopulationState.empty(life, divisions),
        seasons=Seasons.empty(life, divisions),
        process_error=draw_process_error(stock, uncertainty, draws),
        refitting=Refitting(refit, corrects_bias, recruitment_draws) if refit else None,
    )


def _pooling(model: AgeStructuredOptions, fishery: Fishery, fish: list[Fish]) -> Pooling:
    gears = [gear.options for gear in model.reported]
    lengths = [each.length for each in fish[: len(model.stock.parts[0])] if each.length is not None]
    return Pooling(
        *Pooling.empty_tables(fishery, len(model.stock.ages)),
        periods=np.array([gear.period if isinstance(gear, Index) else (0, 1) for gear in gears]),
        counts_numbers=np.array(
            [isinstance(g, Fleet) and g.catch_unit == "numbers" for g in gears]
        ),
        counts_ssb=np.array([isinstance(gear, Index) and gear.unit == "ssb" for gear in gears]),
        lengths=np.stack(lengths, axis=2) if lengths else None,
    )


def _design(
    model: AgeStructuredOptions, stated: Stated, reported_share: Floats, draws: Draws
) -> SamplingDesign:
    stock, with_errors, reported = model.stock, model.observation_error, model.reported
    errors = [
        GearErrors.draw(gear.options, stock.ages, with_errors, draws.within(*gear.place)).scaled(
            factors(model.uncertainty.sd.get(gear.owner), draws),
            factors(model.uncertainty.sd_at_age.get(gear.owner), draws),
        )
        for gear in reported
    ]
    companions = None
    if model.complex:
        companions = sample_companions(model.complex, with_errors, draws.within("complex"))
    return SamplingDesign(
        years=draws.years,
        ages=stock.ages,
        fbar_ages=stock.fbar_ages,
        fleets={gear.name: gear.options for gear in reported if isinstance(gear.options, Fleet)},
        indices={gear.name: gear.options for gear in reported if isinstance(gear.options, Index)},
        errors=errors,
        reporting=reported_share,
        stated=stated,
        has_index_weights=len(stock.sexes) > 1 or len(stock.seasons) > 1,
        companions=companions,
    )
