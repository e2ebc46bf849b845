"""The stock's biology and recruitment, drawn once for a batch of replicates."""

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.population.recruitment import CURVES, level_and_scale
from operating_models.options.parts import Biology, Part
from operating_models.options.resampling import Fill
from operating_models.options.stock import Stock
from operating_models.options.uncertainty import Uncertainty, factors, yearly_factors
from operating_models.population.records import DrawnRecruitment, LifeHistory, ProcessError
from operating_models.processes.length import Fish


def draw_life_history(
    stock: Stock, part: Part, uncertainty: Uncertainty, years: Years, resampled: Fill, draws: Draws
) -> LifeHistory:
    """Of one sex in one season, by replicate, year and age.

    `stock.future` comes before resampling, and takes no factor from the draws of a fit.
    """
    age_count, projected = len(stock.ages), slice(years.history, None)
    tables = {}
    for key in LifeHistory._fields:
        values, path = part.lookup(stock, key)
        tables[key] = draws.within(*path).by_age(key, values, age_count)
    tables["natural_mortality"] *= yearly_factors(uncertainty.natural_mortality, draws, age_count)
    tables = {key: resampled(table) for key, table in tables.items()}
    for key in Biology.model_fields:
        values, path = part.lookup(stock.future, key)
        if values is not None:
            future = draws.within("future", *path).by_age(key, values, age_count)
            tables[key][:, projected] = future[:, projected]
    if stock.spawning_output:
        tables["maturity"] *= stock.spawning_output
    if part.is_male and stock.spawners == "females":
        tables["maturity"][:] = 0.0
    return LifeHistory(**tables)


def draw_fish(stock: Stock, part: Part, life: LifeHistory, draws: Draws) -> Fish:
    """What selectivity may depend on, for one sex in one season."""
    length, path = part.lookup(stock, "length")
    if length is None:
        return Fish(stock.ages)
    return Fish(*length.build(stock.ages, life.weight, draws.within(*path, "length")))


def draw_recruitment(
    stock: Stock, uncertainty: Uncertainty, ssb_per_recruit: Floats, draws: Draws
) -> DrawnRecruitment:
    """`ssb_per_recruit` is that without fishing, under the first year's biology."""
    options = stock.recruitment
    r0 = draws.value("r0", options.r0)[:, 0]
    sd = draws.value("sd", options.sd)[:, 0]
    autocorrelation = draws.value("autocorrelation", options.autocorrelation)[:, 0]
    shape = options.shape(draws)[:, 0]
    level, scale = level_and_scale(options.form, r0, r0 * ssb_per_recruit, shape)
    # One year beyond the last, whose recruits close the last year's step.
    years = np.append(draws.years, draws.years[-1] + 1)
    innovations = sd[:, None] * draws.normal("deviations", years)
    innovations[:, 1:] *= np.sqrt(1 - autocorrelation**2)[:, None]
    known_deviations = np.full(len(years), np.nan)
    known_deviations[: len(options.deviations)] = options.deviations
    curve_factors = factors(uncertainty.curve, draws)
    known_recruits = _known_recruits(stock, factors(uncertainty.recruits, draws), years)
    is_known = np.isfinite(known_recruits[0]) | np.isfinite(known_deviations)
    factor, mean_factor = options.factors(years, is_known, draws)
    return DrawnRecruitment(
        form=np.full(len(r0), CURVES.index(options.form)),
        first_age=stock.first_age,
        level=level * curve_factors[:, 0],
        scale=scale * curve_factors[:, -1],
        factor=factor,
        mean_factor=mean_factor,
        autocorrelation=np.ascontiguousarray(autocorrelation),
        bias_correction=sd**2 / 2 * options.bias_correction,
        innovations=innovations,
        known_deviations=known_deviations,
        known_recruits=known_recruits,
    )


def draw_process_error(stock: Stock, uncertainty: Uncertainty, draws: Draws) -> ProcessError:
    """factor = exp(sd x a standard normal), in the years whose numbers are not known."""
    shape = len(draws.replicates), len(draws.years) + 1, len(stock.ages)
    factor = np.ones(shape)
    if stock.survival_sd != 0:
        sd = draws.by_age("survival_sd", stock.survival_sd, len(stock.ages))
        sd *= factors(uncertainty.survival_sd, draws)[:, None]
        normals = np.stack([draws.normal(f"survival to age {age}") for age in stock.ages], axis=2)
        factor[:, 1:-1, 1:] = np.exp(sd * normals)[:, 1:, 1:]
        factor[:, [year - draws.years[0] for year in stock.known_numbers]] = 1.0
    return ProcessError(factor, arrivals=np.zeros(shape))


def _known_recruits(stock: Stock, drawn_factors: Floats, years: Integers) -> Floats:
    """By replicate and year. The years that `recruitment` lists come before `known_numbers`."""
    options = stock.recruitment
    known = np.full((len(drawn_factors), len(years)), np.nan)
    known[:, : len(options.recruits)] = options.recruits * drawn_factors
    listed_years = max(len(options.recruits), len(options.deviations))
    for year, numbers in stock.known_numbers.items():
        position = year - years[0]
        if position >= listed_years and numbers[0] > 0:
            known[:, position] = numbers[0]
    return known
