"""The assessment that studies name `state_space`."""

import numpy as np

from mse.contracts.batch import BatchAssessment, BatchContext, EstimateBatch
from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context
from mse.data.batch import ObservationBatch
from mse.data.observations import Layout, Observations, StockData
from procedures.assessments.shared.catchability.imputed import (
    all_with_priors,
    unidentified,
    with_prior,
)
from procedures.assessments.state_space.checks import check_options
from procedures.assessments.state_space.options import StateSpaceOptions
from procedures.imputation.panel import NotIdentifiableError
from procedures.imputation.predictive import JointPriors


class StateSpace(StateSpaceOptions, BatchAssessment):
    """Numbers and F at age as random effects, with estimated variances (Nielsen & Berg 2014)."""

    def check(self, layout: Layout) -> None:
        check_options(self, layout)

    def assess(self, data: Observations, context: Context) -> Estimate:
        from procedures.assessments.state_space.fitting.fit import Fit
        from procedures.assessments.state_space.outputs.estimate import summarise

        batch, options = ObservationBatch.of_one(data), self._under_prior(data)
        try:
            priors = self._priors(batch)
        except NotIdentifiableError as error:
            return unidentified(data.years, error)
        earlier = [context.previous and context.previous.details]
        # A fit that has run away may overflow. Its verdict says so, and it is not used.
        with np.errstate(all="ignore"):
            estimate = summarise(Fit.of(options, batch, priors, earlier), data, context)
        if priors is None:
            return estimate
        return with_prior(estimate, priors.member(0), options.gears_under_prior)

    def assess_batch(self, data: ObservationBatch, context: BatchContext) -> EstimateBatch:
        from procedures.assessments.state_space.fitting.batches import fit_groups
        from procedures.assessments.state_space.outputs.estimate import summarise_batch

        options = self._under_prior(data)
        try:
            priors = self._priors(data)
        except NotIdentifiableError as error:
            if data.size > 1:
                raise  # so that the loop finds the replicates that have no prior
            return EstimateBatch.of_one(unidentified(data.years, error))
        earlier = context.previous_details or [None] * data.size
        with np.errstate(all="ignore"):
            estimates = summarise_batch(data, fit_groups(options, data, priors, earlier), context)
        if priors is None:
            return estimates
        return all_with_priors(estimates, priors, options.gears_under_prior)

    def _priors(self, data: ObservationBatch) -> JointPriors | None:
        return None if self.prior is None else self.priors_for(data.companions, data.size)

    def _under_prior(self, data: StockData) -> StateSpaceOptions:
        """With the prior's gears named, and given their trend and power."""
        if self.prior is None:
            return self
        gears = tuple(gear for gear in self.imputed_gears(data.layout()) if not self.ignores(gear))
        catchability = self.with_effects(self.catchability, gears)
        return self.model_copy(update={"catchability": catchability, "gears": gears})
