"""The checks of one fit, as far as its assessment supplies what they need."""

from dataclasses import dataclass

import numpy as np

from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Assessment, Context
from mse.core.arrays import Floats
from mse.data.observations import Observations
from mse.diagnostics.posterior import Posterior, sample_posterior
from mse.diagnostics.retrospective import Retrospective, retrospective
from mse.population.reference_points import ReferencePoints


@dataclass(frozen=True)
class ModelChecks:
    data: Observations
    estimate: Estimate
    retrospective: Retrospective | None
    posterior: Posterior | None

    def statistics(self) -> dict[str, float]:
        found = root_mean_square_errors(self.data, self.estimate)
        if objective := self.estimate.objective:
            at_mode, effective = (
                objective.evaluate(objective.mode),
                objective.effective_parameters(),
            )
            found |= {"objective": at_mode.value, "parameters": objective.parameter_count}
            found |= {
                "aic": 2 * (at_mode.likelihood + effective),
                "aic.effective_parameters": effective,
            }
        for part in (self.retrospective, self.posterior):
            found |= part.statistics() if part else {}
        return found


def check_model(
    assessment: Assessment,
    data: Observations,
    estimate: Estimate,
    context: Context,
    *,
    peels: int = 0,
    posterior: bool = False,
) -> ModelChecks:
    objective = estimate.objective if posterior else None
    return ModelChecks(
        data,
        estimate,
        retrospective(assessment, data, estimate, context, peels) if peels else None,
        sample_posterior(objective, context.rng) if objective else None,
    )


def root_mean_square_errors(data: Observations, estimate: Estimate) -> dict[str, float]:
    """Of log residuals: totals, ages, and recruits from the stock-recruit curve."""
    observed = {name: (fleet.catch, fleet.composition) for name, fleet in data.fleets.items()}
    observed |= {name: (index.values, index.composition) for name, index in data.indices.items()}
    residuals = {}
    for name, (totals, shares) in observed.items():
        if name in estimate.fitted_totals:
            residuals[f"{name}.total"] = _log_ratios(totals, estimate.fitted_totals[name])
        if name in estimate.fitted_compositions:
            residuals[f"{name}.ages"] = age_residuals(shares, estimate.fitted_compositions[name])
    if (
        isinstance(points := estimate.reference_points, ReferencePoints)
        and estimate.recruits is not None
    ):
        recruits = estimate.recruits[data.ages[0] :]
        expected = np.array([points.curve.recruits(ssb) for ssb in estimate.ssb[: len(recruits)]])
        residuals["recruitment"] = _centred(_log_ratios(recruits, expected)[None])
    finite = {name: values[np.isfinite(values)] for name, values in residuals.items()}
    return {
        f"rmse.{name}": float(np.sqrt(np.mean(residuals**2)))
        for name, residuals in finite.items()
        if len(residuals)
    }


def age_residuals(observed: Floats, fitted: Floats) -> Floats:
    """Log observed over fitted share, less the year's mean. Ages with no fish are NaN."""
    return _centred(_log_ratios(observed, fitted))


def _log_ratios(observed: Floats, fitted: Floats) -> Floats:
    known = (observed > 0) & (fitted > 0)
    return np.log(np.where(known, observed, np.nan) / np.where(known, fitted, 1.0))


def _centred(rows: Floats) -> Floats:
    means = np.nansum(rows, axis=1) / np.maximum(np.isfinite(rows).sum(axis=1), 1)
    return np.asarray(rows - means[:, None])
