"""From observations to a tuned reconstruction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.data.observations import Observations
from procedures.assessments.shared.history import History
from procedures.assessments.vpa.kernels.tuning import (
    Inputs,
    linearise,
    reconstruct,
    survey_residuals,
)
from procedures.assessments.vpa.survey_series import survey_series

_MOST_ITERATIONS = 100
_SMALLEST_SD = 0.05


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
    count = len(catch)
    usual_catch = np.maximum(catch.mean(axis=0), 1e-6 * catch.mean())
    series = survey_series(data, surveys, count)
    inputs = Inputs(
        # A trace of catch gives the two oldest ages a ratio in years that caught neither.
        catch=catch + 1e-6 * usual_catch,
        mortality=np.ascontiguousarray(data.biology.natural_mortality[:count], dtype=float),
        log_index=np.array([row.log_index for row in series]),
        counted=np.array([row.counted for row in series]),
        start=np.array([row.start for row in series], dtype=float),
        duration=np.array([row.duration for row in series], dtype=float),
        survey_of=np.array([row.survey for row in series]),
        recent_years=recent_years,
        selectivity_sd=selectivity_sd,
    )
    grouped = np.column_stack([catch[:, :-2], catch[:, -2:].sum(axis=1)])
    caught = ((grouped[-1] > 0) & (grouped[-1 - recent_years : -1].sum(axis=0) > 0)).astype(float)
    # Survivors of a usual catch at an F of about 0.3.
    start = np.log(2.5 * np.append(usual_catch[:-2], usual_catch[-2:].sum()))
    position, covariance, converged = _search(inputs, start, caught, len(surveys))
    history = _history(data, by_fleet, *reconstruct(inputs, position))
    return Tuned(history, converged, _ssb_error(inputs, position, covariance, history))


def _ssb_error(inputs: Inputs, position: Floats, covariance: Floats, history: History) -> float:
    """By the delta method: sqrt(g' covariance g), where g is the slope of log SSB."""
    last = len(inputs.catch) - 1
    mature_weight = (history.biology.weight * history.biology.maturity)[last]
    ssb = history.ssb[last]
    slopes = np.empty(len(position))
    for age, moved in enumerate(position + 1e-5 * np.eye(len(position))):
        numbers, _ = reconstruct(inputs, moved)
        slopes[age] = (numbers[last] - history.numbers[last]) @ mature_weight / ssb / 1e-5
    return float(np.sqrt(slopes @ covariance @ slopes))


def _search(
    inputs: Inputs, start: Floats, caught: Floats, surveys: int
) -> tuple[Floats, Floats, bool]:
    """Gauss-Newton, with each survey's sd set from its residuals at every step."""
    known = np.isfinite(inputs.log_index).sum(axis=1)
    freedom = np.maximum(np.bincount(inputs.survey_of, known - 1, surveys) - 1, 1)
    position = start
    last_step = np.zeros(len(start))
    damping = 1.0
    for _ in range(_MOST_ITERATIONS):
        squares = (survey_residuals(inputs, *reconstruct(inputs, position)) ** 2).sum(axis=1)
        sds = np.sqrt(np.bincount(inputs.survey_of, squares, surveys) / freedom)
        residuals, slopes = linearise(
            inputs, position, start, np.maximum(sds, _SMALLEST_SD), caught
        )
        covariance = np.asarray(np.linalg.inv(slopes @ slopes.T))
        gradient = slopes @ residuals
        step = -covariance @ gradient
        if -step @ gradient < 1e-5:
            return position, covariance, True
        # Steps that turn back are overshooting.
        damping = damping / 2 if step @ last_step < 0 else min(1.0, 1.3 * damping)
        position = position + step * min(damping, 1 / np.abs(step).max())
        last_step = step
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


def _history(data: Observations, by_fleet: Floats, numbers: Floats, f: Floats) -> History:
    """Last years without catch at age keep the F before them, and have median recruits."""
    catch = by_fleet.sum(axis=0)
    fleet_f = f * by_fleet / np.where(catch > 0, catch, 1.0)
    while len(numbers) < len(data.years):
        survivors = numbers[-1] * np.exp(-data.biology.natural_mortality[len(numbers) - 1] - f[-1])
        last = np.append(np.median(numbers[:, 0]), survivors[:-1])
        last[-1] += survivors[-1]
        numbers = np.vstack([numbers, last])
        fleet_f = np.hstack([fleet_f, fleet_f[:, -1:]])
    return History(data, data.biology, numbers, fleet_f)
