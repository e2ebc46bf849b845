"""The population in the first year."""

import numpy as np

from mse.arrays import Floats, as_floats
from mse.errors import OptionError
from mse.population.reference_points import summary_f
from mse.simulation.draws import Draws
from operating_models.arrays import Population
from operating_models.conditioning import factors
from operating_models.kernels.reference_points import equilibria
from operating_models.processes.changes import autocorrelated
from operating_models.setting import Setting


def initial_population(setting: Setting, draws: Draws) -> Population:
    replicates, years, gears, ages = setting.gears.selectivity.shape
    by_year, fleets = (replicates, years), len(setting.model.fleets)
    population = Population(
        numbers=np.zeros((replicates, years + 1, ages)),
        deviation=np.zeros((replicates, years + 1)),
        abundance=np.zeros(by_year),
        biomass=np.zeros(by_year),
        ssb=np.zeros(by_year),
        f=np.zeros((*by_year, fleets)),
        f_at_age=np.zeros((*by_year, ages)),
        encountered=np.zeros((*by_year, gears, ages)),
        exposed=np.zeros((*by_year, gears)),
        available=np.zeros((*by_year, gears)),
        catchability=np.zeros((*by_year, gears)),
        effort=np.zeros((*by_year, fleets)),
        intended_catch=np.full((*by_year, fleets), np.nan),
        landings=np.zeros((*by_year, fleets)),
        shortfall=np.zeros((*by_year, fleets)),
    )
    renewal, initial = setting.renewal, setting.model.stock.initial
    known = renewal.known_deviations[0]
    population.deviation[:, 0] = renewal.innovations[:, 0] if np.isnan(known) else known
    if initial.numbers is not None:
        drawn = factors(setting.model.uncertainty.initial_numbers, draws)
        population.numbers[:, 0] = initial.numbers * drawn
        return population
    population.numbers[:, 0] = _equilibrium_numbers(setting, draws.within("stock", "initial"))
    if initial.deviations:
        recruitment_draws = draws.within("stock", "recruitment")
        deviations = _cohort_deviations(setting, population.deviation[:, 0], recruitment_draws)
        population.numbers[:, 0] *= np.exp(deviations - renewal.correction[:, None])
    if not np.isnan(renewal.known_recruits[0, 0]):
        population.numbers[:, 0, 0] = renewal.known_recruits[:, 0]
    return population


def fleet_mix(f: Floats) -> Floats:
    """Each fleet's share of F, by replicate, year and fleet. Closed years keep the last mix."""
    total = f.sum(axis=2, keepdims=True)
    shares = np.divide(f, total, out=np.full_like(f, 1 / f.shape[2]), where=total > 0)
    last_open = np.maximum.accumulate(np.arange(f.shape[1])[:, None] * (total > 0), axis=1)
    return np.take_along_axis(shares, last_open, axis=1)


def _equilibrium_numbers(setting: Setting, draws: Draws) -> Floats:
    model = setting.model
    first_f = setting.history[:, 0].copy()
    for position, fleet in enumerate(model.fleets.values()):
        if fleet.history.driver == "effort":
            planned = setting.catching.drawn[position].planned[:, 0]
            first_f[:, position] = setting.catching.f_at(position, planned, first_f[:, position])
        elif fleet.history.driver == "catch":
            first_f[:, position] = 0.0
    schedule = setting.schedule(fleet_mix(first_f[:, None])[:, 0], (slice(None), 0))
    if model.stock.initial.f is None:
        f_at_age = (first_f[..., None] * setting.gears.selectivity[:, 0, : len(model.fleets)]).sum(
            axis=1
        )
        f = summary_f(f_at_age, setting.ages, model.stock.fbar_ages)
    else:
        f = draws.value("f", model.stock.initial.f)[:, 0]
    renewal, rows = setting.renewal, np.stack(schedule, axis=1)
    recruits = equilibria(rows, renewal.form, renewal.level, renewal.scale, as_floats(f))[1]
    for member in np.flatnonzero(recruits <= 0):
        raise OptionError(
            ("stock", "initial"),
            f"in replicate {draws.replicates[member]} no stock can persist at the initial F of "
            f"{f[member]:.3g}; set a lower stock.initial.f, or give stock.initial.numbers",
        )
    z = schedule.natural_mortality + f[:, None] * schedule.selectivity
    numbers = recruits[:, None] * np.exp(z - np.cumsum(z, axis=1))
    numbers[:, -1] /= -np.expm1(-z[:, -1])
    return np.asarray(numbers)


def _cohort_deviations(setting: Setting, youngest: Floats, draws: Draws) -> Floats:
    """The recruitment process, run backwards from the first year. An AR(1) is reversible."""
    sd = draws.value("sd", setting.model.stock.recruitment.sd)
    deviations = sd * draws.normal("initial deviations", setting.ages)
    deviations[:, 0] = youngest
    return autocorrelated(deviations, setting.renewal.autocorrelation[:, None])
