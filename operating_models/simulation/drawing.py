"""From a model's options to the three parts of a simulation, for a batch of replicates."""

from dataclasses import replace

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.draws import Draws
from operating_models.fishery.behaviour import Compliance, draw_history, draw_reporting
from operating_models.fishery.catchability import GearCatchabilities
from operating_models.fishery.dynamics import Fishery
from operating_models.fishery.gears import Future, draw_catch_weight, draw_gears
from operating_models.fishery.records import FisheryState
from operating_models.fishery.targeting import Targeting, with_writable_selectivity
from operating_models.observation.companions import sample_companions
from operating_models.observation.design import SamplingDesign
from operating_models.observation.errors import GearErrors
from operating_models.observation.sampler import Sampler
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.uncertainty import factors
from operating_models.population.drawing import (
    draw_life_history,
    draw_process_error,
    draw_recruitment,
)
from operating_models.population.dynamics import Population, empty_state
from operating_models.population.refitting import Refitting
from operating_models.processes.length import Fish
from operating_models.simulation.initial import set_first_year


def draw_parts(
    model: AgeStructuredOptions, years: Years, draws: Draws
) -> tuple[Population, Fishery, Sampler]:
    """At the start of the first year. Results list the drawn parameters in the order drawn here."""
    stock, ages, stock_draws = model.stock, model.stock.ages, draws.within("stock")
    future = Future.draw(model, years, draws)
    life = draw_life_history(stock, model.uncertainty, years, future.biology, stock_draws)
    catch_weight = draw_catch_weight(model, life, future, draws)
    reporting = draw_reporting(model, draws)
    history = draw_history(model, years, draws)
    fish = Fish(ages)
    if stock.length:
        fish = stock.length.build(ages, life.weight, stock_draws.within("length"))
    gears, reported_weight = draw_gears(model, life, fish, catch_weight, future, draws)
    recruitment_draws = stock_draws.within("recruitment")
    refit, corrects_bias = stock.recruitment.refit, stock.recruitment.bias_correction
    population = Population(
        ages=ages,
        fbar_ages=stock.fbar_ages,
        life=life,
        recruitment=draw_recruitment(stock, model.uncertainty, life, recruitment_draws),
        known_numbers={
            year - years.first: numbers * factors(model.uncertainty.known_numbers.get(year), draws)
            for year, numbers in stock.known_numbers.items()
        },
        state=empty_state(*life.weight.shape),
        process_error=draw_process_error(stock, model.uncertainty, stock_draws),
        refitting=Refitting(refit, corrects_bias, recruitment_draws) if refit else None,
    )
    targeting = Targeting.draw(model, gears, draws)
    fishery = Fishery(
        fleets=model.fleets,
        gear_names=tuple(model.gears),
        gears=with_writable_selectivity(gears) if targeting else gears,
        targeting=targeting,
        catchability=GearCatchabilities.draw(model, draws),
        catch_weight=catch_weight,
        history=history,
        compliance=Compliance.draw(model, reporting, draws.within("implementation")),
        state=FisheryState.empty(gears),
    )
    set_first_year(population, fishery, model, draws)
    with_errors = model.observation_error
    errors = [
        GearErrors.draw(gear, ages, with_errors, draws.within(*model.place_of(name))).scaled(
            factors(model.uncertainty.sd.get(name), draws),
            factors(model.uncertainty.sd_at_age.get(name), draws),
        )
        for name, gear in model.gears.items()
    ]
    companions = None
    if model.complex:
        companions = sample_companions(model.complex, with_errors, draws.within("complex"))
    design = SamplingDesign(
        years=draws.years,
        ages=ages,
        fbar_ages=stock.fbar_ages,
        fleets=model.fleets,
        indices=model.indices,
        errors=errors,
        reporting=reporting,
        reported_weight=reported_weight,
        catch_weight=catch_weight,
        landed_share=gears.landed_share,
        biology=life._asdict(),
        length=fish.length,
        companions=companions,
    )
    if model.resample.reported == "mean":
        design = _with_mean_biology(design, model, years, fish, draws)
    return population, fishery, Sampler.start(design)


def _with_mean_biology(
    design: SamplingDesign, model: AgeStructuredOptions, years: Years, fish: Fish, draws: Draws
) -> SamplingDesign:
    """The data state the means of the years that are resampled, and not each year's values."""
    future = Future.draw(model, years, draws, mean=True)
    stock_draws = draws.within("stock")
    life = draw_life_history(model.stock, model.uncertainty, years, future.biology, stock_draws)
    catch_weight = draw_catch_weight(model, life, future, draws)
    gears, stated_weight = draw_gears(model, life, fish, catch_weight, future, draws)
    # A gear that counts each age has no total of its own, only their sum at the stated weights.
    counts_ages = np.array([gear.age_errors == "lognormal" for gear in model.gears.values()])
    return replace(
        design,
        reported_weight=np.where(counts_ages[:, None], stated_weight, design.reported_weight),
        catch_weight=catch_weight,
        landed_share=gears.landed_share,
        biology=life._asdict(),
    )
