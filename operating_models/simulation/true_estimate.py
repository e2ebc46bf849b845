"""The truth in the form of an `Estimate`, for reference procedures."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.contracts.batch import EstimateBatch
from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.operating_model import Years
from mse.core.arrays import Floats
from mse.core.batches import picked, plain
from mse.population.fleets import Fleets
from mse.population.forecast import Forecast
from mse.population.reference_points import ReferencePoints, Schedule, summary_f
from operating_models.fishery.catchability import StockTotals
from operating_models.fishery.dynamics import Fishery
from operating_models.population.dynamics import Population
from operating_models.simulation.schedule import true_schedule

Members = int | slice
"""One replicate, or all of them."""


def true_estimate(
    population: Population, fishery: Fishery, years: Years, year: int, member: int
) -> Estimate:
    """As at the start of the year at position `year`."""
    fields = _true_fields(population, fishery, years, year, member)
    effort_model = partial(_effort_for, population, fishery, member, year)
    fields["forecast"] = replace(fields["forecast"], effort_model=effort_model)
    return Estimate(**fields)


def true_estimates(
    population: Population,
    fishery: Fishery,
    years: Years,
    year: int,
    earlier: ReferencePoints[Floats] | None,
) -> EstimateBatch:
    """`true_estimate` of every replicate. It keeps the `earlier` reference points if nothing has
    changed them, because their searches cost more than the rest of a year."""
    fields = _true_fields(population, fishery, years, year, slice(None))
    forecast = fields["forecast"]
    if earlier is not None and _are_same(earlier, forecast.reference_points):
        fields["forecast"] = replace(forecast, reference_points=earlier)
    return EstimateBatch(
        status=np.full(len(forecast.numbers), FitStatus.CONVERGED.value),
        describe=partial(true_estimate, population, fishery, years, year),
        **fields,
    )


def _are_same(one: ReferencePoints[Floats], other: ReferencePoints[Floats]) -> bool:
    has_same_curve = np.array_equal(one.curve.level, other.curve.level)
    return has_same_curve and np.array_equal(one.rows, other.rows)


def _true_fields(
    population: Population, fishery: Fishery, years: Years, year: int, members: Members
) -> dict[str, Any]:
    """Copies, so that no procedure can change the truth."""
    past = members, slice(year)
    managed_f = fishery.f_at_age_of(fishery.is_managed, slice(year))[members]
    fbar = summary_f(managed_f, population.ages, population.fbar_ages)
    ssb, numbers = population.state.ssb[past].copy(), population.state.numbers[past].copy()
    catchability = np.moveaxis(fishery.state.catchability[past], -1, 0).copy()
    return {
        "years": years.all[:year],
        "ssb": ssb,
        "biomass": population.state.biomass[past].copy(),
        "recruits": numbers[..., 0],
        "fbar": fbar,
        "numbers": numbers,
        "catchability": dict(zip(fishery.gear_names, catchability, strict=True)),
        "forecast": _forecast(population, fishery, years, members, ssb, plain(fbar[..., -1])),
    }


def _forecast(
    population: Population,
    fishery: Fishery,
    years: Years,
    members: Members,
    past_ssb: Floats,
    recent_f: Any,
) -> Forecast[Any]:
    year = past_ssb.shape[-1]
    curve = population.curves(year).picked(members)
    cell = members, _last_described(population, year)
    # Without fixed shares, the fleets aim at their last historical mix, whatever they did since.
    mix = fishery.last_historical_mix[members].copy()
    removed_weight = None
    if fishery.has_discards:
        removed_weight = true_schedule(population, fishery, mix, cell, landed=False).selected_weight
    schedule = Schedule(*map(np.copy, true_schedule(population, fishery, mix, cell)))
    bycatch_f = fishery.coming_bycatch_f(population, cell[1])
    forecast = Forecast(
        year=years.first + year,
        numbers=population.state.numbers[members, year].copy(),
        first_age=population.recruitment.first_age,
        past_ssb=past_ssb,
        recent_f=recent_f,
        reference_points=ReferencePoints(schedule, curve, picked(bycatch_f, members)),
        mean_recruits=plain(population.state.numbers[members, :year, 0].copy().mean(axis=-1)),
        removed_weight=removed_weight,
        fleets=_fleets(population, fishery, mix, cell) if mix.shape[-1] > 1 else None,
    )
    if forecast.first_age > 0:
        return forecast
    # Until this year's spawning, age 0 holds a guess from last year's SSB.
    guessed, spawned = curve.recruits(past_ssb[..., -1]), curve.recruits(forecast.ssb)
    change = np.divide(
        spawned, guessed, out=np.ones(np.shape(guessed)), where=past_ssb[..., -1] > 0
    )
    return forecast.with_recruits(forecast.numbers[..., 0] * change)


def _last_described(population: Population, year: int) -> int:
    """The year after the last has numbers, but takes the last one's biology and gears."""
    return min(year, int(population.state.ssb.shape[1]) - 1)


def _effort_for(
    population: Population, fishery: Fishery, member: int, year: int, fished: Forecast, f: float
) -> dict[str, float]:
    """Each fleet's effort for the summary F `f`, at its true catchability."""
    described = _last_described(population, year)
    totals = fishery.stock_totals(population)
    if fished.first_age == 0 and described == year:
        totals = _totals_with_recruits(population, fishery, (member, year), fished.numbers[0])
    mix = fishery.last_historical_mix[member]
    pattern = mix @ fishery.gears.selectivity[member, described, : len(mix)]
    f_by_fleet = f * mix / summary_f(pattern, population.ages, population.fbar_ages)
    effort = {}
    for fleet, name in enumerate(fishery.fleets):
        catchability = fishery.catchability.before_effort(totals, described, fleet)
        wanted = np.full_like(catchability, f_by_fleet[fleet])
        effort[name] = float(fishery.catchability.effort_at(fleet, catchability, wanted)[member])
    return effort


def _totals_with_recruits(
    population: Population, fishery: Fishery, cell: tuple[int, int], recruits: float
) -> StockTotals:
    """Copies of the totals, with these recruits in one replicate and year."""
    added = recruits - population.state.numbers[cell][0]
    abundance, biomass, available = (total.copy() for total in fishery.stock_totals(population))
    abundance[cell] += added
    biomass[cell] += added * population.life.weight[cell][0]
    available[cell] += added * fishery.gears.selected_weight[cell][:, 0]
    return StockTotals(abundance, biomass, available)


def _fleets(
    population: Population, fishery: Fishery, mix: Floats, cell: tuple[Members, int]
) -> Fleets:
    return Fleets(
        names=tuple(fishery.fleets),
        f=mix,
        selectivity=fishery.gears.selectivity[cell][..., : mix.shape[-1], :].copy(),
        weight=fishery.catch_weight[cell].copy(),
        landed_share=fishery.gears.landed_share[cell].copy(),
        ages=population.ages,
        fbar_ages=population.fbar_ages,
    ).at(1.0)
