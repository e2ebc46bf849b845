"""The population in the first year."""

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.population.kernels.catch import solve_f
from mse.population.reference_points import ReferencePoints, summary_f
from operating_models.fishery.behaviour import fleet_mix
from operating_models.fishery.dynamics import Fishery
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.stock import Initial
from operating_models.options.uncertainty import factors
from operating_models.population.dynamics import Population
from operating_models.processes.changes import autocorrelated
from operating_models.simulation.schedule import true_schedule

_MIX_PASSES = 20


def set_first_year(
    population: Population, fishery: Fishery, model: AgeStructuredOptions, draws: Draws
) -> None:
    """Write the first year's numbers and recruitment deviation to `population`."""
    recruitment, initial = population.recruitment, model.stock.initial
    known = recruitment.known_deviations[0]
    deviation = recruitment.innovations[:, 0] if np.isnan(known) else known
    population.state.recruitment_deviation[:, 0] = deviation
    numbers = population.state.numbers[:, 0]
    if initial.numbers is not None:
        numbers[:] = initial.numbers * factors(model.uncertainty.initial_numbers, draws)
        return
    numbers[:] = _unvaried_numbers(population, fishery, initial, draws.within("stock", "initial"))
    if initial.deviations:
        recruitment_draws = draws.within("stock", "recruitment")
        sd = recruitment_draws.value("sd", model.stock.recruitment.sd)
        deviations = _cohort_deviations(population, sd, recruitment_draws)
        numbers *= np.exp(deviations - recruitment.bias_correction[:, None])
    if not np.isnan(recruitment.known_recruits[0, 0]):
        numbers[:, 0] = recruitment.known_recruits[:, 0]


def _unvaried_numbers(
    population: Population, fishery: Fishery, initial: Initial, draws: Draws
) -> Floats:
    """The equilibrium at the given initial F, or else at the first year's."""
    if initial.f is None:
        fleet_f, _ = _drivers(fishery, np.zeros(len(fishery.history), int))
        selectivity = fishery.gears.selectivity[:, 0, : len(fishery.fleets)]
        f_at_age = (fleet_f[..., None] * selectivity).sum(axis=1)
        f = summary_f(f_at_age, population.ages, population.fbar_ages)
    else:
        f = draws.value("f", initial.f)[:, 0]
        fleet_f = _opening_f(population, fishery, f)
    numbers, recruits = _equilibrium(population, fishery, fleet_f, f)
    for member in np.flatnonzero(recruits <= 0):
        raise OptionError(
            ("stock", "initial"),
            f"in replicate {draws.replicates[member]} no stock can persist at the initial F of "
            f"{f[member]:.3g}; set a lower stock.initial.f, or give stock.initial.numbers",
        )
    return numbers


def _drivers(fishery: Fishery, years: Integers) -> tuple[Floats, Floats]:
    """By replicate and fleet, in each replicate's year: F where it is given, and else the catch."""
    members = np.arange(len(years))
    f = fishery.history[members, years]
    catch = np.full_like(f, np.nan)
    for position, fleet in enumerate(fishery.fleets.values()):
        if fleet.history.driver == "effort":
            planned = fishery.catchability.drawn[position].planned[members, years]
            f[:, position] = fishery.catchability.f_at(position, planned, f[:, position])
        elif fleet.history.driver == "catch":
            catch[:, position] = f[:, position]
            f[:, position] = 0.0
    return f, catch


def _opening_f(population: Population, fishery: Fishery, initial_f: Floats) -> Floats:
    """Each fleet's F in the first year with any fishing. Its ratios share out the initial F.

    The F of a catch depends on the initial numbers, which depend on those ratios.
    """
    f, catch = _drivers(fishery, fishery.history.any(axis=2).argmax(axis=1))
    fleets, gears = len(fishery.fleets), fishery.gears
    if fleets == 1 or not (catch > 0).any():
        return f
    for _ in range(_MIX_PASSES):
        numbers, recruits = _equilibrium(population, fishery, f, initial_f)
        # Where this mix leaves no stock, its age structure still tells the fleets apart.
        unfished, _ = _equilibrium(population, fishery, f, 0 * initial_f)
        numbers[recruits <= 0] = unfished[recruits <= 0]
        for member in range(len(numbers)):
            solve_f(
                numbers[member],
                population.life.natural_mortality[member, 0],
                gears.selectivity[member, 0, :fleets],
                gears.selected_weight[member, 0, :fleets],
                catch[member],
                gears.max_f,
                f[member],
            )
    return f


def _equilibrium(
    population: Population, fishery: Fishery, fleet_f: Floats, f: Floats
) -> tuple[Floats, Floats]:
    """Numbers at age and recruits, at summary F `f` with the fleets in the ratio `fleet_f`.

    N[a] = R exp(-sum of Z over younger ages), and over 1 - exp(-Z) in the plus group.
    """
    mix = fleet_mix(fleet_f[:, None])[:, 0]
    schedule = true_schedule(population, fishery, mix, (slice(None), 0))
    recruits = ReferencePoints(schedule, population.curves(0)).equilibrium(f).recruits
    z = schedule.natural_mortality + f[:, None] * schedule.selectivity
    numbers = recruits[:, None] * np.exp(z - np.cumsum(z, axis=1))
    numbers[:, -1] /= -np.expm1(-z[:, -1])
    return numbers, recruits


def _cohort_deviations(population: Population, sd: Floats, draws: Draws) -> Floats:
    """The recruitment process, run backwards from the first year. An AR(1) is reversible."""
    deviations = sd * draws.normal("initial deviations", population.ages)
    deviations[:, 0] = population.state.recruitment_deviation[:, 0]
    return autocorrelated(deviations, population.recruitment.autocorrelation[:, None])
