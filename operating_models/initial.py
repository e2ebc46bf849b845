"""The population in the first year."""

import numpy as np

from mse.core.arrays import Floats, Integers, as_floats
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.population.kernels.catch import solve_f
from mse.population.reference_points import summary_f
from operating_models.arrays import Population
from operating_models.conditioning import factors
from operating_models.kernels.reference_points import equilibria
from operating_models.processes.changes import autocorrelated
from operating_models.setting import Setting

_MIX_PASSES = 20


def initial_population(setting: Setting, draws: Draws) -> Population:
    replicates, years, gears, ages = setting.gears.selectivity.shape
    by_year, fleets = (replicates, years), len(setting.model.fleets)
    population = Population(
        numbers=np.zeros((replicates, years + 1, ages)),
        deviation=np.zeros((replicates, years + 1)),
        process_error=np.ones((replicates, years + 1, ages)),
        arrivals=np.zeros((replicates, years + 1, ages)),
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
    stock, fleets = setting.model.stock, len(setting.model.fleets)
    if stock.initial.f is None:
        first_f, _ = _drivers(setting, np.zeros(len(setting.history), int))
        f_at_age = (first_f[..., None] * setting.gears.selectivity[:, 0, :fleets]).sum(axis=1)
        f = summary_f(f_at_age, setting.ages, stock.fbar_ages)
        numbers, recruits = _equilibrium(setting, first_f, f)
    else:
        f = draws.value("f", stock.initial.f)[:, 0]
        numbers, recruits = _equilibrium(setting, _opening_f(setting, f), f)
    for member in np.flatnonzero(recruits <= 0):
        raise OptionError(
            ("stock", "initial"),
            f"in replicate {draws.replicates[member]} no stock can persist at the initial F of "
            f"{f[member]:.3g}; set a lower stock.initial.f, or give stock.initial.numbers",
        )
    return numbers


def _drivers(setting: Setting, years: Integers) -> tuple[Floats, Floats]:
    """By replicate and fleet, in each replicate's year: F where it is given, and else the catch."""
    members = np.arange(len(years))
    f = setting.history[members, years]
    catch = np.full_like(f, np.nan)
    for position, fleet in enumerate(setting.model.fleets.values()):
        if fleet.history.driver == "effort":
            planned = setting.catching.drawn[position].planned[members, years]
            f[:, position] = setting.catching.f_at(position, planned, f[:, position])
        elif fleet.history.driver == "catch":
            catch[:, position], f[:, position] = f[:, position], 0.0
    return f, catch


def _opening_f(setting: Setting, initial_f: Floats) -> Floats:
    """Each fleet's F in the first year with any fishing. Its ratios share out the initial F.

    The F of a catch depends on the initial numbers, which depend on those ratios.
    """
    f, catch = _drivers(setting, setting.history.any(axis=2).argmax(axis=1))
    fleets, gears = f.shape[1], setting.gears
    for _ in range(_MIX_PASSES if fleets > 1 and (catch > 0).any() else 0):
        numbers, recruits = _equilibrium(setting, f, initial_f)
        # Where this mix leaves no stock, its age structure still tells the fleets apart.
        numbers[recruits <= 0] = _equilibrium(setting, f, 0 * initial_f)[0][recruits <= 0]
        for member, own in enumerate(numbers):
            cell = member, 0, slice(fleets)
            tables = gears.selectivity[cell], gears.selected_weight[cell]
            mortality = setting.life.natural_mortality[member, 0]
            solve_f(own, mortality, *tables, catch[member], gears.max_f, f[member])
    return f


def _equilibrium(setting: Setting, fleet_f: Floats, f: Floats) -> tuple[Floats, Floats]:
    """Numbers at age and recruits, at summary F `f` with the fleets in the ratio `fleet_f`."""
    schedule = setting.schedule(fleet_mix(fleet_f[:, None])[:, 0], (slice(None), 0))
    renewal, rows = setting.renewal, np.stack(schedule, axis=1)
    recruits = equilibria(rows, renewal.form, renewal.level, renewal.scale, as_floats(f))[1]
    z = schedule.natural_mortality + f[:, None] * schedule.selectivity
    numbers = recruits[:, None] * np.exp(z - np.cumsum(z, axis=1))
    numbers[:, -1] /= -np.expm1(-z[:, -1])
    return numbers, recruits


def _cohort_deviations(setting: Setting, youngest: Floats, draws: Draws) -> Floats:
    """The recruitment process, run backwards from the first year. An AR(1) is reversible."""
    sd = draws.value("sd", setting.model.stock.recruitment.sd)
    deviations = sd * draws.normal("initial deviations", setting.ages)
    deviations[:, 0] = youngest
    return autocorrelated(deviations, setting.renewal.autocorrelation[:, None])
