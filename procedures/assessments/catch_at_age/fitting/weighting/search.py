"""Estimating the weights, and the variance that the normal components share."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.catch_at_age.fitting.model_inputs import ModelInputs, Tuning
from procedures.assessments.catch_at_age.fitting.weighting.ancova import PowerFit, power_ancova
from procedures.assessments.catch_at_age.fitting.weighting.components import (
    normal_misfits,
    sample_size_factors,
)
from procedures.assessments.catch_at_age.processes.weighting import Ancova, Component, Weighting
from procedures.assessments.shared.catchability.estimators import Blocks

Refit = Callable[[Fit, Tuning], Fit]
_WIDEST_FACTOR = 1e4
_SCAN = np.logspace(-2, 2, 13)


def ancova_of(inputs: ModelInputs, fleet: str, options: Ancova) -> PowerFit:
    """The blocks are those of the fleet's catchability model."""
    data, names = inputs.data, list(inputs.gears)
    effort = data.fleets[fleet].effort
    assert effort is not None
    first, last = options.ages or data.indices[options.index].ages
    ages = (data.ages >= first) & (data.ages <= last)
    catch, index = (inputs.observed[names.index(name)][:, ages] for name in (fleet, options.index))
    catch_rate = catch / np.where(effort > 0, effort, np.nan)[:, None]
    if options.pooled:
        catch_rate, index = catch_rate.sum(axis=1), index.sum(axis=1)
    blocks = np.zeros(len(effort), dtype=int)
    for part in inputs.gears[fleet].catchability:
        if isinstance(part, Blocks):
            fished = np.frombuffer(inputs.gears[fleet].linked, dtype=bool)
            blocks[fished] = part.membership(data.years[fished]).argmax(axis=1)
    return power_ancova(catch_rate, index, blocks)


def estimate_weights(fit: Fit, options: Weighting, refit: Refit) -> Fit:
    """A fit whose weights do not settle comes back as not converged."""
    if options.match:
        return _match(fit, options, refit)
    return _settle(fit, options, refit, set())


def _settle(fit: Fit, options: Weighting, refit: Refit, held: set[Component]) -> Fit:
    if options.variance == "full" and not options.reweight:
        return _full_likelihood(fit, refit)
    if options.variance == "known" and not options.reweight:
        return fit
    for _ in range(options.max_rounds):
        if not fit.optimum.converged:
            return fit
        old = fit.inputs.tuning
        new = _reweighted(fit, options, held) if options.reweight else _concentrated(fit)
        changes = [new.variance / old.variance]
        changes += [weight / old.weights.get(key, 1.0) for key, weight in new.weights.items()]
        if np.abs(np.log(changes)).max() < (1e-3 if options.reweight else 1e-6):
            return fit
        fit = refit(fit, new)
    return fit.failed()


def _concentrated(fit: Fit) -> Tuning:
    """One step towards the minimum of k/2 log(RSS), along its tangent: variance = RSS / k."""
    misfits, tuning = normal_misfits(fit, with_leverage=False).values(), fit.inputs.tuning
    ratio = sum(misfit.squares for misfit in misfits) / sum(misfit.size for misfit in misfits)
    return replace(tuning, variance=_bounded(tuning.variance * ratio))


def _full_likelihood(fit: Fit, refit: Refit) -> Fit:
    """Minimise k log(sigma) + RSS / (2 sigma^2) + the other terms, with sigma as a parameter."""
    from scipy.optimize import minimize_scalar

    count = sum(misfit.size for misfit in normal_misfits(fit, with_leverage=False).values())

    def at(log_sigma: float) -> Fit:
        return refit(fit, replace(fit.inputs.tuning, variance=math.exp(2 * log_sigma)))

    def objective(log_sigma: float) -> float:
        optimum = at(log_sigma).optimum
        return count * log_sigma + optimum.objective if optimum.converged else math.inf

    reach = math.log(_WIDEST_FACTOR) / 2
    return at(float(minimize_scalar(objective, bounds=(-reach, reach), method="bounded").x))


def _reweighted(fit: Fit, options: Weighting, held: set[Component]) -> Tuning:
    tuning, corrected = fit.inputs.tuning, options.degrees_of_freedom
    misfits = normal_misfits(fit, with_leverage=corrected)
    # F follows the catch, and deviations can shrink to nothing, so neither can set its own weight.
    held = held | {Component.parse(name) for name in options.fixed}
    held |= {Component(fleet, "total") for fleet in fit.inputs.data.fleets}
    held |= {component for component in misfits if component.part == "catchability"}
    variance, anchors = tuning.variance, [misfits[key] for key in misfits if key in held]
    if options.variance != "known" and anchors:
        squares = sum(misfit.squares for misfit in anchors)
        variance = _bounded(variance * squares / sum(m.freedom(corrected) for m in anchors))
    factors = sample_size_factors(fit, options.sample_sizes) | {
        key: misfit.freedom(corrected) / max(misfit.squares, 1e-300) * variance / tuning.variance
        for key, misfit in misfits.items()
    }
    weights = dict(tuning.weights)
    for component, factor in factors.items():
        if component not in held:
            weights[component] = _bounded(weights.get(component, 1.0) * factor)
    return replace(tuning, weights=weights, variance=variance)


def _match(fit: Fit, options: Weighting, refit: Refit) -> Fit:
    """Bence's scan. Where the residuals never reach the CV, the nearest weight is taken."""
    assert options.match
    component, wanted = Component.parse(options.match.component), options.match.cv
    corrected, tuning = options.degrees_of_freedom, fit.inputs.tuning

    def at(weight: float) -> Fit:
        start = refit(fit, replace(tuning, weights={**tuning.weights, component: weight}))
        return _settle(start, options, refit, {component})

    scan: dict[str, list[float]] = {"weight": [], "residual_cv": []}
    for weight in tuning.weights.get(component, 1.0) * _SCAN:
        if (trial := at(weight)).optimum.converged:
            misfit = normal_misfits(trial, corrected)[component]
            scan["weight"].append(float(weight))
            scan["residual_cv"].append(
                math.sqrt(np.expm1(misfit.log_squares / misfit.freedom(corrected)))
            )
    if not scan["weight"]:
        return fit.failed()
    log_weights, misses = np.log(scan["weight"]), np.log(scan["residual_cv"]) - math.log(wanted)
    best, notes = log_weights[np.abs(misses).argmin()], fit.notes
    if len(crossings := np.flatnonzero(misses[:-1] * misses[1:] <= 0)):
        left = crossings[0]
        share = misses[left] / (misses[left] - misses[left + 1])
        best = log_weights[left] + share * (log_weights[left + 1] - log_weights[left])
    else:
        notes += (f"No weight gives {component} a CV of {wanted:g}; the nearest was taken.",)
    return replace(at(math.exp(best)), tables={"weight_scan": scan}, notes=notes)


def _bounded(value: float) -> float:
    return min(max(value, 1 / _WIDEST_FACTOR), _WIDEST_FACTOR)
