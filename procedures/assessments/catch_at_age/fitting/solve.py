"""The steps of a fit: set the given weights, search, then estimate hyperparameters and weights."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from mse.data.batch import ObservationBatch
from mse.data.observations import Observations
from procedures.assessments.catch_at_age.fitting.fit import Fit, first_fit
from procedures.assessments.catch_at_age.fitting.marginal import refit_with_hyperparameters
from procedures.assessments.catch_at_age.fitting.model_inputs import EffectPrior, Tuning
from procedures.assessments.catch_at_age.fitting.tabulation import tabulate
from procedures.assessments.catch_at_age.fitting.weighting.search import ancova_of, estimate_weights
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.catch_at_age.processes.weighting import Component


def solve(
    options: CatchAtAgeOptions,
    data: Observations,
    earlier: object,
    priors: Mapping[str, EffectPrior] | None = None,
) -> Fit:
    """`earlier` gives a warm start if it is a fit."""
    inputs, weighting = tabulate(options, data), options.weighting
    weights = weighting.given
    powers = {name: ancova_of(inputs, name, ancova) for name, ancova in weighting.ancova.items()}
    for fleet, power in powers.items():
        effort = Component(fleet, "catchability")
        weights[effort] = weights.get(effort, 1.0) * power.effort_weight
    if weights or priors:
        inputs = inputs.tuned(Tuning(weights=weights, priors=priors or {}))
    fit = first_fit(inputs, [earlier])
    refit = partial(refit_with_hyperparameters, max_iterations=options.max_iterations)
    if fit.optimum.converged and inputs.layout.has_hyperparameters:
        fit = refit(fit, inputs.tuning)
    if fit.optimum.converged:
        fit = estimate_weights(fit, weighting, refit)
    if powers:
        slopes, errors = zip(*powers.values(), strict=True)
        table = {"fleet": list(powers), "slope": slopes, "standard_error": errors}
        fit = replace(fit, tables={**fit.tables, "ancova": table})
    return fit


def solve_batch(
    options: CatchAtAgeOptions,
    data: ObservationBatch,
    earlier: Sequence[object] | None,
    priors: Mapping[str, EffectPrior] | None = None,
) -> Fit:
    """As `solve`, for a model that needs one search."""
    if not options.needs_one_search:
        raise ValueError("a model that estimates weights or hyperparameters is fitted by `assess`")
    tuning = Tuning(weights=options.weighting.given, priors=priors or {})
    return first_fit(tabulate(options, data).tuned(tuning), earlier or [None] * data.size)
