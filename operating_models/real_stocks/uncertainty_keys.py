"""Draws from a fit, as the operating model's `uncertainty`."""

from typing import Any

import numpy as np

from mse.conditioning.fitted_model import process_of, with_recent_mean
from mse.conditioning.uncertainty import FitDraws

# In log selectivity, from one year to the next. The draws are rounded to 0.001.
_LEAST_CHANGE = 0.0015


def uncertainty_table(draws: FitDraws) -> dict[str, Any]:
    fitted = draws.fitted
    data = fitted.stock.data
    known = fitted.recruitment.known_years
    selecting = [*data.fleets, *(name for name, index in data.indices.items() if not index.fleet)]
    selectivity = {gear: _selectivity(draws, gear) for gear in selecting}
    return {
        "initial_numbers": draws.log_factors(lambda fit: fit.numbers[0]).tolist(),
        **({} if fitted.follows_its_cohorts() else {"known_numbers": _known_numbers(draws)}),
        "recruits": draws.log_factors(lambda fit: fit.numbers[:known, 0]).tolist(),
        "curve": draws.curve(fitted.recruitment),
        "history": {fleet: _peak_f(draws, fleet) for fleet in data.fleets},
        "catchability": {
            gear: _catchability(draws, gear) for gear in fitted.stock.estimate.catchability
        },
        "selectivity": {gear: by_year for gear, by_year in selectivity.items() if by_year},
    }


def _known_numbers(draws: FitDraws) -> dict[str, Any]:
    by_year = draws.log_factors(lambda fit: fit.numbers[1:]).swapaxes(0, 1)
    return {str(y + 1): rows.tolist() for y, rows in zip(draws.fitted.years, by_year, strict=False)}


def _peak_f(draws: FitDraws, fleet: str) -> Any:
    count = len(draws.fitted.years)
    return draws.log_factors(lambda fit: fit.f_at_age[fleet][:count].max(axis=1)).tolist()


def _catchability(draws: FitDraws, gear: str) -> Any:
    return draws.log_factors(lambda fit: [process_of(fit, gear).level]).tolist()


def _selectivity(draws: FitDraws, gear: str) -> dict[str, Any]:
    """By draw and age, for each year in which the factors change."""
    years = draws.fitted.years
    by_draw = draws.log_factors(lambda fit: with_recent_mean(fit.selectivity[gear][: len(years)]))
    by_year = by_draw.swapaxes(0, 1)
    steps = np.abs(np.diff(by_year, axis=0))
    changes = np.append(by_year[0].any(), (steps > _LEAST_CHANGE).any(axis=(1, 2)))
    return {str(years[0] + n): by_year[n].tolist() for n in np.flatnonzero(changes)}
