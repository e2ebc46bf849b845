"""The population in the first year."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers, ratio
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.population.reference_points import ReferencePoints, summary_f
from operating_models.equilibrium.equilibria import Equilibria, Pattern
from operating_models.fishery.behaviour import fleet_mix
from operating_models.fishery.dynamics import Fishery
from operating_models.options.initial import Initial
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.uncertainty import factors
from operating_models.pooling.view import Pooled
from operating_models.population.dynamics import Population
from operating_models.processes.changes import autocorrelated
from operating_models.simulation.schedule import true_schedule

_MIX_PASSES = 20


def set_first_year(
    population: Population, fishery: Fishery, model: AgeStructuredOptions, draws: Draws
) -> None:
    """Write the first year's numbers, recruits and recruitment deviation to `population`."""
    recruitment, stock, state = population.recruitment, model.stock, population.state
    known = recruitment.known_deviations[0]
    state.recruitment_deviation[:, 0] = recruitment.innovations[:, 0] if np.isnan(known) else known
    if stock.initial.numbers is not None:
        numbers = stock.initial.numbers * factors(model.uncertainty.initial_numbers, draws)
        distribution: Floats = np.ones((1, 1, 1, 1))
        if stock.is_divided and not stock.initial.distribution:
            distribution = _first_equilibrium(population, fishery).distribution
    else:
        settled = _persisting(population, fishery, stock.initial, draws.within("stock", "initial"))
        numbers, distribution = settled.numbers, settled.distribution
        if stock.initial.deviations:
            recruitment_draws = draws.within("stock", "recruitment")
            sd = recruitment_draws.value("sd", stock.recruitment.sd)
            deviations = _cohort_deviations(population, sd, recruitment_draws)
            numbers *= np.exp(deviations - recruitment.bias_correction[:, None])
        if not np.isnan(recruitment.known_recruits[0, 0]):
            numbers[:, 0] = recruitment.known_recruits[:, 0]
    if stock.initial.distribution:
        rows = np.array(stock.initial.rows(stock.areas, stock.sexes))
        distribution = ratio(rows, rows.sum(axis=0), 1 / len(rows)).reshape(state.numbers.shape[2:])
    state.numbers[:, 0] = numbers[:, None, None] * distribution
    state.recruits[:, 0] = numbers[:, 0]


class _Start(NamedTuple):
    """An equilibrium, by replicate. Its numbers are 0 or NaN if no stock persists."""

    numbers: Floats
    distribution: Floats
    """Each age's shares, by area and sex."""
    f: Floats

    @property
    def persists(self) -> Flags:
        return self.numbers[:, 0] > 0


def _persisting(population: Population, fishery: Fishery, initial: Initial, draws: Draws) -> _Start:
    """The equilibrium at the given initial F, or else at the first year's."""
    if initial.f is None:
        settled = _first_equilibrium(population, fishery)
    else:
        f = draws.value("f", initial.f)[:, 0]
        settled = _equilibrium(population, fishery, _opening_f(population, fishery, f), f)
    for member in np.flatnonzero(~settled.persists):
        where = f"in replicate {draws.replicates[member]}"
        cause = f"no stock can persist at the initial F of {settled.f[member]:.3g}"
        if np.isnan(settled.numbers[member, 0]):
            cause = "the fleets reach too little of the stock to settle it at the initial F"
        mend = "set a lower stock.initial.f, or give stock.initial.numbers"
        raise OptionError(("stock", "initial"), f"{where} {cause}; {mend}")
    return settled


def _first_equilibrium(population: Population, fishery: Fishery) -> _Start:
    fleet_f, _ = _drivers(fishery, np.zeros(len(fishery.history), int))
    return _equilibrium(population, fishery, fleet_f, None)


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
    if len(fishery.fleets) == 1 or not (catch > 0).any():
        return f
    targets = np.full((*catch.shape, len(population.divisions.area_size)), np.nan)
    targets[..., 0] = catch
    plan = fishery.stated_plan(0, np.where(np.isnan(catch), f, np.nan))
    equation = fishery.catch_equation(population, 0, plan)
    # Where a mix leaves no stock, the age structure still tells the fleets apart.
    unfished = _equilibrium(population, fishery, f, 0 * initial_f)
    for _ in range(_MIX_PASSES):
        settled = _equilibrium(population, fishery, f, initial_f)
        fished, spared = (
            each.numbers[:, None, None] * each.distribution for each in (settled, unfished)
        )
        population.state.numbers[:, 0] = np.where(
            settled.persists[:, None, None, None], fished, spared
        )
        population.take_stock(0)
        population.attract(0)
        f = equation.outcome(equation.taking(targets, fishery.gears.max_f)).f
    return f


def _equilibrium(
    population: Population, fishery: Fishery, fleet_f: Floats, f: Floats | None
) -> _Start:
    """At summary F `f` with the fleets in the ratio `fleet_f`, or with None at that f itself."""
    if population.seasons.f.shape[1:4] == (1, 1, 1):
        return _undivided_equilibrium(population, fishery, fleet_f, f)
    mix, plan = fleet_mix(fleet_f[:, None])[:, 0], fishery.stated_plan(0, fleet_f)
    pattern = Pattern(mix, np.zeros_like(mix), plan.spread, plan.following)
    equilibria = Equilibria.of(population, fishery.gears, pattern, 0, has_stock=False)
    level = equilibria.level_of(fleet_f, plan.spread)
    settled = equilibria.at_level(level) if f is None else equilibria.at_f(f)
    parts = settled.numbers_per_recruit
    by_age = parts.sum(axis=1).sum(axis=1)
    distribution = ratio(parts, by_age[:, None, None], 1 / parts[0, ..., 0].size)
    return _Start(settled.recruits[:, None] * by_age, distribution, settled.f)


def _undivided_equilibrium(
    population: Population, fishery: Fishery, fleet_f: Floats, f: Floats | None
) -> _Start:
    """N[a] = R exp(-sum of Z over younger ages), and over 1 - exp(-Z) in the plus group."""
    pooled = Pooled.of_undivided(population, fishery, catch_weight=np.zeros(0))
    if f is None:
        f_at_age = (fleet_f[..., None] * pooled.fleets.selectivity[:, 0]).sum(axis=1)
        f = summary_f(f_at_age, population.ages, population.fbar_ages)
    mix = fleet_mix(fleet_f[:, None])[:, 0]
    schedule = true_schedule(population, pooled, mix, (slice(None), 0))
    recruits = ReferencePoints(schedule, population.curves(0)).equilibrium(f).recruits
    z = schedule.natural_mortality + f[:, None] * schedule.selectivity
    numbers = recruits[:, None] * np.exp(z - np.cumsum(z, axis=1))
    numbers[:, -1] /= -np.expm1(-z[:, -1])
    return _Start(numbers, np.ones((1, 1, 1, 1)), f)


def _cohort_deviations(population: Population, sd: Floats, draws: Draws) -> Floats:
    """The recruitment process, run backwards from the first year. An AR(1) is reversible."""
    deviations = sd * draws.normal("initial deviations", population.ages)
    deviations[:, 0] = population.state.recruitment_deviation[:, 0]
    return autocorrelated(deviations, population.recruitment.autocorrelation[:, None])
