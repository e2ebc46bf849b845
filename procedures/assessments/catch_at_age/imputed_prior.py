"""The assessment that studies name `imputed_prior`, which Thorson (2009) proposes."""

import numpy as np

from mse.contracts.batch import BatchAssessment, BatchContext, EstimateBatch
from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context
from mse.data.batch import ObservationBatch
from mse.data.observations import Layout, Observations
from procedures.assessments.catch_at_age.fitting.model_inputs import EffectPrior
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.shared.allowed_fishing import (
    all_with_allowed_fishing,
    with_allowed_fishing,
)
from procedures.assessments.shared.catchability.imputed import (
    ImputedPriorOptions,
    all_with_priors,
    unidentified,
    with_prior,
)
from procedures.imputation.panel import NotIdentifiableError


class ImputedPrior(ImputedPriorOptions, CatchAtAgeOptions, BatchAssessment):
    """Catch at age, with a trend and a power under a joint prior, beneath any `catchability`."""

    @property
    def is_batched(self) -> bool:
        return self.needs_one_search and super().is_batched

    def check(self, layout: Layout) -> None:
        self.check_prior(layout, self.catchability)
        CatchAtAgeOptions.check(self._model(self.imputed_gears(layout)), layout)

    def assess(self, data: Observations, context: Context) -> Estimate:
        from procedures.assessments.catch_at_age.fitting.solve import solve
        from procedures.assessments.catch_at_age.outputs.estimate import summarise

        try:
            priors = self.priors_for(data.companions and data.companions.picked(None), 1)
        except NotIdentifiableError as error:
            return unidentified(data.years, error)
        data, gears = with_allowed_fishing(data, context), self.imputed_gears(data.layout())
        used = priors.fixed() if self.fixed else priors
        effects = dict.fromkeys(gears, EffectPrior(used.mean[0], used.covariance[0]))
        earlier = context.previous and context.previous.details
        with np.errstate(all="ignore"):
            estimate = summarise(solve(self._model(gears), data, earlier, effects))
        return with_prior(estimate, priors.member(0), gears)

    def assess_batch(self, data: ObservationBatch, context: BatchContext) -> EstimateBatch:
        from procedures.assessments.catch_at_age.fitting.solve import solve_batch
        from procedures.assessments.catch_at_age.outputs.estimate import summarise_batch

        try:
            priors = self.priors_for(data.companions, data.size)
        except NotIdentifiableError as error:
            if data.size > 1:
                raise  # so that the loop finds the replicates that have no prior
            return EstimateBatch.of_one(unidentified(data.years, error))
        data, gears = all_with_allowed_fishing(data, context), self.imputed_gears(data.layout())
        used = priors.fixed() if self.fixed else priors
        effects = dict.fromkeys(gears, EffectPrior(used.mean, used.covariance))
        with np.errstate(all="ignore"):
            fit = solve_batch(self._model(gears), data, context.previous_details, effects)
            return all_with_priors(summarise_batch(fit), priors, gears)

    def _model(self, gears: tuple[str, ...]) -> CatchAtAgeOptions:
        return self.model_copy(update={"catchability": self.with_effects(self.catchability, gears)})
