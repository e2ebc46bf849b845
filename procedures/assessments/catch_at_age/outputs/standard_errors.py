"""The standard errors of one replicate's series, on the log scale and by year."""

import numpy as np

from mse.core.arrays import Floats
from mse.data.observations import Observations
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.catch_at_age.outputs.gears import linked_years, position_of


def log_standard_error(fit: Fit, quantity: str) -> Floats:
    if quantity.startswith("catchability."):
        return _of_catchability(fit, quantity.removeprefix("catchability."))
    slopes = fit.uncertainty.yearly_slopes(*_log_derivatives(fit, quantity))
    return np.sqrt(fit.uncertainty.variances(slopes))


def _log_derivatives(fit: Fit, quantity: str) -> tuple[Floats, Floats]:
    """Of its log, with respect to its year's log numbers and Z at each age."""
    history, biology = fit.history, fit.inputs.biology
    none = np.zeros(history.numbers.shape)
    if quantity == "ssb":
        shares = history.ssb_at_age / history.ssb[:, None]
        return shares, -shares * biology.f_before_spawning
    if quantity == "biomass":
        return history.numbers * biology.weight / history.biomass[:, None], none
    if quantity == "recruits":
        return none + (fit.inputs.data.ages == fit.inputs.data.ages[0]), none
    if quantity == "fbar":
        return none, _fbar_shares(fit) / history.fbar[:, None]
    # With fbar = sum of shares x F, d fbar = sum of shares x (dF + (F - fbar) d log numbers).
    assert isinstance(fit.inputs.data, Observations)
    shares = fit.inputs.data.fbar_shares(history.numbers)
    fbar = (shares * history.f_at_age).sum(axis=1, keepdims=True)
    return shares * (history.f_at_age - fbar) / fbar, shares / fbar


def _fbar_shares(fit: Fit) -> Floats:
    """Each age's part in the summary F."""
    data, f = fit.inputs.data, fit.history.f_at_age
    if data.fbar_ages is None:
        return np.asarray(np.eye(len(data.ages))[f.argmax(axis=1)])
    is_counted = (data.ages >= data.fbar_ages[0]) & (data.ages <= data.fbar_ages[1])
    return np.broadcast_to(is_counted / is_counted.sum(), f.shape)


def _of_catchability(fit: Fit, name: str) -> Floats:
    gear, linked = position_of(fit, name), linked_years(fit, name)
    series = fit.inputs.series[gear]
    assert series is not None
    at_peak = np.eye(len(fit.inputs.data.ages))[fit.log_selectivity(gear).argmax(axis=1)]
    slopes = fit.uncertainty.rate_slopes(gear, at_peak)[linked]
    slopes += fit.spread(gear, series.smoother - series.basis)
    errors = np.full(len(linked), np.nan)
    errors[linked] = np.sqrt(fit.uncertainty.variances(slopes) + series.smoothing_variance)
    return errors
