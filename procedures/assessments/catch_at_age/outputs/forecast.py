"""The catch-at-age model's forecast, with catchability carried forward as its model expects."""

import math
from functools import partial
from typing import Any

import numpy as np

from mse.contracts.estimate import CatchabilityProcess
from mse.core.arrays import Flags
from mse.core.batches import agreed
from mse.data.observations import StockData
from mse.population.forecast import Forecast
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.shared.catchability.estimators import (
    Autoregressive,
    DensityDependence,
    Process,
    RandomWalk,
    Trend,
    WhiteNoise,
)
from procedures.assessments.shared.catchability.series import RATE

_MOST_UNSEEN = 4


def forecast_of(fit: Fit) -> Forecast[Any]:
    """For one replicate or a batch."""
    data, options = fit.inputs.data, fit.inputs.options
    catchability = None if data.batch_shape else partial(_catchability_in, fit)
    curve = fit.stock_recruit or options.recruitment
    unseen = 0 if fit.stock_recruit else _unseen_cohorts(data)
    with np.errstate(all="ignore"):
        return fit.history.forecast(
            curve, options.recent_years, catchability, unseen, options.forecast
        )


def _unseen_cohorts(data: StockData) -> int:
    """How many of the last cohorts no age sample could have held, as after a closure or between
    two surveys. The fit leaves those wherever its search began."""

    def is_seen(year: int, age: int) -> Flags:
        seen = np.zeros(data.batch_shape, bool)
        for gear in data.gears.values():
            seen |= (gear.composition[..., year, age] >= 0) & (gear.sample_size[..., year] != 0)
        for index in data.indices.values():
            if index.ages == (data.ages[age], data.ages[age]):
                seen |= index.values[..., year] > 0
        return seen

    for count in range(min(_MOST_UNSEEN + 1, len(data.ages) - 1, len(data.years) - 2)):
        if agreed(np.any([is_seen(age - count - 1, age) for age in range(count + 1)], axis=0)):
            return count
    return 0  # without recent ages, the totals alone have set the cohorts


def _catchability_in(fit: Fit, forecast: Forecast, gear: int) -> float:
    state = fit.optimum.state
    if (series := fit.inputs.series[gear]) is None:
        return fit.history.recent_catchability(gear, fit.inputs.options.recent_years)
    log_value = series.forecaster(forecast.year) @ fit.series_parameters(gear)
    log_value += fit.log_selectivity(gear)[-1].max()
    if state.power[gear]:
        # Each fish counts towards abundance as one of its age did in the last year.
        growth = (state.abundance_share[gear, -1] / state.numbers[-1]) @ forecast.numbers
        log_value -= state.power[gear] * (state.log_abundance[gear, -1] + np.log(growth))
    return float(np.exp(log_value))


def catchability_process(fit: Fit, name: str) -> CatchabilityProcess:
    """Its level is at the peak of the recent years' selectivity."""
    gear, last = list(fit.inputs.gears).index(name), int(fit.inputs.data.years[-1])
    series, state, values = fit.inputs.series[gear], fit.optimum.state, fit.series_parameters(gear)
    assert series is not None
    found: dict[str, Any] = {}
    for part in series.parts:
        sd = math.sqrt(part.variance / series.weight) if isinstance(part, Process) else 0.0
        if isinstance(part, WhiteNoise):
            # The stated sd is only a penalty, and the data may have needed more.
            found["noise_sd"] = max(sd, float(np.std(series.deviations(part, last)[:-1] @ values)))
        elif isinstance(part, RandomWalk):
            found["walk_sd"] = sd
        elif isinstance(part, Autoregressive):
            deviation = float(series.deviations(part, last)[-1] @ values)
            found |= {"ar1_sd": sd, "ar1_deviation": deviation}
            found["autocorrelation"] = part.autocorrelation
        elif isinstance(part, Trend):
            found["rate"] = float(values[series.named_parameters[RATE]])
        elif isinstance(part, DensityDependence):
            found |= {"power": float(state.power[gear]), "abundance": part.abundance}
    log_level = series.forecaster(last) @ values - found.get("ar1_deviation", 0.0)
    log_level += fit.log_selectivity(gear)[-fit.inputs.options.recent_years :].max(axis=1).mean()
    if state.power[gear]:
        log_level -= state.power[gear] * state.log_abundance[gear, -1]
    return CatchabilityProcess(math.exp(log_level), **found)
