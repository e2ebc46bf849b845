"""The assessment that studies name `catch_at_age`."""

import numpy as np

from mse.contracts.batch import BatchAssessment, BatchContext, EstimateBatch
from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context
from mse.data.batch import ObservationBatch
from mse.data.observations import Observations
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.shared.allowed_fishing import (
    all_with_allowed_fishing,
    with_allowed_fishing,
)


class CatchAtAge(CatchAtAgeOptions, BatchAssessment):
    """Statistical catch at age, by penalised likelihood (after Wilberg & Bence 2006)."""

    @property
    def is_batched(self) -> bool:
        return self.needs_one_search and super().is_batched

    def assess(self, data: Observations, context: Context) -> Estimate:
        from procedures.assessments.catch_at_age.fitting.solve import solve
        from procedures.assessments.catch_at_age.outputs.estimate import summarise

        data = with_allowed_fishing(data, context)
        # A fit that has run away may overflow. Its verdict says so, and it is not used.
        with np.errstate(all="ignore"):
            return summarise(solve(self, data, context.previous and context.previous.details))

    def assess_batch(self, data: ObservationBatch, context: BatchContext) -> EstimateBatch:
        from procedures.assessments.catch_at_age.fitting.solve import solve_batch
        from procedures.assessments.catch_at_age.outputs.estimate import summarise_batch

        data = all_with_allowed_fishing(data, context)
        with np.errstate(all="ignore"):
            return summarise_batch(solve_batch(self, data, context.previous_details))
