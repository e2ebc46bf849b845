"""Where a function crosses zero, for one replicate or for each of a batch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.batches import Amount

_MOST_STEPS = 200


def root_up_to(function: Callable[[Amount], Amount], highest: Amount, tolerance: float) -> Amount:
    """Of a falling function, from zero to `highest`. With no crossing, it is the nearer end."""
    if isinstance(highest, np.ndarray):
        return _roots(function, highest, tolerance)
    from scipy.optimize import brentq

    if function(highest) >= 0:
        return highest
    if function(0.0) <= 0:
        return 0.0
    return float(brentq(function, 0.0, highest, xtol=tolerance))


def _roots(function: Callable[[Floats], Floats], highest: Floats, tolerance: float) -> Floats:
    """Chandrupatla's method: inverse quadratic steps where they are safe, and otherwise halving.

    A replicate stops when it is done, so that its root does not depend on the others. SciPy's
    version costs more in each call than a whole forecast does.
    """
    newest, other = highest, np.zeros_like(highest)
    at_newest, at_other = function(newest), function(other)
    root = np.where(at_newest >= 0, highest, 0.0)
    is_open = (at_newest < 0) & (at_other > 0)
    share: Any = 0.5
    for _ in range(_MOST_STEPS):
        if not is_open.any():
            break
        trial = np.where(is_open, newest + share * (other - newest), root)
        at_trial = function(trial)
        is_same_side = np.sign(at_trial) == np.sign(at_newest)
        dropped = np.where(is_same_side, newest, other)
        at_dropped = np.where(is_same_side, at_newest, at_other)
        other = np.where(is_same_side, other, newest)
        at_other = np.where(is_same_side, at_other, at_newest)
        newest, at_newest = trial, at_trial
        root = np.where(is_open, np.where(abs(at_newest) < abs(at_other), newest, other), root)
        is_open &= (abs(other - newest) > tolerance) & (at_newest != 0)
        with np.errstate(all="ignore"):
            share = _next_share((newest, other, dropped), (at_newest, at_other, at_dropped))
            least = tolerance / 2 / abs(other - newest)
            share = np.where(is_open, share.clip(least, 1 - least), 0.0)
    return root


def _next_share(points: tuple[Floats, ...], values: tuple[Floats, ...]) -> Floats:
    """How far to go from the newest point, a, towards b. The last point dropped is c."""
    (a, b, c), (at_a, at_b, at_c) = points, values
    position, height = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
    is_safe = (height**2 < position) & ((1 - height) ** 2 < 1 - position)
    quadratic = at_a / (at_b - at_a) * at_c / (at_b - at_c)
    quadratic += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
    return np.where(is_safe, quadratic, 0.5)
