"""Levels of SSB, as rules state them."""

from typing import Any

import numpy as np

from mse.core.batches import plain
from mse.population.reference_points import WHY_NOT_DEFINED, Yardstick


def unit_of(relative_to: Yardstick, forecast: Any) -> Any:
    """The SSB that counts as a level of 1."""
    if relative_to == "absolute":
        return 1.0
    unit = getattr(forecast.reference_points, relative_to)
    if not np.all(unit > 0):
        why = WHY_NOT_DEFINED[relative_to]
        raise ValueError(f"{relative_to} is not defined: {why}; change relative_to")
    return unit


def rise(level: Any, limit: Any, trigger: Any) -> Any:
    """(level - limit) / (trigger - limit), held between 0 and 1."""
    above_limit = np.clip(level - limit, 0, trigger - limit)
    return plain(np.where(level >= trigger, 1.0, above_limit / np.maximum(trigger - limit, 1e-300)))
