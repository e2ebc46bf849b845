"""Numbers and F at age from which a search starts, when there is no earlier fit."""

from collections.abc import Iterable

import numpy as np

from mse.core.arrays import Floats
from procedures.assessments.state_space.equations.samples import Samples

_USUAL_F, _LOWEST_F, _HIGHEST_F = 0.4, 1e-4, 2.0


def cohort_analysis(mortality: Floats, catches: Iterable[Samples]) -> tuple[Floats, list[Floats]]:
    """Log numbers, and each fleet's log F, by Pope's (1972) approximation:

    N = N a year later x exp(M) + catch x exp(M / 2). The last year and the two oldest ages have
    the usual F instead, and a missing catch is its age's mean.
    """
    by_fleet = [_filled(samples) for samples in catches]
    caught = sum(by_fleet) + 1e-6 * np.max(by_fleet, axis=(0, 3))[..., None] + 1e-100
    growth = np.exp(mortality / 2)
    numbers = caught * growth / -np.expm1(-_USUAL_F)
    for age in range(mortality.shape[-1] - 3, -1, -1):
        earlier = numbers[:, 1:, age + 1] * growth[:, :-1, age] + caught[:, :-1, age]
        numbers[:, :-1, age] = earlier * growth[:, :-1, age]
        # Young fish are hardly caught, so the last year's are as many as the year before's.
        numbers[:, -1, age] = np.maximum(numbers[:, -1, age], numbers[:, -2, age] / 2)
    f = (-np.log1p(-(caught * growth / numbers).clip(max=0.99))).clip(max=_HIGHEST_F)
    return np.log(numbers), [np.log((f * part / caught).clip(_LOWEST_F)) for part in by_fleet]


def _filled(samples: Samples) -> Floats:
    seen = samples.has_age.sum(axis=0)
    if not seen.any():
        per_fish = np.exp(samples.log_weight).sum(axis=-1) * np.ones(len(seen))[:, None, None]
        return np.asarray(np.moveaxis(np.exp(samples.log_total) / per_fish, 0, -1))
    usual = samples.log_at_age.sum(axis=1, keepdims=True) / seen.clip(1)
    ages = np.arange(len(seen))
    last_seen = np.maximum.accumulate(np.where(seen > 0, ages, 0))
    filled = np.exp(np.where(samples.has_age, samples.log_at_age, usual[..., last_seen]))
    return np.asarray(filled * (seen[last_seen] > 0))
