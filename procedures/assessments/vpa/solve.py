"""From observations to a tuned reconstruction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError
from mse.data.observations import IndexData, Observations, pooled
from procedures.assessments.shared.history import History
from procedures.assessments.vpa.kernels.tuning import (
    Inputs,
    linearise,
    reconstruct,
    survey_residuals,
)

_MOST_ITERATIONS, _SMALLEST_SD, _FEWEST_YEARS = 100, 0.05, 3


class Tuned(NamedTuple):
    history: History
    converged: bool
    ssb_error: float
    """The standard error of the last catch year's log SSB."""


def tune(
    data: Observations, surveys: Sequence[str], recent_years: int, selectivity_sd: float
) -> Tuned:
    by_fleet = _catch_at_age(data)
    catch = by_fleet.sum(axis=0)
    count, usual = len(catch), np.maximum(catch.mean(axis=0), 1e-6 * catch.mean())
    inputs = Inputs(
        # A trace of catch gives the two oldest ages a ratio in years that caught neither.
        catch + 1e-6 * usual,
        np.ascontiguousarray(data.biology.natural_mortality[:count], dtype=float),
        *_series(data, surveys, count),
        recent_years,
        selectivity_sd,
    )
    grouped = np.column_stack([catch[:, :-2], catch[:, -2:].sum(axis=1)])
    caught = ((grouped[-1] > 0) & (grouped[-1 - recent_years : -1].sum(axis=0) > 0)).astype(float)
    # Survivors of a usual catch at an F of about 0.3.
    start = np.log(2.5 * np.append(usual[:-2], usual[-2:].sum()))
    position, covariance, converged = _search(inputs, start, caught, len(surveys))

    numbers, f = reconstruct(inputs, position)
    ssb = _history(data, by_fleet, numbers, f).ssb[count - 1]
    moved = (reconstruct(inputs, own) for own in position + 1e-5 * np.eye(len(position)))
    mature = (data.biology.weight * data.biology.maturity)[count - 1]
    slopes = np.array([(own[0][-1] - numbers[-1]) @ mature / ssb / 1e-5 for own in moved])
    error = float(np.sqrt(slopes @ covariance @ slopes))
    return Tuned(_history(data, by_fleet, numbers, f), converged, error)


def _search(
    inputs: Inputs, start: Floats, caught: Floats, surveys: int
) -> tuple[Floats, Floats, bool]:
    """Gauss-Newton, with each survey's sd set from its residuals at every step."""
    known = np.isfinite(inputs.log_index).sum(axis=1)
    freedom = np.maximum(np.bincount(inputs.survey_of, known - 1, surveys) - 1, 1)
    position, last_step, damping = start, np.zeros(len(start)), 1.0
    for _ in range(_MOST_ITERATIONS):
        squares = (survey_residuals(inputs, *reconstruct(inputs, position)) ** 2).sum(axis=1)
        sds = np.sqrt(np.bincount(inputs.survey_of, squares, surveys) / freedom)
        residuals, slopes = linearise(
            inputs, position, start, np.maximum(sds, _SMALLEST_SD), caught
        )
        covariance, gradient = np.asarray(np.linalg.inv(slopes @ slopes.T)), slopes @ residuals
        step = -covariance @ gradient
        if -step @ gradient < 1e-5:
            return position, covariance, True
        # Steps that turn back are overshooting.
        damping = damping / 2 if step @ last_step < 0 else min(1.0, 1.3 * damping)
        position, last_step = position + step * min(damping, 1 / np.abs(step).max()), step
    return position, covariance, False


def aged_years(data: Observations) -> int:
    """How many years, from the first, have every fleet's catch at age. Later ones are awaited."""
    by_fleet = np.array([fleet.catch_at_age() for fleet in data.fleets.values()])
    gaps = np.isnan(by_fleet).all(axis=2).any(axis=0)
    count = len(gaps) - int(gaps[::-1].argmin())
    if gaps[:count].any():
        year = data.years[gaps.argmax()]
        raise InputError(f"a VPA needs catch at age in every year, and {year} has none; add it")
    return count


def _catch_at_age(data: Observations) -> Floats:
    """By fleet, in the aged years. A missing age counts as none caught."""
    by_fleet = np.array([fleet.catch_at_age() for fleet in data.fleets.values()])
    if not (by_fleet[..., -1] > 0).any():
        cause = f"a VPA needs catch at the oldest age, {data.ages[-1]}, and there is none"
        raise InputError(f"{cause}; use a younger plus group")
    return np.asarray(np.nan_to_num(by_fleet[:, : aged_years(data)]))


def _series(
    data: Observations, surveys: Sequence[str], count: int
) -> tuple[Floats, Floats, Floats, Floats, Integers]:
    rows, eye = [], np.eye(len(data.ages))
    for position, name in enumerate(surveys):
        index = data.indices[name]
        counted, (start, end) = fish_weights(index, data)[:count], index.timing
        if np.isfinite(index.composition).any():
            mean = np.nansum(index.composition[:count] * counted, axis=1)
            total = index.values[:count] / np.where(mean > 0, mean, np.nan)
            at_age = (total[:, None] * index.composition[:count]).T
            classes = pooled(eye, data.ages, index.plus_group, 0.0).T
            own = [
                (values, np.broadcast_to(one, counted.shape))
                for values, one in zip(at_age, classes, strict=True)
            ]
        else:
            own = [(index.values[:count], counted)]
        rows += [
            (np.log(np.where(values > 0, values, np.nan)), weights, start, end - start, position)
            for values, weights in own
            if (values > 0).sum() >= _FEWEST_YEARS
        ]
    if not rows:
        raise InputError(f"no survey has {_FEWEST_YEARS} years within the catch's; add years")
    log_index, counted, starts, durations, survey_of = map(np.array, zip(*rows, strict=True))
    return log_index, counted, starts.astype(float), durations.astype(float), survey_of


def fish_weights(index: IndexData, data: Observations) -> Floats:
    """What one fish adds to an index that selects all of its ages alike."""
    covered = (data.ages >= index.ages[0]) & (data.ages <= index.ages[1])
    return np.asarray(
        covered * data.weight_in(index, data.biology) * np.ones_like(data.biology.weight)
    )


def _history(data: Observations, by_fleet: Floats, numbers: Floats, f: Floats) -> History:
    """Last years without catch at age keep the F before them, and have median recruits."""
    catch = by_fleet.sum(axis=0)
    fleet_f = f * by_fleet / np.where(catch > 0, catch, 1.0)
    while len(numbers) < len(data.years):
        survivors = numbers[-1] * np.exp(-data.biology.natural_mortality[len(numbers) - 1] - f[-1])
        last = np.append(np.median(numbers[:, 0]), survivors[:-1])
        last[-1] += survivors[-1]
        numbers, fleet_f = np.vstack([numbers, last]), np.hstack([fleet_f, fleet_f[:, -1:]])
    return History(data, data.biology, numbers, fleet_f)
