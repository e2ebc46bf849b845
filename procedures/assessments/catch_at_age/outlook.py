"""From a fit to the forecast that rules use."""

from functools import partial

import numpy as np

from mse.arrays import Floats
from mse.population.forecast import Forecast
from mse.population.recruitment import StockRecruit
from mse.population.reference_points import (
    ReferencePoints,
    Schedule,
    summary_f,
    unfished_ssb_per_recruit,
)
from procedures.assessments.catch_at_age.fit import Fit
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions


def forecast_of(fit: Fit, ssb: Floats, options: CatchAtAgeOptions) -> Forecast:
    data, state = fit.problem.data, fit.optimum.state
    pattern = _recent_pattern(fit, options.recent_years)
    schedule = _recent_schedule(fit, pattern, options.recent_years)
    first_age = int(data.ages[0])
    # The last year's recruits are left out: at most one sample has seen them.
    lag = min(first_age, len(ssb) - 1)
    recruits = state.numbers[lag : max(len(ssb) - 1, lag + 1), 0].copy()
    model = options.recruitment
    slope = model.slope(unfished_ssb_per_recruit(schedule)) if model.steepness else None
    curve = StockRecruit.fit(model.model, ssb[: len(recruits)], recruits, slope)
    numbers = np.zeros(len(data.ages))
    numbers[1:] = state.survivors[-1, :-1]
    numbers[-1] += state.survivors[-1, -1]
    return Forecast(
        year=int(data.years[-1]) + 1,
        numbers=numbers,
        first_age=first_age,
        past_ssb=ssb,
        recent_f=float(fit.fbar[-1]),
        reference_points=ReferencePoints(schedule, curve),
        effort_model=partial(_effort_for, fit, pattern, options.recent_years),
    ).with_expected_recruits()


def _recent_pattern(fit: Fit, count: int) -> Floats:
    """F by fleet and age when the summary F is 1."""
    data = fit.problem.data
    # A closure says nothing of the pattern of fishing, so it comes from the last fished years.
    fished = np.flatnonzero(fit.fbar > 0)[-count:]
    f = fit.optimum.state.rate[: len(data.fleets), fished].sum(axis=1)
    return np.asarray(f / summary_f(f.sum(axis=0), data.ages, data.fbar_ages))


def _recent_schedule(fit: Fit, pattern: Floats, count: int) -> Schedule:
    data, biology = fit.problem.data, fit.problem.biology
    means = np.array([table[-count:] for table in vars(biology).values()]).mean(axis=1)
    weight = np.array([fleet.weight[-count:] for fleet in data.fleets.values()]).mean(axis=1)
    return Schedule(
        **dict(zip(vars(biology), means, strict=True)),
        selectivity=pattern.sum(axis=0),
        selected_weight=(pattern * weight).sum(axis=0),
    )


def _effort_for(
    fit: Fit, pattern: Floats, recent_years: int, forecast: Forecast, f: float
) -> dict[str, float]:
    effort = {}
    for gear, name in enumerate(fit.problem.data.fleets):
        peak_f = f * float(pattern[gear].max())
        effort[name] = peak_f and peak_f / _catchability_in(forecast, fit, gear, recent_years)
    return effort


def _catchability_in(forecast: Forecast, fit: Fit, gear: int, recent_years: int) -> float:
    """A fleet's, at its most selected age."""
    problem, state = fit.problem, fit.optimum.state
    if (series := problem.series[gear]) is None:
        effort, f = list(problem.data.fleets.values())[gear].effort, state.rate[gear].max(axis=1)
        if effort is None:
            raise ValueError("a fleet that reports no effort cannot be managed by effort")
        years = np.flatnonzero((effort > 0) & (f > 0))[-recent_years:]
        return float(np.exp(np.log(f[years] / effort[years]).mean()))
    log_value = series.forecaster(forecast.year) @ fit.series_parameters(gear)
    log_value += fit.log_selectivity(gear)[-1].max()
    if state.power[gear]:
        # Each fish counts towards abundance as one of its age did in the last year.
        growth = (state.abundance_share[gear, -1] / state.numbers[-1]) @ forecast.numbers
        log_value -= state.power[gear] * (state.log_abundance[gear, -1] + np.log(growth))
    return float(np.exp(log_value))
