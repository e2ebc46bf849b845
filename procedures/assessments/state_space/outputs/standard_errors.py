"""The standard errors of one replicate's series, on the log scale and by year."""

import numpy as np

from mse.core.arrays import Floats
from procedures.assessments.shared.history import History
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.graph.expression import Expression
from procedures.assessments.state_space.outputs.gears import log_catchability_at_age, tracked


def log_standard_error(fit: Fit, history: History, quantity: str) -> Floats:
    if not quantity.startswith("catchability."):
        return fit.uncertainty.standard_errors(_log_change(fit, history, quantity).sum())
    name = quantity.removeprefix("catchability.")
    model, peak = tracked(fit)[name], log_catchability_at_age(fit, name)[0].argmax(axis=1)
    errors = fit.uncertainty.standard_errors(model.log_at_age[np.arange(len(peak)), peak])
    return np.where(model.is_observed, errors, np.nan)


def _log_change(fit: Fit, history: History, quantity: str) -> Expression:
    """Its sum over ages changes, to first order, as the log of the quantity does."""
    population, data, f = fit.equations.population, fit.observations, history.f_at_age
    if quantity == "ssb":
        return population.log_numbers_at_spawning * (history.ssb_at_age / history.ssb[:, None])
    if quantity == "biomass":
        at_age = history.numbers * data.biology.weight
        return population.log_numbers * (at_age / history.biomass[:, None])
    if quantity == "recruits":
        return population.log_numbers[:, :1]
    if quantity == "fbar":
        first, last = data.fbar_ages or (data.ages[f.argmax(axis=1)][:, None],) * 2
        is_counted = (data.ages >= first) & (data.ages <= last)
        total = (f * is_counted).sum(axis=1, keepdims=True)
        per_f: Floats = is_counted / total.clip(1e-300)
        return population.f * per_f
    # With fbar = sum of shares x F, d fbar = sum of shares x (dF + (F - fbar) d log numbers).
    shares = data.fbar_shares(history.numbers)
    fbar: Floats = (shares * f).sum(axis=1, keepdims=True).clip(1e-300)
    return population.f * (shares / fbar) + population.log_numbers * (shares * (f - fbar) / fbar)
