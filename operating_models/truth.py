"""The truth in the form of an `Estimate`, for reference procedures."""

import numpy as np

from mse.contracts.estimate import Estimate
from mse.core.arrays import Floats
from mse.population.fleets import Fleets
from mse.population.forecast import Forecast
from mse.population.reference_points import ReferencePoints, summary_f
from operating_models.arrays import Population
from operating_models.initial import fleet_mix
from operating_models.setting import Setting


def true_estimate(setting: Setting, population: Population, year: int, member: int) -> Estimate:
    """As at the start of the year at position `year`."""
    model, past = setting.model, slice(year)
    fbar = summary_f(population.f_at_age[member, past], setting.ages, model.stock.fbar_ages)
    ssb, numbers = population.ssb[member, past].copy(), population.numbers[member, past].copy()
    catchability = population.catchability[member, past].T.copy()
    return Estimate(
        years=setting.years.all[past],
        ssb=ssb,
        biomass=population.biomass[member, past].copy(),
        recruits=numbers[:, 0],
        fbar=fbar,
        numbers=numbers,
        catchability=dict(zip((*model.fleets, *model.indices), catchability, strict=True)),
        forecast=_forecast(setting, population, member, ssb, float(fbar[-1])),
    )


def _forecast(
    setting: Setting, population: Population, member: int, past_ssb: Floats, recent_f: float
) -> Forecast:
    year, curve = len(past_ssb), setting.curve(member)
    coming = min(year, population.ssb.shape[1] - 1)
    # Without fixed shares, the fleets aim at their last historical mix, whatever they did since.
    mix = fleet_mix(population.f[member : member + 1, : setting.years.history])[0, -1]

    def effort_for(fished: Forecast, f: float) -> dict[str, float]:
        stock = population
        if fished.first_age == 0 and coming == year:
            stock = _with_recruits(setting, population, (member, year), fished.numbers[0])
        pattern = mix @ setting.gears.selectivity[member, coming, : len(mix)]
        by_fleet = f * mix / summary_f(pattern, setting.ages, setting.model.stock.fbar_ages)
        effort = {}
        for fleet, name in enumerate(setting.model.fleets):
            catchability = setting.catching.before_effort(stock, coming, fleet)
            wanted = np.full_like(catchability, by_fleet[fleet])
            effort[name] = float(setting.catching.effort_at(fleet, catchability, wanted)[member])
        return effort

    forecast = Forecast(
        year=setting.years.first + year,
        numbers=population.numbers[member, year].copy(),
        first_age=setting.renewal.first_age,
        past_ssb=past_ssb,
        recent_f=recent_f,
        reference_points=ReferencePoints(setting.schedule(mix, (member, coming)), curve),
        mean_recruits=float(population.numbers[member, :year, 0].mean()),
        removed_weight=setting.schedule(mix, (member, coming), landed=False).selected_weight
        if setting.has_discards
        else None,
        effort_model=effort_for,
        fleets=_fleets(setting, mix, member, coming) if len(mix) > 1 else None,
    )
    if forecast.first_age == 0 and past_ssb[-1] > 0:
        # Until this year's spawning, age 0 holds a guess from last year's SSB.
        forecast.numbers[0] *= curve.recruits(forecast.ssb) / curve.recruits(past_ssb[-1])
    return forecast


def _with_recruits(
    setting: Setting, population: Population, cell: tuple[int, int], recruits: float
) -> Population:
    """With these in the totals on which catchability may depend."""
    added = recruits - population.numbers[cell][0]
    weights = {
        "abundance": 1.0,
        "biomass": setting.life.weight[cell][0],
        "available": setting.gears.selected_weight[cell][:, 0],
    }
    totals = {name: getattr(population, name).copy() for name in weights}
    for name, weight in weights.items():
        totals[name][cell] += added * weight
    return population._replace(**totals)


def _fleets(setting: Setting, mix: Floats, member: int, year: int) -> Fleets:
    return Fleets(
        names=tuple(setting.model.fleets),
        f=mix,
        selectivity=setting.gears.selectivity[member, year, : len(mix)].copy(),
        weight=setting.catch_weight[member, year].copy(),
        landed_share=setting.gears.landed_share[member, year].copy(),
        ages=setting.ages,
        fbar_ages=setting.model.stock.fbar_ages,
    ).at(1.0)
