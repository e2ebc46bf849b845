"""Marginal likelihood by Laplace's approximation, and the hyperparameters that maximise it."""

import math
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.catch_at_age.fitting.model_inputs import Tuning
from procedures.assessments.catch_at_age.fitting.outer_search import descend
from procedures.assessments.shared.catchability.series import hyperparameters

# The curvature of a prior with an sd of 10. Without it, a cohort that no sample contains, or a
# stock that runs off to infinity, would add a vast and arbitrary volume.
_LEAST_CURVATURE = 0.01


def log_marginal_likelihood(fit: Fit) -> float:
    """All parameters are integrated out, as in REML.

    It lacks a constant, which is the same for models that share their data, weights and
    selectivity, and whose catchability effects all have priors.
    """
    if not fit.optimum.converged:
        return -math.inf
    hessian = fit.uncertainty.hessian
    root = np.linalg.cholesky(hessian + _LEAST_CURVATURE * np.eye(len(hessian)))
    log_volume = len(root) * math.log(2 * math.pi) / 2 - float(np.log(np.diag(root)).sum())
    normalisers = sum(series.log_normaliser for series in fit.inputs.series if series)
    return float(log_volume - fit.optimum.objective - normalisers)


def refit_with_hyperparameters(fit: Fit, tuning: Tuning, max_iterations: int) -> Fit:
    """Refit under `tuning`, with any hyperparameters at the mode of their marginal posterior."""
    unknown = {
        (gear, name): hyper
        for (gear, pattern), series in zip(fit.inputs.gears.items(), fit.inputs.series, strict=True)
        for name, hyper in hyperparameters(pattern.catchability).items()
        if series
    }
    if not unknown:
        return fit.refit(tuning, max_iterations)
    fits: dict[bytes, Fit] = {}
    nearest, least = fit, math.inf

    def objective(position: Floats) -> float:
        nonlocal nearest, least
        values = {k: h.from_search(x) for (k, h), x in zip(unknown.items(), position, strict=True)}
        trial = nearest.refit(replace(tuning, hyperparameters=values), max_iterations)
        fits[position.tobytes()] = trial
        value = sum(unknown[key].penalty(values[key]) for key in values)
        value -= log_marginal_likelihood(trial)
        if value < least:
            nearest, least = trial, value
        return value

    start = [h.to_search(tuning.hyperparameters.get(key, h.start)) for key, h in unknown.items()]
    low, high = np.array([hyper.bounds for hyper in unknown.values()]).T
    return fits[descend(objective, np.array(start), low, high).tobytes()]
