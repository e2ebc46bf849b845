"""The steps of a fit: set the given weights, search, then estimate hyperparameters and weights."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from mse.data.observations import Observations
from procedures.assessments.catch_at_age.fitting.fit import Fit, first_fit
from procedures.assessments.catch_at_age.fitting.marginal import refit_with_hyperparameters
from procedures.assessments.catch_at_age.fitting.model_inputs import Tuning
from procedures.assessments.catch_at_age.fitting.tabulation import build_problem
from procedures.assessments.catch_at_age.fitting.weighting.search import ancova_of, estimate_weights
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.catch_at_age.processes.weighting import Component
from procedures.imputation.predictive import JointPrior


def solve(
    options: CatchAtAgeOptions,
    data: Observations,
    earlier: object,
    priors: Mapping[str, JointPrior] | None = None,
) -> Fit:
    """`earlier` gives a warm start if it is a fit."""
    problem, weighting = build_problem(options, data), options.weighting
    weights = weighting.given
    powers = {name: ancova_of(problem, name, own) for name, own in weighting.ancova.items()}
    for fleet, power in powers.items():
        effort = Component(fleet, "catchability")
        weights[effort] = weights.get(effort, 1.0) * power.effort_weight
    if weights or priors:
        problem = problem.tuned(Tuning(weights=weights, priors=priors or {}))
    fit = first_fit(problem, earlier if isinstance(earlier, Fit) else None, options.max_iterations)
    refit = partial(refit_with_hyperparameters, max_iterations=options.max_iterations)
    if fit.optimum.converged and problem.structure.has_hyperparameters:
        fit = refit(fit, problem.tuning)
    if fit.optimum.converged:
        fit = estimate_weights(fit, weighting, refit)
    if powers:
        slopes, errors = zip(*powers.values(), strict=True)
        table = {"fleet": list(powers), "slope": slopes, "standard_error": errors}
        fit = replace(fit, tables={**fit.tables, "ancova": table})
    return fit
