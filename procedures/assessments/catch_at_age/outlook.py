"""The catch-at-age model's forecast, with catchability carried forward as its model expects."""

from functools import partial

import numpy as np

from mse.population.forecast import Forecast
from procedures.assessments.catch_at_age.fit import Fit
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions


def forecast_of(fit: Fit, options: CatchAtAgeOptions) -> Forecast:
    catchability = partial(_catchability_in, fit, options.recent_years)
    curve = fit.stock_recruit or options.recruitment
    with np.errstate(all="ignore"):
        return fit.history.forecast(curve, options.recent_years, catchability)


def _catchability_in(fit: Fit, recent_years: int, forecast: Forecast, gear: int) -> float:
    state = fit.optimum.state
    if (series := fit.problem.series[gear]) is None:
        return fit.history.recent_catchability(gear, recent_years)
    log_value = series.forecaster(forecast.year) @ fit.series_parameters(gear)
    log_value += fit.log_selectivity(gear)[-1].max()
    if state.power[gear]:
        # Each fish counts towards abundance as one of its age did in the last year.
        growth = (state.abundance_share[gear, -1] / state.numbers[-1]) @ forecast.numbers
        log_value -= state.power[gear] * (state.log_abundance[gear, -1] + np.log(growth))
    return float(np.exp(log_value))
