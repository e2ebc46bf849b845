"""The assessment that studies name `catch_at_age`."""

import numpy as np

from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context
from mse.data.observations import Observations
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.shared.allowed_fishing import with_allowed_fishing


class CatchAtAge(CatchAtAgeOptions):
    """Statistical catch at age, by penalised likelihood (after Wilberg & Bence 2006)."""

    def assess(self, data: Observations, context: Context) -> Estimate:
        from procedures.assessments.catch_at_age.fitting.solve import solve
        from procedures.assessments.catch_at_age.outputs.estimate import summarise

        data = with_allowed_fishing(data, context)
        # A fit that has run away may overflow. Its verdict says so, and it is not used.
        with np.errstate(all="ignore"):
            return summarise(solve(self, data, context.previous and context.previous.details), self)
