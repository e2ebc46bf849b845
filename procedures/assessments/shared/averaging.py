"""A weighted average of estimates, on the log scale."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.contracts.estimate import CatchabilityProcess, Estimate
from mse.core.arrays import Floats
from mse.core.on_demand import OnDemand
from mse.population.fleets import Fleets
from mse.population.forecast import Forecast
from mse.population.reference_points import ReferencePoints, Schedule

_SERIES = ("ssb", "biomass", "recruits", "fbar", "numbers")
_BY_GEAR = ("f_at_age", "selectivity", "catchability", "fitted_totals", "fitted_compositions")


def average(estimates: Sequence[Estimate], weights: Floats) -> Estimate:
    """The estimates are of the same data, and fill in the same fields. The weights sum to 1."""
    estimates = [
        estimate for estimate, weight in zip(estimates, weights, strict=True) if weight > 0
    ]
    weights, first = weights[weights > 0], estimates[0]

    def by_gear(
        field: str, mean: Callable[[Sequence[Any], Floats], Floats]
    ) -> Mapping[str, Floats]:
        tables = [getattr(estimate, field) for estimate in estimates]
        return OnDemand(tables[0], lambda gear: mean([table[gear] for table in tables], weights))

    def log_error(quantity: str) -> Floats:
        """The variance within the models plus that between them."""
        field, _, gear = quantity.removeprefix("weighted_").partition(".")
        logs = np.log([getattr(e, field)[gear] if gear else getattr(e, field) for e in estimates])
        within = np.square([estimate.log_standard_errors[quantity] for estimate in estimates])
        return np.sqrt(_arithmetic(within + (logs - _arithmetic(logs, weights)) ** 2, weights))

    def process(gear: str) -> CatchabilityProcess:
        """That of the weightiest model, from the mean level."""
        processes = [estimate.catchability_process[gear] for estimate in estimates]
        level = float(_geometric([each.level for each in processes], weights))
        return processes[int(weights.argmax())]._replace(level=level)

    fields: dict[str, Any] = {field: by_gear(field, _geometric) for field in _BY_GEAR}
    fields |= {
        field: _geometric([getattr(e, field) for e in estimates], weights) for field in _SERIES
    }
    return replace(
        first,
        **fields,
        objective=None,
        catchability_process=OnDemand(first.catchability_process, process),
        residuals=by_gear("residuals", _arithmetic),
        log_standard_errors=OnDemand(first.log_standard_errors, log_error),
        forecast=_average_forecast(
            [e.forecast for e in estimates if isinstance(e.forecast, Forecast)], weights
        ),
    )


def _average_forecast(forecasts: Sequence[Forecast], weights: Floats) -> Forecast:
    points = [forecast.reference_points for forecast in forecasts]
    level, scale = _geometric([(p.curve.level, p.curve.scale) for p in points], weights)
    schedule = Schedule(*_arithmetic([p.schedule for p in points], weights))
    bycatch = [p.bycatch_f for p in points]
    removed = [forecast.removed_weight for forecast in forecasts]
    coming = [forecast.coming_recruits for forecast in forecasts]

    def effort_for(forecast: Forecast, f: float) -> dict[str, float]:
        efforts = [candidate.to_year(forecast.year, {}).effort_at(f) for candidate in forecasts]
        return {name: float(_geometric([e[name] for e in efforts], weights)) for name in efforts[0]}

    return replace(
        forecasts[0],
        numbers=_geometric([forecast.numbers for forecast in forecasts], weights),
        past_ssb=_geometric([forecast.past_ssb for forecast in forecasts], weights),
        recent_f=float(_geometric([forecast.recent_f for forecast in forecasts], weights)),
        reference_points=ReferencePoints(
            schedule,
            replace(points[0].curve, level=level, scale=scale),
            None if bycatch[0] is None else _arithmetic(bycatch, weights),
        ),
        mean_recruits=float(
            _geometric([candidate.mean_recruits for candidate in forecasts], weights)
        ),
        coming_recruits=None if coming[0] is None else float(_geometric(coming, weights)),
        removed_weight=None if removed[0] is None else _arithmetic(removed, weights),
        effort_model=effort_for,
        fleets=_average_fleets(
            [candidate.fleets for candidate in forecasts if candidate.fleets], weights
        ),
        open_years={
            year: first._replace(
                numbers=_geometric(
                    [candidate.open_years[year].numbers for candidate in forecasts], weights
                )
            )
            for year, first in forecasts[0].open_years.items()
        },
    )


def _average_fleets(fleets: Sequence[Fleets], weights: Floats) -> Fleets | None:
    if not fleets:
        return None
    return replace(fleets[0], selectivity=_arithmetic([mix.selectivity for mix in fleets], weights))


def _arithmetic(values: Any, weights: Floats) -> Floats:
    return np.asarray(np.moveaxis(np.asarray(values), 0, -1) @ weights)


def _geometric(values: Any, weights: Floats) -> Floats:
    return np.asarray((np.moveaxis(np.asarray(values), 0, -1) ** weights).prod(axis=-1))
