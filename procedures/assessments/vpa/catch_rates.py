"""The catch rates that a VPA did not use, beside the abundance that was available to them."""

from collections.abc import Sequence

import numpy as np

from mse.core.arrays import Floats
from mse.data.observations import pooled
from procedures.assessments.shared.history import History
from procedures.assessments.vpa.survey_series import fish_weights


def catch_rates(history: History, surveys: Sequence[str]) -> dict[str, list[object]]:
    """Columns as `mse impute` reads them."""
    data = history.data
    series = {}
    for name, fleet in data.fleets.items():
        if fleet.effort is not None:
            cpue = fleet.catch / np.where(fleet.effort > 0, fleet.effort, np.nan)
            weights = fleet.weight if fleet.unit == "biomass" else np.ones_like(fleet.weight)
            available = _available(history, (0, 1), fleet.composition, weights, fleet.plus_group)
            series[name] = cpue, available
    for name, index in data.indices.items():
        if name not in surveys:
            is_aged = np.isfinite(index.composition).any()
            aged = data.gears[name if is_aged else index.fleet or name]
            weights = fish_weights(index, data)
            available = _available(
                history, index.timing, aged.composition, weights, aged.plus_group
            )
            series[name] = index.values, available
    rows = [
        (name, *row)
        for name, columns in series.items()
        for row in zip(data.years.tolist(), *columns, strict=True)
        if np.isfinite(row).all()
    ]
    names = ("gear", "year", "cpue", "abundance")
    return {name: [row[position] for row in rows] for position, name in enumerate(names)}


def _available(
    history: History,
    timing: tuple[float, float],
    shares: Floats,
    weights: Floats,
    plus_group: int | None,
) -> Floats:
    """Under one selectivity for all years: the series' shares at age over the stock's."""
    z = history.biology.natural_mortality + history.f_at_age
    span = np.maximum((timing[1] - timing[0]) * z, 1e-9)
    alive = history.numbers * np.exp(-timing[0] * z) * -np.expm1(-span) / span * (weights > 0)
    ages = history.data.ages
    aged = np.isfinite(shares).any(axis=1)
    selectivity = np.ones(z.shape[1])
    if aged.any():
        for _ in range(50):
            selected = selectivity * alive[aged]
            expected = (selected / selected.sum(axis=1, keepdims=True)).sum(axis=0)
            ratios = np.nansum(shares, axis=0) / pooled(expected, ages, plus_group).clip(1e-300)
            selectivity *= ratios[np.minimum(ages, plus_group or ages[-1]) - ages[0]]
    return np.asarray((alive * weights) @ selectivity / selectivity.max())
